//! Sends a request to its service, answers the probes, and logs the outcome.

use std::{net::SocketAddr, sync::Arc, time::Instant};

use futures_util::future::join_all;
use http::{HeaderName, HeaderValue, StatusCode, Uri, header};
use tracing::Instrument;

use super::{
    Arrival, Exposure, Request, RequestId, Response, Routine, Service, SetHeader,
    metrics::{self, HTTP},
    origin, text_response,
};
use crate::{Platform, metrics::Counted};

/// Also the most that a connection reads at once.
pub(super) const MAX_HEADER_SIZE: usize = 128 << 10;

pub(super) fn is_probe(path: &str) -> bool {
    matches!(path, "/healthz" | "/readyz" | "/metrics")
}

/// One listener's way to the services.
pub(super) struct Router {
    pub(super) platform: Arc<Platform>,
    pub(super) services: Vec<Arc<dyn Service>>,
    pub(super) exposures: Vec<Exposure>,
    pub(super) scheme: &'static str,
    pub(super) address: SocketAddr,
}

impl Router {
    pub(super) async fn answer(&self, request: Request, peer: SocketAddr, overloaded: bool) -> Response {
        let id = RequestId::of(request.headers());
        // At this level, the id stays on warnings under any filter.
        let span = tracing::error_span!("request", %id);
        let routed = self.route(request, peer, overloaded).instrument(span);
        let mut response = RequestId::scope(Some(id.clone()), routed).await;
        response.set(RequestId::HEADER, id);
        // A caching proxy may keep any reply that does not forbid it, and show it to anyone.
        response.headers_mut().entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        response
    }

    async fn route(&self, mut request: Request, peer: SocketAddr, overloaded: bool) -> Response {
        let base_url = origin::base_url(&self.platform.settings, &request, self.scheme, self.address);
        self.strip_prefix(&mut request);
        // The query is never logged: it may hold a token.
        let (method, path) = (request.method().clone(), request.uri().path().to_owned());
        match &*path {
            "/healthz" => return text_response(StatusCode::OK, "ok".into()),
            "/readyz" => return self.readiness().await,
            "/metrics" if self.exposures.contains(&Exposure::Internal) => {
                return metrics::respond(&self.platform, &self.services).await;
            }
            _ => {}
        }

        // hyper's own limit is checked only between reads, so it lets some larger heads through.
        let size =
            |(name, value): (&HeaderName, &HeaderValue)| name.as_str().len() + value.len() + ": \r\n".len();
        if request.headers().iter().map(size).sum::<usize>() > MAX_HEADER_SIZE {
            let message = format!(
                "ERR_HEADERS_TOO_LARGE: the headers are larger than the limit of {MAX_HEADER_SIZE} bytes"
            );
            return text_response(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, message);
        }

        let (started, _counted) = (Instant::now(), Counted::new(&HTTP.under_way));
        let service = self
            .services
            .iter()
            .find(|service| service.exposure(&path).is_some_and(|kind| self.exposures.contains(&kind)));
        let response = match service {
            Some(service) => {
                service.clone().handle(request, Arrival { base_url, peer: Some(peer), overloaded }).await
            }
            None => {
                text_response(StatusCode::NOT_FOUND, "ERR_NOT_FOUND: nothing is served at this path".into())
            }
        };
        let (status, taken) = (response.status(), started.elapsed());
        if status.is_success() && response.extensions().get::<Routine>().is_some() {
            tracing::debug!(%method, path, status = status.as_u16(), "answered");
            return response;
        }
        metrics::note(service.map_or("none", |service| service.name()), &method, status, taken);
        tracing::info!(%method, path, status = status.as_u16(), ms = taken.as_millis() as u64, "answered");
        response
    }

    /// A proxy may pass on the path prefix of `--public-url`, or remove it.
    fn strip_prefix(&self, request: &mut Request) {
        let Some(public_url) = &self.platform.settings.public_url else { return };
        let prefix = public_url.path().trim_end_matches('/');
        let target = request.uri().path_and_query().map_or("", |target| target.as_str());
        let Some(rest) = target.strip_prefix(prefix).filter(|rest| rest.starts_with('/')) else { return };
        let Ok(stripped) = rest.parse::<Uri>() else { return };
        // With a prefix such as /files, the proxy may have removed it already.
        let is_routed = |path: &str| self.services.iter().any(|service| service.exposure(path).is_some());
        if is_routed(stripped.path()) || !is_routed(request.uri().path()) {
            *request.uri_mut() = stripped;
        }
    }

    /// The reply names what failed. The details, with their addresses, go to the log.
    async fn readiness(&self) -> Response {
        let databases = join_all(self.services.iter().map(|service| service.database().check()));
        let (storage, databases) = tokio::join!(self.platform.storage.check(), databases);
        let mut causes = Vec::new();
        if let Err(error) = storage {
            tracing::warn!(%error, "not ready");
            causes.push("storage is unreachable");
        }
        if let Some(error) = databases.into_iter().find_map(Result::err) {
            tracing::warn!(%error, "not ready");
            causes.push("the database is unreachable or read-only");
        }
        if self.platform.shutdown.is_cancelled() {
            causes.push("shutting down");
        }
        match causes.is_empty() {
            true => text_response(StatusCode::OK, "ready".into()),
            false => {
                text_response(StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {}", causes.join("; ")))
            }
        }
    }
}
