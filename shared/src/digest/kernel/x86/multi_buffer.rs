//! MD5 and SHA-256 of several files at once, each in one lane of the vector registers.
//!
//! One file's hash is a serial chain, but a vector instruction takes a step of every file's chain.

/// A macro and not a generic function, as each copy needs target features of its own.
macro_rules! kernels {
    ($name:ident, $lanes:ident, $features:literal) => {
        /// Each function takes up to `LANES` streams, and as many blocks of each as the first has.
        pub(super) mod $name {
            use std::array::from_fn;

            use bytemuck::cast;

            pub(in super::super) use super::super::$lanes::LANES;
            use super::super::{Stream, constants::*, $lanes::*};

            #[target_feature(enable = $features)]
            pub(in super::super) fn md5(streams: &mut [Stream]) {
                compress(streams, |stream| stream.md5, |mut state, words| {
                    unrolled!(step in 0..64 => {
                        let [a, b, c, d] = state;
                        let early = opaque(add(a, add(words[md5_word(step)], constant(MD5_SINES[step]))));
                        let mixed = match step / 16 {
                            0 => choose(b, c, d),
                            1 => choose(d, b, c),
                            2 => xor(xor(c, d), b),
                            _ => xor(or(xor(d, constant(!0)), b), c),
                        };
                        let rotated = rotate_right(add(early, mixed), 32 - md5_rotation(step));
                        state = [d, opaque(add(rotated, b)), b, c];
                    });
                    state
                });
            }

            #[target_feature(enable = $features)]
            pub(in super::super) fn sha256(streams: &mut [Stream]) {
                let two_rotations = |word, first, second| xor(rotate_right(word, first), rotate_right(word, second));
                compress(streams, |stream| stream.sha256, |mut state, mut words| {
                    for word in &mut words {
                        *word = swap_bytes(*word);
                    }
                    unrolled!(round in 0..64 => {
                        if round >= 16 {
                            let back = |rounds: usize| words[(round + 16 - rounds) % 16];
                            let sigma0 = xor(two_rotations(back(15), 7, 18), shift_right(back(15), constant(3)));
                            let sigma1 = xor(two_rotations(back(2), 17, 19), shift_right(back(2), constant(10)));
                            words[round % 16] = add(add(back(16), sigma0), add(back(7), sigma1));
                        }
                        let [a, b, c, d, e, f, g, h] = state;
                        let early = opaque(add(h, add(words[round % 16], constant(SHA256_ROOTS[round]))));
                        let first = add(add(early, choose(e, f, g)), xor(two_rotations(e, 6, 11), rotate_right(e, 25)));
                        let majority = or(and(a, b), and(c, or(a, b)));
                        let second = add(majority, xor(two_rotations(a, 2, 13), rotate_right(a, 22)));
                        state = [add(first, second), a, b, c, add(d, first), e, f, g];
                    });
                    state
                });
            }

            #[inline]
            #[target_feature(enable = $features)]
            fn compress<const WORDS: usize>(
                streams: &mut [Stream],
                words_of: for<'a> fn(&'a mut Stream) -> &'a mut [u32; WORDS],
                rounds: impl Fn([Vector; WORDS], [Vector; 16]) -> [Vector; WORDS],
            ) {
                // Spare lanes repeat the last stream.
                let (last, count) = (streams.len() - 1, streams[0].blocks.len());
                let input: [_; LANES] = from_fn(|lane| &streams[lane.min(last)].blocks[..count]);
                let mut state: [Vector; WORDS] =
                    from_fn(|word| cast(from_fn::<_, LANES, _>(|lane| words_of(&mut streams[lane.min(last)])[word])));
                for index in 0..count {
                    let mut blocks = [&input[0][index]; LANES];
                    for (block, lane) in blocks.iter_mut().zip(&input) {
                        *block = &lane[index];
                    }
                    let mixed = rounds(state, transpose(blocks));
                    for word in 0..WORDS {
                        state[word] = add(state[word], mixed[word]);
                    }
                }
                for (lane, stream) in streams.iter_mut().enumerate() {
                    *words_of(stream) = state.map(|vector| cast::<_, [u32; LANES]>(vector)[lane]);
                }
            }

            #[inline]
            #[target_feature(enable = $features)]
            fn constant(value: u32) -> Vector {
                splat(value as i32)
            }

            #[inline]
            #[target_feature(enable = $features)]
            fn rotate_right(value: Vector, bits: u32) -> Vector {
                or(shift_right(value, constant(bits)), shift_left(value, constant(32 - bits)))
            }

            #[inline]
            #[target_feature(enable = $features)]
            fn choose(mask: Vector, where_set: Vector, where_clear: Vector) -> Vector {
                or(and(mask, where_set), and_not(mask, where_clear))
            }
        }
    };
}

kernels!(avx2, lanes8, "avx2");
kernels!(avx512_narrow, lanes8, "avx2,avx512f,avx512vl");
kernels!(avx512, lanes16, "avx512f,avx512bw");
