//! One work's metadata, cleaned as it is added, whichever format it comes from.

use std::collections::HashSet;

use accession_shared::http::quote;

use super::{dates, text};
use crate::{
    model::{Metadata, MetadataValue},
    rules::limits::{VALUE_BYTES, VALUES_PER_FIELD},
};

pub(super) const TITLE: &str = "dc.title";
pub(super) const AUTHOR: &str = "dc.contributor.author";
pub(super) const EDITOR: &str = "dc.contributor.editor";
pub(super) const DATE: &str = "dc.date.issued";
pub(super) const JOURNAL: &str = "dc.source";
pub(super) const ABSTRACT: &str = "dc.description.abstract";
pub(super) const DESCRIPTION: &str = "dc.description";
pub(super) const TYPE: &str = "dc.type";
pub(super) const ISSN: &str = "dc.identifier.issn";
pub(super) const ISBN: &str = "dc.identifier.isbn";
pub(super) const OTHER_ID: &str = "dc.identifier.other";
/// As in DSpace: the DOI names the published version, not the deposit.
pub(super) const DOI: &str = "dc.relation.hasversion";
pub(super) const KEYWORD: &str = "dc.subject";
pub(super) const PUBLISHER: &str = "dc.publisher";
pub(super) const LANGUAGE: &str = "dc.language.iso";

#[derive(Debug, Default)]
pub(crate) struct Record {
    pub(crate) metadata: Metadata,
    /// What was left out or could not be told, in words for the depositor.
    pub(crate) doubts: Vec<String>,
    seen: HashSet<(String, String)>,
}

impl Record {
    pub(super) fn is_empty(&self) -> bool {
        self.metadata.fields().all(|(field, _)| field == TYPE)
    }

    pub(super) fn has(&self, field: &str) -> bool {
        self.metadata.first(field).is_some()
    }

    /// Empty values and repeats are dropped. Where the default forms take one value, so is a second.
    pub(super) fn add(&mut self, field: &str, value: impl AsRef<str>) {
        let value = value.as_ref();
        match field {
            DATE => self.add_date(value),
            DOI => self.push(DOI, text::doi(value).unwrap_or_else(|| text::one_line(value))),
            TITLE if self.metadata.title().is_some_and(|title| title != text::one_line(value)) => {
                self.add("dc.title.alternative", value)
            }
            PUBLISHER | LANGUAGE | JOURNAL if self.has(field) => {}
            ABSTRACT | DESCRIPTION => self.add_paragraph(field, text::lines(value)),
            _ => self.push(field, text::one_line(value)),
        }
    }

    pub(super) fn add_all(&mut self, field: &str, values: impl IntoIterator<Item = impl AsRef<str>>) {
        values.into_iter().for_each(|value| self.add(field, value));
    }

    /// Split at semicolons if there are any, else at commas.
    pub(super) fn add_keywords(&mut self, list: &str) {
        self.add_all(KEYWORD, list.split(if list.contains(';') { ';' } else { ',' }));
    }

    /// For a field that holds ISSNs or ISBNs, perhaps several and with remarks such as "(Print)".
    pub(super) fn add_serial_numbers(&mut self, list: &str) {
        for word in list.split(|c: char| c.is_whitespace() || ",;()".contains(c)) {
            match word.chars().filter(|c| c.is_ascii_digit() || matches!(c, 'X' | 'x')).count() {
                8 => self.add(ISSN, word),
                10 | 13 => self.add(ISBN, word),
                _ => {}
            }
        }
    }

    /// A later date counts only if it makes the first more precise.
    fn add_date(&mut self, value: &str) {
        let reading = dates::read(value);
        if let Some(doubt) = reading.doubt.filter(|_| reading.iso.is_some() || !self.has(DATE)) {
            self.doubt(format!("the date {} {doubt}", quote(value.trim())));
        }
        if let Some(iso) =
            reading.iso.filter(|iso| self.metadata.first(DATE).is_none_or(|known| iso.starts_with(known)))
        {
            self.metadata.set_text(DATE, &iso);
        }
    }

    /// For formats that give the year in one field, and in another a date that may lack it.
    pub(super) fn add_year_and_date(&mut self, year: &str, date: &str) {
        self.add(DATE, year);
        match dates::read(date).iso {
            None if self.has(DATE) => self.add(DATE, format!("{year} {date}")),
            _ => self.add(DATE, date),
        }
    }

    fn add_paragraph(&mut self, field: &str, paragraph: String) {
        let length = self.metadata.first(field).map_or(0, str::len);
        if length == 0 {
            self.push(field, paragraph);
        } else if !paragraph.is_empty()
            && length + paragraph.len() < VALUE_BYTES
            && self.seen.insert((field.into(), paragraph.clone()))
        {
            self.metadata.edit(field, |values| values[0].value.extend(["\n\n", &paragraph]));
        }
    }

    fn push(&mut self, field: &str, value: String) {
        if value.len() > VALUE_BYTES || self.metadata.values(field).len() >= VALUES_PER_FIELD {
            return self
                .doubt(format!("{field} has a value that is too long, or too many; those are left out"));
        }
        // Two authors may well share a name.
        if !value.is_empty() && (field == AUTHOR || self.seen.insert((field.into(), value.clone()))) {
            self.metadata.edit(field, |values| values.push(MetadataValue::new(value)));
        }
    }

    fn doubt(&mut self, doubt: String) {
        const MOST: usize = 10;
        if self.doubts.len() < MOST && !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }
}

/// `Family, Given`, or whichever of the two there is.
pub(super) fn name(family: &str, given: &str) -> String {
    [family.trim(), given.trim()].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}
