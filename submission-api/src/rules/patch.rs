//! Reading a JSON Patch (RFC 6902). Its paths name sections and fields, not places in a document, so
//! what each operation does is decided elsewhere.

use accession_shared::http::quote;
use accession_types::requests::{PatchOperation, PatchVerb};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::{limits::OPERATIONS_PER_PATCH, unhonoured, values};
use crate::error::{ApiError, Result, malformed, unacceptable};

/// No path that means anything is deeper.
const DEEPEST_PATH: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verb {
    Add,
    Remove,
    Replace,
    Move,
    /// `test` and `copy`, which nothing here supports.
    Other,
}

#[derive(Debug)]
pub(crate) struct Operation {
    pub(crate) verb: Verb,
    /// Its place in the patch, and its `op` as sent, for messages.
    index: usize,
    op: PatchVerb,
    path: String,
    from: Option<String>,
    /// Its type depends on the path, so it stays text until then.
    value: Option<Box<RawValue>>,
}

impl Operation {
    pub(crate) fn path(&self) -> Vec<&str> {
        segments(&self.path)
    }

    /// The path in `from`. Empty unless this is a move.
    pub(crate) fn source(&self) -> Vec<&str> {
        self.from.as_deref().map(segments).unwrap_or_default()
    }

    pub(crate) fn ends_in_slash(&self) -> bool {
        self.path.ends_with('/')
    }

    /// Its value as JSON text.
    pub(crate) fn json(&self) -> &str {
        self.value.as_deref().map_or("null", RawValue::get)
    }

    /// `what` names the value in a message.
    pub(crate) fn value<T: DeserializeOwned>(&self, what: &str) -> Result<T> {
        values::typed(self.json(), what)
    }

    /// Names this operation in an error.
    pub(crate) fn blame(&self, error: ApiError) -> ApiError {
        let op = format!("{:?}", self.op).to_lowercase();
        error.about(&format!("operation {} ({op} {})", self.index, quote(&self.path)))
    }
}

pub(crate) fn unsupported() -> ApiError {
    unacceptable("this operation is not supported at this path")
}

/// `json` is valid JSON.
pub(crate) fn parse(json: &str) -> Result<Vec<Operation>> {
    let entries: Vec<&RawValue> =
        serde_json::from_str(json).map_err(|_| malformed("a patch must be a JSON array of operations"))?;
    if entries.len() > OPERATIONS_PER_PATCH {
        let count = entries.len();
        return Err(malformed(format!(
            "a patch may have {OPERATIONS_PER_PATCH} operations, and this has {count}"
        )));
    }
    let read = |(index, entry): (usize, &RawValue)| {
        operation(index, entry.get()).map_err(|error| error.about(&format!("operation {index}")))
    };
    entries.into_iter().enumerate().map(read).collect()
}

fn operation(index: usize, json: &str) -> Result<Operation> {
    let PatchOperation { op, path, from, value, other } =
        values::typed(json, "it").map_err(ApiError::into_malformed)?;
    unhonoured::refuse_members(&other)?;
    let verb = match op {
        // DSpace's documentation spells a move this way.
        PatchVerb::Add if value.is_none() && from.is_some() => Verb::Move,
        PatchVerb::Add | PatchVerb::Replace if value.is_none() => {
            return Err(malformed("add and replace need a \"value\""));
        }
        PatchVerb::Add => Verb::Add,
        PatchVerb::Replace => Verb::Replace,
        PatchVerb::Remove => Verb::Remove,
        PatchVerb::Move if from.is_none() => return Err(malformed("move needs a \"from\"")),
        PatchVerb::Move => Verb::Move,
        PatchVerb::Test | PatchVerb::Copy => Verb::Other,
    };
    let from = from.filter(|_| verb == Verb::Move);
    if let Some(odd) = [&path].into_iter().chain(&from).find(|path| !path.starts_with('/')) {
        return Err(malformed(format!("the path {} must start with a slash", quote(odd))));
    }
    Ok(Operation { verb, index, op, path, from, value })
}

/// A final slash is ignored: dspace-rest-client sends one. Escapes stay as they are: only a folder's
/// path can have a `~` or a `/`.
fn segments(path: &str) -> Vec<&str> {
    let inner = path.strip_prefix('/').unwrap_or(path);
    inner.strip_suffix('/').unwrap_or(inner).splitn(DEEPEST_PATH, '/').collect()
}
