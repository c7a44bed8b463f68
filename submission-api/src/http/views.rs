//! How things look as JSON.

mod configuration;
mod draft;
mod metadata;

use accession_shared::digest::Digests;
use chrono::{DateTime, SecondsFormat};
use serde::Serialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::{
    call::Call,
    entity::{Entity, Kind},
    hal::Document,
    relations::section_configuration,
};
use crate::model::{Format, Metadata, PROVENANCE, Stage};
pub(super) use metadata::MetadataView;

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

fn bitstream_url(call: &Call, id: Uuid) -> String {
    format!("{}{}/{id}", call.root, Kind::Bitstream.path())
}

fn format_members(format: &Format) -> Value {
    json!({
        "id": format.id,
        "shortDescription": format.name,
        "description": format.description,
        "mimetype": format.media_type,
        "supportLevel": if format.id == Format::UNKNOWN { "UNKNOWN" } else { "KNOWN" },
        "internal": format.is_internal(),
        "extensions": format.extensions,
        "type": Kind::Format.name(),
    })
}

/// An entity with its links, and nothing embedded.
pub(super) fn render(call: &Call, entity: &Entity) -> Document {
    let (url, kind) = (entity.url(call), entity.kind());
    let mut document = Document::new(url.clone(), json!({"type": kind.name()}));
    for relation in kind.relations().iter().filter(|relation| relation.target.is_some()) {
        document = document.link(relation.name, format!("{url}/{}", relation.name));
    }
    let object =
        |document: Document, id: Uuid, name: Option<&str>, handle: Option<&str>, metadata: &Metadata| {
            let shown =
                MetadataView::only(metadata, |field| field != PROVENANCE || call.caller.is_administrator());
            document
                .with_all(json!({"id": id, "uuid": id, "name": name, "handle": handle}))
                .with("metadata", &shown)
        };

    match entity {
        Entity::Draft(draft) => draft::fill(document, call, draft),
        Entity::Item(item) => {
            let handle = match &item.stage {
                Stage::Archived { handle, .. } => Some(&**handle),
                Stage::Draft(_) => None,
            };
            object(document, item.id, item.metadata.title(), handle, &item.metadata).with_all(json!({
                "inArchive": handle.is_some(),
                "discoverable": true,
                "withdrawn": false,
                "lastModified": instant(item.modified_at),
                "entityType": item.metadata.first("dspace.entity.type"),
            }))
        }
        Entity::Bundle(item, index) => {
            let bundle = &item.bundles[*index];
            let document = object(document, bundle.id, Some(bundle.name()), None, &bundle.metadata);
            bundle
                .primary
                .into_iter()
                .fold(document, |document, id| document.link("primarybitstream", bitstream_url(call, id)))
        }
        Entity::Bitstream(item, index, file) => {
            object(document, file.id, file.metadata.title(), None, &file.metadata)
                .link("content", format!("{url}/content"))
                .with_all(json!({
                    "bundleName": item.bundles[*index].name(),
                    "sizeBytes": file.size,
                    "checkSum": check_sums(&file.digests)[0],
                    "checkSums": check_sums(&file.digests),
                    "sequenceId": file.sequence,
                    "accessConditions": file.conditions.iter().map(draft::condition).collect::<Vec<_>>(),
                }))
        }
        Entity::Format(format) => document.with_all(format_members(format)),
        Entity::Place(place) => {
            object(document, place.id, place.metadata.title(), Some(&place.handle), &place.metadata)
                .with("archivedItemsCount", &place.archived)
        }
        Entity::License(_) => document.with_all(json!({"custom": false, "text": call.api.config.license})),
        Entity::Person(person) => object(document, person.id, Some(&person.email), None, &person.metadata)
            .with_all(json!({
                "email": person.email,
                "netid": person.netid,
                "lastActive": instant(person.last_active),
                "canLogIn": person.can_log_in,
                // dspace-client insists on this spelling.
                "canLogin": person.can_log_in,
                "requireCertificate": false,
                "selfRegistered": false,
            })),
        Entity::Group(group) => object(document, group.id, Some(&group.name), None, &group.metadata)
            .with("permanent", &group.permanent),
        Entity::Definition(id) => document.with_all(
            json!({"id": id, "name": id, "isDefault": call.api.config.default_definition.get_ref() == id}),
        ),
        Entity::Section(id) => {
            let document = document.with_all(configuration::section(id, &call.api.config.sections[id]));
            section_configuration(call, id)
                .into_iter()
                .fold(document, |document, target| document.link("config", target.url(call)))
        }
        Entity::Form(id) => document.with_all(configuration::form(id, &call.api.config.forms[id])),
        Entity::Uploads { id, asked } => document.with_all(configuration::uploads(
            asked,
            &call.api.config.uploads[id],
            call.api.platform.settings.max_size,
        )),
    }
}
