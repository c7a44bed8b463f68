use std::{
    future::pending,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use axum::{body::HttpBody, response::Response};
use futures_util::{FutureExt, StreamExt};
use http::StatusCode;
use serde_json::json;
use tokio::sync::oneshot;

use super::{CHUNK, Output, respond};
use crate::error::{ApiError, Result};

/// What arrives, and whether it ends as a whole body does.
async fn read(response: Response) -> (String, bool) {
    let (mut chunks, mut bytes) = (response.into_body().into_data_stream(), Vec::new());
    let is_whole = loop {
        match chunks.next().await {
            Some(Ok(chunk)) => bytes.extend_from_slice(&chunk),
            end => break end.is_none(),
        }
    };
    (String::from_utf8(bytes).unwrap(), is_whole)
}

async fn send_a_chunk(out: &mut Output) -> Result<()> {
    out.value(&"x".repeat(CHUNK));
    out.send().await
}

#[tokio::test]
async fn commas_are_right_wherever_a_chunk_ends() {
    const REST: &str = r#"","_embedded":{"list":[1,"[",{"a":":"},{}]}}"#;
    let steps: [fn(&mut Output); 13] = [
        |out| out.open_member("_embedded"),
        |out| out.open_array("list"),
        |out| out.value(&1),
        |out| out.value(&"["),
        |out| out.open(&json!({})),
        |out| out.members(&json!({})),
        |out| out.name("a"),
        |out| out.value(&":"),
        |out| out.close(),
        |out| out.value(&json!({})),
        |out| out.close_array(),
        |out| out.close(),
        |out| out.close(),
    ];
    for length in CHUNK - REST.len() - 10..CHUNK {
        let padding = "x".repeat(length);
        let expected = format!(r#"{{"p":"{padding}{REST}"#);
        let total = expected.len();
        let write = |mut out: Output| async move {
            out.open(&json!({}));
            out.members(&json!({"p": padding}));
            for step in steps {
                out.send().await?;
                step(&mut out);
            }
            assert_eq!(out.position(), total);
            Ok(out)
        };
        let (text, is_whole) = read(respond(StatusCode::OK, write).await.unwrap()).await;
        assert!(is_whole && text == expected, "after {length} bytes: {}", text.replace('x', ""));
    }
}

#[tokio::test]
async fn a_small_reply_has_its_length() {
    let write = |mut out: Output| async move {
        out.value(&[1, 2]);
        out.send().await.map(|()| out)
    };
    let response = respond(StatusCode::CREATED, write).await.unwrap();
    assert_eq!((response.status(), response.body().size_hint().exact()), (StatusCode::CREATED, Some(5)));
}

#[tokio::test]
async fn an_error_before_the_first_chunk_is_the_reply() {
    let write = |mut out: Output| async move {
        out.value(&1);
        out.send().await.and(Err(ApiError::NotFound("file")))
    };
    assert!(matches!(respond(StatusCode::OK, write).await, Err(ApiError::NotFound("file"))));
}

#[tokio::test]
async fn a_later_error_cuts_the_body() {
    let write =
        |mut out: Output| async move { send_a_chunk(&mut out).await.and(Err(ApiError::NotFound("file"))) };
    let (text, is_whole) = read(respond(StatusCode::OK, write).await.unwrap()).await;
    assert_eq!((text.len(), is_whole), (CHUNK, false));
}

#[tokio::test]
async fn a_writer_that_panics_cuts_the_body() {
    let write = |mut out: Output| async move {
        send_a_chunk(&mut out).await?;
        panic!("as the test intends")
    };
    assert!(!read(respond(StatusCode::OK, write).await.unwrap()).await.1);
}

#[tokio::test]
async fn the_writer_waits_for_a_client_that_does_not_read() {
    let sent = Arc::new(AtomicUsize::new(0));
    let counter = sent.clone();
    let write = |mut out: Output| async move {
        while counter.load(Relaxed) < 20 {
            send_a_chunk(&mut out).await?;
            counter.fetch_add(1, Relaxed);
        }
        Ok(out)
    };
    let response = respond(StatusCode::OK, write).await.unwrap();
    for _ in 0..50 {
        tokio::task::yield_now().await;
    }
    assert!(sent.load(Relaxed) <= 2, "{sent:?} chunks are waiting");
    assert!(read(response).await.1);
    assert_eq!(sent.load(Relaxed), 20);
}

#[tokio::test]
async fn dropping_the_reply_stops_a_writer_that_waits_for_something_else() {
    for has_begun in [true, false] {
        let (alive, ended) = oneshot::channel::<()>();
        let write = |mut out: Output| async move {
            let _alive = alive;
            if has_begun {
                send_a_chunk(&mut out).await?;
            }
            pending().await
        };
        match has_begun {
            true => drop(respond(StatusCode::OK, write).await.unwrap()),
            false => assert!(respond(StatusCode::OK, write).now_or_never().is_none()),
        }
        assert!(tokio::time::timeout(Duration::from_secs(30), ended).await.is_ok(), "the writer lives on");
    }
}
