//! One page of a list.

use std::ops::Range;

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

    /// The page's positions in the list's ascending order.
    pub(super) fn window(self, total: u64) -> Range<u64> {
        let start = self.number.saturating_mul(self.size).min(total);
        let end = start.saturating_add(self.size).min(total);
        if self.descending { total - end..total - start } else { start..end }
    }

    /// `entries` are those of the window.
    pub(super) fn listing<T>(self, mut entries: Vec<T>, total: u64) -> Listing<T> {
        if self.descending {
            entries.reverse();
        }
        Listing { entries, total }
    }

    pub(crate) fn of<T>(self, mut all: Vec<T>) -> Listing<T> {
        let total = all.len() as u64;
        let Range { start, end } = self.window(total);
        self.listing(all.drain(start as usize..end as usize).collect(), total)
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
        let Range { start, end } = self.window(total);
        let select = sql("SELECT").and(query.columns).and(query.from).and("ORDER BY").and(query.order);
        let rows =
            db.all(select.and("LIMIT $2 OFFSET $3").bind(query.filter).bind(end - start).bind(start)).await?;
        Ok(self.listing(rows.iter().map(read).collect::<Result<_>>()?, total))
    }
}

/// A pattern for `LIKE … ESCAPE '!'` that finds `text` anywhere.
pub(super) fn containing(text: &str) -> Parameter {
    (&format!("%{}%", text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_"))).into()
}
