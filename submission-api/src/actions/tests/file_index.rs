//! The index of a draft's files is made anew when it can no longer be trusted.

use accession_shared::database::{Parameter, sql};
use accession_types::parameters::FileFilter;
use serde_json::json;
use uuid::Uuid;

use super::{Fixture, ids};
use crate::model::Metadata;

async fn in_folder(fixture: &Fixture, draft: i64, folder: &str) -> Vec<Uuid> {
    ids(&fixture.list(draft, FileFilter { folder: Some(folder.into()), section: None }).await)
}

/// Those of `files` that a minimal reply's errors name. It finds them through the index.
async fn at_fault(fixture: &Fixture, draft: i64, files: &[Uuid]) -> Vec<Uuid> {
    let errors = fixture.patch(draft, json!([])).await.unwrap().findings.errors;
    let paths: String = errors.into_iter().flat_map(|error| error.paths).collect();
    files.iter().copied().filter(|file| paths.contains(&file.to_string())).collect()
}

/// Takes the file's title, and moves it to `source`, with no regard for the index.
async fn edit_as_older_replica(fixture: &Fixture, draft: i64, file: Uuid, source: &str) {
    let mut metadata = Metadata::default();
    metadata.set_text("dc.source", source);
    let update = sql("UPDATE api_bitstreams SET metadata = $2 WHERE id = $1");
    fixture.execute(update.bind(file).bind(Parameter::json(&metadata))).await;
    fixture.touch_as_older_replica(draft).await;
}

#[tokio::test]
async fn after_an_older_replicas_change() {
    let fixture = Fixture::new().await;
    let draft = fixture.new_draft().await;
    let files = fixture.upload(draft, "upload", &["run/a", "run/deep/b", "run2/c"]).await;
    assert_eq!(in_folder(&fixture, draft, "run").await, files[..2]);
    assert!(at_fault(&fixture, draft, &files).await.is_empty());

    edit_as_older_replica(&fixture, draft, files[0], "run2/a").await;
    let version = fixture.stored(draft).await.version;
    assert_eq!(in_folder(&fixture, draft, "run2").await, [files[0], files[2]]);
    let item = fixture.stored(draft).await;
    assert!(item.index_basis.is_some(), "every list would rebuild the index");
    assert_eq!(item.version, version, "a read has changed the ETag");

    edit_as_older_replica(&fixture, draft, files[1], "b").await;
    assert_eq!(at_fault(&fixture, draft, &files).await, files[..2]);
    assert!(in_folder(&fixture, draft, "run").await.is_empty());
}

#[tokio::test]
async fn after_a_start_with_another_form_for_files() {
    const ONLY_TABLES: &str = r"
        [[forms.bitstream-metadata.fields]]
        metadata = 'dc.title'
        label = 'Name'
        regex = '.*\.csv'";
    let mut fixture = Fixture::new().await;
    let draft = fixture.new_draft().await;
    let files = fixture.upload(draft, "tusupload", &["a.csv", "b.txt"]).await;
    assert!(at_fault(&fixture, draft, &files).await.is_empty());

    fixture.restart(ONLY_TABLES).await;
    assert_eq!(at_fault(&fixture, draft, &files).await, [files[1]]);

    fixture.restart("").await;
    assert!(at_fault(&fixture, draft, &files).await.is_empty());
    let flagged =
        fixture.writer().await.all(sql("SELECT file FROM api_file_index WHERE has_error = 1")).await;
    assert!(flagged.unwrap().is_empty());
}
