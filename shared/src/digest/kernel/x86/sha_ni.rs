//! SHA-256 on the SHA extensions, alone or with MD5 stitched into the same loop.
//!
//! MD5 is one chain of dependent integer steps, which leaves the vector units idle. SHA-256 runs on
//! those, so between MD5's steps it costs almost nothing. Both chains leave room for a second file.

use std::arch::{asm, x86_64::*};

use bytemuck::cast;

use super::{
    Stream,
    constants::{BYTE_SWAP, SHA256_ROOTS},
    scalar::md5_step,
};

/// Takes as many blocks of each stream as the first has.
#[target_feature(enable = "sha,ssse3,sse4.1")]
pub(super) fn sha256<const WITH_MD5: bool>(streams: &mut [Stream]) {
    let count = streams[0].blocks.len();
    let (pairs, rest) = streams.as_chunks_mut();
    for pair in pairs {
        interleaved::<WITH_MD5, 2>(pair, count);
    }
    for single in rest.as_chunks_mut().0 {
        interleaved::<WITH_MD5, 1>(single, count);
    }
}

#[target_feature(enable = "sha,ssse3,sse4.1")]
fn interleaved<const WITH_MD5: bool, const STREAMS: usize>(streams: &mut [Stream; STREAMS], count: usize) {
    let input = streams.each_ref().map(|stream| &stream.blocks[..count]);
    let mut md5 = streams.each_ref().map(|stream| *stream.md5);
    let mut sha256: [[__m128i; 2]; STREAMS] = streams.each_ref().map(|stream| {
        let [a, b, c, d, e, f, g, h] = *stream.sha256;
        [cast([f, e, b, a]), cast([h, g, d, c])]
    });

    for index in 0..count {
        let before = (md5, sha256);
        let mut schedules: [[__m128i; 4]; STREAMS] = input.map(|blocks| cast(blocks[index]));
        for words in schedules.as_flattened_mut() {
            *words = _mm_shuffle_epi8(*words, cast(BYTE_SWAP));
        }
        unrolled!(group in 0..16 => for lane in 0..STREAMS {
            let ([w0, w1, w2, w3], [abef, cdgh]) = (schedules[lane], sha256[lane]);
            let words = _mm_add_epi32(w0, cast(SHA256_ROOTS.as_chunks::<4>().0[group]));
            let cdgh = _mm_sha256rnds2_epu32(cdgh, abef, words);
            let abef = _mm_sha256rnds2_epu32(abef, cdgh, _mm_shuffle_epi32::<0x0e>(words));
            let next = _mm_add_epi32(_mm_sha256msg1_epu32(w0, w1), _mm_alignr_epi8::<4>(w3, w2));
            (schedules[lane], sha256[lane]) = ([w1, w2, w3, _mm_sha256msg2_epu32(next, w3)], [abef, cdgh]);

            if WITH_MD5 {
                unrolled!(step in 0..4 => md5[lane] = md5_step(4 * group + step, md5[lane], &input[lane][index]));
            }
            // Keeps the compiler from pulling the chains apart, further than the processor looks ahead.
            // SAFETY: the template is only a comment.
            unsafe { asm!("/* {0:e} {1} */", in(reg) md5[lane][1], in(xmm_reg) abef, options(readonly, nostack, preserves_flags)) };
        });
        for lane in 0..STREAMS {
            sha256[lane] = [0, 1].map(|half| _mm_add_epi32(sha256[lane][half], before.1[lane][half]));
            if WITH_MD5 {
                md5[lane] = [0, 1, 2, 3].map(|word| md5[lane][word].wrapping_add(before.0[lane][word]));
            }
        }
    }

    for (lane, stream) in streams.iter_mut().enumerate() {
        let [f, e, b, a, h, g, d, c] = cast(sha256[lane]);
        (*stream.md5, *stream.sha256) = (md5[lane], [a, b, c, d, e, f, g, h]);
    }
}
