//! The one safe door to the compression functions. All kernels work on the same plain state words,
//! so a file can move between them at any block.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86;

use std::{fmt, sync::LazyLock};

pub(super) const BLOCK: usize = 64;
pub(super) type Block = [u8; BLOCK];

/// One file's state words, and its next blocks.
pub(super) struct Stream<'a> {
    pub(super) md5: &'a mut [u32; 4],
    pub(super) sha256: &'a mut [u32; 8],
    pub(super) blocks: &'a [Block],
}

/// Which words to advance. The others stay as they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wanted {
    Md5,
    Sha256,
    Both,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kernel {
    /// The `md-5` and `sha2` crates, which are also the reference in tests.
    Portable,
    #[cfg(target_arch = "x86_64")]
    X86(x86::Features),
}

impl Kernel {
    /// All that this processor can run, the fastest last.
    pub(super) fn available() -> Vec<Self> {
        let kernels = [Self::Portable].into_iter();
        #[cfg(target_arch = "x86_64")]
        let kernels = kernels.chain(x86::Features::available().map(Self::X86));
        kernels.collect()
    }

    pub(super) fn fastest() -> Self {
        static FASTEST: LazyLock<Kernel> =
            LazyLock::new(|| Kernel::available().pop().unwrap_or(Kernel::Portable));
        *FASTEST
    }

    /// How many streams are worth passing at once.
    pub(super) fn lanes(self) -> usize {
        match self {
            Self::Portable => 1,
            #[cfg(target_arch = "x86_64")]
            Self::X86(features) => features.lanes(),
        }
    }

    /// Whether both digests take no longer than MD5 alone.
    pub(super) fn stitches(self) -> bool {
        match self {
            Self::Portable => false,
            #[cfg(target_arch = "x86_64")]
            Self::X86(features) => features.stitches(),
        }
    }

    /// Takes any number of streams, of any lengths.
    pub(super) fn compress(self, wanted: Wanted, streams: &mut [Stream]) {
        streams.sort_unstable_by_key(|stream| stream.blocks.len());
        for mut group in streams.chunks_mut(self.lanes()) {
            // In step to the end of the shortest, which then drops out.
            while let Some(shortest) = group.first().map(|stream| stream.blocks.len()) {
                if shortest > 0 {
                    self.compress_in_step(wanted, group);
                    group.iter_mut().for_each(|stream| stream.blocks = &stream.blocks[shortest..]);
                }
                group = &mut group[1..];
            }
        }
    }

    fn compress_in_step(self, wanted: Wanted, streams: &mut [Stream]) {
        match self {
            Self::Portable => {
                let Stream { md5, sha256, blocks } = &mut streams[0];
                if wanted != Wanted::Sha256 {
                    md5::block_api::compress(md5, blocks);
                }
                if wanted != Wanted::Md5 {
                    sha2::block_api::compress256(sha256, blocks);
                }
            }
            #[cfg(target_arch = "x86_64")]
            Self::X86(features) => features.compress(wanted, streams),
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Portable => formatter.write_str("portable MD5, SHA-256 on another core"),
            #[cfg(target_arch = "x86_64")]
            Self::X86(features) => features.fmt(formatter),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    type Words = ([u32; 4], [u32; 8]);

    proptest! {
        #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_kernel_agrees_with_the_libraries(
            files in vec((any::<Words>(), vec(any::<u8>(), 0..6 * BLOCK)), 0..36),
            misalignment in 0..BLOCK,
        ) {
            fn blocks(bytes: &[u8], skip: usize) -> &[Block] {
                bytes.get(skip..).unwrap_or_default().as_chunks().0
            }
            for wanted in [Wanted::Md5, Wanted::Sha256, Wanted::Both] {
                let reference = |((md5, sha256), bytes): &(Words, Vec<u8>)| {
                    let (mut md5, mut sha256) = (*md5, *sha256);
                    if wanted != Wanted::Sha256 {
                        md5::block_api::compress(&mut md5, blocks(bytes, misalignment));
                    }
                    if wanted != Wanted::Md5 {
                        sha2::block_api::compress256(&mut sha256, blocks(bytes, misalignment));
                    }
                    (md5, sha256)
                };
                let expected: Vec<Words> = files.iter().map(reference).collect();
                for kernel in Kernel::available() {
                    let mut found: Vec<Words> = files.iter().map(|(words, _)| *words).collect();
                    let streams = found.iter_mut().zip(&files).map(|((md5, sha256), (_, bytes))| {
                        Stream { md5, sha256, blocks: blocks(bytes, misalignment) }
                    });
                    kernel.compress(wanted, &mut streams.collect::<Vec<_>>());
                    prop_assert_eq!(&found, &expected, "{} for {:?}", kernel, wanted);
                }
            }
        }
    }
}
