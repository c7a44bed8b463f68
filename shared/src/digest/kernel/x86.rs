//! Picks the x86-64 kernel for a number of streams.

#[macro_use]
mod unrolled;

mod constants;
mod lanes16;
mod lanes8;
mod multi_buffer;
mod scalar;
mod sha_ni;

use std::fmt;

use super::{Block, Stream, Wanted};
use multi_buffer::{avx2, avx512, avx512_narrow};

/// Proof that this processor has the instructions: only `available` makes one.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Features {
    vectors: Vectors,
    sha_ni: bool,
}

#[derive(Clone, Copy, Debug)]
enum Vectors {
    None,
    Avx2,
    Avx512,
}

impl Features {
    /// Every usable combination, the fastest last.
    pub(super) fn available() -> impl Iterator<Item = Self> {
        use std::is_x86_feature_detected as has;
        let avx2 = has!("avx2");
        let avx512 = avx2 && has!("avx512f") && has!("avx512vl") && has!("avx512bw");
        let vectors = [Some(Vectors::None), avx2.then_some(Vectors::Avx2), avx512.then_some(Vectors::Avx512)];
        let sha_ni = [Some(false), (has!("sha") && has!("ssse3") && has!("sse4.1")).then_some(true)];
        let with_vectors =
            move |sha_ni| vectors.into_iter().flatten().map(move |vectors| Self { vectors, sha_ni });
        sha_ni.into_iter().flatten().flat_map(with_vectors)
    }

    pub(super) fn lanes(self) -> usize {
        match self.vectors {
            Vectors::None if self.sha_ni => 2,
            Vectors::None => 1,
            Vectors::Avx2 => avx2::LANES,
            Vectors::Avx512 => avx512::LANES,
        }
    }

    pub(super) fn stitches(self) -> bool {
        self.sha_ni
    }

    /// Takes up to `lanes` streams, and as many blocks of each as the first has.
    pub(super) fn compress(self, wanted: Wanted, streams: &mut [Stream]) {
        // From three streams on, one vector step costs less than their scalar steps.
        if wanted == Wanted::Both && self.sha_ni && streams.len() <= 2 {
            // SAFETY: `self.sha_ni` is set only where the features were detected.
            return unsafe { sha_ni::sha256::<true>(streams) };
        }
        if wanted != Wanted::Sha256 {
            self.md5(streams);
        }
        if wanted != Wanted::Md5 {
            self.sha256(streams);
        }
    }

    fn md5(self, streams: &mut [Stream]) {
        let count = streams[0].blocks.len();
        // SAFETY: each kernel runs only under the `Vectors` whose features were detected.
        unsafe {
            match (self.vectors, streams.len()) {
                (Vectors::None, _) | (_, 1) => {
                    streams.iter_mut().for_each(|stream| scalar::md5(stream.md5, &stream.blocks[..count]))
                }
                (Vectors::Avx2, _) => avx2::md5(streams),
                (Vectors::Avx512, ..=avx512_narrow::LANES) => avx512_narrow::md5(streams),
                (Vectors::Avx512, _) => avx512::md5(streams),
            }
        }
    }

    fn sha256(self, streams: &mut [Stream]) {
        // SAFETY: each kernel runs only under the flag or the `Vectors` whose features were detected.
        unsafe {
            match (self.vectors, streams.len()) {
                _ if self.sha_ni => sha_ni::sha256::<false>(streams),
                (Vectors::None, _) | (_, 1) => {
                    sha2::block_api::compress256(streams[0].sha256, streams[0].blocks)
                }
                (Vectors::Avx2, _) => avx2::sha256(streams),
                (Vectors::Avx512, ..=avx512_narrow::LANES) => avx512_narrow::sha256(streams),
                (Vectors::Avx512, _) => avx512::sha256(streams),
            }
        }
    }
}

impl fmt::Display for Features {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if self.sha_ni {
            "MD5 stitched with SHA-NI"
        } else {
            "MD5, SHA-256 on another core"
        })?;
        match self.vectors {
            Vectors::None => Ok(()),
            Vectors::Avx2 => write!(formatter, "; {} uploads at once on AVX2", self.lanes()),
            Vectors::Avx512 => write!(formatter, "; {} uploads at once on AVX-512", self.lanes()),
        }
    }
}
