//! Items and what is in them, people, groups and containers.

use accession_types::{
    directory,
    files::{self, AccessCondition, CheckSum, FileFacts},
    hal::Links,
    items,
    metadata::Described,
};
use uuid::Uuid;

use super::{Views, instant};
use crate::{
    actions::{Kind, Resource},
    model::{
        ADMINISTRATORS, Bitstream, Bundle, Condition, Container, EVERYONE, Format, Group, Item, Metadata,
        Person,
    },
    rules::deposit::{IDENTIFIER_URI, page_path},
};

impl Views<'_> {
    pub(in crate::http) fn item(&self, resource: &Resource, item: &Item, metadata: &Metadata) -> items::Item {
        let mut described = described(item.id, metadata.title(), item.handle(), metadata);
        if let Some(path) = item.handle().map(page_path) {
            let uris = described.metadata.0.get_mut(IDENTIFIER_URI).into_iter().flatten();
            uris.filter(|uri| uri.value == path).for_each(|uri| uri.value.insert_str(0, &self.urls.base));
        }
        items::Item {
            described,
            in_archive: item.handle().is_some(),
            discoverable: item.is_discoverable,
            withdrawn: false,
            last_modified: instant(item.version),
            entity_type: metadata.first("dspace.entity.type").map(Into::into),
            resource: self.resource(resource),
        }
    }

    pub(in crate::http) fn bundle(
        &self,
        resource: &Resource,
        bundle: &Bundle,
        metadata: &Metadata,
    ) -> files::Bundle {
        let primary = bundle.primary.map(|id| self.urls.by_id(Kind::Bitstream, id));
        files::Bundle {
            described: described(bundle.id, Some(bundle.name()), None, metadata),
            resource: self.resource_with(resource, "primarybitstream", primary),
        }
    }

    pub(in crate::http) fn bitstream(
        &self,
        resource: &Resource,
        bundle: &Bundle,
        file: &Bitstream,
    ) -> files::Bitstream {
        files::Bitstream {
            described: described(file.id, file.metadata.title(), None, &file.metadata),
            facts: file_facts(file),
            bundle_name: bundle.name().into(),
            sequence_id: file.sequence,
            resource: self.resource_with(resource, "content", Some(self.urls.content(file.id))),
        }
    }

    pub(in crate::http) fn format(&self, resource: &Resource, own: &Format) -> files::BitstreamFormat {
        files::BitstreamFormat { format: format(own), links: Links::to_self(self.urls.of(resource)) }
    }

    pub(in crate::http) fn container(
        &self,
        resource: &Resource,
        own: &Container,
        metadata: &Metadata,
    ) -> directory::Collection {
        directory::Collection {
            described: described(own.id, metadata.title(), Some(&own.handle), metadata),
            archived_items_count: own.published,
            resource: self.resource(resource),
        }
    }

    pub(in crate::http) fn license(&self, resource: &Resource) -> directory::CollectionLicense {
        directory::CollectionLicense {
            custom: false,
            text: self.config.license.clone(),
            resource: self.resource(resource),
        }
    }

    pub(in crate::http) fn person(
        &self,
        resource: &Resource,
        person: &Person,
        metadata: &Metadata,
    ) -> directory::EPerson {
        directory::EPerson {
            described: described(person.id, Some(&person.email), None, metadata),
            email: person.email.clone(),
            netid: person.netid.clone(),
            last_active: instant(person.last_active),
            can_log_in: person.can_log_in,
            can_login: person.can_log_in,
            require_certificate: false,
            self_registered: false,
            resource: self.resource(resource),
        }
    }

    pub(in crate::http) fn group(
        &self,
        resource: &Resource,
        group: &Group,
        metadata: &Metadata,
    ) -> directory::Group {
        directory::Group {
            described: described(group.id, Some(&group.name), None, metadata),
            permanent: group.permanent,
            resource: self.resource(resource),
        }
    }
}

fn described(id: Uuid, name: Option<&str>, handle: Option<&str>, metadata: &Metadata) -> Described {
    Described {
        id,
        uuid: id,
        name: name.map(Into::into),
        handle: handle.map(Into::into),
        metadata: super::metadata(metadata),
    }
}

pub(super) fn file_facts(file: &Bitstream) -> FileFacts {
    let sum = |algorithm: &str, value: &str| CheckSum {
        check_sum_algorithm: algorithm.into(),
        value: value.into(),
    };
    FileFacts {
        size_bytes: file.size,
        check_sum: sum("MD5", &file.digests.md5),
        check_sums: vec![sum("MD5", &file.digests.md5), sum("SHA-256", &file.digests.sha256)],
        access_conditions: file.conditions.iter().map(condition).collect(),
    }
}

pub(super) fn condition(condition: &Condition) -> AccessCondition {
    AccessCondition {
        id: condition.id,
        name: condition.name.clone(),
        description: condition.description.clone(),
        start_date: condition.start,
        end_date: condition.end,
        group_uuid: shown_group(&condition.name, condition.group),
    }
}

/// Everyone goes without saying, and so do the administrators under their usual name, as in DSpace.
pub(super) fn shown_group(name: &str, group: Uuid) -> Option<Uuid> {
    let is_implied = group == EVERYONE || (group == ADMINISTRATORS && name == "administrator");
    Some(group).filter(|_| !is_implied)
}

pub(super) fn format(format: &Format) -> files::Format {
    files::Format {
        id: format.id,
        short_description: format.name.into(),
        description: format.description.into(),
        mimetype: format.media_type.into(),
        support_level: if format.id == Format::UNKNOWN { "UNKNOWN" } else { "KNOWN" }.into(),
        internal: format.is_internal(),
        extensions: format.extensions.iter().map(|&extension| extension.into()).collect(),
        kind: Kind::Format.name().into(),
    }
}
