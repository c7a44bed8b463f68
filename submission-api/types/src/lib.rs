//! Every request and reply of the submission API, as a Rust type.
//!
//! These are the one source of the shapes. The server reads and writes them, its OpenAPI document is
//! generated from them, and the page's TypeScript types from that. Comments on types and members become
//! that document's descriptions.

pub mod configuration;
pub mod directory;
pub mod drafts;
pub mod files;
pub mod hal;
pub mod items;
pub mod labels;
pub mod lists;
pub mod metadata;
mod other;
pub mod parameters;
pub mod requests;
pub mod sessions;
pub mod sources;
pub mod tree;
