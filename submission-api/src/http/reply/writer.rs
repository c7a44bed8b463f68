//! Writing resources with what they embed. The shapes are those of `accession_types`: each value is one
//! of its types, and only the lists inside them are spliced in here, entry by entry.

mod drafts;
mod tree;

use accession_types::hal::PageFrame;
use futures_util::{FutureExt, future::BoxFuture};

use super::{
    context::Context,
    embeds::{Embed, Level},
    output::Output,
    paging,
};
use crate::{
    actions::{Entries, Related, Relation, Resource},
    error::{ApiError, Result},
    http::views::Views,
};

pub(super) struct Writer {
    context: Context,
    pub(super) out: Output,
}

impl Writer {
    pub(super) fn new(context: Context, out: Output) -> Self {
        Self { context, out }
    }

    pub(super) fn resource<'a>(
        &'a mut self,
        resource: Resource,
        level: Level<'a>,
    ) -> BoxFuture<'a, Result<()>> {
        async move {
            let (reader, caller) = (self.context.reader(), &self.context.caller);
            let (resource, all_files) = match &resource {
                Resource::Draft(item, _) => {
                    let contents = reader.draft_contents(caller, item, level.projection).await?;
                    return self.draft(contents, level).await;
                }
                Resource::Bundle(item, index) if level.has_all_files() => {
                    let (bundle, files) = reader.bundle_contents(caller, item.bundles[*index].id).await?;
                    (bundle, Some(files))
                }
                _ => (resource, None),
            };
            self.open(&resource, level).await?;
            self.close_with_embeds(&resource, level, all_files).await
        }
        .boxed()
    }

    pub(super) async fn list(
        &mut self,
        frame: &PageFrame,
        key: &str,
        entries: Entries,
        level: Level<'_>,
    ) -> Result<()> {
        self.out.open_list(frame, key);
        self.entries(entries, level).await?;
        self.out.close_list();
        Ok(())
    }

    async fn entries(&mut self, mut entries: Entries, level: Level<'_>) -> Result<()> {
        while let Some(entry) = self.context.next_entry(&mut entries).await? {
            let start = self.out.position();
            match self.resource(entry, level.in_list()).await {
                // It has gone since the page was made.
                Err(ApiError::NotFound(_)) if self.out.position() == start => {}
                written => written?,
            }
        }
        Ok(())
    }

    /// Writes a resource's own members. What they took is sent before its share of memory is given back.
    async fn open(&mut self, resource: &Resource, level: Level<'_>) -> Result<()> {
        let Self { context, out } = self;
        let (reader, caller, views) =
            (context.reader(), &context.caller, Views::new(&context.actions, &context.urls));
        let metadata = reader.metadata(caller, resource).await?;
        match resource {
            Resource::Item(item) | Resource::Draft(item, _) => {
                let (item, metadata) = reader.item_metadata(caller, item).await?;
                out.open(&views.item(resource, &item, &metadata));
                return out.send().await;
            }
            Resource::Bitstream(item, index, entry) => {
                let file = reader.whole_file(caller, item, entry, level.is_listed).await?;
                out.open(&views.bitstream(resource, &item.bundles[*index], &file));
                return out.send().await;
            }
            Resource::Bundle(item, index) => {
                out.open(&views.bundle(resource, &item.bundles[*index], &metadata))
            }
            Resource::Container(container) => out.open(&views.container(resource, container, &metadata)),
            Resource::Person(person) => out.open(&views.person(resource, person, &metadata)),
            Resource::Group(group) => out.open(&views.group(resource, group, &metadata)),
            Resource::Format(format) => out.open(&views.format(resource, format)),
            Resource::License(_) => out.open(&views.license(resource)),
            Resource::Definition(id) => out.open(&views.definition(resource, id)),
            Resource::Section(id) => out.open(&views.section(resource, id)),
            Resource::Form(id) => out.open(&views.form(resource, id)),
            Resource::Uploads { id, asked } => out.open(&views.uploads(resource, id, asked)),
        }
        out.send().await
    }

    async fn close_with_embeds(
        &mut self,
        resource: &Resource,
        level: Level<'_>,
        all_files: Option<Entries>,
    ) -> Result<()> {
        // One client takes a resource with an empty `_embedded` for an empty list.
        let mut is_open = all_files.is_some();
        if let Some(files) = all_files {
            self.out.open_member("_embedded");
            self.out.open_array(Relation::Bitstreams.name());
            self.entries(files, level.below(Relation::Bitstreams)).await?;
            self.out.close_array();
        }
        let embeds: Vec<_> = level.embeds(resource.kind()).collect();
        for embed in embeds {
            let related = match self.context.follow(resource, &embed).await? {
                None => continue,
                Some(Related::One(None)) if !embed.is_asked => continue,
                Some(related) => related,
            };
            if !std::mem::replace(&mut is_open, true) {
                self.out.open_member("_embedded");
            }
            self.embed(resource, &embed, related).await?;
        }
        if is_open {
            self.out.close();
        }
        self.out.close();
        Ok(())
    }

    async fn embed(&mut self, parent: &Resource, embed: &Embed<'_>, related: Related) -> Result<()> {
        let name = embed.relation.name();
        self.out.name(name);
        match related {
            Related::One(None) => self.out.value(&()),
            Related::One(Some(target)) => {
                self.resource(target.clone(), embed.below).await?;
                // DSpace's documentation and its code spell this one differently.
                if embed.relation == Relation::PrimaryBitstream {
                    self.out.name(&name.to_lowercase());
                    self.resource(target, embed.below).await?;
                }
            }
            Related::Many(entries) => {
                let url = format!("{}/{name}", self.context.urls.of(parent));
                self.list(&paging::frame(&url, &[], embed.page, entries.total), name, entries, embed.below)
                    .await?;
            }
        }
        Ok(())
    }
}
