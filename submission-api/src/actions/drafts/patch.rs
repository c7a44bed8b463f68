//! Patching a draft: all of the operations or none.

use std::collections::HashMap;

use accession_shared::{database::Connection, digest::DigestState, storage::StoredObject};
use uuid::Uuid;

use super::Drafts;
use crate::{
    actions::{
        editing::{ChangeOptions, Changed, Editing, Permit, collection_of},
        intake::Wanted,
        sessions::account_of,
    },
    config::Step,
    error::{ApiError, Result},
    model::{
        Bitstream, CC_LICENSE, Caller, Container, ContainerKind, Item, ItemKey, LICENSE, NewFile, ORIGINAL,
        now,
    },
    rules::{
        access::ItemAct,
        licenses::LicenseChange,
        naming::FileName,
        patch::Operation,
        sections::{self, Changes, Facts, FileChanges, FileEdit, Needs, UrlTarget},
    },
    store::{
        containers,
        descriptions::{self, Subject},
        files::{self, Cursor, Selection, Walk},
        groups, items,
    },
};

/// A patch, with what its `file-url`s lead to.
struct Patch<'a> {
    operations: &'a [Operation],
    wanted: &'a [Wanted<'a>],
    files: HashMap<String, NewFile>,
}

impl Drafts {
    /// `base_url` tells the URLs of our own tus server from others.
    pub(crate) async fn patch(
        &self,
        caller: &Caller,
        id: i64,
        options: &ChangeOptions,
        base_url: &str,
        body: impl Future<Output = Result<Vec<Operation>>>,
    ) -> Result<Changed> {
        let permit = self.editor.permit(caller, ItemKey::Draft(id), ItemAct::UseDraft, options).await?;
        let operations = &body.await?;
        let wanted = &self.wanted_files(caller, &permit.item, operations, base_url).await?;
        // A patch that is bound to fail should claim and fetch nothing.
        if !wanted.is_empty() && operations.len() > 1 {
            let files = wanted.iter().map(|file| (file.sent.url.clone(), placeholder(file))).collect();
            self.try_out(caller, &permit.item, Patch { operations, wanted, files }).await?;
        }
        // Files are claimed or fetched first, outside the transaction.
        let batch = self.intake.batch(caller.party);
        let outcome = async {
            let files = self.intake.gather(&batch, account_of(caller)?.id, &permit.item, wanted).await?;
            let mut editing = lock_for(&permit, operations).await?;
            batch.keep(&mut editing.db).await?;
            self.apply(&mut editing, Patch { operations, wanted, files }).await?;
            editing.save_draft().await
        }
        .await;
        self.intake.report_claims(&batch).await;
        outcome
    }

    async fn wanted_files<'a>(
        &'a self,
        caller: &Caller,
        draft: &Item,
        operations: &'a [Operation],
        base_url: &str,
    ) -> Result<Vec<Wanted<'a>>> {
        let repository = &self.repository;
        let mut db = repository.reader(caller.party).await?;
        let mut collections = vec![collection_of(&mut db, draft).await?];
        collections.extend(collections_named(&mut db, operations).await?);
        drop(db);
        let steps: Vec<_> = collections.iter().flat_map(|each| repository.config.steps_for(each)).collect();
        self.intake.admit(sections::urls_to_attach(&steps, operations, repository.max_size())?, base_url)
    }

    /// Looks up what the rules need to know about `draft` to run the patch.
    async fn facts<'a>(
        &'a self,
        db: &mut Connection,
        caller: &'a Caller,
        draft: &Item,
        Patch { operations, wanted, files: mut gathered }: Patch<'_>,
    ) -> Result<Facts<'a>> {
        let origin = |file: &Wanted| {
            file.upload().map(String::from).or_else(|| gathered.get(&file.sent.url)?.upload.clone())
        };
        let origins: Vec<_> = wanted.iter().map(origin).collect();
        let (mut attached, mut outlines) = (HashMap::new(), Vec::new());
        if let Some(bundle) = draft.bundle_named(ORIGINAL) {
            let uploads: Vec<_> = origins.iter().filter_map(Option::as_deref).collect();
            attached = files::by_uploads(db, bundle.id, &uploads).await?;
            outlines = match Needs::of(operations) {
                Needs::AllFiles => files::all_outlines(db, bundle.id).await?,
                Needs::Named(mut named) => {
                    named.extend(attached.values());
                    named.sort_unstable();
                    named.dedup();
                    files::outlines(db, bundle.id, &named).await?
                }
            };
        }
        let target = |(Wanted { sent, .. }, origin): (&Wanted, Option<String>)| {
            let attached_as = origin.and_then(|origin| attached.get(&origin)).copied();
            (sent.url.clone(), UrlTarget { file: gathered.remove(&sent.url), attached_as })
        };
        let urls = wanted.iter().zip(origins).map(target).collect();
        let config = &self.repository.config;
        Ok(Facts {
            config,
            caller,
            max_size: self.repository.max_size(),
            now: now(),
            collections: collections_named(db, operations).await?,
            subgroups: groups::children_of(db, config.groups_to_select_from()).await?,
            urls,
            files: outlines,
        })
    }

    /// Runs the patch on the draft as it is, and stores nothing.
    async fn try_out(&self, caller: &Caller, seen: &Item, patch: Patch<'_>) -> Result<()> {
        let (repository, operations) = (&self.repository, patch.operations);
        let _room = repository.memory.edits.take_for_json(caller.party, seen.description.bytes).await?;
        let mut db = repository.snapshot(caller.party).await?;
        let draft = items::load(&mut db, ItemKey::Item(seen.id)).await?;
        let mut draft = draft.ok_or(ApiError::NotFound("workspace item"))?;
        let mut metadata =
            descriptions::complete(&mut db, Subject::Item(draft.id), &draft.description).await?;
        let collection = collection_of(&mut db, &draft).await?;
        let facts = self.facts(&mut db, caller, &draft, patch).await?;
        let edits = sections::apply(&mut draft, &mut metadata, collection, operations, &facts)?.files.edits;
        let mut walk = Walk::new(Cursor::listed(edits.keys().copied()));
        while let Some(mut file) = walk.next(&mut db).await? {
            edit_file(&edits, &mut draft, &mut file, &facts)?;
        }
        db.end().await
    }

    async fn apply(&self, editing: &mut Editing<'_>, patch: Patch<'_>) -> Result<()> {
        let (Editing { db, change, caller, .. }, operations) = (editing, patch.operations);
        let facts = self.facts(db, caller, &change.item, patch).await?;
        let before = change.metadata(db).await?;
        let mut metadata = before.clone();
        let Changes { collection, moved_by, files, deposit_license, creative_commons } =
            sections::apply(&mut change.item, &mut metadata, change.collection.clone(), operations, &facts)?;
        change.collection = collection;
        if metadata != before {
            drop(before);
            change.describe(db, metadata).await?;
        }

        let FileChanges { edits, positions, removed, added, named, has_removed } = files;
        let edit = |draft: &mut Item, file: &mut _| edit_file(&edits, draft, file, &facts);
        change.edit_files(db, edits.keys().copied().collect(), edit).await?;
        change.move_files(db, &positions).await?;
        change.remove_files(db, Cursor::listed(removed)).await?;
        if let Some(operation) = moved_by {
            let checked = require_all_fit(db, &change.item, &added, &change.steps(), &facts).await;
            checked.map_err(|error| operation.blame(error))?;
        }
        change.touched.extend(named);
        added.into_iter().try_for_each(|file| change.add_file(file))?;
        if has_removed {
            change.remove_bundle_if_empty(ORIGINAL);
        }

        if (&deposit_license, &creative_commons) == (&LicenseChange::Keep, &LicenseChange::Keep) {
            return Ok(());
        }
        let earlier = files::licenses(db, &change.item).await?;
        let granted = earlier.deposit.iter().map(|(id, _)| *id).collect();
        change.change_license(db, LICENSE, granted, deposit_license).await?;
        change.change_license(db, CC_LICENSE, earlier.creative_commons, creative_commons).await
    }
}

/// After a move. Files in any bundle count, as a bundle can be renamed.
async fn require_all_fit(
    db: &mut Connection,
    draft: &Item,
    added: &[Bitstream],
    steps: &[Step<'_>],
    facts: &Facts<'_>,
) -> Result<()> {
    added.iter().try_for_each(|file| sections::require_fit_after_move(file, steps, facts))?;
    for bundle in &draft.bundles {
        let mut stored = Walk::new(Cursor::selected(draft, Selection::whole(bundle.id)));
        while let Some(file) = stored.next(db).await? {
            sections::require_fit_after_move(&file, steps, facts)?;
        }
    }
    Ok(())
}

/// With room for all that the patch may add to the draft's metadata.
async fn lock_for<'a>(permit: &Permit<'a>, operations: &[Operation]) -> Result<Editing<'a>> {
    permit.lock_with_room(operations.iter().map(|operation| operation.json().len() as u64).sum()).await
}

async fn collections_named(db: &mut Connection, operations: &[Operation]) -> Result<Vec<Container>> {
    let mut found = Vec::new();
    for id in sections::collections_named(operations)? {
        found.extend(containers::load(db, ContainerKind::Collection, id).await?);
    }
    Ok(found)
}

fn edit_file(
    edits: &HashMap<Uuid, Vec<FileEdit>>,
    draft: &mut Item,
    file: &mut Bitstream,
    facts: &Facts,
) -> Result<()> {
    let mut own = edits.get(&file.id).into_iter().flatten();
    own.try_for_each(|edit| edit.apply(file, &mut draft.last_condition, facts))
}

/// Stands in for a file while a patch is tried out.
fn placeholder(wanted: &Wanted) -> NewFile {
    let name = wanted.upload().unwrap_or(&wanted.sent.url);
    let object = StoredObject { key: name.into(), size: 0, digests: DigestState::default().digests() };
    FileName::new(name, name).for_object(object, None)
}
