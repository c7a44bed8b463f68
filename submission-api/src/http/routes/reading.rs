//! Reading that works the same for every kind of resource: its list, one of them, and each of its relations.

use std::sync::Arc;

use accession_types::{
    configuration::{
        SectionConfiguration, SubmissionDefinition, SubmissionForm, SubmissionSection, SubmissionUpload,
    },
    directory::{Collection, CollectionLicense, Community, EPerson, Group},
    drafts::WorkspaceItem,
    files::{Bitstream, BitstreamFormat, Bundle},
    items::Item,
    lists,
    parameters::{Embedding, NamePath, NumberPath, Paging, UuidPath},
};
use axum::routing::{MethodRouter, get};
use utoipa::{
    IntoParams, ToSchema,
    openapi::{
        Content, HttpMethod, Paths, Ref, RefOr, ResponseBuilder, Schema,
        path::{OperationBuilder, Parameter},
    },
};
use utoipa_axum::router::UtoipaMethodRouter;

use super::{Api, Reply, Routes, bundles::in_lower_case};
use crate::{
    actions::{Actions, Kind, Related, Relation},
    http::{
        extract::{Asking, Path},
        reply::Presenter,
        urls::{ADDRESSABLE, path_of, plural_of},
    },
    model::Page,
};

pub(super) fn routes() -> Routes {
    let mut routes = Routes::new();
    for kind in ADDRESSABLE {
        routes = list_route(kind).into_iter().chain([one_route(kind)]).fold(routes, Routes::routes);
        for &relation in kind.relations() {
            routes = routes.routes(relation_route(kind, relation));
            if relation == Relation::PrimaryBitstream {
                routes = routes.routes(in_lower_case(relation_route(kind, relation)));
            }
        }
    }
    routes
}

async fn list(kind: Kind, api: Api, Asking(caller): Asking, page: Page, reply: Presenter) -> Reply {
    reply.list(plural_of(kind), page, api.reader.list(&caller, kind, page).await?).await
}

async fn one(
    kind: Kind,
    api: Api,
    Asking(caller): Asking,
    Path(NamePath { id }): Path<NamePath>,
    reply: Presenter,
) -> Reply {
    reply.one(api.reader.find(&caller, kind, &id).await?).await
}

async fn follow(
    (kind, relation): (Kind, Relation),
    api: Api,
    Asking(caller): Asking,
    Path(NamePath { id }): Path<NamePath>,
    page: Page,
    reply: Presenter,
) -> Reply {
    let resource = api.reader.find(&caller, kind, &id).await?;
    match api.reader.related(&caller, &resource, relation, page).await? {
        Related::One(target) => reply.optional(target).await,
        Related::Many(entries) => reply.list(relation.name(), page, entries).await,
    }
}

type Route = UtoipaMethodRouter<Arc<Actions>>;

fn list_route(kind: Kind) -> Option<Route> {
    let handler = get(move |api, caller, page, reply| list(kind, api, caller, page, reply));
    let operation = OperationBuilder::new().summary(Some(format!("List the {}", plural_of(kind))));
    Some(route(path_of(kind).into(), operation, shapes(kind).1?, handler))
}

fn one_route(kind: Kind) -> Route {
    let handler = get(move |api, caller, path, reply| one(kind, api, caller, path, reply));
    let operation = OperationBuilder::new().summary(Some(format!("Read one {}", kind.name())));
    route(
        format!("{}/{{id}}", path_of(kind)),
        operation.parameters(Some(id_of(kind))),
        shapes(kind).0,
        handler,
    )
}

fn relation_route(kind: Kind, relation: Relation) -> Route {
    let handler =
        get(move |api, caller, path, page, reply| follow((kind, relation), api, caller, path, page, reply));
    let summary = format!("Follow the {}'s {} link", kind.name(), relation.name());
    let mut operation = OperationBuilder::new().summary(Some(summary)).parameters(Some(id_of(kind)));
    let shape = target_of(relation);
    if !shape.is_list {
        operation = operation.response("204", ResponseBuilder::new());
    }
    route(format!("{}/{{id}}/{}", path_of(kind), relation.name()), operation, shape, handler)
}

fn route(
    path: String,
    mut operation: OperationBuilder,
    shape: Shape,
    handler: MethodRouter<Arc<Actions>>,
) -> Route {
    let paging = if shape.is_list { Paging::into_params(|| None) } else { Vec::new() };
    for parameter in paging.into_iter().chain(Embedding::into_params(|| None)) {
        operation = operation.parameter(parameter);
    }
    let content = Content::new(Some(Ref::from_schema_name(&shape.name)));
    let mut paths = Paths::new();
    let operation = operation.response("200", ResponseBuilder::new().content("application/json", content));
    paths.add_path_operation(path, vec![HttpMethod::Get], operation);
    (shape.schemas, paths, handler)
}

fn id_of(kind: Kind) -> Vec<Parameter> {
    match kind {
        Kind::Draft | Kind::Format => NumberPath::into_params(|| None),
        Kind::Definition | Kind::Section | Kind::Form | Kind::Uploads => NamePath::into_params(|| None),
        _ => UuidPath::into_params(|| None),
    }
}

/// A reply's type, for the OpenAPI document.
struct Shape {
    name: String,
    /// Its own, and those that it refers to.
    schemas: Vec<(String, RefOr<Schema>)>,
    is_list: bool,
}

fn single<T: ToSchema>() -> Shape {
    let mut schemas = vec![(T::name().into(), T::schema())];
    T::schemas(&mut schemas);
    Shape { name: T::name().into(), schemas, is_list: false }
}

fn paged<T: lists::List>() -> Shape {
    Shape { is_list: true, ..single::<T>() }
}

/// That of one resource, and that of their list if there is one.
fn shapes(kind: Kind) -> (Shape, Option<Shape>) {
    match kind {
        Kind::Draft => (single::<WorkspaceItem>(), Some(paged::<lists::WorkspaceItemList>())),
        Kind::Item => (single::<Item>(), Some(paged::<lists::ItemList>())),
        Kind::Bundle => (single::<Bundle>(), None),
        Kind::Bitstream => (single::<Bitstream>(), None),
        Kind::Format => (single::<BitstreamFormat>(), Some(paged::<lists::BitstreamFormatList>())),
        Kind::Community => (single::<Community>(), Some(paged::<lists::CommunityList>())),
        Kind::Collection => (single::<Collection>(), Some(paged::<lists::CollectionList>())),
        Kind::License => (single::<CollectionLicense>(), None),
        Kind::Person => (single::<EPerson>(), Some(paged::<lists::EPersonList>())),
        Kind::Group => (single::<Group>(), Some(paged::<lists::GroupList>())),
        Kind::Definition => {
            (single::<SubmissionDefinition>(), Some(paged::<lists::SubmissionDefinitionList>()))
        }
        Kind::Section => (single::<SubmissionSection>(), Some(paged::<lists::SubmissionSectionList>())),
        Kind::Form => (single::<SubmissionForm>(), Some(paged::<lists::SubmissionFormList>())),
        Kind::Uploads => (single::<SubmissionUpload>(), Some(paged::<lists::SubmissionUploadList>())),
    }
}

fn target_of(relation: Relation) -> Shape {
    match relation {
        Relation::Bitstreams => paged::<lists::BitstreamList>(),
        Relation::Bundle => single::<Bundle>(),
        Relation::Bundles => paged::<lists::BundleList>(),
        Relation::Collection | Relation::OwningCollection => single::<Collection>(),
        Relation::Collections => paged::<lists::CollectionList>(),
        Relation::Config => single::<SectionConfiguration>(),
        Relation::FileForm => single::<SubmissionForm>(),
        Relation::Format => single::<BitstreamFormat>(),
        Relation::Groups => paged::<lists::GroupList>(),
        Relation::Item => single::<Item>(),
        Relation::License => single::<CollectionLicense>(),
        Relation::MappedCollections => paged::<lists::MappedCollectionList>(),
        Relation::Members => paged::<lists::EPersonList>(),
        Relation::ParentCommunity => single::<Community>(),
        Relation::PrimaryBitstream => single::<Bitstream>(),
        Relation::Sections => paged::<lists::SectionList>(),
        Relation::Subcommunities => paged::<lists::SubcommunityList>(),
        Relation::Subgroups => paged::<lists::SubgroupList>(),
        Relation::SubmissionDefinition => single::<SubmissionDefinition>(),
        Relation::Submitter => single::<EPerson>(),
        Relation::SubmittersGroup => single::<Group>(),
    }
}
