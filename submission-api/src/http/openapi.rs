//! Completes the OpenAPI document that the routes give with what holds for all of them.

use accession_types::{
    directory::Receipt,
    drafts::ChangeReport,
    hal::{Embedded, EmbeddedBitstreams, ErrorReply},
    requests::{FileUrl, NewAccessCondition, NewMetadataValue, PasswordChange, UriList},
};
use bytes::Bytes;
use http::{Method, StatusCode};
use utoipa::{
    OpenApi as _, PartialSchema, ToSchema,
    openapi::{
        Content, Header, OpenApi, PathItem, Ref, RefOr, Response, ResponseBuilder, Schema, Server,
        path::Operation,
        schema::{AnyOfBuilder, KnownFormat, ObjectBuilder, SchemaFormat, Type},
        security::{HttpAuthScheme, HttpBuilder, SecurityScheme},
    },
};

const JSON: &str = "application/json";
const JSON_PATCH: &str = "application/json-patch+json";
const HAL: &str = "application/hal+json";
/// Below these paths, a minimal reply is a Receipt.
const WITHOUT_VERSIONS: [&str; 3] = ["/eperson/", "/core/communities", "/core/collections"];

/// The schemas here are those that no route names: patch values, embedded resources, and what is added below.
#[derive(utoipa::OpenApi)]
#[openapi(
    info(
        title = "Accession submission API",
        description = "Follows DSpace's REST contract, and attaches finished tus uploads.",
        license(name = "Apache-2.0"),
    ),
    security(("bearer" = []), ()),
    components(schemas(
        ChangeReport,
        Embedded,
        EmbeddedBitstreams,
        ErrorReply,
        FileUrl,
        NewAccessCondition,
        NewMetadataValue,
        PasswordChange,
        Receipt,
    )),
)]
struct Common;

pub(super) fn complete(routes: OpenApi) -> OpenApi {
    let mut document = Common::openapi().merge_from(routes);
    document.info.contact = None;
    // The router's way to let a segment hold slashes.
    let paths = std::mem::take(&mut document.paths.paths).into_iter();
    document.paths.paths = paths.map(|(path, item)| (path.replace("{*", "{"), item)).collect();
    for (path, item) in &mut document.paths.paths {
        for (method, operation) in operations(item) {
            name(operation, &method, path);
            complete_request(operation, &method);
            complete_responses(operation, path);
        }
    }
    let components = document.components.get_or_insert_default();
    let bearer = HttpBuilder::new().scheme(HttpAuthScheme::Bearer).bearer_format("JWT");
    let bearer = bearer.description(Some("The token that `POST /authn/login` returns."));
    components.add_security_scheme("bearer", SecurityScheme::Http(bearer.build()));
    components.schemas.values_mut().for_each(allow_overlap);
    document
}

/// The document as JSON, written once. Only its `servers` depend on the request.
#[derive(Clone)]
pub(super) struct Serialized {
    after_opening_brace: Bytes,
}

impl Serialized {
    pub(super) fn new(document: &OpenApi) -> Self {
        let json = serde_json::to_vec(document).expect("the document has string keys");
        Self { after_opening_brace: Bytes::from(json).slice(1..) }
    }

    pub(super) fn served_at(&self, url: String) -> [Bytes; 2] {
        let servers = serde_json::to_string(&[Server::new(url)]).expect("a server has string keys");
        [format!("{{\"servers\":{servers},").into(), self.after_opening_brace.clone()]
    }
}

pub(super) fn operations(item: &mut PathItem) -> impl Iterator<Item = (Method, &mut Operation)> {
    let PathItem { get, post, put, patch, delete, .. } = item;
    let all = [
        (Method::GET, get),
        (Method::POST, post),
        (Method::PUT, put),
        (Method::PATCH, patch),
        (Method::DELETE, delete),
    ];
    all.into_iter().filter_map(|(method, operation)| Some((method, operation.as_mut()?)))
}

/// The names of the parameters that an operation declares.
pub(super) fn parameter_names(operation: &Operation) -> Vec<String> {
    let name = |parameter: &RefOr<utoipa::openapi::path::Parameter>| match parameter {
        RefOr::T(parameter) => Some(parameter.name.clone()),
        RefOr::Ref(_) => None,
    };
    operation.parameters.iter().flatten().filter_map(name).collect()
}

/// Generated clients name their functions and modules after these.
fn name(operation: &mut Operation, method: &Method, path: &str) {
    let words = path.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut id = words.fold(method.as_str().to_lowercase(), |id, word| format!("{id}_{word}"));
    // It would otherwise differ from its twin by one letter's case, which a generator may drop.
    if path.ends_with("/primarybitstream") {
        id += "_alias";
    }
    operation.operation_id = Some(id);
    let tag = path.split('/').nth(1).filter(|tag| !tag.is_empty() && !tag.contains('.'));
    operation.tags = Some(vec![tag.unwrap_or("root").into()]);
}

fn complete_request(operation: &mut Operation, method: &Method) {
    let Some(RefOr::T(body)) = &mut operation.request_body else { return };
    let Some(json) = body.content.get(JSON).cloned() else { return };
    if method == Method::PATCH {
        // A generated client chooses among media types by the body's type, so two cannot share a schema.
        body.content.remove(JSON);
        body.content.insert(JSON_PATCH.into(), json);
        body.description = Some(format!("It may also be sent as `{JSON}`."));
    } else if json == RefOr::T(content_of::<UriList>()) {
        body.content.insert("text/uri-list".into(), Content::new(Some(String::schema())).into());
    }
}

fn complete_responses(operation: &mut Operation, path: &str) {
    let declared = parameter_names(operation);
    let declares = |name: &str| declared.iter().any(|declared| declared == name);
    let has_versions = !WITHOUT_VERSIONS.iter().any(|start| path.starts_with(start));
    let minimal =
        declares("Prefer").then(|| if has_versions { ChangeReport::name() } else { Receipt::name() });
    for (status, response) in &mut operation.responses.responses {
        let RefOr::T(response) = response else { continue };
        let status = status.parse::<StatusCode>().unwrap_or_default();
        response.description = status.canonical_reason().unwrap_or_default().into();
        if path != "/openapi.json" {
            serve_as_hal(response, minimal.as_deref());
        }
        if response.content.contains_key("*/*") {
            serve_as_bytes(response);
        }
        if let Some(minimal) = &minimal {
            add_header(
                response,
                "Preference-Applied",
                &format!("`return=minimal`, if the reply is a {minimal}."),
            );
        }
        if status == StatusCode::CREATED {
            add_header(response, "Location", "The URL of what was made or changed.");
        }
        if (declares("Prefer") && has_versions)
            || (path.starts_with("/submission/workspaceitems/{id}") && status == StatusCode::OK)
        {
            add_header(response, "ETag", "The version of the item or draft, for `If-Match`.");
        }
    }
    let error = ResponseBuilder::new().description("An error").content(JSON, content_of::<ErrorReply>());
    operation.responses.responses.insert("default".into(), error.into());
}

fn serve_as_hal(response: &mut Response, minimal: Option<&str>) {
    let Some(RefOr::T(mut content)) = response.content.shift_remove(JSON) else { return };
    if let Some(minimal) = minimal
        && let Some(whole) = content.schema.take()
    {
        let either = AnyOfBuilder::new().item(whole).item(Ref::from_schema_name(minimal));
        content.schema = Some(Schema::AnyOf(either.build()).into());
    }
    response.content.insert(HAL.into(), content.into());
}

/// Generators know no `*/*`, and would leave such a reply out.
fn serve_as_bytes(response: &mut Response) {
    let binary = SchemaFormat::KnownFormat(KnownFormat::Binary);
    let bytes = ObjectBuilder::new().schema_type(Type::String).format(Some(binary));
    response.content.insert("application/octet-stream".into(), Content::new(Some(bytes)).into());
}

fn add_header(response: &mut Response, name: &str, description: &str) {
    let mut header = Header::new(String::schema());
    header.description = Some(description.into());
    response.headers.insert(name.into(), header.into());
}

fn content_of<T: ToSchema>() -> Content {
    Content::new(Some(Ref::from_schema_name(T::name())))
}

/// An untagged enum is its first variant that fits, and others may fit too: an empty list of files is also a form.
fn allow_overlap(schema: &mut RefOr<Schema>) {
    if let RefOr::T(Schema::OneOf(variants)) = schema {
        let any = AnyOfBuilder::new().description(variants.description.take());
        *schema = Schema::AnyOf(variants.items.drain(..).fold(any, AnyOfBuilder::item).build()).into();
    }
}
