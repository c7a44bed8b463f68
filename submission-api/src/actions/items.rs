//! Items, outside their submission. These are an administrator's ways past the forms.

use std::sync::Arc;

use accession_shared::database::Transaction;
use accession_types::requests::NewItem;
use uuid::Uuid;

use super::{
    editing::{ChangeOptions, Changed, Editor},
    repository::{Repository, require},
    resource::Resource,
    rights,
    sessions::account_of,
    shares::Share,
};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, ContainerKind, Item, ItemKey, Metadata, Stage, now},
    rules::{
        access::{Act, ItemAct},
        deposit::{self, Inventory, Publication},
        items,
        patch::Operation,
    },
    store::{
        containers,
        counters::Counter,
        descriptions::{self, Subject},
        people,
    },
};

pub(crate) struct Items {
    repository: Arc<Repository>,
    editor: Arc<Editor>,
}

impl Items {
    pub(super) fn new(repository: Arc<Repository>, editor: Arc<Editor>) -> Self {
        Self { repository, editor }
    }

    /// The item is published at once, without files.
    pub(crate) async fn create(
        &self,
        caller: &Caller,
        collection: Uuid,
        options: &ChangeOptions,
        body: impl Future<Output = Result<NewItem>>,
    ) -> Result<Changed> {
        require(caller, Act::Administer)?;
        let (mut metadata, is_discoverable) = items::read(body.await?, &self.repository.config)?;
        let mut db = self.repository.begin(caller.party).await?;
        let caller = rights::as_of_now(&mut db, caller).await?;
        require(&caller, Act::Administer)?;
        let found = containers::load(&mut db, ContainerKind::Collection, collection).await?;
        let found = found.ok_or_else(|| unacceptable(format!("there is no collection {collection}")))?;
        let mut item = Item::new(Stage::Draft(0), collection, account_of(&caller)?.id);
        publish(&self.repository, &mut db, &mut item, &mut metadata, Inventory::default()).await?;
        // The body's share of memory covers the metadata.
        let mut editing = self.editor.insert(db, caller, (item, found), options, Share::default()).await?;
        editing.change.item.is_discoverable = is_discoverable;
        editing.change.describe(&mut editing.db, metadata).await?;
        editing.save_showing(|item, _| Ok(Resource::Item(item))).await
    }

    pub(crate) async fn patch(
        &self,
        caller: &Caller,
        id: Uuid,
        options: &ChangeOptions,
        body: impl Future<Output = Result<Vec<Operation>>>,
    ) -> Result<Changed> {
        let permit = self.editor.permit(caller, ItemKey::Item(id), ItemAct::Curate, options).await?;
        let operations = body.await?;
        let mut editing = permit.lock_with_room(permit.item.provenance_bytes).await?;
        let before = editing.change.metadata(&mut editing.db).await?;
        let mut metadata = before.clone();
        items::patch(&mut editing.change.item, &mut metadata, &operations, &self.repository.config)?;
        if metadata != before {
            drop(before);
            editing.change.describe(&mut editing.db, metadata).await?;
        }
        editing.save_showing(|item, _| Ok(Resource::Item(item))).await
    }

    pub(crate) async fn delete(&self, caller: &Caller, id: Uuid, options: &ChangeOptions) -> Result<()> {
        let permit = self.editor.permit(caller, ItemKey::Item(id), ItemAct::Curate, options).await?;
        permit.lock().await?.delete_item().await
    }
}

/// Gives the item its handle and its provenance. The caller stores it.
pub(super) async fn publish(
    repository: &Repository,
    db: &mut Transaction,
    item: &mut Item,
    metadata: &mut Metadata,
    files: Inventory,
) -> Result<()> {
    let submitter = people::load(db, item.submitter).await?.ok_or(ApiError::NotFound("person"))?;
    let depositor = descriptions::complete(db, Subject::Person(submitter.id), &submitter.description).await?;
    let public_url = repository.platform.settings.public_url.as_ref();
    let publication = Publication {
        repository: &repository.config.name,
        handle_prefix: &repository.config.handle_prefix,
        number: Counter::Handles.add(db, 1).await?,
        public_url: public_url.map(|url| url.as_str().trim_end_matches('/')),
        depositor_email: &submitter.email,
        depositor: &depositor,
        now: now(),
    };
    deposit::publish(item, metadata, &files, &publication);
    Ok(())
}
