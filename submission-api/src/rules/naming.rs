//! What a new file is called.

use std::collections::BTreeMap;

use accession_shared::{http::client_text, storage::StoredObject};
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;
use url::Url;

use crate::model::{Metadata, NewFile};

/// The longest folder that the file index tells from others.
const FOLDER_BYTES: usize = 4096;

/// What a file is called, before its bytes are stored.
pub(crate) struct FileName {
    /// The name's last segment.
    title: String,
    /// The path that the file came from.
    source: String,
}

impl FileName {
    pub(crate) fn new(name: &str, source: &str) -> Self {
        let title = name.rsplit(['/', '\\']).find(|segment| !segment.is_empty()).unwrap_or(name);
        // Refusing a name would throw away a finished transfer, and PostgreSQL cannot hold a NUL.
        let text = |text: &str| text.replace('\0', "\u{fffd}");
        Self { title: text(title), source: text(source) }
    }

    pub(crate) fn for_object(self, object: StoredObject, upload: Option<String>) -> NewFile {
        NewFile { object, title: self.title, source: Some(self.source), upload }
    }
}

/// A path as a folder: each segment with a slash after it, so that a folder starts with those above it.
/// Backslashes part segments too, and the two ways to write an accent are one.
pub(crate) fn as_folder(path: &str) -> String {
    let mut folder = String::new();
    for segment in segments(path) {
        // Measured as it is kept, so that a folder's own path names that folder.
        let segment: String = segment.nfc().take(FOLDER_BYTES).chain(['/']).collect();
        if folder.len() + segment.len() > FOLDER_BYTES {
            break;
        }
        folder += &segment;
    }
    folder
}

pub(super) fn segments(path: &str) -> impl Iterator<Item = &str> {
    path.split(['/', '\\']).filter(|segment| !matches!(*segment, "" | "."))
}

/// The folder that a file came from. Empty if there is none.
pub(crate) fn folder_of(metadata: &Metadata) -> String {
    let source = metadata.first("dc.source").unwrap_or_default();
    as_folder(source.rfind(['/', '\\']).map_or("", |end| &source[..end]))
}

/// For a fetched file. `sent` is the name that its server gave. The query is not kept: it may hold a signature.
pub(crate) fn remote_name(url: &Url, sent: Option<&str>) -> FileName {
    let segments =
        url.path().rsplit('/').map(|segment| client_text(&percent_decode_str(segment).collect::<Vec<_>>()));
    let decoded = segments
        .into_iter()
        .find(|segment| !segment.trim().is_empty())
        .or(url.host_str().map(Into::into))
        .unwrap_or_default();
    FileName::new(sent.filter(|name| !name.trim().is_empty()).unwrap_or(&decoded), url.path())
}

/// From a tus upload's metadata.
pub(crate) fn upload_name(upload_id: &str, sent: &BTreeMap<String, String>) -> FileName {
    let value = |key: &str| sent.get(key).map(|value| &**value).filter(|value| !value.trim().is_empty());
    let name = value("filename").or_else(|| value("name")).unwrap_or(upload_id);
    // Uppy writes an absent path out as a word.
    FileName::new(
        name,
        value("relativePath").filter(|path| !matches!(*path, "null" | "undefined")).unwrap_or(name),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn title_and_source_follow_what_clients_send() {
        let cases: [(&[(&str, &str)], _); 5] = [
            (&[], ["id", "id"]),
            (&[("name", "数据.csv"), ("relativePath", "null")], ["数据.csv", "数据.csv"]),
            (
                &[("filename", "a.csv"), ("name", "b"), ("relativePath", "/run/a.csv")],
                ["a.csv", "/run/a.csv"],
            ),
            (&[("filename", r"C:\run\a.csv")], ["a.csv", r"C:\run\a.csv"]),
            (&[("filename", "a\0b")], ["a\u{fffd}b", "a\u{fffd}b"]),
        ];
        for (sent, expected) in cases {
            let name = upload_name(
                "id",
                &sent.iter().map(|(key, value)| (key.to_string(), value.to_string())).collect(),
            );
            assert_eq!([name.title, name.source], expected);
        }
    }
}
