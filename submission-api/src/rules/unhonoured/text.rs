//! Finding names with their values in text that may be JSON, broken JSON, JSON within JSON, or a form.
//!
//! A parser would give up at the first fault, and needs all of the text. This goes by a few tokens at a
//! time, so it takes any syntax and any size in the same small memory.

use std::collections::VecDeque;

use accession_types::requests::OtherValue;

/// The tokens around a `:` or `=` that are looked at: `" name "` before it, and `[ { " name` after it.
const BEFORE: usize = 3;
const AFTER: usize = 4;
/// The rest of a longer word is dropped.
const LONGEST_WORD: usize = 256;
const BYTE_ORDER_MARKS: [u8; 5] = [0xef, 0xbb, 0xbf, 0xfe, 0xff];

enum Token {
    /// Before the text, and after it.
    Edge,
    Quote,
    /// A bracket or a separator, outside double quotes.
    Mark(u8),
    QuotedMark(u8),
    Word(String),
}

#[derive(Default)]
pub(super) struct Pairs {
    unescaper: Unescaper,
    word: Vec<u8>,
    is_quoted: bool,
    tokens: VecDeque<Token>,
    /// Whether the first token after any quotes opens an object or a list. `None` until it has come.
    pub(super) starts_as_json: Option<bool>,
    /// Prose has colons too. Names count from the first `{` on, or in a text that starts with `name=`.
    has_structure: bool,
}

impl Pairs {
    /// Each byte completes one pair at most, because a pair needs a word of its own.
    pub(super) fn push(&mut self, byte: u8) -> Option<(String, OtherValue)> {
        let token = match self.unescaper.push(byte)? {
            // UTF-16 has a NUL beside each ASCII character, and some languages write `=>`.
            0 | b'>' => return None,
            byte if self.word.is_empty() && self.is_blank(byte) => return None,
            b'[' if !self.word.is_empty() => return self.extend_word(b'['),
            b']' if self.word.contains(&b'[') => return self.extend_word(b']'),
            b'\'' => Token::Quote,
            b'"' => {
                self.is_quoted = !self.is_quoted;
                Token::Quote
            }
            mark @ (b'{' | b'}' | b'[' | b']' | b':' | b'=' | b',' | b';' | b'&') => match self.is_quoted {
                true => Token::QuotedMark(mark),
                false => Token::Mark(mark),
            },
            byte => return self.extend_word(byte),
        };
        let earlier = self.end_word();
        self.shift(token).or(earlier)
    }

    /// The pairs that were waiting for more of their values.
    pub(super) fn finish(mut self) -> Vec<(String, OtherValue)> {
        let last = self.end_word();
        last.into_iter().chain((0..AFTER).filter_map(|_| self.shift(Token::Edge))).collect()
    }

    fn is_blank(&self, byte: u8) -> bool {
        byte.is_ascii_whitespace() || (self.tokens.is_empty() && BYTE_ORDER_MARKS.contains(&byte))
    }

    fn extend_word(&mut self, byte: u8) -> Option<(String, OtherValue)> {
        self.starts_as_json.get_or_insert(false);
        if self.word.len() < LONGEST_WORD {
            self.word.push(byte);
        }
        None
    }

    fn end_word(&mut self) -> Option<(String, OtherValue)> {
        if self.word.is_empty() {
            return None;
        }
        let word = String::from_utf8_lossy(self.word.trim_ascii()).into_owned();
        self.word.clear();
        self.shift(Token::Word(word))
    }

    fn shift(&mut self, token: Token) -> Option<(String, OtherValue)> {
        if let Some(mark) = token.mark() {
            self.starts_as_json.get_or_insert(matches!(mark, b'{' | b'['));
        }
        match self.tokens.pop_front() {
            None => self.tokens.resize_with(BEFORE + AFTER, || Token::Edge),
            Some(oldest) => self.has_structure |= oldest.mark() == Some(b'{'),
        }
        self.tokens.push_back(token);
        let window: [&Token; BEFORE + 1 + AFTER] = std::array::from_fn(|index| &self.tokens[index]);
        let [before @ .., separator, _, _, _, _] = window;
        if !matches!(separator.mark(), Some(b':' | b'=')) {
            return None;
        }
        self.has_structure |= before.iter().any(|token| token.mark() == Some(b'{'))
            || matches!((before, separator), ([_, Token::Edge, Token::Word(_)], Token::Mark(b'=')));
        match before {
            [Token::Quote, Token::Word(name), Token::Quote]
            | [_, Token::Edge | Token::Mark(b'{' | b',' | b';' | b'&'), Token::Word(name)]
                if self.has_structure =>
            {
                Some((name.clone(), start_of_value(&window[BEFORE + 1..])))
            }
            _ => None,
        }
    }
}

impl Token {
    /// Within JSON that is itself in a string, quotes no longer tell what is quoted.
    fn mark(&self) -> Option<u8> {
        match self {
            Self::Mark(mark) | Self::QuotedMark(mark) => Some(*mark),
            Self::Edge | Self::Quote | Self::Word(_) => None,
        }
    }
}

/// Of a list only its first entry, and of an object only its first name.
fn start_of_value(tokens: &[&Token]) -> OtherValue {
    let [first, rest @ ..] = tokens else { return OtherValue::Null };
    let closes_with = |mark| rest.first().is_some_and(|next| next.mark() == Some(mark));
    match (first, first.mark()) {
        (Token::Word(word), _) => OtherValue::Text(word.clone()),
        (Token::Quote, _) if !matches!(rest, [Token::Quote, ..]) => start_of_value(rest),
        (_, Some(b'[')) if !closes_with(b']') => OtherValue::List([start_of_value(rest)].into()),
        (_, Some(b'{')) if !closes_with(b'}') => {
            let name = match rest {
                [Token::Quote, Token::Word(name), ..] | [Token::Word(name), ..] => name.clone(),
                _ => String::new(),
            };
            OtherValue::Object([(name, OtherValue::Null)].into())
        }
        _ => OtherValue::Null,
    }
}

/// Undoes the escapes of JSON, however often they were applied, and those of URLs.
#[derive(Clone, Copy, Default)]
enum Unescaper {
    #[default]
    Plain,
    Backslash,
    Hex {
        digits_left: u8,
        code: u32,
    },
}

impl Unescaper {
    fn push(&mut self, byte: u8) -> Option<u8> {
        let (next, output) = match (*self, byte, char::from(byte).to_digit(16)) {
            (Self::Hex { digits_left: 1, code }, _, Some(digit)) => {
                (Self::Plain, Some(u8::try_from(code * 16 + digit).unwrap_or(b'?')))
            }
            (Self::Hex { digits_left, code }, _, Some(digit)) => {
                (Self::Hex { digits_left: digits_left - 1, code: code * 16 + digit }, None)
            }
            (Self::Backslash, b'u', _) => (Self::Hex { digits_left: 4, code: 0 }, None),
            (Self::Backslash, b'n' | b'r' | b't', _) => (Self::Plain, Some(b' ')),
            (_, b'\\', _) => (Self::Backslash, None),
            (_, b'%', _) => (Self::Hex { digits_left: 2, code: 0 }, None),
            _ => (Self::Plain, Some(byte)),
        };
        *self = next;
        output
    }
}
