//! Sends a request to its service, answers the probes, and logs the outcome.

use std::{net::SocketAddr, sync::Arc, time::Instant};

use futures_util::future::join_all;
use http::{HeaderName, HeaderValue, StatusCode, Uri};

use super::{
    Arrival, Exposure, Request, Response, Service, accept::MAX_HEADER_SIZE, origin, socket::UnderWay,
    text_response,
};
use crate::Platform;

pub(super) struct Router {
    platform: Arc<Platform>,
    services: Vec<Arc<dyn Service>>,
    exposures: Vec<Exposure>,
    address: SocketAddr,
    pub(super) under_way: UnderWay,
}

impl Router {
    pub(super) fn new(
        platform: Arc<Platform>,
        services: Vec<Arc<dyn Service>>,
        exposures: Vec<Exposure>,
        address: SocketAddr,
    ) -> Self {
        Self { platform, services, exposures, address, under_way: UnderWay::default() }
    }

    /// The id ties together the log lines of one request.
    #[tracing::instrument(name = "request", skip_all, fields(id = %format_args!("{:08x}", rand::random::<u32>())))]
    pub(super) async fn answer(&self, mut request: Request, peer: SocketAddr, overloaded: bool) -> Response {
        let base_url = origin::base_url(&self.platform.settings, &request, self.address);
        self.strip_prefix(&mut request);
        // The query is never logged: it may hold a token.
        let (method, path) = (request.method().clone(), request.uri().path().to_owned());
        match &*path {
            "/healthz" => return text_response(StatusCode::OK, "ok".into()),
            "/readyz" => return self.readiness().await,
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

        let (started, _counted) = (Instant::now(), self.under_way.clone());
        let exposed = |service: &&Arc<dyn Service>| {
            service.exposure(&path).is_some_and(|kind| self.exposures.contains(&kind))
        };
        let response = match self.services.iter().find(exposed) {
            Some(service) => {
                service.clone().handle(request, Arrival { base_url, peer: Some(peer), overloaded }).await
            }
            None => {
                text_response(StatusCode::NOT_FOUND, "ERR_NOT_FOUND: nothing is served at this path".into())
            }
        };
        let (status, ms) = (response.status().as_u16(), started.elapsed().as_millis() as u64);
        tracing::info!(%method, path, status, ms, "answered");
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
            causes.push("the database is unreachable");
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
