//! How much a reply's embeds may cost.

use futures_util::{FutureExt, future::BoxFuture};

use super::{context::Context, embeds::Level};
use crate::{
    actions::{Entries, Related, Resource},
    error::{Result, malformed},
    rules::limits::{EMBEDDED_BYTES, EMBEDS_PER_REPLY, LOOKUPS_PER_REPLY},
};

/// What one reply's embeds have cost so far. It follows the relations as the reply will, but
/// writes nothing and loads no large metadata.
pub(super) struct Allowance<'a> {
    context: &'a Context,
    resources: usize,
    bytes: u64,
    lookups: u64,
}

impl<'a> Allowance<'a> {
    /// About what a resource takes beside its metadata.
    const RESOURCE_BYTES: u64 = 1000;
    /// Counting so many entries of a list takes about as long as one look-up.
    const ENTRIES_PER_LOOKUP: u64 = 500;

    pub(super) fn new(context: &'a Context) -> Self {
        Self { context, resources: 0, bytes: 0, lookups: 0 }
    }

    pub(super) fn spend_below<'b>(
        &'b mut self,
        resource: &'b Resource,
        level: Level<'b>,
    ) -> BoxFuture<'b, Result<()>> {
        async move {
            for embed in level.embeds(resource.kind()).filter(|embed| embed.is_asked) {
                let Some(related) = self.context.follow(resource, &embed).await? else { continue };
                let counted = match &related {
                    Related::One(_) => 0,
                    Related::Many(entries) => 3 + entries.total / Self::ENTRIES_PER_LOOKUP,
                };
                self.lookups += if embed.relation.is_looked_up() { 1 + counted } else { 0 };
                self.check()?;
                match related {
                    Related::One(None) => {}
                    Related::One(Some(target)) => self.spend_on(&target, embed.below).await?,
                    Related::Many(mut entries) => {
                        while let Some(entry) = self.context.next_entry(&mut entries).await? {
                            self.spend_on(&entry, embed.below).await?;
                        }
                    }
                }
            }
            Ok(())
        }
        .boxed()
    }

    pub(super) async fn spend_below_each(&mut self, mut entries: Entries, level: Level<'_>) -> Result<()> {
        while let Some(entry) = self.context.next_entry(&mut entries).await? {
            self.spend_below(&entry, level).await?;
        }
        Ok(())
    }

    async fn spend_on(&mut self, resource: &Resource, level: Level<'_>) -> Result<()> {
        self.resources += 1;
        self.bytes +=
            Self::RESOURCE_BYTES + self.context.reader().shown_bytes(&self.context.caller, resource);
        self.check()?;
        // Much of this needs no database, and so would never let other requests run.
        tokio::task::consume_budget().await;
        self.spend_below(resource, level).await
    }

    fn check(&self) -> Result<()> {
        if self.resources <= EMBEDS_PER_REPLY
            && self.bytes <= EMBEDDED_BYTES
            && self.lookups <= LOOKUPS_PER_REPLY
        {
            return Ok(());
        }
        Err(malformed(format!(
            "a reply may embed {EMBEDS_PER_REPLY} resources, of {EMBEDDED_BYTES} bytes in all, that take \
             {LOOKUPS_PER_REPLY} look-ups; ask for fewer"
        )))
    }
}
