//! The LaTeX that bibliographies hold, as plain text.

use std::{collections::HashMap, sync::LazyLock};

/// A command, and the combining mark that it puts on the next letter.
const ACCENTS: [(&str, char); 15] = [
    ("`", '\u{300}'),
    ("'", '\u{301}'),
    ("^", '\u{302}'),
    ("~", '\u{303}'),
    ("=", '\u{304}'),
    ("u", '\u{306}'),
    (".", '\u{307}'),
    ("\"", '\u{308}'),
    ("r", '\u{30a}'),
    ("H", '\u{30b}'),
    ("v", '\u{30c}'),
    ("d", '\u{323}'),
    ("c", '\u{327}'),
    ("k", '\u{328}'),
    ("b", '\u{331}'),
];

/// Pairs of a command and its text.
const SYMBOLS: &str = "ss ß aa å AA Å ae æ AE Æ oe œ OE Œ o ø O Ø l ł L Ł i ı j ȷ dh ð DH Ð th þ TH Þ dj đ DJ Đ ng ŋ \
    alpha α beta β gamma γ delta δ epsilon ε varepsilon ε zeta ζ eta η theta θ iota ι kappa κ lambda λ mu μ nu ν xi ξ \
    pi π rho ρ sigma σ tau τ upsilon υ phi φ varphi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π \
    Sigma Σ Phi Φ Psi Ψ Omega Ω times × pm ± leq ≤ le ≤ geq ≥ ge ≥ neq ≠ approx ≈ sim ∼ infty ∞ cdot · circ ° sqrt √ \
    to → rightarrow → degree ° endash – emdash — dots … ldots … ellipsis … quoteleft ‘ quoteright ’ quotesingle ' \
    quotedblleft “ quotedblright ” quotedbl \" guillemotleft « guillemotright » less < greater > bar | backslash \\ \
    underscore _ asciitilde ~ asciicircum ^ braceleft { braceright } ampersand & percent % dollar $ copyright © \
    registered ® trademark ™ S § P ¶ pounds £ euro € slash / LaTeX LaTeX TeX TeX";

/// Commands that only change the type, and take no argument.
const SWITCHES: [&str; 14] = [
    "em", "it", "bf", "sc", "rm", "sl", "tt", "sf", "itshape", "bfseries", "scshape", "upshape", "relax",
    "protect",
];

fn symbol(command: &str) -> Option<&'static str> {
    static TABLE: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
        SYMBOLS
            .split_whitespace()
            .collect::<Vec<_>>()
            .as_chunks()
            .0
            .iter()
            .map(|[name, text]| (*name, *text))
            .collect()
    });
    TABLE.get(command).or_else(|| TABLE.get(command.strip_prefix("text")?)).copied()
}

#[derive(Default)]
struct Output {
    text: String,
    accents: Vec<char>,
}

impl Output {
    fn push(&mut self, piece: &str) {
        for c in piece.chars() {
            match c {
                _ if self.accents.is_empty() => self.text.push(c),
                ' ' => {}
                // The dotless letters are written so that the accent can take the dot's place.
                _ => self.text.extend(
                    [if c == 'ı' {
                        'i'
                    } else if c == 'ȷ' {
                        'j'
                    } else {
                        c
                    }]
                    .into_iter()
                    .chain(self.accents.drain(..).rev()),
                ),
            }
        }
    }
}

/// Braces go, and so do commands that wrap text. Line breaks become spaces.
pub(super) fn to_unicode(latex: &str) -> String {
    const LIGATURES: [(&str, &str); 7] =
        [("---", "—"), ("--", "–"), ("``", "“"), ("''", "”"), ("~", " "), ("\n", " "), ("{", "")];
    // A lone dollar sign is money.
    let has_maths = (latex.matches('$').count() - latex.matches("\\$").count()).is_multiple_of(2);
    let (mut output, mut rest, mut is_maths) = (Output::default(), latex, false);
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        rest = match (c, LIGATURES.into_iter().find(|(written, _)| rest.starts_with(written))) {
            (_, Some((written, meant))) => {
                output.push(meant);
                &rest[written.len()..]
            }
            ('\\', _) => command(after, &mut output),
            ('}', _) => {
                output.accents.clear();
                after
            }
            ('$', _) if has_maths => {
                is_maths = !is_maths;
                after
            }
            ('_' | '^', _) if is_maths => after,
            _ => {
                output.push(&rest[..c.len_utf8()]);
                after
            }
        };
    }
    output.text
}

/// `text` follows a backslash. Returns what follows the command.
fn command<'a>(text: &'a str, output: &mut Output) -> &'a str {
    let letters = text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(text.len());
    let (name, after) = text.split_at(letters.max(text.chars().next().map_or(0, char::len_utf8)));
    // As in TeX, spaces after a command's name only end the name.
    let rest = if letters > 0 { after.trim_start() } else { after };
    match (ACCENTS.into_iter().find(|(accent, _)| *accent == name), symbol(name), name) {
        (Some(_), _, "~" | "^") if rest.starts_with("{}") => output.push(name),
        (Some((_, mark)), ..) => output.accents.push(mark),
        (_, Some(text), _) => {
            output.push(text);
            // After a whole word or a Greek letter, people mean the space.
            return if name.len() > 2 || !text.starts_with(|c| c < 'Α') { after } else { rest };
        }
        (.., "\\" | "," | ";" | " " | "\n" | "par" | "newline" | "quad") => output.push(" "),
        (.., "-" | "/" | "!" | "(" | ")" | "@") => {}
        _ if letters == 0 => output.push(name),
        _ if rest.starts_with('{') || SWITCHES.contains(&name) => {}
        _ => {
            output.push(&format!("\\{name}"));
            return after;
        }
    }
    rest
}
