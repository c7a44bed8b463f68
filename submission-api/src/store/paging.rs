//! One page of a list.

use accession_shared::database::{Connection, Parameter, Result, Row, sql};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Page {
    pub(crate) number: u64,
    pub(crate) size: u64,
    pub(crate) descending: bool,
}

pub(crate) struct Listing<T> {
    pub(crate) entries: Vec<T>,
    pub(crate) total: u64,
}

impl<T> Listing<T> {
    pub(crate) fn map<U>(self, convert: impl FnMut(T) -> U) -> Listing<U> {
        Listing { entries: self.entries.into_iter().map(convert).collect(), total: self.total }
    }
}

/// A list in SQL: `from` is everything up to its order, and may use `$1`.
pub(super) struct Query {
    pub(super) columns: &'static str,
    pub(super) from: &'static str,
    pub(super) order: &'static str,
    pub(super) filter: Parameter,
}

impl Page {
    pub(crate) const ALL: Self = Self { number: 0, size: u32::MAX as u64, descending: false };

    pub(crate) fn first(size: u64) -> Self {
        Self { number: 0, size, descending: false }
    }

    fn offset(self) -> u64 {
        self.number.saturating_mul(self.size)
    }

    pub(crate) fn of<T>(self, mut all: Vec<T>) -> Listing<T> {
        if self.descending {
            all.reverse();
        }
        let total = all.len() as u64;
        Listing {
            entries: all
                .into_iter()
                .skip(self.offset().min(total) as usize)
                .take(self.size as usize)
                .collect(),
            total,
        }
    }

    pub(super) async fn count_and_read<T>(
        self,
        db: &mut Connection,
        query: Query,
        read: fn(&Row) -> Result<T>,
    ) -> Result<Listing<T>> {
        let total = db
            .one(sql("SELECT COUNT(*) AS total").and(query.from).bind(query.filter.clone()))
            .await?
            .get("total")?;
        Ok(Listing {
            entries: self.rows(db, query, total).await?.iter().map(read).collect::<Result<_>>()?,
            total,
        })
    }

    /// Skips from the nearer end of the list, so that its last pages cost as little as its first.
    pub(super) async fn rows(self, db: &mut Connection, query: Query, total: u64) -> Result<Vec<Row>> {
        let Some(from_here_on) = total.checked_sub(self.offset()).filter(|left| *left > 0) else {
            return Ok(Vec::new());
        };
        let (size, after) = (self.size.min(from_here_on), from_here_on.saturating_sub(self.size));
        let backwards = after < self.offset();
        let direction = if self.descending != backwards { "DESC" } else { "ASC" };
        let select =
            sql("SELECT").and(query.columns).and(query.from).and("ORDER BY").and(query.order).and(direction);
        let skip = if backwards { after } else { self.offset() };
        let mut rows =
            db.all(select.and("LIMIT $2 OFFSET $3").bind(query.filter).bind(size).bind(skip)).await?;
        if backwards {
            rows.reverse();
        }
        Ok(rows)
    }
}

/// A pattern for `LIKE … ESCAPE '!'` that finds `text` anywhere.
pub(super) fn containing(text: &str) -> Parameter {
    (&format!("%{}%", text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_"))).into()
}
