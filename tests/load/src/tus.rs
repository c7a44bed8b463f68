//! The two tus requests that make an upload.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::http::{Client, Connection, Request, Url};

pub(crate) const RESUMABLE: &str = "Tus-Resumable: 1.0.0\r\n";

pub(crate) struct Upload {
    url: Url,
    offset: u64,
    repr_digest: Option<String>,
}

impl Upload {
    pub(crate) fn create(client: &mut Client, endpoint: &Url, length: u64) -> Result<Self> {
        let headers = &format!("{RESUMABLE}Upload-Length: {length}\r\n");
        let reply = client.call(&Request { method: "POST", url: endpoint, headers, expected: &[201] })?;
        let location = reply.header("location").with_context(|| format!("POST {endpoint}: no Location"))?;
        Ok(Self { url: endpoint.follow(location)?, offset: 0, repr_digest: None })
    }

    /// One PATCH, which must be acknowledged in full.
    pub(crate) fn append(
        &mut self,
        client: &mut Client,
        length: u64,
        body: impl FnOnce(&Connection) -> Result<()>,
    ) -> Result<()> {
        let Self { url, offset, repr_digest } = self;
        let headers = &format!(
            "{RESUMABLE}Content-Type: application/offset+octet-stream\r\nUpload-Offset: {offset}\r\n"
        );
        let reply =
            client.send(&Request { method: "PATCH", url, headers, expected: &[204] }, length, body)?;
        *offset += length;
        let reported = reply.header("upload-offset").unwrap_or("missing");
        ensure!(reported.parse() == Ok(*offset), "PATCH {url}: Upload-Offset is {reported}, not {offset}");
        *repr_digest = reply.header("repr-digest").map(str::to_owned);
        Ok(())
    }

    pub(crate) fn to_json(&self) -> Value {
        json!({"url": self.url.to_string(), "repr_digest": self.repr_digest})
    }
}
