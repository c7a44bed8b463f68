//! Which of a bundle's files a list has.

use accession_shared::database::{Connection, Result, Statement, sql};
use uuid::Uuid;

use crate::model::{Listing, Page};

#[derive(Clone)]
pub(crate) struct Selection {
    pub(crate) bundle: Uuid,
    pub(crate) sections: Sections,
    /// As in the file index. Those below it are included.
    pub(crate) folder: Option<String>,
}

/// By the section that a file came through.
#[derive(Clone)]
pub(crate) enum Sections {
    Any,
    Only(String),
    /// Files that came through no section are included.
    AllBut(Vec<String>),
}

impl Selection {
    pub(crate) fn whole(bundle: Uuid) -> Self {
        Self { bundle, sections: Sections::Any, folder: None }
    }

    /// Adds the `WHERE`, and binds `$1` to `$3`.
    pub(super) fn restrict(&self, select: Statement) -> Statement {
        let select = select.and("WHERE bundle = $1").bind(self.bundle);
        let select = match &self.sections {
            Sections::Any => select.bind(""),
            Sections::Only(name) => select.and("AND section = $2").bind(name),
            // No section's name is empty or has a space.
            Sections::AllBut(names) => select
                .and("AND (section IS NULL OR replace($2, ' ' || section || ' ', '') = $2)")
                .bind(&format!(" {} ", names.join(" "))),
        };
        match &self.folder {
            None => select.bind(""),
            Some(folder) => select
                .and("AND id IN (SELECT file FROM api_file_index")
                .and("WHERE bundle = $1 AND substr(folder, 1, length($3)) = $3)")
                .bind(folder),
        }
    }

    /// The ids on one page. Call it in a snapshot.
    pub(crate) async fn list(&self, db: &mut Connection, page: Page) -> Result<Listing<Uuid>> {
        let total =
            db.one(self.restrict(sql("SELECT COUNT(*) AS total FROM api_bitstreams"))).await?.get("total")?;
        let window = page.window(total);
        let select =
            self.restrict(sql("SELECT id FROM api_bitstreams")).and("ORDER BY place LIMIT $4 OFFSET $5");
        let rows = db.all(select.bind(window.end - window.start).bind(window.start)).await?;
        Ok(page.listing(rows.iter().map(|row| row.get("id")).collect::<Result<_>>()?, total))
    }
}
