//! People.

use axum::body::Body;
use http::StatusCode;

use super::Reply;
use crate::{
    actions::NewPerson,
    error::unacceptable,
    http::{call::Call, views},
    model::Metadata,
    rules::access,
};

pub(super) async fn create(call: Call, body: Body) -> Reply {
    access::administer(&call.caller)?;
    let sent = call.json(body).await?;
    let new = NewPerson {
        email: sent["email"].as_str().ok_or_else(|| unacceptable("\"email\" must be given"))?.into(),
        password: sent["password"].as_str().map(Into::into),
        can_log_in: sent["canLogIn"].as_bool().unwrap_or(true),
        netid: None,
        metadata: Metadata::default(),
    };
    Ok(views::person(&call, &call.api.create_person(new).await?).respond(StatusCode::CREATED))
}
