//! A workspace item and its sections.

use std::collections::{BTreeMap, HashMap};

use chrono::NaiveDate;
use serde::Serialize;
use serde_json::{json, value::RawValue};
use uuid::Uuid;

use super::{CheckSum, MetadataView, check_sums, format_members, instant};
use crate::{
    actions::Draft,
    config::{SectionKind, Step},
    http::{
        call::Call,
        hal::{Document, raw},
    },
    model::{ADMINISTRATORS, Bitstream, Condition, EVERYONE, Format, Item, ORIGINAL},
    rules::{sections, validation},
};

pub(in crate::http) fn draft(call: &Call, Draft { item, collection }: &Draft) -> Document {
    let config = &call.api.config;
    let steps = config.steps(config.definition_for(collection));
    let mut sections = BTreeMap::new();
    for step in &steps {
        let data = section(call, item, &steps, step);
        sections.extend(step.section.repeat_as.iter().map(|name| (&**name, data.clone())));
        sections.insert(step.id, data);
    }

    let id = item.draft_id();
    let url = format!("{}/submission/workspaceitems/{}", call.root, id.unwrap_or_default());
    let members = json!({"id": id, "lastModified": instant(item.modified_at), "type": "workspaceitem"});
    let mut document = Document::new(url.clone(), members).with("sections", &sections);
    for relation in ["collection", "item", "submitter", "submissionDefinition"] {
        document = document.link(relation, format!("{url}/{relation}"));
    }
    match validation::problems(item, &steps) {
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
            let license = validation::granted_license(item);
            raw(&json!({
                "granted": license.is_some(),
                "url": license.map(|file| content_url(call, file)),
                "acceptanceDate": license.map(|file| instant(file.created_at)),
            }))
        }
        SectionKind::CcLicense => raw(&json!({"uri": null, "rights": null, "file": null})),
    }
}

fn content_url(call: &Call, file: &Bitstream) -> String {
    format!("{}/core/bitstreams/{}/content", call.root, file.id)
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
        bundle.into_iter().flat_map(|bundle| &bundle.files).filter(|file| sections::lists(steps, step, file))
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
