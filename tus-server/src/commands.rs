//! What an operator can do from the command line, beside a running server or without one.

use std::{
    io::Write,
    time::{Duration, SystemTime},
};

use accession_shared::{database::Database, settings::Settings};
use anyhow::bail;
use serde_json::Value;
use uuid::Uuid;

use crate::records::{
    SCHEMA,
    events::{self, SetAside},
};

/// Events in one statement. Each may hold 128 KiB of headers.
const PAGE: u32 = 64;

#[derive(Clone, clap::Subcommand)]
#[non_exhaustive]
pub enum Command {
    /// Print the hook events that --hooks-http-tries has set aside
    ListHooks,
    /// Have the server send hook events again that are set aside
    ReplayHooks {
        /// As list-hooks prints them [default: all]
        #[arg(value_name = "ID")]
        ids: Vec<Uuid>,
    },
    /// Delete hook events that are set aside
    DiscardHooks {
        /// As list-hooks prints them
        #[arg(value_name = "ID", required_unless_present = "all", conflicts_with = "all")]
        ids: Vec<Uuid>,
        /// Delete every one
        #[arg(long)]
        all: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Replay,
    Discard,
}

impl Command {
    pub async fn run(self, settings: &Settings) -> anyhow::Result<()> {
        let database = Database::open_existing(settings, &SCHEMA).await?;
        let mut out = std::io::stdout();
        match self {
            Self::ListHooks => {
                let mut pages = Pages::of(&database);
                while let Some(page) = pages.next().await? {
                    page.iter().try_for_each(|event| writeln!(out, "{}", line(event)))?;
                }
            }
            Self::ReplayHooks { ids } => {
                writeln!(out, "Events to be sent again: {}", settle(&database, &ids, Fate::Replay).await?)?;
            }
            Self::DiscardHooks { ids, .. } => {
                writeln!(out, "Events deleted: {}", settle(&database, &ids, Fate::Discard).await?)?;
            }
        }
        Ok(())
    }
}

/// Goes through the events that are set aside, each once, even if it is set aside again meanwhile.
struct Pages<'a> {
    database: &'a Database,
    after: Uuid,
}

impl<'a> Pages<'a> {
    fn of(database: &'a Database) -> Self {
        Self { database, after: Uuid::nil() }
    }

    async fn next(&mut self) -> anyhow::Result<Option<Vec<SetAside>>> {
        let page = events::list_set_aside(&mut self.database.reader().await?, self.after, PAGE).await?;
        let Some(last) = page.last() else { return Ok(None) };
        self.after = last.id;
        Ok(Some(page))
    }
}

/// Not the body: it holds the client's headers, `Authorization` among them.
fn line(event: &SetAside) -> String {
    let body: Value = serde_json::from_str(&event.body).unwrap_or_default();
    let [kind, upload] =
        [&body["Type"], &body["Event"]["Upload"]["ID"]].map(|text| text.as_str().unwrap_or("?"));
    let time =
        httpdate::fmt_http_date(SystemTime::UNIX_EPOCH + Duration::from_millis(event.at.max(0) as u64));
    format!("{}\t{kind}\t{upload}\t{time}\t{}\t{}", event.id, event.attempts, event.failure)
}

/// Deals with these events, or with all if none is named. Returns how many there were.
async fn settle(database: &Database, ids: &[Uuid], fate: Fate) -> anyhow::Result<usize> {
    if !ids.is_empty() {
        return settle_together(database, ids, fate).await;
    }
    let (mut pages, mut count) = (Pages::of(database), 0);
    while let Some(page) = pages.next().await? {
        let ids: Vec<_> = page.iter().map(|event| event.id).collect();
        count += settle_together(database, &ids, fate).await?;
    }
    Ok(count)
}

/// All of them or none.
async fn settle_together(database: &Database, ids: &[Uuid], fate: Fate) -> anyhow::Result<usize> {
    let mut transaction = database.begin().await?;
    let taken = events::take_set_aside(&mut transaction, ids).await?;
    if let Some(unknown) = ids.iter().find(|id| taken.iter().all(|(found, _)| found != *id)) {
        bail!("the event {unknown} is not set aside: list-hooks prints those that are");
    }
    if fate == Fate::Replay {
        events::requeue(&mut transaction, &taken).await?;
    }
    transaction.commit().await?;
    Ok(taken.len())
}
