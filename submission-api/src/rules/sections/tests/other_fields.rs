//! A draft's fields outside its forms, and its choice of licence.

use serde_json::json;

use crate::{
    config::Config,
    model::Metadata,
    rules::{
        licenses::{self, RIGHTS_URI},
        sections::fuzz::Draft,
        tests::assert_refused,
    },
};

const MIT: &str = "https://spdx.org/licenses/MIT.html";

#[test]
fn an_unknown_field_can_be_changed_while_the_draft_has_it() {
    let remove = || vec![json!({"op": "remove", "path": "/metadata/former.field"})];
    let mut draft = Draft::new();
    draft.metadata.set_text("former.field", "x");
    let draft = draft.patched(remove()).unwrap();
    assert_eq!(draft.metadata, Metadata::default());
    assert_refused(draft.patched(remove()), "not a known");
}

#[test]
fn nothing_is_moved_out_of_a_form() {
    for from in ["/metadata/dc.title/0", "/sections/traditional-page1/dc.title/0"] {
        let mut draft = Draft::new();
        draft.metadata = Metadata::titled("Tides");
        let sent = json!({"op": "move", "from": from, "path": "/metadata/dc.source/0"});
        assert_refused(draft.patched(vec![sent]), "only within its own field");
    }
}

#[test]
fn an_operators_own_section_offers_only_creative_commons_also_after_a_move() {
    let config = Config::parse(
        "sections.own = { type = 'cclicense' }
        definitions.strict.sections = ['own']
        definitions.bare.sections = ['upload']",
    )
    .unwrap();
    let own = &config.sections["own"].other_licenses;
    assert_refused(
        licenses::choose(&mut Metadata::default(), Some(MIT), own),
        "not a known Creative Commons",
    );

    let moved = |uri, definition| {
        let mut metadata = Metadata::default();
        metadata.set_text(RIGHTS_URI, uri);
        licenses::require_offered_after_move(&metadata, &config.steps(definition), &config)
    };
    assert_refused(moved(MIT, "strict"), "does not offer");
    let (zero, imported) =
        ("https://creativecommons.org/publicdomain/zero/1.0/", "https://example.org/terms");
    for (uri, definition) in [(MIT, "traditional"), (MIT, "bare"), (zero, "strict"), (imported, "strict")] {
        moved(uri, definition).unwrap();
    }
}
