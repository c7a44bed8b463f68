//! Requests to the operator's hook receiver.

use accession_shared::{error_chain, http::media_type};
use http::header;
use serde_json::Value;
use url::Url;

use super::HookReply;
use crate::settings::HookSettings;

const LARGEST_REPLY: usize = 256 << 10;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum HookError {
    #[error("the hook receiver cannot be reached: {0}")]
    Unreachable(String),
    #[error("the hook receiver answered {0}")]
    Status(http::StatusCode),
    #[error("the hook receiver's reply {0}")]
    Reply(String),
}

impl From<reqwest::Error> for HookError {
    fn from(error: reqwest::Error) -> Self {
        // The URL may hold a password.
        Self::Unreachable(error_chain(&error.without_url()))
    }
}

pub(super) struct Receiver {
    http: reqwest::Client,
    url: Url,
    pub(super) settings: HookSettings,
}

impl Receiver {
    pub(super) fn new(url: Url, settings: HookSettings) -> anyhow::Result<Self> {
        let http = reqwest::Client::builder().timeout(settings.hooks_http_timeout).build()?;
        Ok(Self { http, url, settings })
    }

    /// Sends an event whose reply matters.
    pub(super) async fn ask(&self, body: &str, retries: u32) -> Result<HookReply, HookError> {
        let attempts = async {
            for _ in 0..retries {
                match self.send(body).await {
                    Err(HookError::Unreachable(_)) => {}
                    Err(HookError::Status(status)) if status.is_server_error() => {}
                    sent => return read_reply(sent?).await,
                }
                tokio::time::sleep(self.settings.hooks_http_backoff).await;
            }
            read_reply(self.send(body).await?).await
        };
        let limit = self.settings.hooks_http_timeout;
        let late = |_| HookError::Unreachable(format!("no answer within {limit:?}"));
        tokio::time::timeout(limit, attempts).await.map_err(late)?
    }

    /// Succeeds on any 2xx.
    pub(super) async fn send(&self, body: &str) -> Result<reqwest::Response, HookError> {
        let mut request = self.http.post(self.url.clone()).header(header::CONTENT_TYPE, "application/json");
        if !self.settings.hooks_http_forward_headers.is_empty() {
            let event: Value = serde_json::from_str(body).unwrap_or_default();
            for (name, values) in event["Event"]["HTTPRequest"]["Header"].as_object().into_iter().flatten() {
                if self
                    .settings
                    .hooks_http_forward_headers
                    .iter()
                    .any(|wanted| name.eq_ignore_ascii_case(wanted.as_str()))
                {
                    let values = values.as_array().into_iter().flatten().filter_map(Value::as_str);
                    request = values.fold(request, |request, value| request.header(name, value));
                }
            }
        }
        let response = request.body(body.to_owned()).send().await?;
        match response.status() {
            status if status.is_success() => Ok(response),
            status => Err(HookError::Status(status)),
        }
    }
}

async fn read_reply(mut response: reqwest::Response) -> Result<HookReply, HookError> {
    if media_type(response.headers()).as_deref() != Some("application/json") {
        return Err(HookError::Reply("is not labelled application/json".into()));
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        body.extend(chunk);
        if body.len() > LARGEST_REPLY {
            return Err(HookError::Reply(format!("is longer than {LARGEST_REPLY} bytes")));
        }
    }
    HookReply::parse(&body).map_err(HookError::Reply)
}
