//! Bundles.

use axum::body::Body;
use http::Method;
use serde_json::Value;
use uuid::Uuid;

use super::{Reply, no_content};
use crate::{
    actions::Editing,
    error::{ApiError, Result, malformed, unacceptable},
    http::{
        call::{Call, id_in, parse_json, require_modest},
        entity::{Entity, Kind},
        multipart::{Declared, no_file},
    },
    model::{Metadata, now},
    rules::{
        bundles,
        limits::{LABEL_BYTES, VALUE_BYTES},
        metadata, sections, values,
    },
    store::items::{self, Files, Key},
};

/// The locked item, and the bundle's index in it.
async fn edit(call: &Call, id: Uuid, files: Files) -> Result<(Editing, usize)> {
    let editing = call.edit(Key::Bundle(id), files).await?;
    let index = editing.item.bundle_index(id).ok_or(ApiError::NotFound("bundle"))?;
    Ok((editing, index))
}

pub(in crate::http) async fn create(call: Call, body: Body) -> Reply {
    let key = Key::Item(call.id(Kind::Item)?);
    call.changeable(key).await?;
    let sent = parse_json(&call.bytes(body).await?).map_err(|error| unacceptable(error.to_string()))?;
    let name = values::text(&sent["name"], "the bundle's name", LABEL_BYTES)?;
    let metadata = metadata::read(&sent["metadata"], &call.api.config)?;
    let mut editing = call.edit(key, Files::None).await?;
    let index = bundles::create(&mut editing.item, &name, metadata)?;
    call.show_created(Entity::Bundle(editing.save().await?.into(), index)).await
}

pub(in crate::http) async fn patch(call: Call, body: Body) -> Reply {
    let id = call.id(Kind::Bundle)?;
    call.changeable(Key::Bundle(id)).await?;
    let operations = call.patch(body).await?;
    let (mut editing, index) = edit(&call, id, Files::OfBundle(id)).await?;
    bundles::patch(&mut editing.item, index, &operations, &call.api.config)?;
    call.show(Entity::Bundle(editing.save().await?.into(), index)).await
}

pub(in crate::http) async fn delete(call: Call) -> Reply {
    let id = call.id(Kind::Bundle)?;
    let (mut editing, index) = edit(&call, id, Files::OfBundle(id)).await?;
    editing.item.bundles.remove(index);
    editing.save().await.map(|_| no_content())
}

pub(in crate::http) async fn upload(call: Call, body: Body) -> Reply {
    let (api, id) = (&call.api, call.id(Kind::Bundle)?);
    let collection = api.collection_of(&call.changeable(Key::Bundle(id)).await?).await?;
    let step = sections::upload_step(&api.config.steps_for(&collection));
    let limit = step
        .map_or(&api.config.uploads["default"], |step| step.uploads())
        .max_size(api.platform.settings.max_size);

    let (declared, batch) = (Declared::in_request(&call.headers)?, api.batch());
    let (mut parts, mut file, mut described) = (call.multipart(body)?, None, Metadata::default());
    while let Some(part) = parts.next().await? {
        match &*part.name {
            "properties" => described = properties(&call, &parts.bytes(part).await?)?,
            _ if part.is_file() && file.is_none() => file = Some(parts.store(part, &batch, limit).await?),
            _ => parts.skip(part).await?,
        }
    }
    let mut file = file.ok_or_else(no_file)?;
    declared.check(&file.object)?;
    if let (None, Some(filename)) = (described.title(), file.metadata.title()) {
        described.set_text("dc.title", filename);
    }
    file.metadata = described;

    let (mut editing, index) = edit(&call, id, Files::None).await?;
    editing.keep(&batch).await?;
    let file = editing.item.new_file(file, None, now());
    editing.item.bundles[index].files.push(file.clone());
    call.show_created(Entity::Bitstream(editing.save().await?.into(), index, file.into())).await
}

/// Only the first JSON value counts: two clients write the part's media type after it.
fn properties(call: &Call, bytes: &[u8]) -> Result<Metadata> {
    require_modest(bytes)?;
    let sent = match serde_json::Deserializer::from_slice(bytes).into_iter().next() {
        Some(Ok(sent @ Value::Object(_))) => sent,
        _ => return Err(unacceptable("the part properties must be a JSON object")),
    };
    let mut metadata = metadata::read(&sent["metadata"], &call.api.config)?;
    if let Some(name) =
        values::optional_text(&sent["name"], "the name", VALUE_BYTES)?.filter(|name| !name.is_empty())
    {
        metadata.set_text("dc.title", &name);
    }
    Ok(metadata)
}

/// POST sets the first, and PUT another.
pub(in crate::http) async fn set_primary(call: Call, body: Body) -> Reply {
    let id = call.id(Kind::Bundle)?;
    call.changeable(Key::Bundle(id)).await?;
    let not_one = || unacceptable("send the URI of exactly one bitstream that exists");
    let [uri] = &*call.uri_list(body).await? else { return Err(not_one()) };
    let file = id_in(uri, Kind::Bitstream).ok_or_else(not_one)?;
    if items::owners(&mut call.api.database.reader().await?, &[file]).await?.is_empty() {
        return Err(not_one());
    }

    let (mut editing, index) = edit(&call, id, Files::One(file)).await?;
    let (bundle, is_first) = (&mut editing.item.bundles[index], call.method == Method::POST);
    match bundle.primary.replace(file) {
        Some(_) if is_first => return Err(malformed("the bundle has a primary bitstream already; use PUT")),
        None if !is_first => return Err(malformed("the bundle has no primary bitstream yet; use POST")),
        _ if bundle.files.is_empty() => return Err(unacceptable("the bitstream is not in this bundle")),
        _ => {}
    }
    let bundle = Entity::Bundle(editing.save().await?.into(), index);
    if is_first { call.show_created(bundle).await } else { call.show(bundle).await }
}

pub(in crate::http) async fn unset_primary(call: Call) -> Reply {
    let (mut editing, index) = edit(&call, call.id(Kind::Bundle)?, Files::None).await?;
    editing.item.bundles[index]
        .primary
        .take()
        .ok_or_else(|| malformed("the bundle has no primary bitstream"))?;
    editing.save().await.map(|_| no_content())
}
