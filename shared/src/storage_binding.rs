//! Ties a service's database to its storage: the marker holds a random id, and the database records it.
//!
//! With another storage, a service would take every file for lost, and later find none of those that
//! it stored meanwhile. So it does not start.

use anyhow::{bail, ensure};
use uuid::Uuid;

use crate::{
    database::{Database, sql},
    storage::{MARKER_KEY, Marker, Storage, StorageId},
};

/// How many samples to pass. More than one, as a file may have been lost or moved away.
pub const SAMPLES: u32 = 20;

/// Something that the database says is in storage.
pub enum Sample {
    /// By its key.
    Object(String),
    Unfinished {
        id: StorageId,
        /// If parts have been committed.
        multipart_id: Option<String>,
    },
}

/// Which service's database it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Service {
    Tus,
    Api,
}

impl Service {
    fn table(self) -> &'static str {
        match self {
            Self::Tus => "tus_storage",
            Self::Api => "api_storage",
        }
    }
}

/// Fails unless the storage may be this database's. It writes nothing, so that a refused start leaves
/// no marker in a wrong place. Without `samples`, the database has no files.
pub async fn check(
    database: &Database,
    service: Service,
    storage: &Storage,
    samples: &[Sample],
) -> anyhow::Result<()> {
    let recorded = recorded(database, service).await?;
    require_match(service, storage, recorded, samples).await?;
    recorded.into_iter().for_each(|id| storage.expect_id(id));
    Ok(())
}

async fn require_match(
    service: Service,
    storage: &Storage,
    recorded: Option<Uuid>,
    samples: &[Sample],
) -> anyhow::Result<()> {
    match (recorded, storage.marker_at_start().await?) {
        (Some(recorded), Some(Marker { id: Some(found), .. })) => {
            require_same(service, storage, recorded, found)
        }
        (_, Some(Marker { is_handmade: true, .. })) => Ok(()),
        (_, Some(_)) => require_any(storage, samples).await,
        (_, None) if !samples.is_empty() => storage.require_used().await,
        // A replica with a folder of its own, for one.
        (Some(recorded), None) => bail!(
            "--storage: the database belongs to the storage {recorded}, but {storage} has never been used: it \
             lacks the marker {}. All replicas need the same storage: mount the volume, or correct --storage. \
             To go on all the same, create the marker",
            MARKER_KEY
        ),
        (None, None) => Ok(()),
    }
}

/// After [`check`]: prepares the storage, and notes in its marker if an API keeps files there.
pub async fn prepare(service: Service, storage: &Storage) -> anyhow::Result<()> {
    if service == Service::Api {
        storage.announce_api();
    }
    storage.prepare().await
}

/// After [`prepare`], and before the first file: records the storage's id. It fails if a replica on
/// another storage has come first.
pub async fn bind(database: &Database, service: Service, storage: &Storage) -> anyhow::Result<()> {
    if recorded(database, service).await?.is_none() {
        let insert = sql("INSERT INTO").and(service.table());
        let insert = insert.and("(only_row, id) VALUES (1, $1) ON CONFLICT DO NOTHING").bind(storage.id());
        database.writer().await?.execute(insert).await?;
    }
    match recorded(database, service).await?.zip(storage.id()) {
        Some((recorded, found)) => require_same(service, storage, recorded, found),
        None => bail!("the database does not keep the id of the storage"),
    }
}

async fn recorded(database: &Database, service: Service) -> anyhow::Result<Option<Uuid>> {
    let row = database.reader().await?.optional(sql("SELECT id FROM").and(service.table())).await?;
    Ok(row.map(|row| row.get("id")).transpose()?)
}

fn require_same(service: Service, storage: &Storage, recorded: Uuid, found: Uuid) -> anyhow::Result<()> {
    ensure!(
        recorded == found,
        "--storage: the database belongs to the storage {recorded}, but {storage} is another storage, with the \
         id {found}. Correct --storage or --database. If the files were copied there, copy the marker {} too, \
         or empty the table {}",
        MARKER_KEY,
        service.table()
    );
    Ok(())
}

/// Where there are no two ids to compare, the database's own files show that the storage is the right one.
async fn require_any(storage: &Storage, samples: &[Sample]) -> anyhow::Result<()> {
    let mut missing = None;
    for sample in samples {
        let (key, is_there) = match sample {
            Sample::Object(key) => {
                (key.clone(), Some(storage.at_start(storage.raw_size(key)).await?.is_some()))
            }
            Sample::Unfinished { id, multipart_id } => (
                id.object_key(),
                storage.at_start(storage.has_unfinished(*id, multipart_id.as_deref())).await?,
            ),
        };
        match is_there {
            Some(true) => return Ok(()),
            Some(false) => missing = missing.or(Some(key)),
            None => {}
        }
    }
    match missing {
        None => Ok(()),
        Some(key) => bail!(
            "--storage: {storage} has none of the database's files, such as {key}, so it seems to be another \
             storage. Correct --storage or --database. To go on all the same, delete the first line of the \
             marker {}",
            MARKER_KEY
        ),
    }
}
