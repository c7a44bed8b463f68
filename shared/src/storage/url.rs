//! How a storage is named.

use std::{path::PathBuf, str::FromStr};

/// The value of `--storage`.
#[derive(Clone, Debug, PartialEq)]
pub enum StorageUrl {
    Folder(PathBuf),
    S3 { bucket: String, prefix: String },
}

impl FromStr for StorageUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Some(rest) = text.strip_prefix("s3://") {
            let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
            if bucket.is_empty() || !bucket.bytes().all(|c| c.is_ascii_alphanumeric() || b".-_".contains(&c))
            {
                return Err("expected a bucket name of letters, digits, dots and hyphens after s3://");
            }
            return Ok(Self::S3 { bucket: bucket.into(), prefix: prefix.trim_matches('/').into() });
        }
        let url = url::Url::parse(text).ok().filter(|_| text.starts_with("file://"));
        let path = url.and_then(|url| url.to_file_path().ok());
        path.map(Self::Folder).ok_or("expected file:///absolute/path or s3://bucket/prefix")
    }
}
