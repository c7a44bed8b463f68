//! MD5 and SHA-256 in one loop, for x86-64 with the SHA extensions.
//!
//! MD5 is one chain of dependent integer steps, which leaves the vector units idle. SHA-256 runs on
//! those, so between MD5's steps it costs almost nothing, and one core does the work of two.
#![allow(unsafe_code)]

use std::arch::{asm, x86_64::*};

use super::constants::{MD5_SINES, SHA256_ROOTS, md5_rotation, md5_word};

/// Proof that this processor has the instructions.
#[derive(Clone, Copy)]
pub(super) struct Stitched(());

impl Stitched {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("sha") && is_x86_feature_detected!("sse4.1")).then_some(Self(()))
    }

    pub(super) fn compress(self, md5: &mut [u32; 4], sha256: &mut [u32; 8], blocks: &[[u8; 64]]) {
        // SAFETY: `self` exists only where `detect` found the features, and SSE4.1 implies SSSE3.
        unsafe { compress(md5, sha256, blocks) }
    }
}

/// Hides a value's origin. The compiler would otherwise regroup a step's sum, and put additions that
/// could have been made early onto the chain.
#[inline(always)]
fn opaque(mut value: u32) -> u32 {
    // SAFETY: the template is only a comment.
    unsafe { asm!("/* {0:e} */", inout(reg) value, options(pure, nomem, nostack, preserves_flags)) };
    value
}

/// `b` is the previous step's result, so all that does not need it is done first.
#[inline(always)]
fn md5_step(step: usize, [a, b, c, d]: [u32; 4], block: &[u8; 64]) -> [u32; 4] {
    let word = u32::from_le_bytes(block.as_chunks().0[md5_word(step)]);
    let early = opaque(a.wrapping_add(word).wrapping_add(MD5_SINES[step]));
    let sum = match step / 16 {
        0 => early.wrapping_add((opaque(c ^ d) & b) ^ d),
        // The two halves share no bits, so they can be added one by one.
        1 => opaque(early.wrapping_add(c & !d)).wrapping_add(b & d),
        2 => early.wrapping_add(opaque(c ^ d) ^ b),
        _ => early.wrapping_add((opaque(!d) | b) ^ c),
    };
    [d, opaque(sum.rotate_left(md5_rotation(step)).wrapping_add(b)), b, c]
}

#[target_feature(enable = "sha,ssse3,sse4.1")]
fn compress(md5: &mut [u32; 4], sha256: &mut [u32; 8], blocks: &[[u8; 64]]) {
    let lanes =
        |words: [u32; 4]| _mm_set_epi32(words[3] as i32, words[2] as i32, words[1] as i32, words[0] as i32);
    let big_endian = _mm_set_epi64x(0x0c0d_0e0f_0809_0a0b, 0x0405_0607_0001_0203);
    let [a, b, c, d, e, f, g, h] = *sha256;
    let (mut abef, mut cdgh, mut chain) = (lanes([f, e, b, a]), lanes([h, g, d, c]), *md5);

    for block in blocks {
        let before = (abef, cdgh, chain);
        let mut schedule = [0, 1, 2, 3].map(|quarter| {
            // SAFETY: the four loads cover exactly the block's 64 bytes, and need no alignment.
            _mm_shuffle_epi8(unsafe { _mm_loadu_si128(block.as_ptr().add(16 * quarter).cast()) }, big_endian)
        });
        macro_rules! four_steps_of_each {
            ($($group:literal)*) => {$(
                let [w0, w1, w2, w3] = schedule;
                let words = _mm_add_epi32(w0, lanes(SHA256_ROOTS.as_chunks().0[$group]));
                cdgh = _mm_sha256rnds2_epu32(cdgh, abef, words);
                abef = _mm_sha256rnds2_epu32(abef, cdgh, _mm_shuffle_epi32::<0x0e>(words));
                let next = _mm_add_epi32(_mm_sha256msg1_epu32(w0, w1), _mm_alignr_epi8::<4>(w3, w2));
                schedule = [w1, w2, w3, _mm_sha256msg2_epu32(next, w3)];

                chain = md5_step(4 * $group, chain, block);
                chain = md5_step(4 * $group + 1, chain, block);
                chain = md5_step(4 * $group + 2, chain, block);
                chain = md5_step(4 * $group + 3, chain, block);
                // Keeps the compiler from pulling the two apart, further than the processor looks ahead.
                // SAFETY: the template is only a comment.
                unsafe { asm!("/* {0:e} {1} */", in(reg) chain[1], in(xmm_reg) abef, options(readonly, nostack, preserves_flags)) };
            )*};
        }
        four_steps_of_each!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        let _ = schedule;
        (abef, cdgh) = (_mm_add_epi32(abef, before.0), _mm_add_epi32(cdgh, before.1));
        chain = [0, 1, 2, 3].map(|index| chain[index].wrapping_add(before.2[index]));
    }

    let words = |v| {
        [
            _mm_extract_epi32::<3>(v),
            _mm_extract_epi32::<2>(v),
            _mm_extract_epi32::<1>(v),
            _mm_extract_epi32::<0>(v),
        ]
    };
    let ([a, b, e, f], [c, d, g, h]) = (words(abef), words(cdgh));
    (*md5, *sha256) = (chain, [a, b, c, d, e, f, g, h].map(|word| word as u32));
}
