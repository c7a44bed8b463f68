use std::cmp::Ordering;

use accession_types::tree::TreeFilter;
use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use crate::rules::{
    naming::as_folder,
    tree::{branch, folder_key, name_key, search_text},
};

/// A piece of a name, as the plain model compares it. Numbers come after punctuation and before letters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    Mark(char),
    Number(u128),
    Letter(char),
}

/// Each character that names are made of here, and what it counts as.
const ALPHABET: [(char, char); 16] = [
    ('a', 'a'),
    ('A', 'a'),
    ('Ä', 'a'),
    ('o', 'o'),
    ('Ø', 'o'),
    ('Σ', 'σ'),
    ('ς', 'σ'),
    ('数', '数'),
    (' ', ' '),
    ('-', '-'),
    ('\u{1}', '\u{3}'),
    ('\u{3}', '\u{3}'),
    ('0', '0'),
    ('1', '1'),
    ('9', '9'),
    ('２', '2'),
];

fn pieces(name: &str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    for written in name.chars() {
        let plain = ALPHABET.iter().find(|(known, _)| *known == written).unwrap().1;
        match (plain.to_digit(10).map(u128::from), pieces.last_mut()) {
            (Some(digit), Some(Piece::Number(number))) => *number = *number * 10 + digit,
            (Some(digit), _) => pieces.push(Piece::Number(digit)),
            (None, _) if plain.is_alphabetic() => pieces.push(Piece::Letter(plain)),
            (None, _) => pieces.push(Piece::Mark(plain)),
        }
    }
    pieces
}

fn plainly(name: &String) -> (Vec<Piece>, &String) {
    (pieces(name), name)
}

fn any_name(longest: usize) -> impl Strategy<Value = String> {
    vec(select(ALPHABET.map(|(written, _)| written).to_vec()), 1..=longest).prop_map(String::from_iter)
}

fn folder(segments: &[String]) -> String {
    as_folder(&segments.join("/"))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn names_sort_as_their_letters_and_numbers(start in any_name(12), one in any_name(4), other in any_name(4)) {
        let (one, other) = (format!("{start}{one}"), format!("{start}{other}"));
        prop_assert_eq!(name_key(&one).cmp(&name_key(&other)), plainly(&one).cmp(&plainly(&other)));
    }

    #[test]
    fn folders_sort_segment_by_segment(one in vec(any_name(1), 0..4), other in vec(any_name(2), 0..4)) {
        let expected = one.iter().map(plainly).cmp(other.iter().map(plainly));
        prop_assert_eq!(folder_key(&folder(&one)).cmp(&folder_key(&folder(&other))), expected);
    }

    /// The padding takes the keys across the length at which they are cut.
    #[test]
    fn a_range_holds_the_folders_below_and_if_exact_no_others(
        padding in prop_oneof![Just(1), 790..805usize],
        upper in vec(any_name(2), 0..3),
        shared in 0..3usize,
        rest in vec(any_name(2), 0..3),
    ) {
        let padded = |segments: &[String]| format!("{}/{}", "p".repeat(padding), folder(segments));
        let lower = padded(&[&upper[..shared.min(upper.len())], &rest].concat());
        let upper = branch(&TreeFilter { folder: Some(padded(&upper)), ..Default::default() }).unwrap();
        let (key, range) = (folder_key(&lower), upper.range);

        let is_in_range = range.first <= key && range.end.is_none_or(|end| key < end);
        prop_assert_eq!(key == upper.key, lower == upper.folder);
        match lower.starts_with(&upper.folder) {
            true => prop_assert!(is_in_range && (key > range.first || lower == upper.folder)),
            false => prop_assert!(!is_in_range || !range.is_exact),
        }
    }
}

#[test]
fn an_order_as_people_expect_it() {
    let names =
        ["1", "02", "2", "10", "99999999999999999999999", "a", "a.csv", "a2", "Ä3", "a10", "Łódź", "m"];
    for pair in names.windows(2) {
        assert_eq!(name_key(pair[0]).cmp(&name_key(pair[1])), Ordering::Less, "{pair:?}");
    }
}

#[test]
fn keys_fit_a_row_of_a_postgresql_index() {
    // This ligature decomposes into eighteen characters.
    for name in ["\u{fdfa}".repeat(1300), "1a".repeat(2000), "\u{1}".repeat(4000)] {
        let bytes = folder_key(&as_folder(&name)).len() + name_key(&name.repeat(200)).len();
        assert!((2000..=2704 - 2 * 36 - 64).contains(&bytes), "{bytes}");
    }
}

#[test]
fn a_search_knows_neither_case_nor_the_two_ways_to_write_an_accent() {
    let finds = |query: &str| {
        let filter = TreeFilter { query: Some(query.into()), ..Default::default() };
        search_text("Straße/", "ΟΔΟΣ cafe\u{301}.CSV").contains(&branch(&filter).unwrap().text.unwrap())
    };
    assert!(["STRASSE/ο", "ẞ", "οδος", "CAF\u{c9}.csv"].into_iter().all(finds));
    assert!(!finds("cafe"));
}

#[test]
fn a_folders_own_path_names_it_however_long() {
    // Normalising doubles this letter.
    let folder = as_folder(&format!("a/{}", "\u{958}".repeat(1000)));
    assert_eq!(as_folder(&folder), folder);
}
