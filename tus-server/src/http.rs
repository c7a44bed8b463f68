//! The tus endpoint: parses a request, finds out who is asking, and shapes the reply.
//! tus 1.0 and the IETF draft differ in this layer only.

mod cors;
mod create;
mod download;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
mod head;
mod headers;
mod partials;
mod patch;
mod payload;
mod protocol;
mod reply;
mod service_routes;

use std::sync::Arc;

use accession_shared::{
    claim::{SERVICE_SEGMENT, TUS_PATH},
    database::Database,
    http::{Arrival, Body, Exposure, Request, Response, Service, empty_response},
    token::{Audience, bearer},
};
use async_trait::async_trait;
use http::{Method, StatusCode, request::Parts};

use crate::{
    hooks::Cause,
    uploads::{Caller, Result, UploadError, Uploads},
};
use cors::Cors;
use protocol::Protocol;

pub(crate) struct TusService {
    uploads: Arc<Uploads>,
    cors: Cors,
}

/// One request, but for its body.
struct Exchange {
    uploads: Arc<Uploads>,
    request: Parts,
    arrival: Arrival,
    protocol: Protocol,
    /// The method before any `X-HTTP-Method-Override`.
    sent_method: Method,
}

/// What a path below the endpoint names.
#[derive(Debug, PartialEq)]
enum Target<'a> {
    Endpoint,
    Upload(&'a str),
    Service(&'a str),
}

impl<'a> Target<'a> {
    fn of(path: &'a str) -> Option<Self> {
        Some(match path.strip_prefix(TUS_PATH)? {
            "" | "/" => Self::Endpoint,
            rest => {
                let rest = rest.strip_prefix('/')?;
                match rest.split_once('/') {
                    Some((SERVICE_SEGMENT, route)) => Self::Service(route),
                    _ => Self::Upload(rest.strip_suffix('/').unwrap_or(rest)),
                }
            }
        })
    }
}

impl TusService {
    pub(crate) fn new(uploads: Arc<Uploads>) -> Self {
        Self { cors: Cors::new(uploads.settings.cors.clone()), uploads }
    }
}

#[async_trait]
impl Service for TusService {
    fn name(&self) -> &'static str {
        "tus"
    }

    fn exposure(&self, path: &str) -> Option<Exposure> {
        match Target::of(path)? {
            Target::Service(_) if self.uploads.platform.tokens.is_some() => Some(Exposure::Internal),
            _ => Some(Exposure::Public),
        }
    }

    async fn handle(self: Arc<Self>, request: Request, arrival: Arrival) -> Response {
        let (mut request, body) = request.into_parts();
        let origin = request.headers.get(http::header::ORIGIN).cloned();
        let sent_method = request.method.clone();
        let is_preflight = sent_method == Method::OPTIONS;
        let protocol = Protocol::of(&request.headers);
        let admitted =
            self.cors.admit(origin.as_ref()).and_then(|()| headers::apply_method_override(&mut request));
        let exchange = Exchange { uploads: self.uploads.clone(), request, arrival, protocol, sent_method };

        let outcome = match admitted {
            Err(error) => Err(error),
            Ok(()) if exchange.request.method.is_safe() => exchange.dispatch(body).await,
            // hyper drops this future when the client goes away, and a write must outlive that.
            Ok(()) => self.uploads.detach(exchange.dispatch(body)).await,
        };
        let mut response = outcome.unwrap_or_else(|error| reply::error(error, protocol));
        protocol.label(&mut response);
        self.cors.label(origin, is_preflight, &mut response);
        response
    }

    fn database(&self) -> &Database {
        &self.uploads.database
    }

    async fn measure(&self) {
        self.uploads.measure_backlog().await;
    }
}

impl Exchange {
    async fn dispatch(self, body: Body) -> Result<Response> {
        let settings = &self.uploads.settings;
        let target = Target::of(self.request.uri.path()).ok_or(UploadError::NotFound)?;
        let method = &self.request.method;
        match (method, target) {
            (_, Target::Service(route)) => self.serve_service_route(route, body).await,
            (&Method::OPTIONS, _) => Ok(reply::capabilities(&self.uploads, self.protocol)),
            (&Method::HEAD, Target::Upload(id)) if !Protocol::is_named(&self.request.headers) => {
                self.describe(id).await
            }
            // HEAD is never refused for load: clients would start again from nothing.
            (&Method::HEAD, Target::Upload(id)) => self.head(id).await,
            (&Method::GET, Target::Upload(id)) if self.may_be_converted_head() => {
                self.head_or_download(id).await?.ok_or_else(|| self.wrong_method_on_upload())
            }
            _ if self.arrival.overloaded => Err(UploadError::Overloaded),
            (&Method::POST, Target::Endpoint) => self.create(body).await,
            (&Method::PATCH, Target::Upload(id)) => self.patch(id, body).await,
            (&Method::GET, Target::Upload(id)) if !settings.disable_download => self.download(id).await,
            (&Method::DELETE, Target::Upload(id)) if !settings.disable_termination => {
                self.terminate(id).await
            }
            (_, Target::Endpoint) => Err(UploadError::WrongMethod("OPTIONS, POST".into())),
            (_, Target::Upload(_)) => Err(self.wrong_method_on_upload()),
        }
    }

    fn wrong_method_on_upload(&self) -> UploadError {
        let settings = &self.uploads.settings;
        let get = if settings.disable_download { "" } else { ", GET" };
        let delete = if settings.disable_termination { "" } else { ", DELETE" };
        UploadError::WrongMethod(format!("OPTIONS, HEAD, PATCH{get}{delete}"))
    }

    async fn terminate(&self, id: &str) -> Result<Response> {
        self.protocol.require_for_query(&self.request.headers)?;
        let upload = self.uploads.find(&self.caller().await?, id).await?;
        let changes = self.uploads.terminate(&upload, &self.cause()).await?;
        Ok(reply::changed(empty_response(StatusCode::NO_CONTENT), changes))
    }

    async fn caller(&self) -> Result<Caller> {
        let Some(key) = &self.uploads.platform.tokens else { return Ok(Caller::Anyone) };
        let text = bearer(&self.request.headers)
            .ok_or(UploadError::Unauthorized("sign in, and send the token in an Authorization header"))?;
        let token = key.verify_even_if_expired(text, Audience::Login);
        self.uploads
            .caller(token.ok_or(UploadError::Unauthorized("the token is not a login token of this service"))?)
            .await
    }

    /// The request as hooks see it.
    fn cause(&self) -> Cause {
        let mut cause = Cause::default();
        if !self.uploads.hooks.is_on() {
            return cause;
        }
        let Parts { method, uri, headers, .. } = &self.request;
        cause.method = method.to_string();
        cause.uri = uri.path_and_query().map(ToString::to_string).unwrap_or_default();
        cause.remote_addr = self.arrival.peer.map(|peer| peer.to_string()).unwrap_or_default();
        for (name, value) in headers {
            let value = String::from_utf8_lossy(value.as_bytes()).into_owned();
            cause.header.entry(headers::title_case(name.as_str())).or_default().push(value);
        }
        if let Some(authority) = uri.authority() {
            cause.header.entry("Host".into()).or_insert_with(|| vec![authority.to_string()]);
        }
        cause
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_name_the_endpoint_an_upload_or_a_service_route() {
        assert_eq!(Target::of("/files"), Some(Target::Endpoint));
        assert_eq!(Target::of("/files/"), Some(Target::Endpoint));
        assert_eq!(Target::of("/files/a/b/"), Some(Target::Upload("a/b")));
        assert_eq!(Target::of("/files/_service/claims"), Some(Target::Service("claims")));
        assert_eq!(Target::of("/filesystem"), None);
    }
}
