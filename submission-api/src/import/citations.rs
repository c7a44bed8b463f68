//! Citation files. The extension says what a file may be, and its content whether it is.

mod bibtex;
mod csl;
mod latex;
mod table;
mod tagged;

use super::{
    Record, pubmed, text,
    xml::{self, Element},
};

/// Larger files are stored without being read.
pub(crate) const LARGEST: u64 = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Bibtex,
    /// RIS, both of EndNote's tagged forms, and MEDLINE. Programs mix up their extensions.
    Tagged,
    Xml,
    Json,
    Table,
}

#[derive(Debug)]
pub(crate) enum Reading {
    /// Research data.
    NoCitation,
    One(Record),
    Several(usize),
    Unreadable(String),
}

impl Reading {
    /// `first` is called only if there is exactly one record.
    fn of(count: usize, first: impl FnOnce() -> Result<Record, String>) -> Self {
        match (count == 1).then(first) {
            None if count > 1 => Self::Several(count),
            Some(Ok(record)) if !record.is_empty() => Self::One(record),
            Some(Err(cause)) => Self::Unreadable(cause),
            _ => Self::Unreadable("no record was found in it".into()),
        }
    }
}

impl Format {
    pub(crate) fn of_name(name: &str) -> Option<Self> {
        match &*name.trim().rsplit_once('.')?.1.to_ascii_lowercase() {
            "bib" | "bibtex" | "biblatex" => Some(Self::Bibtex),
            "ris" | "enw" | "enl" | "ciw" | "nbib" => Some(Self::Tagged),
            "xml" => Some(Self::Xml),
            "json" | "csljson" => Some(Self::Json),
            "csv" | "tsv" => Some(Self::Table),
            _ => None,
        }
    }

    /// Files of the other formats are most often research data.
    pub(crate) fn is_only_for_citations(self) -> bool {
        matches!(self, Self::Bibtex | Self::Tagged)
    }

    pub(crate) fn read(self, bytes: &[u8]) -> Reading {
        let text = text::decode(bytes);
        match self {
            Self::Bibtex => bibtex::read(&text),
            Self::Tagged => tagged::read(&text),
            Self::Json => csl::read(&text),
            Self::Table => table::read(&text),
            Self::Xml if !xml::root_name(&text).is_some_and(|name| name.starts_with("pubmedarticle")) => {
                Reading::NoCitation
            }
            Self::Xml => Element::parse(&text).map_or_else(Reading::Unreadable, |document| {
                let mut records = pubmed::records(&document);
                Reading::of(records.len(), || Ok(records.remove(0)))
            }),
        }
    }
}

#[cfg(test)]
mod tests;
