//! Modules call downwards only, and each layer keeps to its job.

#[path = "layers/source.rs"]
mod source;

use std::{collections::BTreeSet, fs, path::Path};

use source::Crate;

/// From the top down. A module may name only those after it, so there is no cycle among them.
const LAYERS: [&str; 11] = [
    "commands", "http", "actions", "outside", "store", "import", "rules", "config", "settings", "error",
    "model",
];

const DATABASE: &str = "accession_shared::database";
const ACCESS: &str = "crate::rules::access";
const INPUT_OUTPUT: &[&str] = &["async", "tokio", "reqwest", "std::fs", "std::process", DATABASE];

/// What a layer may not name, although it lies below it or in another crate.
const FORBIDDEN: [(&str, &[&str]); 7] = [
    ("commands", &["crate::store", "crate::http"]),
    ("http", &["crate::store", "crate::outside", ACCESS, DATABASE, ".database"]),
    ("outside", &[ACCESS, "crate::store"]),
    ("store", &[ACCESS]),
    ("import", INPUT_OUTPUT),
    ("rules", INPUT_OUTPUT),
    ("model", INPUT_OUTPUT),
];

const EXCEPTIONS: [(&str, &str); 4] = [
    // `http.rs` hands the database to the readiness probe.
    ("crate::http", "accession_shared::database::Database"),
    ("crate::http", ".database"),
    // Plain data, which `actions` passes on under names of its own.
    ("crate::commands::verify", "crate::store::fixity::Content"),
    ("crate::commands::verify", "crate::store::fixity::Recorded"),
];

/// Their direct children form no cycle.
const PARENTS: [&str; 3] = ["crate::actions", "crate::http", "crate::rules"];

fn is_within(path: &str, outer: &str) -> bool {
    path.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

/// The direct child of `parent` that `path` lies in. `None` for the parent's own items.
fn child_of<'a>(code: &Crate, parent: &str, path: &'a str) -> Option<&'a str> {
    let child = path.strip_prefix(parent)?.strip_prefix("::")?.split("::").next()?;
    code.has_module(&format!("{parent}::{child}")).then_some(child)
}

fn faults(code: &Crate) -> Vec<String> {
    let (references, mut faults) = (code.references(), BTreeSet::new());
    let rank = |layer| LAYERS.iter().position(|known| *known == layer);
    for (module, path) in &references {
        let Some(layer) = child_of(code, "crate", module) else { continue };
        let own = rank(layer);
        if own.is_none() {
            faults.insert(format!("{layer} has no place among the layers"));
        }
        let mut forbidden = FORBIDDEN.iter().filter(|(name, _)| *name == layer).flat_map(|(_, paths)| *paths);
        if child_of(code, "crate", path).is_some_and(|other| rank(other) < own) {
            faults.insert(format!("{module} calls upwards: {path}"));
        } else if forbidden.any(|outer| is_within(path, outer))
            && !EXCEPTIONS.iter().any(|(who, what)| who == module && is_within(path, what))
        {
            faults.insert(format!("{module} may not name {path}"));
        } else if path.strip_suffix("::*").is_some_and(|source| code.has_submodules(source)) {
            faults.insert(format!("{module} hides what it names behind {path}"));
        }
    }
    for parent in PARENTS {
        let edges = references.iter().filter_map(|(module, path)| {
            child_of(code, parent, module).zip(child_of(code, parent, path)).filter(|(from, to)| from != to)
        });
        let cyclic = in_cycles(edges.collect());
        if !cyclic.is_empty() {
            let edges: Vec<_> = cyclic.iter().map(|(from, to)| format!("{from} -> {to}")).collect();
            faults.insert(format!("a cycle in {parent}: {}", edges.join(", ")));
        }
    }
    faults.into_iter().collect()
}

/// Drops the edges that nothing leads to or that lead nowhere, until only cycles are left.
fn in_cycles<'a>(mut edges: BTreeSet<(&'a str, &'a str)>) -> BTreeSet<(&'a str, &'a str)> {
    loop {
        let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = edges.iter().copied().unzip();
        let before = edges.len();
        edges.retain(|(from, to)| targets.contains(from) && sources.contains(to));
        if edges.len() == before {
            return edges;
        }
    }
}

#[test]
fn the_source_keeps_to_its_layers() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let code = Crate::read(&|file| fs::read_to_string(folder.join(file)).expect(file));
    let known = ("crate::actions::repository", format!("{ACCESS}::decide"));
    assert!(code.references().contains(&known), "the submodules were not read");
    for layer in LAYERS {
        assert!(code.has_module(&format!("crate::{layer}")), "there is no {layer}");
    }
    let faults = faults(&code);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// The faults of a small crate in which only `file` has any code.
fn faults_with(file: &str, text: &str) -> Vec<String> {
    const ROOT: &str =
        "mod http { mod routes; } mod actions; mod commands; mod store; mod outside; mod model;
        mod rules { mod access {} mod naming; } pub use store::Row;";
    faults(&Crate::read(&|name| match name {
        "lib.rs" => ROOT.into(),
        _ if name == file => text.into(),
        _ => String::new(),
    }))
}

#[test]
fn each_way_to_break_a_rule_is_found() {
    const ROUTES: &str = "http/routes.rs";
    let cases = [
        (
            ROUTES,
            "use crate::{model::Item, store::{files::{self, Walk}}};",
            "may not name crate::store::files",
        ),
        (ROUTES, "fn f() { crate::outside::get(); }", "may not name crate::outside::get"),
        (ROUTES, "fn f() { super::super::store::load(); }", "may not name crate::store::load"),
        (
            ROUTES,
            "use crate::rules as r; fn f() { r::access::decide(); }",
            "name crate::rules::access::decide",
        ),
        (ROUTES, "use crate::Row;", "may not name crate::store::Row"),
        (ROUTES, "use crate::rules::*;", "hides what it names"),
        (ROUTES, "use accession_shared::{database::Database};", "may not name accession_shared::database"),
        (ROUTES, "fn f(a: &A) { a.database().reader(); }", "may not name .database"),
        (ROUTES, "fn f<'a>(_: &'a u8) { g('\"', crate::store::X, '\"'); }", "may not name crate::store::X"),
        (ROUTES, "#[cfg(test)] mod tests { fn f() {} } use crate::store;", "may not name crate::store"),
        ("rules/naming.rs", "async fn f() {}", "may not name async"),
        ("rules/naming.rs", "use std::{fs, fmt};", "may not name std::fs"),
        ("rules/naming.rs", "use crate::store::Row;", "calls upwards"),
        ("model.rs", "use super::rules::naming;", "calls upwards"),
        ("store.rs", "use crate::rules::{access::Act, naming};", "may not name crate::rules::access::Act"),
        ("outside.rs", "use crate::rules::access;", "may not name crate::rules::access"),
        ("commands.rs", "use crate::{actions, store};", "may not name crate::store"),
        (
            "actions.rs",
            "use c::C; mod a { use super::b::B; } mod b { mod inner { use crate::actions::C; } }
            mod c { fn f() { super::a::f() } } mod d { use super::a; }",
            "a cycle in crate::actions: a -> b, b -> c, c -> a",
        ),
    ];
    for (file, text, expected) in cases {
        let faults = faults_with(file, text);
        assert!(faults.iter().any(|fault| fault.contains(expected)), "{text}: {faults:?}");
    }
}

#[test]
fn comments_strings_tests_and_a_parents_items_are_no_calls() {
    let cases = [
        ("http/routes.rs", "// crate::store\n/* crate::store */ const A: &str = \"\\\" crate::store\";"),
        ("http/routes.rs", "const A: &str = r#\"\" crate::store\"#; use http::header;"),
        ("rules/naming.rs", "#[cfg(test)] mod tests { use crate::store; async fn f() {} }"),
        ("actions.rs", "struct Actions; use a::A; mod a { use super::Actions; } mod b { use super::a; }"),
    ];
    for (file, text) in cases {
        assert_eq!(faults_with(file, text), [""; 0], "{text}");
    }
}
