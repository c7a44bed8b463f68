use std::{process::ExitCode, time::Duration};

use accession_shared::{
    Platform, SecretSource,
    claim::TUS_PATH,
    http::Server,
    settings::{self, Settings},
};
use clap::Parser;
use submission_api::{API_PATH, ApiSettings, LocalTus};
use tus_server::TusSettings;

/// Here every upload is meant for a submission, so one that is never attached is not kept for ever.
const EXPIRE_FINISHED: Duration = Duration::from_secs(7 * 86_400);

/// Accession: resumable, verified uploads and a DSpace-compatible submission API, on one port.
///
/// Tokens are signed with ACCESSION_SECRET or ACCESSION_SECRET_FILE, else with a secret kept in the data dir.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(flatten)]
    common: Settings,
    #[command(flatten)]
    tus: TusSettings,
    #[command(flatten)]
    api: ApiSettings,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Api(submission_api::Command),
    #[command(flatten)]
    Tus(tus_server::Command),
}

fn main() -> ExitCode {
    let Arguments { common, mut tus, api, command } = settings::parse();
    match command {
        Some(Command::Api(command)) => return accession_shared::run(command.run(&common)),
        Some(Command::Tus(command)) => return accession_shared::run(command.run(&common)),
        None => {}
    }
    tus.expire_finished.get_or_insert(EXPIRE_FINISHED);
    accession_shared::run(async {
        let server = Server::bind(&common, 8080)?;
        let platform = Platform::open(common, SecretSource::Generated).await?;
        let tus = tus_server::start(platform.clone(), tus, server.address()).await?;
        let local_tus = LocalTus { service: tus.clone(), address: server.address() };
        let api = submission_api::start(platform.clone(), api, Some(local_tus)).await?;
        tus_server::adopt_storage(&platform).await?;

        let url = server.url(&platform);
        println!("Accession is listening on {}://{}", server.scheme(), server.address());
        println!("Deposit:  {url}/\nUploads:  {url}{TUS_PATH}\nAPI:      {url}{API_PATH}");
        println!("Sign in:  on the deposit page, or POST {url}{API_PATH}/authn/login\n{}", api.sign_in);
        server.serve(platform, vec![tus, api.service]).await
    })
}
