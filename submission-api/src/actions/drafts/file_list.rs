//! A draft's files, a page at a time.

use std::sync::Arc;

use accession_shared::http::quote;
use accession_types::parameters::FileFilter;

use super::Drafts;
use crate::{
    actions::{
        contents::listed_by,
        editing::{collection_of, index_overtaken, load_allowed},
        file_stream::{FileStream, ReadAhead},
    },
    config::Step,
    error::{Result, malformed},
    model::{Caller, Container, Item, ItemKey, Listing, ORIGINAL, Page},
    rules::{access::ItemAct, file_index, naming, sections, versions::ExpectedVersion},
    store::files::{Cursor, Sections, Selection},
};

pub(crate) struct FilePage {
    pub(crate) item: Arc<Item>,
    pub(crate) collection: Arc<Container>,
    pub(crate) files: FileStream,
    pub(crate) total: u64,
}

impl Drafts {
    /// Those of all its file sections, in the bundle's order.
    pub(crate) async fn files(
        &self,
        caller: &Caller,
        id: i64,
        filter: &FileFilter,
        page: Page,
        expected: &ExpectedVersion,
    ) -> Result<FilePage> {
        if let Some(found) = self.files_if_indexed(caller, id, filter, page, expected).await? {
            return Ok(found);
        }
        self.editor.refresh_index(caller, ItemKey::Draft(id), ItemAct::UseDraft).await?;
        self.files_if_indexed(caller, id, filter, page, expected).await?.ok_or_else(index_overtaken)
    }

    /// `None` if the filter needs the index of files, and that is not current.
    async fn files_if_indexed(
        &self,
        caller: &Caller,
        id: i64,
        filter: &FileFilter,
        page: Page,
        expected: &ExpectedVersion,
    ) -> Result<Option<FilePage>> {
        let mut db = self.repository.snapshot(caller.party).await?;
        let item = load_allowed(&mut db, caller, ItemKey::Draft(id), ItemAct::UseDraft).await?;
        expected.check(&item)?;
        let collection = collection_of(&mut db, &item).await?;
        let steps = self.repository.config.steps_for(&collection);
        let sections = selected_sections(&steps, filter.section.as_deref())?;
        let folder = filter.folder.as_deref().map(naming::as_folder).filter(|folder| !folder.is_empty());
        if folder.is_some() && !file_index::is_current(&item, &steps) {
            return Ok(None);
        }
        let Listing { entries, total } = match item.bundle_named(ORIGINAL) {
            Some(bundle) => Selection { bundle: bundle.id, sections, folder }.list(&mut db, page).await?,
            None => page.of(Vec::new()),
        };
        let mut read_ahead = ReadAhead::new(&self.repository, caller.party, &item, entries.len() as u64);
        let files = read_ahead.open(&mut db, &item, Cursor::listed(entries)).await?;
        db.end().await?;
        Ok(Some(FilePage { item: item.into(), collection: collection.into(), files, total }))
    }
}

fn selected_sections(steps: &[Step], asked: Option<&str>) -> Result<Sections> {
    let Some(name) = asked else { return Ok(Sections::Any) };
    match sections::step_named(steps, name).filter(Step::holds_files) {
        Some(step) => Ok(listed_by(&step, steps)),
        None => Err(malformed(format!("this draft has no section {} for files", quote(name)))),
    }
}
