//! A reply that is read slowly shows one state of the files, or breaks off.

use std::{future::ready, iter};

use accession_types::parameters::FileFilter;
use serde_json::json;
use uuid::Uuid;

use super::{Fixture, ids, set};
use crate::{
    actions::{ChangeOptions, FileStream, Share, Shown, shares::FREE_BYTES},
    error::ApiError,
    model::Party,
};

/// More than are read ahead without a share of memory.
const FILES: usize = 120;

async fn large_draft(fixture: &Fixture) -> (i64, Vec<Uuid>) {
    let draft = fixture.new_draft().await;
    (draft, fixture.upload(draft, "upload", &Vec::from_iter(0..FILES)).await)
}

/// While these are held, files come a page at a time.
fn take_all_read_ahead(fixture: &Fixture) -> Vec<Share> {
    let pool = &fixture.actions.repository.memory.read_ahead;
    iter::from_fn(|| pool.try_take(Party::Visitor(None), FREE_BYTES + 1)).collect()
}

/// Those of a whole draft, which go by position, and those of a list, which go by id.
async fn open_streams(fixture: &Fixture, draft: i64) -> [FileStream; 2] {
    let (drafts, options) = (&fixture.actions.drafts, ChangeOptions::default());
    let changed = drafts.patch(&fixture.submitter, draft, &options, "", ready(Ok(Vec::new()))).await;
    let Shown::Draft(mut contents) = changed.unwrap().shown else { panic!("the reply is no draft") };
    [contents.files.remove("upload").unwrap(), fixture.open_list(draft, FileFilter::default()).await]
}

async fn assert_broken_off(fixture: &Fixture, streams: [FileStream; 2], cause: &str) {
    for stream in streams {
        let outcome = fixture.read(stream).await.map(|files| files.len());
        assert!(matches!(outcome, Err(ApiError::Unavailable(_))), "{cause}: {outcome:?}");
    }
}

#[tokio::test]
async fn pages_go_on_while_the_files_that_they_show_stay_the_same() {
    let fixture = Fixture::new().await;
    let ((draft, files), _taken) = (large_draft(&fixture).await, take_all_read_ahead(&fixture));
    let streams = open_streams(&fixture, draft).await;

    fixture.upload(draft, "upload", &["later"]).await;
    let changes = [
        set("/sections/traditional-page1/dc.title", "Counts"),
        set("/sections/upload/files/0/metadata/dc.title", "0"),
        json!({"op": "add", "path": "/sections/upload/primary", "value": files[1]}),
        json!({"op": "add", "path": "/sections/license/granted", "value": true}),
        json!({"op": "remove", "path": "/sections/license/granted"}),
    ];
    for change in changes {
        fixture.patch(draft, json!([change])).await.unwrap();
    }
    for stream in streams {
        assert_eq!(ids(&fixture.read(stream).await.unwrap()), files);
    }
}

#[tokio::test]
async fn pages_break_off_when_a_file_has_changed() {
    let fixture = Fixture::new().await;
    let ((draft, _), _taken) = (large_draft(&fixture).await, take_all_read_ahead(&fixture));
    let changes = [
        set("/sections/upload/files/100/metadata/dc.title", "Renamed"),
        json!({"op": "add", "path": "/sections/upload/files/0/accessConditions/-", "value": {"name": "administrator"}}),
        json!({"op": "move", "from": "/sections/upload/files/0", "path": "/sections/upload/files/-"}),
        json!({"op": "remove", "path": "/sections/upload/files/100"}),
    ];
    for change in changes {
        let streams = open_streams(&fixture, draft).await;
        fixture.patch(draft, json!([change])).await.unwrap();
        assert_broken_off(&fixture, streams, &change.to_string()).await;
    }

    let streams = open_streams(&fixture, draft).await;
    fixture.touch_as_older_replica(draft).await;
    assert_broken_off(&fixture, streams.clone(), "an older replica").await;
    fixture.patch(draft, json!([set("/sections/traditional-page1/dc.title", "Counts")])).await.unwrap();
    assert_broken_off(&fixture, streams, "an older replica, and then this one").await;

    let streams = open_streams(&fixture, draft).await;
    fixture.actions.drafts.delete(&fixture.submitter, draft, &ChangeOptions::default()).await.unwrap();
    assert_broken_off(&fixture, streams, "the draft's end").await;
}

#[tokio::test]
async fn files_that_were_read_ahead_outlast_any_change() {
    let fixture = Fixture::new().await;
    let (draft, files) = large_draft(&fixture).await;
    let streams = open_streams(&fixture, draft).await;
    fixture.actions.drafts.delete(&fixture.submitter, draft, &ChangeOptions::default()).await.unwrap();
    for stream in streams {
        assert_eq!(ids(&fixture.read(stream).await.unwrap()), files);
    }
}

#[tokio::test]
async fn a_file_that_is_loaded_by_itself_must_be_unchanged_too() {
    let fixture = Fixture::new().await;
    let (draft, _taken) = (fixture.new_draft().await, take_all_read_ahead(&fixture));
    fixture.upload(draft, "upload", &["a"]).await;
    let describe = |text: &str| json!([set("/sections/upload/files/0/metadata/dc.description", text)]);
    let long = "d".repeat(FREE_BYTES as usize);
    fixture.patch(draft, describe(&long)).await.unwrap();

    let streams = open_streams(&fixture, draft).await;
    let files = fixture.read(streams[0].clone()).await.unwrap();
    assert!(files[0].metadata.first("dc.description") == Some(long.as_str()));
    fixture.patch(draft, describe("short")).await.unwrap();
    assert_broken_off(&fixture, streams, "a new description").await;
}
