//! MD5 and SHA-256 of a whole file, with state that can be saved and resumed.

mod checksum;
mod hasher;
mod kernel;
mod pool;
mod state;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};

pub use checksum::ChecksumAlgorithm;
pub(crate) use hasher::{Hasher, PacedHasher};
pub use state::DigestState;

/// The digests of a whole file, in lower-case hex.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Digests {
    pub md5: String,
    pub sha256: String,
}

impl Digests {
    /// The value of a `Repr-Digest` header (RFC 9530).
    pub fn repr_digest(&self) -> String {
        let base64 = |digest| BASE64_STANDARD.encode(hex::decode(digest).unwrap_or_default());
        format!("md5=:{}:, sha-256=:{}:", base64(&self.md5), base64(&self.sha256))
    }
}

/// How digests are computed here, for the log.
pub(crate) fn method() -> String {
    pool::Pool::get().to_string()
}
