//! Loops written out, so that each step's word, constant and rotation are known to the compiler.

macro_rules! unrolled {
    ($index:ident in 0..4 => $body:expr) => {
        unrolled!($index in [0 1 2 3] => $body)
    };
    ($index:ident in 0..16 => $body:expr) => {
        unrolled!($index in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] => $body)
    };
    ($index:ident in 0..64 => $body:expr) => {
        unrolled!(high in 0..4 => unrolled!(low in 0..16 => {
            let $index = 16 * high + low;
            $body
        }))
    };
    ($index:ident in [$($value:literal)*] => $body:expr) => {{
        $({
            let $index: usize = $value;
            $body;
        })*
    }};
}
