//! Statements going in and rows coming out.

use std::borrow::Cow;

use serde::{Serialize, de::DeserializeOwned};
use sqlx::{
    Any, AssertSqlSafe, Row as _,
    any::{AnyArguments, AnyRow},
    query::Query,
};
use uuid::Uuid;

use super::{DatabaseError, Dialect, Result};
use crate::{digest::DigestState, storage::StorageId};

/// SQL text is fixed at compile time; everything else goes through [`Statement::bind`].
pub fn sql(text: &'static str) -> Statement {
    Statement { text: text.into(), parameters: Vec::new() }
}

#[derive(Clone)]
pub struct Statement {
    text: Cow<'static, str>,
    parameters: Vec<Parameter>,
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

    pub(super) fn into_query(self, dialect: Dialect) -> Query<'static, Any, AnyArguments> {
        let (now, skip_locked) = match dialect {
            Dialect::Sqlite => ("CAST(unixepoch('subsec') * 1000 AS INTEGER)", ""),
            Dialect::Postgres => {
                ("CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)", "FOR UPDATE SKIP LOCKED")
            }
        };
        let text = self.text.replace("{now}", now).replace("{skip_locked}", skip_locked);
        tracing::trace!(target: "sql", statement = text.split_whitespace().take(8).collect::<Vec<_>>().join(" "), "sql");
        self.parameters.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, value| match value {
            Parameter::Integer(value) => query.bind(value),
            Parameter::Text(value) => query.bind(value),
            Parameter::Bytes(value) => query.bind(value),
        })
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

pub struct Row(pub(super) AnyRow);

impl Row {
    pub fn get<T: Column>(&self, column: &str) -> Result<T> {
        self.optional(column)?.ok_or_else(|| DatabaseError(format!("column {column} is empty")))
    }

    pub fn optional<T: Column>(&self, column: &str) -> Result<Option<T>> {
        let stored: Option<T::Stored> = self.0.try_get(column)?;
        stored.map(|stored| T::from_stored(stored).ok_or_else(|| damaged(column))).transpose()
    }

    pub fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        serde_json::from_str(&self.get::<String>(column)?).map_err(|_| damaged(column))
    }
}

fn damaged(column: &str) -> DatabaseError {
    DatabaseError(format!("column {column} holds a value that this version cannot read"))
}

pub trait Column: Sized {
    type Stored: sqlx::Type<Any> + for<'row> sqlx::Decode<'row, Any>;
    fn from_stored(stored: Self::Stored) -> Option<Self>;
}

macro_rules! column {
    ($type:ty, $stored:ty, $convert:expr) => {
        impl Column for $type {
            type Stored = $stored;

            fn from_stored(stored: $stored) -> Option<Self> {
                ($convert)(stored)
            }
        }
    };
}

column!(i64, i64, Some);
column!(u32, i64, |stored: i64| stored.try_into().ok());
column!(u64, i64, |stored: i64| stored.try_into().ok());
column!(bool, i64, |stored| Some(stored != 0));
column!(String, String, Some);
column!(Uuid, String, |stored: String| stored.parse().ok());
column!(StorageId, String, |stored: String| stored.parse().ok().map(StorageId));
column!(Vec<u8>, Vec<u8>, Some);
column!(DigestState, Vec<u8>, |stored: Vec<u8>| Self::decode(&stored));
