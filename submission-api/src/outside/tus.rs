//! The link to our tus server.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use accession_shared::{
    claim::{
        ATTACHMENTS_ROUTE, Attachments, CLAIM_ROUTE, ClaimReply, ClaimRequest, LEFTOVERS_ROUTE,
        LeftoversReply, LeftoversRequest, SERVICE_SEGMENT, STORAGE_HEADER, TUS_PATH, VOID_TOKENS_ROUTE,
        VoidTokens,
    },
    error_chain,
    http::{Arrival, BoxError, RequestId, Service, body},
    storage::Storage,
    token::{Audience, Token, TokenKey},
};
use bytes::Bytes;
use http::{StatusCode, header};
use http_body_util::BodyExt;
use serde::{Serialize, de::DeserializeOwned};
use url::{Host, Url};
use uuid::Uuid;

use crate::{
    error::{ApiError, Result},
    settings::ApiSettings,
};

/// Short, but long enough for the two services' clocks to differ a little.
const TOKEN_LIFETIME: Duration = Duration::from_secs(120);
const CALL_TIMEOUT: Duration = Duration::from_secs(30);

/// A tus server in the same process.
pub struct LocalTus {
    pub service: Arc<dyn Service>,
    pub address: SocketAddr,
}

pub(crate) struct TusLink {
    /// `--tus-url`, without a final slash. Without it, the tus server shares our origin.
    public: Option<String>,
    route: Route,
    tokens: TokenKey,
    storage: Storage,
}

enum Route {
    Local(LocalTus),
    Remote { http: reqwest::Client, endpoint: String },
}

/// A bare origin stands for the endpoint at its usual path.
fn endpoint(url: &Url) -> String {
    let path = if url.path() == "/" { TUS_PATH } else { "" };
    format!("{}{path}", url.as_str().trim_end_matches('/'))
}

impl TusLink {
    pub(crate) fn new(
        settings: &ApiSettings,
        local: Option<LocalTus>,
        tokens: TokenKey,
        storage: Storage,
    ) -> anyhow::Result<Self> {
        let route = match (&settings.tus_internal_url, local, &settings.tus_url) {
            (_, None, None) => anyhow::bail!(
                "--tus-url must be set to the tus endpoint, such as http://127.0.0.1:1080/files"
            ),
            (None, Some(local), _) => Route::Local(local),
            (Some(url), ..) | (None, None, Some(url)) => {
                let http = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
                Route::Remote {
                    http: http.connect_timeout(Duration::from_secs(5)).build()?,
                    endpoint: endpoint(url),
                }
            }
        };
        Ok(Self { public: settings.tus_url.as_ref().map(endpoint), route, tokens, storage })
    }

    /// The endpoint as the client at `base_url` sees it.
    pub(crate) fn public_url(&self, base_url: &str) -> String {
        self.public.clone().unwrap_or_else(|| format!("{base_url}{TUS_PATH}"))
    }

    /// The upload's id, if the URL lies under our endpoint.
    pub(crate) fn upload_id<'a>(&self, url: &'a Url, base_url: &str) -> Option<&'a str> {
        let below =
            |path: &str| url.path().strip_prefix(path)?.strip_prefix('/').map(|id| id.trim_end_matches('/'));
        let public = Url::parse(&self.public_url(base_url)).ok()?;
        let is_same_loopback = is_loopback(url) && is_loopback(&public) && url.port() == public.port();
        if url.origin() == public.origin() || is_same_loopback {
            return below(public.path());
        }
        // Someone on this machine may upload past the proxy.
        match &self.route {
            Route::Local(local) if is_loopback(url) && url.port() == Some(local.address.port()) => {
                below(TUS_PATH)
            }
            _ => None,
        }
    }

    pub(crate) async fn claim(&self, person: Uuid, request: &ClaimRequest) -> Result<ClaimReply> {
        self.call(CLAIM_ROUTE, person, request).await
    }

    pub(crate) async fn void_tokens(&self, person: Uuid, generation: i64) -> Result<()> {
        self.call(VOID_TOKENS_ROUTE, person, &VoidTokens { generation }).await
    }

    pub(crate) async fn report(&self, attachments: &Attachments) -> Result<()> {
        self.call(ATTACHMENTS_ROUTE, Uuid::nil(), attachments).await
    }

    /// Keys of objects that no upload needs. `taken` are those of the last call, now on our record.
    ///
    /// `None` while the tus server is away, or of format 1, which has no such route. As this is asked
    /// every second, that is left to the tus server's own probes and metrics to report.
    pub(crate) async fn leftovers(&self, taken: Vec<String>) -> Result<Option<Vec<String>>> {
        match self.exchange(LEFTOVERS_ROUTE, Uuid::nil(), &LeftoversRequest { taken }).await {
            Ok((status, reply)) if status != StatusCode::NOT_FOUND && !status.is_server_error() => {
                Self::read_reply(status, &reply).map(|LeftoversReply { keys }| Some(keys))
            }
            _ => Ok(None),
        }
    }

    async fn call<T: DeserializeOwned>(
        &self,
        route: &str,
        person: Uuid,
        request: &impl Serialize,
    ) -> Result<T> {
        let (status, reply) = self.exchange(route, person, request).await.map_err(|error| {
            tracing::warn!(error = error_chain(&*error), "cannot reach the tus server");
            ApiError::Unavailable("the tus server cannot be reached".into())
        })?;
        Self::read_reply(status, &reply)
    }

    async fn exchange(
        &self,
        route: &str,
        person: Uuid,
        request: &impl Serialize,
    ) -> std::result::Result<(StatusCode, Bytes), BoxError> {
        let token = self.tokens.sign(&Token::new(Audience::Service, person, TOKEN_LIFETIME));
        let json = serde_json::to_string(request)?;
        tokio::time::timeout(CALL_TIMEOUT, self.send(route, token, json)).await?
    }

    fn read_reply<T: DeserializeOwned>(status: StatusCode, reply: &[u8]) -> Result<T> {
        match (status, serde_json::from_slice(reply)) {
            (StatusCode::OK, Ok(reply)) => Ok(reply),
            (StatusCode::CONFLICT, _) => Err(ApiError::Upstream(
                "the tus server has another storage than the API; both services must use the same storage".into(),
            )),
            (status, _) if status.is_server_error() => Err(ApiError::Unavailable("the tus server is unavailable".into())),
            (StatusCode::UNAUTHORIZED, _) => Err(ApiError::Upstream(
                "the tus server refused our token: both services need the same ACCESSION_SECRET, and the right time".into(),
            )),
            (status, _) => Err(ApiError::Upstream(format!(
                "the tus server answered {status} on its service route: check --tus-internal-url, and its ACCESSION_SECRET"
            ))),
        }
    }

    async fn send(
        &self,
        route: &str,
        token: String,
        json: String,
    ) -> std::result::Result<(StatusCode, Bytes), BoxError> {
        let storage = self.storage.id().unwrap_or_default().to_string();
        match &self.route {
            Route::Local(local) => {
                let request = http::Request::post(format!("{TUS_PATH}/{SERVICE_SEGMENT}/{route}"));
                let request = request
                    .header(header::AUTHORIZATION, token)
                    .header(STORAGE_HEADER, storage)
                    .body(body(json))?;
                let response = local.service.clone().handle(request, Arrival::default()).await;
                Ok((response.status(), response.into_body().collect().await?.to_bytes()))
            }
            Route::Remote { http, endpoint } => {
                let mut request = http
                    .post(format!("{endpoint}/{SERVICE_SEGMENT}/{route}"))
                    .bearer_auth(token)
                    .header(STORAGE_HEADER, storage);
                if let Some(id) = RequestId::current() {
                    request = request.header(RequestId::HEADER, id.to_string());
                }
                let response =
                    request.header(header::CONTENT_TYPE, "application/json").body(json).send().await?;
                Ok((response.status(), response.bytes().await?))
            }
        }
    }
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => IpAddr::from(address).is_loopback(),
        Some(Host::Ipv6(address)) => IpAddr::from(address).is_loopback(),
        None => false,
    }
}
