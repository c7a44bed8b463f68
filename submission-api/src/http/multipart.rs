//! Multipart bodies. Files stream to storage as they arrive; other parts are kept in memory.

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

use accession_shared::{
    http::{BodyDeadline, disposition_filename, media_type, quote},
    storage::StoredObject,
};
use axum::body::Body;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use http::{HeaderMap, header};

use super::call::Call;
use crate::{
    actions::Batch,
    error::{ApiError, Result, malformed},
    model::NewFile,
    rules::{
        limits::{BODY_BYTES, PARTS_PER_REQUEST},
        naming,
    },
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

pub(super) fn no_file() -> ApiError {
    malformed("there is no file: send one in a part named file")
}

fn unreadable(error: multer::Error) -> ApiError {
    malformed(format!("the multipart body is unreadable or broke off: {error}"))
}

pub(super) struct Multipart<'a> {
    call: &'a Call,
    parser: multer::Multipart<'static>,
    gate: Arc<Gate>,
    /// For what comes before the next file's content: fields, and the headers of parts.
    deadline: BodyDeadline,
    parts: usize,
    bytes_in_memory: usize,
}

pub(super) struct Part {
    field: multer::Field<'static>,
    pub(super) name: String,
    pub(super) filename: Option<String>,
}

impl Call {
    pub(super) fn is_multipart(&self) -> bool {
        self.media_type().as_deref() == Some("multipart/form-data")
    }

    pub(super) fn multipart(&self, body: Body) -> Result<Multipart<'_>> {
        let content_type = self.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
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
        Ok(Multipart {
            call: self,
            parser: multer::Multipart::new(gated, boundary),
            gate,
            deadline: BodyDeadline::new(BODY_BYTES, self.api.platform.settings.body_timeout),
            parts: 0,
            bytes_in_memory: 0,
        })
    }
}

impl Multipart<'_> {
    fn patience(&self) -> Duration {
        self.call.api.platform.settings.body_timeout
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
    fn file_content(&mut self, part: Part) -> impl Stream<Item = Result<Bytes>> + Send + use<> {
        let (gate, patience) = (self.gate.clone(), self.patience());
        self.deadline = BodyDeadline::new(BODY_BYTES, patience);
        stream::try_unfold((part.field, gate), move |(mut field, gate)| async move {
            Ok(gate.feed(patience, field.chunk()).await?.map(|chunk| (chunk, (field, gate))))
        })
    }

    pub(super) async fn bytes(&mut self, mut part: Part) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while let Some(chunk) = self.gate.feed_by(&mut self.deadline, part.field.chunk()).await? {
            self.bytes_in_memory += chunk.len();
            if self.bytes_in_memory > BODY_BYTES {
                return Err(ApiError::TooLarge(format!(
                    "the parts that are not files are larger than the limit of {BODY_BYTES} bytes"
                )));
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes)
    }

    pub(super) async fn skip(&mut self, mut part: Part) -> Result<()> {
        while self.gate.feed_by(&mut self.deadline, part.field.chunk()).await?.is_some() {}
        Ok(())
    }

    /// Stores a part as a file of at most `limit` bytes, and holds it to what its headers declare.
    pub(super) async fn store(&mut self, part: Part, batch: &Batch, limit: u64) -> Result<NewFile> {
        let name = part.filename.clone().filter(|name| !name.is_empty()).unwrap_or_else(|| part.name.clone());
        let declared = Declared::in_headers(part.field.headers())?;
        let content = self.file_content(part);
        let stored = self.call.api.receive(batch, content, limit, self.patience()).await;
        let object = stored
            .and_then(|object| declared.check(&object).map(|()| object))
            .map_err(|error| error.about(&quote(&name)))?;
        Ok(NewFile { object, metadata: naming::file_metadata(&name, &name), upload: None })
    }
}

impl Part {
    pub(super) fn is_uri_list(&self) -> bool {
        let is_named_so = self.filename.is_none() && matches!(&*self.name, "uri-list" | "uriList" | "uri");
        is_named_so || media_type(self.field.headers()).as_deref() == Some("text/uri-list")
    }

    /// Whether it is meant as a file. A browser's file input with nothing chosen sends an empty name.
    pub(super) fn is_file(&self) -> bool {
        self.filename
            .as_ref()
            .map_or(matches!(&*self.name, "file" | "upload" | "uploads"), |name| !name.is_empty())
    }
}

/// What headers say that a file will be.
pub(super) struct Declared {
    md5: Option<String>,
    size: Option<u64>,
}

impl Declared {
    fn in_headers(headers: &HeaderMap) -> Result<Self> {
        let size = headers
            .get(header::CONTENT_LENGTH)
            .map(|value| value.to_str().ok().and_then(|text| text.trim().parse().ok()));
        let size = size
            .map(|size| size.ok_or_else(|| malformed("a part's Content-Length must be a number")))
            .transpose()?;
        Ok(Self { size, ..Self::in_request(headers)? })
    }

    /// A request's own `Content-Length` is that of the whole body, so only its `Content-MD5` counts.
    pub(super) fn in_request(headers: &HeaderMap) -> Result<Self> {
        let read = |value: &[u8]| {
            let digest = hex::decode(value)
                .ok()
                .or_else(|| BASE64_STANDARD.decode(value).ok())
                .filter(|digest| digest.len() == 16);
            digest.map(hex::encode).ok_or_else(|| {
                ApiError::Precondition("Content-MD5 must be 16 bytes, in Base64 or hex".into())
            })
        };
        Ok(Self {
            md5: headers.get("content-md5").map(|value| read(value.as_bytes())).transpose()?,
            size: None,
        })
    }

    /// Also fails if there is no file.
    pub(super) fn check_first(&self, files: &[(String, NewFile)]) -> Result<()> {
        self.check(&files.first().ok_or_else(no_file)?.1.object)
    }

    pub(super) fn check(&self, object: &StoredObject) -> Result<()> {
        let (md5, size) = (&object.digests.md5, object.size);
        let fault = match self {
            Self { md5: Some(declared), .. } if declared != md5 => {
                format!("Content-MD5 is {declared}, but the file's MD5 is {md5}")
            }
            Self { size: Some(declared), .. } if *declared != size => {
                format!("Content-Length is {declared}, but the file has {size} bytes")
            }
            _ => return Ok(()),
        };
        Err(ApiError::Precondition(fault))
    }
}
