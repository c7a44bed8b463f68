//! Just enough of an HTTP/1.1 client: one blocking connection that is kept alive.

use std::fmt;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rustix::net::SendFlags;

use crate::source::Slice;

/// Only ends a run that would otherwise hang.
const PATIENCE: Duration = Duration::from_secs(120);
const SMALL_BUFFER: usize = 4096;
const MAX_HEADERS: usize = 64;
const QUOTED_BODY_BYTES: usize = 300;

#[derive(Clone)]
pub(crate) struct Url {
    authority: String,
    target: String,
}

impl Url {
    /// Where a `Location` leads. The host stays ours, whatever name the server has for itself.
    pub(crate) fn follow(&self, location: &str) -> Result<Self> {
        let target =
            if location.starts_with('/') { location.to_owned() } else { location.parse::<Self>()?.target };
        Ok(Self { authority: self.authority.clone(), target })
    }
}

impl FromStr for Url {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let rest = text.strip_prefix("http://").with_context(|| format!("{text} is no http:// URL"))?;
        let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
        Ok(Self { authority: authority.to_owned(), target: format!("/{path}") })
    }
}

impl fmt::Display for Url {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "http://{}{}", self.authority, self.target)
    }
}

pub(crate) struct Request<'a> {
    pub(crate) method: &'static str,
    pub(crate) url: &'a Url,
    /// Whole lines, each with its CRLF.
    pub(crate) headers: &'a str,
    pub(crate) expected: &'static [u16],
}

#[derive(Default)]
pub(crate) struct Reply {
    status: u16,
    headers: Vec<(String, String)>,
    body_start: Vec<u8>,
    pub(crate) body_length: u64,
}

impl Reply {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }

    fn says(&self, name: &str, value: &str) -> bool {
        self.header(name).is_some_and(|found| found.eq_ignore_ascii_case(value))
    }
}

/// Connects at the first request, and again only after `Connection: close`.
pub(crate) struct Client {
    authorization: String,
    buffer_size: usize,
    connection: Option<Connection>,
}

impl Client {
    pub(crate) fn new(token: Option<&str>) -> Self {
        Self::with_buffer(token, SMALL_BUFFER)
    }

    pub(crate) fn with_buffer(token: Option<&str>, buffer_size: usize) -> Self {
        let authorization = token.map(|token| format!("Authorization: Bearer {token}\r\n"));
        Self { authorization: authorization.unwrap_or_default(), buffer_size, connection: None }
    }

    pub(crate) fn call(&mut self, request: &Request) -> Result<Reply> {
        self.send(request, 0, |_| Ok(()))
    }

    /// `body` must write exactly `length` bytes.
    pub(crate) fn send(
        &mut self,
        request: &Request,
        length: u64,
        body: impl FnOnce(&Connection) -> Result<()>,
    ) -> Result<Reply> {
        self.exchange(request, length, body).with_context(|| format!("{} {}", request.method, request.url))
    }

    fn exchange(
        &mut self,
        request: &Request,
        length: u64,
        body: impl FnOnce(&Connection) -> Result<()>,
    ) -> Result<Reply> {
        let Request { method, url: Url { authority, target }, headers, expected } = request;
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => Connection::open(authority, self.buffer_size).context("cannot connect")?,
        };
        let head = format!(
            "{method} {target} HTTP/1.1\r\nHost: {authority}\r\nContent-Length: {length}\r\n{}{headers}\r\n",
            self.authorization
        );
        let sent = connection.write_head(head.as_bytes(), length > 0).and_then(|()| body(&connection));
        // A server that refuses early hangs up, and its reply says more than the broken pipe.
        let reply = connection.read_reply(method);
        if let Ok(Reply { status, body_start, .. }) = &reply {
            ensure!(
                expected.contains(status),
                "answered {status} {}",
                String::from_utf8_lossy(body_start).trim()
            );
        }
        sent.context("cannot send")?;
        let reply = reply.context("no complete reply")?;
        if !reply.says("connection", "close") {
            self.connection = Some(connection);
        }
        Ok(reply)
    }
}

pub(crate) struct Connection(BufReader<TcpStream>);

impl Connection {
    fn open(authority: &str, buffer_size: usize) -> Result<Self> {
        let has_port = authority.rsplit_once(':').is_some_and(|(_, port)| !port.ends_with(']'));
        let stream = TcpStream::connect(format!("{authority}{}", if has_port { "" } else { ":80" }))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        Ok(Self(BufReader::with_capacity(buffer_size, stream)))
    }

    fn write_head(&self, head: &[u8], body_follows: bool) -> Result<()> {
        let mut stream = self.0.get_ref();
        // The head then shares a packet with the start of the body.
        let flags = if body_follows { SendFlags::MORE } else { SendFlags::empty() };
        let sent = rustix::net::send(stream, head, flags)?;
        Ok(stream.write_all(&head[sent..])?)
    }

    pub(crate) fn write(&self, slice: Slice) -> Result<()> {
        let (mut position, end) = (slice.start, slice.start + slice.length);
        while position < end {
            let left = usize::try_from(end - position)?;
            let sent = rustix::fs::sendfile(self.0.get_ref(), slice.file, Some(&mut position), left)?;
            ensure!(sent > 0, "the file has shrunk");
        }
        Ok(())
    }

    fn read_reply(&mut self, method: &str) -> Result<Reply> {
        let mut reply = self.read_head()?;
        if method == "HEAD" || reply.status == 204 {
            return Ok(reply);
        }
        if reply.says("transfer-encoding", "chunked") {
            self.read_chunks(&mut reply)?;
        } else {
            let length = reply.header("content-length").context("no Content-Length")?.parse()?;
            self.read_body(length, &mut reply)?;
        }
        Ok(reply)
    }

    fn read_head(&mut self) -> Result<Reply> {
        let head = self.read_through(b"\r\n\r\n")?;
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut parsed = httparse::Response::new(&mut headers);
        parsed.parse(&head)?;
        let owned =
            |header: &httparse::Header| (header.name.into(), String::from_utf8_lossy(header.value).into());
        Ok(Reply {
            status: parsed.code.context("no status")?,
            headers: parsed.headers.iter().map(owned).collect(),
            ..Reply::default()
        })
    }

    fn read_chunks(&mut self, reply: &mut Reply) -> Result<()> {
        loop {
            let line = self.read_through(b"\r\n")?;
            let Ok(httparse::Status::Complete((_, length))) = httparse::parse_chunk_size(&line) else {
                bail!("a malformed chunk size");
            };
            self.read_body(length, reply)?;
            ensure!(self.read_through(b"\r\n")? == b"\r\n", "unexpected bytes after a chunk");
            if length == 0 {
                return Ok(());
            }
        }
    }

    fn read_body(&mut self, length: u64, reply: &mut Reply) -> Result<()> {
        let mut left = usize::try_from(length)?;
        while left > 0 {
            let buffered = self.0.fill_buf()?;
            ensure!(!buffered.is_empty(), "the server hung up {left} bytes early");
            let taken = buffered.len().min(left);
            let quoted = taken.min(QUOTED_BODY_BYTES - reply.body_start.len());
            reply.body_start.extend_from_slice(&buffered[..quoted]);
            self.0.consume(taken);
            left -= taken;
        }
        reply.body_length += length;
        Ok(())
    }

    /// Whole lines, until they end in `ending`.
    fn read_through(&mut self, ending: &[u8]) -> Result<Vec<u8>> {
        let mut lines = Vec::new();
        while !lines.ends_with(ending) {
            ensure!(self.0.read_until(b'\n', &mut lines)? > 0, "the server hung up");
        }
        Ok(lines)
    }
}
