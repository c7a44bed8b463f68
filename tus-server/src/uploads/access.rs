//! Who may do what with an upload.

use accession_shared::token::Token;
use uuid::Uuid;

use super::{Result, UploadError, Uploads, is_valid_id};
use crate::records::{Upload, people};

#[derive(Clone)]
pub(crate) enum Caller {
    /// The server has no secret.
    Anyone,
    /// The token is ours and not void, but may have expired.
    Person(Token),
}

const EXPIRED: UploadError = UploadError::Unauthorized("the token has expired; sign in again");

impl Caller {
    pub(super) fn id(&self) -> Uuid {
        match self {
            Self::Anyone => Uuid::nil(),
            Self::Person(token) => token.person,
        }
    }

    /// Creating and downloading need a token that is valid now.
    pub(crate) fn require_current(&self) -> Result<()> {
        match self {
            Self::Person(token) if token.has_expired() => Err(EXPIRED),
            _ => Ok(()),
        }
    }

    pub(super) fn require_valid_since(&self, unix_millis: i64) -> Result<()> {
        match self {
            Self::Person(token) if token.has_expired() && !token.was_valid_since(unix_millis) => Err(EXPIRED),
            _ => Ok(()),
        }
    }

    /// A token that was valid at some moment of its owner's upload goes on working for that upload:
    /// a 30-minute token must not end a 10-hour transfer. To strangers the upload does not exist.
    pub(super) fn admit(&self, upload: Option<Upload>) -> Result<Upload> {
        let upload = upload.filter(|upload| !upload.is_gone());
        let Self::Person(token) = self else { return upload.ok_or(UploadError::NotFound) };
        match upload {
            Some(upload) if upload.owner == token.person => {
                self.require_valid_since(upload.tokens_since).map(|()| upload)
            }
            Some(upload) if token.administrator && !token.has_expired() => Ok(upload),
            _ => Err(UploadError::NotFound),
        }
    }
}

impl Uploads {
    pub(crate) async fn caller(&self, token: Token) -> Result<Caller> {
        if token.generation < people::generation(&mut self.database.reader().await?, token.person).await? {
            return Err(UploadError::Unauthorized("the token is void; sign in again"));
        }
        Ok(Caller::Person(token))
    }

    pub(crate) async fn void_tokens(&self, person: Uuid, generation: i64) -> Result<()> {
        Ok(people::raise_generation(&mut self.database.writer().await?, person, generation).await?)
    }

    pub(crate) async fn find(&self, caller: &Caller, id: &str) -> Result<Upload> {
        caller.admit(self.look_up(id).await?)
    }

    pub(super) async fn look_up(&self, id: &str) -> Result<Option<Upload>> {
        match is_valid_id(id) {
            true => Ok(Upload::find(&mut self.database.reader().await?, id).await?),
            false => Ok(None),
        }
    }
}
