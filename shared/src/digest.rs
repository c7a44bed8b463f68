//! MD5 and SHA-256 of a whole file, with state that can be saved and resumed.

mod chain;
mod checksum;
#[cfg(target_arch = "x86_64")]
mod constants;
mod hasher;
#[cfg(target_arch = "x86_64")]
mod stitched;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};

use chain::{Md5, Sha256};
pub use checksum::ChecksumAlgorithm;
pub(crate) use hasher::Hasher;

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

/// Both digests of a file's first bytes. It holds up to 63 bytes of the file, so it has no `Debug`.
#[derive(Clone, Default)]
pub struct DigestState {
    md5: Md5,
    sha256: Sha256,
}

const STATE_VERSION: u8 = 1;

/// Whether this processor computes both digests in one pass.
fn is_stitched() -> bool {
    #[cfg(target_arch = "x86_64")]
    return stitched::Stitched::detect().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// How digests are computed here, for the log.
pub(crate) fn method() -> &'static str {
    if is_stitched() { "MD5 stitched with SHA-NI" } else { "MD5 and SHA-256 on separate cores" }
}

impl DigestState {
    pub fn update(&mut self, bytes: &[u8]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = stitched::Stitched::detect() {
            let (to_boundary, rest) =
                bytes.split_at(bytes.len().min((self.length().wrapping_neg() % 64) as usize));
            let (blocks, remainder) = rest.as_chunks();
            self.update_apart(to_boundary);
            kernel.compress(&mut self.md5.words, &mut self.sha256.words, blocks);
            self.md5.length += 64 * blocks.len() as u64;
            self.sha256.length = self.md5.length;
            return self.update_apart(remainder);
        }
        self.update_apart(bytes);
    }

    fn update_apart(&mut self, bytes: &[u8]) {
        self.md5.update(bytes);
        self.sha256.update(bytes);
    }

    /// How many bytes have been hashed.
    pub fn length(&self) -> u64 {
        self.md5.length
    }

    pub fn digests(&self) -> Digests {
        Digests { md5: hex::encode(self.md5.digest()), sha256: hex::encode(self.sha256.digest()) }
    }

    /// The stored form, which depends on no hashing library: a version byte, the length (64 bits),
    /// MD5's four and SHA-256's eight state words, all little-endian, then the last `length % 64` bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut encoded = vec![STATE_VERSION];
        encoded.extend(self.length().to_le_bytes());
        encoded.extend(self.md5.words.iter().chain(&self.sha256.words).flat_map(|word| word.to_le_bytes()));
        encoded.extend(self.md5.remainder());
        encoded
    }

    pub fn decode(encoded: &[u8]) -> Option<Self> {
        let (length, rest) = encoded.strip_prefix(&[STATE_VERSION])?.split_first_chunk::<8>()?;
        let (md5, rest) = rest.split_first_chunk::<16>()?;
        let (sha256, remainder) = rest.split_first_chunk::<32>()?;
        let length = u64::from_le_bytes(*length);
        Some(Self {
            md5: Md5::resume(md5, length, remainder)?,
            sha256: Sha256::resume(sha256, length, remainder)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
    use sha2::Digest;

    use super::*;

    #[test]
    fn the_stored_form_is_pinned() {
        let mut state = DigestState::default();
        state.update(b"abc");
        assert_eq!(
            hex::encode(state.encode()),
            "01\
             0300000000000000\
             0123456789abcdeffedcba9876543210\
             67e6096a85ae67bb72f36e3c3af54fa57f520e518c68059babd9831f19cde05b\
             616263"
        );
        assert_eq!(
            state.digests().repr_digest(),
            "md5=:kAFQmDzST7DWlj99KOF/cg==:, sha-256=:ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=:"
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_split_among_kernels_gives_the_reference_digests(pieces in vec(vec(any::<u8>(), 0..400), 0..12), portable: u16) {
            let mut state = DigestState::default();
            for (index, piece) in pieces.iter().enumerate() {
                if portable >> index & 1 == 1 { state.update_apart(piece) } else { state.update(piece) }
                state = DigestState::decode(&state.encode()).unwrap();
            }
            let whole = pieces.concat();
            prop_assert_eq!(state.digests().md5, hex::encode(md5::Md5::digest(&whole)));
            prop_assert_eq!(state.digests().sha256, hex::encode(sha2::Sha256::digest(&whole)));
        }

        #[test]
        fn damaged_state_is_refused_or_read_back_as_it_is(mut encoded in vec(any::<u8>(), 1..130)) {
            encoded[0] = STATE_VERSION;
            if let Some(state) = DigestState::decode(&encoded) {
                state.digests();
                prop_assert_eq!(state.encode(), encoded);
            }
        }
    }
}
