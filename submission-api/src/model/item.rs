//! An item with its bundles and their files.

use accession_shared::{
    digest::{DigestState, Digests},
    storage::StoredObject,
};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Format, Metadata};

/// The bundles of the deposited files, and of the licences.
pub(crate) const ORIGINAL: &str = "ORIGINAL";
pub(crate) const LICENSE: &str = "LICENSE";
pub(crate) const CC_LICENSE: &str = "CC-LICENSE";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Item {
    pub(crate) id: Uuid,
    pub(crate) stage: Stage,
    pub(crate) collection: Uuid,
    pub(crate) submitter: Uuid,
    pub(crate) metadata: Metadata,
    /// All of them. Their files are those that were asked for when the item was loaded.
    pub(crate) bundles: Vec<Bundle>,
    /// In all bundles, loaded or not, as last saved.
    pub(crate) file_count: u64,
    /// The bytes of metadata on its bundles and files, likewise.
    pub(crate) file_metadata: u64,
    pub(crate) last_file: i64,
    pub(crate) last_policy: i64,
    pub(crate) modified_at: i64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    /// With the id of its workspace item.
    Draft(i64),
    Archived {
        number: i64,
        handle: String,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bundle {
    pub(crate) id: Uuid,
    pub(crate) place: i64,
    /// Its title is its name.
    pub(crate) metadata: Metadata,
    pub(crate) primary: Option<Uuid>,
    pub(crate) files: Vec<Bitstream>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bitstream {
    pub(crate) id: Uuid,
    /// Rises along the bundle, with gaps, so that adding or removing a file changes no other.
    pub(crate) place: i64,
    pub(crate) sequence: i64,
    /// The section that it came through.
    pub(crate) section: Option<String>,
    /// The tus upload that it came from.
    pub(crate) upload: Option<String>,
    pub(crate) format: u32,
    pub(crate) metadata: Metadata,
    pub(crate) conditions: Vec<Condition>,
    pub(crate) content: Content,
    pub(crate) size: u64,
    pub(crate) digests: Digests,
    pub(crate) created_at: i64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    /// Its key in storage.
    Object(String),
    /// A licence is kept in the database, so that granting it is part of a patch's transaction.
    Text(String),
}

/// A grant: `group` may download the file from `start` through `end`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Condition {
    pub(crate) id: i64,
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    pub(crate) group: Uuid,
    pub(crate) start: Option<NaiveDate>,
    pub(crate) end: Option<NaiveDate>,
}

/// Stored bytes that are about to become a bitstream.
#[derive(Clone, Debug)]
pub(crate) struct NewFile {
    pub(crate) object: StoredObject,
    pub(crate) metadata: Metadata,
    pub(crate) upload: Option<String>,
}

impl Item {
    pub(crate) fn new(stage: Stage, collection: Uuid, submitter: Uuid) -> Self {
        Self {
            id: Uuid::new_v4(),
            stage,
            collection,
            submitter,
            metadata: Metadata::default(),
            bundles: Vec::new(),
            file_count: 0,
            file_metadata: 0,
            last_file: 0,
            last_policy: 0,
            modified_at: 0,
        }
    }

    pub(crate) fn draft_id(&self) -> Option<i64> {
        match self.stage {
            Stage::Draft(id) => Some(id),
            Stage::Archived { .. } => None,
        }
    }

    pub(crate) fn bundle(&self, name: &str) -> Option<&Bundle> {
        self.bundles.iter().find(|bundle| bundle.name() == name)
    }

    /// The index of the bundle of this name, which is made if need be.
    pub(crate) fn ensure_bundle(&mut self, name: &str) -> usize {
        self.bundles.iter().position(|bundle| bundle.name() == name).unwrap_or_else(|| {
            let place = self.bundles.last().map_or(0, |last| last.place + 1);
            let metadata = Metadata::titled(name);
            self.bundles.push(Bundle {
                id: Uuid::new_v4(),
                place,
                metadata,
                primary: None,
                files: Vec::new(),
            });
            self.bundles.len() - 1
        })
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = (&Bundle, &Bitstream)> {
        self.bundles.iter().flat_map(|bundle| bundle.files.iter().map(move |file| (bundle, file)))
    }

    pub(crate) fn without_files(&self) -> Self {
        let bare =
            |bundle: &Bundle| Bundle { metadata: bundle.metadata.clone(), files: Vec::new(), ..*bundle };
        let (stage, metadata) = (self.stage.clone(), self.metadata.clone());
        Self { stage, metadata, bundles: self.bundles.iter().map(bare).collect(), ..*self }
    }

    pub(crate) fn bundle_index(&self, id: Uuid) -> Option<usize> {
        self.bundles.iter().position(|bundle| bundle.id == id)
    }

    /// Removes files from a bundle that has all its files loaded, and the bundle with the last one.
    pub(crate) fn remove_files(&mut self, bundle_name: &str, is_unwanted: impl Fn(&Bitstream) -> bool) {
        self.bundles.retain_mut(|bundle| {
            if bundle.name() == bundle_name {
                bundle.remove_files(&is_unwanted);
            }
            bundle.name() != bundle_name || !bundle.files.is_empty()
        });
    }

    pub(crate) fn add_text(&mut self, bundle_name: &str, title: &str, format: u32, text: String, now: i64) {
        let mut hashed = DigestState::default();
        hashed.update(text.as_bytes());
        let object = StoredObject { key: String::new(), size: hashed.length(), digests: hashed.digests() };
        let file =
            self.new_file(NewFile { object, metadata: Metadata::titled(title), upload: None }, None, now);
        let bundle = self.ensure_bundle(bundle_name);
        self.bundles[bundle].files.push(Bitstream { format, content: Content::Text(text), ..file });
    }

    /// Numbers a file, for the caller to put at the end of a bundle. Its format follows its title.
    pub(crate) fn new_file(&mut self, file: NewFile, section: Option<&str>, now: i64) -> Bitstream {
        self.last_file += 1;
        Bitstream {
            id: Uuid::new_v4(),
            place: self.last_file,
            sequence: self.last_file,
            section: section.map(Into::into),
            upload: file.upload,
            format: Format::of_name(file.metadata.title().unwrap_or_default()).id,
            metadata: file.metadata,
            conditions: Vec::new(),
            content: Content::Object(file.object.key),
            size: file.object.size,
            digests: file.object.digests,
            created_at: now,
        }
    }
}

impl Bundle {
    pub(crate) fn remove_files(&mut self, is_unwanted: impl Fn(&Bitstream) -> bool) {
        for removed in self.files.extract_if(.., |file| is_unwanted(file)) {
            self.primary.take_if(|primary| *primary == removed.id);
        }
    }

    pub(crate) fn name(&self) -> &str {
        self.metadata.title().unwrap_or_default()
    }
}

impl Bitstream {
    /// Makes the order of `files` their order in the bundle, by handing their places round.
    pub(crate) fn fix_order(files: &mut [Self]) {
        let mut places: Vec<_> = files.iter().map(|file| file.place).collect();
        places.sort_unstable();
        files.iter_mut().zip(places).for_each(|(file, place)| file.place = place);
    }

    pub(crate) fn object_key(&self) -> Option<&str> {
        match &self.content {
            Content::Object(key) => Some(key),
            Content::Text(_) => None,
        }
    }
}
