//! The block buffering and padding that MD5 and SHA-256 share, over the libraries' raw functions.

const BLOCK: usize = 64;

pub(super) type Md5 = Chain<4>;
pub(super) type Sha256 = Chain<8>;

#[derive(Clone)]
pub(super) struct Chain<const WORDS: usize> {
    pub(super) words: [u32; WORDS],
    pub(super) length: u64,
    buffer: [u8; BLOCK],
}

pub(super) trait Algorithm<const WORDS: usize> {
    const START: [u32; WORDS];
    const BIG_ENDIAN: bool;
    fn compress(words: &mut [u32; WORDS], blocks: &[[u8; BLOCK]]);
}

impl Algorithm<4> for Md5 {
    const START: [u32; 4] = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476];
    const BIG_ENDIAN: bool = false;

    fn compress(words: &mut [u32; 4], blocks: &[[u8; BLOCK]]) {
        md5::block_api::compress(words, blocks);
    }
}

impl Algorithm<8> for Sha256 {
    const START: [u32; 8] =
        [0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19];
    const BIG_ENDIAN: bool = true;

    fn compress(words: &mut [u32; 8], blocks: &[[u8; BLOCK]]) {
        sha2::block_api::compress256(words, blocks);
    }
}

impl<const WORDS: usize> Default for Chain<WORDS>
where
    Self: Algorithm<WORDS>,
{
    fn default() -> Self {
        Self { words: Self::START, length: 0, buffer: [0; BLOCK] }
    }
}

impl<const WORDS: usize> Chain<WORDS>
where
    Self: Algorithm<WORDS>,
{
    pub(super) fn resume(little_endian_words: &[u8], length: u64, remainder: &[u8]) -> Option<Self> {
        let mut chain = Self { length, ..Self::default() };
        for (word, bytes) in chain.words.iter_mut().zip(little_endian_words.as_chunks().0) {
            *word = u32::from_le_bytes(*bytes);
        }
        if remainder.len() != chain.remainder().len() {
            return None;
        }
        chain.buffer[..remainder.len()].copy_from_slice(remainder);
        Some(chain)
    }

    /// The bytes after the last whole block.
    pub(super) fn remainder(&self) -> &[u8] {
        &self.buffer[..(self.length % BLOCK as u64) as usize]
    }

    pub(super) fn update(&mut self, mut bytes: &[u8]) {
        let buffered = self.remainder().len();
        self.length = self.length.wrapping_add(bytes.len() as u64);
        if buffered > 0 {
            let (first, rest) = bytes.split_at(bytes.len().min(BLOCK - buffered));
            self.buffer[buffered..][..first.len()].copy_from_slice(first);
            if buffered + first.len() < BLOCK {
                return;
            }
            Self::compress(&mut self.words, &[self.buffer]);
            bytes = rest;
        }
        let (blocks, rest) = bytes.as_chunks();
        Self::compress(&mut self.words, blocks);
        self.buffer[..rest.len()].copy_from_slice(rest);
    }

    pub(super) fn digest(&self) -> Vec<u8> {
        let bits = self.length.wrapping_mul(8);
        let zeros = (2 * BLOCK - 9 - self.remainder().len()) % BLOCK;
        let mut padded = self.clone();
        padded.update(&[0x80]);
        padded.update(&[0; BLOCK][..zeros]);
        padded.update(&if Self::BIG_ENDIAN { bits.to_be_bytes() } else { bits.to_le_bytes() });
        let word_bytes = if Self::BIG_ENDIAN { u32::to_be_bytes } else { u32::to_le_bytes };
        padded.words.into_iter().flat_map(word_bytes).collect()
    }
}
