//! A draft's life: its start, its patches and files, and its end.

mod deposit;
mod file_list;
mod patch;
mod start;
mod upload;

use std::sync::Arc;

use super::{
    editing::{ChangeOptions, Editor},
    imports::Imports,
    intake::Intake,
    repository::Repository,
};
use crate::{
    error::Result,
    model::{Caller, ItemKey},
    rules::access::ItemAct,
};
pub(crate) use file_list::FilePage;

pub(crate) struct Drafts {
    repository: Arc<Repository>,
    editor: Arc<Editor>,
    intake: Arc<Intake>,
    imports: Arc<Imports>,
}

impl Drafts {
    pub(super) fn new(
        repository: Arc<Repository>,
        editor: Arc<Editor>,
        intake: Arc<Intake>,
        imports: Arc<Imports>,
    ) -> Self {
        Self { repository, editor, intake, imports }
    }

    pub(crate) async fn delete(&self, caller: &Caller, id: i64, options: &ChangeOptions) -> Result<()> {
        let permit = self.editor.permit(caller, ItemKey::Draft(id), ItemAct::UseDraft, options).await?;
        permit.lock().await?.delete_item().await
    }
}
