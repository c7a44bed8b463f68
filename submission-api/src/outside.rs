//! Calls to other servers: our tus server, external sources of metadata, and remote files.

pub(crate) mod fetch;
pub(crate) mod sources;
pub(crate) mod tus;

/// `contact` lets a service's operators reach ours, and gets better service from some.
fn user_agent(contact: Option<&str>) -> String {
    let contact = contact.map(|email| format!(" (mailto:{email})")).unwrap_or_default();
    format!("Accession/{}{contact}", env!("CARGO_PKG_VERSION"))
}
