//! The tus server's own flags.

mod tusd_values;

use std::time::Duration;

use accession_shared::settings::{duration, size_between, switch, whole_match};
use regex::Regex;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Uploads")]
pub struct TusSettings {
    /// How long an unfinished or partial upload is kept after its last byte
    #[arg(long, env = "ACCESSION_EXPIRE_AFTER", value_name = "DURATION", default_value = "7d", value_parser = duration)]
    pub(crate) expire_after: Duration,

    /// How long a finished upload is kept if it is never attached [default: for ever; for accession 7d]
    #[arg(long, env = "ACCESSION_EXPIRE_FINISHED", value_name = "DURATION", value_parser = duration)]
    pub expire_finished: Option<Duration>,

    /// Most that one person may have in uploads not yet attached
    #[arg(long, env = "ACCESSION_QUOTA", value_name = "SIZE", value_parser = size_between(1, 1 << 60))]
    pub(crate) quota: Option<u64>,

    /// Without a secret, allow listening beyond loopback: anyone can then upload
    #[arg(long, env = "ACCESSION_ALLOW_ANONYMOUS", value_parser = switch())]
    pub(crate) allow_anonymous: bool,

    /// How long a request waits for a busy upload before it answers 423
    #[arg(long, env = "ACCESSION_LOCK_TIMEOUT", value_name = "DURATION", default_value = "20s", value_parser = duration)]
    pub(crate) lock_timeout: Duration,

    /// Refuse GET on uploads
    #[arg(long, env = "ACCESSION_DISABLE_DOWNLOAD", value_parser = switch())]
    pub(crate) disable_download: bool,

    /// Refuse DELETE on uploads
    #[arg(long, env = "ACCESSION_DISABLE_TERMINATION", value_parser = switch())]
    pub(crate) disable_termination: bool,

    #[command(flatten)]
    pub(crate) cors: CorsSettings,

    #[command(flatten)]
    pub(crate) hooks: HookSettings,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Uploads from other origins")]
pub(crate) struct CorsSettings {
    /// Send no CORS headers on uploads
    #[arg(long, env = "ACCESSION_DISABLE_CORS", value_parser = switch())]
    pub(crate) disable_cors: bool,

    /// A pattern that a page's whole origin must match [default: any origin]
    #[arg(long, env = "ACCESSION_CORS_ALLOW_ORIGIN", value_name = "REGEX", value_parser = whole_match)]
    pub(crate) cors_allow_origin: Option<Regex>,

    /// Let the allowed origins send cookies
    #[arg(long, env = "ACCESSION_CORS_ALLOW_CREDENTIALS", value_parser = switch())]
    pub(crate) cors_allow_credentials: bool,

    /// More request headers to allow
    #[arg(long, env = "ACCESSION_CORS_ALLOW_HEADERS", value_name = "NAMES", value_delimiter = ',', value_parser = tusd_values::header_name)]
    pub(crate) cors_allow_headers: Vec<String>,

    /// More reply headers to expose
    #[arg(long, env = "ACCESSION_CORS_EXPOSE_HEADERS", value_name = "NAMES", value_delimiter = ',', value_parser = tusd_values::header_name)]
    pub(crate) cors_expose_headers: Vec<String>,

    /// How long a browser may remember a preflight; a bare number is seconds
    #[arg(long, env = "ACCESSION_CORS_MAX_AGE", value_name = "DURATION", default_value = "1d",
        value_parser = tusd_values::max_age, allow_negative_numbers = true)]
    pub(crate) cors_max_age: Duration,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Upload hooks")]
pub(crate) struct HookSettings {
    /// Post upload events to this URL, in tusd's format
    #[arg(long, env = "ACCESSION_HOOKS_HTTP", value_name = "URL", hide_env_values = true,
        default_value = "", hide_default_value = true, value_parser = tusd_values::optional_url)]
    pub(crate) hooks_http: tusd_values::OptionalUrl,

    /// The events to post, of pre-create, post-create, post-receive, pre-finish, post-finish,
    /// pre-terminate and post-terminate; an empty list means all
    #[arg(
        long,
        env = "ACCESSION_HOOKS_ENABLED_EVENTS",
        value_name = "EVENTS",
        value_parser = tusd_values::events,
        default_value = "pre-create,post-create,post-receive,post-finish,post-terminate"
    )]
    hooks_enabled_events: Vec<tusd_values::Events>,

    /// Headers of the client's request to repeat on the hook's request
    #[arg(long, env = "ACCESSION_HOOKS_HTTP_FORWARD_HEADERS", value_name = "NAMES", value_delimiter = ',',
        value_parser = tusd_values::header_name)]
    pub(crate) hooks_http_forward_headers: Vec<String>,

    /// How long a hook may take, with its retries
    #[arg(long, env = "ACCESSION_HOOKS_HTTP_TIMEOUT", value_name = "DURATION", default_value = "15s", value_parser = duration)]
    pub(crate) hooks_http_timeout: Duration,

    /// Retries of a blocking hook after a network error or a 5xx
    #[arg(long, env = "ACCESSION_HOOKS_HTTP_RETRY", value_name = "COUNT", default_value_t = 3,
        value_parser = tusd_values::retries, allow_negative_numbers = true)]
    pub(crate) hooks_http_retry: u32,

    /// Set a stored event aside after this many tries, for replay-hooks [default: try for ever]
    #[arg(long, env = "ACCESSION_HOOKS_HTTP_TRIES", value_name = "COUNT",
        value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) hooks_http_tries: Option<u32>,

    /// The pause before a retry
    #[arg(long, env = "ACCESSION_HOOKS_HTTP_BACKOFF", value_name = "DURATION", default_value = "1s",
        value_parser = tusd_values::backoff)]
    pub(crate) hooks_http_backoff: Duration,

    /// The time between post-receive events
    #[arg(long, env = "ACCESSION_PROGRESS_HOOKS_INTERVAL", value_name = "DURATION", default_value = "1s",
        value_parser = tusd_values::progress_interval)]
    pub(crate) progress_hooks_interval: Duration,
}

impl HookSettings {
    pub(crate) fn is_enabled(&self, event: HookEvent) -> bool {
        self.hooks_enabled_events.iter().any(|events| events.contains(&event))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum HookEvent {
    PreCreate,
    PostCreate,
    PostReceive,
    PreFinish,
    PostFinish,
    PreTerminate,
    PostTerminate,
}
