//! Shaping replies.

use std::time::{Duration, SystemTime};

use accession_shared::{
    error_chain,
    http::{Response, SetHeader, body, empty_response, text_response},
};
use http::{StatusCode, header};
use serde_json::json;

use super::{
    Exchange,
    headers::CHECKSUM_ALGORITHMS,
    protocol::{Protocol, TUS_VERSION},
};
use crate::{
    hooks::ReplyChanges,
    records::{Kind, State, Upload},
    uploads::{UploadError, Uploads},
};

const EXTENSIONS: &str = "creation,creation-with-upload,creation-defer-length,expiration,checksum,\
    checksum-trailer,termination,concatenation,concatenation-unfinished";
const PROBLEM_TYPES: &str = "https://iana.org/assignments/http-problem-types";

pub(super) fn capabilities(uploads: &Uploads, protocol: Protocol) -> Response {
    let max_size = uploads.platform.settings.max_size;
    let mut response = empty_response(StatusCode::OK);
    response.set("tus-version", TUS_VERSION);
    response.set("tus-max-size", max_size);
    response.set("tus-checksum-algorithm", CHECKSUM_ALGORITHMS.map(|(name, _)| name).join(","));
    match uploads.settings.disable_termination {
        true => response.set("tus-extension", EXTENSIONS.replace("termination,", "")),
        false => response.set("tus-extension", EXTENSIONS),
    }
    if protocol.is_draft() {
        response.set("upload-limit", format_args!("max-size={max_size}"));
    }
    response
}

/// A reply that says how far an upload has come.
pub(super) fn progress(status: StatusCode, upload: &Upload, exchange: &Exchange) -> Response {
    let mut response = expiring(empty_response(status), upload.expires_at);
    response.set(header::CACHE_CONTROL, "no-store");
    let is_finished = upload.state == State::Finished;
    if is_finished || upload.kind != Kind::Final {
        response.set("upload-offset", upload.offset);
    }
    if let Some(object) = &upload.object {
        response.set("repr-digest", object.digests.repr_digest());
    }
    if exchange.protocol.is_draft() {
        response.set("upload-complete", if is_finished && !upload.awaits_completion { "?1" } else { "?0" });
    }
    if exchange.protocol == Protocol::Draft(6) {
        let seconds_left =
            upload.expires_at.map(|at| format!(", expires={}", (at - upload.read_at).max(0) / 1000));
        let max_size = exchange.uploads.platform.settings.max_size;
        response.set("upload-limit", format_args!("max-size={max_size}{}", seconds_left.unwrap_or_default()));
    }
    response
}

pub(super) fn expiring(mut response: Response, expires_at: Option<i64>) -> Response {
    if let Some(unix_millis) = expires_at {
        let time = SystemTime::UNIX_EPOCH + Duration::from_millis(unix_millis.max(0) as u64);
        response.set("upload-expires", httpdate::fmt_http_date(time));
    }
    response
}

pub(super) fn changed(mut response: Response, changes: ReplyChanges) -> Response {
    response.headers_mut().extend(changes.headers);
    if let Some(status) = changes.status {
        *response.status_mut() = status;
    }
    if let Some(text) = changes.body.filter(|_| response.status() != StatusCode::NO_CONTENT) {
        *response.body_mut() = body(text);
    }
    response
}

/// The status, and a stable code: tusd's, where it has one.
fn classify(error: &UploadError, protocol: Protocol) -> (u16, &'static str) {
    use UploadError::*;
    match error {
        BadHeader { header, .. } => match *header {
            "Upload-Length" | "Upload-Defer-Length" => (400, "ERR_INVALID_UPLOAD_LENGTH"),
            "Upload-Offset" => (400, "ERR_INVALID_OFFSET"),
            "Upload-Concat" => (400, "ERR_INVALID_CONCAT"),
            "Upload-Metadata" => (400, "ERR_INVALID_METADATA"),
            _ => (400, "ERR_INVALID_HEADER"),
        },
        LengthChanged { .. } => (400, "ERR_INVALID_UPLOAD_LENGTH"),
        AlreadyComplete => (400, "ERR_UPLOAD_COMPLETED"),
        Cut => (400, "ERR_UNEXPECTED_EOF"),
        Rejected { .. } => (400, "ERR_UPLOAD_REJECTED"),
        Unauthorized(_) => (401, "ERR_UNAUTHORIZED"),
        ForeignOrigin => (403, "ERR_ORIGIN_NOT_ALLOWED"),
        FinalIsReadOnly => (403, "ERR_MODIFY_FINAL"),
        Attached => (403, "ERR_UPLOAD_ATTACHED"),
        NotFound => (404, "ERR_UPLOAD_NOT_FOUND"),
        WrongMethod(_) => (405, "ERR_METHOD_NOT_ALLOWED"),
        WrongOffset { .. } => (409, "ERR_MISMATCHED_OFFSET"),
        Unfinished { .. } => (409, "ERR_UPLOAD_NOT_FINISHED"),
        IdTaken => (409, "ERR_UPLOAD_EXISTS"),
        OtherStorage => (409, "ERR_OTHER_STORAGE"),
        Gone(_) => (410, "ERR_UPLOAD_GONE"),
        UnsupportedVersion => (412, "ERR_UNSUPPORTED_VERSION"),
        BeyondLength(_) => (413, "ERR_UPLOAD_SIZE_EXCEEDED"),
        TooLarge(_) => (413, "ERR_MAX_SIZE_EXCEEDED"),
        OverQuota(_) => (413, "ERR_QUOTA_EXCEEDED"),
        WrongMediaType(_) => (415, "ERR_INVALID_CONTENT_TYPE"),
        Interrupted => (423, "ERR_UPLOAD_INTERRUPTED"),
        Busy | Unapproved => (423, "ERR_UPLOAD_LOCKED"),
        DigestMismatch(_) if protocol.is_draft() => (400, "ERR_DIGEST_MISMATCH"),
        DigestMismatch(_) => (460, "ERR_DIGEST_MISMATCH"),
        ChecksumMismatch => (460, "ERR_CHECKSUM_MISMATCH"),
        Hook(_) => (502, "ERR_HOOK_FAILED"),
        // Not 408, on which clients give the upload up.
        Silent => (503, "ERR_READ_TIMEOUT"),
        ShuttingDown => (503, "ERR_SERVER_SHUTDOWN"),
        Overloaded => (503, "ERR_OVERLOADED"),
        Storage(_) | Database(_) => (503, "ERR_UNAVAILABLE"),
        StorageFull(_) => (507, "ERR_STORAGE_FULL"),
    }
}

pub(super) fn error(error: UploadError, protocol: Protocol) -> Response {
    let (status, code) = classify(&error, protocol);
    let status = StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_REQUEST);
    let mut response = text_response(status, format!("{code}: {error}"));
    response.set(header::CACHE_CONTROL, "no-store");
    if status.is_server_error() {
        tracing::warn!(error = error_chain(&error), "request failed");
        response.set(header::RETRY_AFTER, 1);
    }
    if protocol == Protocol::Draft(6)
        && let Some(problem) = problem(&error)
    {
        *response.body_mut() = body(problem.to_string());
        response.set(header::CONTENT_TYPE, "application/problem+json");
    }
    match error {
        UploadError::WrongOffset { expected: offset, .. }
        | UploadError::Unfinished { offset: Some(offset) } => {
            response.set("upload-offset", offset);
        }
        UploadError::UnsupportedVersion => response.set("tus-version", TUS_VERSION),
        UploadError::Unauthorized(_) => response.set(header::WWW_AUTHENTICATE, "Bearer"),
        UploadError::WrongMethod(allowed) => response.set(header::ALLOW, allowed),
        UploadError::Rejected { changes, .. } => return changed(response, *changes),
        _ => {}
    }
    response
}

fn problem(error: &UploadError) -> Option<serde_json::Value> {
    let title = error.to_string();
    match error {
        UploadError::WrongOffset { expected, provided } => Some(json!({
            "type": format!("{PROBLEM_TYPES}#mismatching-upload-offset"),
            "title": title,
            "expected-offset": expected,
            "provided-offset": provided,
        })),
        UploadError::AlreadyComplete => {
            Some(json!({"type": format!("{PROBLEM_TYPES}#completed-upload"), "title": title}))
        }
        _ => None,
    }
}
