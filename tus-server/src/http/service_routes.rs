//! The routes that only the API calls, with a service token that names the person it acts for.

use accession_shared::{
    claim::{ATTACHMENTS_ROUTE, CLAIM_ROUTE, LEFTOVERS_ROUTE, STORAGE_HEADER, VOID_TOKENS_ROUTE, VoidTokens},
    http::{Body, BodyError, Response, Routine, SetHeader, body, empty_response, read_body},
    token::{Audience, bearer},
};
use http::{Method, StatusCode, header};
use serde::de::DeserializeOwned;

use super::Exchange;
use crate::uploads::{Result, UploadError};

const LARGEST_BODY: usize = 16 << 10;

impl Exchange {
    pub(super) async fn serve_service_route(&self, route: &str, request: Body) -> Result<Response> {
        let key = self.uploads.platform.tokens.as_ref().ok_or(UploadError::NotFound)?;
        let token = bearer(&self.request.headers).and_then(|text| key.verify(text, Audience::Service));
        let person = token.ok_or(UploadError::Unauthorized("this route needs a service token"))?.person;
        let reply = match (&self.request.method, route) {
            (&Method::POST, CLAIM_ROUTE) => {
                self.require_same_storage()?;
                serde_json::json!(self.uploads.claim(person, self.json(request).await?).await?)
            }
            (&Method::POST, VOID_TOKENS_ROUTE) => {
                let VoidTokens { generation } = self.json(request).await?;
                serde_json::json!(self.uploads.void_tokens(person, generation).await?)
            }
            (&Method::POST, ATTACHMENTS_ROUTE) => {
                serde_json::json!(self.uploads.note_attachments(self.json(request).await?).await?)
            }
            (&Method::POST, LEFTOVERS_ROUTE) => {
                self.require_same_storage()?;
                serde_json::json!(self.uploads.hand_over_leftovers(self.json(request).await?).await?)
            }
            _ => return Err(UploadError::NotFound),
        };
        let mut response = empty_response(StatusCode::OK).map(|_| body(reply.to_string()));
        response.set(header::CONTENT_TYPE, "application/json");
        if route == LEFTOVERS_ROUTE {
            response.extensions_mut().insert(Routine);
        }
        Ok(response)
    }

    /// An API of format 1 names none. It looks for each claimed object in its storage instead.
    fn require_same_storage(&self) -> Result<()> {
        match self.request.headers.get(STORAGE_HEADER).zip(self.uploads.platform.storage.id()) {
            Some((theirs, ours)) if *theirs != ours.to_string() => Err(UploadError::OtherStorage),
            _ => Ok(()),
        }
    }

    async fn json<T: DeserializeOwned>(&self, request: Body) -> Result<T> {
        let patience = self.uploads.platform.settings.body_timeout;
        let bytes = read_body(request, LARGEST_BODY, patience).await.map_err(|error| match error {
            BodyError::Silent => UploadError::Silent,
            BodyError::Cut => UploadError::Cut,
            BodyError::TooLarge => UploadError::TooLarge(LARGEST_BODY as u64),
        })?;
        serde_json::from_slice(&bytes)
            .map_err(|error| UploadError::bad_header("The body", format!("is unreadable: {error}")))
    }
}
