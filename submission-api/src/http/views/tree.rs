//! The pieces of a tree of files.

use accession_types::{
    hal::PageFrame,
    tree::{self as wire, FileTreeHead, TreeFile, TreeFolder},
};

use super::{Views, objects::shown_group};
use crate::{
    http::urls::entity_tag,
    model::{AccessGroup, Bitstream, BranchSummary, Grant, Item, ORIGINAL, Subfolder},
    rules::naming,
};

impl Views<'_> {
    pub(in crate::http) fn tree_head(
        &self,
        item: &Item,
        summary: &BranchSummary,
        frame: PageFrame,
    ) -> FileTreeHead {
        FileTreeHead {
            kind: "filetree".into(),
            version: entity_tag(item),
            file_count: summary.amount.files,
            size_bytes: summary.amount.bytes,
            verified_count: summary.verified,
            primary: item.bundle_named(ORIGINAL).and_then(|bundle| bundle.primary),
            frame,
        }
    }

    pub(in crate::http) fn access_group(&self, group: &AccessGroup) -> wire::AccessGroup {
        wire::AccessGroup {
            access_conditions: grants(&group.grants),
            file_count: group.amount.files,
            size_bytes: group.amount.bytes,
            example: group.example,
        }
    }

    /// `parent` is empty, or ends in a slash.
    pub(in crate::http) fn tree_folder(&self, parent: &str, folder: &Subfolder) -> TreeFolder {
        TreeFolder {
            name: folder.name.clone(),
            path: format!("{parent}{}", folder.name),
            file_count: folder.amount.files,
            size_bytes: folder.amount.bytes,
            access_conditions: folder.grants.as_deref().map(grants),
        }
    }

    pub(in crate::http) fn tree_file(
        &self,
        file: &Bitstream,
        section: Option<&str>,
        verified: bool,
    ) -> TreeFile {
        let folder = naming::folder_of(&file.metadata).trim_end_matches('/').into();
        TreeFile { file: self.file_with_section(file, section), folder, verified }
    }
}

fn grants(grants: &[Grant]) -> Vec<wire::Grant> {
    let view = |grant: &Grant| wire::Grant {
        name: grant.name.clone(),
        start_date: grant.start,
        end_date: grant.end,
        group_uuid: shown_group(&grant.name, grant.group),
    };
    grants.iter().map(view).collect()
}
