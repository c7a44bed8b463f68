//! The commands that make tus uploads.

use std::num::NonZeroU64;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use crate::http::{Client, Url};
use crate::source::{Slice, Source, positive_size, size};
use crate::tus::Upload;
use crate::workers::{or_exit, share};

#[derive(Args)]
struct Content {
    /// Where uploads are created, such as http://127.0.0.1:1080/files
    endpoint: Url,

    /// The file that the bytes come from
    file: PathBuf,

    /// The size of each upload [default: the file's]
    #[arg(long, value_parser = positive_size)]
    size: Option<NonZeroU64>,

    /// Start each upload this much further into the file, so that no two are alike
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "0")]
    stride: u64,
}

impl Content {
    fn slice<'a>(&self, source: &'a Source, number: u64) -> Result<Slice<'a>> {
        source.slice(number.saturating_mul(self.stride), self.size.map_or(source.length, NonZeroU64::get))
    }
}

#[derive(Args)]
pub(crate) struct Fast {
    #[command(flatten)]
    content: Content,

    /// How many uploads to make in all
    #[arg(long, value_name = "COUNT", default_value = "1")]
    uploads: NonZeroU64,

    /// How many connections share them
    #[arg(long, value_name = "COUNT", default_value = "1")]
    clients: NonZeroU64,

    /// The size of each PATCH [default: one PATCH for each upload]
    #[arg(long, value_name = "SIZE", value_parser = positive_size)]
    chunk: Option<NonZeroU64>,
}

impl Fast {
    pub(crate) fn run(&self, token: Option<&str>) -> Result<Value> {
        let source = &Source::open(&self.content.file)?;
        let start = Instant::now();
        let uploads = share(self.uploads.get(), self.clients.get(), || {
            let mut client = Client::new(token);
            move |number| self.upload(&mut client, self.content.slice(source, number)?)
        });
        Ok(report(start, &uploads))
    }

    fn upload(&self, client: &mut Client, bytes: Slice) -> Result<Upload> {
        let mut upload = Upload::create(client, &self.content.endpoint, bytes.length)?;
        for chunk in bytes.pieces(self.chunk.unwrap_or(NonZeroU64::MAX)) {
            upload.append(client, chunk.length, |connection| connection.write(chunk))?;
        }
        Ok(upload)
    }
}

#[derive(Args)]
pub(crate) struct Slow {
    #[command(flatten)]
    content: Content,

    /// How many connections there are, each with one upload in one PATCH
    #[arg(long, value_name = "COUNT", default_value = "1000")]
    clients: NonZeroU64,

    /// The time over which each client spreads its bytes
    #[arg(long, value_parser = humantime::parse_duration, default_value = "10s")]
    duration: Duration,

    /// How much a client sends at a time
    #[arg(long, value_name = "SIZE", value_parser = positive_size, default_value = "16KiB")]
    step: NonZeroU64,
}

impl Slow {
    pub(crate) fn run(&self, token: Option<&str>) -> Result<Value> {
        let source = Source::open(&self.content.file)?;
        // All are created first, so that the PATCHes overlap however long that takes.
        let mut creator = Client::new(token);
        let (mut uploads, mut contents) = (Vec::new(), Vec::new());
        for number in 0..self.clients.get() {
            let bytes = self.content.slice(&source, number)?;
            uploads.push(Upload::create(&mut creator, &self.content.endpoint, bytes.length)?);
            contents.push(bytes);
        }
        drop(creator);

        let start = Instant::now();
        thread::scope(|scope| {
            for (upload, bytes) in uploads.iter_mut().zip(contents) {
                scope.spawn(move || or_exit(self.trickle(&mut Client::new(token), upload, bytes)));
            }
        });
        Ok(report(start, &uploads))
    }

    fn trickle(&self, client: &mut Client, upload: &mut Upload, bytes: Slice) -> Result<()> {
        let pause =
            self.duration.div_f64(bytes.length.div_ceil(self.step.get()).saturating_sub(1).max(1) as f64);
        upload.append(client, bytes.length, |connection| {
            let mut due = Instant::now();
            bytes.pieces(self.step).try_for_each(|piece| {
                thread::sleep(due.saturating_duration_since(Instant::now()));
                due += pause;
                connection.write(piece)
            })
        })
    }
}

fn report(start: Instant, uploads: &[Upload]) -> Value {
    let seconds = start.elapsed().as_secs_f64();
    json!({"seconds": seconds, "uploads": uploads.iter().map(Upload::to_json).collect::<Vec<_>>()})
}
