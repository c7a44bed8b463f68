//! Members, parameters and form fields that a request has, and that its route does not read.
//!
//! DSpace's clients send many, so they are let pass. But if one would restrict, replace or hide
//! something, to ignore it would publish what its sender meant to protect. Those are refused.
//!
//! There is one rule: whatever is not read is searched for a restricting name whose value asks for
//! something. The search goes into members, into the steps of a name such as `properties[hidden]`, and
//! into text.

mod text;
mod words;

use std::collections::BTreeMap;

use accession_shared::http::quote;
use accession_types::requests::{OtherMembers, OtherValue};

use crate::error::{Result, unacceptable};
use text::Pairs;
use words::Restriction;
pub(crate) use words::may_restrict;
pub(super) use words::{asks_nothing, letters_of};

/// These are read, or mean nothing but their text, whatever that looks like.
const PLAIN_TEXTS: [&str; 4] = ["filename", "name", "relativePath", "password"];

/// What a request has said in a place where it is honoured, so that it may stand unread in another.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settled {
    pub(crate) access: bool,
    pub(crate) replacement: bool,
}

pub(crate) fn refuse_members(members: &OtherMembers) -> Result<()> {
    members.iter().try_for_each(|(name, value)| Settled::default().search_member(name, value))
}

pub(super) fn refuse_within(value: &OtherValue) -> Result<()> {
    Settled::default().search_value(value)
}

/// For a parameter or a form field.
pub(crate) fn refuse_field(name: &str, text: &str) -> Result<()> {
    Settled::default().search_member(name, &OtherValue::Text(text.into()))
}

pub(crate) fn refuse_text(text: &[u8]) -> Result<()> {
    Settled::default().search_text(text)
}

/// For what follows a JSON object that is read, and may have been meant as more of it.
pub(crate) fn refuse_after_object(rest: &[u8]) -> Result<()> {
    refuse_text(&[b"{", rest].concat())
}

/// Uppy puts the fields of a page's form there. They cannot be changed, so what stands beside the
/// upload's URL has the last word.
pub(crate) fn refuse_upload_metadata(metadata: &BTreeMap<String, String>, settled: Settled) -> Result<()> {
    let search =
        |(name, text): (&String, &String)| settled.search_member(name, &OtherValue::Text(text.clone()));
    metadata.iter().try_for_each(search).map_err(|error| {
        error.about(
            "without accessConditions or replaceFile beside it to settle the matter, its Upload-Metadata",
        )
    })
}

/// A part that comes as a file and is not stored. It is searched as it passes, if it starts as JSON does.
#[derive(Default)]
pub(crate) struct UnreadBlob(Pairs);

impl UnreadBlob {
    pub(crate) fn search(&mut self, chunk: &[u8]) -> Result<()> {
        for byte in chunk {
            if self.0.starts_as_json == Some(false) {
                break;
            }
            self.0.push(*byte).map_or(Ok(()), |pair| Settled::default().judge_found(pair))?;
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.0.finish().into_iter().try_for_each(|pair| Settled::default().judge_found(pair))
    }
}

impl Settled {
    fn search_member(self, name: &str, value: &OtherValue) -> Result<()> {
        if name == "_links" {
            return Ok(());
        }
        self.judge(name, value)?;
        match value {
            OtherValue::Text(_) if PLAIN_TEXTS.contains(&name) => Ok(()),
            _ => self.search_value(value),
        }
    }

    /// The parser has limited how deep a value goes.
    fn search_value(self, value: &OtherValue) -> Result<()> {
        match value {
            OtherValue::List(entries) => entries.iter().try_for_each(|entry| self.search_value(entry)),
            OtherValue::Object(members) => {
                let mut unread = members.iter().filter(|(name, value)| !words::is_metadata(name, value));
                unread.try_for_each(|(name, value)| self.search_member(name, value))
            }
            OtherValue::Text(text) => self.search_text(text.as_bytes()),
            OtherValue::Null | OtherValue::Flag(_) | OtherValue::Number(_) => Ok(()),
        }
    }

    fn search_text(self, text: &[u8]) -> Result<()> {
        let mut pairs = Pairs::default();
        text.iter().filter_map(|byte| pairs.push(*byte)).try_for_each(|pair| self.judge_found(pair))?;
        pairs.finish().into_iter().try_for_each(|pair| self.judge_found(pair))
    }

    fn judge_found(self, (name, value): (String, OtherValue)) -> Result<()> {
        match words::is_metadata(&name, &value) || words::is_link(&value) {
            true => Ok(()),
            false => self.judge(&name, &value),
        }
    }

    fn judge(self, name: &str, value: &OtherValue) -> Result<()> {
        let steps = name.split(['[', ']']).filter(|step| !words::is_metadata(step, value));
        let words = steps.flat_map(|step| step.split('.')).filter(|word| !word.is_empty()).chain([name]);
        let unsettled = words.filter_map(|word| words::restriction(word, value)).find(|found| match found {
            Restriction::Replacement => !self.replacement,
            Restriction::Conditions | Restriction::Other => !self.access,
        });
        let hint = match unsettled {
            None => return Ok(()),
            Some(Restriction::Conditions) => {
                "; give accessConditions beside a file-url or in a bundle upload's properties, or set the draft's \
                 defaultAccessConditions with a patch first"
            }
            Some(Restriction::Replacement | Restriction::Other) => "",
        };
        Err(unacceptable(format!(
            "{} is not supported here, and to ignore it would not be safe{hint}",
            quote(name)
        )))
    }
}
