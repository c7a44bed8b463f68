//! Versions and rights count as they are under the lock. A request's body is awaited between the permit and
//! the lock, so that is where these tests change them.

use std::future::ready;

use accession_shared::database::sql;
use serde_json::{Value, json};

use super::{Fixture, MINIMAL, operations, report, set};
use crate::{
    actions::ChangeOptions,
    error::{ApiError, Result},
    model::{ADMINISTRATORS, Caller, EVERYONE, Person},
    rules::versions::ExpectedVersion,
    store::people,
};

fn retitle(title: &str) -> Value {
    json!([set("/sections/traditional-page1/dc.title", title)])
}

fn expecting(versions: &[i64]) -> ChangeOptions {
    ChangeOptions { expected: ExpectedVersion::OneOf(versions.into()), ..MINIMAL }
}

/// Patches the title, with a body that arrives only after `meanwhile`. Returns the new version.
async fn slow_patch(
    fixture: &Fixture,
    caller: &Caller,
    draft: i64,
    options: &ChangeOptions,
    meanwhile: impl Future<Output = ()>,
) -> Result<i64> {
    let body = async {
        meanwhile.await;
        operations(retitle("Late"))
    };
    Ok(report(fixture.actions.drafts.patch(caller, draft, options, "", body).await?).item.version)
}

async fn title(fixture: &Fixture, draft: i64) -> Option<String> {
    fixture.stored(draft).await.description.at_hand.unwrap().title().map(Into::into)
}

async fn complete_draft(fixture: &Fixture) -> i64 {
    let draft = fixture.new_draft().await;
    fixture.upload(draft, "upload", &["a", "b"]).await;
    let sent = json!([
        set("/sections/traditional-page1/dc.title", "Counts"),
        set("/sections/traditional-page1/dc.date.issued", "2030"),
        {"op": "add", "path": "/sections/license/granted", "value": true},
    ]);
    assert!(fixture.patch(draft, sent).await.unwrap().findings.errors.is_empty());
    draft
}

async fn close_the_collection(fixture: &Fixture) {
    fixture.execute(sql("DELETE FROM api_subgroups WHERE child = $1").bind(EVERYONE)).await;
}

#[tokio::test]
async fn a_stale_version_is_refused_before_the_body_is_read() {
    let fixture = Fixture::new().await;
    let (draft, caller) = (fixture.new_draft().await, &fixture.submitter);
    let stale = fixture.stored(draft).await.version;
    let present = fixture.patch(draft, retitle("First")).await.unwrap().item.version;

    let unread = async { panic!("the body was read") };
    let outcome = slow_patch(&fixture, caller, draft, &expecting(&[stale]), unread).await;
    assert!(matches!(outcome, Err(ApiError::Precondition(_))), "{outcome:?}");
    let outcome = fixture.actions.drafts.delete(caller, draft, &expecting(&[stale])).await;
    assert!(matches!(outcome, Err(ApiError::Precondition(_))), "{outcome:?}");

    let next = slow_patch(&fixture, caller, draft, &expecting(&[stale, present]), ready(())).await.unwrap();
    assert!(stale < present && present < next);
}

#[tokio::test]
async fn a_version_that_goes_stale_before_the_lock_is_refused() {
    let fixture = Fixture::new().await;
    let draft = fixture.new_draft().await;
    let options = expecting(&[fixture.stored(draft).await.version]);
    let meanwhile = async { drop(fixture.patch(draft, retitle("First")).await.unwrap()) };
    let outcome = slow_patch(&fixture, &fixture.submitter, draft, &options, meanwhile).await;
    assert!(matches!(outcome, Err(ApiError::Precondition(_))), "{outcome:?}");
    assert_eq!(title(&fixture, draft).await.as_deref(), Some("First"));
}

#[tokio::test]
async fn a_patch_that_changes_nothing_keeps_the_version() {
    let fixture = Fixture::new().await;
    let draft = complete_draft(&fixture).await;
    let before = fixture.stored(draft).await;
    let swap = json!({"op": "move", "from": "/sections/upload/files/0", "path": "/sections/upload/files/1"});
    let patches = [
        json!([]),
        retitle("Counts"),
        json!([set("/sections/upload/files/0/metadata/dc.title", "a")]),
        json!([swap, swap]),
        json!([{"op": "remove", "path": "/sections/upload/primary"}]),
        json!([{"op": "replace", "path": "/sections/collection", "value": before.collection}]),
    ];
    for sent in patches {
        assert_eq!(fixture.patch(draft, sent.clone()).await.unwrap().item.version, before.version, "{sent}");
        assert_eq!(fixture.stored(draft).await, before, "{sent}");
    }
    assert!(fixture.patch(draft, json!([swap])).await.unwrap().item.version > before.version);
}

#[tokio::test]
async fn the_version_rises_even_if_the_clock_is_behind_it() {
    let fixture = Fixture::new().await;
    let (draft, ahead) = (fixture.new_draft().await, 1i64 << 50);
    fixture.execute(sql("UPDATE api_items SET modified_at = $1").bind(ahead)).await;
    assert_eq!(fixture.patch(draft, retitle("First")).await.unwrap().item.version, ahead + 1);
}

#[tokio::test]
async fn someone_who_is_locked_out_before_the_lock_changes_nothing() {
    let fixture = Fixture::new().await;
    let (draft, caller) = (fixture.new_draft().await, &fixture.submitter);
    let meanwhile = async {
        let person = Person { can_log_in: false, ..caller.person.clone().unwrap() };
        people::update(&mut fixture.writer().await, &person).await.unwrap();
    };
    let outcome = slow_patch(&fixture, caller, draft, &MINIMAL, meanwhile).await;
    assert!(matches!(outcome, Err(ApiError::Unauthenticated(_))), "{outcome:?}");
    assert_eq!(title(&fixture, draft).await, None);
}

#[tokio::test]
async fn nor_does_an_administrator_who_is_dismissed_before_the_lock() {
    let fixture = Fixture::new().await;
    let (draft, caller) =
        (fixture.new_draft().await, fixture.add_person("b@example.org", &[ADMINISTRATORS]).await);
    let dismiss = sql("DELETE FROM api_members WHERE person = $1").bind(caller.person.as_ref().unwrap().id);
    let outcome = slow_patch(&fixture, &caller, draft, &MINIMAL, fixture.execute(dismiss)).await;
    assert!(matches!(outcome, Err(ApiError::Forbidden(_))), "{outcome:?}");
    assert_eq!(title(&fixture, draft).await, None);
}

#[tokio::test]
async fn a_right_to_submit_that_is_lost_during_a_request_stops_a_start_and_a_deposit() {
    let fixture = Fixture::new().await;
    let (draft, drafts, caller) =
        (complete_draft(&fixture).await, &fixture.actions.drafts, &fixture.submitter);
    let body = async {
        close_the_collection(&fixture).await;
        Ok(Default::default())
    };
    let outcome = drafts.start_from_json(caller, None, &MINIMAL, body).await.map(drop);
    assert!(matches!(outcome, Err(ApiError::Forbidden(_))), "{outcome:?}");
    // `caller` still has the groups that they had before.
    let outcome = drafts.deposit(caller, &MINIMAL, ready(Ok(draft))).await;
    assert!(matches!(outcome, Err(ApiError::Forbidden(_))), "{outcome:?}");
    assert_eq!(fixture.stored(draft).await.handle(), None);
}

#[tokio::test]
async fn a_patch_that_a_deposit_overtakes_finds_no_draft() {
    let fixture = Fixture::new().await;
    let (draft, caller) = (complete_draft(&fixture).await, &fixture.submitter);
    let meanwhile = async {
        fixture.actions.drafts.deposit(caller, &MINIMAL, ready(Ok(draft))).await.unwrap();
    };
    let outcome = slow_patch(&fixture, caller, draft, &MINIMAL, meanwhile).await;
    assert!(matches!(outcome, Err(ApiError::NotFound(_))), "{outcome:?}");
}
