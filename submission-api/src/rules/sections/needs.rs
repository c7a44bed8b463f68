//! What has to be looked up or fetched before a patch can run.

use std::collections::{HashMap, HashSet};

use uuid::Uuid;

use super::{addressing::SectionOperation, folders::NamedFolders, other_fields};
use crate::{
    config::{Config, Step, UploadRules},
    error::{Result, unacceptable},
    model::{Caller, Container, FileOutline, NewFile, day_of},
    rules::{
        conditions::Offer,
        limits::{COLLECTIONS_PER_PATCH, FILE_URLS_PER_PATCH},
        patch::{Operation, Verb},
    },
};

/// What a patch is given from outside.
pub(crate) struct Facts<'a> {
    pub(crate) config: &'a Config,
    pub(crate) caller: &'a Caller,
    /// `--max-size`.
    pub(crate) max_size: u64,
    pub(crate) now: i64,
    /// Those of [`collections_named`] that exist.
    pub(crate) collections: Vec<Container>,
    /// Parent and child, for the groups that access conditions select from.
    pub(crate) subgroups: HashSet<(Uuid, Uuid)>,
    /// What each of [`urls_to_attach`] leads to.
    pub(crate) urls: HashMap<String, UrlTarget>,
    /// It has been shown each stored file.
    pub(crate) folders: NamedFolders,
    /// The files of the `ORIGINAL` bundle that [`Needs`] asks for, those in `folders`, and those that the
    /// `urls` have become or are to replace, in its order.
    pub(crate) files: Vec<FileOutline>,
}

#[derive(Clone)]
pub(crate) struct UrlTarget {
    /// `None` for an upload that can no longer be claimed.
    pub(crate) file: Option<NewFile>,
    /// The draft's file that was made from the same upload.
    pub(crate) attached_as: Option<Uuid>,
}

impl Facts<'_> {
    pub(crate) fn offer<'a>(&'a self, step: &Step<'a>) -> Offer<'a> {
        self.offer_of(step.uploads())
    }

    pub(super) fn offer_of<'a>(&'a self, uploads: &'a UploadRules) -> Offer<'a> {
        Offer { options: uploads.access_conditions(), subgroups: &self.subgroups, today: day_of(self.now) }
    }
}

/// Which of a draft's files a patch has to know of.
#[derive(Debug, PartialEq)]
pub(crate) enum Needs {
    /// It finds a file by its index, or moves one.
    AllFiles,
    Named(Vec<Uuid>),
}

impl Needs {
    pub(crate) fn of(operations: &[Operation]) -> Self {
        let mut named = HashSet::new();
        for operation in operations {
            match *operation.path() {
                [_, _, "files", _] if operation.verb == Verb::Move => return Self::AllFiles,
                [_, _, "files", "-"] => {}
                [_, _, "files", address, ..] => match file_id(address) {
                    Some(id) => drop(named.insert(id)),
                    None => return Self::AllFiles,
                },
                [_, _, "primary"] => named.extend(serde_json::from_str::<Uuid>(operation.json())),
                _ => {}
            }
        }
        Self::Named(named.into_iter().collect())
    }
}

/// A path names a file by its UUID or by its index. Without its hyphens, a UUID could be either.
pub(super) fn file_id(segment: &str) -> Option<Uuid> {
    segment.parse().ok().filter(|_| segment.contains('-'))
}

/// The collections that a patch may move its draft to.
pub(crate) fn collections_named(operations: &[Operation]) -> Result<HashSet<Uuid>> {
    let on_sections = operations.iter().filter(|operation| matches!(*operation.path(), ["sections", _]));
    let named: Vec<Uuid> =
        on_sections.filter_map(|operation| serde_json::from_str(operation.json()).ok()).collect();
    match named.len() {
        ..=COLLECTIONS_PER_PATCH => Ok(named.into_iter().collect()),
        _ => Err(unacceptable(format!("a patch may move its draft {COLLECTIONS_PER_PATCH} times"))),
    }
}

pub(crate) struct UrlToAttach<'a> {
    pub(crate) url: String,
    /// The first that names it.
    pub(crate) operation: &'a Operation,
    /// The size limit of that operation's section.
    pub(crate) limit: u64,
    pub(crate) brings_conditions: bool,
    /// The first that an entry declares.
    pub(crate) sha256: Option<String>,
    /// The `replaceFile` of each entry that names it.
    pub(crate) replaces: Vec<Uuid>,
}

/// Each `file-url` of a patch, once. `steps` are those of every collection that the draft may be in.
pub(crate) fn urls_to_attach<'a>(
    steps: &[Step<'a>],
    operations: &'a [Operation],
    max_size: u64,
) -> Result<Vec<UrlToAttach<'a>>> {
    let (mut urls, mut places) = (Vec::new(), HashMap::new());
    for operation in operations.iter().filter(|operation| !other_fields::is_about_one(operation)) {
        let in_section = SectionOperation::of(steps, operation).map_err(|error| operation.blame(error))?;
        for entry in in_section.file_urls().map_err(|error| operation.blame(error))? {
            let place = *places.entry(entry.file_url.clone()).or_insert(urls.len());
            if place == urls.len() {
                urls.push(UrlToAttach {
                    url: entry.file_url,
                    operation,
                    limit: in_section.step.uploads().max_size(max_size),
                    brings_conditions: entry.access_conditions.is_some(),
                    sha256: None,
                    replaces: Vec::new(),
                });
            }
            let url = &mut urls[place];
            url.sha256 = url.sha256.take().or(entry.sha256);
            url.replaces.extend(entry.replace_file);
        }
    }
    match urls.len() {
        ..=FILE_URLS_PER_PATCH => Ok(urls),
        count => {
            Err(unacceptable(format!("a patch may add {FILE_URLS_PER_PATCH} files, and this adds {count}")))
        }
    }
}
