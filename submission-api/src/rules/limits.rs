//! How much of everything a request or an item may hold.

/// A body that is not a file.
pub(crate) const BODY_BYTES: usize = 16 << 20;
pub(crate) const OPERATIONS_PER_PATCH: usize = 20_000;
pub(crate) const FILE_URLS_PER_PATCH: usize = 10_000;
pub(crate) const FILES_PER_ITEM: u64 = 50_000;
pub(crate) const EMAIL_BYTES: usize = 254;
pub(crate) const PASSWORD_CHARACTERS: std::ops::RangeInclusive<usize> = 8..=1024;
