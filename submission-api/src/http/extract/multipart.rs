//! Parsing a multipart body as it arrives.

use std::{
    future::poll_fn,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    task::Poll,
    time::Duration,
};

use accession_shared::http::{BodyDeadline, disposition_filename};
use axum::body::Body;
use bytes::Bytes;
use futures_util::{StreamExt, stream, stream::BoxStream};
use http::{HeaderMap, header};

use crate::{
    actions::Batch,
    error::{ApiError, Result, malformed},
    rules::limits::{BODY_BYTES, PARTS_PER_REQUEST},
};

/// The most that may come before a part's content starts: a preamble, or the part's headers.
const LONGEST_HEAD: usize = 256 << 10;

/// The parser reads all that it can get into its buffer, however much it has already. The gate lets
/// one frame through, and only when the parser cannot go on without it.
#[derive(Default)]
struct Gate {
    is_open: AtomicBool,
    passed: AtomicUsize,
}

impl Gate {
    async fn feed<T>(&self, patience: Duration, step: impl Future<Output = multer::Result<T>>) -> Result<T> {
        let (mut step, start) = (pin!(step), self.passed.load(Relaxed));
        let fed = poll_fn(|context| {
            loop {
                match step.as_mut().poll(context) {
                    Poll::Ready(outcome) => return Poll::Ready(outcome.map_err(unreadable)),
                    // Still open: the parser is waiting for the client, which will wake it.
                    Poll::Pending if self.is_open.load(Relaxed) => return Poll::Pending,
                    Poll::Pending if self.passed.load(Relaxed) - start > LONGEST_HEAD => {
                        return Poll::Ready(Err(malformed(
                            "the multipart body has no boundary where one is due, or a part's headers are too long",
                        )));
                    }
                    Poll::Pending => self.is_open.store(true, Relaxed),
                }
            }
        });
        tokio::time::timeout(patience, fed).await.map_err(|_| ApiError::Silent)?
    }

    /// Like `feed`, for all but the content of a file that is stored.
    async fn feed_by<T>(
        &self,
        deadline: &mut BodyDeadline,
        step: impl Future<Output = multer::Result<T>>,
    ) -> Result<T> {
        let start = self.passed.load(Relaxed);
        let outcome = deadline.wait(self.feed(Duration::MAX, step)).await;
        deadline.note_received(self.passed.load(Relaxed) - start);
        outcome.ok_or(ApiError::Silent)?
    }
}

fn unreadable(error: multer::Error) -> ApiError {
    malformed(format!("the multipart body is unreadable or broke off: {error}"))
}

pub(super) struct Multipart {
    patience: Duration,
    parser: multer::Multipart<'static>,
    gate: Arc<Gate>,
    /// For what comes before the next file's content: fields, and the headers of parts.
    deadline: BodyDeadline,
    parts: usize,
}

pub(super) struct Part {
    field: multer::Field<'static>,
    pub(super) name: String,
    pub(super) filename: Option<String>,
}

impl Multipart {
    /// The body may pause for `patience` at a time.
    pub(super) fn new(headers: &HeaderMap, body: Body, patience: Duration) -> Result<Self> {
        let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let boundary = content_type.and_then(|value| multer::parse_boundary(value).ok());
        let boundary = boundary
            .ok_or_else(|| malformed("there is no file: send one as multipart/form-data, with a boundary"))?;

        let gate = Arc::<Gate>::default();
        let (keeper, mut frames) = (gate.clone(), body.into_data_stream());
        let gated = stream::poll_fn(move |context| {
            if !keeper.is_open.load(Relaxed) {
                return Poll::Pending;
            }
            let frame = std::task::ready!(frames.poll_next_unpin(context));
            keeper.is_open.store(false, Relaxed);
            keeper.passed.fetch_add(frame.iter().flatten().map(Bytes::len).sum(), Relaxed);
            Poll::Ready(frame)
        });
        let (parser, deadline) =
            (multer::Multipart::new(gated, boundary), BodyDeadline::new(BODY_BYTES, patience));
        Ok(Self { patience, parser, gate, deadline, parts: 0 })
    }

    /// The part before must have been read to its end.
    pub(super) async fn next(&mut self) -> Result<Option<Part>> {
        let Some(field) = self.gate.feed_by(&mut self.deadline, self.parser.next_field()).await? else {
            return Ok(None);
        };
        self.parts += 1;
        if self.parts > PARTS_PER_REQUEST {
            return Err(ApiError::TooLarge(format!("a multipart body may have {PARTS_PER_REQUEST} parts")));
        }
        let filename = field
            .headers()
            .get(header::CONTENT_DISPOSITION)
            .and_then(|value| disposition_filename(value.as_bytes()));
        // Browsers and curl escape these three, and no others.
        let filename =
            filename.map(|name| name.replace("%22", "\"").replace("%0D", "\r").replace("%0A", "\n"));
        Ok(Some(Part { name: field.name().unwrap_or_default().into(), filename, field }))
    }

    /// A file may take any time, and what follows it has a new deadline.
    pub(super) fn file_content(&mut self, part: Part) -> BoxStream<'static, Result<Bytes>> {
        let (gate, patience) = (self.gate.clone(), self.patience);
        self.deadline = BodyDeadline::new(BODY_BYTES, patience);
        let chunks = stream::try_unfold((part.field, gate), move |(mut field, gate)| async move {
            Ok(gate.feed(patience, field.chunk()).await?.map(|chunk| (chunk, (field, gate))))
        });
        chunks.boxed()
    }

    /// A part that is kept in memory, for which `batch` makes room.
    pub(super) async fn bytes(&mut self, mut part: Part, batch: &Batch) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while let Some(chunk) = self.gate.feed_by(&mut self.deadline, part.field.chunk()).await? {
            batch.hold_text(chunk.len()).await?;
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes)
    }

    /// Reads past a part, and shows each chunk of it to `look`.
    pub(super) async fn skip(
        &mut self,
        mut part: Part,
        mut look: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while let Some(chunk) = self.gate.feed_by(&mut self.deadline, part.field.chunk()).await? {
            look(&chunk)?;
        }
        Ok(())
    }
}

impl Part {
    pub(super) fn headers(&self) -> &HeaderMap {
        self.field.headers()
    }
}
