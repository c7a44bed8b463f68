//! A new draft's first metadata, from its citation files or an external source.

use accession_shared::http::quote;
use futures_util::TryStreamExt;
use serde::Serialize;
use tokio::sync::Semaphore;

use super::Api;
use crate::{
    error::{ApiError, Result, malformed, unacceptable},
    import::{
        citations::{Format, LARGEST, Reading},
        sources::{self, Source},
    },
    model::{Metadata, NewFile},
};

/// Bounds the memory and the cores that reading citation files takes.
static READERS: Semaphore = Semaphore::const_new(2);

/// Something about a stored file that its depositor should know.
#[derive(Serialize)]
pub(crate) struct Warning {
    file: String,
    message: String,
}

impl Api {
    /// The first record among `files`. Every one is read, as any with several records is refused.
    pub(crate) async fn read_citations(
        &self,
        files: Vec<&NewFile>,
    ) -> Result<(Option<Metadata>, Vec<Warning>)> {
        let (mut first, mut warnings) = (None, Vec::new());
        for file in files {
            let name = file.metadata.title().unwrap_or_default();
            let mut warn = |what: String| {
                warnings.push(Warning { file: name.into(), message: format!("{}: {what}", quote(name)) })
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
                Reading::Unreadable(cause) => {
                    warn(format!("it is stored, but could not be read as a citation: {cause}"))
                }
                Reading::One(_) | Reading::NoCitation => {}
            }
        }
        Ok((first, warnings))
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
        let chunks: Vec<_> =
            self.platform.storage.read(&file.object.key, 0..file.object.size).await?.try_collect().await?;
        let read = tokio::task::spawn_blocking(move || format.read(&chunks.concat())).await;
        read.map_err(|_| ApiError::Unavailable("the request was broken off".into()))
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = &'static dyn Source> {
        sources::ALL.into_iter().filter(|source| self.config.external_sources[source.name()].enabled)
    }

    /// `paths` must be that of one `entryValues` resource.
    pub(crate) async fn import_entry(&self, paths: &[String]) -> Result<Metadata> {
        let [path] = paths else { return Err(malformed("send the URI of exactly one external entry")) };
        let parts =
            path.split_once("externalsources/").and_then(|(_, rest)| rest.split_once("/entryValues/"));
        let (name, id) = parts.ok_or_else(|| {
            malformed(format!("{} is not the URI of an external source's entryValues", quote(path)))
        })?;
        let source = self.sources().find(|source| source.name() == name);
        let source =
            source.ok_or_else(|| malformed(format!("there is no external source {}", quote(name))))?;
        Ok(self
            .external
            .entry(&self.config, source, id)
            .await?
            .ok_or(ApiError::NotFound("entry in that external source"))?
            .record
            .metadata)
    }
}
