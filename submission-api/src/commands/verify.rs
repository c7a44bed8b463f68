//! `verify`: reads every bitstream, and compares it with its record. It changes nothing.

use std::{
    io::Write,
    time::{Duration, Instant},
};

use accession_shared::{
    digest::{DigestState, Digests},
    settings::Settings,
    storage::{Storage, StorageError},
};
use anyhow::{Context, ensure};
use futures_util::{StreamExt, stream};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};

use crate::actions::{Fixity, RecordedContent as Content, RecordedFile as Recorded};

/// A run may take days, so one hiccup of storage must not pass for a bad file.
const ATTEMPTS: usize = 3;
const PAUSE: Duration = Duration::from_secs(1);
/// How long storage or the database may be away altogether.
const LONGEST_OUTAGE: Duration = Duration::from_secs(600);

type Found = Result<(u64, Digests), StorageError>;

pub(super) async fn run(settings: &Settings, jobs: usize) -> anyhow::Result<()> {
    let fixity = Fixity::open(settings).await?;
    let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta} left")?;
    let bar = ProgressBar::new(fixity.total_size().await?).with_style(style);

    let (mut checked, mut bad, mut last) = (0u64, 0u64, None);
    loop {
        let next = async || fixity.page_after(last.as_ref()).await;
        let mut page = patiently(&bar, next).await?;
        let sharing = page.chunk_by(|one, next| one.content == next.content);
        let read = async |files| (files, measure(&fixity.storage, files, &bar).await);
        let mut outcomes = stream::iter(sharing).map(read).buffer_unordered(jobs);
        while let Some((files, found)) = outcomes.next().await {
            let found = found.with_context(|| format!("stopped after {checked} bitstreams"))?;
            for file in files {
                checked += 1;
                // One that was deleted since its page was read has lost nothing.
                if let Some(fault) = fault(file, &found)
                    && patiently(&bar, async || fixity.still_has(file.id).await).await?
                {
                    bad += 1;
                    bar.suspend(|| writeln!(std::io::stdout(), "{}\t{fault}", file.id))?;
                }
            }
        }
        drop(outcomes);
        last = page.pop();
        if last.is_none() {
            break;
        }
    }
    let size = HumanBytes(bar.position());
    bar.finish_and_clear();
    ensure!(bad == 0, "{bad} of {checked} bitstreams are damaged, missing or unreadable");
    eprintln!("All {checked} bitstreams are intact ({size} read).");
    Ok(())
}

async fn patiently<T, E: std::fmt::Display>(
    bar: &ProgressBar,
    attempt: impl AsyncFn() -> Result<T, E>,
) -> Result<T, E> {
    let (started, mut pause) = (Instant::now(), PAUSE);
    loop {
        match attempt().await {
            Err(error) if started.elapsed() < LONGEST_OUTAGE => bar.suspend(|| eprintln!("waiting: {error}")),
            outcome => return outcome,
        }
        tokio::time::sleep(pause).await;
        pause = (pause * 2).min(30 * PAUSE);
    }
}

/// `files` have one content. It fails if all of storage is gone.
async fn measure(storage: &Storage, files: &[Recorded], bar: &ProgressBar) -> Result<Found, StorageError> {
    let key = match &files[0].content {
        Content::Object(key) => key,
        Content::Text(text) => {
            let mut state = DigestState::default();
            state.update(text.as_bytes());
            return Ok(Ok((state.length(), state.digests())));
        }
    };
    for _ in 1..ATTEMPTS {
        let mut read = 0;
        let count = |bytes| {
            read += bytes;
            bar.inc(bytes);
        };
        match storage.hash(key, count).await {
            Err(StorageError::Unavailable(_)) => bar.dec(read),
            found => return Ok(found),
        }
        tokio::time::sleep(PAUSE).await;
        patiently(bar, async || storage.check().await).await?;
    }
    Ok(storage.hash(key, |bytes| bar.inc(bytes)).await)
}

/// A word for what is wrong, a tab, and the details.
fn fault(file: &Recorded, found: &Found) -> Option<String> {
    let place = match &file.content {
        Content::Object(key) => key,
        Content::Text(_) => "the text in the database",
    };
    Some(match found {
        Err(StorageError::Missing(what)) => format!("missing\tstorage does not have {what}"),
        Err(error) => format!("unreadable\t{}", error.to_string().replace(char::is_control, " ")),
        Ok((size, _)) if *size != file.size => {
            format!("damaged\t{place} has {size} bytes, not {}", file.size)
        }
        Ok((_, Digests { sha256, .. })) if *sha256 != file.digests.sha256 => {
            format!("damaged\t{place} has the SHA-256 {sha256}, not {}", file.digests.sha256)
        }
        Ok((_, Digests { md5, .. })) if *md5 != file.digests.md5 => {
            format!("damaged\t{place} has the MD5 {md5}, not {}", file.digests.md5)
        }
        Ok(_) => return None,
    })
}
