//! What may be done, and what it does: plain functions over plain data, with no I/O.

pub(crate) mod access;
pub(crate) mod limits;
pub(crate) mod naming;
pub(crate) mod patch;
pub(crate) mod sections;
pub(crate) mod validation;
