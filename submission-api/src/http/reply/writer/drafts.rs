//! Writing a whole draft, and the report of a change.

use std::collections::HashSet;

use super::Writer;
use crate::{
    actions::{ChangeReport, DraftContents, FileStream, Resource},
    config::Step,
    error::Result,
    http::{reply::embeds::Level, views::Views},
    model::{Container, Item, ORIGINAL},
    rules::{sections, validation::Validation},
};

impl Writer {
    pub(in crate::http::reply) async fn draft(
        &mut self,
        contents: DraftContents,
        level: Level<'_>,
    ) -> Result<()> {
        let DraftContents { item, collection, metadata, licenses, mut files, mut validation, notices } =
            contents;
        let (actions, urls) = (self.context.actions.clone(), self.context.urls.clone());
        let (views, steps) = (Views::new(&actions, &urls), actions.config().steps_for(&collection));
        let resource = Resource::Draft(item.clone(), collection);
        self.out.open(&views.draft_head(&resource, &item));
        self.out.open_member("sections");

        let names = section_names(&steps);
        for (name, step) in &names {
            if let Some(section) = views.section_without_files(step, &item, &metadata, &licenses) {
                self.out.name(name);
                self.out.value(&section);
                self.out.send().await?;
            }
        }
        drop(metadata);
        for (name, step) in names.iter().filter(|(_, step)| step.holds_files()) {
            self.out.name(name);
            self.out.open(&views.file_section_head(step, &item));
            self.out.open_array("files");
            // A section's own name comes last, and only there are its files validated.
            let is_own_name = *name == step.id;
            let listed = if is_own_name { files.remove(step.id) } else { files.get(step.id).cloned() };
            if let Some(listed) = listed {
                self.section_files(step, listed, is_own_name.then_some(&mut validation)).await?;
            }
            self.out.close_array();
            self.out.close();
        }
        self.out.close();

        let mut findings = validation.finish();
        findings.warnings.extend(notices);
        self.out.members(&findings);
        drop(findings);
        self.close_with_embeds(&resource, level, None).await
    }

    pub(in crate::http::reply) async fn report(
        &mut self,
        subject: &Resource,
        report: ChangeReport,
    ) -> Result<()> {
        let ChangeReport { item, collection, findings, touched, removed } = report;
        let views = Views::new(&self.context.actions, &self.context.urls);
        self.out.open(&views.report_head(subject, &item, findings, removed));
        self.out.open_array("files");
        self.files_with_sections(&item, &collection, touched).await?;
        self.out.close_array();
        self.out.close();
        Ok(())
    }

    /// Each says which section lists it, if one does.
    pub(in crate::http::reply) async fn files_with_sections(
        &mut self,
        item: &Item,
        collection: &Container,
        mut files: FileStream,
    ) -> Result<()> {
        let Self { context, out } = self;
        let (views, steps) =
            (Views::new(&context.actions, &context.urls), context.actions.config().steps_for(collection));
        let listed_bundle = item.draft_id().and(item.bundle_named(ORIGINAL)).map(|bundle| bundle.id);
        while let Some(file) = context.reader().next_file(&context.caller, &mut files).await? {
            let home = sections::home(&steps, file.section.as_deref())
                .filter(|_| Some(file.bundle) == listed_bundle);
            out.value(&views.file_with_section(&file, home.map(|step| step.id)));
            out.send().await?;
        }
        Ok(())
    }

    async fn section_files(
        &mut self,
        step: &Step<'_>,
        mut files: FileStream,
        mut validation: Option<&mut Validation>,
    ) -> Result<()> {
        let Self { context, out } = self;
        let (views, mut index) = (Views::new(&context.actions, &context.urls), 0u64);
        while let Some(file) = context.reader().next_file(&context.caller, &mut files).await? {
            if let Some(validation) = &mut validation {
                validation.check_file(step, &file, index);
            }
            index += 1;
            out.value(&views.draft_file(&file));
            out.send().await?;
        }
        Ok(())
    }
}

/// Each name under which a section appears, with its own name last. A repeat takes no other section's name.
fn section_names<'a>(steps: &[Step<'a>]) -> Vec<(&'a str, Step<'a>)> {
    let mut taken: HashSet<_> = steps.iter().map(|step| step.id).collect();
    let mut names = Vec::new();
    for step in steps {
        let repeats = step.section.repeat_as.iter().map(String::as_str).filter(|name| taken.insert(name));
        names.extend(repeats.chain([step.id]).map(|name| (name, *step)));
    }
    names
}
