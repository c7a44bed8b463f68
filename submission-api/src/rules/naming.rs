//! What a new file is called.

use std::collections::BTreeMap;

use accession_shared::http::client_text;
use percent_encoding::percent_decode_str;
use url::Url;

use crate::model::Metadata;

/// The title is the name's last segment, and the source is the path that the file came from.
pub(crate) fn file_metadata(name: &str, source: &str) -> Metadata {
    let title = name.rsplit(['/', '\\']).find(|segment| !segment.is_empty()).unwrap_or(name);
    // Refusing a name would throw away a finished transfer, and PostgreSQL cannot hold a NUL.
    let text = |text: &str| text.replace('\0', "\u{fffd}");
    let mut metadata = Metadata::titled(&text(title));
    metadata.set_text("dc.source", &text(source));
    metadata
}

/// For a fetched file. `sent` is the name that its server gave. The query is not kept: it may hold a signature.
pub(crate) fn remote_metadata(url: &Url, sent: Option<&str>) -> Metadata {
    let segments =
        url.path().rsplit('/').map(|segment| client_text(&percent_decode_str(segment).collect::<Vec<_>>()));
    let decoded = segments
        .into_iter()
        .find(|segment| !segment.trim().is_empty())
        .or(url.host_str().map(Into::into))
        .unwrap_or_default();
    file_metadata(sent.filter(|name| !name.trim().is_empty()).unwrap_or(&decoded), url.path())
}

/// From a tus upload's metadata.
pub(crate) fn upload_metadata(upload_id: &str, sent: &BTreeMap<String, String>) -> Metadata {
    let value = |key: &str| sent.get(key).map(|value| &**value).filter(|value| !value.trim().is_empty());
    let name = value("filename").or_else(|| value("name")).unwrap_or(upload_id);
    // Uppy writes an absent path out as a word.
    file_metadata(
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
            let metadata = upload_metadata(
                "id",
                &sent.iter().map(|(key, value)| (key.to_string(), value.to_string())).collect(),
            );
            assert_eq!([metadata.title().unwrap(), metadata.first("dc.source").unwrap()], expected);
        }
    }
}
