//! What must hold for any patch. `tests/run fuzz` looks for one that fails.

use std::{collections::HashSet, sync::LazyLock};

use accession_shared::{digest::DigestState, storage::StoredObject};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Facts, NamedFolders, UrlTarget, apply};
use crate::{
    config::Config,
    error::{ApiError, Result},
    model::{
        Bitstream, Caller, Container, ContainerKind, Description, FileOutline, Item, Metadata, ORIGINAL,
        Stage,
    },
    rules::{
        naming::{self, FileName},
        patch,
    },
};

static CONFIG: LazyLock<Config> = LazyLock::new(|| Config::parse("").expect("the defaults are valid"));

/// The folder of each upload that can be attached.
pub(super) const FOLDERS: [&str; 8] = ["a/b/", "a/", "", "a/b/c/", "ab/", "a b/", "a/b/", "~1/"];

/// Each line is an operation on a draft of two files: its op, path, value and from, between tabs.
/// `STORED` stands for the UUID of the first file.
pub fn fuzz_patches(input: &[u8]) {
    let operation = |line: &str| {
        let read = |name, text: &str| match name {
            "value" => serde_json::from_str(text).unwrap_or_else(|_| json!(text)),
            _ => json!(text),
        };
        let fields = ["op", "path", "value", "from"].into_iter().zip(line.split('\t'));
        fields.map(|(name, text)| (name, read(name, text))).collect()
    };
    check(String::from_utf8_lossy(input).lines().take(100).map(operation).collect());
}

/// One of the draft's files is stored, and the other is added by the same patch.
pub(super) fn check(operations: Vec<Value>) {
    let draft = Draft::new().patched(vec![add_file(0)]).expect("a file can be added");
    let text = Value::from(operations).to_string().replace("STORED", &draft.files[0].id.to_string());
    // Too deep a value is refused before it gets here.
    let Ok(operations) = serde_json::from_str::<Vec<Value>>(&text) else { return };
    match draft.patched([add_file(1)].into_iter().chain(operations).collect()) {
        Ok(draft) => {
            assert!(draft.metadata.fields().all(|(_, values)| !values.is_empty()));
            assert!(draft.files.is_sorted_by(|a, b| a.position < b.position));
            let conditions: Vec<_> =
                draft.files.iter().flat_map(|file| &file.conditions).map(|each| each.id).collect();
            assert_eq!(HashSet::<&i64>::from_iter(&conditions).len(), conditions.len());
            assert!(draft.verified.iter().all(|id| draft.files.iter().any(|file| file.id == *id)));
            let primary = draft.item.bundle_named(ORIGINAL).and_then(|bundle| bundle.primary);
            assert!(primary.is_none_or(|id| draft.files.iter().any(|file| file.id == id)));
        }
        Err(ApiError::Malformed(message) | ApiError::Unacceptable(message)) => {
            assert!(message.starts_with("operation "), "{message}");
        }
        Err(other) => panic!("{other}"),
    }
}

/// Attaches the URL `number`, which leads to an upload of that name. There are eight.
pub(super) fn add_file(number: usize) -> Value {
    json!({"op": "add", "path": "/sections/tusupload/files", "value": [{"file-url": number.to_string()}]})
}

/// A draft in memory, where the actions have one in the database.
pub(super) struct Draft {
    pub(super) item: Item,
    pub(super) metadata: Metadata,
    /// In order.
    pub(super) files: Vec<Bitstream>,
    /// By the last patch.
    pub(super) verified: Vec<Uuid>,
}

impl Draft {
    pub(super) fn new() -> Self {
        let item = Item::new(Stage::Draft(1), Uuid::nil(), Uuid::nil());
        Self { item, metadata: Metadata::default(), files: Vec::new(), verified: Vec::new() }
    }

    pub(super) fn patched(mut self, operations: Vec<Value>) -> Result<Self> {
        let (operations, caller) =
            (patch::parse(&Value::from(operations).to_string())?, Caller::visitor(None));
        let facts = self.facts(&caller, NamedFolders::of(&operations)?);
        let mut changes = apply(&mut self.item, &mut self.metadata, collection(), &operations, &facts)?.files;
        let to_edit = changes.edits.files();
        for file in &mut self.files {
            if to_edit.contains(&file.id) {
                changes.edits.apply(file, &mut self.item.last_condition, &facts)?;
            }
            let moved = changes.positions.iter().find(|(id, _)| *id == file.id);
            file.position = moved.map_or(file.position, |(_, new)| *new);
        }
        self.files.retain(|file| !changes.removed.contains(&file.id));
        self.files.extend(changes.take_added());
        self.verified = changes.verified;
        self.files.sort_by_key(|file| file.position);
        Ok(self)
    }

    /// Any of its URLs may be attached again, so the patch is told of every file.
    fn facts<'a>(&self, caller: &'a Caller, mut folders: NamedFolders) -> Facts<'a> {
        for file in &self.files {
            folders.note_file(file.id, &naming::folder_of(&file.metadata));
        }
        let target = |(number, folder): (usize, &str)| {
            let name = number.to_string();
            let object =
                StoredObject { key: name.clone(), size: 0, digests: DigestState::default().digests() };
            let file =
                Some(FileName::new(&name, &format!("{folder}{name}")).for_object(object, Some(name.clone())));
            let attached = self.files.iter().find(|file| file.upload.as_ref() == Some(&name));
            (name, UrlTarget { file, attached_as: attached.map(|file| file.id) })
        };
        let outline = |file: &Bitstream| FileOutline {
            id: file.id,
            position: file.position,
            section: file.section.clone(),
        };
        Facts {
            config: &CONFIG,
            caller,
            max_size: 1,
            now: 0,
            collections: Vec::new(),
            subgroups: HashSet::new(),
            urls: FOLDERS.into_iter().enumerate().map(target).collect(),
            folders,
            files: self.files.iter().map(outline).collect(),
        }
    }
}

fn collection() -> Container {
    Container {
        id: Uuid::nil(),
        kind: ContainerKind::Collection,
        handle: String::new(),
        parent: None,
        description: Description::of(&Metadata::default()),
        submitters: None,
        published: 0,
    }
}

#[test]
fn the_kept_cases_pass() {
    for case in std::fs::read_dir("../tests/fuzz/cases/patch-paths").unwrap() {
        fuzz_patches(&std::fs::read(case.unwrap().path()).unwrap());
    }
}
