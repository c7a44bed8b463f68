//! Parameters in a request's path, query and headers.

use serde::{Deserialize, Serialize};
use utoipa::IntoParams;
use uuid::Uuid;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct UuidPath {
    pub id: Uuid,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct NumberPath {
    pub id: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct NamePath {
    pub id: String,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct MemberPath {
    /// The group.
    pub id: Uuid,
    pub member: Uuid,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct SourcePath {
    pub source: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct SourceEntryPath {
    pub source: String,
    /// It may hold slashes, as a DOI does.
    pub id: String,
}

/// The numbers are text here, so that one of any size can be lowered to its limit.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// From 0.
    #[param(value_type = Option<u64>)]
    pub page: Option<String>,
    /// 20 unless given, and at most 1,000.
    #[param(value_type = Option<u64>, minimum = 1)]
    pub size: Option<String>,
    /// `id,desc` reverses the list's one order.
    pub sort: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Embedding {
    /// Relations to embed, such as `item/bundles,collection`. It can be repeated.
    pub embed: Option<String>,
    /// The page sizes of embedded lists, such as `item/bundles=50`. It can be repeated.
    #[serde(rename = "embed.size")]
    pub embed_size: Option<String>,
    /// `full` embeds every relation, two levels deep. `nofiles` leaves the lists of files out of drafts and bundles.
    pub projection: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Header)]
pub struct IfMatch {
    /// The item's `ETag`. If the item has changed since, the reply is 412.
    #[serde(rename = "If-Match")]
    #[param(nullable = false)]
    pub if_match: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Header)]
pub struct Prefer {
    /// With `return=minimal`, the reply is a ChangeReport, or a Receipt for what is no item and in none.
    #[serde(rename = "Prefer")]
    #[param(nullable = false)]
    pub prefer: Option<String>,
}

/// What a change needs when it has no valid token.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Header)]
pub struct CsrfProof {
    /// The value of the cookie `DSPACE-XSRF-COOKIE`, which must be sent too. `GET /security/csrf` issues it.
    #[serde(rename = "X-XSRF-TOKEN")]
    #[param(nullable = false)]
    pub token: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ByUuid {
    pub uuid: Uuid,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ByEmail {
    pub email: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ByHandle {
    /// A handle: bare, after `hdl:`, or in a URL.
    pub id: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ByName {
    /// A piece of the name, in any letter case.
    pub query: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SourceQuery {
    /// Words, or an identifier.
    pub query: String,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct DraftCollection {
    /// Unless given, the configured one, or the oldest that is open to the caller.
    pub owning_collection: Option<Uuid>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct KeepFiles {
    /// With `false`, the files of a multipart request only describe the draft. One must yield a record.
    #[param(value_type = Option<bool>)]
    pub keep_files: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct ItemCollection {
    pub owning_collection: Uuid,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OptionalParent {
    /// A community.
    pub parent: Option<Uuid>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Parent {
    /// A community.
    pub parent: Uuid,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct Replacing {
    /// The file that the new one replaces. It passes on its position, description and access conditions.
    pub replace_file: Option<Uuid>,
    /// With `false`, it passes on its name too.
    #[param(value_type = Option<bool>)]
    pub replace_name: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FileFilter {
    /// Only the files in this folder or below it, by the path in their `dc.source`.
    pub folder: Option<String>,
    /// Only the files that this section lists.
    pub section: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TokenScope {
    /// With this, the token is good for that file for an hour. Without, for any file for two seconds.
    pub bitstream: Option<Uuid>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LinkToken {
    /// A token from `POST /authn/shortlivedtokens`.
    #[serde(rename = "authentication-token")]
    pub token: Option<String>,
}
