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
        Bitstream, CC_LICENSE, Caller, Container, ContainerKind, FileOutline, Item, ItemKey, LICENSE,
        NewFile, ORIGINAL, now,
    },
    rules::{
        access::ItemAct,
        bundles,
        licenses::LicenseChange,
        naming::FileName,
        patch::Operation,
        sections::{self, Changes, Facts, FileChanges, NamedFolders, Needs, UrlTarget},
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
    folders: NamedFolders,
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
        let folders = NamedFolders::of(operations)?;
        // A patch that is bound to fail should claim and fetch nothing. But which folder a file is in shows
        // only once it has been claimed.
        if folders.is_empty() && is_worth_trying_out(operations, wanted) {
            let files = wanted.iter().map(|file| (file.sent.url.clone(), placeholder(file))).collect();
            let patch = Patch { operations, wanted, files, folders: NamedFolders::default() };
            self.try_out(caller, &permit.item, patch).await?;
        }
        // Files are claimed or fetched first, outside the transaction.
        let batch = self.intake.batch(caller.party);
        let outcome = async {
            let files = self.intake.gather(&batch, account_of(caller)?.id, &permit.item, wanted).await?;
            let mut editing = lock_for(&permit, operations).await?;
            batch.keep(&mut editing.db).await?;
            self.apply(&mut editing, Patch { operations, wanted, files, folders }).await?;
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
        Patch { operations, wanted, files: mut gathered, mut folders }: Patch<'_>,
    ) -> Result<Facts<'a>> {
        let origin = |file: &Wanted| {
            file.upload().map(String::from).or_else(|| gathered.get(&file.sent.url)?.upload.clone())
        };
        let origins: Vec<_> = wanted.iter().map(origin).collect();
        let uploads: Vec<_> = origins.iter().filter_map(Option::as_deref).collect();
        let (mut attached, mut outlines) = (HashMap::new(), Vec::new());
        for files::Attached { upload, file, bundle } in files::by_uploads(db, draft, &uploads).await? {
            bundles::require_listed(draft, bundle, file)?;
            attached.insert(upload, file);
        }
        if let Some(bundle) = draft.bundle_named(ORIGINAL) {
            let mut needs = Needs::of(operations);
            if let Needs::Named(named) = &mut needs {
                named.extend(attached.values().chain(wanted.iter().flat_map(|file| &file.sent.replaces)));
                named.sort_unstable();
                named.dedup();
            }
            outlines = outlines_for(db, bundle.id, &needs, &mut folders).await?;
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
            folders,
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
        let mut edits =
            sections::apply(&mut draft, &mut metadata, collection, operations, &facts)?.files.edits;
        let mut walk = Walk::new(Cursor::listed(edits.files()));
        while let Some(mut file) = walk.next(&mut db).await? {
            edits.apply(&mut file, &mut draft.last_condition, &facts)?;
        }
        db.end().await
    }

    async fn apply(&self, editing: &mut Editing<'_>, patch: Patch<'_>) -> Result<()> {
        let (Editing { db, change, caller, .. }, operations) = (editing, patch.operations);
        if !patch.folders.is_empty() {
            change.bring_index_up_to_date(db).await?;
        }
        let facts = self.facts(db, caller, &change.item, patch).await?;
        let before = change.metadata(db).await?;
        let mut metadata = before.clone();
        let Changes { collection, moved_by, mut files, deposit_license, creative_commons } =
            sections::apply(&mut change.item, &mut metadata, change.collection.clone(), operations, &facts)?;
        change.collection = collection;
        if metadata != before {
            drop(before);
            change.describe(db, metadata).await?;
        }

        let to_edit = files.edits.files();
        let edit =
            |draft: &mut Item, file: &mut _| files.edits.apply(file, &mut draft.last_condition, &facts);
        change.edit_files(db, to_edit, edit).await?;
        let added = files.take_added();
        let FileChanges { positions, removed, verified, named, has_removed, .. } = files;
        change.move_files(db, &positions).await?;
        change.remove_files(db, Cursor::listed(removed)).await?;
        if let Some(operation) = moved_by {
            let checked = require_all_fit(db, &change.item, &added, &change.steps(), &facts).await;
            checked.map_err(|error| operation.blame(error))?;
        }
        change.touched.extend(named);
        added.into_iter().try_for_each(|file| change.add_file(file))?;
        verified.into_iter().for_each(|file| change.mark_verified(file));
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

/// The files that a patch has to know of. However many `folders` it names, the bundle is gone through once.
async fn outlines_for(
    db: &mut Connection,
    bundle: Uuid,
    needs: &Needs,
    folders: &mut NamedFolders,
) -> Result<Vec<FileOutline>> {
    Ok(match needs {
        Needs::AllFiles if folders.is_empty() => files::all_outlines(db, bundle).await?,
        Needs::Named(named) if folders.is_empty() => files::outlines(db, bundle, named).await?,
        _ => {
            let is_needed = |id| match needs {
                Needs::AllFiles => true,
                Needs::Named(sorted) => sorted.binary_search(&id).is_ok(),
            };
            files::outlines_by_folder(db, bundle, |id, folder| folders.note_file(id, folder) || is_needed(id))
                .await?
        }
    })
}

fn is_worth_trying_out(operations: &[Operation], wanted: &[Wanted]) -> bool {
    // Until it is fetched, the repeat of a replacement looks like the replacement of a file that is gone.
    let may_be_repeat = |file: &Wanted| file.upload().is_none() && !file.sent.replaces.is_empty();
    !wanted.is_empty() && operations.len() > 1 && !wanted.iter().any(may_be_repeat)
}

/// Stands in for a file while a patch is tried out.
fn placeholder(wanted: &Wanted) -> NewFile {
    let name = wanted.upload().unwrap_or(&wanted.sent.url);
    let mut digests = DigestState::default().digests();
    digests.sha256 = wanted.sent.sha256.clone().unwrap_or(digests.sha256);
    let object = StoredObject { key: name.into(), size: 0, digests };
    FileName::new(name, name).for_object(object, None)
}
