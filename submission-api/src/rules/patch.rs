//! Reading a JSON Patch (RFC 6902). Its paths name sections and fields, not places in a document, so
//! what each operation does is decided elsewhere.

use accession_shared::http::quote;
use serde_json::Value;

use super::limits::OPERATIONS_PER_PATCH;
use crate::error::{ApiError, Result, malformed, unacceptable};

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
    path: Vec<String>,
    from: Vec<String>,
    pub(crate) value: Value,
    pub(crate) ends_in_slash: bool,
    /// How messages name it.
    label: String,
}

impl Operation {
    pub(crate) fn path(&self) -> Vec<&str> {
        self.path.iter().map(|segment| &**segment).collect()
    }

    pub(crate) fn source(&self) -> Vec<&str> {
        self.from.iter().map(|segment| &**segment).collect()
    }

    /// Names this operation in an error.
    pub(crate) fn blame(&self, error: ApiError) -> ApiError {
        error.about(&self.label)
    }
}

pub(crate) fn unsupported() -> ApiError {
    unacceptable("this operation is not supported at this path")
}

pub(crate) fn parse(body: Value) -> Result<Vec<Operation>> {
    let Value::Array(entries) = body else {
        return Err(malformed("a patch must be a JSON array of operations"));
    };
    if entries.len() > OPERATIONS_PER_PATCH {
        return Err(malformed(format!(
            "a patch may have {OPERATIONS_PER_PATCH} operations, and this has {}",
            entries.len()
        )));
    }
    let numbered = entries.into_iter().enumerate();
    numbered
        .map(|(index, entry)| {
            operation(index, entry).map_err(|error| error.about(&format!("operation {index}")))
        })
        .collect()
}

fn operation(index: usize, mut entry: Value) -> Result<Operation> {
    let value = entry.get_mut("value").map(Value::take);
    let text = |name: &str| {
        entry[name].as_str().ok_or_else(|| malformed(format!("\"{name}\" must be given, as a string")))
    };
    let (op, path) = (text("op")?, text("path")?);
    let verb = match op {
        // DSpace's documentation spells a move this way.
        "add" if value.is_none() && entry.get("from").is_some() => Verb::Move,
        "add" | "replace" if value.is_none() => return Err(malformed(format!("{op} needs a \"value\""))),
        "add" => Verb::Add,
        "replace" => Verb::Replace,
        "remove" => Verb::Remove,
        "move" => Verb::Move,
        "test" | "copy" => Verb::Other,
        _ => return Err(malformed(format!("{} is not an op of JSON Patch", quote(op)))),
    };
    Ok(Operation {
        verb,
        path: pointer(path)?,
        from: if verb == Verb::Move { pointer(text("from")?)? } else { Vec::new() },
        value: value.unwrap_or_default(),
        ends_in_slash: path.ends_with('/'),
        label: format!("operation {index} ({op} {})", quote(path)),
    })
}

/// A final slash is ignored: dspace-rest-client sends one.
fn pointer(text: &str) -> Result<Vec<String>> {
    const DEEPEST: usize = 12;
    let inner = text
        .strip_prefix('/')
        .ok_or_else(|| malformed(format!("the path {} must start with a slash", quote(text))))?;
    let segments = inner.strip_suffix('/').unwrap_or(inner).splitn(DEEPEST, '/');
    Ok(segments.map(|segment| segment.replace("~1", "/").replace("~0", "~")).collect())
}
