//! A bitstream's bytes.

use accession_shared::{
    http::{Download, DownloadError, DownloadSource},
    settings::MIB,
    token::bearer,
};
use axum::body::Body;

use super::Reply;
use crate::{
    error::ApiError,
    http::call::Call,
    model::{Content, Format, day_of, now},
    rules::access,
    store::items,
};

const LARGEST_INLINE: u64 = 8 * MIB;

pub(in crate::http) async fn download(call: Call) -> Reply {
    let id = call.segment("id", "bitstream")?;
    let item = items::load_for_download(&mut call.api.database.reader().await?, id).await?;
    let item = item.ok_or(ApiError::NotFound("bitstream"))?;
    let (bundle, file) = item.files().next().ok_or(ApiError::NotFound("bitstream"))?;
    // dspace-rest-client sends its download token where a login token belongs.
    let caller = match call.parameter("authentication-token").or_else(|| bearer(&call.headers)) {
        Some(token) if call.caller.person.is_none() => &call.api.downloader(token, id).await?,
        _ => &call.caller,
    };
    access::download(caller, &item, bundle, file, day_of(now()))?;

    let format = Format::or_unknown(file.format);
    let download = Download {
        source: match &file.content {
            Content::Object(key) => DownloadSource::Object(&call.api.platform.storage, key),
            Content::Text(text) => DownloadSource::Text(text),
        },
        size: file.size,
        digests: &file.digests,
        modified_at: file.created_at,
        media_type: format.media_type,
        filename: &file.metadata.title().map_or_else(|| id.to_string(), Into::into),
        inline: format.is_safe_to_show() && file.size <= LARGEST_INLINE,
    };
    match download.respond(&call.method, &call.headers).await {
        Ok(response) => Ok(response.map(Body::new)),
        Err(error @ DownloadError::Precondition(_)) => Err(ApiError::Precondition(error.to_string())),
        Err(DownloadError::Unsatisfiable { size }) => Err(ApiError::Unsatisfiable { size }),
        Err(DownloadError::Storage(error)) => Err(error.into()),
    }
}
