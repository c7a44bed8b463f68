//! A new draft's first metadata, from its citation files or an external source.

use std::sync::Arc;

use accession_shared::http::quote;
use accession_types::drafts::Warning;
use futures_util::TryStreamExt;
use tokio::sync::Semaphore;

use super::repository::{Repository, require};
use crate::{
    error::{ApiError, Result, malformed, unacceptable},
    import::{
        citations::{Format, LARGEST, Reading},
        sources::{self, Entry, Source},
    },
    model::{Caller, Listing, Metadata, NewFile, Page},
    outside::sources::Sources,
    rules::{
        access::Act,
        limits::{EXTERNAL_PAGE_SIZE, LABEL_BYTES},
    },
};

/// Bounds the memory and the cores that reading citation files takes.
static READERS: Semaphore = Semaphore::const_new(2);

const UNKNOWN_ENTRY: ApiError = ApiError::NotFound("entry in that external source");

pub(crate) struct Imports {
    repository: Arc<Repository>,
    external: Sources,
}

impl Imports {
    pub(super) fn new(repository: Arc<Repository>) -> anyhow::Result<Self> {
        Ok(Self { external: Sources::new(&repository.config)?, repository })
    }

    /// The names of the external sources.
    pub(crate) fn sources(&self, caller: &Caller) -> Result<Vec<&'static str>> {
        require(caller, Act::UseAccount).map(|()| self.enabled().map(|source| source.name()).collect())
    }

    pub(crate) fn source(&self, caller: &Caller, name: &str) -> Result<&'static dyn Source> {
        require(caller, Act::UseAccount)?;
        self.enabled().find(|source| source.name() == name).ok_or(ApiError::NotFound("external source"))
    }

    /// Also returns the page that was searched, which may be smaller than the one asked for.
    pub(crate) async fn search(
        &self,
        caller: &Caller,
        source: &str,
        query: &str,
        page: Page,
    ) -> Result<(Listing<Entry>, Page)> {
        let (source, query) = (self.source(caller, source)?, query.trim());
        if query.is_empty() || query.len() > LABEL_BYTES {
            return Err(malformed(format!("query must have 1 to {LABEL_BYTES} bytes")));
        }
        let page = Page { size: page.size.min(EXTERNAL_PAGE_SIZE), ..page };
        Ok((self.external.search(&self.repository.config, source, query, page).await?, page))
    }

    pub(crate) async fn entry(&self, caller: &Caller, source: &str, id: &str) -> Result<Entry> {
        self.external
            .entry(&self.repository.config, self.source(caller, source)?, id)
            .await?
            .ok_or(UNKNOWN_ENTRY)
    }

    /// The first record among `files`. Every one is read, as any with several records is refused.
    /// Unless they `are_kept`, one of them must yield a record.
    pub(super) async fn read_citations(
        &self,
        files: Vec<&NewFile>,
        are_kept: bool,
    ) -> Result<(Option<Metadata>, Vec<Warning>)> {
        let (mut first, mut warnings) = (None, Vec::new());
        for file in files {
            let name = &*file.title;
            let mut warn = |what: String| {
                warnings.push(Warning {
                    file: name.into(),
                    uuid: None,
                    message: format!("{}: {what}", quote(name)),
                })
            };
            match self.read_citation(name, file).await? {
                Reading::Several(count) => {
                    return Err(unacceptable(format!(
                        "{} holds {count} records, and a draft takes one; send a file with a single record",
                        quote(name)
                    )));
                }
                Reading::One(record) if first.is_none() => {
                    record.doubts.into_iter().for_each(warn);
                    first = Some(record.metadata);
                }
                Reading::Unreadable(cause) if are_kept => {
                    warn(format!("it is stored, but could not be read as a citation: {cause}"))
                }
                Reading::One(_) | Reading::NoCitation if are_kept => {}
                Reading::Unreadable(cause) => warn(format!("it could not be read as a citation: {cause}")),
                Reading::NoCitation => warn("it is not a citation file, and is not kept".into()),
                Reading::One(_) => warn("it is not used, as an earlier file describes the draft".into()),
            }
        }
        match warnings.first() {
            Some(cause) if !are_kept && first.is_none() => {
                Err(unacceptable(format!("no file yields a record; {}", cause.message)))
            }
            _ => Ok((first, warnings)),
        }
    }

    async fn read_citation(&self, name: &str, file: &NewFile) -> Result<Reading> {
        let format = match Format::of_name(name) {
            Some(format) if file.object.size <= LARGEST => format,
            Some(format) if format.is_only_for_citations() => {
                return Ok(Reading::Unreadable(format!("it is larger than the limit of {LARGEST} bytes")));
            }
            _ => return Ok(Reading::NoCitation),
        };
        let _turn = READERS.acquire().await;
        let chunks: Vec<_> = self
            .repository
            .platform
            .storage
            .read(&file.object.key, 0..file.object.size)
            .await?
            .try_collect()
            .await?;
        let read = tokio::task::spawn_blocking(move || format.read(&chunks.concat())).await;
        read.map_err(|_| ApiError::Unavailable("the request was broken off".into()))
    }

    fn enabled(&self) -> impl Iterator<Item = &'static dyn Source> {
        sources::ALL
            .into_iter()
            .filter(|source| self.repository.config.external_sources[source.name()].enabled)
    }

    /// `paths` must be that of one `entryValues` resource.
    pub(super) async fn metadata_at(&self, paths: &[String]) -> Result<Metadata> {
        let [path] = paths else { return Err(malformed("send the URI of exactly one external entry")) };
        let parts =
            path.split_once("externalsources/").and_then(|(_, rest)| rest.split_once("/entryValues/"));
        let (name, id) = parts.ok_or_else(|| {
            malformed(format!("{} is not the URI of an external source's entryValues", quote(path)))
        })?;
        let source = self.enabled().find(|source| source.name() == name);
        let source =
            source.ok_or_else(|| malformed(format!("there is no external source {}", quote(name))))?;
        let entry = self.external.entry(&self.repository.config, source, id).await?;
        Ok(entry.ok_or(UNKNOWN_ENTRY)?.record.metadata)
    }
}
