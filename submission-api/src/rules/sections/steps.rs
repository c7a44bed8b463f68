//! Finding a section among those of a draft's definition.

use crate::config::{SectionKind, Step};

pub(crate) fn step_named<'a>(steps: &[Step<'a>], name: &str) -> Option<Step<'a>> {
    let by_id = steps.iter().find(|step| step.id == name);
    by_id.or_else(|| steps.iter().find(|step| step.is_named(name))).copied()
}

/// The section that lists a file of the `ORIGINAL` bundle: the one that it came through, or else
/// [`upload_step`].
pub(crate) fn home<'a>(steps: &[Step<'a>], came_through: Option<&str>) -> Option<Step<'a>> {
    let own = steps.iter().find(|step| step.holds_files() && Some(step.id) == came_through);
    own.copied().or_else(|| upload_step(steps))
}

/// The section for files that name none.
pub(crate) fn upload_step<'a>(steps: &[Step<'a>]) -> Option<Step<'a>> {
    let plain = steps.iter().find(|step| step.kind == SectionKind::Upload);
    plain.or_else(|| steps.iter().find(|step| step.holds_files())).copied()
}
