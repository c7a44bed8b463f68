//! Depositing a draft.

use std::collections::HashMap;

use accession_shared::database::Connection;

use super::Drafts;
use crate::{
    actions::{contents, editing::ChangeOptions, items::publish, repository::require},
    config::Step,
    error::{ApiError, Result, unacceptable},
    model::{Caller, Item, ItemKey, ORIGINAL},
    rules::{
        access::{Act, ItemAct},
        deposit::Inventory,
        limits::FINDINGS_IN_BRIEF,
        sections,
        validation::Validation,
    },
    store::files::{Cursor, Selection, Walk},
};

/// About what a file adds to the provenance.
const PROVENANCE_PER_FILE: u64 = 200;

impl Drafts {
    /// There are no review steps, so the item is published at once. Returns the draft's id, and the item.
    pub(crate) async fn deposit(
        &self,
        caller: &Caller,
        options: &ChangeOptions,
        id: impl Future<Output = Result<i64>>,
    ) -> Result<(i64, Item)> {
        require(caller, Act::UseAccount)?;
        let id = id.await?;
        let unknown = |error| match error {
            ApiError::NotFound(_) => unacceptable(format!("there is no workspace item {id}")),
            other => other,
        };
        let permit = self.editor.permit(caller, ItemKey::Draft(id), ItemAct::UseDraft, options).await;
        let permit = permit.map_err(unknown)?;
        let editing = permit.lock_with_room(permit.item.file_count * PROVENANCE_PER_FILE).await;
        let mut editing = editing.map_err(unknown)?;
        let (db, change) = (&mut editing.db, &mut editing.change);
        require(&editing.caller, Act::On(&change.item, ItemAct::Deposit(&change.collection)))?;

        let (steps, mut validation) = (change.steps(), Validation::new(FINDINGS_IN_BRIEF));
        let (mut metadata, _) = contents::check_draft(db, &change.item, &steps, &mut validation).await?;
        let inventory = go_through_files(db, &change.item, &steps, &mut validation).await?;
        validation.require_no_errors()?;
        publish(&self.repository, db, &mut change.item, &mut metadata, inventory).await?;
        change.describe(db, metadata).await?;
        Ok((id, editing.save().await?))
    }
}

/// Validates the files themselves, and does not rest on their index.
async fn go_through_files(
    db: &mut Connection,
    draft: &Item,
    steps: &[Step<'_>],
    validation: &mut Validation,
) -> Result<Inventory> {
    let mut inventory = Inventory::default();
    let Some(bundle) = draft.bundle_named(ORIGINAL) else { return Ok(inventory) };
    let mut walk = Walk::new(Cursor::selected(draft, Selection::whole(bundle.id)));
    let mut listed = HashMap::new();
    while let Some(file) = walk.next(db).await? {
        inventory.add(&file);
        if let Some(step) = sections::home(steps, file.section.as_deref()) {
            let index = listed.entry(step.id).or_insert(0u64);
            validation.check_file(&step, &file, *index);
            *index += 1;
        }
    }
    Ok(inventory)
}
