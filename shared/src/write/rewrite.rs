//! What is left to do when the object that S3 has completed cannot be handed on as it is.

use std::{sync::Arc, time::Duration};

use futures_util::{FutureExt, TryStreamExt, future::BoxFuture};
use tokio_util::sync::CancellationToken;

use super::{Ending, Keys, Length, Plan, Result, Unrecorded, Writer};
use crate::{
    MemoryBudget,
    storage::{Extent, Storage, StorageId},
};

/// Reads the object, and returns its key if it has the right digest.
pub(super) async fn verify(storage: &Storage, extent: Extent) -> Result<String> {
    let key = extent.key.clone();
    storage.read_checked(extent).try_for_each(async |_| Ok(())).await?;
    Ok(key)
}

/// Copies a file's bytes from among filler to a new object, and returns its key. The sweep takes the old one.
/// Boxed, because a writer calls this, and this calls a writer.
pub(super) fn gather(
    storage: Storage,
    memory: MemoryBudget,
    id: StorageId,
    epoch: i64,
    extent: Extent,
) -> BoxFuture<'static, Result<String>> {
    let copy = async move {
        let length = extent.ranges.iter().map(|range| range.end - range.start).sum();
        let (plan, ledger) =
            (Plan::from_start(id, epoch, Length::Exactly(length)), Arc::new(Unrecorded::default()));
        let mut writer = Writer::start(&storage, &memory, ledger, plan, Keys::fresh(id, epoch), true).await?;
        // A read from storage has time limits of its own.
        match writer.receive(storage.read_checked(extent), Duration::MAX, &CancellationToken::new()).await? {
            Ending::Broken(error) => {
                writer.discard().await;
                Err(error.into())
            }
            _ => Ok(writer.finish().await?.key),
        }
    };
    copy.boxed()
}
