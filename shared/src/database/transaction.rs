//! Statements that belong together. Both kinds are used like a [`Connection`].

use std::ops::{Deref, DerefMut};

use super::{Connection, Result};

/// Changes that are stored all together or not at all. Dropping it undoes them.
///
/// A function that takes row locks, or whose statements must not be parted, asks for this type.
#[must_use = "a transaction that is dropped is undone"]
pub struct Transaction(pub(super) Connection);

/// Reads that all see the database as it was at one moment.
#[must_use]
pub struct Snapshot(pub(super) Connection);

impl Transaction {
    /// After an error the changes may still have been stored: the reply may be what was lost.
    pub async fn commit(self) -> Result<()> {
        self.0.commit().await
    }
}

impl Snapshot {
    /// Frees the connection before it returns. Dropping does so in the background.
    pub async fn end(self) -> Result<()> {
        self.0.commit().await
    }
}

impl Deref for Transaction {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.0
    }
}

impl Deref for Snapshot {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl DerefMut for Snapshot {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.0
    }
}
