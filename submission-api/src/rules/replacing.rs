//! What a new file takes over from the one that it replaces.

use super::naming;
use crate::model::Bitstream;

/// Lets `new` stand in for `old`, with its position, description and access conditions.
pub(super) fn pass_on(old: Bitstream, new: &mut Bitstream, takes_new_name: bool) {
    let sent = std::mem::replace(&mut new.metadata, old.metadata);
    let new_title = sent.title().filter(|_| takes_new_name);
    if let Some(title) = new_title {
        new.metadata.set_text("dc.title", title);
    }
    match (sent.first("dc.source"), new_title) {
        (Some(source), _) => new.metadata.set_text("dc.source", source),
        // It has come without a path, and stays in the old one's folder.
        (None, Some(title)) if new.metadata.first("dc.source").is_some() => {
            let source = naming::folder_of(&new.metadata) + title;
            new.metadata.set_text("dc.source", &source);
        }
        (None, _) => {}
    }
    (new.position, new.section, new.conditions) = (old.position, old.section, old.conditions);
}
