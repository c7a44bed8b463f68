//! What may be done, and what it does: plain functions over plain data, with no I/O.

pub(crate) mod access;
pub(crate) mod bundles;
pub(crate) mod conditions;
pub(crate) mod deposit;
pub(crate) mod file_index;
pub(crate) mod items;
pub(crate) mod json;
pub(crate) mod licenses;
pub(crate) mod limits;
pub(crate) mod metadata;
pub(crate) mod naming;
pub(crate) mod new_drafts;
pub(crate) mod patch;
pub(crate) mod people;
pub(crate) mod remote;
mod replacing;
pub(crate) mod sections;
pub(crate) mod tree;
pub(crate) mod unhonoured;
pub(crate) mod uploads;
pub(crate) mod validation;
pub(crate) mod values;
pub(crate) mod versions;

#[cfg(test)]
mod tests;
