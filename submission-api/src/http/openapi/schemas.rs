//! The shapes of requests and replies.

use serde_json::{Map, Value, json};

pub(super) fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// A JSON type or a schema's name. `[]` after it makes an array, and `?` allows null.
fn kind(name: &str) -> Value {
    match (name.strip_suffix('?'), name.strip_suffix("[]")) {
        (Some(inner), _) => json!({"oneOf": [kind(inner), {"type": "null"}]}),
        (_, Some(inner)) => json!({"type": "array", "items": kind(inner)}),
        _ if matches!(name, "string" | "integer" | "boolean") => json!({"type": name}),
        _ if name == "any" => json!({}),
        _ => reference(name),
    }
}

/// From members written `name:type`. A `?` after the name means that it may be absent.
fn object(members: &str) -> Value {
    let members = || members.split_whitespace().filter_map(|member| member.split_once(':'));
    let properties: Map<_, _> =
        members().map(|(name, of)| (name.trim_end_matches('?').into(), kind(of))).collect();
    let required: Vec<_> = members().map(|(name, _)| name).filter(|name| !name.ends_with('?')).collect();
    json!({"type": "object", "properties": properties, "required": required})
}

fn resource(members: &str) -> Value {
    object(&format!("{members} type:string _links:links _embedded?:object"))
}

fn described(members: &str) -> Value {
    resource(&format!("id:string uuid:string name:string? handle:string? metadata:metadata {members}"))
}

fn map_of(values: &str) -> Value {
    json!({"type": "object", "additionalProperties": kind(values)})
}

pub(super) fn list(key: &str, entry: &str) -> Value {
    let mut list = object("_embedded:object _links:links page:page");
    list["properties"]["_embedded"] = object(&format!("{key}:{entry}[]"));
    list
}

const FORMAT: &str = "id:integer shortDescription:string description:string mimetype:string supportLevel:string \
    internal:boolean extensions:string[]";
const FILE: &str =
    "sizeBytes:integer checkSum:checksum checkSums:checksum[] accessConditions:accesscondition[]";

pub(super) fn all() -> Value {
    let pieces = [
        ("object", json!({"type": "object"})),
        ("link", object("href:string")),
        ("links", map_of("link")),
        ("page", object("size:integer totalElements:integer totalPages:integer number:integer")),
        ("error", object("timestamp:string status:integer error:string message:string path:string")),
        ("patch", kind("operation[]")),
        ("operation", object("op:string path:string from?:string value?:any")),
        ("metadata", map_of("metadatavalue[]")),
        (
            "metadatavalue",
            object("value:string language:string? authority:string? confidence:integer place:integer"),
        ),
        ("checksum", object("checkSumAlgorithm:string value:string")),
        (
            "accesscondition",
            object(
                "id:integer name:string description:string? startDate?:string endDate?:string groupUUID?:string",
            ),
        ),
        ("warning", object("file:string message:string")),
        ("validationerror", object("message:string paths:string[]")),
        ("sections", object("upload?:filesection uploads?:filesection tusupload?:filesection")),
        ("filesection", object("primary?:string? files:file[]")),
        (
            "file",
            object(&format!("id:string uuid:string metadata:metadata format:inlineformat url:string {FILE}")),
        ),
        ("inlineformat", object(FORMAT)),
        ("formrow", object("fields:formfield[]")),
        (
            "formfield",
            object(
                "input:object label:string mandatory:boolean repeatable:boolean mandatoryMessage?:string hints:string \
            selectableMetadata:object[] options?:string[] languageCodes:object[] typeBind:string[]",
            ),
        ),
        (
            "accessconditionoption",
            object(
                "name:string hasStartDate:boolean hasEndDate:boolean maxStartDate?:string maxEndDate?:string selectGroupUUID?:string",
            ),
        ),
        ("newworkspaceitems", object("_embedded:workspaceitems _links:links warnings?:warning[]")),
        ("workspaceitems", object("workspaceitems:workspaceitem[]")),
    ];
    let resources = [
        ("resource", resource("")),
        ("root", resource("dspaceUI:string dspaceName:string dspaceServer:string dspaceVersion:string")),
        ("status", resource("okay:boolean authenticated:boolean authenticationMethod:string?")),
        ("shortlivedtoken", resource("token:string")),
        (
            "workspaceitem",
            resource(
                "id:integer lastModified:string sections:sections errors?:validationerror[] warnings?:warning[]",
            ),
        ),
        ("externalsource", resource("id:string name:string hierarchical:boolean")),
        (
            "externalSourceEntry",
            resource("id:string display:string value:string externalSource:string metadata:metadata"),
        ),
        ("workflowitem", resource("id:integer")),
        (
            "item",
            described(
                "inArchive:boolean discoverable:boolean withdrawn:boolean lastModified:string entityType:string?",
            ),
        ),
        ("bundle", described("")),
        ("bitstream", described(&format!("bundleName:string sequenceId:integer {FILE}"))),
        ("bitstreamformat", resource(FORMAT)),
        ("community", described("archivedItemsCount:integer")),
        ("collection", described("archivedItemsCount:integer")),
        ("license", resource("custom:boolean text:string")),
        (
            "eperson",
            described(
                "email:string netid:string? lastActive:string canLogIn:boolean requireCertificate:boolean selfRegistered:boolean",
            ),
        ),
        ("group", described("permanent:boolean")),
        ("submissiondefinition", resource("id:string name:string isDefault:boolean")),
        ("submissionsection", resource("id:string header?:string mandatory:boolean sectionType:string")),
        ("submissionform", resource("id:string name:string rows:formrow[]")),
        (
            "submissionupload",
            resource(
                "id:string name:string required:boolean max-size:integer maxSize:integer accessConditionOptions:accessconditionoption[]",
            ),
        ),
    ];
    pieces.into_iter().chain(resources).collect()
}
