use std::process::ExitCode;

use accession_shared::{
    Platform, SecretSource,
    claim::TUS_PATH,
    http::Server,
    settings::{self, Settings},
};
use clap::Parser;
use tus_server::{Command, TusSettings};

/// Resumable uploads (tus 1.0) to S3 or a folder, with MD5 and SHA-256 computed as the bytes pass.
///
/// With ACCESSION_SECRET or ACCESSION_SECRET_FILE set, uploads need a login token of submission-api.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(flatten)]
    common: Settings,
    #[command(flatten)]
    tus: TusSettings,
    #[command(subcommand)]
    command: Option<Command>,
}

fn main() -> ExitCode {
    let Arguments { common, tus, command } = settings::parse();
    if let Some(command) = command {
        return accession_shared::run(command.run(&common));
    }
    accession_shared::run(async {
        let server = Server::bind(&common, 1080)?;
        let platform = Platform::open(common, SecretSource::Optional).await?;
        let service = tus_server::start(platform.clone(), tus, server.address()).await?;
        tus_server::adopt_storage(&platform).await?;
        println!(
            "tus-server is listening on {}\nUploads: {}{TUS_PATH}",
            server.address(),
            server.url(&platform)
        );
        server.serve(platform, vec![service]).await
    })
}
