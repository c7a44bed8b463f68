//! The OpenAPI document, made from the table of routes.

mod schemas;

use serde_json::{Map, Value, json};

use super::table::{self, Input, Output, Route};
use schemas::reference;

const HAL: &str = "application/hal+json";

pub(super) fn document(root: &str) -> Value {
    let mut paths = Map::new();
    for route in table::routes() {
        let path = if route.path.is_empty() { "/" } else { &route.path };
        paths.entry(path).or_insert(json!({}))[route.method] = operation(&route);
    }
    json!({
        "openapi": "3.1.0",
        "info": {"title": "Accession submission API", "version": env!("CARGO_PKG_VERSION"), "license": {"name": "Apache-2.0"}},
        "servers": [{"url": root}],
        "security": [{"bearer": []}, {}],
        "paths": paths,
        "components": {
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}},
            "schemas": schemas::all(),
        },
    })
}

fn operation(route: &Route) -> Value {
    let mut responses = json!({"default": {"description": "An error", "content": {"application/json": {"schema": reference("error")}}}});
    for (status, output) in &route.replies {
        let description =
            http::StatusCode::from_u16(*status).ok().and_then(|status| status.canonical_reason());
        responses[status.to_string()] = match content(*output) {
            Some(content) => json!({"description": description, "content": content}),
            None => json!({"description": description}),
        };
    }
    let words = route.path.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut operation = json!({
        "operationId": words.fold(route.method.to_owned(), |id, word| format!("{id}_{word}")),
        "summary": route.summary,
        "tags": [route.path.split('/').nth(1).unwrap_or("root")],
        "parameters": parameters(route),
        "responses": responses,
    });
    if !route.accepts.is_empty() {
        operation["requestBody"] =
            json!({"content": route.accepts.iter().flat_map(|input| body(*input)).collect::<Map<_, _>>()});
    }
    operation
}

fn parameters(route: &Route) -> Vec<Value> {
    let parameter = |name: &str, place: &str, required: bool, kind: &str| json!({"name": name, "in": place, "required": required, "schema": {"type": kind}});
    let in_path = route.path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let mut all: Vec<_> = in_path.map(|name| parameter(name, "path", true, "string")).collect();
    all.extend(
        route
            .query
            .iter()
            .map(|name| parameter(name.trim_end_matches('!'), "query", name.ends_with('!'), "string")),
    );
    let gives = |wanted: fn(&Output) -> bool| route.replies.iter().any(|(_, output)| wanted(output));
    if gives(|output| matches!(output, Output::List(..) | Output::OtherList(..))) {
        all.extend(
            [("page", "integer"), ("size", "integer"), ("sort", "string")]
                .map(|(name, kind)| parameter(name, "query", false, kind)),
        );
    }
    if gives(|output| matches!(output, Output::List(..) | Output::One(_))) {
        all.extend(["embed", "projection"].map(|name| parameter(name, "query", false, "string")));
    }
    all
}

fn body(input: Input) -> Vec<(String, Value)> {
    let text = json!({"type": "string"});
    let (media_types, schema): (&[&str], _) = match input {
        Input::Json => (&["application/json"], reference("object")),
        Input::Patch => (&["application/json-patch+json", "application/json"], reference("patch")),
        Input::Form => (
            &["application/x-www-form-urlencoded"],
            json!({"type": "object", "properties": {"user": text, "password": text}}),
        ),
        Input::Multipart => (
            &["multipart/form-data"],
            json!({"type": "object", "properties": {"file": {"type": "string", "format": "binary"}}}),
        ),
        Input::UriList => (&["text/uri-list"], text),
    };
    media_types.iter().map(|media_type| (media_type.to_string(), json!({"schema": schema}))).collect()
}

fn content(output: Output) -> Option<Value> {
    Some(match output {
        Output::Nothing => return None,
        Output::Bytes => json!({"*/*": {}}),
        Output::One(kind) => json!({HAL: {"schema": reference(kind.name())}}),
        Output::Other("object") => json!({"application/json": {"schema": reference("object")}}),
        Output::Other(name) => json!({HAL: {"schema": reference(name)}}),
        Output::OtherList(key, name) => json!({HAL: {"schema": schemas::list(key, name)}}),
        Output::List(key, kind) => json!({HAL: {"schema": schemas::list(key, kind.name())}}),
    })
}
