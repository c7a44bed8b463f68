//! Whose share of the connections a request counts against.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use http::{HeaderMap, header};
use uuid::Uuid;

use crate::{
    Platform,
    token::{Audience, bearer},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Caller {
    Person(Uuid),
    Address(IpAddr),
}

impl Caller {
    /// This grants no access, so an expired token will do: a long upload goes on with one.
    pub(super) fn of(platform: &Platform, headers: &HeaderMap, peer: SocketAddr) -> Self {
        if let Some((key, text)) = platform.tokens.as_ref().zip(bearer(headers))
            && let Some(token) = key.verify_even_if_expired(text, Audience::Login)
        {
            return Self::Person(token.person);
        }
        Self::Address(client_address(platform, headers, peer))
    }

    pub(super) fn at(address: IpAddr) -> Self {
        Self::Address(network(address))
    }
}

/// What tells a client without a token from others, where something is shared out. It proves nothing.
pub fn client_address(platform: &Platform, headers: &HeaderMap, peer: SocketAddr) -> IpAddr {
    let forwarded = platform.settings.behind_proxy.then(|| forwarded_client(headers)).flatten();
    network(forwarded.unwrap_or(peer.ip()))
}

/// One IPv6 client can choose any address of its /64.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

/// Each proxy appends the address that it heard from, and a client can invent what stands before
/// its own. So the last public address counts: those after it are the operator's proxies.
fn forwarded_client(headers: &HeaderMap) -> Option<IpAddr> {
    let entries = |name| {
        let lines = headers.get_all(name).into_iter().filter_map(|line| line.to_str().ok());
        lines.flat_map(|line| line.split([',', ';']))
    };
    // Nearly every proxy writes this one, and many pass a client's `Forwarded` on untouched.
    let mut hops: Vec<_> = entries("x-forwarded-for").filter_map(address).collect();
    if hops.is_empty() {
        hops = entries(header::FORWARDED.as_str())
            .filter_map(|pair| pair.split_once('='))
            .filter(|(key, _)| key.trim().eq_ignore_ascii_case("for"))
            .filter_map(|(_, value)| address(value))
            .collect();
    }
    hops.iter().rfind(|hop| !is_private(hop)).or(hops.first()).copied()
}

/// With or without quotes, brackets and a port.
fn address(text: &str) -> Option<IpAddr> {
    let text = text.trim().trim_matches('"');
    match text.parse::<SocketAddr>() {
        Ok(with_port) => Some(with_port.ip()),
        Err(_) => text.trim_matches(['[', ']']).parse().ok(),
    }
}

fn is_private(address: &IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => address.is_private() || address.is_loopback() || address.is_link_local(),
        IpAddr::V6(address) => {
            address.is_unique_local() || address.is_loopback() || address.is_unicast_link_local()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_client_is_the_last_public_hop() {
        let cases: [(&[(&str, &str)], _); 7] = [
            (&[], None),
            (&[("x-forwarded-for", "unknown")], None),
            (&[("x-forwarded-for", "192.0.2.1, 192.0.2.2:80, 10.0.0.1")], Some("192.0.2.2")),
            (&[("x-forwarded-for", "192.0.2.1"), ("x-forwarded-for", "192.0.2.2")], Some("192.0.2.2")),
            (&[("x-forwarded-for", "10.1.2.3, 10.0.0.1")], Some("10.1.2.3")),
            (&[("forwarded", "by=192.0.2.9;For=\"[2001:db8::1]\", for=\"[::1]:80\"")], Some("2001:db8::1")),
            (&[("forwarded", "for=192.0.2.1"), ("x-forwarded-for", "192.0.2.2")], Some("192.0.2.2")),
        ];
        for (sent, expected) in cases {
            let headers =
                sent.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
            assert_eq!(forwarded_client(&headers), expected.map(|text| text.parse().unwrap()), "{sent:?}");
        }
    }

    #[test]
    fn an_ipv6_network_is_one_caller() {
        let at = |text: &str| Caller::at(text.parse().unwrap());
        assert_eq!(at("2001:db8::1"), at("2001:db8::2"));
        assert_ne!(at("2001:db8::1"), at("2001:db8:0:1::1"));
        assert_eq!(at("::ffff:192.0.2.1"), at("192.0.2.1"));
        assert_ne!(at("::ffff:192.0.2.1"), at("::ffff:192.0.2.2"));
    }
}
