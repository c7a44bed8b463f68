//! Metadata from elsewhere: citation files, and the replies of external sources. No I/O happens here.

pub(crate) mod citations;
mod dates;
mod json;
mod pubmed;
mod record;
pub(crate) mod sources;
mod text;
mod xml;

pub(crate) use record::Record;
