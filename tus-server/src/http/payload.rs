//! A request's body, with its checksum from a header or a trailer.

use std::sync::{Arc, OnceLock};

use accession_shared::http::Body;
use futures_util::{StreamExt, TryStreamExt, future::ready};
use http::{HeaderMap, header};
use http_body::Body as _;
use http_body_util::BodyStream;

use super::headers;
use crate::uploads::{Payload, Result};

/// Nothing is read yet, so `100 Continue` goes out only once the request has passed its checks.
pub(super) fn payload(headers: &HeaderMap, body: Body) -> Result<Payload> {
    let announced = headers.get_all(header::TRAILER).iter().filter_map(|line| line.to_str().ok());
    let announces_trailer = announced
        .flat_map(|line| line.split(','))
        .any(|name| name.trim().eq_ignore_ascii_case("Upload-Checksum"));
    let size = body.size_hint().exact();

    let trailer = Arc::new(OnceLock::new());
    let found_trailer = trailer.clone();
    let bytes = BodyStream::new(body).map_err(drop).try_filter_map(move |frame| {
        if let Some(checksum) =
            frame.trailers_ref().and_then(|trailers| headers::checksum(trailers).transpose())
        {
            let _ = found_trailer.set(checksum);
        }
        ready(Ok(frame.into_data().ok()))
    });
    Ok(Payload {
        bytes: bytes.boxed(),
        size,
        checksum: headers::checksum(headers)?,
        announces_trailer,
        trailer,
    })
}
