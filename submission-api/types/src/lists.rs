//! Pages of lists. Each has its entries in `_embedded`, under a name of its own.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    configuration::{SubmissionDefinition, SubmissionForm, SubmissionSection, SubmissionUpload},
    directory::{Collection, Community, EPerson, Group},
    drafts::{DraftFile, WorkflowItem, WorkspaceItem},
    files::{Bitstream, BitstreamFormat, Bundle},
    hal::PageFrame,
    items::Item,
    sources::{ExternalSource, ExternalSourceEntry},
};

/// A page of a list.
pub trait List: ToSchema {
    /// The name of its entries in `_embedded`.
    const KEY: &str;
}

macro_rules! lists {
    ($($list:ident, $entries:ident: $key:tt => $entry:ident;)*) => {$(
        #[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
        pub struct $list {
            #[serde(flatten)]
            pub frame: PageFrame,
            #[serde(rename = "_embedded")]
            pub embedded: $entries,
        }

        #[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
        pub struct $entries {
            #[serde(rename = $key)]
            pub entries: Vec<$entry>,
        }

        impl List for $list {
            const KEY: &str = $key;
        }
    )*};
}

lists! {
    BitstreamList, BitstreamEntries: "bitstreams" => Bitstream;
    BitstreamFormatList, BitstreamFormatEntries: "bitstreamformats" => BitstreamFormat;
    BundleList, BundleEntries: "bundles" => Bundle;
    CollectionList, CollectionEntries: "collections" => Collection;
    CommunityList, CommunityEntries: "communities" => Community;
    DraftFileList, DraftFileEntries: "files" => DraftFile;
    EPersonList, EPersonEntries: "epersons" => EPerson;
    ExternalSourceList, ExternalSourceEntries: "externalsources" => ExternalSource;
    ExternalSourceEntryList, ExternalSourceEntryEntries: "externalSourceEntries" => ExternalSourceEntry;
    GroupList, GroupEntries: "groups" => Group;
    ItemList, ItemEntries: "items" => Item;
    MappedCollectionList, MappedCollectionEntries: "mappedCollections" => Collection;
    SectionList, SectionEntries: "sections" => SubmissionSection;
    SubcommunityList, SubcommunityEntries: "subcommunities" => Community;
    SubgroupList, SubgroupEntries: "subgroups" => Group;
    SubmissionDefinitionList, SubmissionDefinitionEntries: "submissiondefinitions" => SubmissionDefinition;
    SubmissionFormList, SubmissionFormEntries: "submissionforms" => SubmissionForm;
    SubmissionSectionList, SubmissionSectionEntries: "submissionsections" => SubmissionSection;
    SubmissionUploadList, SubmissionUploadEntries: "submissionuploads" => SubmissionUpload;
    WorkflowItemList, WorkflowItemEntries: "workflowitems" => WorkflowItem;
    WorkspaceItemList, WorkspaceItemEntries: "workspaceitems" => WorkspaceItem;
}
