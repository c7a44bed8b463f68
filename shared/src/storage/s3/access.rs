//! The endpoint, region and credentials of an S3 service.

use std::time::Duration;

use anyhow::{Context, ensure};
use object_store::{
    BackoffConfig, ClientOptions, RetryConfig,
    aws::{AmazonS3Builder, AmazonS3ConfigKey as Key},
};

use super::{client::Client, transport::CONNECT_TIMEOUT};
use crate::secret::Secret;

/// For asking the service that issues credentials.
const RETRY: RetryConfig = RetryConfig {
    backoff: BackoffConfig {
        init_backoff: Duration::from_millis(200),
        max_backoff: Duration::from_millis(1500),
        base: 3.0,
    },
    max_retries: 6,
    retry_timeout: Duration::from_secs(120),
};

/// Only these are read: `object_store` knows more, which our calls would not follow.
/// Of two for the same key, the later wins.
const VARIABLES: [(&str, Key); 13] = [
    ("AWS_DEFAULT_REGION", Key::Region),
    ("AWS_REGION", Key::Region),
    ("AWS_ENDPOINT", Key::Endpoint),
    ("AWS_ENDPOINT_URL", Key::Endpoint),
    ("AWS_ENDPOINT_URL_S3", Key::Endpoint),
    ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", Key::VirtualHostedStyleRequest),
    ("AWS_WEB_IDENTITY_TOKEN_FILE", Key::WebIdentityTokenFile),
    ("AWS_ROLE_ARN", Key::RoleArn),
    ("AWS_ROLE_SESSION_NAME", Key::RoleSessionName),
    ("AWS_ENDPOINT_URL_STS", Key::StsEndpoint),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", Key::ContainerCredentialsRelativeUri),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", Key::ContainerCredentialsFullUri),
    ("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", Key::ContainerAuthorizationTokenFile),
];
const SECRET_VARIABLES: [(&str, Key); 3] = [
    ("AWS_ACCESS_KEY_ID", Key::AccessKeyId),
    ("AWS_SECRET_ACCESS_KEY", Key::SecretAccessKey),
    ("AWS_SESSION_TOKEN", Key::Token),
];

pub struct S3Access(AmazonS3Builder);

impl S3Access {
    pub fn with_keys(endpoint: &str, access_key_id: &str, secret_access_key: &str) -> Self {
        let builder = AmazonS3Builder::new().with_endpoint(endpoint);
        Self(builder.with_access_key_id(access_key_id).with_secret_access_key(secret_access_key))
    }

    /// Without credentials the library would quietly ask the instance metadata service, whatever the
    /// endpoint. Here that takes `instance_credentials`.
    pub fn from_env(instance_credentials: bool) -> anyhow::Result<Self> {
        let mut builder = AmazonS3Builder::new();
        for (name, key) in VARIABLES {
            if let Some(value) = std::env::var(name).ok().filter(|value| !value.is_empty()) {
                builder = builder.with_config(key, value);
            }
        }
        for (name, key) in SECRET_VARIABLES {
            if let Some(secret) = Secret::from_env(name)? {
                let value = secret.expose().trim();
                ensure!(!value.contains(char::is_control), "{name} holds a control character");
                builder = builder.with_config(key, value);
            }
        }
        let has = |key| builder.get_config_value(&key).is_some();
        let has_credentials = (has(Key::AccessKeyId) && has(Key::SecretAccessKey))
            || (has(Key::WebIdentityTokenFile) && has(Key::RoleArn))
            || has(Key::ContainerCredentialsRelativeUri)
            || (has(Key::ContainerCredentialsFullUri) && has(Key::ContainerAuthorizationTokenFile));
        ensure!(
            has_credentials || instance_credentials,
            "--storage: no S3 credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
             use pod or web identity, or pass --s3-instance-credentials"
        );
        Ok(Self(builder))
    }

    pub(super) fn connect(self, bucket: &str) -> anyhow::Result<Client> {
        let setting = |key| self.0.get_config_value(&key);
        let region = setting(Key::Region).unwrap_or_else(|| "us-east-1".into());
        ensure!(region.bytes().all(|c| c.is_ascii_graphic()), "AWS_REGION is not a region's name");
        let virtual_hosted = setting(Key::VirtualHostedStyleRequest)
            .is_some_and(|value| ["1", "true", "on", "yes", "y"].contains(&&*value.to_lowercase()));
        let bucket_url = match (setting(Key::Endpoint), virtual_hosted) {
            (Some(endpoint), true) => endpoint.trim_end_matches('/').into(),
            (Some(endpoint), false) => format!("{}/{bucket}", endpoint.trim_end_matches('/')),
            (None, true) => format!("https://{bucket}.s3.{region}.amazonaws.com"),
            (None, false) => format!("https://s3.{region}.amazonaws.com/{bucket}"),
        };
        let is_web_url =
            url::Url::parse(&bucket_url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
        ensure!(is_web_url, "AWS_ENDPOINT_URL: expected an absolute http:// or https:// URL");
        bucket_url.parse::<http::Uri>().context("AWS_ENDPOINT_URL")?;

        let options = ClientOptions::new()
            .with_allow_http(bucket_url.starts_with("http://"))
            .with_connect_timeout(CONNECT_TIMEOUT);
        let store = self.0.with_bucket_name(bucket).with_retry(RETRY).with_client_options(options).build()?;
        Client::new(bucket_url, region, store.credentials().clone())
    }
}
