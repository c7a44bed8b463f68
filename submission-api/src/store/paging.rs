//! Reading one page of a list.

use accession_shared::database::{Connection, Parameter, Result, Row, Statement, sql};

use crate::model::{Listing, Page};

/// A list in SQL.
pub(super) struct Query {
    /// Up to its `FROM`.
    pub(super) select: Statement,
    /// From there up to its order. It may use `$1`, which is `filter`.
    pub(super) from: &'static str,
    pub(super) order: &'static str,
    pub(super) filter: Parameter,
}

impl Query {
    pub(super) async fn read_page<T>(
        self,
        db: &mut Connection,
        page: Page,
        read: fn(&Row) -> Result<T>,
    ) -> Result<Listing<T>> {
        let count = sql("SELECT COUNT(*) AS total").and(self.from).bind(self.filter.clone());
        let total = db.one(count).await?.get("total")?;
        let window = page.window(total);
        let select = self.select.and(self.from).and("ORDER BY").and(self.order).and("LIMIT $2 OFFSET $3");
        let rows =
            db.all(select.bind(self.filter).bind(window.end - window.start).bind(window.start)).await?;
        Ok(page.listing(rows.iter().map(read).collect::<Result<_>>()?, total))
    }
}

/// A pattern for `LIKE … ESCAPE '!'` that finds `text` anywhere.
pub(super) fn containing(text: &str) -> Parameter {
    (&format!("%{}%", text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_"))).into()
}
