//! The parts of a plain multipart upload. The caller begins it, signs the URLs and completes it.

use std::io;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde_json::{Value, json};

use crate::http::{Client, Request, Url};
use crate::source::{Slice, Source, positive_size};
use crate::workers::share;

#[derive(Args)]
pub(crate) struct Parts {
    /// The file to upload
    file: PathBuf,

    /// The size of every part but the last
    #[arg(long, value_name = "SIZE", value_parser = positive_size, default_value = "8MiB")]
    part_size: NonZeroU64,

    /// How many parts are on their way at once
    #[arg(long, value_name = "COUNT", default_value = "4")]
    clients: NonZeroU64,
}

impl Parts {
    pub(crate) fn run(&self) -> Result<Value> {
        let source = Source::open(&self.file)?;
        let parts: &Vec<_> = &source.slice(0, source.length)?.pieces(self.part_size).collect();
        let urls: &Vec<Url> = &io::stdin().lines().map(|line| line?.parse()).collect::<Result<_>>()?;
        ensure!(urls.len() == parts.len(), "{} URLs for {} parts", urls.len(), parts.len());

        let start = Instant::now();
        let etags = share(parts.len() as u64, self.clients.get(), || {
            let mut client = Client::new(None);
            move |number| put(&mut client, &urls[number as usize], parts[number as usize])
        });
        Ok(json!({"seconds": start.elapsed().as_secs_f64(), "etags": etags}))
    }
}

fn put(client: &mut Client, url: &Url, part: Slice) -> Result<String> {
    let request = Request { method: "PUT", url, headers: "", expected: &[200] };
    let reply = client.send(&request, part.length, |connection| connection.write(part))?;
    Ok(reply.header("etag").with_context(|| format!("PUT {url}: no ETag"))?.to_owned())
}
