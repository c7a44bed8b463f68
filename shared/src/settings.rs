//! Flags that every binary takes.

use std::{
    convert::Infallible, net::SocketAddr, net::ToSocketAddrs, path::PathBuf, str::FromStr, time::Duration,
};

use clap::{
    Arg, ArgAction,
    error::{ContextKind, ContextValue, ErrorKind},
};
use regex::Regex;
use url::Url;

pub use crate::secret::Secret;
use crate::storage::StorageUrl;

/// A PostgreSQL URL. It is checked on connecting, as the flag parser would print its password.
#[derive(Clone, Debug)]
pub struct DatabaseUrl(pub(crate) Secret);

impl FromStr for DatabaseUrl {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self(text.into()))
    }
}

pub const KIB: u64 = 1 << 10;
pub const MIB: u64 = 1 << 20;
pub const GIB: u64 = 1 << 30;
pub const TIB: u64 = 1 << 40;

#[derive(Clone, clap::Args)]
pub struct Settings {
    /// Address to serve on [default: 127.0.0.1:8080; for tus-server 127.0.0.1:1080]
    #[arg(long, env = "ACCESSION_LISTEN", value_name = "ADDR", value_parser = address)]
    pub listen: Option<SocketAddr>,

    /// Origin and path prefix for every link and Location [default: from the request]
    #[arg(long, env = "ACCESSION_PUBLIC_URL", value_name = "URL", value_parser = base_url)]
    pub public_url: Option<Url>,

    /// Take links and the client's address from the Forwarded and X-Forwarded-* headers
    #[arg(long, env = "ACCESSION_BEHIND_PROXY", value_parser = switch())]
    pub behind_proxy: bool,

    /// Serve HTTPS on --listen with this PEM certificate chain; a renewed one is picked up
    #[arg(long, env = "ACCESSION_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,

    /// The certificate's private key, as PEM
    #[arg(long, env = "ACCESSION_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,

    /// Move /metrics and the routes that the services call on each other to this address
    #[arg(long, env = "ACCESSION_INTERNAL_LISTEN", value_name = "ADDR", value_parser = address)]
    pub internal_listen: Option<SocketAddr>,

    /// Folder for the SQLite files, local storage and the generated secret
    #[arg(long, env = "ACCESSION_DATA_DIR", value_name = "DIR", default_value = "./data")]
    pub data_dir: PathBuf,

    /// Where files are kept: file:///path or s3://bucket/prefix [default: in the data dir]
    #[arg(long, env = "ACCESSION_STORAGE", value_name = "URL")]
    pub storage: Option<StorageUrl>,

    /// postgres://user:password@host/database, or put it in ACCESSION_DATABASE_FILE [default: SQLite in the data dir]
    #[arg(long, env = "ACCESSION_DATABASE", value_name = "URL", hide_env_values = true)]
    pub database: Option<DatabaseUrl>,

    /// Skip syncing to disk: faster, but a power cut can lose acknowledged bytes
    #[arg(long, env = "ACCESSION_NO_FSYNC", value_parser = switch())]
    pub no_fsync: bool,

    /// Largest file; 0 allows the most that can be stored, 32TiB
    #[arg(long, env = "ACCESSION_MAX_SIZE", value_name = "SIZE", default_value = "1TiB",
        value_parser = max_size, allow_negative_numbers = true)]
    pub max_size: u64,

    /// Memory for all upload buffers together
    #[arg(long, env = "ACCESSION_MEMORY_BUDGET", value_name = "SIZE", default_value = "192MiB",
        value_parser = size_between(4 * MIB, TIB))]
    pub memory_budget: u64,

    /// S3 part size, for stores that demand equal parts [default: chosen per upload]
    #[arg(long, env = "ACCESSION_S3_PART_SIZE", value_name = "SIZE",
        value_parser = size_between(5 * MIB, 5 * GIB))]
    pub s3_part_size: Option<u64>,

    /// Without other S3 credentials, ask the cloud instance's metadata service
    #[arg(long, env = "ACCESSION_S3_INSTANCE_CREDENTIALS", value_parser = switch())]
    pub s3_instance_credentials: bool,

    /// Connections served at once, if file descriptors allow; when all are taken, callers get equal shares
    #[arg(long, env = "ACCESSION_MAX_CONNECTIONS", value_name = "COUNT", default_value_t = 4096,
        value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub max_connections: u32,

    /// How long a client may take to send a request's headers
    #[arg(long, env = "ACCESSION_HEADER_TIMEOUT", value_name = "DURATION", default_value = "30s",
        value_parser = duration)]
    pub header_timeout: Duration,

    /// How long a connection is kept between requests, unless its place is needed
    #[arg(long, env = "ACCESSION_IDLE_TIMEOUT", value_name = "DURATION", default_value = "15m",
        value_parser = duration)]
    pub idle_timeout: Duration,

    /// How long a request body may stay silent; one that is not a file has this long in all, plus 1s per KiB
    #[arg(long, env = "ACCESSION_BODY_TIMEOUT", value_name = "DURATION", default_value = "60s",
        value_parser = duration)]
    pub body_timeout: Duration,

    /// How long running requests get to end after SIGTERM
    #[arg(long, env = "ACCESSION_SHUTDOWN_TIMEOUT", value_name = "DURATION", default_value = "10s",
        value_parser = duration_or_zero)]
    pub shutdown_timeout: Duration,

    /// Log level, or a tracing filter such as info,tus_server=debug
    #[arg(long, env = "ACCESSION_LOG", value_name = "FILTER", default_value = "info")]
    pub log: String,

    /// How log lines are written
    #[arg(
        long,
        env = "ACCESSION_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text",
        ignore_case = true
    )]
    pub log_format: LogFormat,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// Reads the command line. Flags may stand before or after a subcommand.
pub fn parse<Arguments: clap::Parser>() -> Arguments {
    let command = || Arguments::command().mut_args(|flag| flag.global(true));
    let matches = match command().try_get_matches() {
        // Only a second reading allows this, so that --help shows switches as plain switches.
        Err(error) if error.kind() == ErrorKind::TooManyValues => {
            command().mut_args(allow_value_on_switch).try_get_matches()
        }
        matches => matches,
    };
    let arguments = matches.and_then(|matches| Arguments::from_arg_matches(&matches));
    arguments.unwrap_or_else(|error| hide_url(error).exit())
}

/// Reads `--switch=true` and `--switch=false`, as programs in Go do.
fn allow_value_on_switch(flag: Arg) -> Arg {
    match flag.get_action() {
        ArgAction::SetTrue => flag.num_args(0..=1).require_equals(true),
        _ => flag,
    }
}

/// clap repeats a word that it refuses. A URL may hold a password or a token, and in a malformed
/// one nobody can tell where.
fn hide_url(mut error: clap::Error) -> clap::Error {
    let is_for_url =
        error.get(ContextKind::InvalidArg).is_some_and(|flag| flag.to_string().ends_with("<URL>"));
    for kind in [ContextKind::InvalidValue, ContextKind::InvalidArg, ContextKind::InvalidSubcommand] {
        let word = error.get(kind).map(ToString::to_string).unwrap_or_default();
        if word.contains("://") || (is_for_url && kind == ContextKind::InvalidValue && !word.is_empty()) {
            error.insert(kind, ContextValue::String("(a URL, not shown)".into()));
        }
    }
    error
}

/// Lets the variable of an on/off flag read `1`, `yes` or `on` as well as `true`.
pub fn switch() -> clap::builder::BoolishValueParser {
    clap::builder::BoolishValueParser::new()
}

pub fn size_between(least: u64, most: u64) -> impl Fn(&str) -> Result<u64, String> + Clone {
    move |text| match parse_size::parse_size(text) {
        Ok(size) if (least..=most).contains(&size) => Ok(size),
        Ok(_) => Err(format!("must be between {} and {}", show_size(least), show_size(most))),
        Err(_) => Err("expected a size such as 512MiB, or a number of bytes".into()),
    }
}

/// tusd takes a number below 1 for no limit.
fn max_size(text: &str) -> Result<u64, String> {
    const LARGEST: u64 = 32 * TIB;
    if text.parse::<i64>().is_ok_and(i64::is_negative) {
        return Ok(LARGEST);
    }
    match size_between(0, u64::MAX)(text)? {
        0 => Ok(LARGEST),
        size => Ok(size.min(LARGEST)),
    }
}

/// A size in the largest unit that holds it exactly.
pub fn show_size(bytes: u64) -> String {
    [(TIB, "TiB"), (GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB")]
        .into_iter()
        .find(|(unit, _)| bytes > 0 && bytes.is_multiple_of(*unit))
        .map_or_else(|| format!("{bytes} B"), |(unit, name)| format!("{} {name}", bytes / unit))
}

pub fn duration(text: &str) -> Result<Duration, String> {
    match duration_or_zero(text)? {
        Duration::ZERO => Err("must be longer than zero".into()),
        duration => Ok(duration),
    }
}

/// Also reads the forms that Go adds: a sign, and `.5s`. A negative duration is zero.
pub fn duration_or_zero(text: &str) -> Result<Duration, String> {
    const CENTURY: Duration = Duration::from_secs(36_525 * 86_400);
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let leading_zero = if unsigned.starts_with('.') { "0" } else { "" };
    match humantime::parse_duration(&format!("{leading_zero}{unsigned}")) {
        Ok(_) if text.starts_with('-') => Ok(Duration::ZERO),
        Ok(duration) if duration > CENTURY => Err("must be at most 100 years".into()),
        Ok(duration) => Ok(duration),
        Err(_) => Err("expected a duration such as 90s or 7d".into()),
    }
}

/// A pattern that must match all of a text.
pub fn whole_match(pattern: &str) -> Result<Regex, regex::Error> {
    // Compiled alone first: an unbalanced bracket could otherwise reach outside the anchors.
    Regex::new(pattern)?;
    Regex::new(&format!("^(?:{pattern})$"))
}

pub fn web_url(text: &str) -> Result<Url, String> {
    Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .ok_or_else(|| "expected an absolute http:// or https:// URL".into())
}

/// A URL that paths can be appended to.
pub fn base_url(text: &str) -> Result<Url, String> {
    let url = web_url(text)?;
    if url.query().is_some() || url.fragment().is_some() || url.authority().contains('@') {
        return Err("must have no user name, query or fragment".into());
    }
    Ok(url)
}

fn address(text: &str) -> Result<SocketAddr, String> {
    text.to_socket_addrs()
        .ok()
        .and_then(|found| found.min_by_key(SocketAddr::is_ipv6))
        .ok_or_else(|| "expected an address and a port, such as 127.0.0.1:8080".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_read_units_and_plain_bytes() {
        let size = size_between(1, TIB);
        assert_eq!(size("512MiB"), Ok(512 * MIB));
        assert_eq!(size("1000"), Ok(1000));
        assert_eq!(size("2TiB"), Err("must be between 1 B and 1 TiB".into()));
        assert!(size("large").is_err());
    }

    #[test]
    fn no_size_limit_means_the_most_that_can_be_stored() {
        for text in ["0", "-1", "9223372036854775807"] {
            assert_eq!(max_size(text), Ok(32 * TIB), "{text}");
        }
        assert_eq!(max_size("1"), Ok(1));
    }

    #[test]
    fn durations_read_as_in_go() {
        for (text, millis) in [("0", 0), ("-1s", 0), (".5s", 500), ("+1.5s", 1500), ("1m30s", 90_000)] {
            assert_eq!(duration_or_zero(text), Ok(Duration::from_millis(millis)), "{text}");
        }
    }

    #[test]
    fn durations_need_a_unit_and_a_length() {
        assert_eq!(duration("7d"), Ok(Duration::from_secs(7 * 86_400)));
        for bad in ["90", "0s", "500years", "-1s"] {
            assert!(duration(bad).is_err(), "{bad}");
        }
    }
}
