//! Whatever is done to a draft's files, its tree is that of a plain list.

use std::collections::{BTreeMap, BTreeSet};

use accession_shared::database::sql;
use accession_types::tree::TreeFilter;
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::{RngSeed, TestRunner},
};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Fixture, MINIMAL, ids, set};
use crate::{
    actions::editing::Editor,
    model::{Amount, Grant, ItemKey, Page},
    rules::{access::ItemAct, versions::ExpectedVersion},
};

/// Both are in natural order, so the model orders by an index into them.
const FOLDERS: [&str; 7] = ["", "r/", "r/2/", "r/10/", "r/10/x/", "R2/", "r10/"];
const TITLES: [&str; 4] = ["a2", "A10", "é", "f"];

#[derive(Clone, Debug)]
enum Request {
    /// Each by its folder and title.
    Upload(Vec<(usize, usize)>),
    Rename(Index, usize),
    Move(Index, usize),
    Close(Index, bool),
    Verify(Index),
    Remove(Index),
    CloseFolder(Index, bool),
    RemoveFolder(Index),
    /// An older replica's change, which leaves sums that are wrong.
    Outdate,
}

fn any_request() -> impl Strategy<Value = Request> {
    let (file, folder, title) = (any::<Index>, 0..FOLDERS.len(), 0..TITLES.len());
    prop_oneof![
        4 => vec((folder.clone(), title.clone()), 1..5).prop_map(Request::Upload),
        2 => (file(), title).prop_map(|(file, title)| Request::Rename(file, title)),
        2 => (file(), folder).prop_map(|(file, folder)| Request::Move(file, folder)),
        2 => (file(), any::<bool>()).prop_map(|(file, is_closed)| Request::Close(file, is_closed)),
        2 => file().prop_map(Request::Verify),
        2 => file().prop_map(Request::Remove),
        1 => (file(), any::<bool>()).prop_map(|(file, is_closed)| Request::CloseFolder(file, is_closed)),
        1 => file().prop_map(Request::RemoveFolder),
        2 => Just(Request::Outdate),
    ]
}

/// What is asked after a request, if anything.
#[derive(Clone, Debug)]
struct Look {
    folder: &'static str,
    query: Option<&'static str>,
    same_access_as: Option<Index>,
    page_size: u64,
}

fn any_look() -> impl Strategy<Value = Look> {
    let folder = prop_oneof![Just(""), select(&FOLDERS[..])];
    let query = prop::option::weighted(0.2, select(&["A", "2/", "É"][..]));
    (folder, query, prop::option::weighted(0.2, any::<Index>()), 1..6u64).prop_map(
        |(folder, query, same_access_as, page_size)| Look { folder, query, same_access_as, page_size },
    )
}

/// Its fields are in the order in which they sort it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct File {
    folder: usize,
    title: usize,
    id: Uuid,
    size: u64,
    is_closed: bool,
    is_verified: bool,
}

impl File {
    fn path(&self) -> String {
        path(self.folder, self.title)
    }

    fn is_in(&self, folder: &str) -> bool {
        FOLDERS[self.folder].starts_with(folder)
    }

    fn pointer(&self, rest: &str) -> String {
        format!("/sections/upload/files/{}{rest}", self.id)
    }
}

fn path(folder: usize, title: usize) -> String {
    format!("{}{}", FOLDERS[folder], TITLES[title])
}

fn folder_pointer(folder: &str) -> String {
    format!("/sections/upload/folders/~1{}", folder.replace('/', "~1"))
}

fn close(pointer: String, is_closed: bool) -> Value {
    let name = if is_closed { "administrator" } else { "openaccess" };
    json!({"op": "add", "path": format!("{pointer}/accessConditions"), "value": [{"name": name}]})
}

async fn send(fixture: &Fixture, draft: i64, files: &mut Vec<File>, request: Request) {
    let operation = match request {
        Request::Upload(names) => {
            let paths: Vec<_> = names.iter().map(|&(folder, title)| path(folder, title)).collect();
            for (id, (folder, title)) in fixture.upload(draft, "upload", &paths).await.into_iter().zip(names)
            {
                let size = path(folder, title).len() as u64;
                files.push(File { folder, title, id, size, is_closed: false, is_verified: false });
            }
            return;
        }
        _ if files.is_empty() => return,
        Request::Outdate => {
            fixture.execute(sql("UPDATE api_folder_sums SET files = files + 5, bytes = 0")).await;
            return fixture.touch_as_older_replica(draft).await;
        }
        Request::Verify(file) => {
            let (file, editor) = (file.get_mut(files), Editor::new(fixture.actions.repository.clone()));
            file.is_verified = true;
            let permit =
                editor.permit(&fixture.submitter, ItemKey::Draft(draft), ItemAct::UseDraft, &MINIMAL);
            let mut editing = permit.await.unwrap().lock().await.unwrap();
            editing.change.mark_verified(file.id);
            return editing.save().await.map(drop).unwrap();
        }
        Request::Rename(file, title) => {
            let file = file.get_mut(files);
            file.title = title;
            set(&file.pointer("/metadata/dc.title"), TITLES[title])
        }
        Request::Move(file, folder) => {
            let file = file.get_mut(files);
            file.folder = folder;
            set(&file.pointer("/metadata/dc.source"), &format!("{}A former name", FOLDERS[folder]))
        }
        Request::Close(file, is_closed) => {
            let file = file.get_mut(files);
            file.is_closed = is_closed;
            close(file.pointer(""), is_closed)
        }
        Request::Remove(file) => {
            json!({"op": "remove", "path": files.remove(file.index(files.len())).pointer("")})
        }
        Request::CloseFolder(file, is_closed) => {
            let folder = FOLDERS[file.get(files).folder];
            files.iter_mut().filter(|file| file.is_in(folder)).for_each(|file| file.is_closed = is_closed);
            close(folder_pointer(folder), is_closed)
        }
        Request::RemoveFolder(file) => {
            let folder = FOLDERS[file.get(files).folder];
            files.retain(|file| !file.is_in(folder));
            json!({"op": "remove", "path": folder_pointer(folder)})
        }
    };
    fixture.patch(draft, json!([operation])).await.unwrap();
}

/// All pages of a tree. Conditions are known by whether they close a file.
#[derive(Debug, Default, PartialEq)]
struct Tree {
    amount: Amount,
    verified: u64,
    access: BTreeMap<bool, Amount>,
    folders: Vec<(String, Amount, Option<bool>)>,
    files: Vec<(Uuid, bool)>,
}

fn amount(files: &[File]) -> Amount {
    Amount { files: files.len() as u64, bytes: files.iter().map(|file| file.size).sum() }
}

/// `files` are those that count.
fn expected(mut files: Vec<File>, look: &Look) -> Tree {
    let mut tree = Tree { amount: amount(&files), ..Tree::default() };
    tree.verified = files.iter().filter(|file| file.is_verified).count() as u64;
    files.sort_by_key(|file| file.is_closed);
    for group in files.chunk_by(|one, other| one.is_closed == other.is_closed) {
        tree.access.insert(group[0].is_closed, amount(group));
    }
    let is_filtered = look.query.is_some() || look.same_access_as.is_some();
    let subfolder = |file: &File| {
        FOLDERS[file.folder][look.folder.len()..]
            .split_once('/')
            .map(|(name, _)| name)
            .filter(|_| !is_filtered)
    };
    files.sort();
    for group in files.chunk_by(|one, other| subfolder(one) == subfolder(other)) {
        let Some(name) = subfolder(&group[0]) else {
            tree.files.extend(group.iter().map(|file| (file.id, file.is_verified)));
            continue;
        };
        let shared =
            Some(group[0].is_closed).filter(|first| group.iter().all(|file| file.is_closed == *first));
        tree.folders.push((name.into(), amount(group), shared));
    }
    tree
}

async fn compare(fixture: &Fixture, item: Uuid, files: &[File], look: &Look) {
    let example = look.same_access_as.map(|file| file.get(files));
    let counts = |file: &File| {
        file.is_in(look.folder)
            && look.query.is_none_or(|query| file.path().to_lowercase().contains(&query.to_lowercase()))
            && example.is_none_or(|example| example.is_closed == file.is_closed)
    };
    let counted: Vec<_> = files.iter().copied().filter(counts).collect();
    let filter = TreeFilter {
        folder: Some(look.folder.into()),
        query: look.query.map(Into::into),
        same_access_as: example.map(|file| file.id),
    };
    let (mut tree, mut page) = (Tree::default(), Page::first(look.page_size));
    let is_closed = |grants: &Vec<Grant>| !grants.is_empty();
    loop {
        let found =
            fixture.actions.reader.tree(&fixture.submitter, item, &filter, page, &ExpectedVersion::Any);
        let found = found.await.unwrap();
        let summary = &found.summary;
        (tree.amount, tree.verified) = (summary.amount, summary.verified);
        assert!(summary.access.is_sorted_by_key(|group| std::cmp::Reverse(group.amount.files)));
        for group in &summary.access {
            let members = counted.iter().filter(|file| file.is_closed == is_closed(&group.grants));
            assert!(BTreeSet::from_iter(members.map(|file| file.id)).contains(&group.example));
            tree.access.insert(is_closed(&group.grants), group.amount);
        }
        for folder in &summary.folders {
            tree.folders.push((folder.name.clone(), folder.amount, folder.grants.as_ref().map(is_closed)));
        }
        let listed = ids(&fixture.read(found.files).await.unwrap());
        tree.files.extend(listed.into_iter().map(|id| (id, found.verified.contains(&id))));
        page.number += 1;
        let seen = (tree.folders.len() + tree.files.len()) as u64;
        assert_eq!(seen, summary.entries.min(page.number * page.size));
        if seen == summary.entries {
            break;
        }
    }
    assert_eq!(tree, expected(counted, look), "{look:?}");
}

#[test]
fn a_tree_is_that_of_a_plain_list() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let fixture = runtime.block_on(Fixture::new());
    let settings = ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        max_shrink_iters: 200,
        failure_persistence: None,
        ..Default::default()
    };
    // Without a look in between, a change meets an index that is stale.
    let steps = vec((any_request(), prop::option::weighted(0.7, any_look())), 1..32);
    let outcome = TestRunner::new(settings).run(&steps, |steps| {
        runtime.block_on(async {
            let (draft, mut files) = (fixture.new_draft().await, Vec::new());
            let item = fixture.stored(draft).await.id;
            for (request, look) in steps {
                send(&fixture, draft, &mut files, request).await;
                if let Some(look) = look.filter(|look| look.same_access_as.is_none() || !files.is_empty()) {
                    compare(&fixture, item, &files, &look).await;
                }
            }
        });
        Ok(())
    });
    outcome.unwrap();
}
