//! What the API and the tus server say to each other: JSON, posted with a service token.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::storage::StoredObject;

/// Where the tus endpoint is served.
pub const TUS_PATH: &str = "/files";
/// The first segment, below the tus endpoint, of the routes that only the API calls.
pub const SERVICE_SEGMENT: &str = "_service";
pub const CLAIM_ROUTE: &str = "claims";
pub const VOID_TOKENS_ROUTE: &str = "voided-tokens";
pub const ATTACHMENTS_ROUTE: &str = "attachments";
pub const LEFTOVERS_ROUTE: &str = "leftovers";
/// The most keys in one [`LeftoversReply`].
pub const MOST_LEFTOVERS: u32 = 100;
/// Names the id of the API's storage. If the tus server has another, it hands over nothing, and answers 409.
pub const STORAGE_HEADER: &str = "accession-storage";

/// Asks for a finished upload's object. It can be repeated.
#[derive(Debug, Serialize, Deserialize)]
pub struct ClaimRequest {
    pub upload: String,
    /// When an administrator works on another person's draft: that person, whose uploads count too.
    pub submitter: Option<Uuid>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "outcome", rename_all = "snake_case")]
pub enum ClaimReply {
    Granted(Claim),
    /// No such upload, or another person's.
    Unknown,
    Unfinished {
        offset: u64,
        length: Option<u64>,
    },
    /// Only a piece of a concatenation.
    Partial,
    /// All bytes have arrived, but the object is not complete yet.
    Assembling,
    /// Storage lost it, or it failed a check.
    Failed {
        cause: String,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Claim {
    pub object: StoredObject,
    /// `Upload-Metadata`, decoded.
    pub metadata: std::collections::BTreeMap<String, String>,
    /// Unix milliseconds. The object must stay until then, and can be attached only until then.
    /// A later repeat still gets the claim, so that an API that missed the reply can free the object.
    pub claimable_until: i64,
}

/// Says that the tokens of the service token's person are void below this generation.
#[derive(Debug, Serialize, Deserialize)]
pub struct VoidTokens {
    pub generation: i64,
}

/// What became of claimed objects, by their keys, whoever owns them. It can be repeated and can come
/// late: once an object has been named as attached, that stands.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Attachments {
    /// No submission has taken these, so they still count against their owner's quota.
    pub refused: Vec<String>,
    /// These may have been named as refused, and have been attached after all.
    pub attached: Vec<String>,
}

/// Asks for objects that no upload needs any more. It can be repeated.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct LeftoversRequest {
    /// Those of an earlier reply, which are now on the API's record.
    pub taken: Vec<String>,
}

/// The API deletes each of these unless it has a use for it.
#[derive(Debug, Serialize, Deserialize)]
pub struct LeftoversReply {
    pub keys: Vec<String>,
}
