//! BibTeX and BibLaTeX.

use std::collections::HashMap;

use super::{Reading, latex::to_unicode};
use crate::import::record::*;

/// All that `@string` may expand to. Each definition could otherwise double the last.
const EXPANSION_BYTES: usize = 8 << 20;

struct Parser<'a> {
    whole: &'a str,
    rest: &'a str,
    strings: HashMap<String, String>,
    expanded: usize,
}

struct Entry {
    kind: String,
    /// Still in LaTeX.
    fields: HashMap<String, String>,
}

pub(super) fn read(text: &str) -> Reading {
    let mut parser = Parser { whole: text, rest: text, strings: HashMap::new(), expanded: 0 };
    let (mut count, mut first) = (0, None);
    loop {
        match parser.next_entry() {
            Ok(Some(entry)) => first = first.or(Some(entry)),
            Ok(None) => {
                return Reading::of(count, || Ok(first.map(|entry| record(&entry)).unwrap_or_default()));
            }
            Err(_) if count > 1 => return Reading::Several(count),
            Err(fault) => return Reading::Unreadable(format!("line {}: {fault}", parser.line())),
        }
        count += 1;
    }
}

impl<'a> Parser<'a> {
    fn line(&self) -> usize {
        self.whole[..self.whole.len() - self.rest.len()].matches('\n').count() + 1
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// Skips white space and comment lines, then `symbol` if it is next.
    fn eat(&mut self, symbol: char) -> bool {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('%') {
            self.take_while(|c| c != '\n');
            self.rest = self.rest.trim_start();
        }
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn word(&mut self) -> &'a str {
        self.take_while(|c| !c.is_whitespace() && !"{}()=,#\"%@".contains(c))
    }

    /// Text between entries is a comment.
    fn next_entry(&mut self) -> Result<Option<Entry>, &'static str> {
        loop {
            self.take_while(|c| c != '@' && c != '%');
            if !self.eat('@') {
                if self.rest.is_empty() {
                    return Ok(None);
                }
                continue;
            }
            self.rest = self.rest.trim_start();
            let kind = self.take_while(|c| c.is_ascii_alphabetic()).to_lowercase();
            let close = match () {
                () if kind.is_empty() => continue,
                () if self.eat('{') => '}',
                () if self.eat('(') => ')',
                () => continue,
            };
            match &*kind {
                "comment" | "preamble" | "set" | "xdata" => drop(self.until(close)?),
                "string" => {
                    let defined = self.fields(close)?;
                    self.strings.extend(defined);
                }
                _ => {
                    self.skip_key(close);
                    return Ok(Some(Entry { kind, fields: self.fields(close)? }));
                }
            }
        }
    }

    /// A key may hold nearly anything, or be missing.
    fn skip_key(&mut self, close: char) {
        let before = self.rest;
        let key = self.take_while(|c| c != ',' && c != close);
        if key.split_once('=').is_some_and(|(_, value)| value.trim_start().starts_with(['{', '"'])) {
            self.rest = before;
        }
    }

    fn fields(&mut self, close: char) -> Result<HashMap<String, String>, &'static str> {
        let mut fields = HashMap::new();
        loop {
            while self.eat(',') {}
            if self.eat(close) {
                return Ok(fields);
            }
            let name = self.word().to_lowercase();
            if name.is_empty() || !self.eat('=') {
                return Err(if self.rest.is_empty() {
                    "an entry is not closed"
                } else {
                    "expected a field's name and ="
                });
            }
            let value = self.value()?;
            fields.entry(name).or_insert(value);
        }
    }

    fn value(&mut self) -> Result<String, &'static str> {
        let mut value = String::new();
        loop {
            if self.eat('{') {
                value += self.until('}')?;
            } else if self.eat('"') {
                value += self.until('"')?;
            } else {
                // Numbers and months stand for themselves.
                let word = self.word();
                let meaning = self.strings.get(&word.to_lowercase()).map_or(word, |defined| defined);
                self.expanded += meaning.len();
                if self.expanded > EXPANSION_BYTES {
                    return Err("its @string definitions expand to too much text");
                }
                value += meaning;
            }
            if !self.eat('#') {
                return Ok(value);
            }
        }
    }

    /// The text up to `close` outside any braces, which is skipped.
    fn until(&mut self, close: char) -> Result<&'a str, &'static str> {
        let end =
            outside_braces(self.rest).find(|(_, c)| *c == close).ok_or("a brace or a quote is not closed")?.0;
        let text = &self.rest[..end];
        self.rest = &self.rest[end + 1..];
        Ok(text)
    }
}

/// The characters that are neither inside braces nor escaped, with their positions.
fn outside_braces(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut depth, mut is_escaped) = (0usize, false);
    text.char_indices().filter(move |(_, c)| {
        let is_outside = depth == 0 && !is_escaped;
        match c {
            '{' if !is_escaped => depth += 1,
            '}' if !is_escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = *c == '\\' && !is_escaped;
        is_outside
    })
}

/// Split at each "and" outside braces: inside them it is part of an organisation's name.
fn names(list: &str) -> Vec<String> {
    let (mut names, mut start) = (Vec::new(), 0);
    for (place, space) in outside_braces(list).filter(|(_, c)| c.is_whitespace()) {
        let word = place + space.len_utf8();
        let is_and = list.get(word..word + 3).is_some_and(|word| word.eq_ignore_ascii_case("and"));
        if place >= start && is_and && list[word + 3..].starts_with(char::is_whitespace) {
            names.push(&list[start..place]);
            start = word + 3;
        }
    }
    names.push(&list[start..]);
    names.into_iter().filter(|name| name.trim() != "others").map(to_unicode).collect()
}

fn record(Entry { kind, fields }: &Entry) -> Record {
    let raw = |name: &str| fields.get(name).map_or("", |value| value);
    let text = |name: &str| to_unicode(raw(name));
    let mut record = Record::default();
    record.add(TYPE, kind);
    record.add(
        TITLE,
        [text("title"), text("subtitle")]
            .into_iter()
            .filter(|part| !part.trim().is_empty())
            .collect::<Vec<_>>()
            .join(": "),
    );
    record.add_all(AUTHOR, names(raw("author")));
    record.add_all(EDITOR, names(raw("editor")));
    record.add(DATE, text("date"));
    if !raw("year").is_empty() {
        record.add(DATE, ["year", "month", "day"].map(text).join(" "));
    }
    record.add_all(JOURNAL, ["journal", "journaltitle", "booktitle"].map(text));
    record.add_all(PUBLISHER, ["publisher", "institution", "school", "organization"].map(text));
    record.add_all(LANGUAGE, ["language", "langid"].map(text));
    record.add(ABSTRACT, text("abstract"));
    record.add_keywords(&text("keywords"));
    // Not through LaTeX, in which two hyphens are a dash and a tilde is a space.
    let verbatim = |name| raw(name).replace("\\textunderscore", "_").replace(['{', '}', '\\'], "");
    record.add_all(ISSN, verbatim("issn").split([',', ';']));
    record.add_all(ISBN, verbatim("isbn").split([',', ';']));
    record.add(DOI, verbatim("doi"));
    record
}
