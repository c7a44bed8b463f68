//! Eight 32-bit lanes, for AVX2. Where AVX-512 is enabled too, the compiler turns the same
//! operations into its rotations and three-input logic.

pub(super) use std::arch::x86_64::{
    _mm256_add_epi32 as add, _mm256_and_si256 as and, _mm256_andnot_si256 as and_not, _mm256_or_si256 as or,
    _mm256_set1_epi32 as splat, _mm256_sllv_epi32 as shift_left, _mm256_srlv_epi32 as shift_right,
    _mm256_xor_si256 as xor,
};
use std::arch::{asm, x86_64::*};

use super::Block;

pub(super) type Vector = __m256i;
pub(super) const LANES: usize = 8;

/// Hides a value's origin, so that the compiler does not regroup a sum around it.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn opaque(mut value: Vector) -> Vector {
    // SAFETY: the template is only a comment.
    unsafe { asm!("/* {0} */", inout(ymm_reg) value, options(pure, nomem, nostack, preserves_flags)) };
    value
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn swap_bytes(value: Vector) -> Vector {
    _mm256_shuffle_epi8(value, bytemuck::cast([super::constants::BYTE_SWAP; 2]))
}

/// Word `n` of every block, in vector `n`.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn transpose(blocks: [&Block; LANES]) -> [Vector; 16] {
    let mut words = [splat(0); 16];
    for quarter in 0..4 {
        let piece = |lane: usize| bytemuck::cast(blocks[lane].as_chunks::<16>().0[quarter]);
        let row = |lane: usize| _mm256_set_m128i(piece(lane + 4), piece(lane));
        let (a, b, c, d) = (row(0), row(1), row(2), row(3));
        let (ab_low, ab_high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
        words[4 * quarter] = _mm256_unpacklo_epi64(ab_low, cd_low);
        words[4 * quarter + 1] = _mm256_unpackhi_epi64(ab_low, cd_low);
        words[4 * quarter + 2] = _mm256_unpacklo_epi64(ab_high, cd_high);
        words[4 * quarter + 3] = _mm256_unpackhi_epi64(ab_high, cd_high);
    }
    words
}
