//! How large S3 parts are.

use super::Length;
use crate::settings::{GIB, MIB};

pub(super) const LAST_PART_NUMBER: u32 = 10_000;
const USUAL: u64 = 8 * MIB;
const LARGEST: u64 = 5 * GIB;
/// A file is planned into this many parts. The other numbers are spare, as each crash wastes a few.
const PLANNED_PARTS: u64 = 8_000;
/// Parts keep their size as long as the file would end by this number.
const SAFE_PARTS: u64 = 9_000;
/// A file of unknown length keeps small parts this long, in the hope that it is not huge.
const HOPEFUL_PARTS: u64 = 4_000;

/// The size of part `number`, which begins at `start`. `fixed` is `--s3-part-size`.
pub(super) fn part_size(length: Length, fixed: Option<u64>, number: u32, start: u64) -> u64 {
    let whole_mib = |size: u64| size.next_multiple_of(MIB);
    let (planned, steady_until) = match (length, fixed) {
        (Length::Exactly(length), _) => {
            (fixed.unwrap_or(USUAL).max(whole_mib(length.div_ceil(PLANNED_PARTS))), 0)
        }
        (Length::AtMost(_), Some(fixed)) => (fixed, PLANNED_PARTS),
        (Length::AtMost(_), None) => (USUAL, HOPEFUL_PARTS),
    };
    let (number, remaining) = (u64::from(number), length.limit().saturating_sub(start));
    let numbers_left = (u64::from(LAST_PART_NUMBER) + 1).saturating_sub(number);
    let can_wait = number <= steady_until && remaining / LARGEST < numbers_left * 2 / 3;
    if can_wait || number + remaining.div_ceil(planned) <= SAFE_PARTS {
        return planned.min(LARGEST);
    }
    // A third of the numbers that are left stays spare.
    planned.max(whole_mib(remaining.div_ceil((numbers_left * 2 / 3).max(1)))).min(LARGEST)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::settings::TIB;

    #[test]
    fn parts_are_8_mib_until_a_file_needs_more() {
        assert_eq!(part_size(Length::Exactly(4 * GIB), None, 1, 0), 8 * MIB);
        assert_eq!(part_size(Length::Exactly(TIB), None, 1, 0), 132 * MIB);
        assert_eq!(part_size(Length::AtMost(TIB), None, 4000, 3999 * 8 * MIB), 8 * MIB);
        assert_eq!(part_size(Length::AtMost(TIB), None, 4001, 4000 * 8 * MIB), 255 * MIB);
    }

    #[test]
    fn a_fixed_size_holds_after_many_crashes() {
        assert_eq!(part_size(Length::Exactly(GIB), Some(5 * MIB), 8000, 0), 5 * MIB);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_file_fits_the_part_numbers(
            size in (20u32..=45).prop_flat_map(|bits| 1u64 << (bits - 1)..=1 << bits),
            known: bool,
            fixed in proptest::option::of(5 * MIB..GIB),
            parts_between_crashes in 50u32..10_000,
        ) {
            let length = if known { Length::Exactly(size) } else { Length::AtMost(size) };
            let (mut start, mut number, mut written) = (0, 1, 0);
            while start < size {
                prop_assert!(number <= LAST_PART_NUMBER, "ran out at {start} of {size}");
                let part = part_size(length, fixed, number, start);
                prop_assert!((5 * MIB..=LARGEST).contains(&part));
                start += part;
                written += 1;
                number += if written % parts_between_crashes == 0 { 9 } else { 1 };
            }
        }
    }
}
