//! Reading request headers.

use accession_shared::{digest::ChecksumAlgorithm, http::quote};
use base64::{Engine, prelude::BASE64_STANDARD};
use http::{HeaderMap, HeaderValue, Method, request::Parts};
use sfv::{BareItem, Dictionary, Item, ListEntry};

use super::partials::PartialUrl;
use crate::{
    records::{ExpectedDigests, Metadata},
    uploads::{Checksum, Result, UploadError},
};

pub(super) const CHECKSUM_ALGORITHMS: [(&str, ChecksumAlgorithm); 4] = [
    ("sha1", ChecksumAlgorithm::Sha1),
    ("md5", ChecksumAlgorithm::Md5),
    ("sha256", ChecksumAlgorithm::Sha256),
    ("crc32", ChecksumAlgorithm::Crc32),
];

/// A header that may stand once. Repeating the same value does no harm.
fn single<'a>(headers: &'a HeaderMap, name: &'static str) -> Result<Option<&'a [u8]>> {
    let mut values = headers.get_all(name).iter();
    let first = values.next();
    if values.any(|other| Some(other) != first) {
        return Err(UploadError::bad_header(name, "is sent more than once"));
    }
    Ok(first.map(HeaderValue::as_bytes))
}

pub(super) fn text<'a>(headers: &'a HeaderMap, name: &'static str) -> Result<Option<&'a str>> {
    let text = single(headers, name)?.map(str::from_utf8).transpose();
    text.map_err(|_| UploadError::bad_header(name, "is not UTF-8 text"))
}

/// A number too large to hold reads as the largest, which every limit refuses.
pub(super) fn number(headers: &HeaderMap, name: &'static str) -> Result<Option<u64>> {
    match text(headers, name)? {
        None => Ok(None),
        Some(digits) if !digits.is_empty() && digits.bytes().all(|c| c.is_ascii_digit()) => {
            Ok(Some(digits.parse().unwrap_or(u64::MAX)))
        }
        Some(other) => Err(UploadError::bad_header(
            name,
            format!("must be a non-negative integer, not {}", quote(other)),
        )),
    }
}

pub(super) fn apply_method_override(request: &mut Parts) -> Result<()> {
    const NAME: &str = "X-HTTP-Method-Override";
    let Some(name) = text(&request.headers, NAME)? else { return Ok(()) };
    let method = Method::from_bytes(name.to_ascii_uppercase().as_bytes())
        .map_err(|_| UploadError::bad_header(NAME, "is not a method"))?;
    // A GET must stay harmless, whatever it carries.
    if method.is_safe() || !request.method.is_safe() {
        request.method = method;
    }
    Ok(())
}

pub(super) fn upload_complete(headers: &HeaderMap) -> Result<Option<bool>> {
    const NAME: &str = "Upload-Complete";
    let read = |value| match sfv::Parser::new(value).parse::<Item>() {
        Ok(Item { bare_item: BareItem::Boolean(flag), .. }) => Ok(flag),
        _ => Err(UploadError::bad_header(NAME, "must be ?0 or ?1")),
    };
    text(headers, NAME)?.map(read).transpose()
}

pub(super) fn metadata(headers: &HeaderMap) -> Result<Metadata> {
    const NAME: &str = "Upload-Metadata";
    Metadata::from_header(single(headers, NAME)?.unwrap_or_default())
        .map_err(|fault| UploadError::bad_header(NAME, fault))
}

pub(super) fn checksum(headers: &HeaderMap) -> Result<Option<Checksum>> {
    const NAME: &str = "Upload-Checksum";
    let Some(header) = text(headers, NAME)? else { return Ok(None) };
    let fault = |fault: &str| UploadError::bad_header(NAME, fault);
    let (name, value) =
        header.split_once(' ').ok_or_else(|| fault("must be an algorithm, a space and Base64"))?;
    let (_, algorithm) = CHECKSUM_ALGORITHMS
        .into_iter()
        .find(|(known, _)| name.eq_ignore_ascii_case(known))
        .ok_or_else(|| {
            fault(&format!("names the unsupported algorithm {}; use sha1, md5, sha256 or crc32", quote(name)))
        })?;
    let value = BASE64_STANDARD.decode(value).map_err(|_| fault("has a value that is not padded Base64"))?;
    Ok(Some(Checksum { algorithm, value }))
}

/// Algorithms other than ours are ignored, as RFC 9530 allows.
pub(super) fn expected_digests(headers: &HeaderMap) -> Result<ExpectedDigests> {
    const NAME: &str = "Repr-Digest";
    let lines: Vec<_> = headers.get_all(NAME).iter().map(|line| line.as_bytes()).collect();
    let listed: Dictionary = sfv::Parser::new(&lines.join(&b","[..]))
        .parse()
        .map_err(|_| UploadError::bad_header(NAME, "must look like sha-256=:Base64:"))?;
    let digest = |name: &str, size: usize| match listed.get(name) {
        None => Ok(None),
        Some(ListEntry::Item(Item { bare_item: BareItem::ByteSequence(bytes), .. }))
            if bytes.len() == size =>
        {
            Ok(Some(hex::encode(bytes)))
        }
        Some(_) => Err(UploadError::bad_header(
            NAME,
            format!("must give {name} as {size} bytes in Base64, between colons"),
        )),
    };
    Ok(ExpectedDigests { md5: digest("md5", 16)?, sha256: digest("sha-256", 32)? })
}

#[derive(Debug, PartialEq)]
pub(super) enum Concat<'a> {
    Partial,
    Final { header: &'a str, partials: Vec<PartialUrl> },
}

/// `base_url` is ours as the client sees it. Only the paths of the partials' URLs count, as clients
/// may reach replicas under several names.
pub(super) fn concat<'a>(headers: &'a HeaderMap, base_url: &str) -> Result<Option<Concat<'a>>> {
    const NAME: &str = "Upload-Concat";
    let Some(header) = text(headers, NAME)? else { return Ok(None) };
    if header == "partial" {
        return Ok(Some(Concat::Partial));
    }
    let urls = header.strip_prefix("final;").filter(|urls| !urls.trim().is_empty());
    let urls = urls
        .ok_or_else(|| UploadError::bad_header(NAME, "must be partial, or final; and the partials' URLs"))?;
    let unknown = |url| UploadError::bad_header(NAME, format!("names the unknown upload {}", quote(url)));
    let partials = urls
        .split_whitespace()
        .map(|url| PartialUrl::parse(url, base_url).ok_or_else(|| unknown(url)))
        .collect::<Result<_>>()?;
    Ok(Some(Concat::Final { header, partials }))
}

pub(super) fn title_case(name: &str) -> String {
    let before = std::iter::once('-').chain(name.chars());
    name.chars()
        .zip(before)
        .map(|(c, before)| if before == '-' { c.to_ascii_uppercase() } else { c })
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn one(name: &'static str, value: &str) -> HeaderMap {
        HeaderMap::from_iter([(
            name.parse().unwrap(),
            http::HeaderValue::from_bytes(value.as_bytes()).unwrap(),
        )])
    }

    #[test]
    fn numbers_are_digits_only() {
        assert_eq!(number(&one("N", "007"), "N").unwrap(), Some(7));
        assert_eq!(number(&one("N", &"9".repeat(30)), "N").unwrap(), Some(u64::MAX));
        for bad in ["", "-1", "+1", "1.0", "1e3", "0x10", "1, 1", "٣"] {
            assert!(number(&one("N", bad), "N").is_err(), "{bad}");
        }
    }

    #[test]
    fn partials_may_be_named_by_absolute_or_relative_urls() {
        let headers = one("Upload-Concat", "final; https://other/data/files/a?x=1  /files/b/c d");
        let Ok(Some(Concat::Final { partials, .. })) = concat(&headers, "http://host/data") else { panic!() };
        let ids: Vec<_> = partials.iter().map(|partial| &partial.possible_ids[0]).collect();
        assert_eq!(ids, ["a", "b/c", "d"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_is_read_or_refused_by_name(value in r#"(final;|sha1 |md5=:|\?)?[ -~é\t]{0,40}"#) {
            let faults = [
                ("Upload-Concat", concat(&one("Upload-Concat", &value), "http://host").err()),
                ("Upload-Checksum", checksum(&one("Upload-Checksum", &value)).err()),
                ("Repr-Digest", expected_digests(&one("Repr-Digest", &value)).err()),
                ("Upload-Complete", upload_complete(&one("Upload-Complete", &value)).err()),
                ("Upload-Offset", number(&one("Upload-Offset", &value), "Upload-Offset").err()),
            ];
            for (name, fault) in faults {
                prop_assert!(fault.is_none_or(|fault| fault.to_string().starts_with(name)));
            }
        }
    }
}
