use std::process::ExitCode;

use accession_shared::{
    Platform, SecretSource,
    http::Server,
    settings::{self, Settings},
};
use clap::Parser;
use submission_api::{API_PATH, ApiSettings, Command};

/// A DSpace-compatible submission API that attaches finished tus uploads.
///
/// ACCESSION_SECRET or ACCESSION_SECRET_FILE must be set, to the same value as for tus-server.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(flatten)]
    common: Settings,
    #[command(flatten)]
    api: ApiSettings,
    #[command(subcommand)]
    command: Option<Command>,
}

fn main() -> ExitCode {
    let Arguments { common, api, command } = settings::parse();
    if let Some(command) = command {
        return accession_shared::run(command.run(&common));
    }
    accession_shared::run(async {
        let server = Server::bind(&common, 8080)?;
        let platform = Platform::open(common, SecretSource::Optional).await?;
        let api = submission_api::start(platform.clone(), api, None).await?;
        let url = server.url(&platform);
        println!(
            "submission-api is listening on {}\nDeposit:  {url}/\nAPI:      {url}{API_PATH}",
            server.address()
        );
        println!("Sign in:  on the deposit page, or POST {url}{API_PATH}/authn/login\n{}", api.sign_in);
        server.serve(platform, vec![api.service]).await
    })
}
