//! The deposit licence, and Creative Commons licences.

use accession_shared::http::quote;
use url::Url;

use crate::{
    error::{Result, unacceptable},
    model::{Bitstream, CC_LICENSE, Format, Item, LICENSE},
};

pub(crate) const RIGHTS: &str = "dc.rights";
pub(crate) const RIGHTS_URI: &str = "dc.rights.uri";

/// The deposit licence, if it has been granted.
pub(crate) fn granted(item: &Item) -> Option<&Bitstream> {
    item.bundle(LICENSE)?.files.iter().find(|file| file.format == Format::LICENSE)
}

/// Keeps the text as it was when it was granted, in place of any earlier one. `None` revokes it.
pub(crate) fn set_granted(item: &mut Item, text: Option<&str>, now: i64) {
    item.remove_files(LICENSE, |file| file.format == Format::LICENSE);
    if let Some(text) = text {
        item.add_text(LICENSE, "license.txt", Format::LICENSE, text.into(), now);
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct CreativeCommons {
    pub(crate) name: String,
    pub(crate) image_url: String,
    canonical_url: String,
}

impl CreativeCommons {
    /// Any spelling of a licence's address will do: with `http`, `www.`, or a page of its deed.
    pub(crate) fn at(uri: &str) -> Option<Self> {
        let url = Url::parse(uri).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
        if !matches!(url.host_str()?, "creativecommons.org" | "www.creativecommons.org") {
            return None;
        }
        let is_page = |segment: &str| {
            segment.is_empty() || segment.starts_with("deed") || segment.starts_with("legalcode")
        };
        let segments: Vec<_> = url.path_segments()?.filter(|segment| !is_page(segment)).collect();
        let [kind, code, version] = segments[..] else { return None };
        let title = match (kind, code) {
            ("licenses", "by") => "Attribution",
            ("licenses", "by-sa") => "Attribution-ShareAlike",
            ("licenses", "by-nd") => "Attribution-NoDerivatives",
            ("licenses", "by-nc") => "Attribution-NonCommercial",
            ("licenses", "by-nc-sa") => "Attribution-NonCommercial-ShareAlike",
            ("licenses", "by-nc-nd") => "Attribution-NonCommercial-NoDerivatives",
            ("publicdomain", "zero") => "CC0",
            ("publicdomain", "mark") => "Public Domain Mark",
            _ => return None,
        };
        let name = match (kind, version) {
            ("licenses", "4.0") => format!("{title} 4.0 International"),
            ("licenses", "3.0") => format!("{} 3.0 Unported", title.replace("Derivatives", "Derivs")),
            ("licenses", "2.5" | "2.0") => {
                format!("{} {version} Generic", title.replace("Derivatives", "Derivs"))
            }
            ("publicdomain", "1.0") => format!("{title} 1.0 Universal"),
            _ => return None,
        };
        Some(Self {
            name,
            image_url: format!("https://i.creativecommons.org/{}/{code}/{version}/88x31.png", &kind[..1]),
            canonical_url: format!("https://creativecommons.org/{kind}/{code}/{version}/"),
        })
    }

    fn rdf(&self) -> String {
        let Self { name, canonical_url, .. } = self;
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cc="http://creativecommons.org/ns#" xmlns:dc="http://purl.org/dc/elements/1.1/">
  <cc:Work rdf:about=""><cc:license rdf:resource="{canonical_url}"/></cc:Work>
  <cc:License rdf:about="{canonical_url}"><dc:title>{name}</dc:title></cc:License>
</rdf:RDF>
"#
        )
    }
}

pub(crate) fn creative_commons_file(item: &Item) -> Option<&Bitstream> {
    item.bundle(CC_LICENSE)?.files.iter().find(|file| file.object_key().is_none())
}

/// `None` clears the choice.
pub(crate) fn set_creative_commons(item: &mut Item, uri: Option<&str>, now: i64) -> Result<()> {
    item.remove_files(CC_LICENSE, |file| file.object_key().is_none());
    for field in [RIGHTS, RIGHTS_URI] {
        item.metadata.edit(field, Vec::clear);
    }
    let Some(uri) = uri else { return Ok(()) };
    let license = CreativeCommons::at(uri)
        .ok_or_else(|| unacceptable(format!("{} is not a known Creative Commons licence", quote(uri))))?;
    item.metadata.set_text(RIGHTS_URI, uri);
    item.metadata.set_text(RIGHTS, &license.name);
    item.add_text(CC_LICENSE, "license_rdf", Format::of_name(".rdf").id, license.rdf(), now);
    Ok(())
}
