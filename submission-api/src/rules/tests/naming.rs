use super::file;
use crate::{
    model::Metadata,
    rules::naming::{as_folder, folder_of},
};

#[test]
fn the_spellings_of_a_folder_are_one() {
    for path in
        ["run/caf\u{e9}", "/run/caf\u{e9}/", "run\\caf\u{e9}", "./run//./caf\u{e9}", "run/cafe\u{301}"]
    {
        assert_eq!(as_folder(path), "run/caf\u{e9}/", "{path}");
    }
    for path in ["", "/", ".", "\\./"] {
        assert_eq!(as_folder(path), "", "{path}");
    }
}

#[test]
fn a_files_folder_is_its_path_without_its_name() {
    for (path, folder) in [("a.csv", ""), ("/a.csv", ""), ("run/1/a.csv", "run/1/"), (r"C:\run\a", "C:/run/")]
    {
        assert_eq!(folder_of(&file(path).metadata), folder, "{path}");
    }
    assert_eq!(folder_of(&Metadata::titled("run/a.csv")), "");
}

#[test]
fn a_very_deep_folder_is_cut_between_segments() {
    let folder = as_folder(&"é/".repeat(5000));
    assert_eq!(folder, "é/".repeat(1365));
}
