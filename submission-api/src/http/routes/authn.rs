//! Signing in and out.

use accession_shared::{http::SetHeader, token::bearer};
use accession_types::{
    hal::{self, Links},
    parameters::{CsrfProof, TokenScope},
    requests::Login,
    sessions::{DownloadToken, SessionStatus},
};
use axum::{Extension, response::IntoResponse};
use http::{HeaderMap, StatusCode, header};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::{
    actions::Resource,
    error::ApiError,
    http::{
        extract::{Asking, Query, RequestBody},
        layers::{CHALLENGE, RenewCsrf},
        reply::Presenter,
    },
    rules::uploads::agree,
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(index))
        .routes(routes!(csrf))
        .routes(routes!(login))
        .routes(routes!(logout))
        .routes(routes!(status))
        .routes(routes!(download_token))
}

/// Links for signing in
#[utoipa::path(get, path = "/authn", responses((status = OK, body = hal::Resource)))]
async fn index(reply: Presenter) -> Reply {
    let url = reply.urls().api("/authn");
    let link = |links: Links, name| links.with(name, format!("{url}/{name}"));
    let links =
        ["login", "logout", "status", "shortlivedtokens"].into_iter().fold(Links::to_self(url.clone()), link);
    reply.value(StatusCode::OK, hal::Resource::new("authn", links)).await
}

/// Get a fresh CSRF token
#[utoipa::path(
    get,
    path = "/security/csrf",
    responses((status = NO_CONTENT, headers(
        ("DSPACE-XSRF-TOKEN" = String, description = "Send it as `X-XSRF-TOKEN`."),
        ("Set-Cookie" = String, description = "`DSPACE-XSRF-COOKIE`, with the same value. Send that too."),
    ))),
)]
async fn csrf() -> impl IntoResponse {
    (StatusCode::NO_CONTENT, Extension(RenewCsrf))
}

/// Sign in, or refresh a valid token
///
/// A refresh has the token in `Authorization`, no fields, and needs no CSRF token.
#[utoipa::path(
    post,
    path = "/authn/login",
    params(CsrfProof),
    request_body(content = Option<Login>, content_type = "application/x-www-form-urlencoded"),
    responses((status = OK, headers(
        ("Authorization" = String, description = "`Bearer` and a token for 30 minutes. Send it with later requests."),
        ("DSPACE-XSRF-TOKEN" = String, description = "A new CSRF token."),
    ))),
)]
async fn login(api: Api, Asking(caller): Asking, mut body: RequestBody) -> Reply {
    let token = match body.login().await? {
        Login { user: Some(user), password: Some(password) } => {
            api.sessions.log_in(&caller, &user, &password).await?
        }
        Login { user: None, password: None } if caller.person.is_some() => {
            api.sessions.refresh(&caller).await?
        }
        _ => {
            return Err(ApiError::Unauthenticated(
                "send the form fields user and password, or a token that is still valid",
            ));
        }
    };
    Ok(([(header::AUTHORIZATION, format!("Bearer {token}"))], Extension(RenewCsrf)).into_response())
}

/// Void all of one's tokens
#[utoipa::path(post, path = "/authn/logout", params(CsrfProof), responses((status = NO_CONTENT)))]
async fn logout(api: Api, headers: HeaderMap) -> Reply {
    if let Some(token) = bearer(&headers) {
        api.sessions.log_out(token).await?;
    }
    Ok((StatusCode::NO_CONTENT, Extension(RenewCsrf)).into_response())
}

/// See who is signed in
#[utoipa::path(get, path = "/authn/status", responses((status = OK, body = SessionStatus)))]
async fn status(Asking(caller): Asking, reply: Presenter) -> Reply {
    let person = caller.person.clone().map(|person| Resource::Person(person.into()));
    let mut status = SessionStatus {
        id: None,
        okay: true,
        authenticated: person.is_some(),
        authentication_method: person.as_ref().map(|_| "password".into()),
        resource: hal::Resource::new("status", Links::to_self(reply.urls().api("/authn/status"))),
    };
    let Some(person) = person else {
        let mut response = reply.value(StatusCode::OK, status).await?;
        response.set(header::WWW_AUTHENTICATE, CHALLENGE);
        return Ok(response);
    };
    status.resource.links = status.resource.links.with("eperson", reply.urls().of(&person));
    reply.embedding(status, ("eperson", person)).await
}

/// Get a token for a download link
///
/// `bitstream` may also come in the body, as JSON or as a URL-encoded form.
#[utoipa::path(post, path = "/authn/shortlivedtokens", params(TokenScope), responses((status = OK, body = DownloadToken)))]
async fn download_token(
    api: Api,
    Asking(caller): Asking,
    Query(TokenScope { mut bitstream }): Query<TokenScope>,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    if let Some(in_body) = body.token_scope().await? {
        agree(&mut bitstream, in_body, "bitstream")?;
    }
    let token = api.sessions.download_token(&caller, bitstream)?;
    let resource =
        hal::Resource::new("shortlivedtoken", Links::to_self(reply.urls().api("/authn/shortlivedtokens")));
    reply.value(StatusCode::OK, DownloadToken { token, resource }).await
}
