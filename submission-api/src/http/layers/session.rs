//! Finding out who is asking.

use std::sync::Arc;

use accession_shared::{
    http::{Arrival, client_address},
    token::bearer,
};
use axum::{
    Extension,
    extract::{Request, State},
    middleware::Next,
    response::Response,
};

use crate::{
    actions::Actions,
    error::{ApiError, Result},
};

pub(super) async fn identify(
    State(actions): State<Arc<Actions>>,
    Extension(arrival): Extension<Arrival>,
    mut request: Request,
    next: Next,
) -> Result<Response> {
    if arrival.overloaded {
        return Err(ApiError::Unavailable("the server has too many connections".into()));
    }
    let address = arrival.peer.map(|peer| client_address(actions.platform(), request.headers(), peer));
    let token = bearer(request.headers()).map(str::to_owned);
    let caller = actions.sessions.identify(token.as_deref(), address).await?;
    request.extensions_mut().insert(Arc::new(caller));
    Ok(next.run(request).await)
}
