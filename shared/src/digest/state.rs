//! The state of both digests after some bytes: block buffering, padding, and the stored form.

use super::{
    Digests,
    kernel::{BLOCK, Block, Kernel, Stream, Wanted},
};

const VERSION: u8 = 1;

/// Both digests of a file's first bytes. It holds up to 63 bytes of the file, so it has no `Debug`.
#[derive(Clone)]
pub struct DigestState {
    md5: [u32; 4],
    sha256: [u32; 8],
    length: u64,
    buffer: Block,
}

impl Default for DigestState {
    fn default() -> Self {
        Self {
            md5: [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476],
            sha256: [
                0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab,
                0x5be0cd19,
            ],
            length: 0,
            buffer: [0; BLOCK],
        }
    }
}

impl DigestState {
    pub fn update(&mut self, bytes: &[u8]) {
        Self::update_together(Kernel::fastest(), Wanted::Both, [(self, bytes)]);
    }

    /// Gives each of several files its next bytes.
    pub(super) fn update_together<'a>(
        kernel: Kernel,
        wanted: Wanted,
        files: impl IntoIterator<Item = (&'a mut Self, &'a [u8])>,
    ) {
        let streams = files.into_iter().map(|(state, bytes)| {
            let blocks = state.buffer_edges(kernel, wanted, bytes);
            Stream { md5: &mut state.md5, sha256: &mut state.sha256, blocks }
        });
        kernel.compress(wanted, &mut streams.collect::<Vec<_>>());
    }

    /// Deals with the bytes before and after the whole blocks, and returns those for compressing.
    fn buffer_edges<'a>(&mut self, kernel: Kernel, wanted: Wanted, mut bytes: &'a [u8]) -> &'a [Block] {
        let buffered = self.remainder().len();
        self.length = self.length.wrapping_add(bytes.len() as u64);
        if buffered > 0 {
            let (first, rest) = bytes.split_at(bytes.len().min(BLOCK - buffered));
            self.buffer[buffered..][..first.len()].copy_from_slice(first);
            if buffered + first.len() < BLOCK {
                return &[];
            }
            let Self { md5, sha256, buffer, .. } = self;
            kernel.compress(wanted, &mut [Stream { md5, sha256, blocks: &[*buffer] }]);
            bytes = rest;
        }
        let (blocks, rest) = bytes.as_chunks();
        self.buffer[..rest.len()].copy_from_slice(rest);
        blocks
    }

    /// Joins two states that took the same bytes, one for each digest.
    pub(super) fn of_halves(md5: Self, sha256: Self) -> Self {
        Self { sha256: sha256.sha256, ..md5 }
    }

    /// How many bytes have been hashed.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The bytes after the last whole block.
    fn remainder(&self) -> &[u8] {
        &self.buffer[..(self.length % BLOCK as u64) as usize]
    }

    pub fn digests(&self) -> Digests {
        let sha256 = self.padded(Wanted::Sha256, u64::to_be_bytes).sha256.map(u32::to_be_bytes);
        Digests { md5: hex::encode(self.md5()), sha256: hex::encode(sha256.as_flattened()) }
    }

    pub(crate) fn md5(&self) -> [u8; 16] {
        bytemuck::cast(self.padded(Wanted::Md5, u64::to_le_bytes).md5.map(u32::to_le_bytes))
    }

    /// The two digests differ only in the byte order of the bit count that ends the padding.
    fn padded(&self, wanted: Wanted, encode: fn(u64) -> [u8; 8]) -> Self {
        let zeros = (2 * BLOCK - 9 - self.remainder().len()) % BLOCK;
        let padding = [&[0x80], &[0; BLOCK][..zeros], &encode(self.length.wrapping_mul(8))].concat();
        let mut state = self.clone();
        Self::update_together(Kernel::Portable, wanted, [(&mut state, &*padding)]);
        state
    }

    /// The stored form, which depends on no hashing library: a version byte, the length (64 bits),
    /// MD5's four and SHA-256's eight state words, all little-endian, then the last `length % 64` bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut encoded = vec![VERSION];
        encoded.extend(self.length.to_le_bytes());
        encoded.extend(self.md5.iter().chain(&self.sha256).flat_map(|word| word.to_le_bytes()));
        encoded.extend(self.remainder());
        encoded
    }

    pub fn decode(encoded: &[u8]) -> Option<Self> {
        let (length, rest) = encoded.strip_prefix(&[VERSION])?.split_first_chunk::<8>()?;
        let (words, remainder) = rest.split_first_chunk::<48>()?;
        let mut state = Self { length: u64::from_le_bytes(*length), ..Self::default() };
        for (word, bytes) in state.md5.iter_mut().chain(&mut state.sha256).zip(words.as_chunks().0) {
            *word = u32::from_le_bytes(*bytes);
        }
        if remainder.len() != state.remainder().len() {
            return None;
        }
        state.buffer[..remainder.len()].copy_from_slice(remainder);
        Some(state)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};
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
        #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// In each round, another kernel takes a piece of some of the files, from their stored state.
        #[test]
        fn any_split_among_kernels_and_lanes_gives_the_reference_digests(
            rounds in vec((select(Kernel::available()), vec(vec(any::<u8>(), 0..300), 0..=20)), 0..8),
        ) {
            let (mut states, mut files) = (vec![DigestState::default(); 20], vec![Vec::new(); 20]);
            for (kernel, pieces) in &rounds {
                let next = states.iter_mut().zip(pieces.iter().map(Vec::as_slice));
                DigestState::update_together(*kernel, Wanted::Both, next);
                states = states.iter().map(|state| DigestState::decode(&state.encode()).unwrap()).collect();
                files.iter_mut().zip(pieces).for_each(|(file, piece)| file.extend_from_slice(piece));
            }
            for (state, file) in states.iter().zip(&files) {
                prop_assert_eq!(state.digests().md5, hex::encode(md5::Md5::digest(file)));
                prop_assert_eq!(state.digests().sha256, hex::encode(sha2::Sha256::digest(file)));
            }
        }

        #[test]
        fn damaged_state_is_refused_or_read_back_as_it_is(mut encoded in vec(any::<u8>(), 1..130)) {
            encoded[0] = VERSION;
            if let Some(state) = DigestState::decode(&encoded) {
                state.digests();
                prop_assert_eq!(state.encode(), encoded);
            }
        }
    }
}
