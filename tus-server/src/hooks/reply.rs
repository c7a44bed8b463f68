//! What a hook may answer.

use std::collections::BTreeMap;

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::records::Metadata;

#[derive(Debug, Default)]
pub(crate) struct HookReply {
    pub(crate) reject_upload: bool,
    pub(crate) reject_termination: bool,
    pub(crate) stop_upload: bool,
    pub(crate) id: Option<String>,
    pub(crate) metadata: Option<Metadata>,
    pub(crate) changes: ReplyChanges,
}

/// Laid over the reply that the client would have got.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReplyChanges {
    pub(crate) status: Option<StatusCode>,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Option<String>,
}

impl ReplyChanges {
    pub(crate) fn followed_by(mut self, later: Self) -> Self {
        self.headers.extend(later.headers);
        Self { status: later.status.or(self.status), headers: self.headers, body: later.body.or(self.body) }
    }
}

impl HookReply {
    pub(super) fn parse(body: &[u8]) -> Result<Self, String> {
        let reply: Value = serde_json::from_slice(body).map_err(|error| format!("is not JSON: {error}"))?;
        if !reply.is_object() && !reply.is_null() {
            return Err("is not a JSON object".into());
        }
        let change: Value = field(&reply, "ChangeFileInfo")?;
        if field::<Value>(&change, "Storage")?.as_object().is_some_and(|storage| !storage.is_empty()) {
            tracing::warn!("a hook's ChangeFileInfo.Storage is ignored: the server chooses storage keys");
        }
        let metadata = field::<Option<BTreeMap<String, String>>>(&change, "MetaData")?
            .map(|pairs| Metadata::from_pairs(pairs.iter().map(|(key, value)| (&**key, &**value))))
            .transpose()
            .map_err(|fault| format!("sets MetaData that {fault}"))?;
        Ok(Self {
            reject_upload: field(&reply, "RejectUpload")?,
            reject_termination: field(&reply, "RejectTermination")?,
            stop_upload: field(&reply, "StopUpload")?,
            id: Some(field::<String>(&change, "ID")?).filter(|id| !id.is_empty()),
            metadata,
            changes: reply_changes(&field(&reply, "HTTPResponse")?)?,
        })
    }
}

fn reply_changes(response: &Value) -> Result<ReplyChanges, String> {
    let status = match field::<u16>(response, "StatusCode")? {
        0 => None,
        code @ 200..600 => StatusCode::from_u16(code).ok(),
        code => return Err(format!("sets the unusable StatusCode {code}")),
    };
    let mut headers = HeaderMap::new();
    for (name, value) in field::<BTreeMap<String, String>>(response, "Header")? {
        let (Ok(parsed_name), Ok(value)) = (HeaderName::try_from(&name), HeaderValue::try_from(value)) else {
            return Err(format!("sets the unusable Header {name:?}"));
        };
        // The framing of the reply is the server's business.
        if ![header::CONTENT_LENGTH, header::TRANSFER_ENCODING].contains(&parsed_name) {
            headers.insert(parsed_name, value);
        }
    }
    Ok(ReplyChanges {
        status,
        headers,
        body: Some(field::<String>(response, "Body")?).filter(|body| !body.is_empty()),
    })
}

/// Reads a member as Go does, which receivers written for tusd rely on: in any letter case, and with
/// `null` or nothing for the zero value.
fn field<T: DeserializeOwned + Default>(object: &Value, name: &str) -> Result<T, String> {
    let members = object.as_object().into_iter().flatten();
    match members.into_iter().find(|(key, value)| key.eq_ignore_ascii_case(name) && !value.is_null()) {
        Some((_, value)) => T::deserialize(value).map_err(|error| format!("has a wrong {name}: {error}")),
        None => Ok(T::default()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_are_read_in_any_case_and_zero_values_change_nothing() {
        let reply = HookReply::parse(
            br#"{"rejectUpload": true, "httpResponse": {"statusCode": 0, "Body": "", "header": {"X-Why": "no"}},
                 "ChangeFileInfo": {"ID": "", "MetaData": null, "Storage": null}}"#,
        )
        .unwrap();
        assert!(reply.reject_upload);
        assert_eq!(
            (reply.id, reply.metadata, reply.changes.status, reply.changes.body),
            (None, None, None, None)
        );
        assert_eq!(reply.changes.headers["x-why"], "no");
    }

    #[test]
    fn a_flag_of_the_wrong_type_is_a_failure_and_not_consent() {
        assert!(HookReply::parse(br#"{"RejectUpload": "yes"}"#).unwrap_err().contains("RejectUpload"));
    }
}
