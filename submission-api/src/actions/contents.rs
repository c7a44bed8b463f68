//! What a reply shows of a draft, taken at one moment.

use std::{collections::HashMap, sync::Arc};

use accession_shared::database::Connection;
use accession_types::drafts::{Findings, Warning};
use uuid::Uuid;

use super::{
    file_stream::{FileStream, ReadAhead},
    repository::Repository,
    shares::{Held, Share},
};
use crate::{
    config::Step,
    error::Result,
    model::{Container, Item, Licenses, Metadata, ORIGINAL, Party, Stage},
    rules::{
        limits::{FINDINGS_IN_BRIEF, FINDINGS_PER_DRAFT},
        sections,
        validation::{DraftSummary, Validation},
    },
    store::{
        descriptions::{self, Subject},
        file_index,
        files::{self, Cursor, Sections, Selection, Walk},
    },
};

/// How much of a draft or a bundle a reply shows.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Projection {
    #[default]
    Whole,
    /// Its cost does not grow with the files. A draft's findings are those of a [`ChangeReport`].
    WithoutFiles,
}

/// A draft, as much of it as its [`Projection`] has.
pub(crate) struct DraftContents {
    pub(crate) item: Arc<Item>,
    pub(crate) collection: Arc<Container>,
    /// Drop it before reading the files, as one of those may need its share of memory.
    pub(crate) metadata: Held<Metadata>,
    pub(crate) licenses: Licenses,
    /// By the section that lists them.
    pub(crate) files: HashMap<String, FileStream>,
    /// It has seen all but the files in `files`.
    pub(crate) validation: Validation,
    /// What the request that made the draft has to say beside that.
    pub(crate) notices: Vec<Warning>,
}

/// What a change did, and what is then wrong with the draft. Its cost does not grow with the item.
pub(crate) struct ChangeReport {
    pub(crate) item: Arc<Item>,
    pub(crate) collection: Arc<Container>,
    pub(crate) findings: Findings,
    pub(crate) touched: FileStream,
    pub(crate) removed: Vec<Uuid>,
}

/// The item, its collection and a connection on which they are as they are: a snapshot, or the
/// transaction that has changed them.
pub(super) struct Moment<'a> {
    pub(super) repository: &'a Repository,
    pub(super) party: Party,
    pub(super) db: &'a mut Connection,
    pub(super) item: Arc<Item>,
    pub(super) collection: Arc<Container>,
}

impl Moment<'_> {
    /// `room` is for the item's metadata. For [`Projection::WithoutFiles`], the index of files must be current.
    pub(super) async fn contents(mut self, projection: Projection, room: Share) -> Result<DraftContents> {
        let steps = self.repository.config.steps_for(&self.collection);
        let mut validation = Validation::new(match projection {
            Projection::Whole => FINDINGS_PER_DRAFT,
            Projection::WithoutFiles => FINDINGS_IN_BRIEF,
        });
        let (metadata, licenses) = check_draft(self.db, &self.item, &steps, &mut validation).await?;
        let files = match projection {
            Projection::Whole => self.open_sections(&steps).await?,
            Projection::WithoutFiles => {
                self.check_noteworthy_files(&steps, &mut validation).await?;
                HashMap::new()
            }
        };
        let (Self { item, collection, .. }, metadata) = (self, Held { value: metadata, _share: room });
        Ok(DraftContents { item, collection, metadata, licenses, files, validation, notices: Vec::new() })
    }

    async fn open_sections(&mut self, steps: &[Step<'_>]) -> Result<HashMap<String, FileStream>> {
        let mut streams = HashMap::new();
        let Some(bundle) = self.item.bundle_named(ORIGINAL) else { return Ok(streams) };
        let mut read_ahead = ReadAhead::new(self.repository, self.party, &self.item, self.item.file_count);
        for step in steps.iter().filter(|step| step.holds_files()) {
            let selection = Selection { sections: listed_by(step, steps), ..Selection::whole(bundle.id) };
            let cursor = Cursor::selected(&self.item, selection);
            streams.insert(step.id.into(), read_ahead.open(self.db, &self.item, cursor).await?);
        }
        Ok(streams)
    }

    /// A draft's index of files must be current.
    pub(super) async fn report(mut self, touched: Vec<Uuid>, removed: Vec<Uuid>) -> Result<ChangeReport> {
        let findings = match self.item.stage {
            Stage::Draft(_) => self.brief_findings().await?,
            Stage::Published { .. } => Findings::default(),
        };
        let mut read_ahead = ReadAhead::new(self.repository, self.party, &self.item, touched.len() as u64);
        let touched = read_ahead.open(self.db, &self.item, Cursor::listed(touched)).await?;
        Ok(ChangeReport { item: self.item, collection: self.collection, findings, touched, removed })
    }

    async fn brief_findings(&mut self) -> Result<Findings> {
        let steps = self.repository.config.steps_for(&self.collection);
        let mut validation = Validation::brief();
        check_draft(self.db, &self.item, &steps, &mut validation).await?;
        self.check_noteworthy_files(&steps, &mut validation).await?;
        Ok(validation.finish())
    }

    /// Shows `validation` a few of the files that the index has findings for.
    async fn check_noteworthy_files(
        &mut self,
        steps: &[Step<'_>],
        validation: &mut Validation,
    ) -> Result<()> {
        let Some(bundle) = self.item.bundle_named(ORIGINAL) else { return Ok(()) };
        let noteworthy = file_index::noteworthy(self.db, bundle.id, FINDINGS_IN_BRIEF as u32).await?;
        let mut walk = Walk::new(Cursor::listed(noteworthy));
        while let Some(file) = walk.next(self.db).await? {
            if let Some(step) = sections::home(steps, file.section.as_deref()) {
                validation.check_file(&step, &file, file.id);
            }
        }
        Ok(())
    }
}

/// Shows `validation` all of a draft but its files, and returns what had to be loaded for that.
pub(super) async fn check_draft(
    db: &mut Connection,
    item: &Item,
    steps: &[Step<'_>],
    validation: &mut Validation,
) -> Result<(Metadata, Licenses)> {
    let metadata = descriptions::complete(db, Subject::Item(item.id), &item.description).await?;
    let licenses = files::licenses(db, item).await?;
    let has_files = match item.bundle_named(ORIGINAL) {
        Some(bundle) => files::any_in(db, bundle.id).await?,
        None => false,
    };
    validation
        .check_draft(steps, &DraftSummary { item, metadata: &metadata, licenses: &licenses, has_files });
    Ok((metadata, licenses))
}

/// The files whose [`sections::home`] is `step`.
pub(super) fn listed_by(step: &Step, steps: &[Step]) -> Sections {
    if sections::upload_step(steps).is_none_or(|fallback| fallback.id != step.id) {
        return Sections::Only(step.id.into());
    }
    let others = steps.iter().filter(|other| other.holds_files() && other.id != step.id);
    Sections::AllBut(others.map(|other| other.id.into()).collect())
}
