//! How much of everything a request or an item may hold.

/// A body that is not a file. Also all such parts of a multipart body together with the names of its files,
/// and the names of the files that one patch attaches.
pub(crate) const BODY_BYTES: usize = 16 << 20;
pub(crate) const LOGIN_BYTES: usize = 16 << 10;
/// Objects and arrays in a JSON body, and all its values: parsed, each takes far more than its text.
pub(crate) const JSON_CONTAINERS: usize = 200_000;
pub(crate) const JSON_VALUES: usize = 1_000_000;
pub(crate) const OPERATIONS_PER_PATCH: usize = 50_000;
pub(crate) const FILE_URLS_PER_PATCH: usize = 10_000;
pub(crate) const COLLECTIONS_PER_PATCH: usize = 10;
pub(crate) const FOLDER_OPERATIONS_PER_PATCH: usize = 1000;
/// A file counts once for each operation whose folder holds it.
pub(crate) const FILES_IN_FOLDERS_PER_PATCH: usize = 100_000;
/// The metadata and conditions that replaced files pass on. They are held until the patch is stored.
pub(crate) const PASSED_ON_BYTES_PER_PATCH: u64 = 16 << 20;
pub(crate) const BULK_DELETES: usize = 1000;
pub(crate) const PARTS_PER_REQUEST: usize = 10_000;
pub(crate) const URIS_PER_REQUEST: usize = 1000;

/// Licences do not count.
pub(crate) const FILES_PER_ITEM: u64 = 50_000;
pub(crate) const BUNDLES_PER_ITEM: usize = 100;
pub(crate) const CONDITIONS_PER_FILE: usize = 100;
/// Also those for a folder.
pub(crate) const DEFAULT_CONDITIONS: usize = 10;
pub(crate) const VALUE_BYTES: usize = 1 << 20;
pub(crate) const VALUES_PER_FIELD: usize = 20_000;
/// A name, a language, an authority or a condition's description.
pub(crate) const LABEL_BYTES: usize = 1024;
/// All metadata of one item, file, person or the like.
pub(crate) const METADATA_BYTES: u64 = 8 << 20;

/// The metadata of all of an item's bundles, which comes with the item each time it is loaded.
pub(crate) const BUNDLE_METADATA_BYTES: u64 = 256 << 10;
/// The metadata of all of an item's bundles and files.
pub(crate) const FILE_METADATA_BYTES: u64 = 128 << 20;
/// The list of files in each of a deposit's two provenance notes. It holds 50,000 names of 100 bytes.
pub(crate) const INVENTORY_BYTES: usize = 8 << 20;

/// How many paths one of a draft's errors names, and how many warnings it has.
pub(crate) const FINDINGS_PER_DRAFT: usize = 1000;
/// The same for a minimal reply, and for the message that refuses a deposit.
pub(crate) const FINDINGS_IN_BRIEF: usize = 10;

pub(crate) const EMAIL_BYTES: usize = 254;
pub(crate) const PASSWORD_CHARACTERS: std::ops::RangeInclusive<usize> = 8..=1024;

pub(crate) const USUAL_PAGE_SIZE: u64 = 20;
pub(crate) const PAGE_SIZE: u64 = 1000;
pub(crate) const EXTERNAL_PAGE_SIZE: u64 = 100;
/// In a tree of files.
pub(crate) const ACCESS_GROUPS: u32 = 100;
pub(crate) const TREE_QUERY_BYTES: usize = 512;
pub(crate) const EMBED_DEPTH: usize = 5;
pub(crate) const EMBEDDED_BYTES: u64 = 16 << 20;
pub(crate) const EMBEDS_PER_REPLY: usize = 50_000;
/// The database's work for the embeds of one reply, in look-ups of one row.
pub(crate) const LOOKUPS_PER_REPLY: u64 = 3000;
