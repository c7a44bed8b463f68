//! The pieces of a workspace item, and of a change's report.

use accession_types::{
    drafts::{
        ChangeReportHead, CreativeCommonsSection, DraftFile, FileSectionHead, Findings, LicenseSection,
        SectionData, WorkspaceItemHead,
    },
    hal::Links,
};
use uuid::Uuid;

use super::{Views, instant, objects};
use crate::{
    actions::{Kind, Resource},
    config::{SectionKind, Step},
    http::urls::entity_tag,
    model::{Bitstream, Format, Item, Licenses, Metadata, ORIGINAL},
    rules::licenses::{CreativeCommons, RIGHTS, RIGHTS_URI},
};

impl Views<'_> {
    pub(in crate::http) fn draft_head(&self, resource: &Resource, item: &Item) -> WorkspaceItemHead {
        let mut resource = self.resource(resource);
        let files = format!("{}/files", resource.links.href("self").unwrap_or_default());
        resource.links = resource.links.with("files", files);
        WorkspaceItemHead {
            id: item.draft_id().unwrap_or_default(),
            last_modified: instant(item.version),
            resource,
        }
    }

    /// `None` for a section that holds files.
    pub(in crate::http) fn section_without_files(
        &self,
        step: &Step,
        item: &Item,
        metadata: &Metadata,
        licenses: &Licenses,
    ) -> Option<SectionData> {
        Some(match step.kind {
            SectionKind::Upload | SectionKind::TusUpload => return None,
            SectionKind::Collection => SectionData::Collection(item.collection),
            SectionKind::Form => SectionData::Form(super::fields(metadata, |field| {
                step.form().is_some_and(|form| form.has(field))
            })),
            SectionKind::License => {
                let granted = licenses.deposit.first();
                SectionData::License(LicenseSection {
                    granted: granted.is_some(),
                    url: granted.map(|(file, _)| self.urls.content(*file)),
                    acceptance_date: granted.map(|(_, time)| instant(*time)),
                })
            }
            SectionKind::CcLicense => {
                let uri = metadata.first(RIGHTS_URI);
                SectionData::CreativeCommons(CreativeCommonsSection {
                    uri: uri.map(Into::into),
                    rights: metadata.first(RIGHTS).map(Into::into),
                    file: licenses.creative_commons.first().map(|file| self.urls.content(*file)),
                    license_uri: uri.map(Into::into),
                    image_url: uri.and_then(CreativeCommons::at).map(|license| license.image_url),
                })
            }
        })
    }

    pub(in crate::http) fn file_section_head(&self, step: &Step, item: &Item) -> FileSectionHead {
        let primary = item.bundle_named(ORIGINAL).and_then(|bundle| bundle.primary);
        FileSectionHead {
            primary: (step.kind == SectionKind::Upload || primary.is_some()).then_some(primary),
            default_access_conditions: item.default_conditions.iter().map(objects::condition).collect(),
        }
    }

    /// For a list of files that is no section.
    pub(in crate::http) fn file_with_section(&self, file: &Bitstream, section: Option<&str>) -> DraftFile {
        let links = Links::to_self(self.urls.by_id(Kind::Bitstream, file.id));
        DraftFile { section: section.map(Into::into), links: Some(links), ..self.draft_file(file) }
    }

    pub(in crate::http) fn draft_file(&self, file: &Bitstream) -> DraftFile {
        DraftFile {
            id: file.id,
            uuid: file.id,
            section: None,
            links: None,
            metadata: super::metadata(&file.metadata),
            format: objects::format(Format::or_unknown(file.format)),
            facts: objects::file_facts(file),
            url: self.urls.content(file.id),
        }
    }

    pub(in crate::http) fn report_head(
        &self,
        subject: &Resource,
        item: &Item,
        findings: Findings,
        removed: Vec<Uuid>,
    ) -> ChangeReportHead {
        ChangeReportHead {
            id: item.draft_id(),
            version: entity_tag(item),
            last_modified: instant(item.version),
            removed,
            findings,
            kind: "changereport".into(),
            links: Links::to_self(self.urls.of(subject)),
        }
    }
}
