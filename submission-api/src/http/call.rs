//! One request, as handlers see it.

use std::{str::FromStr, sync::Arc};

use accession_shared::http::{BodyError, BoxError, media_type, quote, read_body};
use axum::{
    body::Body,
    extract::{FromRequestParts, RawPathParams},
};
use http::{HeaderMap, Method, request::Parts};
use http_body_util::BodyExt;
use serde_json::Value;
use uuid::Uuid;

use super::{entity::Kind, present::Embeds};
use crate::{
    API_PATH,
    actions::{Api, Editing},
    error::{ApiError, Result, malformed, unacceptable},
    model::{Caller, Item},
    rules::{
        access,
        limits::{BODY_BYTES, JSON_CONTAINERS, JSON_VALUES, URIS_PER_REQUEST},
        patch::{self, Operation},
    },
    store::items::{Files, Key},
};

/// What is known before routing.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) api: Arc<Api>,
    pub(super) caller: Caller,
    pub(super) base_url: String,
}

pub(super) struct Call {
    pub(super) api: Arc<Api>,
    pub(super) caller: Caller,
    /// Origin and prefix, as the client sees them.
    pub(super) base_url: String,
    /// The API's root, as the client sees it.
    pub(super) root: String,
    pub(super) method: Method,
    pub(super) headers: HeaderMap,
    /// Below the root.
    pub(super) path: String,
    pub(super) query: Vec<(String, String)>,
    pub(super) embeds: Embeds,
    segments: Vec<(String, String)>,
}

impl FromRequestParts<()> for Call {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, (): &()) -> Result<Self> {
        let unknown = || ApiError::NotFound("resource");
        let Context { api, caller, base_url } = parts.extensions.remove().ok_or_else(unknown)?;
        let segments = RawPathParams::from_request_parts(parts, &()).await.map_err(|_| unknown())?;
        let query: Vec<_> = url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes())
            .into_owned()
            .collect();
        if let Some((name, _)) = query.iter().find(|(_, value)| value.contains('\0')) {
            return Err(malformed(format!("the parameter {} holds a NUL character", quote(name))));
        }
        Ok(Self {
            api,
            caller,
            root: format!("{base_url}{API_PATH}"),
            base_url,
            method: parts.method.clone(),
            headers: std::mem::take(&mut parts.headers),
            path: parts.uri.path().strip_prefix(API_PATH).unwrap_or_default().into(),
            embeds: Embeds::of(&query)?,
            query,
            segments: segments.iter().map(|(name, value)| (name.into(), value.into())).collect(),
        })
    }
}

impl Call {
    /// A path segment by its name in the route. One that cannot be an id names no `noun`.
    pub(super) fn segment<T: FromStr>(&self, name: &str, noun: &'static str) -> Result<T> {
        let found = self.segments.iter().find(|(key, _)| key == name);
        found.and_then(|(_, value)| value.parse().ok()).ok_or(ApiError::NotFound(noun))
    }

    pub(super) fn parameter(&self, name: &str) -> Option<&str> {
        self.query.iter().find(|(key, _)| key == name).map(|(_, value)| &**value)
    }

    pub(super) fn required_parameter(&self, name: &str) -> Result<&str> {
        self.parameter(name).ok_or_else(|| malformed(format!("the parameter {name} is missing")))
    }

    pub(super) fn uuid_parameter(&self, name: &str) -> Result<Option<Uuid>> {
        self.parameter(name).map(|text| parse_uuid(name, text)).transpose()
    }

    pub(super) fn required_uuid(&self, name: &str) -> Result<Uuid> {
        parse_uuid(name, self.required_parameter(name)?)
    }

    /// The person whose submissions a search asks for, if the caller may see them.
    pub(super) fn submitter_parameter(&self) -> Result<Uuid> {
        access::signed_in(&self.caller)?;
        let submitter = self.required_uuid("uuid")?;
        access::read_person(&self.caller, submitter).map(|()| submitter)
    }

    /// The item, if the caller may change it. Asked before a body is read, which no lock may wait for.
    pub(super) async fn changeable(&self, key: Key) -> Result<Item> {
        let item = self.api.item(key, Files::None).await?;
        access::change(&self.caller, &item).map(|()| item)
    }

    /// The item, locked, if the caller may change it.
    pub(super) async fn edit(&self, key: Key, files: Files) -> Result<Editing> {
        // First without the lock, so that a stranger cannot keep others waiting.
        self.changeable(key).await?;
        let editing = self.api.edit(key, files).await?;
        access::change(&self.caller, &editing.item).map(|()| editing)
    }

    pub(super) fn media_type(&self) -> Option<String> {
        media_type(&self.headers)
    }

    /// A body that is not a file. `Content-Encoding` is ignored: two clients claim gzip and send none.
    pub(super) async fn bytes(&self, body: Body) -> Result<Vec<u8>> {
        self.bytes_within(body, BODY_BYTES).await
    }

    pub(super) async fn bytes_within(&self, body: Body, limit: usize) -> Result<Vec<u8>> {
        let (body, patience) =
            (body.map_err(BoxError::from).boxed_unsync(), self.api.platform.settings.body_timeout);
        read_body(body, limit, patience).await.map_err(|error| match error {
            BodyError::Silent => ApiError::Silent,
            BodyError::Cut => malformed("the request's body broke off"),
            BodyError::TooLarge => {
                ApiError::TooLarge(format!("the request's body is larger than the limit of {limit} bytes"))
            }
        })
    }

    pub(super) fn is_json(&self) -> bool {
        self.media_type().is_some_and(|kind| kind == "application/json" || kind.ends_with("+json"))
    }

    pub(super) async fn json(&self, body: Body) -> Result<Value> {
        if !self.is_json() {
            return Err(ApiError::WrongMediaType("application/json"));
        }
        parse_json(&self.bytes(body).await?)
    }

    pub(super) async fn uri_list(&self, body: Body) -> Result<Vec<String>> {
        if self.media_type().as_deref() != Some("text/uri-list") {
            return Err(ApiError::WrongMediaType("text/uri-list"));
        }
        parse_uri_list(&self.bytes(body).await?)
    }

    pub(super) async fn patch(&self, body: Body) -> Result<Vec<Operation>> {
        patch::parse(self.json(body).await?)
    }
}

pub(super) fn parse_json(bytes: &[u8]) -> Result<Value> {
    // Windows tools put a byte-order mark in front.
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    require_modest(text)?;
    serde_json::from_slice(text).map_err(|error| malformed(format!("the body is not valid JSON: {error}")))
}

/// Counts a JSON text's values without building them.
pub(super) fn require_modest(json: &[u8]) -> Result<()> {
    let (mut containers, mut values, mut is_quoted, mut is_escaped) = (0, 0, false, false);
    for byte in json {
        match byte {
            b'"' if !is_escaped => is_quoted = !is_quoted,
            b'{' | b'[' if !is_quoted => containers += 1,
            b',' if !is_quoted => values += 1,
            _ => {}
        }
        is_escaped = *byte == b'\\' && !is_escaped;
    }
    match containers <= JSON_CONTAINERS && values <= JSON_VALUES {
        true => Ok(()),
        false => Err(ApiError::TooLarge(format!(
            "the JSON is beyond the limit of {JSON_CONTAINERS} objects and arrays, or of {JSON_VALUES} values"
        ))),
    }
}

pub(super) fn parse_uuid(name: &str, text: &str) -> Result<Uuid> {
    text.parse().map_err(|_| malformed(format!("{name} must be a UUID, not {}", quote(text))))
}

/// The decoded paths of the URIs. Nothing else of them matters, and none is ever fetched.
pub(super) fn parse_uri_list(bytes: &[u8]) -> Result<Vec<String>> {
    let text = String::from_utf8_lossy(bytes);
    let lines = text.trim_start_matches('\u{feff}').split(['\r', '\n']).map(str::trim);
    let uris: Vec<_> =
        lines.filter(|line| !line.is_empty() && !line.starts_with('#')).take(URIS_PER_REQUEST + 1).collect();
    if uris.len() > URIS_PER_REQUEST {
        return Err(unacceptable(format!("a list may have {URIS_PER_REQUEST} URIs")));
    }
    let path = |uri: &str| {
        percent_encoding::percent_decode_str(uri.split(['?', '#']).next().unwrap_or_default())
            .decode_utf8_lossy()
            .into_owned()
    };
    Ok(uris.into_iter().map(path).collect())
}

/// The id in the path of an entity of this kind.
pub(super) fn id_in<T: FromStr>(path: &str, kind: Kind) -> Option<T> {
    let mut segments = path.trim_end_matches('/').rsplit('/');
    segments.next()?.parse().ok().filter(|_| segments.next() == Some(kind.plural()))
}
