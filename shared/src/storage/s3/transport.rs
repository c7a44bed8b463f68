//! The connections to S3.

use std::{sync::Arc, time::Duration};

use http::{HeaderValue, header};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::{
        legacy::{Client, connect::HttpConnector},
        proxy::matcher::Matcher,
    },
    rt::{TokioExecutor, TokioTimer},
};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio_rustls::rustls::{ClientConfig, crypto::aws_lc_rs};

use super::failure::Failure;
use crate::error_chain;

pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A stalled read holds two such buffers.
const SMALL_BUFFER: usize = 32 << 10;
const USER_AGENT: &str = concat!("accession/", env!("CARGO_PKG_VERSION"));

pub(super) struct Transport {
    usual: reqwest::Client,
    /// `reqwest` lets each connection's buffer grow to 400 KiB, and has no setting for it. This client
    /// knows no proxies, so it is absent if `HTTPS_PROXY` or the like applies.
    small: Option<Client<HttpsConnector<HttpConnector>, reqwest::Body>>,
}

impl Transport {
    pub(super) fn new(bucket_url: &str) -> anyhow::Result<Self> {
        let usual = reqwest::Client::builder()
            .connect_timeout(CONNECT_TIMEOUT)
            .redirect(reqwest::redirect::Policy::none())
            .http1_only()
            .build()?;
        if Matcher::from_env().intercept(&bucket_url.parse()?).is_some() {
            return Ok(Self { usual, small: None });
        }

        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
        let tls = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
            .with_safe_default_protocol_versions()?
            .with_platform_verifier()?
            .with_no_client_auth();
        let connector = HttpsConnectorBuilder::new()
            .with_tls_config(tls)
            .https_or_http()
            .enable_http1()
            .wrap_connector(tcp);
        let small = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .http1_max_buf_size(SMALL_BUFFER)
            .build(connector);
        Ok(Self { usual, small: Some(small) })
    }

    pub(super) async fn send(
        &self,
        mut request: http::Request<reqwest::Body>,
        small_buffers: bool,
    ) -> Result<reqwest::Response, Failure> {
        request.headers_mut().insert(header::USER_AGENT, HeaderValue::from_static(USER_AGENT));
        if let Some(small) = self.small.as_ref().filter(|_| small_buffers) {
            let response =
                small.request(request).await.map_err(|error| failure(error.is_connect(), &error))?;
            return Ok(response.map(reqwest::Body::wrap).into());
        }
        let sent = async { self.usual.execute(request.try_into()?).await };
        sent.await.map_err(|error| failure(error.is_connect(), &error.without_url()))
    }
}

fn failure(is_connect: bool, error: &dyn std::error::Error) -> Failure {
    if is_connect { Failure::Unreachable(error_chain(error)) } else { Failure::NoAnswer(error_chain(error)) }
}
