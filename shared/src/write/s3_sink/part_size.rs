//! How large S3 parts are. Some stores demand that all but the last are equal.

use crate::{
    settings::{GIB, MIB},
    write::Length,
};

pub(super) const LAST_PART_NUMBER: u32 = 10_000;
/// Of any part but the last.
pub(super) const SMALLEST: u64 = 5 * MIB;
const USUAL: u64 = 8 * MIB;
const LARGEST: u64 = 5 * GIB;
/// A file is planned into this many parts. Format 1 needed the other numbers as spares, and a file that
/// it has begun should go on with the same size.
const PLANNED_PARTS: u64 = 8_000;
/// A file of unknown length keeps small parts this long, in the hope that it is not huge.
const HOPEFUL_PARTS: u64 = 4_000;

/// A part that is still to be written.
#[derive(Clone, Copy)]
pub(super) struct NextPart {
    pub(super) number: u32,
    pub(super) start: u64,
    /// The size of the part before it.
    pub(super) previous: Option<u64>,
}

impl NextPart {
    pub(super) fn after(self, size: u64) -> Self {
        Self { number: self.number + 1, start: self.start + size, previous: Some(size) }
    }

    /// The first part fixes the size, whatever `--s3-part-size` (`fixed`) a later writer has. It grows
    /// only if the numbers would not last otherwise.
    pub(super) fn size(self, length: Length, fixed: Option<u64>) -> u64 {
        let whole_mib = |size: u64| size.next_multiple_of(MIB);
        let (first, steady_until) = match (length, fixed) {
            (Length::Exactly(length), _) => {
                (fixed.unwrap_or(USUAL).max(whole_mib(length.div_ceil(PLANNED_PARTS))), 0)
            }
            (Length::AtMost(_), Some(fixed)) => (fixed, PLANNED_PARTS),
            (Length::AtMost(_), None) => (USUAL, HOPEFUL_PARTS),
        };
        let steady = self.previous.unwrap_or(first).clamp(SMALLEST, LARGEST);
        let (number, remaining) = (u64::from(self.number), length.limit().saturating_sub(self.start));
        let numbers_left = (u64::from(LAST_PART_NUMBER) + 1).saturating_sub(number).max(1);
        let can_wait = number <= steady_until && remaining.div_ceil(LARGEST) < numbers_left;
        if can_wait || remaining.div_ceil(steady) <= numbers_left {
            return steady;
        }
        whole_mib(remaining.div_ceil(numbers_left)).min(LARGEST)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::settings::TIB;

    const FIRST: NextPart = NextPart { number: 1, start: 0, previous: None };

    fn after(parts: u32, size: u64) -> NextPart {
        NextPart { number: parts + 1, start: u64::from(parts) * size, previous: Some(size) }
    }

    #[test]
    fn parts_are_8_mib_until_a_file_needs_more() {
        assert_eq!(FIRST.size(Length::Exactly(4 * GIB), None), 8 * MIB);
        assert_eq!(FIRST.size(Length::Exactly(TIB), None), 132 * MIB);
        assert_eq!(after(3999, 8 * MIB).size(Length::AtMost(TIB), None), 8 * MIB);
        assert_eq!(after(4000, 8 * MIB).size(Length::AtMost(TIB), None), 170 * MIB);
    }

    #[test]
    fn a_replica_with_another_setting_keeps_the_size() {
        assert_eq!(after(3, 5 * MIB).size(Length::Exactly(GIB), Some(64 * MIB)), 5 * MIB);
        assert_eq!(after(3, 64 * MIB).size(Length::Exactly(GIB), None), 64 * MIB);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_file_fits_the_part_numbers_and_a_known_length_has_equal_parts(
            size in (20u32..=45).prop_flat_map(|bits| 1u64 << (bits - 1)..=1 << bits),
            known: bool,
            fixed in proptest::option::of(5 * MIB..GIB),
        ) {
            let length = if known { Length::Exactly(size) } else { Length::AtMost(size) };
            let mut next = FIRST;
            while next.start < size {
                prop_assert!(next.number <= LAST_PART_NUMBER, "ran out at {} of {size}", next.start);
                let part = next.size(length, fixed);
                prop_assert!((SMALLEST..=LARGEST).contains(&part));
                prop_assert!(!known || next.previous.is_none_or(|previous| previous == part));
                next = next.after(part);
            }
        }
    }
}
