//! The API's own flags.

use std::path::PathBuf;

use accession_shared::settings::{base_url, switch, whole_match};
use regex::Regex;
use url::Url;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Submissions")]
pub struct ApiSettings {
    /// The tus endpoint as clients see it, such as https://uploads.example.org/files
    #[arg(long, env = "ACCESSION_TUS_URL", value_name = "URL", value_parser = base_url)]
    pub(crate) tus_url: Option<Url>,

    /// The tus endpoint as this service reaches it [default: --tus-url]
    #[arg(long, env = "ACCESSION_TUS_INTERNAL_URL", value_name = "URL", value_parser = base_url)]
    pub(crate) tus_internal_url: Option<Url>,

    /// A pattern for other places that a file-url may point to, matched whole; can be repeated
    #[arg(long, env = "ACCESSION_ALLOW_URL", value_name = "REGEX", value_delimiter = '\n', value_parser = whole_match)]
    pub(crate) allow_url: Vec<Regex>,

    /// Let an allowed URL lead to a loopback, private or link-local address
    #[arg(long, env = "ACCESSION_ALLOW_PRIVATE_FETCH", value_parser = switch())]
    pub(crate) allow_private_fetch: bool,

    /// Forms, definitions, upload settings and the licence, as TOML [default: built in]
    #[arg(long, env = "ACCESSION_CONFIG", value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,

    /// An origin whose pages may call the API, such as https://portal.example.org; can be repeated
    #[arg(long, env = "ACCESSION_CORS_ORIGIN", value_name = "ORIGIN", value_delimiter = ',', value_parser = base_url)]
    pub(crate) cors_origin: Vec<Url>,

    /// The administrator made at the first start, with ACCESSION_ADMIN_PASSWORD or a random password
    #[arg(long, env = "ACCESSION_ADMIN_EMAIL", value_name = "EMAIL", default_value = "admin@localhost")]
    pub(crate) admin_email: String,
}
