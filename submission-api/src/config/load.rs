//! Reading the configuration file over the built-in defaults, and checking it.

use std::{
    collections::{BTreeMap, HashSet},
    ops::Range,
    path::Path,
};

use accession_shared::settings::{self, size_between};
use anyhow::{Context, anyhow};
use serde::{Deserialize, Deserializer, de::Error};
use toml::Spanned;
use uuid::Uuid;

use super::{
    Config, Definition, ExternalSource, Form, OtherLicense, Pattern, Reference, Section, SectionKind,
    UploadRules,
};
use crate::model::{ADMINISTRATORS, EVERYONE, Metadata};

pub(crate) const DEFAULTS: &str = include_str!("defaults.toml");

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Changes {
    name: Option<String>,
    handle_prefix: Option<Spanned<String>>,
    license: Option<Spanned<String>>,
    contact_email: Option<Spanned<String>>,
    external_sources: BTreeMap<Spanned<String>, ExternalSource>,
    default_collection: Option<Uuid>,
    default_definition: Option<Reference>,
    collections: BTreeMap<String, Reference>,
    definitions: BTreeMap<Spanned<String>, Definition>,
    sections: BTreeMap<Spanned<String>, Section>,
    forms: BTreeMap<Spanned<String>, Form>,
    uploads: BTreeMap<Spanned<String>, UploadRules>,
}

/// What is wrong, and where in the file.
type Fault = (Range<usize>, String);

impl Config {
    pub(crate) fn load(file: Option<&Path>) -> anyhow::Result<Self> {
        let Some(file) = file else { return Self::parse("") };
        let read = || {
            let bytes = std::fs::read(file)?;
            // A byte-order mark decides the encoding: Windows editors write them, and UTF-16.
            let (text, _, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
            if is_damaged {
                let line = line_of(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
                anyhow::bail!("line {line}: the text is not UTF-8; save the file as UTF-8");
            }
            Self::parse(&text.replace("\r\n", "\n").replace('\r', "\n"))
        };
        read().with_context(|| format!("--config {}", file.display()))
    }

    pub(crate) fn parse(text: &str) -> anyhow::Result<Self> {
        let mut config: Self = toml::from_str(DEFAULTS)?;
        let changes = toml::from_str(text)
            .map_err(|error| (error.span().unwrap_or_default(), error.message().to_owned()));
        let applied = changes.and_then(|changes| config.apply(changes)).and_then(|()| config.check());
        applied.map_err(|(place, cause)| anyhow!("line {}: {cause}", line_of(text, place.start)))?;
        Ok(config)
    }

    fn apply(&mut self, mut changes: Changes) -> Result<(), Fault> {
        if let Some(prefix) = changes.handle_prefix {
            self.handle_prefix = identifier(prefix)?;
        }
        if let Some(license) = changes.license {
            if license.get_ref().contains('\0') {
                return Err((license.span(), "the licence holds a NUL character".into()));
            }
            self.license = license.into_inner();
        }
        changes.name.into_iter().for_each(|name| self.name = name);
        changes.default_definition.into_iter().for_each(|name| self.default_definition = name);
        self.default_collection = changes.default_collection;
        for (collection, definition) in changes.collections {
            let key = match collection.parse::<Uuid>() {
                Ok(id) => id.to_string(),
                Err(_) if collection.contains('/') => collection,
                Err(_) => {
                    return Err((
                        definition.span(),
                        format!("{collection:?} is neither a UUID nor a handle"),
                    ));
                }
            };
            self.collections.insert(key, definition);
        }
        let built_in = &self.uploads["default"];
        for (id, uploads) in &mut changes.uploads {
            uploads.access_conditions.get_or_insert_with(|| built_in.access_conditions().to_vec());
            if id.get_ref() == "default" && uploads.aliases.is_empty() {
                uploads.aliases.clone_from(&built_in.aliases);
            }
            check_conditions(uploads).map_err(|cause| (id.span(), cause))?;
        }
        if let Some(email) = changes.contact_email {
            if !email.get_ref().contains('@') || !email.get_ref().bytes().all(|c| c.is_ascii_graphic()) {
                return Err((email.span(), "contact-email must be an email address in ASCII".into()));
            }
            self.contact_email = Some(email.into_inner());
        }
        if let Some(unknown) =
            changes.external_sources.keys().find(|name| !self.external_sources.contains_key(name.get_ref()))
        {
            return Err((unknown.span(), format!("there is no external source {:?}", unknown.get_ref())));
        }
        merge(&mut self.external_sources, changes.external_sources)?;
        merge(&mut self.definitions, changes.definitions)?;
        merge(&mut self.sections, changes.sections)?;
        merge(&mut self.forms, changes.forms)?;
        merge(&mut self.uploads, changes.uploads)
    }

    /// Built-in entries cannot be removed, so a reference that leads nowhere is in the user's file.
    fn check(&self) -> Result<(), Fault> {
        for definition in self.collections.values().chain([&self.default_definition]) {
            exists(&self.definitions, definition, "definition")?;
        }
        for (id, section) in &self.sections {
            section
                .uploads
                .iter()
                .try_for_each(|uploads| exists(&self.uploads, uploads, "upload configuration"))?;
            check_licenses(section).map_err(|cause| (section.kind.span(), cause))?;
            if *section.kind.get_ref() == SectionKind::Form && !self.forms.contains_key(id) {
                return Err((
                    section.kind.span(),
                    format!("the section {id:?} needs a form of the same name"),
                ));
            }
        }
        for uploads in self.uploads.values() {
            uploads.form.iter().try_for_each(|form| exists(&self.forms, form, "form"))?;
        }
        for definition in self.definitions.values() {
            let mut listed = HashSet::new();
            for section in &definition.sections {
                exists(&self.sections, section, "section")?;
                if !listed.insert(section.get_ref()) {
                    return Err((
                        section.span(),
                        format!("the section {:?} is listed twice", section.get_ref()),
                    ));
                }
            }
        }
        Ok(())
    }
}

fn check_conditions(uploads: &UploadRules) -> Result<(), String> {
    let mut names = HashSet::new();
    for option in uploads.access_conditions() {
        let name = &option.name;
        if !names.insert(name.to_lowercase()) {
            return Err(format!("the access condition {name:?} is listed twice"));
        }
        if (option.max_start_months.is_some() && !option.has_start_date)
            || (option.max_end_months.is_some() && !option.has_end_date)
        {
            return Err(format!("the access condition {name:?} limits a date that it does not have"));
        }
    }
    Ok(())
}

fn check_licenses(section: &Section) -> Result<(), String> {
    let mut uris = HashSet::new();
    for OtherLicense { uri, name } in &section.other_licenses {
        if *section.kind.get_ref() != SectionKind::CcLicense {
            return Err("only a section of the type cclicense can have other-licenses".into());
        }
        // A patch names it exactly as it stands here, and in 1,024 bytes at most.
        let is_plain = uri.len() <= 1024 && !uri.contains(|c: char| c.is_whitespace() || c.is_control());
        if !is_plain || !url::Url::parse(uri).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
            return Err(format!(
                "the licence's uri {uri:?} must be an http or https URL of at most 1024 bytes"
            ));
        }
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(format!("the licence {uri:?} needs a name of one line"));
        }
        if !uris.insert(uri) {
            return Err(format!("the licence {uri:?} is listed twice"));
        }
    }
    Ok(())
}

fn merge<T>(entries: &mut BTreeMap<String, T>, changes: BTreeMap<Spanned<String>, T>) -> Result<(), Fault> {
    for (id, entry) in changes {
        entries.insert(identifier(id)?, entry);
    }
    Ok(())
}

/// Names stand in URLs and patch paths as they are.
fn identifier(name: Spanned<String>) -> Result<String, Fault> {
    let text = name.get_ref();
    match text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(&c))
    {
        true => Ok(name.into_inner()),
        false => Err((
            name.span(),
            format!("{text:?} must be made of letters, digits, dots, hyphens and underscores"),
        )),
    }
}

fn exists<T>(entries: &BTreeMap<String, T>, name: &Reference, kind: &str) -> Result<(), Fault> {
    match entries.contains_key(name.get_ref()) {
        true => Ok(()),
        false => Err((name.span(), format!("there is no {kind} {:?}", name.get_ref()))),
    }
}

fn line_of(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|c| *c == b'\n').count() + 1
}

pub(super) fn field_names<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    let names: Vec<String> = match toml::Value::deserialize(input)? {
        toml::Value::String(name) => vec![name],
        list => {
            list.try_into().map_err(|_| D::Error::custom("expected a field's name, or a list of them"))?
        }
    };
    match names.iter().find(|name| !Metadata::is_field_name(name)) {
        Some(name) => Err(D::Error::custom(format!(
            "{name:?} is not of the form schema.element or schema.element.qualifier"
        ))),
        None if names.is_empty() => Err(D::Error::custom("expected at least one field")),
        None => Ok(names),
    }
}

pub(super) fn pattern<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Pattern>, D::Error> {
    let text = String::deserialize(input)?;
    let whole = settings::whole_match(&text).map_err(D::Error::custom)?;
    Ok(Some(Pattern { text, whole }))
}

pub(super) fn size<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u64>, D::Error> {
    let text = match toml::Value::deserialize(input)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    };
    size_between(1, 1 << 60)(&text).map(Some).map_err(|cause| D::Error::custom(format!("max-size: {cause}")))
}

pub(super) fn url<'de, D: Deserializer<'de>>(input: D) -> Result<url::Url, D::Error> {
    settings::web_url(&String::deserialize(input)?).map_err(D::Error::custom)
}

pub(super) fn duration<'de, D: Deserializer<'de>>(input: D) -> Result<std::time::Duration, D::Error> {
    settings::duration(&String::deserialize(input)?).map_err(D::Error::custom)
}

pub(super) fn group<'de, D: Deserializer<'de>>(input: D) -> Result<Uuid, D::Error> {
    match &*String::deserialize(input)?.to_lowercase() {
        "anonymous" => Ok(EVERYONE),
        "administrator" => Ok(ADMINISTRATORS),
        other => {
            other.parse().map_err(|_| D::Error::custom("expected Anonymous, Administrator or a group's UUID"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_defaults_are_a_valid_file() {
        assert_eq!(Config::parse(DEFAULTS).unwrap().steps("traditional").len(), 7);
    }

    #[test]
    fn a_fault_names_its_line_and_cause() {
        let licenses = |kind, entry| format!("[sections.own]\ntype = '{kind}'\nother-licenses = [{entry}]");
        let cases = [
            ("name = 'x'\nnmae = 1", "line 2: unknown field `nmae`"),
            ("\n\n[definitions.a]\nsections = [\n'nope']", "line 5: there is no section \"nope\""),
            ("[sections.extra]\ntype = 'submission-form'", "line 2: the section \"extra\" needs a form"),
            ("[[forms.f.fields]]\nlabel = 'x'\nmetadata = 'title'", "line 3: \"title\" is not of the form"),
            (&licenses("license", "{ uri = 'https://a.example', name = 'A' }"), "line 2: only a section of"),
            (&licenses("cclicense", "{ uri = 'MIT', name = 'A' }"), "line 2: the licence's uri \"MIT\" must"),
            (&licenses("cclicense", "{ uri = 'https://a.example', name = ' ' }"), "line 2: the licence \""),
            (&licenses("cclicense", "{ url = 'https://a.example' }"), "line 3: unknown field `url`"),
            ("[uploads.default]\nmax-size = 'big'", "line 2: max-size: expected a size"),
        ];
        for (text, expected) in cases {
            let message = Config::parse(text).err().unwrap().to_string();
            assert!(message.starts_with(expected), "{message}");
        }
    }
}
