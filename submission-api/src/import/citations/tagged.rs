//! Formats with a short tag at the start of each line: RIS, MEDLINE (`.nbib`), EndNote's `%T` form,
//! and its two-letter form, which Web of Science writes.

use std::sync::LazyLock;

use regex::Regex;

use super::Reading;
use crate::import::record::*;

struct Dialect {
    /// Captures a line's tag and its value.
    line: &'static str,
    /// Each record has each of these once at most, and the first of them shows that a file is in this dialect.
    once_per_record: &'static [&'static str],
    record: fn(&Fields) -> Record,
}

const DIALECTS: [Dialect; 5] = [
    Dialect {
        line: r"^(?i:([a-z]{4}|[a-z]{3} |[a-z]{2}  ))-(?: (.*))?$",
        once_per_record: &["PMID"],
        record: medline,
    },
    Dialect {
        line: r"^\s*([A-Za-z][A-Za-z0-9])\s\s-(?:\s(.*))?$",
        once_per_record: &["TY", "ER"],
        record: ris,
    },
    // RIS that was copied from a web page has lost one of its two spaces.
    Dialect {
        line: r"^\s*([A-Za-z][A-Za-z0-9])\s-(?:\s(.*))?$",
        once_per_record: &["TY", "ER"],
        record: ris,
    },
    Dialect { line: r"^\s*(%\S)(?:\s(.*))?$", once_per_record: &["%T", "%0"], record: refer },
    Dialect {
        line: r"^([A-Za-z][A-Za-z0-9])(?:\s(.*))?$",
        once_per_record: &["TI", "ER"],
        record: web_of_science,
    },
];

/// Tags in upper case, each with its line and the lines that continue it.
struct Fields<'a>(Vec<(String, Vec<&'a str>)>);

pub(super) fn read(text: &str) -> Reading {
    static PATTERNS: LazyLock<[Regex; 5]> =
        LazyLock::new(|| DIALECTS.map(|dialect| Regex::new(dialect.line).expect("a valid pattern")));
    for (dialect, pattern) in DIALECTS.iter().zip(&*PATTERNS) {
        let mut fields = Fields(Vec::new());
        for line in text.lines().map(str::trim_end) {
            match (pattern.captures(line), fields.0.last_mut()) {
                (Some(found), _) => fields.0.push((
                    found[1].trim().to_uppercase(),
                    vec![found.get(2).map_or("", |value| value.as_str())],
                )),
                (None, Some((_, lines))) => lines.push(line),
                (None, None) => {}
            }
        }
        let counts = || {
            dialect
                .once_per_record
                .iter()
                .map(|tag| fields.0.iter().filter(|(found, _)| found == tag).count())
        };
        if counts().next() != Some(0) {
            return Reading::of(counts().max().unwrap_or(0), || Ok((dialect.record)(&fields)));
        }
    }
    Reading::Unreadable("it has no RIS, EndNote or MEDLINE record".into())
}

impl Fields<'_> {
    fn lines_of(&self, tags: &str) -> impl Iterator<Item = &Vec<&str>> {
        self.0
            .iter()
            .filter(move |(tag, _)| tags.split(' ').any(|wanted| wanted == tag))
            .map(|(_, lines)| lines)
    }

    /// For tags whose further lines go on with the same value. `tags` are split by spaces.
    fn values(&self, tags: &str) -> Vec<String> {
        self.lines_of(tags).map(|lines| lines.join(" ")).collect()
    }

    /// For tags whose further lines are further values.
    fn lines(&self, tags: &str) -> Vec<&str> {
        self.lines_of(tags).flatten().copied().collect()
    }

    /// The value of the first of `tags` that has one.
    fn best(&self, tags: &str) -> String {
        tags.split(' ')
            .flat_map(|tag| self.values(tag))
            .find(|value| !value.trim().is_empty())
            .unwrap_or_default()
    }

    fn has(&self, tag: &str) -> bool {
        self.lines_of(tag).next().is_some()
    }
}

fn ris(fields: &Fields) -> Record {
    let mut record = Record::default();
    record.add_all(TITLE, [fields.values("TI"), fields.values("T1")].concat());
    record.add_all(AUTHOR, fields.values("AU A1"));
    record.add_all(EDITOR, fields.values("A2 ED"));
    record.add_year_and_date(&fields.best("PY Y1"), &fields.best("DA"));
    record.add_all(DATE, fields.values("Y1"));
    record.add(JOURNAL, fields.best("SO JF T2 JO JA J2"));
    record.add_serial_numbers(&fields.values("SN").join(" "));
    record.add_all(ABSTRACT, fields.values(if fields.has("AB") { "AB" } else { "N2" }));
    record.add_all(KEYWORD, fields.lines("KW").into_iter().flat_map(|line| line.split(';')));
    record.add(DOI, fields.best("DO"));
    record.add(PUBLISHER, fields.best("PB"));
    record.add(LANGUAGE, fields.best("LA"));
    let kind = match &*fields.best("TY").trim().to_uppercase() {
        "JOUR" | "EJOUR" | "JFULL" | "MGZN" | "CONF" | "CPAPER" => "Article",
        "BOOK" | "EBOOK" | "EDBOOK" => "Book",
        "CHAP" | "ECHAP" => "Book chapter",
        "DATA" | "DBASE" => "Dataset",
        "COMP" => "Software",
        "THES" => "Thesis",
        "RPRT" => "Report",
        _ => "",
    };
    record.add(TYPE, if fields.has("PT") { fields.best("PT") } else { kind.into() });
    record
}

fn medline(fields: &Fields) -> Record {
    let mut record = Record::default();
    record.add(TITLE, fields.best("TI BTI TT"));
    record.add_all(AUTHOR, fields.values(if fields.has("FAU") { "FAU CN" } else { "AU CN" }));
    record.add(DATE, fields.best("DP"));
    record.add(JOURNAL, fields.best("JT TA"));
    record.add_serial_numbers(&fields.values("IS").join(" "));
    record.add_all(ABSTRACT, fields.values("AB"));
    record.add_all(KEYWORD, fields.values("OT"));
    record.add(OTHER_ID, fields.best("PMID"));
    record.add_all(DOI, fields.values("AID LID").iter().find_map(|id| id.trim().strip_suffix("[doi]")));
    record.add(PUBLISHER, fields.best("PB"));
    record.add(LANGUAGE, fields.best("LA"));
    record
}

fn refer(fields: &Fields) -> Record {
    let mut record = Record::default();
    record.add(TITLE, fields.best("%T"));
    record.add_all(AUTHOR, fields.lines("%A"));
    record.add_all(EDITOR, fields.lines("%E"));
    record.add_year_and_date(&fields.best("%D"), &fields.best("%8"));
    record.add(JOURNAL, fields.best("%J %B"));
    record.add_serial_numbers(&fields.values("%@").join(" "));
    record.add_all(ABSTRACT, fields.values("%X"));
    match fields.lines("%K").into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>()[..] {
        [list] => record.add_keywords(list),
        ref lines => record.add_all(KEYWORD, lines),
    }
    record.add(DOI, fields.best("%R"));
    record.add(PUBLISHER, fields.best("%I"));
    record.add(LANGUAGE, fields.best("%G"));
    record.add(TYPE, fields.best("%0"));
    record
}

fn web_of_science(fields: &Fields) -> Record {
    let mut record = Record::default();
    record.add(TITLE, fields.best("TI"));
    record.add_all(AUTHOR, fields.lines(if fields.has("AF") { "AF CA" } else { "AU CA" }));
    record.add_year_and_date(&fields.best("PY"), &fields.best("PD"));
    record.add(JOURNAL, fields.best("SO"));
    record.add_serial_numbers(&fields.values("SN EI BN").join(" "));
    record.add_all(ABSTRACT, fields.values("AB"));
    record.add_all(KEYWORD, fields.best("DE").split(';'));
    record.add(DOI, fields.best("DI"));
    record.add(PUBLISHER, fields.best("PU"));
    record.add(LANGUAGE, fields.best("LA"));
    record.add(TYPE, fields.best("DT"));
    record
}
