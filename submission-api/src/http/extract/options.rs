//! `If-Match`, `Prefer` and `projection=nofiles`.

use axum::extract::FromRequestParts;
use http::{HeaderMap, header, request::Parts};

use super::query_pairs;
use crate::{
    actions::{ChangeOptions, Projection},
    error::{ApiError, Result},
    rules::versions::ExpectedVersion,
};

/// The entries of a header that is a list, however many lines it has.
fn entries(headers: &HeaderMap, name: impl header::AsHeaderName) -> Vec<String> {
    let lines = headers.get_all(name).into_iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    lines.flat_map(|line| line.split(',').map(|entry| entry.trim().to_owned()).collect::<Vec<_>>()).collect()
}

fn expected_version(headers: &HeaderMap) -> ExpectedVersion {
    let tags = entries(headers, header::IF_MATCH);
    if tags.is_empty() || tags == ["*"] {
        return ExpectedVersion::Any;
    }
    // A proxy that compresses a reply makes its tag weak. It names the same version all the same.
    let version = |tag: &String| tag.trim_start_matches("W/").trim_matches('"').parse().ok();
    ExpectedVersion::OneOf(tags.iter().filter_map(version).collect())
}

pub(in crate::http) fn prefers_minimal(headers: &HeaderMap) -> bool {
    entries(headers, "prefer").iter().any(|preference| {
        let without_parameters = preference.split(';').next().unwrap_or_default();
        without_parameters.replace([' ', '"'], "").eq_ignore_ascii_case("return=minimal")
    })
}

pub(in crate::http) const NO_FILES: &str = "nofiles";

pub(in crate::http) fn projection(query: &[(String, String)]) -> Projection {
    let lists = query.iter().filter(|(name, _)| name == "projection");
    match lists.flat_map(|(_, list)| list.split(',')).any(|name| name == NO_FILES) {
        true => Projection::WithoutFiles,
        false => Projection::Whole,
    }
}

impl<S: Sync> FromRequestParts<S> for ExpectedVersion {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Ok(expected_version(&parts.headers))
    }
}

impl<S: Sync> FromRequestParts<S> for ChangeOptions {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Ok(Self {
            expected: expected_version(&parts.headers),
            is_minimal: prefers_minimal(&parts.headers),
            projection: projection(&query_pairs(&parts.uri)),
        })
    }
}
