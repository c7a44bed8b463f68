//! CSL-JSON, as Zotero, Pandoc and DOI resolvers write it.

use serde_json::Value;

use super::Reading;
use crate::import::{
    json::{csl_date, csl_names, each, member, text, texts},
    record::*,
};

/// CSL's types, and those that DOI resolvers send in their place.
const TYPES: &str = "article article-journal article-magazine article-newspaper bill book broadcast chapter classic \
    collection dataset document entry entry-dictionary entry-encyclopedia event figure graphic hearing interview \
    legal_case legislation manuscript map motion_picture musical_score pamphlet paper-conference patent performance \
    periodical personal_communication post post-weblog regulation report review review-book software song speech \
    standard thesis treaty webpage journal-article book-chapter proceedings-article posted-content dissertation monograph";

pub(super) fn read(json: &str) -> Reading {
    let Ok(document) = serde_json::from_str::<Value>(json) else {
        // Cut or damaged JSON is worth a word only if it was plainly meant as a citation.
        return match json.contains("\"date-parts\"") {
            true => Reading::Unreadable("it is not valid JSON".into()),
            false => Reading::NoCitation,
        };
    };
    let entries =
        each(Some(member(&document, "items")).filter(|items| items.is_array()).unwrap_or(&document));
    if !entries.iter().all(has_csl_type) || !entries.iter().any(is_plainly_csl) {
        return Reading::NoCitation;
    }
    Reading::of(entries.len(), || Ok(record(&entries[0])))
}

fn has_csl_type(entry: &Value) -> bool {
    member(entry, "type")
        .as_str()
        .is_some_and(|kind| TYPES.split(' ').any(|known| known.eq_ignore_ascii_case(kind)))
}

/// A type and a title are not enough: a shop's list of books has those.
fn is_plainly_csl(entry: &Value) -> bool {
    let is_name =
        |person: &Value| ["family", "literal"].into_iter().any(|part| member(person, part).is_string());
    member(entry, "issued").is_object()
        || each(member(entry, "author")).iter().any(is_name)
        || ["container-title", "citation-key"].into_iter().any(|name| !member(entry, name).is_null())
}

fn record(entry: &Value) -> Record {
    let get = |name| member(entry, name);
    let mut record = Record::default();
    let plain = [
        (TITLE, "title"),
        (TYPE, "type"),
        (JOURNAL, "container-title"),
        (ABSTRACT, "abstract"),
        (PUBLISHER, "publisher"),
        (LANGUAGE, "language"),
    ];
    for (field, name) in plain {
        record.add(field, text(get(name)));
    }
    record.add_all(AUTHOR, csl_names(get("author")));
    record.add_all(EDITOR, csl_names(get("editor")));
    record.add(DATE, csl_date(get("issued")));
    record.add_all(DOI, get("DOI").as_str());
    texts(get("ISSN")).chain(texts(get("ISBN"))).for_each(|list| record.add_serial_numbers(&list));
    match get("keyword") {
        Value::String(list) => record.add_keywords(list),
        list => record.add_all(KEYWORD, texts(list)),
    }
    record.add_all(KEYWORD, texts(get("categories")));
    record
}
