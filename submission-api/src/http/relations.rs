//! What an entity's relations lead to. Both `GET {self}/{relation}` and `embed` come through here,
//! so one place decides who may follow which.

use std::sync::Arc;

use super::{call::Call, entity::Entity};
use crate::{
    config::SectionKind,
    error::{ApiError, Result},
    model::{Format, Item, Place, PlaceKind},
    rules::access,
    store::{
        groups,
        items::{self, Files, Key},
        paging::{Listing, Page},
        people, places,
    },
};

pub(super) enum Related {
    One(Option<Entity>),
    Many(Listing<Entity>),
}

fn one(entity: Entity) -> Related {
    Related::One(Some(entity))
}

fn many<T>(listing: Listing<T>, entity: fn(Arc<T>) -> Entity) -> Related {
    Related::Many(listing.map(|entry| entity(entry.into())))
}

/// The caller may see `entity` itself.
pub(super) async fn related(call: &Call, entity: &Entity, relation: &str, page: Page) -> Result<Related> {
    let (api, caller, config) = (&call.api, &call.caller, &call.api.config);
    let db = || api.database.reader();
    Ok(match (entity, relation) {
        (Entity::Draft(draft), "collection") => one(Entity::Place(draft.collection.clone().into())),
        (Entity::Draft(draft), "item") => one(Entity::Item(draft.item.without_files().into())),
        (Entity::Draft(draft), "submitter") => {
            one(Entity::Person(call.person(draft.item.submitter).await?.into()))
        }
        (Entity::Draft(draft), "submissionDefinition") => {
            one(Entity::Definition(config.definition_for(&draft.collection).into()))
        }

        (Entity::Item(item), "bundles") => {
            let visible = (0..item.bundles.len())
                .filter(|index| access::read_bundle(caller, item, &item.bundles[*index]).is_ok());
            Related::Many(page.of(visible.map(|index| Entity::Bundle(item.clone(), index)).collect()))
        }
        (Entity::Item(item), "owningCollection") if item.draft_id().is_some() => Related::One(None),
        (Entity::Item(item), "owningCollection") => one(Entity::Place(api.collection_of(item).await?.into())),
        (Entity::Item(_), "mappedCollections") => Related::Many(page.of(Vec::new())),
        (Entity::Item(item), "submitter") => one(Entity::Person(call.person(item.submitter).await?.into())),

        (Entity::Bundle(item, _), "item") => one(Entity::Item(item.clone())),
        (Entity::Bundle(item, index), "bitstreams") => {
            let files = items::list_files(&mut db().await?, item.bundles[*index].id, page).await?;
            Related::Many(files.map(|file| Entity::Bitstream(item.clone(), *index, file.into())))
        }
        (Entity::Bundle(item, index), "primaryBitstream") => primary(call, item, *index).await?,
        (Entity::Bitstream(item, index, _), "bundle") => one(Entity::Bundle(item.clone(), *index)),
        (Entity::Bitstream(.., file), "format") => one(Entity::Format(Format::or_unknown(file.format))),

        (Entity::Place(place), _) => of_place(call, place, relation, page).await?,
        (Entity::Person(person), "groups") => {
            access::read_person(caller, person.id)?;
            many(groups::list(&mut db().await?, groups::List::Holding(person.id), page).await?, Entity::Group)
        }
        (Entity::Group(group), _) => {
            access::read_group(caller, group.id)?;
            match relation {
                "subgroups" => many(
                    groups::list(&mut db().await?, groups::List::Inside(group.id), page).await?,
                    Entity::Group,
                ),
                _ => many(people::list(&mut db().await?, Some(group.id), page).await?, Entity::Person),
            }
        }

        (Entity::Definition(id), "sections") => Related::Many(
            page.of(config.steps(id).iter().map(|step| Entity::Section(step.id.into())).collect()),
        ),
        (Entity::Definition(id), "collections") => {
            let all = places::list(&mut db().await?, places::List::All(PlaceKind::Collection), Page::ALL)
                .await?
                .entries;
            many(
                page.of(all
                    .into_iter()
                    .filter(|collection| config.definition_for(collection) == id)
                    .collect()),
                Entity::Place,
            )
        }
        (Entity::Section(id), "config") => Related::One(section_configuration(call, id)),
        (Entity::Uploads { id, .. }, "metadata") => one(Entity::Form(config.uploads[id].form_id().into())),
        _ => return Err(ApiError::NotFound("relation")),
    })
}

pub(super) fn section_configuration(call: &Call, section: &str) -> Option<Entity> {
    let step = call.api.config.step(section)?;
    match step.kind {
        SectionKind::Form => Some(Entity::Form(section.into())),
        _ => step.holds_files().then(|| Entity::uploads(step.uploads_id())),
    }
}

async fn primary(call: &Call, item: &Item, bundle: usize) -> Result<Related> {
    let Some(id) = item.bundles[bundle].primary else { return Ok(Related::One(None)) };
    // It may have been deleted since the bundle was read.
    Ok(Related::One(Entity::bitstream(call.api.item(Key::Item(item.id), Files::One(id)).await?, id).ok()))
}

async fn of_place(call: &Call, place: &Place, relation: &str, page: Page) -> Result<Related> {
    Ok(match (relation, place.parent, place.submitters) {
        ("license", ..) => one(Entity::License(place.id)),
        ("parentCommunity", Some(parent), _) => {
            one(Entity::Place(call.place(PlaceKind::Community, parent).await?.into()))
        }
        ("parentCommunity", None, _) => Related::One(None),
        ("submittersGroup", _, group) => {
            access::administer(&call.caller)?;
            let Some(group) = group else { return Ok(Related::One(None)) };
            one(Entity::Group(call.group(group).await?.into()))
        }
        _ => {
            let kind = if relation == "collections" { PlaceKind::Collection } else { PlaceKind::Community };
            many(
                places::list(
                    &mut call.api.database.reader().await?,
                    places::List::Inside(place.id, kind),
                    page,
                )
                .await?,
                Entity::Place,
            )
        }
    })
}
