//! One request on a connection, from its head until the last byte of its reply has been written.

use std::{
    convert::Infallible,
    net::SocketAddr,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::{Buf, Bytes};
use futures_util::future::BoxFuture;
use http::{Method, Version, header};
use http_body::{Frame, SizeHint};
use http_body_util::BodyExt;
use hyper::body::Incoming;

use super::{
    Body, BoxError, SetHeader,
    caller::Caller,
    router::{self, Router},
    slots::Activity,
    unread::Lingering,
    unsent::{Unsent, UnsentChunk},
    usage::{RequestGuard, Usage},
};

/// What hyper calls for each request of one connection.
#[derive(Clone)]
pub(super) struct Exchanges {
    pub(super) router: Arc<Router>,
    pub(super) usage: Arc<Usage>,
    pub(super) peer: SocketAddr,
}

impl hyper::service::Service<http::Request<Incoming>> for Exchanges {
    type Response = http::Response<Reply>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn call(&self, request: http::Request<Incoming>) -> Self::Future {
        let is_http2 = request.version() == Version::HTTP_2;
        let guard = self.admit(&request);
        if guard.is_overloaded {
            self.usage.leave();
        }
        let request = request.map(|body| {
            // A write outlives its connection, and keeps its slot for as long as it keeps the body.
            let guard = guard.clone();
            let body = body.map_err(move |error| {
                let _held = &guard;
                BoxError::from(error)
            });
            if is_http2 { Lingering(body.boxed_unsync()).boxed_unsync() } else { body.boxed_unsync() }
        });
        let (router, peer) = (self.router.clone(), self.peer);
        Box::pin(async move {
            let mut response = router.answer(request, peer, guard.is_overloaded).await;
            guard.note_answered();
            if guard.is_overloaded && !is_http2 {
                response.set(header::CONNECTION, "close");
            }
            Ok(response.map(|body| Reply { body, guard, unsent: Arc::default() }))
        })
    }
}

impl Exchanges {
    fn admit(&self, request: &http::Request<Incoming>) -> Arc<RequestGuard> {
        let caller = Caller::of(&self.router.platform, request.headers(), self.peer);
        let activity = if request.method().is_safe() { Activity::Answering } else { Activity::Transferring };
        // A spare slot will do for these, so nobody is cut for them.
        let is_always_served = request.method() == Method::OPTIONS || router::is_probe(request.uri().path());
        self.usage.begin_request(caller, activity, !is_always_served)
    }
}

pub(super) struct Reply {
    body: Body,
    guard: Arc<RequestGuard>,
    unsent: Arc<Unsent>,
}

impl http_body::Body for Reply {
    type Data = Chunk;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Chunk>, BoxError>>> {
        ready!(self.unsent.poll_room(context));
        let polled = Pin::new(&mut self.body).poll_frame(context);
        let chunk =
            |bytes: Bytes| Chunk { _unsent: self.unsent.add(bytes.len()), bytes, _guard: self.guard.clone() };
        polled.map_ok(|frame| frame.map_data(chunk))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// hyper drops a body as soon as it has the last chunk, which a slow client may take long to read.
/// So each chunk keeps its request under way.
pub(super) struct Chunk {
    bytes: Bytes,
    _guard: Arc<RequestGuard>,
    _unsent: UnsentChunk,
}

impl Buf for Chunk {
    fn remaining(&self) -> usize {
        self.bytes.remaining()
    }

    fn chunk(&self) -> &[u8] {
        self.bytes.chunk()
    }

    fn advance(&mut self, count: usize) {
        self.bytes.advance(count);
    }
}
