//! Where a file's bytes lie: in which fragments, and where in an object that has filler.

use std::ops::Range;

use super::part_size::SMALLEST;
use crate::write::{Fragment, Part};

/// Every filler part has this size, so that an object's layout follows from the committed parts alone.
pub(super) const FILLER: u64 = SMALLEST;

/// Those of `fragments`, which are in order, that hold exactly `range`.
pub(super) fn covering(fragments: &[Fragment], range: Range<u64>) -> Option<&[Fragment]> {
    let before = |offset| fragments.partition_point(|fragment| fragment.start < offset);
    let within = &fragments[before(range.start)..before(range.end)];
    let end = within.iter().try_fold(range.start, |end, next| (next.start == end).then(|| end + next.size));
    (end == Some(range.end)).then_some(within)
}

/// The bytes of the file that each part holds.
pub(super) fn ranges_in_file(parts: &[Part]) -> impl Iterator<Item = Range<u64>> {
    parts.iter().scan(0, |end, part| {
        *end += part.size;
        Some(*end - part.size..*end)
    })
}

/// The numbers below `until` that no part has.
pub(super) fn unused_numbers(parts: &[Part], until: u32) -> Vec<u32> {
    (1..until).filter(|number| parts.binary_search_by_key(number, |part| part.number).is_err()).collect()
}

/// Where the parts lie in an object that has a filler part for each number that they skip.
pub(super) fn ranges_among_filler(parts: &[Part]) -> Vec<Range<u64>> {
    let mut ranges: Vec<Range<u64>> = Vec::new();
    for ((part, range), place) in parts.iter().zip(ranges_in_file(parts)).zip(1..) {
        let filler = u64::from(part.number - place) * FILLER;
        match ranges.last_mut() {
            Some(last) if last.end == range.start + filler => last.end += part.size,
            _ => ranges.push(range.start + filler..range.end + filler),
        }
    }
    ranges
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn fragments_must_hold_a_range_without_gap_or_excess() {
        let fragments =
            [(0, 4), (4, 6), (20, 5)].map(|(start, size)| Fragment { start, size, key: String::new() });
        assert_eq!(covering(&fragments, 0..10), Some(&fragments[..2]));
        assert_eq!(covering(&fragments, 20..25), Some(&fragments[2..]));
        for range in [0..9, 1..10, 4..25, 10..20, 25..30] {
            assert_eq!(covering(&fragments, range.clone()), None, "{range:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_ranges_are_the_parts_and_none_of_the_filler(sizes in vec(proptest::option::of(1u64..100), 1..30)) {
            let numbered = sizes.iter().zip(1..);
            let parts: Vec<_> =
                numbered.filter_map(|(size, number)| Some(Part { number, size: (*size)?, etag: String::new() })).collect();
            let (mut expected, mut end) = (Vec::new(), 0);
            for size in &sizes {
                expected.extend(end..end + size.unwrap_or(0));
                end += size.unwrap_or(FILLER);
            }
            prop_assert_eq!(ranges_among_filler(&parts).into_iter().flatten().collect::<Vec<_>>(), expected);
            prop_assert_eq!(unused_numbers(&parts, sizes.len() as u32 + 1).len(), sizes.len() - parts.len());
        }
    }
}
