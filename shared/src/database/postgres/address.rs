//! A PostgreSQL URL, checked and split into its hosts.
//!
//! `sqlx` reads one host, and passes over parameters that it does not know. No error quotes a value, or
//! anything else that may be a piece of a badly escaped password.

use std::{net::IpAddr, str::FromStr, time::Duration};

use anyhow::{Context, anyhow, bail, ensure};
use sqlx::{
    ConnectOptions,
    postgres::{PgConnectOptions, PgSslMode},
};
use url::{Url, form_urlencoded};

use crate::database::CONNECT_TIMEOUT;

const MOST_HOSTS: usize = 16;
const ESCAPE_HINT: &str = "percent-encode any of @ / ? # & in the password";
const SSL_MODES: &[&str] = &["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

#[derive(Clone)]
pub(super) struct Address {
    /// At least one.
    pub(super) hosts: Vec<Host>,
    /// For one attempt on one host.
    pub(super) connect_timeout: Duration,
    /// `target_session_attrs` rules out a standby even for a command that only reads.
    pub(super) primary_only: bool,
}

#[derive(Clone)]
pub(super) struct Host {
    /// For messages.
    pub(super) label: String,
    pub(super) options: PgConnectOptions,
    /// The host's name is to be looked up: it is no socket, and has no `hostaddr`.
    pub(super) needs_lookup: bool,
}

/// What follows the `?`.
#[derive(Default)]
struct Parameters {
    /// Those that `sqlx` reads, and that hold for every host.
    common: Vec<(String, String)>,
    /// `host`, `hostaddr` and `port`, each with one value for all hosts or one for each.
    lists: Vec<(String, Vec<String>)>,
    ssl_mode: Option<PgSslMode>,
    root_certificate: Option<String>,
    connect_timeout: Option<Duration>,
    primary_only: bool,
}

impl Address {
    pub(super) fn parse(url: &str, application: &str) -> anyhow::Result<Self> {
        let is_postgres = |scheme: &str| matches!(&*scheme.to_ascii_lowercase(), "postgres" | "postgresql");
        let (_, rest) = (url.trim().split_once("://").filter(|(scheme, _)| is_postgres(scheme)))
            .context("expected a postgres:// URL")?;
        ensure!(!rest.contains('#'), "the URL holds a #: {ESCAPE_HINT}");
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        let hosts: Vec<&str> = hosts.split(',').collect();
        // With a bare ? in the password, the user and the password have been read as a host.
        let query_may_hold_password = authority.contains(':') && query.contains('@');
        let parameters = Parameters::parse(query, query_may_hold_password)?;

        let count = parameters.lists.iter().map(|(_, values)| values.len()).fold(hosts.len(), usize::max);
        ensure!(count <= MOST_HOSTS, "the URL names more than {MOST_HOSTS} hosts");
        let host = |index: usize| {
            let host = for_host(&hosts, index, count).context("the URL has fewer hosts than ports")?;
            let mut url = Url::parse(&format!("postgres://{user}{host}{path}"))
                .map_err(|error| anyhow!("expected a postgres:// URL, but found {error}: {ESCAPE_HINT}"))?;
            url.query_pairs_mut().extend_pairs(&parameters.common);
            for (name, values) in &parameters.lists {
                let value = for_host(values, index, count).with_context(|| {
                    format!("{name} must have one value, or one for each of {count} hosts")
                })?;
                url.query_pairs_mut().append_pair(name, value);
            }
            let mut host = Host::new(&url, &parameters, application)?;
            // A password with a bare slash has been read as the port and the path.
            if path.contains('@') {
                host.label = format!("host {} of the URL", index + 1);
            }
            Ok(host)
        };
        Ok(Self {
            hosts: (0..count).map(host).collect::<anyhow::Result<_>>()?,
            connect_timeout: parameters.connect_timeout.unwrap_or(CONNECT_TIMEOUT),
            primary_only: parameters.primary_only,
        })
    }

    /// For code that cannot be told to leave its statements unnamed, which a pooler requires.
    pub(super) fn without_statement_cache(mut self) -> Self {
        for host in &mut self.hosts {
            host.options = host.options.clone().statement_cache_capacity(0);
        }
        self
    }
}

fn for_host<T>(values: &[T], index: usize, hosts: usize) -> Option<&T> {
    match values {
        [for_all] => Some(for_all),
        _ => values.get(index).filter(|_| values.len() == hosts),
    }
}

impl Host {
    fn new(url: &Url, parameters: &Parameters, application: &str) -> anyhow::Result<Self> {
        let mut options = PgConnectOptions::from_url(url)
            .map_err(|_| anyhow!("the URL's user, password, host or database is not UTF-8"))?
            .disable_statement_logging()
            // PgBouncer refuses a connection that sets this, and no column holds a float.
            .extra_float_digits(None);
        if options.get_application_name().is_none_or(str::is_empty) {
            options = options.application_name(application);
        }

        let is_socket = options.get_socket().is_some() || options.get_host().starts_with('/');
        if !is_socket {
            let mode = parameters.ssl_mode_for(options.get_ssl_mode())?;
            options = options.ssl_mode(mode);
        }
        let has_address =
            url.query_pairs().any(|(name, _)| name == "hostaddr") || variable("PGHOSTADDR").is_some();
        let place = options.get_socket().map_or(options.get_host().into(), |path| path.to_string_lossy());
        Ok(Self {
            label: format!("{place}:{}/{}", options.get_port(), options.get_database().unwrap_or_default()),
            needs_lookup: !is_socket && !has_address,
            options,
        })
    }
}

impl Parameters {
    fn parse(query: &str, may_hold_password: bool) -> anyhow::Result<Self> {
        let mut parameters = Self::default();
        let mut after_password = false;
        let pairs: Vec<&str> = query.split('&').collect();
        for (index, pair) in pairs.iter().enumerate() {
            let Some((name, value)) = form_urlencoded::parse(pair.as_bytes()).next() else { continue };
            if !parameters.add(&name, &value)? {
                // A bare ? or & in a password turns the rest of it into a parameter.
                let in_password = may_hold_password && pairs[index..].iter().any(|pair| pair.contains('@'));
                let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.[]".contains(c));
                let is_safe = is_word && !in_password && (pair.contains('=') || !after_password);
                ensure!(is_safe, "the URL has a parameter that is not supported: {ESCAPE_HINT}");
                bail!("the URL parameter {name} is misspelt or not supported");
            }
            after_password |= name == "password";
        }
        Ok(parameters)
    }

    /// False if there is no such parameter.
    fn add(&mut self, name: &str, value: &str) -> anyhow::Result<bool> {
        match name {
            "host" | "hostaddr" | "port" => {
                let values: Vec<String> = value.split(',').map(Into::into).collect();
                for value in &values {
                    match name {
                        "port" => drop(parse::<u16>(name, value, "a port number")?),
                        "hostaddr" => drop(parse::<IpAddr>(name, value, "an IP address")?),
                        _ => {}
                    }
                }
                self.lists.push((name.into(), values));
            }
            "target_session_attrs" => {
                // The other values ask for a server that cannot be written to.
                one_of(name, value, &["any", "read-write", "primary"])?;
                self.primary_only = !value.eq_ignore_ascii_case("any");
            }
            "connect_timeout" => {
                let seconds: u16 = parse(name, value, "a number of seconds up to 65535")?;
                self.connect_timeout = (seconds > 0).then(|| Duration::from_secs(seconds.into()));
            }
            // With these values, libpq's parameters ask for nothing that is not done anyway.
            "channel_binding" | "gssencmode" => one_of(name, value, &["disable", "prefer"])?,
            "client_encoding" => one_of(name, value, &["UTF8", "UTF-8"])?,
            _ => return self.add_common(name, value),
        }
        Ok(true)
    }

    fn add_common(&mut self, name: &str, value: &str) -> anyhow::Result<bool> {
        match name {
            "sslmode" | "ssl-mode" => {
                one_of(name, value, SSL_MODES)?;
                self.ssl_mode = value.parse().ok();
            }
            "sslrootcert" | "ssl-root-cert" | "ssl-ca" => self.root_certificate = Some(value.into()),
            "statement-cache-capacity" => drop(parse::<usize>(name, value, "a number")?),
            "sslcert" | "ssl-cert" | "sslkey" | "ssl-key" => {}
            "dbname" | "user" | "password" | "application_name" | "options" => {}
            _ if name.starts_with("options[") && name.ends_with(']') => {}
            _ => return Ok(false),
        }
        self.common.push((name.into(), value.into()));
        Ok(true)
    }

    /// Below `verify-ca`, `sqlx` accepts any certificate even if it was given a root certificate.
    fn ssl_mode_for(&self, given: PgSslMode) -> anyhow::Result<PgSslMode> {
        if let (None, Some(mode)) = (self.ssl_mode, variable("PGSSLMODE")) {
            one_of("PGSSLMODE", &mode, SSL_MODES)?;
        }
        if let Some(path) = &self.root_certificate {
            ensure!(
                !matches!(given, PgSslMode::Disable),
                "sslrootcert cannot be verified with sslmode=disable"
            );
            std::fs::read(path).context("cannot read the file that sslrootcert names")?;
        }
        let has_root = self.root_certificate.is_some() || variable("PGSSLROOTCERT").is_some();
        Ok(match given {
            PgSslMode::Allow | PgSslMode::Prefer | PgSslMode::Require if has_root => PgSslMode::VerifyCa,
            _ => given,
        })
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn parse<T: FromStr>(name: &str, value: &str, expected: &str) -> anyhow::Result<T> {
    value.parse().map_err(|_| anyhow!("{name} must be {expected}"))
}

fn one_of(name: &str, value: &str, supported: &[&str]) -> anyhow::Result<()> {
    let is_supported = supported.iter().any(|each| each.eq_ignore_ascii_case(value));
    ensure!(is_supported, "{name} must be one of {}", supported.join(", "));
    Ok(())
}

#[cfg(test)]
mod tests;
