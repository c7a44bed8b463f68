//! The deposit licence, and the licence that a depositor chooses: Creative Commons, or another on offer.

use accession_shared::http::quote;
use url::Url;

use crate::{
    config::{Config, OtherLicense, SectionKind, Step},
    error::{Result, unacceptable},
    model::{CC_LICENSE, Format, LICENSE, Metadata},
};

pub(crate) const RIGHTS: &str = "dc.rights";
pub(crate) const RIGHTS_URI: &str = "dc.rights.uri";

/// A licence as a file of the item.
#[derive(Debug, PartialEq)]
pub(crate) struct LicenseText {
    pub(crate) bundle: &'static str,
    pub(crate) title: &'static str,
    pub(crate) format: u32,
    pub(crate) text: String,
}

/// What a patch does to one kind of licence.
#[derive(Debug, Default, PartialEq)]
pub(crate) enum LicenseChange {
    #[default]
    Keep,
    Remove,
    /// In place of any earlier one.
    Set(LicenseText),
}

/// The text is kept as it was when it was granted.
pub(crate) fn grant(text: &str) -> LicenseChange {
    LicenseChange::Set(LicenseText {
        bundle: LICENSE,
        title: "license.txt",
        format: Format::LICENSE,
        text: text.into(),
    })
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

/// `None` clears the choice. Only a Creative Commons licence comes with a file.
pub(crate) fn choose(
    metadata: &mut Metadata,
    uri: Option<&str>,
    others: &[OtherLicense],
) -> Result<LicenseChange> {
    for field in [RIGHTS, RIGHTS_URI] {
        metadata.take(field);
    }
    let Some(uri) = uri else { return Ok(LicenseChange::Remove) };
    metadata.set_text(RIGHTS_URI, uri);
    if let Some(other) = others.iter().find(|other| other.uri == uri) {
        metadata.set_text(RIGHTS, &other.name);
        return Ok(LicenseChange::Remove);
    }
    let license = CreativeCommons::at(uri).ok_or_else(|| {
        let nor = if others.is_empty() { "" } else { ", nor one of the section's otherLicenses" };
        unacceptable(format!("{} is not a known Creative Commons licence{nor}", quote(uri)))
    })?;
    metadata.set_text(RIGHTS, &license.name);
    let format = Format::of_name(".rdf").id;
    Ok(LicenseChange::Set(LicenseText {
        bundle: CC_LICENSE,
        title: "license_rdf",
        format,
        text: license.rdf(),
    }))
}

/// A collection's choice of licences must not be dodged by choosing elsewhere first. `steps` are the new ones.
pub(crate) fn require_offered_after_move(metadata: &Metadata, steps: &[Step], config: &Config) -> Result<()> {
    let Some(uri) = metadata.first(RIGHTS_URI).filter(|uri| CreativeCommons::at(uri).is_none()) else {
        return Ok(());
    };
    let lists = |others: &[OtherLicense]| others.iter().any(|other| other.uri == uri);
    let choices: Vec<_> = steps.iter().filter(|step| step.kind == SectionKind::CcLicense).collect();
    let is_offered = choices.is_empty() || choices.iter().any(|step| lists(&step.section.other_licenses));
    // What no section lists has come with an import, and was never a choice.
    match !is_offered && config.sections.values().any(|section| lists(&section.other_licenses)) {
        true => Err(unacceptable(format!("that collection does not offer the licence {}", quote(uri)))),
        false => Ok(()),
    }
}
