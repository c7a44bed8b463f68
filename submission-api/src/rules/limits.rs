//! How much of everything a request or an item may hold.

/// A body that is not a file, or all such parts of a multipart body.
pub(crate) const BODY_BYTES: usize = 16 << 20;
pub(crate) const LOGIN_BYTES: usize = 16 << 10;
/// Objects and arrays in a JSON body, and all its values: parsed, each takes far more than its text.
pub(crate) const JSON_CONTAINERS: usize = 200_000;
pub(crate) const JSON_VALUES: usize = 1_000_000;
pub(crate) const OPERATIONS_PER_PATCH: usize = 50_000;
pub(crate) const FILE_URLS_PER_PATCH: usize = 10_000;
pub(crate) const COLLECTIONS_PER_PATCH: usize = 10;
pub(crate) const BULK_DELETES: usize = 1000;
pub(crate) const PARTS_PER_REQUEST: usize = 10_000;
pub(crate) const URIS_PER_REQUEST: usize = 1000;

pub(crate) const FILES_PER_ITEM: u64 = 50_000;
pub(crate) const BUNDLES_PER_ITEM: usize = 100;
pub(crate) const CONDITIONS_PER_FILE: usize = 100;
pub(crate) const VALUE_BYTES: usize = 1 << 20;
pub(crate) const VALUES_PER_FIELD: usize = 20_000;
/// A name, a language, an authority or a condition's description.
pub(crate) const LABEL_BYTES: usize = 1024;
/// All metadata of one item, file, person or the like.
pub(crate) const METADATA_BYTES: usize = 8 << 20;

/// The metadata of all of an item's bundles and files, which one request may have to load.
pub(crate) const FILE_METADATA_BYTES: u64 = 128 << 20;

pub(crate) const EMAIL_BYTES: usize = 254;
pub(crate) const PASSWORD_CHARACTERS: std::ops::RangeInclusive<usize> = 8..=1024;

pub(crate) const PAGE_SIZE: u64 = 1000;
pub(crate) const EXTERNAL_PAGE_SIZE: u64 = 100;
pub(crate) const EMBED_DEPTH: usize = 5;
pub(crate) const EMBEDDED_BYTES: usize = 32 << 20;
pub(crate) const EMBEDS_PER_REPLY: usize = 50_000;
