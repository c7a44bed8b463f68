//! What archiving does to an item.

use std::fmt::Write;

use chrono::{DateTime, SecondsFormat};

use crate::model::{Item, MetadataValue, ORIGINAL, PROVENANCE, Person, Stage, day_of};

pub(crate) struct Accession<'a> {
    pub(crate) repository: &'a str,
    pub(crate) handle_prefix: &'a str,
    pub(crate) number: i64,
    pub(crate) base_url: &'a str,
    pub(crate) depositor: &'a Person,
    pub(crate) now: i64,
}

/// `item` has all its files loaded.
pub(crate) fn archive(item: &mut Item, accession: &Accession) {
    let Accession { repository, handle_prefix, number, base_url, depositor, now } = *accession;
    let handle = format!("{handle_prefix}/{number}");
    let time =
        DateTime::from_timestamp_millis(now).unwrap_or_default().to_rfc3339_opts(SecondsFormat::Secs, true);

    let files = item.bundle(ORIGINAL).map_or(&[][..], |bundle| &bundle.files);
    let mut inventory = format!("No. of bitstreams: {}", files.len());
    for file in files {
        // A line break in a name must not pass for another file's line.
        let name = file.metadata.title().unwrap_or_default().replace(char::is_control, " ");
        let _ = write!(inventory, "\n{name}: {} bytes, checksum: {} (MD5)", file.size, file.digests.md5);
    }
    let names = ["eperson.firstname", "eperson.lastname"]
        .into_iter()
        .filter_map(|field| depositor.metadata.first(field));
    let who = match names.collect::<Vec<_>>().join(" ").replace(char::is_control, " ") {
        name if name.is_empty() => depositor.email.clone(),
        name => format!("{name} ({})", depositor.email),
    };
    let notes =
        [format!("Submitted by {who} on {time}"), format!("Made available in {repository} on {time}")];
    let note = |note| MetadataValue {
        language: Some("en".into()),
        ..MetadataValue::new(format!("{note}\n{inventory}"))
    };

    let metadata = &mut item.metadata;
    metadata.edit(PROVENANCE, |values| values.extend(notes.map(note)));
    metadata.edit("dc.identifier.uri", |values| {
        values.push(MetadataValue::new(format!("{base_url}/handle/{handle}")))
    });
    metadata.set_text("dc.date.accessioned", &time);
    metadata.edit("dc.date.issued", |values| {
        let today = values.iter_mut().filter(|entry| entry.value.trim().eq_ignore_ascii_case("today"));
        today.for_each(|entry| entry.value = day_of(now).to_string());
    });
    item.stage = Stage::Archived { number, handle };
}
