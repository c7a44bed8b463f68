//! Folders and replacements, against a plain list of files.

use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::RngSeed,
};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::rules::{
    sections::{
        NamedFolders,
        folders::folder_in,
        fuzz::{Draft, FOLDERS, add_file},
    },
    tests::{assert_refused, operations},
};

fn path_of(folder: &str) -> String {
    // The root is a lone slash.
    format!("/sections/upload/folders/~1{}", folder.replace('~', "~0").replace('/', "~1"))
}

fn remove(folder: &str) -> Value {
    json!({"op": "remove", "path": path_of(folder)})
}

#[derive(Clone, Debug)]
enum Step {
    Add(usize),
    Replace(usize, Index),
    Remove(Index),
    Move(Index, Index),
    Describe(Index),
    SetFolder(Index, &'static str),
    RemoveFolder(&'static str),
    RestrictFolder(&'static str, bool),
}

fn any_step() -> impl Strategy<Value = Step> {
    let (url, file, folder) = (|| 0..FOLDERS.len(), any::<Index>, || select(&FOLDERS[..]));
    prop_oneof![
        5 => url().prop_map(Step::Add),
        3 => (url(), file()).prop_map(|(url, file)| Step::Replace(url, file)),
        1 => file().prop_map(Step::Remove),
        1 => (file(), file()).prop_map(|(from, to)| Step::Move(from, to)),
        1 => file().prop_map(Step::Describe),
        1 => (file(), folder()).prop_map(|(file, folder)| Step::SetFolder(file, folder)),
        1 => folder().prop_map(Step::RemoveFolder),
        3 => (folder(), any::<bool>()).prop_map(|(folder, closes)| Step::RestrictFolder(folder, closes)),
    ]
}

struct File {
    url: usize,
    /// `None` until the patch that adds it has ended.
    id: Option<Uuid>,
    folder: &'static str,
    is_described: bool,
    is_closed: bool,
}

/// Takes the step if it can be taken, and returns the operation that says the same.
fn take(files: &mut Vec<File>, step: Step) -> Option<Value> {
    let count = files.len();
    let place = |file: Index| (count > 0).then(|| file.index(count));
    let at = |place: usize, rest: &str| format!("/sections/tusupload/files/{place}{rest}");
    Some(match step {
        Step::Add(url) | Step::Replace(url, _) if files.iter().any(|file| file.url == url) => add_file(url),
        Step::Add(url) => {
            files.push(File { url, id: None, folder: FOLDERS[url], is_described: false, is_closed: false });
            add_file(url)
        }
        Step::Replace(url, file) => {
            let file = &mut files[place(file)?];
            let entry = json!({"file-url": url.to_string(), "replaceFile": file.id.take()?});
            (file.url, file.folder) = (url, FOLDERS[url]);
            json!({"op": "add", "path": "/sections/tusupload/files", "value": entry})
        }
        Step::Remove(file) => {
            files.remove(place(file)?);
            json!({"op": "remove", "path": at(place(file)?, "")})
        }
        Step::Move(from, to) => {
            let file = files.remove(place(from)?);
            files.insert(place(to)?, file);
            json!({"op": "move", "from": at(place(from)?, ""), "path": at(place(to)?, "")})
        }
        Step::Describe(file) => {
            files[place(file)?].is_described = true;
            json!({"op": "add", "path": at(place(file)?, "/metadata/dc.description"), "value": [{"value": "x"}]})
        }
        Step::SetFolder(index, folder) => {
            let file = &mut files[place(index)?];
            file.folder = folder;
            let source = format!("{folder}{}", file.url);
            json!({"op": "replace", "path": at(place(index)?, "/metadata/dc.source/0/value"), "value": source})
        }
        Step::RemoveFolder(folder) | Step::RestrictFolder(folder, _)
            if !folder.is_empty() && !files.iter().any(|file| file.folder.starts_with(folder)) =>
        {
            return None;
        }
        Step::RemoveFolder(folder) => {
            files.retain(|file| !file.folder.starts_with(folder));
            remove(folder)
        }
        Step::RestrictFolder(folder, closes) => {
            let within = files.iter_mut().filter(|file| file.folder.starts_with(folder));
            within.for_each(|file| file.is_closed = closes);
            let (op, path) = (if closes { "add" } else { "remove" }, path_of(folder) + "/accessConditions");
            json!({"op": op, "path": path, "value": [{"name": "administrator"}]})
        }
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 512, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn folders_and_replacements_behave_as_on_a_plain_list(patches in vec(vec(any_step(), 0..10), 0..6)) {
        let (mut draft, mut files) = (Draft::new(), Vec::new());
        for steps in patches {
            draft = draft.patched(steps.into_iter().filter_map(|step| take(&mut files, step)).collect()).unwrap();
            prop_assert_eq!(draft.files.len(), files.len());
            prop_assert!(draft.files.is_sorted_by(|a, b| a.position < b.position));
            for (stored, file) in draft.files.iter().zip(&mut files) {
                prop_assert_eq!(*file.id.get_or_insert(stored.id), stored.id);
                prop_assert_eq!(stored.title(), file.url.to_string());
                prop_assert_eq!(stored.metadata.first("dc.source").unwrap(), format!("{}{}", file.folder, file.url));
                prop_assert_eq!(stored.metadata.first("dc.description").is_some(), file.is_described);
                prop_assert_eq!(!stored.conditions.is_empty(), file.is_closed);
            }
        }
    }

    /// The other letters sort on either side of a slash.
    #[test]
    fn a_file_is_in_exactly_the_named_folders_above_it(
        named in vec("([a0 ]{1,2}/){0,3}", 0..12),
        own in "([a0 ]{1,2}/){0,4}",
    ) {
        let folders = NamedFolders::of(&operations(named.iter().map(|folder| remove(folder)).collect())).unwrap();
        for folder in &named {
            let is_within = folders.innermost(&own).is_some_and(|number| folders.within(folder).contains(&number));
            prop_assert_eq!(is_within, own.starts_with(folder), "{}", folder);
        }
    }
}

#[test]
fn no_slip_names_a_folder_higher_up() {
    for (segment, folder) in [("~1", ""), ("~01", "~1/"), ("a~1.~1b~1", "a/b/"), ("e\u{301}\\..", "é/../")] {
        assert_eq!(folder_in(segment).unwrap(), folder);
    }
    for segment in ["", ".", "~1~1", "\\"] {
        assert_refused(folder_in(segment), "the root is ~1");
    }
    for segment in ["~", "a~2", "~~1"] {
        assert_refused(folder_in(segment), "tilde");
    }
    assert_eq!(folder_in(&"x".repeat(4095)).unwrap().len(), 4096);
    for segment in ["x".repeat(4096), format!("a~1{}", "x".repeat(4094))] {
        assert_refused(folder_in(&segment), "too long");
    }
}

#[test]
fn a_folder_is_refused_once_a_file_may_have_left_it() {
    let after = |folder| {
        let first = json!({"op": "remove", "path": "/sections/tusupload/files/0/metadata/dc.source/0"});
        Draft::new().patched(vec![add_file(0)]).unwrap().patched(vec![first, remove(folder)])
    };
    assert_refused(after("a/"), "two patches");
    assert!(after("").unwrap().files.is_empty());
}

#[test]
fn conditions_for_an_empty_root_are_still_checked() {
    let sent = json!({"op": "add", "path": path_of("") + "/accessConditions", "value": [{"name": "nope"}]});
    assert_refused(Draft::new().patched(vec![sent]), "unknown");
}
