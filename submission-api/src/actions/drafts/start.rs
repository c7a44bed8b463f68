//! Starting a draft: empty, from an external source, or with files.

use accession_types::drafts::Warning;
use uuid::Uuid;

use super::Drafts;
use crate::{
    actions::{
        editing::{ChangeOptions, Changed, Editing, Shown},
        intake::{UploadPart, UploadParts},
        repository::require,
        rights,
        sessions::account_of,
    },
    error::{ApiError, Result, malformed},
    model::{Caller, Container, ContainerKind, Item, Metadata, Stage},
    rules::{
        access::Act,
        new_drafts::DraftRequest,
        uploads::{agree, no_file, step_for_part},
    },
    store::{containers, counters::Counter},
};

impl Drafts {
    /// The draft is empty, unless `body` lists the path of an external source's entry.
    pub(crate) async fn start_from_json(
        &self,
        caller: &Caller,
        asked: Option<Uuid>,
        options: &ChangeOptions,
        body: impl Future<Output = Result<DraftRequest>>,
    ) -> Result<Changed> {
        let collection = self.choose_collection(caller, asked).await?;
        let request = body.await?;
        request.require_collection(collection.id)?;
        let metadata = match &*request.entries {
            [] => Metadata::default(),
            paths => self.imports.metadata_at(paths).await?,
        };
        self.insert(caller, collection.id, metadata, options).await?.save_draft().await
    }

    /// `paths` is that of an external source's entry.
    pub(crate) async fn start_from_entry(
        &self,
        caller: &Caller,
        asked: Option<Uuid>,
        options: &ChangeOptions,
        paths: impl Future<Output = Result<Vec<String>>>,
    ) -> Result<Changed> {
        // Only for this form does DSpace tell an unknown collection from a forbidden one.
        require(caller, Act::UseAccount)?;
        if let Some(id) = asked
            && self.collection(caller, id).await?.is_none()
        {
            return Err(malformed(format!("there is no collection {id}")));
        }
        let collection = self.choose_collection(caller, asked).await?;
        let metadata = self.imports.metadata_at(&paths.await?).await?;
        self.insert(caller, collection.id, metadata, options).await?.save_draft().await
    }

    /// What `asked` and `keeps_files` leave open, a part may still say, even after the files.
    pub(crate) async fn start_with_files(
        &self,
        caller: &Caller,
        mut asked: Option<Uuid>,
        mut keeps_files: Option<bool>,
        options: &ChangeOptions,
        mut parts: impl UploadParts,
    ) -> Result<Changed> {
        let mut collection = self.choose_collection(caller, asked).await?;
        let batch = self.intake.batch(caller.party);
        let (mut files, mut imported) = (Vec::new(), None);
        while let Some(part) = parts.next(&batch).await? {
            match part {
                UploadPart::Collection(id) => {
                    agree(&mut asked, id, "owningCollection")?;
                    collection = self.choose_collection(caller, asked).await?;
                }
                UploadPart::KeepFiles(keeps) => agree(&mut keeps_files, keeps, "keepFiles")?,
                UploadPart::ExternalEntry(_) if imported.is_some() => {
                    return Err(malformed("send the URI of exactly one external entry"));
                }
                UploadPart::ExternalEntry(paths) => imported = Some(self.imports.metadata_at(&paths).await?),
                UploadPart::File(file) => {
                    // A file that is not kept needs no section.
                    let known = asked.filter(|_| keeps_files != Some(false)).map(|_| &collection);
                    let limit = self.size_limit(known, &file.part)?;
                    files.push((file.part.clone(), self.intake.store(&batch, file, limit).await?));
                }
                other => other.pass_over()?,
            }
        }
        if imported.is_none() && files.is_empty() {
            return Err(no_file());
        }

        let are_kept = keeps_files != Some(false);
        let sent = files.iter().map(|(_, file)| file).collect();
        let (cited, notices) = self.imports.read_citations(sent, are_kept).await?;
        let mut editing =
            self.insert(caller, collection.id, imported.or(cited).unwrap_or_default(), options).await?;
        // Otherwise the batch removes them.
        if are_kept {
            batch.keep(&mut editing.db).await?;
            for (part, file) in files {
                let file = self.prepare_upload(&mut editing, &part, file)?;
                editing.change.add_file(file)?;
            }
        }
        Ok(with_notices(editing.save_draft().await?, notices))
    }

    /// While the collection is not known, it is the largest limit that any could have.
    fn size_limit(&self, collection: Option<&Container>, part: &str) -> Result<u64> {
        let (config, max_size) = (&self.repository.config, self.repository.max_size());
        Ok(match collection {
            Some(collection) => {
                step_for_part(&config.steps_for(collection), part)?.uploads().max_size(max_size)
            }
            None => {
                config.uploads.values().map(|uploads| uploads.max_size(max_size)).max().unwrap_or(max_size)
            }
        })
    }

    async fn collection(&self, caller: &Caller, id: Uuid) -> Result<Option<Container>> {
        Ok(containers::load(&mut *self.repository.reader(caller.party).await?, ContainerKind::Collection, id)
            .await?)
    }

    /// The collection asked for, else the configured one, else the first that the caller may submit to.
    async fn choose_collection(&self, caller: &Caller, asked: Option<Uuid>) -> Result<Container> {
        require(caller, Act::UseAccount)?;
        let is_open = |collection: &Container| require(caller, Act::Submit(Some(collection))).is_ok();
        let mut chosen = match asked.or(self.repository.config.default_collection) {
            Some(id) => self.collection(caller, id).await?,
            None => None,
        };
        if asked.is_none() && !chosen.as_ref().is_some_and(is_open) {
            let all =
                containers::collections_named(&mut *self.repository.reader(caller.party).await?, "").await?;
            chosen = all.into_iter().find(is_open);
        }
        submit_to(caller, chosen)
    }

    async fn insert(
        &self,
        caller: &Caller,
        collection: Uuid,
        metadata: Metadata,
        options: &ChangeOptions,
    ) -> Result<Editing<'_>> {
        let room = self.repository.memory.edits.take_for_json(caller.party, metadata.size()).await?;
        let mut db = self.repository.begin(caller.party).await?;
        let caller = rights::as_of_now(&mut db, caller).await?;
        let collection =
            submit_to(&caller, containers::load(&mut db, ContainerKind::Collection, collection).await?)?;
        let stage = Stage::Draft(Counter::DraftIds.add(&mut db, 1).await?);
        let item = Item::new(stage, collection.id, account_of(&caller)?.id);
        let mut editing = self.editor.insert(db, caller, (item, collection), options, room).await?;
        editing.change.describe(&mut editing.db, metadata).await?;
        Ok(editing)
    }
}

fn submit_to(caller: &Caller, collection: Option<Container>) -> Result<Container> {
    require(caller, Act::Submit(collection.as_ref()))?;
    collection.ok_or(ApiError::NotFound("collection"))
}

fn with_notices(mut changed: Changed, notices: Vec<Warning>) -> Changed {
    match &mut changed.shown {
        Shown::Draft(contents) => contents.notices = notices,
        Shown::Report(report) => report.findings.warnings.extend(notices),
        Shown::Subject => {}
    }
    changed
}
