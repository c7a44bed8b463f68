//! The actions, in process, on SQLite in a temporary folder.

mod due_jobs;
mod editing;
mod file_index;
mod file_stream;
mod patches;
mod shares;
mod tree;

use std::{fs, future::ready, net::TcpListener};

use accession_shared::{
    Platform, SecretSource,
    database::{Connection, Statement, sql},
    settings::Settings,
};
use accession_types::parameters::FileFilter;
use bytes::Bytes;
use clap::{CommandFactory, FromArgMatches, Parser};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tempfile::TempDir;
use uuid::Uuid;

use super::{
    Actions, Batch, ChangeOptions, ChangeReport, Changed, FileStream, IncomingFile, Projection, Shown,
    UploadPart, UploadParts, file_stream::complete,
};
use crate::{
    error::Result,
    model::{Bitstream, Caller, Credential, Item, ItemKey, Metadata, Page, Person},
    rules::{
        patch::{self, Operation},
        uploads::Replacement,
        versions::ExpectedVersion,
    },
    settings::ApiSettings,
    store::{groups, items, people},
};

const MINIMAL: ChangeOptions =
    ChangeOptions { expected: ExpectedVersion::Any, is_minimal: true, projection: Projection::Whole };

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    common: Settings,
    #[command(flatten)]
    api: ApiSettings,
}

/// A new repository, with one person besides its administrator.
struct Fixture {
    actions: Actions,
    submitter: Caller,
    /// No test needs a tus server. Holding its port keeps the background work from reaching anything else.
    tus: TcpListener,
    folder: TempDir,
}

impl Fixture {
    async fn new() -> Self {
        let (folder, tus) = (TempDir::new().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
        let actions = start(&folder, &tus, "").await;
        let mut fixture = Self { actions, submitter: Caller::visitor(None), tus, folder };
        fixture.submitter = fixture.add_person("ada@example.org", &[]).await;
        fixture
    }

    /// On the same database, with `config` as its configuration file.
    async fn restart(&mut self, config: &str) {
        self.actions.platform().shutdown.cancel();
        self.actions = start(&self.folder, &self.tus, config).await;
    }

    async fn writer(&self) -> Connection {
        self.actions.repository.database.writer().await.unwrap()
    }

    async fn execute(&self, statement: Statement) {
        assert!(self.writer().await.execute(statement).await.unwrap() > 0, "no row was changed");
    }

    /// All that a change by an older release leaves in the item's own row.
    async fn touch_as_older_replica(&self, draft: i64) {
        self.execute(sql("UPDATE api_items SET modified_at = modified_at + 1 WHERE draft = $1").bind(draft))
            .await;
    }

    async fn add_person(&self, email: &str, member_of: &[Uuid]) -> Caller {
        let (db, person) = (&mut self.writer().await, Person::new(email.into(), 0));
        people::insert(db, &person, &Metadata::default()).await.unwrap();
        for group in member_of {
            groups::add_person(db, *group, person.id).await.unwrap();
        }
        let groups = groups::of_person(db, person.id).await.unwrap();
        Caller::known(person, groups, Credential::Login)
    }

    /// Returns its id.
    async fn new_draft(&self) -> i64 {
        let started = self
            .actions
            .drafts
            .start_from_json(&self.submitter, None, &MINIMAL, ready(Ok(Default::default())))
            .await;
        report(started.unwrap()).item.draft_id().unwrap()
    }

    async fn stored(&self, draft: i64) -> Item {
        let db = &mut self.actions.repository.database.reader().await.unwrap();
        items::load(db, ItemKey::Draft(draft)).await.unwrap().unwrap()
    }

    async fn patch(&self, draft: i64, sent: Value) -> Result<ChangeReport> {
        let body = ready(operations(sent));
        self.actions.drafts.patch(&self.submitter, draft, &MINIMAL, "", body).await.map(report)
    }

    /// Each file's content is its path. Returns their ids.
    async fn upload(&self, draft: i64, section: &str, paths: &[impl ToString]) -> Vec<Uuid> {
        self.send(draft, paths.iter().map(|path| file_part(section, path.to_string())).collect()).await
    }

    async fn send(&self, draft: i64, parts: Vec<UploadPart>) -> Vec<Uuid> {
        let (drafts, parts) = (&self.actions.drafts, Parts(parts.into_iter()));
        let changed = drafts.upload(&self.submitter, draft, &MINIMAL, Replacement::default(), parts).await;
        ids(&self.read(report(changed.unwrap()).touched).await.unwrap())
    }

    async fn open_list(&self, draft: i64, filter: FileFilter) -> FileStream {
        let (page, any) = (Page::first(1000), ExpectedVersion::Any);
        self.actions.drafts.files(&self.submitter, draft, &filter, page, &any).await.unwrap().files
    }

    async fn list(&self, draft: i64, filter: FileFilter) -> Vec<Bitstream> {
        self.read(self.open_list(draft, filter).await).await.unwrap()
    }

    /// To its end, as a reply would.
    async fn read(&self, mut stream: FileStream) -> Result<Vec<Bitstream>> {
        let (repository, party, mut files) = (&self.actions.repository, self.submitter.party, Vec::new());
        while let Some(entry) = stream.next(repository, party).await? {
            let file = complete(repository, party, &entry, Some(stream.state)).await?;
            files.push(Bitstream::clone(&file));
        }
        Ok(files)
    }
}

async fn start(folder: &TempDir, tus: &TcpListener, config: &str) -> Actions {
    let config_file = folder.path().join("config.toml");
    fs::write(&config_file, config).unwrap();
    let arguments = [
        "submission-api",
        "--no-fsync",
        "--log=error",
        "--memory-budget=4MiB",
        &format!("--data-dir={}", folder.path().join("data").display()),
        &format!("--config={}", config_file.display()),
        &format!("--tus-url=http://{}/files", tus.local_addr().unwrap()),
    ];
    // A developer's ACCESSION_DATABASE must not lead a test to a real one.
    let command = Arguments::command().mut_args(|argument| argument.env(None::<&str>));
    let Arguments { common, api } =
        Arguments::from_arg_matches(&command.try_get_matches_from(arguments).unwrap()).unwrap();
    let platform = Platform::open(common, SecretSource::Generated).await.unwrap();
    let tokens = platform.tokens.clone().unwrap();
    Actions::start(platform, &api, tokens, None).await.unwrap().0
}

struct Parts(std::vec::IntoIter<UploadPart>);

impl UploadParts for Parts {
    async fn next(&mut self, _: &Batch) -> Result<Option<UploadPart>> {
        Ok(self.0.next())
    }
}

fn file_part(section: &str, path: String) -> UploadPart {
    let content = stream::iter([Ok(Bytes::from(path.clone()))]).boxed();
    UploadPart::File(IncomingFile { part: section.into(), name: path, declared: Vec::new(), content })
}

fn operations(sent: Value) -> Result<Vec<Operation>> {
    patch::parse(&sent.to_string())
}

/// An operation that gives the field at `path` one value.
fn set(path: &str, text: &str) -> Value {
    json!({"op": "add", "path": path, "value": [{"value": text}]})
}

fn report(changed: Changed) -> ChangeReport {
    let Shown::Report(report) = changed.shown else { panic!("the reply is not minimal") };
    *report
}

fn ids(files: &[Bitstream]) -> Vec<Uuid> {
    files.iter().map(|file| file.id).collect()
}
