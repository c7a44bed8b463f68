//! The way of every change to an item: a permit, then the lock, then the change, then the commit.

mod change;
mod new_files;

use std::{sync::Arc, time::Duration};

use accession_shared::database::{Connection, Transaction};
use uuid::Uuid;

use super::{
    contents::{ChangeReport, DraftContents, Moment, Projection},
    keyed_lock::{KeyedGuard, KeyedLock},
    repository::{Repository, require},
    resource::Resource,
    rights,
    shares::{Held, Share},
};
use crate::{
    error::{ApiError, Result},
    model::{Caller, Container, ContainerKind, Item, ItemKey, now},
    rules::{
        access::{Act, ItemAct},
        versions::ExpectedVersion,
    },
    store::{containers, items},
};
pub(super) use change::ItemChange;

const LONGEST_QUEUE: Duration = Duration::from_secs(60);

/// What a client can ask of any change to an item.
#[derive(Clone, Default)]
pub(crate) struct ChangeOptions {
    pub(crate) expected: ExpectedVersion,
    /// The reply is then a [`ChangeReport`].
    pub(crate) is_minimal: bool,
    pub(crate) projection: Projection,
}

/// A change that has been stored.
pub(crate) struct Changed {
    /// What was changed or made.
    pub(crate) subject: Resource,
    pub(crate) shown: Shown,
}

pub(crate) enum Shown {
    Subject,
    /// As this change left it, whatever others have done since.
    Draft(Box<DraftContents>),
    Report(Box<ChangeReport>),
}

pub(super) struct Editor {
    repository: Arc<Repository>,
    /// Waiting here, and not on the row, keeps a busy item from taking database connections.
    queues: KeyedLock<Uuid>,
}

/// A first yes, given without the lock. So a stranger keeps nobody waiting, and nor does a slow body.
pub(super) struct Permit<'a> {
    editor: &'a Editor,
    caller: &'a Caller,
    key: ItemKey,
    act: ItemAct<'static>,
    options: &'a ChangeOptions,
    /// As it was then.
    pub(super) item: Item,
}

/// An item that nobody else can change until this is saved or dropped. It holds a transaction: move no
/// bytes, and wait for nothing else.
pub(super) struct Editing<'a> {
    pub(super) db: Held<Transaction>,
    pub(super) change: ItemChange<'a>,
    /// With the rights that they have now.
    pub(super) caller: Caller,
    repository: &'a Repository,
    options: ChangeOptions,
    /// For the item's metadata.
    room: Share,
    _guard: Option<KeyedGuard>,
}

impl Editor {
    pub(super) fn new(repository: Arc<Repository>) -> Self {
        Self { repository, queues: KeyedLock::new() }
    }

    pub(super) async fn permit<'a>(
        &'a self,
        caller: &'a Caller,
        key: ItemKey,
        act: ItemAct<'static>,
        options: &'a ChangeOptions,
    ) -> Result<Permit<'a>> {
        let item = load_allowed(&mut *self.repository.reader(caller.party).await?, caller, key, act).await?;
        options.expected.check(&item)?;
        Ok(Permit { editor: self, caller, key, act, options, item })
    }

    /// For a reader who has found the item's index of files stale, and may do `act`. The version stays.
    pub(super) async fn refresh_index(
        self: &Arc<Self>,
        caller: &Caller,
        key: ItemKey,
        act: ItemAct<'static>,
    ) -> Result<()> {
        let (editor, caller) = (self.clone(), caller.clone());
        // It goes on if the reader leaves. Else those with little patience would start it over and over.
        let refresh = self.repository.platform.detach(async move {
            let options = ChangeOptions::default();
            // A change that changes nothing still brings the index up to date.
            editor.permit(&caller, key, act, &options).await?.lock().await?.save().await.map(drop)
        });
        refresh.await.map_err(|_| ApiError::Unavailable("the item's files could not be indexed".into()))?
    }

    pub(super) async fn queue_for(&self, item: Uuid) -> Result<KeyedGuard> {
        let guard = self.queues.lock(item, LONGEST_QUEUE).await;
        guard.ok_or_else(|| ApiError::Unavailable("too many changes to this item are waiting".into()))
    }

    /// Stores a new item, to go on from there. `room` is for its metadata.
    pub(super) async fn insert(
        &self,
        mut db: Held<Transaction>,
        caller: Caller,
        (mut item, collection): (Item, Container),
        options: &ChangeOptions,
        room: Share,
    ) -> Result<Editing<'_>> {
        item.version = now();
        items::insert(&mut db, &item).await?;
        let repository = &*self.repository;
        let change = ItemChange::new(&repository.config, item, collection);
        Ok(Editing { db, change, caller, repository, options: options.clone(), room, _guard: None })
    }
}

impl<'a> Permit<'a> {
    pub(super) async fn lock(&self) -> Result<Editing<'a>> {
        self.lock_with_room(0).await
    }

    /// `more_bytes` is by how much the metadata that is held may grow.
    pub(super) async fn lock_with_room(&self, more_bytes: u64) -> Result<Editing<'a>> {
        let (repository, party) = (&*self.editor.repository, self.caller.party);
        let room =
            repository.memory.edits.take_for_json(party, self.item.description.bytes + more_bytes).await?;
        let guard = self.editor.queue_for(self.item.id).await?;
        let mut db = repository.begin(party).await?;
        let item = items::lock(&mut db, self.item.id).await?.ok_or(ApiError::NotFound(self.key.noun()))?;
        let caller = rights::as_of_now(&mut db, self.caller).await?;
        require(&caller, Act::On(&item, self.act))?;
        self.options.expected.check(&item)?;
        let collection = collection_of(&mut db, &item).await?;
        let change = ItemChange::new(&repository.config, item, collection);
        Ok(Editing {
            db,
            change,
            caller,
            repository,
            options: self.options.clone(),
            room,
            _guard: Some(guard),
        })
    }
}

impl Editing<'_> {
    /// For a change whose reply shows nothing. Returns the item as it now is.
    pub(super) async fn save(mut self) -> Result<Item> {
        self.change.write(&mut self.db).await?;
        self.db.commit().await.map(|()| self.change.item)
    }

    pub(super) async fn save_draft(self) -> Result<Changed> {
        self.save_showing(|item, collection| Ok(Resource::Draft(item, collection))).await
    }

    /// `subject` is given the item and its collection as they then are.
    pub(super) async fn save_showing(
        self,
        subject: impl FnOnce(Arc<Item>, Arc<Container>) -> Result<Resource>,
    ) -> Result<Changed> {
        let Self { mut db, mut change, caller, repository, options, room, _guard } = self;
        change.write(&mut db).await?;
        let (item, collection) = (Arc::new(change.item), Arc::new(change.collection));
        let subject = subject(item.clone(), collection.clone())?;
        // Before the commit, so that it is this change that the reply shows, and no later one.
        let moment = Moment { repository, party: caller.party, db: &mut db, item, collection };
        let shown = match subject {
            _ if options.is_minimal => {
                Shown::Report(moment.report(change.touched, change.removed).await?.into())
            }
            Resource::Draft(..) => Shown::Draft(moment.contents(options.projection, room).await?.into()),
            _ => Shown::Subject,
        };
        db.commit().await.map(|()| Changed { subject, shown })
    }

    pub(super) async fn delete_item(mut self) -> Result<()> {
        self.change.delete_item(&mut self.db).await?;
        self.db.commit().await
    }
}

/// For an index that is stale again right after [`Editor::refresh_index`].
pub(super) fn index_overtaken() -> ApiError {
    ApiError::Unavailable("the item changed while its files were being indexed".into())
}

pub(super) async fn load_allowed(
    db: &mut Connection,
    caller: &Caller,
    key: ItemKey,
    act: ItemAct<'_>,
) -> Result<Item> {
    // The ids of drafts can be guessed, so a visitor does not learn which exist.
    if matches!(act, ItemAct::UseDraft) {
        require(caller, Act::UseAccount)?;
    }
    let item = items::load(db, key).await?.ok_or(ApiError::NotFound(key.noun()))?;
    require(caller, Act::On(&item, act)).map(|()| item)
}

pub(super) async fn collection_of(db: &mut Connection, item: &Item) -> Result<Container> {
    containers::load(db, ContainerKind::Collection, item.collection)
        .await?
        .ok_or(ApiError::NotFound("collection"))
}
