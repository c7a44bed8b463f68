//! Signing in and out.

use accession_shared::{http::SetHeader, token::bearer};
use axum::{Extension, body::Body, response::IntoResponse};
use http::{StatusCode, header};
use serde_json::json;

use super::Reply;
use crate::{
    error::ApiError,
    http::{call::Call, csrf::Renew, entity::Entity, hal::Document, problem::CHALLENGE, views},
    rules::limits::LOGIN_BYTES,
};

pub(in crate::http) async fn index(call: Call) -> Reply {
    let url = format!("{}/authn", call.root);
    let index = Document::new(url.clone(), json!({"type": "authn"}));
    let link = |index: Document, name| index.link(name, format!("{url}/{name}"));
    Ok(["login", "logout", "status", "shortlivedtokens"]
        .into_iter()
        .fold(index, link)
        .respond(StatusCode::OK))
}

pub(in crate::http) async fn csrf() -> Reply {
    Ok((StatusCode::NO_CONTENT, Extension(Renew)).into_response())
}

/// With a valid token and no fields, it is a refresh.
pub(in crate::http) async fn login(call: Call, body: Body) -> Reply {
    let form = call.bytes_within(body, LOGIN_BYTES).await?;
    let field = |name: &str| {
        let in_body = url::form_urlencoded::parse(&form).find(|(key, _)| key == name).map(|(_, value)| value);
        in_body.or_else(|| call.parameter(name).map(Into::into))
    };
    let token = match (field("user"), field("password")) {
        (Some(user), Some(password)) => call.api.log_in(&user, &password).await?,
        (None, None) if call.caller.person.is_some() => call.api.login_token(&call.caller).await?,
        _ => {
            return Err(ApiError::Unauthenticated(
                "send the form fields user and password, or a token that is still valid",
            ));
        }
    };
    let headers =
        [(header::AUTHORIZATION, format!("Bearer {token}")), (header::CACHE_CONTROL, "no-store".into())];
    Ok((headers, Extension(Renew)).into_response())
}

pub(in crate::http) async fn logout(call: Call) -> Reply {
    if let Some(token) = bearer(&call.headers) {
        call.api.log_out(token).await?;
    }
    Ok((StatusCode::NO_CONTENT, Extension(Renew)).into_response())
}

pub(in crate::http) async fn status(call: Call) -> Reply {
    let person = call.caller.person.as_ref();
    let members = json!({
        "id": null,
        "okay": true,
        "authenticated": person.is_some(),
        "authenticationMethod": person.map(|_| "password"),
        "type": "status",
    });
    let status = Document::new(format!("{}/authn/status", call.root), members);
    let Some(person) = person.map(|person| views::render(&call, &Entity::Person(person.clone().into())))
    else {
        let mut response = status.respond(StatusCode::OK);
        response.set(header::WWW_AUTHENTICATE, CHALLENGE);
        return Ok(response);
    };
    Ok(status.link("eperson", person.url().into()).embed("eperson", &person).respond(StatusCode::OK))
}

/// With `bitstream`, it is good for that one for an hour. Without, for any, for two seconds.
pub(in crate::http) async fn download_token(call: Call) -> Reply {
    let token = call.api.download_token(&call.caller, call.uuid_parameter("bitstream")?)?;
    let members = json!({"token": token, "type": "shortlivedtoken"});
    Ok(Document::new(format!("{}{}", call.root, call.path), members).respond(StatusCode::OK))
}
