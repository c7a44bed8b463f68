//! Whatever is done to a draft's files, the database stays equal to two plain lists.

use std::collections::{BTreeMap, BTreeSet};

use accession_shared::database::sql;
use accession_types::parameters::FileFilter;
use chrono::Days;
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::{RngSeed, TestRunner},
};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Fixture, file_part, set};
use crate::{
    actions::UploadPart,
    error::ApiError,
    model::{Metadata, ORIGINAL, today},
};

const SECTIONS: [&str; 2] = ["upload", "tusupload"];
const FOLDERS: [&str; 3] = ["", "run/", "run/deep/"];

#[derive(Clone, Debug)]
enum Request {
    Upload {
        section: usize,
        folders: Vec<&'static str>,
    },
    Replace {
        section: usize,
        file: Index,
        folder: &'static str,
    },
    /// If it `fails`, that is at its last operation.
    Patch {
        steps: Vec<Step>,
        fails: bool,
    },
}

#[derive(Clone, Debug)]
struct Step {
    section: usize,
    file: Index,
    by_uuid: bool,
    edit: Edit,
}

#[derive(Clone, Debug)]
enum Edit {
    Remove,
    Move(Index),
    /// A file without a title has an error.
    ToggleTitle,
    /// With this many bytes. A long description does not come with a page of files.
    Describe(usize),
    /// An embargo beside open access gives a warning.
    ToggleEmbargo,
    MakePrimary,
}

fn any_request() -> impl Strategy<Value = Request> {
    let edit = prop_oneof![
        2 => Just(Edit::Remove),
        2 => any::<Index>().prop_map(Edit::Move),
        2 => Just(Edit::ToggleTitle),
        2 => select(&[1, 40, 3000][..]).prop_map(Edit::Describe),
        2 => Just(Edit::ToggleEmbargo),
        1 => Just(Edit::MakePrimary),
    ];
    let step = (0..2usize, any::<Index>(), any::<bool>(), edit)
        .prop_map(|(section, file, by_uuid, edit)| Step { section, file, by_uuid, edit });
    // With UUIDs alone and no move, a patch is told of only some of the files.
    let patch = (vec(step, 1..6), any::<bool>(), prop::bool::weighted(0.1));
    prop_oneof![
        3 => (0..2usize, vec(select(&FOLDERS[..]), 1..4))
            .prop_map(|(section, folders)| Request::Upload { section, folders }),
        1 => (0..2usize, any::<Index>(), select(&FOLDERS[..]))
            .prop_map(|(section, file, folder)| Request::Replace { section, file, folder }),
        6 => patch.prop_map(|(mut steps, only_uuids, fails)| {
            steps.iter_mut().for_each(|step| step.by_uuid |= only_uuids);
            Request::Patch { steps, fails }
        }),
    ]
}

#[derive(Clone)]
struct File {
    id: Uuid,
    folder: &'static str,
    metadata: Metadata,
    has_embargo: bool,
}

impl File {
    fn new(id: Uuid, folder: &'static str) -> Self {
        let mut file = Self { id, folder, metadata: Metadata::default(), has_embargo: false };
        file.receive(id, folder);
        file
    }

    fn receive(&mut self, id: Uuid, folder: &'static str) {
        (self.id, self.folder) = (id, folder);
        self.metadata.set_text("dc.title", "data.csv");
        self.metadata.set_text("dc.source", &path_in(folder));
    }
}

fn path_in(folder: &str) -> String {
    format!("{folder}data.csv")
}

#[derive(Clone, Default)]
struct Model {
    sections: [Vec<File>; 2],
    primary: Option<Uuid>,
}

impl Model {
    fn files(&self) -> impl Iterator<Item = &File> {
        self.sections.iter().flatten()
    }

    /// Takes the step, and returns the operation that says the same.
    fn take(&mut self, step: &Step) -> Option<Value> {
        let (section, list) = (SECTIONS[step.section], &mut self.sections[step.section]);
        let count = Some(list.len()).filter(|count| *count > 0)?;
        let path_of = |index: usize| match step.by_uuid {
            true => format!("/sections/{section}/files/{}", list[index].id),
            false => format!("/sections/{section}/files/{index}"),
        };
        let index = step.file.index(count);
        let path = path_of(index);
        Some(match step.edit {
            Edit::Remove => {
                let id = list.remove(index).id;
                self.primary.take_if(|primary| *primary == id);
                json!({"op": "remove", "path": path})
            }
            Edit::Move(to) => {
                let operation = json!({"op": "move", "from": path, "path": path_of(to.index(count))});
                let file = list.remove(index);
                list.insert(to.index(count), file);
                operation
            }
            Edit::ToggleTitle => {
                let (metadata, path) = (&mut list[index].metadata, format!("{path}/metadata/dc.title"));
                if metadata.take("dc.title").is_empty() {
                    metadata.set_text("dc.title", "Renamed");
                    set(&path, "Renamed")
                } else {
                    json!({"op": "remove", "path": path})
                }
            }
            Edit::Describe(bytes) => {
                let text = "d".repeat(bytes);
                list[index].metadata.set_text("dc.description", &text);
                set(&format!("{path}/metadata/dc.description"), &text)
            }
            Edit::ToggleEmbargo => {
                list[index].has_embargo ^= true;
                let until = (today() + Days::new(30)).to_string();
                let conditions = match list[index].has_embargo {
                    true => json!([{"name": "embargo", "startDate": until}, {"name": "openaccess"}]),
                    false => json!([]),
                };
                json!({"op": "add", "path": format!("{path}/accessConditions"), "value": conditions})
            }
            Edit::MakePrimary => {
                self.primary = Some(list[index].id);
                json!({"op": "add", "path": format!("/sections/{section}/primary"), "value": self.primary})
            }
        })
    }
}

async fn send(fixture: &Fixture, draft: i64, model: &mut Model, request: Request) {
    match request {
        Request::Upload { section, folders } => {
            let paths: Vec<_> = folders.iter().map(|folder| path_in(folder)).collect();
            let ids = fixture.upload(draft, SECTIONS[section], &paths).await;
            assert_eq!(ids.len(), folders.len());
            model.sections[section]
                .extend(ids.into_iter().zip(folders).map(|(id, folder)| File::new(id, folder)));
        }
        Request::Replace { section, .. } if model.sections[section].is_empty() => {}
        Request::Replace { section, file, folder } => {
            let old = file.get_mut(&mut model.sections[section]);
            let parts = vec![file_part("file", path_in(folder)), UploadPart::ReplaceFile(old.id)];
            let id = fixture.send(draft, parts).await[0];
            model.primary = model.primary.map(|primary| if primary == old.id { id } else { primary });
            old.receive(id, folder);
        }
        Request::Patch { steps, fails } => {
            let mut after = model.clone();
            let mut sent: Vec<_> = steps.iter().filter_map(|step| after.take(step)).collect();
            if fails {
                // This is found only when the file is loaded, after the rest has been worked out.
                let id = after.files().next().map_or(Uuid::nil(), |file| file.id);
                sent.push(set(&format!("/sections/upload/files/{id}/metadata/dc.unknown"), "x"));
                let outcome = fixture.patch(draft, sent.into()).await.map(drop);
                assert!(matches!(outcome, Err(ApiError::Unacceptable(_))), "{outcome:?}");
                return;
            }
            let report = fixture.patch(draft, sent.into()).await.unwrap();
            let gone =
                model.files().map(|file| file.id).filter(|id| after.files().all(|file| file.id != *id));
            assert_eq!(BTreeSet::from_iter(report.removed), gone.collect());
            *model = after;
        }
    }
}

async fn compare(fixture: &Fixture, draft: i64, model: &Model) {
    let mut positions = BTreeSet::new();
    for (section, expected) in SECTIONS.into_iter().zip(&model.sections) {
        let stored = fixture.list(draft, FileFilter { section: Some(section.into()), folder: None }).await;
        assert!(stored.iter().all(|file| positions.insert(file.position)), "two files share a position");
        let stored = stored.iter().map(|file| (file.id, &file.metadata, !file.conditions.is_empty()));
        let expected = expected.iter().map(|file| (file.id, &file.metadata, file.has_embargo));
        assert_eq!(Vec::from_iter(stored), Vec::from_iter(expected), "in {section}");
    }

    let item = fixture.stored(draft).await;
    assert_eq!(item.file_count, model.files().count() as u64);
    let Some(bundle) = item.bundle_named(ORIGINAL) else {
        return assert_eq!((item.file_count, item.file_metadata), (0, 0));
    };
    assert!(item.file_count > 0, "an empty bundle is left");
    assert_eq!(bundle.primary, model.primary);
    let of_files: u64 = model.files().map(|file| file.metadata.size()).sum();
    assert_eq!(item.file_metadata, bundle.metadata.size() + of_files);

    let select = sql("SELECT file, has_error, has_warning, folder FROM api_file_index WHERE bundle = $1");
    let rows = fixture.writer().await.all(select.bind(bundle.id)).await.unwrap();
    let mut index = BTreeMap::<Uuid, ([bool; 2], String)>::new();
    for row in rows {
        let flags = ["has_error", "has_warning"].map(|column| row.get(column).unwrap());
        index.insert(row.get("file").unwrap(), (flags, row.get("folder").unwrap()));
    }
    let entry =
        |file: &File| (file.id, ([file.metadata.title().is_none(), file.has_embargo], file.folder.into()));
    assert_eq!(index, model.files().map(entry).collect());
}

#[test]
fn a_stored_draft_behaves_like_plain_lists() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let fixture = runtime.block_on(Fixture::new());
    let settings = ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        max_shrink_iters: 200,
        failure_persistence: None,
        ..Default::default()
    };
    let outcome = TestRunner::new(settings).run(&vec(any_request(), 1..24), |requests| {
        runtime.block_on(async {
            let (draft, mut model) = (fixture.new_draft().await, Model::default());
            for request in requests {
                send(&fixture, draft, &mut model, request).await;
                compare(&fixture, draft, &model).await;
            }
        });
        Ok(())
    });
    outcome.unwrap();
}
