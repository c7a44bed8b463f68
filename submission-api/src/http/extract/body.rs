//! A body that is not a file. It is read only when an action asks for it, and into the caller's share of memory.

use std::{str::FromStr, sync::Arc};

use accession_shared::http::{BodyDeadline, media_type, quote};
use accession_types::{
    parameters::TokenScope,
    requests::{Login, UriList},
};
use axum::{
    body::{Body, HttpBody},
    extract::{FromRequest, Request},
};
use http::HeaderMap;
use http_body_util::BodyExt;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::parameters::{extension, from_pairs, query_pairs};
use crate::{
    actions::{Actions, Kind, Share},
    error::{ApiError, Result, malformed, unacceptable},
    http::urls::id_in,
    model::Caller,
    rules::{
        json,
        limits::{BODY_BYTES, LOGIN_BYTES, URIS_PER_REQUEST},
        new_drafts::DraftRequest,
        patch::{self, Operation},
        unhonoured, values,
    },
};

/// This much is read before a share of memory is asked for.
const FIRST_BYTES: usize = 16 << 10;

pub(in crate::http) struct RequestBody {
    pub(super) actions: Arc<Actions>,
    caller: Arc<Caller>,
    pub(super) headers: HeaderMap,
    query: Vec<(String, String)>,
    pub(super) body: Body,
    /// Kept until the handler ends, for what is made of the body.
    room: Option<Share>,
}

impl FromRequest<Arc<Actions>> for RequestBody {
    type Rejection = ApiError;

    async fn from_request(request: Request, actions: &Arc<Actions>) -> Result<Self> {
        let (parts, body) = request.into_parts();
        let (caller, query) = (extension(&parts)?, query_pairs(&parts.uri));
        Ok(Self { actions: actions.clone(), caller, headers: parts.headers, query, body, room: None })
    }
}

impl RequestBody {
    pub(in crate::http) fn is_json(&self) -> bool {
        media_type(&self.headers).is_some_and(|kind| kind == "application/json" || kind.ends_with("+json"))
    }

    pub(in crate::http) fn is_uri_list(&self) -> bool {
        media_type(&self.headers).as_deref() == Some("text/uri-list")
    }

    pub(in crate::http) fn is_multipart(&self) -> bool {
        media_type(&self.headers).as_deref() == Some("multipart/form-data")
    }

    pub(in crate::http) async fn json<T: DeserializeOwned>(&mut self) -> Result<T> {
        values::typed(json::valid(&self.json_bytes().await?)?, "the body")
    }

    /// As DSpace reads a new bundle: whatever the media type, and with a 422 for what is not JSON.
    pub(in crate::http) async fn json_of_any_type<T: DeserializeOwned>(&mut self) -> Result<T> {
        let bytes = self.bytes(BODY_BYTES).await?;
        values::typed(json::valid(&bytes).map_err(|error| unacceptable(error.to_string()))?, "the body")
    }

    /// JSON or nothing. Its `entries` become paths, as those of [`Self::uri_paths`] do.
    pub(in crate::http) async fn new_draft(&mut self) -> Result<DraftRequest> {
        // dspyce probes for a CSRF token with a POST that has no type, and that must create nothing.
        if !self.is_json() {
            return Err(ApiError::WrongMediaType("application/json, multipart/form-data or text/uri-list"));
        }
        let mut request = match self.bytes(BODY_BYTES).await? {
            bytes if bytes.trim_ascii().is_empty() => DraftRequest::default(),
            bytes => DraftRequest::read(json::valid(&bytes)?)?,
        };
        request.entries = paths_of(request.entries.iter().map(String::as_str))?;
        Ok(request)
    }

    /// The file that a download token is for, if the body names one.
    pub(in crate::http) async fn token_scope(&mut self) -> Result<Option<Uuid>> {
        scope_in(&self.bytes(LOGIN_BYTES).await?)
    }

    pub(in crate::http) async fn patch(&mut self) -> Result<Vec<Operation>> {
        patch::parse(json::valid(&self.json_bytes().await?)?)
    }

    /// The paths of the URIs in a `text/uri-list`, or in a JSON array.
    pub(in crate::http) async fn uri_paths(&mut self) -> Result<Vec<String>> {
        if self.is_json() {
            let UriList(uris) = self.json().await?;
            return paths_of(uris.iter().map(String::as_str));
        }
        if !self.is_uri_list() {
            return Err(ApiError::WrongMediaType("text/uri-list or application/json"));
        }
        parse_uri_list(&self.bytes(BODY_BYTES).await?)
    }

    /// The ids of the resources that the body lists, which must all be of this kind.
    pub(in crate::http) async fn ids<T: FromStr>(&mut self, kind: Kind) -> Result<Vec<T>> {
        let id = |path: &String| {
            id_in(path, kind)
                .ok_or_else(|| unacceptable(format!("{} is not the URI of a {}", quote(path), kind.name())))
        };
        match self.uri_paths().await? {
            paths if paths.is_empty() => {
                Err(unacceptable(format!("the list of URIs names no {}", kind.name())))
            }
            paths => paths.iter().map(id).collect(),
        }
    }

    pub(in crate::http) async fn one_id<T: FromStr>(&mut self, kind: Kind) -> Result<T> {
        let only = <[T; 1]>::try_from(self.ids(kind).await?);
        only.map(|[id]| id).map_err(|_| unacceptable(format!("send the URI of exactly one {}", kind.name())))
    }

    /// The fields may also be in the query. The media type does not matter: a refresh may be labelled JSON.
    pub(in crate::http) async fn login(&mut self) -> Result<Login> {
        let form = self.bytes(LOGIN_BYTES).await?;
        from_pairs(url::form_urlencoded::parse(&form).into_owned().chain(self.query.drain(..)).collect())
    }

    async fn json_bytes(&mut self) -> Result<Vec<u8>> {
        match self.is_json() {
            true => self.bytes(BODY_BYTES).await,
            false => Err(ApiError::WrongMediaType("application/json")),
        }
    }

    /// `Content-Encoding` is ignored: two clients claim gzip and send none.
    async fn bytes(&mut self, limit: usize) -> Result<Vec<u8>> {
        let too_large =
            || ApiError::TooLarge(format!("the request's body is larger than the limit of {limit} bytes"));
        let announced = self.body.size_hint().exact();
        if announced.is_some_and(|size| size > limit as u64) {
            return Err(too_large());
        }
        let mut deadline = BodyDeadline::new(limit, self.actions.platform().settings.body_timeout);
        let mut bytes = Vec::new();
        while let Some(frame) = deadline.wait(self.body.frame()).await.ok_or(ApiError::Silent)? {
            let data =
                frame.map_err(|_| malformed("the request's body broke off"))?.into_data().unwrap_or_default();
            deadline.note_received(data.len());
            if bytes.len() + data.len() > limit {
                return Err(too_large());
            }
            // For all of it at once. Bodies that each held a part and waited for more would wait for ever.
            if bytes.len() + data.len() > FIRST_BYTES && self.room.is_none() {
                self.room =
                    Some(self.actions.room_for_body(&self.caller, announced.unwrap_or(limit as u64)).await?);
                bytes.reserve_exact(announced.unwrap_or(0) as usize);
            }
            bytes.extend_from_slice(&data);
        }
        Ok(bytes)
    }
}

/// JSON or a form, whatever its media type says. A file that is named in any other way is not passed over.
fn scope_in(body: &[u8]) -> Result<Option<Uuid>> {
    unhonoured::refuse_text(body)?;
    let TokenScope { bitstream } = match json::valid(body) {
        Ok(json) if json.trim_start().starts_with('{') => values::typed(json, "the body")?,
        _ => from_pairs(url::form_urlencoded::parse(body).into_owned().collect())?,
    };
    let text = String::from_utf8_lossy(body).to_lowercase().replace(char::is_whitespace, "");
    if bitstream.is_none() && text.replace("\"bitstream\":null", "").contains("bitstream") {
        return Err(unacceptable(
            "give bitstream in the query, or by that name in JSON or a URL-encoded form",
        ));
    }
    Ok(bitstream)
}

pub(super) fn parse_uri_list(bytes: &[u8]) -> Result<Vec<String>> {
    let text = String::from_utf8_lossy(bytes);
    let lines = text.trim_start_matches('\u{feff}').split(['\r', '\n']).map(str::trim);
    paths_of(lines.filter(|line| !line.is_empty() && !line.starts_with('#')))
}

/// The decoded paths of the URIs. Nothing else of them matters, and none is ever fetched.
fn paths_of<'a>(uris: impl Iterator<Item = &'a str>) -> Result<Vec<String>> {
    let path = |uri: &str| {
        let encoded = uri.split(['?', '#']).next().unwrap_or_default();
        percent_encoding::percent_decode_str(encoded).decode_utf8_lossy().into_owned()
    };
    let paths: Vec<_> = uris.take(URIS_PER_REQUEST + 1).map(path).collect();
    match paths.len() {
        ..=URIS_PER_REQUEST => Ok(paths),
        _ => Err(unacceptable(format!("a list may have {URIS_PER_REQUEST} URIs"))),
    }
}
