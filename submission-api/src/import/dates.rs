//! Dates as people and programs spell them, turned into ISO 8601 as precise as they are.

use std::sync::LazyLock;

use chrono::NaiveDate;
use regex::Regex;
use unicode_normalization::UnicodeNormalization;

/// English, German, French, Spanish, Italian, Dutch and Portuguese. Any start of three letters counts.
const MONTHS: [&str; 12] = [
    "january januar janvier enero gennaio januari janeiro jänner",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mär mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];

#[derive(Debug, Default, PartialEq)]
pub(super) struct Reading {
    pub(super) iso: Option<String>,
    /// Why it is less precise than the text, or missing.
    pub(super) doubt: Option<&'static str>,
}

fn month_named(word: &str) -> Option<u32> {
    let is_meant =
        |names: &&str| word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word));
    MONTHS.iter().position(is_meant).map(|index| index as u32 + 1)
}

/// Of a range, the start counts.
pub(super) fn read(text: &str) -> Reading {
    static TIME: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"[t ][0-9]{1,2}:[0-9]{2}.*").expect("a valid pattern"));
    static TOKEN: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"[0-9]+|\p{Alphabetic}+").expect("a valid pattern"));
    let lower = text.trim().nfkc().collect::<String>().to_lowercase();
    let plain = TIME.replace(&lower, "");
    let mut tokens: Vec<_> = TOKEN.find_iter(&plain).map(|token| token.as_str()).take(12).collect();
    if let [packed] = tokens[..]
        && packed.len() == 8
        && packed.is_ascii()
    {
        tokens = vec![&packed[..4], &packed[4..6], &packed[6..]];
    }

    let is_year = |token: &&str| token.len() == 4 && token.parse::<u32>().is_ok_and(|year| year > 0);
    let Some(place) = tokens.iter().position(is_year) else {
        return Reading {
            iso: None,
            doubt: (!tokens.is_empty()).then_some("has no year of four digits, so it is left out"),
        };
    };
    let year = tokens[place];
    let (before, after) = (&tokens[..place], tokens[place + 1..].split(is_year).next().unwrap_or_default());
    let beside = if before.iter().any(|token| token.parse::<u32>().is_ok() || month_named(token).is_some()) {
        before
    } else {
        after
    };
    // Spreadsheets write a year as 2020.0, and some exports an unknown month as 00.
    let numbers: Vec<u32> =
        beside.iter().filter_map(|token| token.parse().ok()).take_while(|number| *number > 0).collect();
    let only_year = |doubt| Reading { iso: Some(year.into()), doubt };

    let (month, day) = match (beside.iter().find_map(|token| month_named(token)), &numbers[..]) {
        (Some(month), numbers) => (month, numbers.first().copied()),
        (None, []) => return only_year(None),
        (None, [month]) => (*month, None),
        (None, [month, day, ..]) if std::ptr::eq(beside, after) => (*month, Some(*day)),
        (None, [day, month, ..]) if *day > 12 || day == month || (plain.contains('.') && *month <= 12) => {
            (*month, Some(*day))
        }
        (None, [month, day, ..]) if *day > 12 => (*month, Some(*day)),
        (None, _) => {
            return only_year(Some(
                "could start with its day or its month, so only its year is kept; write it as YYYY-MM-DD",
            ));
        }
    };
    match (NaiveDate::from_ymd_opt(year.parse().unwrap_or_default(), month, day.unwrap_or(1)), day) {
        (Some(date), Some(_)) => Reading { iso: Some(date.to_string()), doubt: None },
        (Some(_), None) => Reading { iso: Some(format!("{year}-{month:02}")), doubt: None },
        (None, _) => only_year(Some("does not exist, so only its year is kept")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn every_usual_spelling_is_read() {
        let spellings = [
            (
                "2020-03-15",
                "2020/03/15/ | 2020 Mar 15 | 15 March 2020 | March 15th, 2020 | 15.3.2020 | 03/15/2020 | 15/03/2020",
            ),
            (
                "2020-03-15",
                "20200315 | 2020-03-15T23:30:00-08:00 | 15. März 2020 | 15-Mar-2020 | 2020-03-15/2020-04-01",
            ),
            ("2020-03", "2020/03// | 2020 Mar-Apr | 3/2020 | mar 2020 | 2020-03-00"),
            ("2020", "2020/// | 2020.0 | Spring 2020 | 2020-2021 | c2020 | 2020a"),
        ];
        for (iso, texts) in spellings {
            for text in texts.split(" | ") {
                assert_eq!(read(text), Reading { iso: Some(iso.into()), doubt: None }, "{text}");
            }
        }
    }

    #[test]
    fn what_cannot_be_told_is_not_guessed() {
        for (text, iso) in
            [("01/02/2024", Some("2024")), ("2023-02-30", Some("2023")), ("3/15/20", None), ("43905", None)]
        {
            let reading = read(text);
            assert_eq!((reading.iso.as_deref(), reading.doubt.is_some()), (iso, true), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_is_read_reads_the_same_again(text in "([0-9]{1,8}|mar|é|T)?([-/. :]([0-9]{1,4}|Dec|x)){0,4}") {
            if let Some(iso) = read(&text).iso {
                prop_assert_eq!(read(&iso), Reading { iso: Some(iso), doubt: None });
            }
        }
    }
}
