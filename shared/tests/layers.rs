//! Modules call downwards only.

use std::{fs, io, path::Path};

/// The code of a module and of all below it, without comments.
fn code_of(module: &Path) -> io::Result<String> {
    let text = fs::read_to_string(module.with_extension("rs"))?;
    let mut code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    for entry in fs::read_dir(module).into_iter().flatten() {
        let path = entry?.path();
        if path.is_file() {
            code += &code_of(&path.with_extension(""))?;
        }
    }
    Ok(code)
}

#[test]
fn storage_knows_nothing_of_the_layers_above_it() -> io::Result<()> {
    let code = code_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/storage"))?;
    assert!(code.contains("struct Bucket"), "the submodules were not read");
    for above in ["write", "settings", "database", "platform"] {
        assert!(!code.contains(&format!("{above}::")), "storage uses {above}");
    }
    Ok(())
}

#[test]
fn the_settings_know_nothing_of_the_database() -> io::Result<()> {
    let code = code_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/settings"))?;
    assert!(code.contains("struct Settings"), "the settings were not read");
    assert!(!code.contains("database::"), "the settings use the database");
    Ok(())
}
