//! Every route, described once for both the router and the OpenAPI document.

use axum::{
    Router,
    handler::Handler,
    routing::{MethodFilter, MethodRouter, on},
};

use super::{
    call::Call,
    entity::{Kind, Relation},
    routes::{
        authn, bitstreams, bundles, content, drafts, groups, items, new_draft, people, places, reading, root,
        sources,
    },
};
use crate::{API_PATH, error::ApiError};

pub(super) struct Route {
    pub(super) method: &'static str,
    pub(super) path: String,
    pub(super) summary: String,
    /// Query parameters. A final `!` marks a required one.
    pub(super) query: &'static [&'static str],
    pub(super) accepts: &'static [Input],
    pub(super) replies: Vec<(u16, Output)>,
    handler: MethodRouter,
}

#[derive(Clone, Copy)]
pub(super) enum Input {
    Json,
    Patch,
    Form,
    Multipart,
    UriList,
}

#[derive(Clone, Copy)]
pub(super) enum Output {
    Nothing,
    One(Kind),
    /// With its key in `_embedded`.
    List(&'static str, Kind),
    /// A schema of the OpenAPI document, by its name.
    Other(&'static str),
    /// A list of such, with its key.
    OtherList(&'static str, &'static str),
    Bytes,
}

/// `request` is a method and a path below the root.
fn route<T: 'static>(request: &str, summary: &str, handler: impl Handler<T, ()>) -> Route {
    let (method, path) = request.split_once(' ').unwrap_or((request, ""));
    let (method, filter) = match method {
        "POST" => ("post", MethodFilter::POST),
        "PUT" => ("put", MethodFilter::PUT),
        "PATCH" => ("patch", MethodFilter::PATCH),
        "DELETE" => ("delete", MethodFilter::DELETE),
        _ => ("get", MethodFilter::GET),
    };
    Route {
        method,
        path: path.into(),
        summary: summary.into(),
        query: &[],
        accepts: &[],
        replies: Vec::new(),
        handler: on(filter, handler),
    }
}

impl Route {
    fn query(self, query: &'static [&'static str]) -> Self {
        Self { query, ..self }
    }

    fn accepts(self, accepts: &'static [Input]) -> Self {
        Self { accepts, ..self }
    }

    fn gives(mut self, status: u16, output: Output) -> Self {
        self.replies.push((status, output));
        self
    }

    fn shows(self, kind: Kind) -> Self {
        self.gives(200, Output::One(kind))
    }

    fn lists(self, kind: Kind) -> Self {
        self.gives(200, Output::List(kind.plural(), kind))
    }

    fn creates(self, kind: Kind) -> Self {
        self.gives(201, Output::One(kind))
    }

    fn no_content(self) -> Self {
        self.gives(204, Output::Nothing)
    }
}

pub(super) fn router() -> Router {
    // An external entry's id may hold slashes.
    let add = |router: Router, route: Route| {
        router.route(
            &format!("{API_PATH}{}", route.path.replace("entryValues/{id}", "entryValues/{*id}")),
            route.handler,
        )
    };
    let listless = Router::new().route(&format!("{API_PATH}{}", Kind::Bundle.path()), MethodRouter::new());
    routes().into_iter().fold(listless, add).fallback(async || ApiError::NotFound("resource"))
}

pub(super) fn routes() -> Vec<Route> {
    let mut all: Vec<_> =
        [sessions(), submissions(), files(), directory(), external()].into_iter().flatten().collect();
    for kind in Kind::ADDRESSABLE {
        let (path, name) = (kind.path(), kind.name());
        if !matches!(kind, Kind::Bundle | Kind::Bitstream) {
            all.push(
                route(&format!("GET {path}"), &format!("List the {}", kind.plural()), move |call| {
                    reading::list(call, kind)
                })
                .lists(kind),
            );
        }
        all.push(
            route(&format!("GET {path}/{{id}}"), &format!("Read one {name}"), move |call| {
                reading::one(call, kind)
            })
            .shows(kind),
        );
        for relation in kind.relations() {
            all.push(relation_route(kind, relation.name, *relation));
            // DSpace's documentation spells it this way too.
            all.extend(
                (relation.name == "primaryBitstream")
                    .then(|| relation_route(kind, "primarybitstream", *relation)),
            );
        }
    }
    all
}

fn relation_route(kind: Kind, segment: &str, relation: Relation) -> Route {
    let (request, summary) = (
        format!("GET {}/{{id}}/{segment}", kind.path()),
        format!("Follow the {}'s {} link", kind.name(), relation.name),
    );
    let route = route(&request, &summary, move |call| reading::relation(call, kind, relation.name));
    match relation.target {
        Some(target) if relation.is_list => route.gives(200, Output::List(relation.name, target)),
        Some(target) => route.shows(target).no_content(),
        None => route.gives(200, Output::Other("resource")).no_content(),
    }
}

#[rustfmt::skip]
fn sessions() -> Vec<Route> {
    use Output::{Nothing, Other};
    vec![
        route("GET", "The root, with links to everything else", root::root).gives(200, Other("root")),
        route("GET /openapi.json", "This document", root::openapi).gives(200, Other("object")),
        route("GET /pid/find", "Redirect from a handle to its object", root::find_handle)
            .query(&["id!"]).gives(302, Nothing),
        route("GET /security/csrf", "Get a fresh CSRF token", authn::csrf).no_content(),
        route("GET /authn", "Links for signing in", authn::index).gives(200, Other("resource")),
        route("POST /authn/login", "Sign in, or refresh a valid token", authn::login)
            .accepts(&[Input::Form]).gives(200, Nothing),
        route("POST /authn/logout", "Void all of one's tokens", authn::logout).no_content(),
        route("GET /authn/status", "See who is signed in", authn::status).gives(200, Other("status")),
        route("POST /authn/shortlivedtokens", "Get a token for a download link", authn::download_token)
            .query(&["bitstream"]).gives(200, Other("shortlivedtoken")),
    ]
}

#[rustfmt::skip]
fn submissions() -> Vec<Route> {
    use {Input::*, Kind::{Definition, Draft, Item}};
    vec![
        route("POST /submission/workspaceitems", "Start a draft: empty, with files, or from an external entry", new_draft::create)
            .query(&["owningCollection"]).accepts(&[Json, Multipart, UriList])
            .creates(Draft).gives(200, Output::Other("newworkspaceitems")),
        route("POST /submission/workspaceitems/{id}", "Add files to a draft", drafts::upload)
            .query(&["replaceFile", "replaceName"]).accepts(&[Multipart]).creates(Draft),
        route("PATCH /submission/workspaceitems/{id}", "Change a draft's sections", drafts::patch)
            .accepts(&[Patch]).shows(Draft),
        route("DELETE /submission/workspaceitems/{id}", "Delete a draft", drafts::delete).no_content(),
        route("GET /submission/workspaceitems/search/findBySubmitter", "List a person's drafts", drafts::by_submitter)
            .query(&["uuid!"]).lists(Draft),
        route("GET /submission/workspaceitems/search/item", "Find an item's draft", drafts::by_item)
            .query(&["uuid!"]).shows(Draft).no_content(),
        route("POST /workflow/workflowitems", "Deposit a draft", drafts::deposit)
            .accepts(&[UriList]).gives(201, Output::Other("workflowitem")),
        route("GET /workflow/workflowitems", "List deposits under review: there are no review steps", drafts::under_review)
            .gives(200, Output::List("workflowitems", Draft)),
        route("GET /config/submissiondefinitions/search/findByCollection", "Find a collection's definition", places::definition)
            .query(&["uuid!"]).shows(Definition).no_content(),
        route("POST /core/items", "Create an archived item", items::create)
            .query(&["owningCollection!"]).accepts(&[Json]).creates(Item),
        route("PATCH /core/items/{id}", "Change an item's metadata", items::patch).accepts(&[Patch]).shows(Item),
        route("DELETE /core/items/{id}", "Delete an item", items::delete).no_content(),
        route("GET /core/items/search/findBySubmitter", "List a person's archived items", items::by_submitter)
            .query(&["uuid!"]).lists(Item),
    ]
}

#[rustfmt::skip]
fn files() -> Vec<Route> {
    use {Input::*, Kind::{Bitstream, Bundle}};
    let mut routes = vec![
        route("POST /core/items/{id}/bundles", "Create a bundle", bundles::create).accepts(&[Json]).creates(Bundle),
        route("PATCH /core/bundles/{id}", "Reorder a bundle, or change its metadata", bundles::patch)
            .accepts(&[Patch]).shows(Bundle),
        route("DELETE /core/bundles/{id}", "Delete a bundle with its files", bundles::delete).no_content(),
        route("POST /core/bundles/{id}/bitstreams", "Add a file to a bundle", bundles::upload)
            .accepts(&[Multipart]).creates(Bitstream),
        route("PATCH /core/bitstreams", "Delete several bitstreams", bitstreams::delete_several)
            .accepts(&[Patch]).no_content(),
        route("PATCH /core/bitstreams/{id}", "Change a bitstream's metadata", bitstreams::patch)
            .accepts(&[Patch]).shows(Bitstream),
        route("DELETE /core/bitstreams/{id}", "Delete a bitstream", bitstreams::delete).no_content(),
        route("PUT /core/bitstreams/{id}/format", "Set a bitstream's format", bitstreams::set_format)
            .accepts(&[UriList]).shows(Bitstream),
        route("GET /core/bitstreams/{id}/content", "Download a bitstream", content::download)
            .query(&["authentication-token"])
            .gives(200, Output::Bytes).gives(206, Output::Bytes).gives(304, Output::Nothing),
    ];
    for segment in ["primaryBitstream", "primarybitstream"] {
        let path = format!("/core/bundles/{{id}}/{segment}");
        routes.extend([
            route(&format!("POST {path}"), "Set the primary bitstream", bundles::set_primary)
                .accepts(&[UriList]).creates(Bundle),
            route(&format!("PUT {path}"), "Change the primary bitstream", bundles::set_primary)
                .accepts(&[UriList]).shows(Bundle),
            route(&format!("DELETE {path}"), "Unset the primary bitstream", bundles::unset_primary).no_content(),
        ]);
    }
    routes
}

#[rustfmt::skip]
fn directory() -> Vec<Route> {
    use {Input::*, Kind::{Collection, Community, Group, Person}};
    use crate::{actions::Member, model::PlaceKind};
    let mut routes = vec![
        route("POST /eperson/epersons", "Create a person", people::create).accepts(&[Json]).creates(Person),
        route("PATCH /eperson/epersons/{id}", "Change a person", people::patch).accepts(&[Patch]).shows(Person),
        route("GET /eperson/epersons/search/byEmail", "Find a person by email address", people::by_email)
            .query(&["email!"]).shows(Person).no_content(),
        route("POST /eperson/groups", "Create a group", groups::create).accepts(&[Json]).creates(Group),
        route("DELETE /eperson/groups/{id}", "Delete a group", groups::delete).no_content(),
        route("GET /core/communities/search/top", "List the communities that have no parent", places::top)
            .lists(Community),
        route("GET /core/collections/search/findSubmitAuthorized", "List the collections open to the caller", places::open)
            .query(&["query"]).lists(Collection),
        route("POST /core/collections/{id}/submittersGroup", "Create the group that may submit", places::create_submitters)
            .accepts(&[Json]).creates(Group),
        route("DELETE /core/collections/{id}/submittersGroup", "Delete the group that may submit", places::delete_submitters)
            .no_content(),
    ];
    for (segment, member) in [("epersons", Member::Person), ("subgroups", Member::Subgroup)] {
        let path = format!("/eperson/groups/{{id}}/{segment}");
        routes.extend([
            route(&format!("POST {path}"), "Add to a group", move |call: Call, body| groups::add(call, body, member))
                .accepts(&[UriList]).no_content(),
            route(&format!("DELETE {path}/{{member}}"), "Remove from a group", move |call| groups::remove(call, member))
                .no_content(),
        ]);
    }
    let kinds: [(_, _, &[_]); 2] =
        [(Community, PlaceKind::Community, &["parent"]), (Collection, PlaceKind::Collection, &["parent!"])];
    for (kind, place, query) in kinds {
        let (path, name) = (kind.path(), kind.name());
        routes.extend([
            route(&format!("POST {path}"), &format!("Create a {name}"), move |call: Call, body| places::create(call, body, place))
                .query(query).accepts(&[Json]).creates(kind),
            route(&format!("PATCH {path}/{{id}}"), "Change its metadata", move |call: Call, body| places::patch(call, body, place))
                .accepts(&[Patch]).shows(kind),
        ]);
    }
    routes
}

#[rustfmt::skip]
fn external() -> Vec<Route> {
    use Output::{Other, OtherList};
    let get = |path: &str| format!("GET {}{path}", sources::PATH);
    vec![
        route(&get(""), "List the external sources", sources::list)
            .gives(200, OtherList("externalsources", "externalsource")),
        route(&get("/{source}"), "Read one external source", sources::one).gives(200, Other("externalsource")),
        route(&get("/{source}/entries"), "Search an external source", sources::search)
            .query(&["query!"]).gives(200, OtherList("externalSourceEntries", "externalSourceEntry")),
        route(&get("/{source}/entryValues/{id}"), "Read one external entry", sources::entry)
            .gives(200, Other("externalSourceEntry")),
    ]
}
