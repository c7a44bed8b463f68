//! People.

use axum::body::Body;

use super::Reply;
use crate::{
    error::malformed,
    http::{
        call::Call,
        entity::{Entity, Kind},
    },
    model::now,
    rules::{self, access},
    store::people,
};

pub(in crate::http) async fn create(call: Call, body: Body) -> Reply {
    access::administer(&call.caller)?;
    let (person, password) = rules::people::read(&call.json(body).await?, &call.api.config, now())?;
    call.show_created(Entity::Person(call.api.create_person(person, password.as_deref()).await?.into())).await
}

pub(in crate::http) async fn patch(call: Call, body: Body) -> Reply {
    let person = call.person(call.id(Kind::Person)?).await?;
    let operations = call.patch(body).await?;
    call.show(Entity::Person(call.api.patch_person(&call.caller, &person, &operations).await?.into())).await
}

pub(in crate::http) async fn by_email(call: Call) -> Reply {
    let own = &access::signed_in(&call.caller)?.email;
    let email = rules::people::normal_email(call.required_parameter("email")?)
        .map_err(|error| malformed(error.to_string()))?;
    access::require(&call.caller, *own == email, "only administrators may look other people up")?;
    let person = people::by_email(&mut call.api.database.reader().await?, &email).await?;
    call.show_optional(person.map(|person| Entity::Person(person.into()))).await
}
