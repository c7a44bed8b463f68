//! MD5 of one file, with as little as possible on its chain of dependent steps.

use std::arch::asm;

use super::{
    Block,
    constants::{MD5_SINES, md5_rotation, md5_word},
};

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
pub(super) fn md5_step(step: usize, [a, b, c, d]: [u32; 4], block: &Block) -> [u32; 4] {
    let word = u32::from_le_bytes(block.as_chunks().0[md5_word(step)]);
    let early = opaque(opaque(a.wrapping_add(MD5_SINES[step])).wrapping_add(word));
    let sum = match step / 16 {
        0 => early.wrapping_add((opaque(c ^ d) & b) ^ d),
        // The two halves share no bits, so they can be added one by one.
        1 => opaque(early.wrapping_add(c & !d)).wrapping_add(b & d),
        2 => early.wrapping_add(opaque(c ^ d) ^ b),
        _ => early.wrapping_add((opaque(!d) | b) ^ c),
    };
    [d, opaque(sum.rotate_left(md5_rotation(step)).wrapping_add(b)), b, c]
}

pub(super) fn md5(words: &mut [u32; 4], blocks: &[Block]) {
    for block in blocks {
        let mut chain = *words;
        unrolled!(step in 0..64 => chain = md5_step(step, chain, block));
        *words = [0, 1, 2, 3].map(|word| opaque(words[word].wrapping_add(chain[word])));
    }
}
