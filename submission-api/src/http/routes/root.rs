//! The root, from which a client finds everything else.

use http::StatusCode;
use serde_json::json;

use super::Reply;
use crate::http::{call::Call, hal::Document};

/// The DSpace release whose REST contract clients should assume.
const DSPACE_VERSION: &str = "DSpace 9.0";

const ENDPOINTS: [(&str, &str); 2] = [("authn", "authn"), ("workspaceitems", "submission/workspaceitems")];

pub(super) async fn root(call: Call) -> Reply {
    let members = json!({
        "dspaceUI": call.base_url,
        "dspaceName": call.api.config.name,
        "dspaceServer": format!("{}/server", call.base_url),
        "dspaceVersion": DSPACE_VERSION,
        "type": "root",
    });
    let mut root = Document::new(call.root.clone(), members);
    for (relation, path) in ENDPOINTS {
        root = root.link(relation, format!("{}/{path}", call.root));
    }
    Ok(root.link("tus", call.api.tus.public_url(&call.base_url)).respond(StatusCode::OK))
}
