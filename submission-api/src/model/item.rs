//! An item and its bundles. It holds none of its files, as it may have 50,000.

use uuid::Uuid;

use super::{
    file::{Bitstream, Condition, NewFile},
    format::Format,
    metadata::{Description, Metadata},
};

/// The bundles of the deposited files, and of the licences.
pub(crate) const ORIGINAL: &str = "ORIGINAL";
pub(crate) const LICENSE: &str = "LICENSE";
pub(crate) const CC_LICENSE: &str = "CC-LICENSE";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Item {
    pub(crate) id: Uuid,
    pub(crate) stage: Stage,
    /// If not, no public list or search may name it. Whoever has its link can read it all the same.
    pub(crate) is_discoverable: bool,
    pub(crate) collection: Uuid,
    pub(crate) submitter: Uuid,
    pub(crate) description: Description,
    /// The size of a published item's provenance, which is stored apart from its description.
    pub(crate) provenance_bytes: u64,
    pub(crate) bundles: Vec<Bundle>,
    /// What a draft's later files get, unless they bring their own.
    pub(crate) default_conditions: Vec<Condition>,
    /// In all bundles, licences included.
    pub(crate) file_count: u64,
    /// The bytes of metadata on its bundles and files.
    pub(crate) file_metadata: u64,
    /// The last numbers given to a file and to an access condition.
    pub(crate) last_file: i64,
    pub(crate) last_condition: i64,
    /// The time of its last change. It rises with every change, however quickly they come.
    pub(crate) version: i64,
    /// The last version that edited, moved or removed a file. Adding one does not count.
    pub(crate) files_version: i64,
    /// Stands for the rules and forms that its index of files was made by. `None` if there is no index to trust.
    pub(crate) index_basis: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    /// With the id of its workspace item.
    Draft(i64),
    Published {
        /// The handle's suffix.
        number: i64,
        handle: String,
    },
}

/// What leads to an item.
#[derive(Clone, Copy)]
pub(crate) enum ItemKey {
    Item(Uuid),
    Draft(i64),
    Bundle(Uuid),
    Bitstream(Uuid),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bundle {
    pub(crate) id: Uuid,
    pub(crate) position: i64,
    /// Its title is its name.
    pub(crate) metadata: Metadata,
    pub(crate) primary: Option<Uuid>,
}

/// The files that stand for an item's licences. Normally there is at most one of each.
#[derive(Clone, Default)]
pub(crate) struct Licenses {
    /// Each with the time when it was granted.
    pub(crate) deposit: Vec<(Uuid, i64)>,
    pub(crate) creative_commons: Vec<Uuid>,
}

impl Item {
    pub(crate) fn new(stage: Stage, collection: Uuid, submitter: Uuid) -> Self {
        Self {
            id: Uuid::new_v4(),
            stage,
            is_discoverable: true,
            collection,
            submitter,
            description: Description::of(&Metadata::default()),
            provenance_bytes: 0,
            bundles: Vec::new(),
            default_conditions: Vec::new(),
            file_count: 0,
            file_metadata: 0,
            last_file: 0,
            last_condition: 0,
            version: 0,
            files_version: 0,
            index_basis: None,
        }
    }

    /// Whether they are equal in all that a client can see.
    pub(crate) fn looks_like(&self, other: &Self) -> bool {
        // Every field is named, so that a new one does not compile until it is sorted in or out.
        let Self {
            id,
            stage,
            is_discoverable,
            collection,
            submitter,
            description,
            provenance_bytes,
            bundles,
            default_conditions,
            file_count,
            file_metadata,
            last_file,
            version,
            files_version,
            last_condition: _,
            index_basis: _,
        } = other;
        (&self.id, &self.stage, &self.is_discoverable) == (id, stage, is_discoverable)
            && (&self.collection, &self.submitter) == (collection, submitter)
            && (&self.description, &self.provenance_bytes) == (description, provenance_bytes)
            && (&self.bundles, &self.default_conditions) == (bundles, default_conditions)
            && (&self.file_count, &self.file_metadata, &self.last_file)
                == (file_count, file_metadata, last_file)
            && (&self.version, &self.files_version) == (version, files_version)
    }

    pub(crate) fn draft_id(&self) -> Option<i64> {
        match self.stage {
            Stage::Draft(id) => Some(id),
            Stage::Published { .. } => None,
        }
    }

    pub(crate) fn handle(&self) -> Option<&str> {
        match &self.stage {
            Stage::Draft(_) => None,
            Stage::Published { handle, .. } => Some(handle),
        }
    }

    pub(crate) fn bundle(&self, id: Uuid) -> Option<&Bundle> {
        self.bundles.iter().find(|bundle| bundle.id == id)
    }

    pub(crate) fn bundle_mut(&mut self, id: Uuid) -> Option<&mut Bundle> {
        self.bundles.iter_mut().find(|bundle| bundle.id == id)
    }

    pub(crate) fn bundle_named(&self, name: &str) -> Option<&Bundle> {
        self.bundles.iter().find(|bundle| bundle.name() == name)
    }

    /// The bundle of this name, which is made if need be.
    pub(crate) fn ensure_bundle(&mut self, name: &str) -> &mut Bundle {
        let index = self.bundles.iter().position(|bundle| bundle.name() == name).unwrap_or_else(|| {
            let position = self.bundles.last().map_or(0, |last| last.position + 1);
            let metadata = Metadata::titled(name);
            self.bundles.push(Bundle { id: Uuid::new_v4(), position, metadata, primary: None });
            self.bundles.len() - 1
        });
        &mut self.bundles[index]
    }

    /// Numbers a file for the end of `bundle`. It has no access conditions yet.
    pub(crate) fn number_file(&mut self, file: NewFile, bundle: Uuid, now: i64) -> Bitstream {
        self.last_file += 1;
        let mut metadata = Metadata::titled(&file.title);
        if let Some(source) = &file.source {
            metadata.set_text("dc.source", source);
        }
        Bitstream {
            id: Uuid::new_v4(),
            bundle,
            position: self.last_file,
            sequence: self.last_file,
            section: None,
            upload: file.upload,
            format: Format::of_name(&file.title).id,
            metadata,
            conditions: Vec::new(),
            object_key: Some(file.object.key),
            size: file.object.size,
            digests: file.object.digests,
            created_at: now,
        }
    }
}

impl ItemKey {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Item(_) => "item",
            Self::Draft(_) => "workspace item",
            Self::Bundle(_) => "bundle",
            Self::Bitstream(_) => "bitstream",
        }
    }
}

impl Bundle {
    pub(crate) fn name(&self) -> &str {
        self.metadata.title().unwrap_or_default()
    }
}
