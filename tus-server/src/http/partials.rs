//! From the URLs in `Upload-Concat` to the ids of the partials.

use accession_shared::claim::TUS_PATH;
use url::Url;

use super::Exchange;
use crate::uploads::{Caller, Result, UploadError};

/// Bounds the look-ups that one URL can cause.
const MOST_READINGS: usize = 4;

/// A proxy may put a prefix before the endpoint that we know nothing of. That prefix may hold
/// `/files/`, and so may an id that a hook chose, so a URL can have several readings.
#[derive(Debug, PartialEq)]
pub(super) struct PartialUrl {
    /// The likeliest first. Never empty.
    pub(super) possible_ids: Vec<String>,
}

impl PartialUrl {
    /// `None` if the URL does not lead through the endpoint.
    pub(super) fn parse(url: &str, base_url: &str) -> Option<Self> {
        let separator = format!("{TUS_PATH}/");
        let endpoint = Url::parse(&format!("{base_url}{separator}")).ok()?;
        let resolved = endpoint.join(url).ok()?;
        let path = resolved.path();

        let below_endpoint = path.strip_prefix(endpoint.path());
        let others = path.match_indices(TUS_PATH).filter_map(|(at, _)| path[at..].strip_prefix(&separator));
        let readings = below_endpoint.into_iter().chain(others.filter(|id| Some(*id) != below_endpoint));
        let possible_ids: Vec<_> =
            readings.take(MOST_READINGS).map(|id| id.trim_end_matches('/').to_owned()).collect();
        (!possible_ids.is_empty()).then_some(Self { possible_ids })
    }
}

impl Exchange {
    /// Where a URL has several readings, the first that names an upload of the caller's counts.
    pub(super) async fn partial_ids(&self, caller: &Caller, urls: Vec<PartialUrl>) -> Result<Vec<String>> {
        let (mut ids, mut has_unknown) = (Vec::new(), false);
        for PartialUrl { mut possible_ids } in urls {
            let mut chosen = 0;
            if possible_ids.len() > 1 && !has_unknown {
                match self.first_known(caller, &possible_ids).await? {
                    Some(index) => chosen = index,
                    // The creation will refuse this one by name, so the rest need no look-up.
                    None => has_unknown = true,
                }
            }
            ids.push(possible_ids.swap_remove(chosen));
        }
        Ok(ids)
    }

    async fn first_known(&self, caller: &Caller, ids: &[String]) -> Result<Option<usize>> {
        for (index, id) in ids.iter().enumerate() {
            match self.uploads.find(caller, id).await {
                Ok(_) => return Ok(Some(index)),
                Err(UploadError::NotFound) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_follows_the_endpoint_under_any_prefix() {
        let cases: [(&str, &str, &[&str]); 6] = [
            ("", "https://proxy/tus/files/a/b/", &["a/b"]),
            ("", "/files/files/a", &["files/a", "a"]),
            ("", "/x/files/y/files/a", &["y/files/a", "a"]),
            ("/files", "/files/files/a", &["a", "files/a"]),
            ("/data", "/filesystem/files/a", &["a"]),
            ("", "/elsewhere/a", &[]),
        ];
        for (prefix, url, expected) in cases {
            let parsed = PartialUrl::parse(url, &format!("http://host{prefix}"));
            assert_eq!(parsed.map(|url| url.possible_ids).unwrap_or_default(), expected, "{url}");
        }
    }
}
