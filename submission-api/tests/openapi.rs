//! The committed copy of the OpenAPI document, from which the page's types are generated.

use std::{env, fs, io, path::Path};

const REWRITE: &str = "REWRITE_OPENAPI";

#[test]
fn the_committed_document_is_current() -> io::Result<()> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("openapi.json");
    let current = submission_api::openapi_document() + "\n";
    if env::var_os(REWRITE).is_some_and(|value| value == "1") {
        fs::write(&path, &current)?;
    }

    let committed = fs::read_to_string(&path)?;
    let same_lines = committed.lines().zip(current.lines()).take_while(|(old, new)| old == new).count();
    assert!(
        committed == current,
        "{} is stale from line {} on. Rewrite it with `{REWRITE}=1 cargo test --workspace --test openapi`, \
         then run `npm run build` in submission-api/web.",
        path.display(),
        same_lines + 1,
    );
    Ok(())
}
