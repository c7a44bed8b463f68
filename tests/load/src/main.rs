//! The benchmark's load generator, for Linux.
//!
//! It shares its cores with the server that it measures, so it hashes nothing and sends bodies with
//! `sendfile`. Checking what was stored is left to the caller.

mod http;
mod read;
mod s3;
mod source;
mod tus;
mod upload;
mod workers;

use clap::{Parser, Subcommand};

/// Puts load on a server over plain HTTP/1.1, and prints the result as one JSON object.
///
/// Any unexpected status or offset ends the run with exit code 1. Sizes may have units, as in 16KiB.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// Send this bearer token with every request
    #[arg(long, global = true)]
    token: Option<String>,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make tus uploads as fast as the server takes them
    Upload(upload::Fast),
    /// Keep many PATCHes open at once, feed each slowly, and finish them
    Trickle(upload::Slow),
    /// GET a URL, and discard the body
    Download(read::Download),
    /// Time small requests, in milliseconds, until standard input closes
    Probe(read::Probe),
    /// PUT the parts of an S3 multipart upload to presigned URLs, one per line of standard input
    S3Parts(s3::Parts),
}

fn main() {
    let Arguments { token, command } = Arguments::parse();
    let token = token.as_deref();
    let result = match command {
        Command::Upload(command) => command.run(token),
        Command::Trickle(command) => command.run(token),
        Command::Download(command) => command.run(token),
        Command::Probe(command) => command.run(token),
        Command::S3Parts(command) => command.run(),
    };
    println!("{}", workers::or_exit(result));
}
