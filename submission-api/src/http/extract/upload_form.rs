//! What the parts of a multipart request mean.

use accession_shared::http::{media_type, quote};
use base64::{Engine, prelude::BASE64_STANDARD};
use http::{HeaderMap, header};
use uuid::Uuid;

use super::{
    body::{RequestBody, parse_uri_list},
    multipart::{Multipart, Part},
};
use crate::{
    actions::{Batch, Declared, IncomingFile, UploadPart, UploadParts},
    error::{ApiError, Result, malformed, unacceptable},
    rules::{
        json,
        unhonoured::{self, UnreadBlob},
        uploads, values,
    },
};

/// Where the files go.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::http) enum Destination {
    NewDraft,
    Draft,
    /// It takes only the first, as the contract says.
    Bundle,
}

pub(in crate::http) struct UploadForm {
    destination: Destination,
    /// An error waits until the caller has been let in.
    parts: Result<Multipart>,
    /// The request's own `Content-MD5`, which is about its first file.
    md5_of_first: Result<Option<Declared>>,
    /// The name of the first part that was a file.
    first_file: Option<String>,
}

impl UploadForm {
    pub(in crate::http) fn new(request: RequestBody, destination: Destination) -> Self {
        let patience = request.actions.platform().settings.body_timeout;
        Self {
            destination,
            md5_of_first: declared_md5(&request.headers),
            parts: Multipart::new(&request.headers, request.body, patience),
            first_file: None,
        }
    }
}

impl UploadParts for UploadForm {
    async fn next(&mut self, batch: &Batch) -> Result<Option<UploadPart>> {
        let md5_of_first = self.md5_of_first.as_mut().map_err(|error| error.clone())?;
        let parts = self.parts.as_mut().map_err(|error| error.clone())?;
        while let Some(part) = parts.next().await? {
            let role = Role::of(&part, self.destination);
            if role != Role::File {
                let name = part.name.clone();
                match read_field(role, &name, &parts.bytes(part, batch).await?)? {
                    Some(field) => return Ok(Some(field)),
                    None => continue,
                }
            }
            if let (Some(first), Destination::Bundle) = (&self.first_file, self.destination) {
                // A browser's Blob has a file name, even if it is meant as a field.
                if part.name == "file" && first != "file" {
                    return Err(unacceptable(format!(
                        "a bundle takes one file, and the part {} before the part file is one too",
                        quote(first)
                    )));
                }
                if is_further_file(&part, first) {
                    parts.skip(part, |_| Ok(())).await?;
                } else {
                    let mut blob = UnreadBlob::default();
                    parts.skip(part, |chunk| blob.search(chunk)).await?;
                    blob.finish()?;
                }
                continue;
            }
            self.first_file.get_or_insert_with(|| part.name.clone());
            let declared =
                [declared_size(part.headers())?, declared_md5(part.headers())?, md5_of_first.take()];
            return Ok(Some(UploadPart::File(IncomingFile {
                part: part.name.clone(),
                name: part
                    .filename
                    .clone()
                    .filter(|name| !name.is_empty())
                    .unwrap_or_else(|| part.name.clone()),
                declared: declared.into_iter().flatten().collect(),
                content: parts.file_content(part),
            })));
        }
        Ok(None)
    }
}

/// Whether it is data, as the part named `first` is, and so may hold anything. Names such as `file2` and
/// `files[1]` count. `blob` is what a browser calls content that comes from no file.
fn is_further_file(part: &Part, first: &str) -> bool {
    let [own, first] = [&*part.name, first].map(|name| name.trim_end_matches(|c: char| !c.is_alphabetic()));
    (own == first || matches!(own, "file" | "files" | "upload" | "uploads"))
        && part.filename.as_deref() != Some("blob")
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    File,
    ReplaceFile,
    ReplaceName,
    Collection,
    KeepFiles,
    ExternalEntry,
    Properties,
    /// It has no use here, and may hold a restriction.
    Unread,
}

impl Role {
    fn of(part: &Part, destination: Destination) -> Self {
        let is_uri_list = media_type(part.headers()).as_deref() == Some("text/uri-list")
            || (part.filename.is_none() && matches!(&*part.name, "uri-list" | "uriList" | "uri"));
        // A browser's file input with nothing chosen sends an empty name.
        let is_file = match &part.filename {
            Some(name) => !name.is_empty(),
            None => matches!(&*part.name, "file" | "upload" | "uploads"),
        };
        // Some libraries give every part a file name, so a field is known by its own name first.
        match (&*part.name, destination) {
            ("replaceFile", _) => Self::ReplaceFile,
            ("replaceName", _) => Self::ReplaceName,
            ("keepFiles", _) => Self::KeepFiles,
            ("owningCollection", Destination::NewDraft) => Self::Collection,
            (name, Destination::Bundle) if name.eq_ignore_ascii_case("properties") => Self::Properties,
            (_, Destination::NewDraft) if is_uri_list => Self::ExternalEntry,
            // Any name will do for a bundle's file, but for one that asks for something.
            (name, Destination::Bundle) if unhonoured::may_restrict(name) => Self::Unread,
            _ if is_file => Self::File,
            _ => Self::Unread,
        }
    }
}

/// `None` for one that means nothing.
fn read_field(role: Role, name: &str, bytes: &[u8]) -> Result<Option<UploadPart>> {
    let text = String::from_utf8_lossy(bytes);
    let uuid = || {
        let id = text.trim().parse::<Uuid>();
        id.map_err(|_| malformed(format!("{name} must be a UUID, not {}", quote(&text))))
    };
    Ok(match role {
        // A form's input that was left empty.
        Role::ReplaceFile | Role::ReplaceName | Role::KeepFiles if text.trim().is_empty() => None,
        Role::ReplaceFile => Some(UploadPart::ReplaceFile(uuid()?)),
        Role::ReplaceName => Some(UploadPart::ReplaceName(text.into_owned())),
        Role::Collection => Some(UploadPart::Collection(uuid()?)),
        Role::KeepFiles => Some(UploadPart::KeepFiles(uploads::flag(&text, name)?)),
        Role::ExternalEntry => Some(UploadPart::ExternalEntry(parse_uri_list(bytes)?)),
        Role::Properties => {
            let (sent, rest) = json::first_value(bytes)?
                .ok_or_else(|| unacceptable("the part properties must be a JSON object"))?;
            unhonoured::refuse_after_object(rest)?;
            Some(UploadPart::Properties(values::typed(sent, "the part properties")?))
        }
        Role::Unread | Role::File => unhonoured::refuse_field(name, &text).map(|()| None)?,
    })
}

fn declared_size(headers: &HeaderMap) -> Result<Option<Declared>> {
    let Some(value) = headers.get(header::CONTENT_LENGTH) else { return Ok(None) };
    let size = value.to_str().ok().and_then(|text| text.trim().parse().ok());
    Ok(Some(Declared::Size(size.ok_or_else(|| malformed("a part's Content-Length must be a number"))?)))
}

fn declared_md5(headers: &HeaderMap) -> Result<Option<Declared>> {
    let Some(value) = headers.get("content-md5").map(|value| value.as_bytes()) else { return Ok(None) };
    let digest = hex::decode(value).ok().or_else(|| BASE64_STANDARD.decode(value).ok());
    match digest.filter(|digest| digest.len() == 16) {
        Some(digest) => Ok(Some(Declared::Md5(hex::encode(digest)))),
        None => Err(ApiError::Precondition("Content-MD5 must be 16 bytes, in Base64 or hex".into())),
    }
}
