//! The commands that only read.

use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::Result;
use clap::{ArgGroup, Args};
use serde_json::{Map, Value, json};

use crate::http::{Client, Request, Url};
use crate::tus::RESUMABLE;
use crate::workers::or_exit;

/// Small enough to stay in a core's cache. Each byte is copied once, as by any real client.
const DOWNLOAD_BUFFER: usize = 256 * 1024;

#[derive(Args)]
pub(crate) struct Download {
    url: Url,
}

impl Download {
    pub(crate) fn run(&self, token: Option<&str>) -> Result<Value> {
        let request = Request { method: "GET", url: &self.url, headers: "", expected: &[200] };
        let start = Instant::now();
        let reply = Client::with_buffer(token, DOWNLOAD_BUFFER).call(&request)?;
        Ok(json!({"seconds": start.elapsed().as_secs_f64(), "bytes": reply.body_length}))
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("requests").required(true).multiple(true))]
pub(crate) struct Probe {
    /// An upload to ask for its offset
    #[arg(long, value_name = "URL", group = "requests")]
    head: Option<Url>,

    /// A URL to read
    #[arg(long, value_name = "URL", group = "requests")]
    get: Option<Url>,

    /// The wait between a reply and the next request of its kind
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration, default_value = "10ms")]
    pause: Duration,
}

impl Probe {
    pub(crate) fn run(&self, token: Option<&str>) -> Result<Value> {
        let requests = [("HEAD", &self.head, RESUMABLE), ("GET", &self.get, "")].into_iter().filter_map(
            |(method, url, headers)| Some(Request { method, url: url.as_ref()?, headers, expected: &[200] }),
        );
        let input = thread::spawn(|| io::copy(&mut io::stdin(), &mut io::sink()));
        let closed = || input.is_finished();
        let latencies: Map<_, _> = thread::scope(|scope| {
            let probes: Vec<_> = requests
                .map(|request| {
                    scope.spawn(move || {
                        (request.method.to_lowercase(), or_exit(self.repeat(&request, token, closed)).into())
                    })
                })
                .collect();
            probes.into_iter().map(|probe| probe.join().expect("a probe panicked")).collect()
        });
        Ok(latencies.into())
    }

    fn repeat(&self, request: &Request, token: Option<&str>, done: impl Fn() -> bool) -> Result<Vec<f64>> {
        let mut client = Client::new(token);
        // Not timed, as it also connects.
        client.call(request)?;
        let mut milliseconds = Vec::new();
        while milliseconds.is_empty() || !done() {
            thread::sleep(self.pause);
            let start = Instant::now();
            client.call(request)?;
            milliseconds.push(start.elapsed().as_secs_f64() * 1000.0);
        }
        Ok(milliseconds)
    }
}
