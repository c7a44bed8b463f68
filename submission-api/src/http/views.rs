//! How things look as JSON.

mod draft;
mod metadata;

use accession_shared::digest::Digests;
use chrono::{DateTime, SecondsFormat};
use serde::Serialize;
use serde_json::{Value, json};

use super::{call::Call, hal::Document};
use crate::model::{Format, Person};
pub(super) use draft::draft;
use metadata::MetadataView;

pub(super) fn instant(unix_millis: i64) -> String {
    DateTime::from_timestamp_millis(unix_millis)
        .unwrap_or_default()
        .to_rfc3339_opts(SecondsFormat::Millis, true)
}

#[derive(Clone, Copy, Serialize)]
struct CheckSum<'a> {
    #[serde(rename = "checkSumAlgorithm")]
    algorithm: &'static str,
    value: &'a str,
}

fn check_sums(digests: &Digests) -> [CheckSum<'_>; 2] {
    [
        CheckSum { algorithm: "MD5", value: &digests.md5 },
        CheckSum { algorithm: "SHA-256", value: &digests.sha256 },
    ]
}

fn format_members(format: &Format) -> Value {
    json!({
        "id": format.id,
        "shortDescription": format.name,
        "description": format.description,
        "mimetype": format.media_type,
        "supportLevel": if format.id == Format::UNKNOWN { "UNKNOWN" } else { "KNOWN" },
        "internal": matches!(format.id, Format::LICENSE | Format::CC_LICENSE),
        "extensions": format.extensions,
        "type": "bitstreamformat",
    })
}

pub(super) fn person(call: &Call, person: &Person) -> Document {
    let members = json!({
        "id": person.id,
        "uuid": person.id,
        "name": person.email,
        "handle": null,
        "metadata": MetadataView::all(&person.metadata),
        "email": person.email,
        "netid": person.netid,
        "lastActive": instant(person.last_active),
        "canLogIn": person.can_log_in,
        // dspace-client insists on this spelling.
        "canLogin": person.can_log_in,
        "requireCertificate": false,
        "selfRegistered": false,
        "type": "eperson",
    });
    Document::new(format!("{}/eperson/epersons/{}", call.root, person.id), members)
}
