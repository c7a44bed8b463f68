//! Finds what each module of a crate names, by its full path. Test code is left out.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
struct Module {
    /// Each name that a `use` brings in, and its path as written.
    imports: BTreeMap<String, Vec<String>>,
    /// As written. The word `async` and each `.method` count as paths too.
    paths: Vec<Vec<String>>,
}

/// The modules, by paths such as `crate::rules::access`.
pub(crate) struct Crate(BTreeMap<String, Module>);

impl Crate {
    /// `read` gives the text of a file such as `rules/access.rs`.
    pub(crate) fn read(read: &dyn Fn(&str) -> String) -> Self {
        let mut whole = Self(BTreeMap::new());
        whole.add("crate", &mut tokens(&read("lib.rs")).as_slice(), read);
        whole
    }

    pub(crate) fn has_module(&self, path: &str) -> bool {
        self.0.contains_key(path)
    }

    pub(crate) fn has_submodules(&self, path: &str) -> bool {
        self.0.keys().any(|module| module.rsplit_once("::").is_some_and(|(parent, _)| parent == path))
    }

    /// Each module with each thing that it names. Imports and re-exports are followed to their source.
    pub(crate) fn references(&self) -> BTreeSet<(&str, String)> {
        let mut found = BTreeSet::new();
        for (name, module) in &self.0 {
            found.extend(module.paths.iter().map(|path| (name.as_str(), self.resolve(name, path))));
        }
        found
    }

    fn resolve(&self, module: &str, path: &[String]) -> String {
        let mut at = module.to_owned();
        for (index, segment) in path.iter().enumerate() {
            let child = format!("{at}::{segment}");
            // In `use uuid::uuid`, the first is still the crate.
            let import = self.0.get(&at).and_then(|module| module.imports.get(segment));
            at = match (segment.as_str(), import.filter(|import| import[0] != *segment)) {
                ("crate", _) => "crate".into(),
                ("self", _) => at,
                ("super", _) => at.rsplit_once("::").expect("the root has no parent").0.into(),
                _ if self.has_module(&child) => child,
                (_, Some(import)) => self.resolve(&at, import),
                _ if index == 0 => segment.clone(),
                _ => child,
            };
        }
        at
    }

    /// Reads to the end of `rest`, or to the brace that closes the module.
    fn add(&mut self, name: &str, rest: &mut &[String], read: &dyn Fn(&str) -> String) {
        let (mut module, mut depth) = (Module::default(), 0);
        while !rest.is_empty() {
            if take(rest, &["#", "[", "cfg", "(", "test", ")", "]"])
                || take(rest, &["#", "[", "cfg", "(", "any", "(", "test", ",", "fuzzing", ")", ")", "]"])
            {
                skip_item(rest);
                continue;
            }
            match next(rest) {
                "{" => depth += 1,
                "}" if depth == 0 => break,
                "}" => depth -= 1,
                "mod" => {
                    let child = format!("{name}::{}", next(rest));
                    if next(rest) == "{" {
                        self.add(&child, rest, read);
                    } else {
                        let file = child["crate::".len()..].replace("::", "/") + ".rs";
                        self.add(&child, &mut tokens(&read(&file)).as_slice(), read);
                    }
                }
                "use" if rest[0] != "<" => module.add_use(Vec::new(), rest),
                "async" => module.paths.push(vec!["async".into()]),
                "." if rest.get(1).is_some_and(|token| token == "(") && is_word(&rest[0]) => {
                    module.paths.push(vec![format!(".{}", rest[0])]);
                }
                first if is_word(first) => {
                    let mut path = vec![first.to_owned()];
                    while rest.get(1).is_some_and(|token| is_word(token)) && take(rest, &["::"]) {
                        path.push(next(rest).into());
                    }
                    if path.len() > 1 {
                        module.paths.push(path);
                    }
                }
                _ => {}
            }
        }
        self.0.insert(name.into(), module);
    }
}

impl Module {
    /// Reads one tree of a `use`, which stands below `path`.
    fn add_use(&mut self, mut path: Vec<String>, rest: &mut &[String]) {
        if take(rest, &["{"]) {
            while !take(rest, &["}"]) {
                self.add_use(path.clone(), rest);
                take(rest, &[","]);
            }
            return;
        }
        match next(rest) {
            "self" if !path.is_empty() => {}
            segment => path.push(segment.into()),
        }
        if take(rest, &["::"]) {
            return self.add_use(path, rest);
        }
        let name = if take(rest, &["as"]) { next(rest) } else { &path[path.len() - 1] };
        if name != "*" {
            self.imports.insert(name.into(), path.clone());
        }
        self.paths.push(path);
    }
}

fn next<'a>(rest: &mut &'a [String]) -> &'a str {
    let (first, others) = rest.split_first().expect("the source ends too early");
    *rest = others;
    first
}

/// Passes over `expected`, if that comes next.
fn take(rest: &mut &[String], expected: &[&str]) -> bool {
    let is_next = rest.get(..expected.len()).is_some_and(|start| start == expected);
    if is_next {
        *rest = &rest[expected.len()..];
    }
    is_next
}

fn skip_item(rest: &mut &[String]) {
    let mut depth = 0;
    loop {
        match next(rest) {
            ";" if depth == 0 => return,
            "}" if depth == 1 => return,
            "{" | "[" => depth += 1,
            "}" | "]" => depth -= 1,
            _ => {}
        }
    }
}

fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// Words, `::` and single signs, without comments and without string and character literals.
fn tokens(text: &str) -> Vec<String> {
    const SKIPPED: &str = r####"//[^\n]*|/\*.*?\*/|b?r###".*?"###|b?r##".*?"##|b?r#".*?"#|b?r".*?""####;
    const ESCAPED: &str = r#"b?"(?:[^"\\]|\\.)*"|b?'(?:[^'\\]|\\.[^']*)'"#;
    static TOKEN: std::sync::LazyLock<regex::Regex> = std::sync::LazyLock::new(|| {
        let pattern = format!(r"(?s){SKIPPED}|{ESCAPED}|[A-Za-z0-9_]+|::|[!-~]");
        regex::Regex::new(&pattern).expect("the pattern is valid")
    });
    let is_code = |token: &&str| {
        token.len() == 1 || *token == "::" || token.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    TOKEN.find_iter(text).map(|found| found.as_str()).filter(is_code).map(String::from).collect()
}
