//! The caller, and what the path and the query say.

use std::{collections::HashSet, sync::Arc};

use accession_shared::http::quote;
use accession_types::parameters::{Paging, Replacing};
use axum::extract::FromRequestParts;
use http::{Uri, request::Parts};
use serde::de::DeserializeOwned;

use crate::{
    error::{ApiError, Result, malformed},
    model::{Caller, Page},
    rules::{
        limits::{PAGE_SIZE, USUAL_PAGE_SIZE},
        uploads::Replacement,
        values::shortened,
    },
};

const NO_SUCH_RESOURCE: ApiError = ApiError::NotFound("resource");

/// Something that a layer has put into the request.
pub(in crate::http) fn extension<T: Clone + Send + Sync + 'static>(parts: &Parts) -> Result<T> {
    parts.extensions.get().cloned().ok_or(NO_SUCH_RESOURCE)
}

pub(in crate::http) fn query_pairs(uri: &Uri) -> Vec<(String, String)> {
    url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).into_owned().collect()
}

/// Who is asking: a person or a visitor.
pub(in crate::http) struct Asking(pub(in crate::http) Arc<Caller>);

impl<S: Sync> FromRequestParts<S> for Asking {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        extension(parts).map(Self)
    }
}

/// A segment that cannot be an id names nothing, so it is a 404.
pub(in crate::http) struct Path<T>(pub(in crate::http) T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let found = axum::extract::Path::from_request_parts(parts, state).await;
        found.map(|found| Self(found.0)).map_err(|_| NO_SUCH_RESOURCE)
    }
}

/// Of a parameter that is repeated, the first counts.
pub(in crate::http) struct Query<T>(pub(in crate::http) T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        from_pairs(query_pairs(&parts.uri)).map(Self)
    }
}

pub(super) fn from_pairs<T: DeserializeOwned>(mut pairs: Vec<(String, String)>) -> Result<T> {
    let mut seen = HashSet::new();
    pairs.retain(|(name, _)| seen.insert(name.clone()));
    let text = serde_urlencoded::to_string(pairs).unwrap_or_default();
    let fields = serde_urlencoded::Deserializer::new(url::form_urlencoded::parse(text.as_bytes()));
    serde_path_to_error::deserialize(fields).map_err(|error| {
        let cause = shortened(&error.inner().to_string(), 300);
        match &*error.path().to_string() {
            "." => malformed(format!("the parameters are not as expected: {cause}")),
            name => malformed(format!("the parameter {name} is not as expected: {cause}")),
        }
    })
}

/// Every list has one stable order. `sort=id,desc` turns it round; other fields are ignored.
impl<S: Sync> FromRequestParts<S> for Page {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let Paging { page, size, sort } = from_pairs(query_pairs(&parts.uri))?;
        let descending = match sort.unwrap_or_default().to_lowercase().split_once(',') {
            None | Some((_, "asc")) => false,
            Some((field, "desc")) => field == "id",
            Some(_) => return Err(malformed("sort must be a field's name, then ,asc or ,desc")),
        };
        Ok(Self {
            number: page.map_or(Ok(0), |text| whole_number("page", &text, 0))?,
            size: size.map_or(Ok(USUAL_PAGE_SIZE), |text| whole_number("size", &text, 1))?.min(PAGE_SIZE),
            descending,
        })
    }
}

/// One that is too large is lowered.
fn whole_number(name: &str, text: &str, least: u64) -> Result<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    let number = is_number.then(|| text.parse().unwrap_or(i32::MAX) as u64).filter(|number| *number >= least);
    number.ok_or_else(|| {
        malformed(format!("{name} must be a whole number from {least} up, not {}", quote(text)))
    })
}

impl<S: Sync> FromRequestParts<S> for Replacement {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let Replacing { replace_file, replace_name } = from_pairs(query_pairs(&parts.uri))?;
        let mut replacement = Self::default();
        replace_file.map(|file| replacement.set_file(file)).transpose()?;
        replace_name.map(|flag| replacement.set_takes_new_name(&flag)).transpose()?;
        Ok(replacement)
    }
}
