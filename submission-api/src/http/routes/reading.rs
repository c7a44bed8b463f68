//! Reading that works the same for every kind of entity.

use super::Reply;
use crate::{
    error::ApiError,
    http::{
        call::Call,
        entity::{Entity, Kind},
        relations::{Related, related},
    },
    model::{Format, PlaceKind},
    rules::access,
    store::{
        groups,
        items::{Files, List},
        people, places,
    },
};

pub(in crate::http) async fn one(call: Call, kind: Kind) -> Reply {
    call.show(call.find(kind).await?).await
}

pub(in crate::http) async fn relation(call: Call, kind: Kind, name: &'static str) -> Reply {
    let entity = match kind {
        // No relation of a draft needs its files.
        Kind::Draft => {
            Entity::Draft(call.api.draft(&call.caller, call.draft_key()?, Files::None).await?.into())
        }
        _ => call.find(kind).await?,
    };
    match related(&call, &entity, name, call.page()?).await? {
        Related::One(target) => call.show_optional(target).await,
        Related::Many(listing) => call.show_list(name, listing).await,
    }
}

pub(in crate::http) async fn list(call: Call, kind: Kind) -> Reply {
    match kind {
        Kind::Format | Kind::Community | Kind::Collection => {}
        Kind::Definition | Kind::Section | Kind::Form | Kind::Uploads => {
            access::signed_in(&call.caller)?;
        }
        _ => access::administer(&call.caller)?,
    }
    let (api, config, page) = (&call.api, &call.api.config, call.page()?);
    let db = || api.database.reader();
    let listing = match kind {
        Kind::Draft => api.drafts(None, page).await?.map(|draft| Entity::Draft(draft.into())),
        Kind::Item => api.items(List::Archived(None), page).await?.map(|item| Entity::Item(item.into())),
        Kind::Format => page.of(Format::all().iter().map(Entity::Format).collect()),
        Kind::Community | Kind::Collection => {
            let kind = if kind == Kind::Community { PlaceKind::Community } else { PlaceKind::Collection };
            places::list(&mut db().await?, places::List::All(kind), page)
                .await?
                .map(|place| Entity::Place(place.into()))
        }
        Kind::Person => {
            people::list(&mut db().await?, None, page).await?.map(|person| Entity::Person(person.into()))
        }
        Kind::Group => groups::list(&mut db().await?, groups::List::All, page)
            .await?
            .map(|group| Entity::Group(group.into())),
        Kind::Definition => page.of(config.definitions.keys().cloned().map(Entity::Definition).collect()),
        Kind::Section => page.of(config.sections.keys().cloned().map(Entity::Section).collect()),
        Kind::Form => page.of(config.forms.keys().cloned().map(Entity::Form).collect()),
        Kind::Uploads => {
            let mut ids: Vec<_> = config.uploads.keys().collect();
            ids.sort_by_key(|id| *id != "default");
            page.of(ids.into_iter().map(|id| Entity::uploads(id)).collect())
        }
        Kind::Bundle | Kind::Bitstream | Kind::License => return Err(ApiError::WrongMethod),
    };
    call.show_list(kind.plural(), listing).await
}
