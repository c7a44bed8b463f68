//! What an uploaded file takes over from the item that it comes to.

use std::collections::HashSet;

use accession_types::requests::NewAccessCondition;
use uuid::Uuid;

use super::Editing;
use crate::{
    error::{Result, unacceptable},
    model::{Bitstream, today},
    rules::{conditions::Offer, sections, uploads::Replacement},
    store::{
        files::{self, Cursor},
        groups,
    },
};

impl Editing<'_> {
    /// Parent and child, for the groups that access conditions select from.
    pub(in crate::actions) async fn offered_subgroups(&mut self) -> Result<HashSet<(Uuid, Uuid)>> {
        Ok(groups::children_of(&mut self.db, self.repository.config.groups_to_select_from()).await?)
    }

    /// Gives a new file the conditions that it brings, or else the draft's defaults.
    pub(in crate::actions) fn set_conditions(
        &mut self,
        file: &mut Bitstream,
        own: Option<Vec<NewAccessCondition>>,
        subgroups: &HashSet<(Uuid, Uuid)>,
    ) -> Result<()> {
        let home = sections::home(&self.change.steps(), file.section.as_deref());
        let options = self.repository.config.uploads_of(home).access_conditions();
        file.conditions =
            Offer { options, subgroups, today: today() }.for_new_file(own, &mut self.change.item)?;
        Ok(())
    }

    /// If the request names a file to replace, lets `new` stand in for it, and removes it.
    pub(in crate::actions) async fn replace(
        &mut self,
        replacement: &Replacement,
        new: &mut Bitstream,
    ) -> Result<()> {
        let Some(id) = replacement.file else { return Ok(()) };
        let old = files::load(&mut self.db, id).await?.filter(|old| old.bundle == new.bundle);
        let old = old.ok_or_else(|| {
            unacceptable("replaceFile is not one of the files that this upload goes beside")
        })?;
        replacement.pass_on(old, new);
        if let Some(bundle) =
            self.change.item.bundle_mut(new.bundle).filter(|bundle| bundle.primary == Some(id))
        {
            bundle.primary = Some(new.id);
        }
        self.change.remove_files(&mut self.db, Cursor::listed([id])).await
    }
}
