//! People.

use accession_types::{
    directory::EPerson,
    parameters::{ByEmail, Embedding, Prefer, UuidPath},
    requests::{NewEPerson, PatchOperation},
};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::http::{
    extract::{Asking, Path, Query, RequestBody},
    reply::Presenter,
};

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(create)).routes(routes!(patch)).routes(routes!(by_email))
}

/// Create a person
#[utoipa::path(
    post,
    path = "/eperson/epersons",
    params(Embedding, Prefer),
    request_body = NewEPerson,
    responses((status = CREATED, body = EPerson)),
)]
async fn create(api: Api, Asking(caller): Asking, reply: Presenter, mut body: RequestBody) -> Reply {
    reply.created(api.accounts.create(&caller, body.json()).await?).await
}

/// Change a person
///
/// The paths are `/password`, `/canLogIn`, `/email`, `/netid`, and those under `/metadata`.
#[utoipa::path(
    patch,
    path = "/eperson/epersons/{id}",
    params(UuidPath, Embedding, Prefer),
    request_body = Vec<PatchOperation>,
    responses((status = OK, body = EPerson)),
)]
async fn patch(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.one(api.accounts.patch(&caller, id, body.patch()).await?).await
}

/// Find a person by email address
#[utoipa::path(
    get,
    path = "/eperson/epersons/search/byEmail",
    params(ByEmail, Embedding),
    responses((status = OK, body = EPerson), (status = NO_CONTENT)),
)]
async fn by_email(
    api: Api,
    Asking(caller): Asking,
    Query(ByEmail { email }): Query<ByEmail>,
    reply: Presenter,
) -> Reply {
    reply.optional(api.reader.person_by_email(&caller, &email).await?).await
}
