//! A file's record in memory, which also checks what writers promise their ledger.

use std::sync::Arc;

use accession_shared::write::{Commit, End, Fragment, Ledger, Part, Progress, WriteError};
use async_trait::async_trait;
use parking_lot::{Mutex, MutexGuard};

#[derive(Default)]
pub(crate) struct Record(Mutex<State>);

#[derive(Clone, Default)]
struct State {
    epoch: i64,
    progress: Progress,
    parts: Vec<Part>,
    fragments: Vec<Fragment>,
    copies: Vec<Fragment>,
    /// Whether writers are made to skip the reserved numbers, as format 1 did.
    skips_numbers: bool,
}

struct Lease {
    record: Arc<Record>,
    epoch: i64,
}

impl Record {
    pub(crate) fn offset(&self) -> u64 {
        self.0.lock().progress.offset()
    }

    pub(crate) fn skip_reserved_numbers(&self) {
        self.0.lock().skips_numbers = true;
    }

    pub(crate) fn backup(&self) -> Self {
        Self(Mutex::new(self.0.lock().clone()))
    }

    pub(crate) fn take_over(self: &Arc<Self>) -> (Arc<dyn Ledger>, i64, Progress) {
        let mut state = self.0.lock();
        state.epoch += 1;
        (Arc::new(Lease { record: self.clone(), epoch: state.epoch }), state.epoch, state.progress.clone())
    }
}

impl Lease {
    fn fenced(&self) -> Result<MutexGuard<'_, State>, WriteError> {
        Some(self.record.0.lock()).filter(|state| state.epoch == self.epoch).ok_or(WriteError::Fenced)
    }
}

#[async_trait]
impl Ledger for Lease {
    async fn confirm(&self) -> Result<(), WriteError> {
        self.fenced().map(drop)
    }

    async fn reserve_parts(&self, multipart_id: &str, next_part: u32) -> Result<(), WriteError> {
        let progress = &mut self.fenced()?.progress;
        (progress.multipart_id, progress.next_part) = (Some(multipart_id.into()), next_part);
        Ok(())
    }

    async fn commit(&self, commit: &Commit) -> Result<(), WriteError> {
        self.commit_with_copies(commit, &[]).await
    }

    async fn commit_with_copies(&self, commit: &Commit, copies: &[Fragment]) -> Result<(), WriteError> {
        let mut state = self.fenced()?;
        assert!(commit.digest.length() >= state.progress.offset(), "the offset fell");
        for part in &commit.new_parts {
            assert!(part.number < state.progress.next_part, "part {} was not reserved", part.number);
            let next = state.parts.last().map_or(1, |last| last.number + 1);
            assert!(
                part.number == next || (state.skips_numbers && part.number > next),
                "part {next} is not next"
            );
            state.parts.push(part.clone());
        }
        state.copies.extend_from_slice(copies);
        state.fragments.extend(commit.new_fragments.iter().cloned());
        state.fragments.retain(|fragment| fragment.start >= commit.parts_end);
        let progress = &mut state.progress;
        (progress.digest, progress.parts_end, progress.tail) =
            (commit.digest.clone(), commit.parts_end, commit.tail.clone());
        if let Some(End::Suspended { next_part }) = commit.end {
            progress.next_part = next_part;
        }
        Ok(())
    }

    async fn parts(&self) -> Result<Vec<Part>, WriteError> {
        Ok(self.record.0.lock().parts.clone())
    }

    async fn last_part(&self) -> Result<Option<Part>, WriteError> {
        let state = self.record.0.lock();
        let last = state.parts.last().cloned();
        Ok(match state.skips_numbers {
            true => last.map(|part| Part { number: state.progress.next_part - 1, ..part }),
            false => last,
        })
    }

    async fn has_unchecked_parts(&self) -> Result<bool, WriteError> {
        Ok(self.record.0.lock().skips_numbers)
    }

    async fn copies(&self) -> Result<Vec<Fragment>, WriteError> {
        Ok(self.record.0.lock().copies.clone())
    }

    async fn fragments(&self) -> Result<Vec<Fragment>, WriteError> {
        Ok(self.record.0.lock().fragments.clone())
    }
}
