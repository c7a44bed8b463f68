//! Writing a page of a tree of files.

use accession_types::hal::PageFrame;

use super::Writer;
use crate::{actions::TreePage, error::Result, http::views::Views, rules::sections};

impl Writer {
    pub(in crate::http::reply) async fn tree(&mut self, frame: PageFrame, page: TreePage) -> Result<()> {
        let TreePage { item, collection, folder, summary, mut files, verified } = page;
        let Self { context, out } = self;
        let views = Views::new(&context.actions, &context.urls);
        out.open(&views.tree_head(&item, &summary, frame));

        out.open_array("access");
        for group in &summary.access {
            out.value(&views.access_group(group));
            out.send().await?;
        }
        out.close_array();

        out.open_array("folders");
        for subfolder in &summary.folders {
            out.value(&views.tree_folder(&folder, subfolder));
            out.send().await?;
        }
        out.close_array();
        drop(summary);

        out.open_array("files");
        let steps = context.actions.config().steps_for(&collection);
        while let Some(file) = context.reader().next_in_tree(&context.caller, &item, &mut files).await? {
            let home = item.draft_id().and_then(|_| sections::home(&steps, file.section.as_deref()));
            out.value(&views.tree_file(&file, home.map(|step| step.id), verified.contains(&file.id)));
            out.send().await?;
        }
        out.close_array();
        out.close();
        Ok(())
    }
}
