//! Statements and their parameters.

use std::borrow::Cow;

use serde::Serialize;
use uuid::Uuid;

use super::Dialect;
use crate::storage::StorageId;

/// SQL text is fixed at compile time; everything else goes through [`Statement::bind`].
pub fn sql(text: &'static str) -> Statement {
    Statement { text: text.into(), parameters: Vec::new() }
}

pub struct Statement {
    text: Cow<'static, str>,
    pub(super) parameters: Vec<Parameter>,
}

impl Statement {
    pub fn bind(mut self, value: impl Into<Parameter>) -> Self {
        self.parameters.push(value.into());
        self
    }

    /// Adds more SQL, for statements that share a beginning.
    pub fn and(mut self, text: &'static str) -> Self {
        self.text.to_mut().extend([" ", text]);
        self
    }

    pub(super) fn with_rows<const COLUMNS: usize>(template: &str, rows: &[[Parameter; COLUMNS]]) -> Self {
        let placeholders = |row| {
            let numbers = (1..=COLUMNS).map(|column| format!("${}", row * COLUMNS + column));
            format!("({})", numbers.collect::<Vec<_>>().join(","))
        };
        let values = (0..rows.len()).map(placeholders).collect::<Vec<_>>().join(",");
        Self { text: template.replace("{rows}", &values).into(), parameters: rows.concat() }
    }

    pub(super) fn trace(&self) {
        tracing::trace!(target: "sql", statement = self.text.split_whitespace().take(8).collect::<Vec<_>>().join(" "), "sql");
    }

    pub(super) fn text(&self, dialect: Dialect) -> String {
        let (now, skip_locked, locked, position) = match dialect {
            Dialect::Sqlite => ("CAST(unixepoch('subsec') * 1000 AS INTEGER)", "", "", "instr"),
            Dialect::Postgres => (
                "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
                "FOR UPDATE SKIP LOCKED",
                "FOR NO KEY UPDATE",
                "strpos",
            ),
        };
        let text =
            self.text.replace("{now}", now).replace("{skip_locked}", skip_locked).replace("{locked}", locked);
        let text = text.replace("{position}", position);
        // To SQLite `$2` is only a name, numbered by where it first appears.
        if dialect == Dialect::Sqlite { text.replace('$', "?") } else { text }
    }
}

#[derive(Clone)]
pub enum Parameter {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

impl Parameter {
    pub fn json(value: &impl Serialize) -> Self {
        Self::Text(Some(serde_json::to_string(value).expect("stored types have string keys")))
    }
}

macro_rules! parameter {
    ($variant:ident, $type:ty, $convert:expr) => {
        impl From<$type> for Parameter {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$type>> for Parameter {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }
    };
}

parameter!(Integer, i64, |value| value);
parameter!(Integer, u32, i64::from);
parameter!(Integer, u64, |value| i64::try_from(value).unwrap_or(i64::MAX));
parameter!(Integer, bool, i64::from);
parameter!(Integer, std::time::Duration, |value| i64::try_from(value.as_millis()).unwrap_or(i64::MAX));
parameter!(Text, &str, str::to_owned);
parameter!(Text, &String, String::clone);
parameter!(Text, Uuid, |value| value.to_string());
parameter!(Text, StorageId, |value| value.0.to_string());
parameter!(Bytes, &[u8], <[u8]>::to_vec);
