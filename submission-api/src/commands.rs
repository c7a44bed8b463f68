//! What an operator can do from the command line.

mod verify;

use accession_shared::settings::Settings;
use anyhow::Context;

use crate::{actions, config};

#[derive(Clone, clap::Subcommand)]
pub enum Command {
    /// Print the built-in configuration, as a start for a --config file
    PrintConfig,
    /// Give a person a new password, allow their login, and void their tokens
    ResetPassword {
        email: String,
        /// Read the password from standard input, instead of printing a random one
        #[arg(long)]
        password_stdin: bool,
    },
    /// Read every bitstream, and print those that are damaged or missing
    Verify {
        /// How many files to read at once
        #[arg(long, env = "ACCESSION_JOBS", value_name = "COUNT", default_value_t = 8,
            value_parser = clap::value_parser!(u8).range(1..))]
        jobs: u8,
    },
}

impl Command {
    pub async fn run(self, settings: &Settings) -> anyhow::Result<()> {
        match self {
            Self::PrintConfig => {
                Ok(std::io::Write::write_all(&mut std::io::stdout(), config::DEFAULTS.as_bytes())?)
            }
            Self::Verify { jobs } => verify::run(settings, jobs.into()).await,
            Self::ResetPassword { email, password_stdin } => {
                let password = match password_stdin {
                    true => std::io::stdin().lines().next().context("no password on standard input")??,
                    false => actions::random_password(),
                };
                actions::reset_password(settings, &email, &password).await?;
                match password_stdin {
                    true => println!("The password of {email} is changed."),
                    false => println!("User:     {email}\nPassword: {password}"),
                }
                Ok(())
            }
        }
    }
}
