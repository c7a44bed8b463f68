//! The ledger of a file that arrives in one go and is never resumed.

use async_trait::async_trait;
use parking_lot::Mutex;

use super::{Commit, Fragment, Ledger, Part, Result};

/// There is only one writer, and it needs nothing back but its parts and their copies.
#[derive(Default)]
pub(super) struct Unrecorded {
    parts: Mutex<Vec<Part>>,
    copies: Mutex<Vec<Fragment>>,
}

#[async_trait]
impl Ledger for Unrecorded {
    async fn confirm(&self) -> Result<()> {
        Ok(())
    }

    async fn reserve_parts(&self, _: &str, _: u32) -> Result<()> {
        Ok(())
    }

    async fn commit(&self, commit: &Commit) -> Result<()> {
        self.commit_with_copies(commit, &[]).await
    }

    async fn commit_with_copies(&self, commit: &Commit, copies: &[Fragment]) -> Result<()> {
        self.parts.lock().extend_from_slice(&commit.new_parts);
        self.copies.lock().extend_from_slice(copies);
        Ok(())
    }

    async fn copies(&self) -> Result<Vec<Fragment>> {
        Ok(self.copies.lock().clone())
    }

    async fn parts(&self) -> Result<Vec<Part>> {
        Ok(self.parts.lock().clone())
    }

    async fn fragments(&self) -> Result<Vec<Fragment>> {
        Ok(Vec::new())
    }
}
