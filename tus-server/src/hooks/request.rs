//! What a hook is sent.

use std::collections::BTreeMap;

use accession_shared::storage::{Location, Storage, StorageId, StoredObject};
use serde::Serialize;
use serde_json::json;
use uuid::Uuid;

use crate::{
    records::{Kind, Metadata, NewUpload, Upload},
    settings::HookEvent,
};

/// The client's request behind an event. Empty for work that no request is waiting for.
#[derive(Clone, Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct Cause {
    pub(crate) method: String,
    #[serde(rename = "URI")]
    pub(crate) uri: String,
    pub(crate) remote_addr: String,
    /// Names are spelled as Go spells them: `Tus-Resumable`.
    pub(crate) header: BTreeMap<String, Vec<String>>,
}

/// The upload that an event is about.
#[derive(Clone)]
pub(crate) struct Subject {
    /// Empty before creation.
    pub(crate) id: String,
    pub(crate) storage_id: StorageId,
    pub(crate) owner: Uuid,
    pub(crate) kind: Kind,
    pub(crate) length: Option<u64>,
    pub(crate) offset: u64,
    pub(crate) metadata: Metadata,
    pub(crate) partials: Vec<String>,
    pub(crate) object: Option<StoredObject>,
}

impl Subject {
    pub(crate) fn planned(new: &NewUpload, partials: Vec<String>) -> Self {
        let NewUpload { storage_id, owner, kind, length, .. } = *new;
        let metadata = new.metadata.clone();
        Self {
            id: String::new(),
            storage_id,
            owner,
            kind,
            length,
            offset: 0,
            metadata,
            partials,
            object: None,
        }
    }

    pub(crate) fn of(upload: &Upload, partials: Vec<String>) -> Self {
        let Upload { id, storage_id, owner, kind, length, offset, metadata, object, .. } = upload.clone();
        Self { id, storage_id, owner, kind, length, offset, metadata, partials, object }
    }

    pub(crate) fn finished(&self, object: &StoredObject) -> Self {
        Self { length: Some(object.size), offset: object.size, object: Some(object.clone()), ..self.clone() }
    }
}

pub(super) fn body(event: HookEvent, subject: &Subject, cause: &Cause, storage: &Storage) -> String {
    let key =
        subject.object.as_ref().map_or_else(|| subject.storage_id.object_key(), |object| object.key.clone());
    let place = (!subject.id.is_empty()).then(|| match storage.locate(&key) {
        Location::File(path) => json!({"Type": "filestore", "Path": path.to_string_lossy()}),
        Location::S3 { bucket, key } => json!({"Type": "s3store", "Bucket": bucket, "Key": key}),
    });
    let digests = subject
        .object
        .as_ref()
        .map(|object| json!({"md5": object.digests.md5, "sha256": object.digests.sha256}));
    let upload = json!({
        "ID": subject.id,
        "Size": subject.length.unwrap_or(0),
        "SizeIsDeferred": subject.length.is_none(),
        "Offset": subject.offset,
        "MetaData": subject.metadata.decoded(),
        "IsPartial": subject.kind == Kind::Partial,
        "IsFinal": subject.kind == Kind::Final,
        "PartialUploads": (subject.kind == Kind::Final).then_some(&subject.partials),
        "Storage": place,
        "Digests": digests,
        "Owner": (!subject.owner.is_nil()).then_some(subject.owner),
    });
    json!({"Type": event, "Event": {"Upload": upload, "HTTPRequest": cause}}).to_string()
}
