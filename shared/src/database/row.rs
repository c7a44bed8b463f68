//! Rows, and the types that their columns can be read as.

use std::sync::Arc;

use rusqlite::types::{FromSql, Value};
use serde::de::DeserializeOwned;
use sqlx::{Any, Row as _, any::AnyRow};
use uuid::Uuid;

use super::{DatabaseError, Result};
use crate::{digest::DigestState, storage::StorageId};

pub struct Row(Values);

enum Values {
    Postgres(AnyRow),
    Sqlite { names: Arc<[String]>, values: Vec<Value> },
}

impl Row {
    pub(super) fn postgres(row: AnyRow) -> Self {
        Self(Values::Postgres(row))
    }

    pub(super) fn sqlite(names: Arc<[String]>, values: Vec<Value>) -> Self {
        Self(Values::Sqlite { names, values })
    }

    pub fn get<T: Column>(&self, column: &str) -> Result<T> {
        self.optional(column)?.ok_or_else(|| DatabaseError::Failed(format!("column {column} is empty")))
    }

    pub fn optional<T: Column>(&self, column: &str) -> Result<Option<T>> {
        let stored: Option<T::Stored> = match &self.0 {
            Values::Postgres(row) => row.try_get(column)?,
            Values::Sqlite { names, values } => {
                let place = names.iter().position(|name| name == column);
                let place =
                    place.ok_or_else(|| DatabaseError::Failed(format!("there is no column {column}")))?;
                FromSql::column_result((&values[place]).into()).map_err(|_| damaged(column))?
            }
        };
        stored.map(|stored| T::from_stored(stored).ok_or_else(|| damaged(column))).transpose()
    }

    pub fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        serde_json::from_str(&self.get::<String>(column)?).map_err(|_| damaged(column))
    }

    pub fn optional_json<T: DeserializeOwned>(&self, column: &str) -> Result<Option<T>> {
        let read = |text: String| serde_json::from_str(&text).map_err(|_| damaged(column));
        self.optional(column)?.map(read).transpose()
    }
}

fn damaged(column: &str) -> DatabaseError {
    DatabaseError::Failed(format!("column {column} holds a value that this version cannot read"))
}

pub trait Column: Sized {
    type Stored: FromSql + sqlx::Type<Any> + for<'row> sqlx::Decode<'row, Any>;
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
