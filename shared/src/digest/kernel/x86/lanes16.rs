//! Sixteen 32-bit lanes, for AVX-512.

pub(super) use std::arch::x86_64::{
    _mm512_add_epi32 as add, _mm512_and_si512 as and, _mm512_andnot_si512 as and_not, _mm512_or_si512 as or,
    _mm512_set1_epi32 as splat, _mm512_sllv_epi32 as shift_left, _mm512_srlv_epi32 as shift_right,
    _mm512_xor_si512 as xor,
};
use std::arch::{asm, x86_64::*};

use super::Block;

pub(super) type Vector = __m512i;
pub(super) const LANES: usize = 16;

/// Hides a value's origin, so that the compiler does not regroup a sum around it.
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn opaque(mut value: Vector) -> Vector {
    // SAFETY: the template is only a comment.
    unsafe { asm!("/* {0} */", inout(zmm_reg) value, options(pure, nomem, nostack, preserves_flags)) };
    value
}

#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
pub(super) fn swap_bytes(value: Vector) -> Vector {
    _mm512_shuffle_epi8(value, bytemuck::cast([super::constants::BYTE_SWAP; 4]))
}

/// Word `n` of every block, in vector `n`.
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn transpose(blocks: [&Block; LANES]) -> [Vector; 16] {
    // First within the 128-bit quarters of four blocks at a time, then the quarters themselves.
    let mut fours = [[splat(0); 4]; 4];
    for (four, blocks) in fours.iter_mut().zip(blocks.as_chunks::<4>().0) {
        let row = |lane: usize| bytemuck::cast(*blocks[lane]);
        let (a, b, c, d) = (row(0), row(1), row(2), row(3));
        let (ab_low, ab_high) = (_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b));
        let (cd_low, cd_high) = (_mm512_unpacklo_epi32(c, d), _mm512_unpackhi_epi32(c, d));
        *four = [
            _mm512_unpacklo_epi64(ab_low, cd_low),
            _mm512_unpackhi_epi64(ab_low, cd_low),
            _mm512_unpacklo_epi64(ab_high, cd_high),
            _mm512_unpackhi_epi64(ab_high, cd_high),
        ];
    }
    let mut words = [splat(0); 16];
    for word in 0..4 {
        let (a, b, c, d) = (fours[0][word], fours[1][word], fours[2][word], fours[3][word]);
        let (ab_low, ab_high) = (_mm512_shuffle_i32x4::<0x44>(a, b), _mm512_shuffle_i32x4::<0xee>(a, b));
        let (cd_low, cd_high) = (_mm512_shuffle_i32x4::<0x44>(c, d), _mm512_shuffle_i32x4::<0xee>(c, d));
        words[word] = _mm512_shuffle_i32x4::<0x88>(ab_low, cd_low);
        words[word + 4] = _mm512_shuffle_i32x4::<0xdd>(ab_low, cd_low);
        words[word + 8] = _mm512_shuffle_i32x4::<0x88>(ab_high, cd_high);
        words[word + 12] = _mm512_shuffle_i32x4::<0xdd>(ab_high, cd_high);
    }
    words
}
