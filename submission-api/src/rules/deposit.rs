//! What publishing does to an item.

use chrono::{DateTime, SecondsFormat};

use super::limits::INVENTORY_BYTES;
use crate::model::{Bitstream, Item, Metadata, MetadataValue, PROVENANCE, Stage, day_of};

pub(crate) const IDENTIFIER_URI: &str = "dc.identifier.uri";

/// The circumstances of a publication.
pub(crate) struct Publication<'a> {
    pub(crate) repository: &'a str,
    pub(crate) handle_prefix: &'a str,
    pub(crate) number: i64,
    /// `--public-url`, without a final slash.
    pub(crate) public_url: Option<&'a str>,
    pub(crate) depositor_email: &'a str,
    pub(crate) depositor: &'a Metadata,
    pub(crate) now: i64,
}

/// The deposited files, as the provenance lists them.
#[derive(Default)]
pub(crate) struct Inventory {
    count: u64,
    lines: String,
    left_out: u64,
}

impl Inventory {
    pub(crate) fn add(&mut self, file: &Bitstream) {
        self.count += 1;
        // A line break in a name must not pass for another file's line.
        let name = file.title().replace(char::is_control, " ");
        let line = format!("\n{name}: {} bytes, checksum: {} (MD5)", file.size, file.digests.md5);
        match self.lines.len() + line.len() {
            ..=INVENTORY_BYTES => self.lines += &line,
            _ => self.left_out += 1,
        }
    }

    fn note(&self, heading: &str) -> MetadataValue {
        let mut text = format!("{heading}\nNo. of bitstreams: {}{}", self.count, self.lines);
        if self.left_out > 0 {
            text += &format!("\nand {} more", self.left_out);
        }
        MetadataValue { language: Some("en".into()), ..MetadataValue::new(text) }
    }
}

/// The path of an item's page. Without `--public-url`, only this is stored as its `dc.identifier.uri`, and
/// each reply completes it: the depositor's `Host` header is not for everyone to see.
pub(crate) fn page_path(handle: &str) -> String {
    format!("/handle/{handle}")
}

pub(crate) fn publish(
    item: &mut Item,
    metadata: &mut Metadata,
    files: &Inventory,
    publication: &Publication,
) {
    let Publication { repository, handle_prefix, number, public_url, now, .. } = *publication;
    let handle = format!("{handle_prefix}/{number}");
    let time =
        DateTime::from_timestamp_millis(now).unwrap_or_default().to_rfc3339_opts(SecondsFormat::Secs, true);
    let headings = [
        format!("Submitted by {} on {time}", depositor_name(publication)),
        format!("Made available in {repository} on {time}"),
    ];
    metadata.edit(PROVENANCE, |values| values.extend(headings.map(|heading| files.note(&heading))));
    let uri = format!("{}{}", public_url.unwrap_or_default(), page_path(&handle));
    metadata.edit(IDENTIFIER_URI, |values| values.push(MetadataValue::new(uri)));
    metadata.set_text("dc.date.accessioned", &time);
    metadata.edit("dc.date.issued", |values| {
        let today = values.iter_mut().filter(|entry| entry.value.trim().eq_ignore_ascii_case("today"));
        today.for_each(|entry| entry.value = day_of(now).to_string());
    });
    item.stage = Stage::Published { number, handle };
    item.default_conditions.clear();
}

fn depositor_name(&Publication { depositor, depositor_email, .. }: &Publication) -> String {
    let names =
        ["eperson.firstname", "eperson.lastname"].into_iter().filter_map(|field| depositor.first(field));
    match names.collect::<Vec<_>>().join(" ").replace(char::is_control, " ") {
        name if name.is_empty() => depositor_email.into(),
        name => format!("{name} ({depositor_email})"),
    }
}
