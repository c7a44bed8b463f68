//! A workspace item and its sections.

use std::collections::{BTreeMap, HashMap};

use chrono::NaiveDate;
use serde::Serialize;
use serde_json::{json, value::RawValue};
use uuid::Uuid;

use super::{CheckSum, MetadataView, bitstream_url, check_sums, format_members, instant};
use crate::{
    actions::Draft,
    config::{SectionKind, Step},
    http::{
        call::Call,
        hal::{Document, raw},
    },
    model::{ADMINISTRATORS, Bitstream, Condition, EVERYONE, Format, Item, ORIGINAL},
    rules::{
        licenses::{self, CreativeCommons},
        sections, validation,
    },
};

pub(super) fn fill(document: Document, call: &Call, Draft { item, collection }: &Draft) -> Document {
    let steps = call.api.config.steps_for(collection);
    let mut sections = BTreeMap::new();
    for step in &steps {
        let data = section(call, item, &steps, step);
        sections.extend(step.section.repeat_as.iter().map(|name| (&**name, data.clone())));
        sections.insert(step.id, data);
    }

    let members = json!({"id": item.draft_id(), "lastModified": instant(item.modified_at)});
    let document = document.with_all(members).with("sections", &sections);
    match validation::problems(item, &call.api.config, collection) {
        problems if problems.is_empty() => document,
        problems => document.with("errors", &problems),
    }
}

fn section(call: &Call, item: &Item, steps: &[Step], step: &Step) -> Box<RawValue> {
    match step.kind {
        SectionKind::Collection => raw(&item.collection),
        SectionKind::Form => {
            raw(&MetadataView::only(&item.metadata, |field| step.form().is_some_and(|form| form.has(field))))
        }
        SectionKind::Upload | SectionKind::TusUpload => files(call, item, steps, step),
        SectionKind::License => {
            let license = licenses::granted(item);
            raw(&json!({
                "granted": license.is_some(),
                "url": license.map(|file| content_url(call, file)),
                "acceptanceDate": license.map(|file| instant(file.created_at)),
            }))
        }
        SectionKind::CcLicense => {
            let uri = item.metadata.first(licenses::RIGHTS_URI);
            // DSpace's code has the first three members, and its documentation the last two.
            raw(&json!({
                "uri": uri,
                "rights": item.metadata.first(licenses::RIGHTS),
                "file": licenses::creative_commons_file(item).map(|file| content_url(call, file)),
                "license-uri": uri,
                "image-url": uri.and_then(CreativeCommons::at).map(|license| license.image_url),
            }))
        }
    }
}

fn content_url(call: &Call, file: &Bitstream) -> String {
    bitstream_url(call, file.id) + "/content"
}

#[derive(Serialize)]
struct FilesView<'a> {
    /// `tusupload` has this member only while there is a primary file.
    #[serde(skip_serializing_if = "Option::is_none")]
    primary: Option<Option<Uuid>>,
    files: Vec<FileView<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct FileView<'a> {
    id: Uuid,
    uuid: Uuid,
    metadata: MetadataView<'a>,
    access_conditions: Vec<ConditionView<'a>>,
    format: &'a RawValue,
    size_bytes: u64,
    check_sum: CheckSum<'a>,
    check_sums: [CheckSum<'a>; 2],
    url: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ConditionView<'a> {
    id: i64,
    name: &'a str,
    description: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start_date: Option<NaiveDate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end_date: Option<NaiveDate>,
    #[serde(rename = "groupUUID", skip_serializing_if = "Option::is_none")]
    group: Option<Uuid>,
}

pub(super) fn condition(condition: &Condition) -> ConditionView<'_> {
    ConditionView {
        id: condition.id,
        name: &condition.name,
        description: condition.description.as_deref(),
        start_date: condition.start,
        end_date: condition.end,
        group: Some(condition.group).filter(|group| ![EVERYONE, ADMINISTRATORS].contains(group)),
    }
}

fn files(call: &Call, item: &Item, steps: &[Step], step: &Step) -> Box<RawValue> {
    let bundle = item.bundle(ORIGINAL);
    let listed = || {
        bundle
            .into_iter()
            .flat_map(|bundle| &bundle.files)
            .filter(|file| sections::home(steps, file).is_some_and(|home| home.id == step.id))
    };
    let mut formats = HashMap::new();
    for file in listed() {
        formats.entry(file.format).or_insert_with(|| raw(&format_members(Format::or_unknown(file.format))));
    }
    let files = listed().map(|file| FileView {
        id: file.id,
        uuid: file.id,
        metadata: MetadataView::all(&file.metadata),
        access_conditions: file.conditions.iter().map(condition).collect(),
        format: &formats[&file.format],
        size_bytes: file.size,
        check_sum: check_sums(&file.digests)[0],
        check_sums: check_sums(&file.digests),
        url: content_url(call, file),
    });
    let primary = bundle.and_then(|bundle| bundle.primary);
    raw(&FilesView {
        primary: (step.kind == SectionKind::Upload || primary.is_some()).then_some(primary),
        files: files.collect(),
    })
}
