//! Values of the flags that have tusd's names. What works there works here, and means the same.

use std::time::Duration;

use accession_shared::{
    http::quote,
    settings::{duration_or_zero, web_url},
};
use clap::ValueEnum;
use http::HeaderName;
use url::Url;

use super::HookEvent;

// Under these names clap takes each for one flag's value, and not for an absent or a repeated flag.
pub(super) type OptionalUrl = Option<Url>;
pub(super) type Events = Vec<HookEvent>;

pub(super) fn optional_url(text: &str) -> Result<OptionalUrl, String> {
    (!text.is_empty()).then(|| web_url(text)).transpose()
}

pub(super) fn events(text: &str) -> Result<Events, String> {
    if text.is_empty() {
        return Ok(HookEvent::value_variants().to_vec());
    }
    let unknown = |name| format!("{} is no event; --help lists them", quote(name));
    text.split(',').map(|name| HookEvent::from_str(name.trim(), false).map_err(|_| unknown(name))).collect()
}

/// An entry of a list, which may be empty.
pub(super) fn header_name(text: &str) -> Result<String, http::header::InvalidHeaderName> {
    match text.trim() {
        "" => Ok(String::new()),
        name => Ok(name.parse::<HeaderName>()?.to_string()),
    }
}

/// To a browser, -1 means the same as 0.
pub(super) fn max_age(text: &str) -> Result<Duration, String> {
    match text.parse::<i64>() {
        Ok(seconds) => Ok(Duration::from_secs(seconds.max(0).unsigned_abs())),
        Err(_) if text.is_empty() => Ok(Duration::ZERO),
        Err(_) => duration_or_zero(text),
    }
}

pub(super) fn retries(text: &str) -> Result<u32, std::num::ParseIntError> {
    Ok(u32::try_from(text.parse::<i64>()?.max(0)).unwrap_or(u32::MAX))
}

/// Never quite zero, as the pauses between deliveries of a stored event double from it.
pub(super) fn backoff(text: &str) -> Result<Duration, String> {
    Ok(duration_or_zero(text)?.max(Duration::from_millis(1)))
}

pub(super) fn progress_interval(text: &str) -> Result<Duration, String> {
    match duration_or_zero(text)? {
        Duration::ZERO => Ok(Duration::from_secs(1)),
        interval => Ok(interval),
    }
}
