//! The ledger of a file that arrives in one go and is never resumed.

use async_trait::async_trait;
use parking_lot::Mutex;

use super::{Commit, Fragment, Ledger, Part, Result};

/// There is only one writer, and it needs nothing back but its parts.
#[derive(Default)]
pub(super) struct Unrecorded(Mutex<Vec<Part>>);

#[async_trait]
impl Ledger for Unrecorded {
    async fn confirm(&self) -> Result<()> {
        Ok(())
    }

    async fn reserve_parts(&self, _: &str, _: u32) -> Result<()> {
        Ok(())
    }

    async fn commit(&self, commit: &Commit) -> Result<()> {
        self.0.lock().extend_from_slice(&commit.new_parts);
        Ok(())
    }

    async fn parts(&self) -> Result<Vec<Part>> {
        Ok(self.0.lock().clone())
    }

    async fn fragments(&self) -> Result<Vec<Fragment>> {
        Ok(Vec::new())
    }
}
