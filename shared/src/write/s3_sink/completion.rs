//! Completing a multipart upload, whatever late writes have done to it.
//!
//! The completion lists the ETags of our parts, so the store refuses it rather than take foreign bytes.
//! Each step here follows from the ledger alone, and so any replica can begin again after a crash.

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    Target, are_checked,
    layout::{self, FILLER},
};
use crate::{
    digest::Digests,
    storage::{
        Extent, StorageError,
        s3::{Buffered, Completion, Content, Multipart},
    },
    write::{Fragment, Ledger, Part, Result, sink::Completed},
};

const PARALLEL_SENDS: usize = 4;

struct Upload<'a> {
    target: &'a Target,
    multipart: &'a Multipart,
    parts: Vec<Part>,
    /// For each part, the fragments that hold it too.
    copies: Vec<Option<Vec<Fragment>>>,
}

/// `contested_until`: the store may hold parts of earlier writers with any number below it.
pub(super) async fn complete(
    target: &Target,
    ledger: &dyn Ledger,
    multipart: &Multipart,
    contested_until: u32,
    length: u64,
    digests: &Digests,
) -> Result<Completed> {
    let (parts, copies) = (ledger.parts().await?, ledger.copies().await?);
    if parts.iter().map(|part| part.size).sum::<u64>() != length {
        return Err(target.missing("parts"));
    }
    let is_checked = are_checked(&copies) && !ledger.has_unchecked_parts().await?;
    let copies = layout::ranges_in_file(&parts)
        .map(|range| Some(layout::covering(&copies, range)?.to_vec()))
        .collect();
    let mut upload = Upload { target, multipart, parts, copies };

    let (size, key) = (upload.complete(contested_until).await?, multipart.key.clone());
    let ranges = layout::ranges_among_filler(&upload.parts);
    if size == length {
        Ok(Completed::plain(key, length, digests, is_checked))
    } else if size > length && ranges.last().is_some_and(|last| last.end <= size) {
        Ok(Completed::Scattered(Extent { key, ranges, md5: digests.md5.clone() }))
    } else {
        Err(target.missing("all"))
    }
}

impl Upload<'_> {
    /// Returns the object's size.
    async fn complete(&mut self, contested_until: u32) -> Result<u64> {
        let (bucket, key) = (&self.target.bucket, &self.multipart.key);
        if let Completion::Done(size) = bucket.complete_multipart(self.multipart, &self.parts).await? {
            return Ok(size);
        }
        if self.copies.iter().any(Option::is_some) {
            tracing::info!(key, "S3 refused a completion, so the contested parts are sent again");
            self.resend_contested().await?;
            if let Completion::Done(size) = bucket.complete_multipart(self.multipart, &self.parts).await? {
                return Ok(size);
            }
        }
        self.require_irreplaceable_parts().await?;
        if let Some(parts) = self.fill_unused_numbers(contested_until).await?
            && let Completion::Done(size) = bucket.complete_multipart(self.multipart, &parts).await?
        {
            return Ok(size);
        }
        // Another late write may have come in between.
        Err(StorageError::Unavailable(format!("{key}: S3 refuses the list of parts")).into())
    }

    /// All of them, whatever the store lists: Garage goes on listing a part that a cut send has destroyed.
    async fn resend_contested(&mut self) -> Result<()> {
        let mut sends = Vec::new();
        for (part, copy) in self.parts.iter().zip(&self.copies) {
            sends.extend(
                copy.clone().map(|fragments| (part.number, Content { fragments, ..Content::default() })),
            );
        }
        // On a store that encrypts, the same bytes get another ETag.
        let sent = self.send(sends).await?;
        replace(&mut self.parts, sent);
        Ok(())
    }

    /// A refusal is a loss only if the store says that it lacks a part of which there is no copy.
    async fn require_irreplaceable_parts(&self) -> Result<()> {
        let Some(held) = self.target.bucket.list_parts(self.multipart).await? else { return Ok(()) };
        match self
            .parts
            .iter()
            .zip(&self.copies)
            .find(|(part, copy)| copy.is_none() && !is_among(part, &held))
        {
            Some((part, _)) => Err(self.target.missing(&format!("part {}", part.number))),
            None => Ok(()),
        }
    }

    /// Ceph completes an upload only with all the parts that it holds. There are others than ours if
    /// format 1 skipped numbers, or if the file ends below a part of an earlier writer. This writes
    /// filler to every number where one may be, and returns the whole list, or `None` if there is none.
    async fn fill_unused_numbers(&self, contested_until: u32) -> Result<Option<Vec<Part>>> {
        let (Some(last), Some(last_copy)) = (self.parts.last(), self.copies.last()) else { return Ok(None) };
        // Only the last part may be small. If any can lie above ours, ours was contested, and has a copy.
        let padding = FILLER.saturating_sub(last.size);
        let fills_above = contested_until > last.number + 1 && (padding == 0 || last_copy.is_some());
        let unused =
            layout::unused_numbers(&self.parts, if fills_above { contested_until } else { last.number });
        if unused.is_empty() {
            return Ok(None);
        }
        tracing::info!(
            key = self.multipart.key,
            "S3 holds parts that are not the file's, so it is written anew"
        );

        let zeros = Bytes::from(vec![0; FILLER as usize]);
        let filler = Content::from(Buffered::of(zeros.clone()));
        let mut sends: Vec<_> = unused.into_iter().map(|number| (number, filler.clone())).collect();
        if let Some(fragments) = last_copy.clone().filter(|_| fills_above && padding > 0) {
            sends.push((
                last.number,
                Content { fragments, buffered: Buffered::of(zeros.slice(..padding as usize)) },
            ));
        }
        let mut parts = self.parts.clone();
        replace(&mut parts, self.send(sends).await?);
        Ok(Some(parts))
    }

    async fn send(&self, sends: Vec<(u32, Content)>) -> Result<Vec<Part>> {
        let Target { bucket, memory, .. } = self.target;
        let send = |(number, content): (u32, Content)| async move {
            Ok(bucket.put_part(self.multipart, number, &content, memory).await?.part)
        };
        stream::iter(sends).map(send).buffered(PARALLEL_SENDS).try_collect().await
    }
}

/// `held` is in order. Some stores list a number twice, and some list ETags without their quotes.
fn is_among(part: &Part, held: &[Part]) -> bool {
    let from_number = &held[held.partition_point(|held| held.number < part.number)..];
    let mut same_number = from_number.iter().take_while(|held| held.number == part.number);
    same_number.any(|held| held.etag.trim_matches('"') == part.etag.trim_matches('"'))
}

/// Keeps `parts` in order.
fn replace(parts: &mut Vec<Part>, sent: Vec<Part>) {
    for part in sent {
        match parts.binary_search_by_key(&part.number, |part| part.number) {
            Ok(place) => parts[place] = part,
            Err(place) => parts.insert(place, part),
        }
    }
}
