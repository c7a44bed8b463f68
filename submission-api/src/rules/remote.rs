//! Which remote URLs and addresses may be contacted.

use std::net::{IpAddr, Ipv4Addr};

use percent_encoding::percent_decode_str;
use regex::Regex;
use url::{Host, Url};

use crate::error::{ApiError, Result, unacceptable};

const LONGEST_URL: usize = 8192;

#[derive(Clone)]
pub(crate) struct Guard {
    /// Each anchored at both ends.
    pub(crate) patterns: Vec<Regex>,
    pub(crate) allows_private: bool,
}

pub(crate) fn private_address() -> ApiError {
    unacceptable(
        "it is not allowed: it leads to a loopback, private or link-local address (see --allow-private-fetch)",
    )
}

impl Guard {
    /// The URL as it is matched and then requested. Parsing has already resolved its dot segments,
    /// encoded or not, and put its host in lower case.
    pub(crate) fn admit(&self, mut url: Url) -> Result<Url> {
        let _ = (url.set_username(""), url.set_password(None), url.set_fragment(None));
        let is_web = matches!(url.scheme(), "http" | "https") && url.as_str().len() <= LONGEST_URL;
        if !is_web
            || hides_dot_segment(url.path())
            || !self.patterns.iter().any(|pattern| pattern.is_match(url.as_str()))
        {
            return Err(unacceptable(
                "it is not allowed: it is not under the tus endpoint, and matches no --allow-url pattern",
            ));
        }
        // These never reach the resolver, which guards names.
        match url.host() {
            Some(Host::Ipv4(address)) if !self.may_connect(address.into()) => Err(private_address()),
            Some(Host::Ipv6(address)) if !self.may_connect(address.into()) => Err(private_address()),
            _ => Ok(url),
        }
    }

    pub(crate) fn may_connect(&self, address: IpAddr) -> bool {
        self.allows_private || is_public(address)
    }
}

/// Servers differ in what they decode before they resolve a path, so `..%2f` and `..;` may climb too.
fn hides_dot_segment(path: &str) -> bool {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    decode(&decode(path)).split(['/', '\\']).any(|segment| segment.split(';').next() == Some(".."))
}

fn is_public(address: IpAddr) -> bool {
    let embedded =
        |high: u16, low: u16| is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into());
    match address.to_canonical() {
        IpAddr::V4(address) => !matches!(
            address.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..128, ..]
                | [169, 254, ..]
                | [172, 16..32, ..]
                | [192, 168, ..]
                | [192, 0, 0, _]
                | [198, 18 | 19, ..]
        ),
        IpAddr::V6(address) => match address.segments() {
            // NAT64 and 6to4 carry an IPv4 address, and Teredo hides one.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => embedded(high, low),
            [0x2001, 0, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admitted(pattern: &str, url: &str) -> Option<String> {
        let guard = Guard {
            patterns: vec![accession_shared::settings::whole_match(pattern).unwrap()],
            allows_private: false,
        };
        guard.admit(url.parse().unwrap()).ok().map(Into::into)
    }

    #[test]
    fn a_url_is_matched_whole_in_its_normal_form() {
        let pattern = r"https://data\.example/open/.*";
        let allowed = admitted(pattern, "HTTPS://user:word@DATA.example:443/x/../open/./a?sig=1#part");
        assert_eq!(allowed.as_deref(), Some("https://data.example/open/a?sig=1"));
        let refused = "https://data.example/open/../closed https://data.example/open/%2e%2E/closed \
            https://data.example/open/..%2fclosed https://data.example/open/%252e%252e/closed https://data.example/open/..;/closed \
            https://data.example@other.example/open/a https://other.example/?https://data.example/open/a https://data.example/open\\..\\closed";
        for url in refused.split_whitespace() {
            assert_eq!(admitted(pattern, url), None, "{url}");
        }
        assert_eq!(admitted(".*", "file:///etc/hostname"), None);
    }

    #[test]
    fn only_public_addresses_pass_however_they_are_spelled() {
        let private = "127.0.0.1 2130706433 0x7f.1 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 169.254.1.1 100.64.0.1 224.0.0.1 \
            [::1] [::] [::ffff:10.0.0.1] [fe80::1] [fd00::1] [64:ff9b::7f00:1] [2002:a00:1::]";
        for host in private.split_whitespace() {
            assert_eq!(admitted(".*", &format!("http://{host}/")), None, "{host}");
        }
        for host in ["203.0.113.7", "172.32.0.1", "[2001:db8::1]", "[64:ff9b::cb00:7107]"] {
            assert!(admitted(".*", &format!("http://{host}/")).is_some(), "{host}");
        }
    }
}
