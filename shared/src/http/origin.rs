//! The URL at which the client sees us.

use std::net::SocketAddr;

use http::{HeaderMap, header, uri::Authority};

use super::Request;
use crate::settings::Settings;

pub(super) fn base_url(settings: &Settings, request: &Request, scheme: &str, listener: SocketAddr) -> String {
    if let Some(url) = &settings.public_url {
        return url.as_str().trim_end_matches('/').into();
    }
    let asked = request.uri().authority().map(Authority::as_str).or_else(|| first(request.headers(), "host"));
    let host = asked.filter(|host| is_host(host)).map_or_else(|| listener.to_string(), str::to_owned);
    match settings.behind_proxy {
        true => forwarded_base_url(request.headers(), scheme, &host),
        false => join(scheme, &host, ""),
    }
}

/// `Forwarded` wins over `X-Forwarded-*`. In a list the first entry counts: it is the client's own hop.
fn forwarded_base_url(headers: &HeaderMap, direct_scheme: &str, direct_host: &str) -> String {
    let forwarded = |name: &str| {
        let pairs =
            first(headers, header::FORWARDED.as_str())?.split(';').filter_map(|pair| pair.split_once('='));
        pairs
            .into_iter()
            .find(|(key, _)| key.trim().eq_ignore_ascii_case(name))
            .map(|(_, value)| value.trim().trim_matches('"'))
    };
    let schemes = forwarded("proto").into_iter().chain(first(headers, "x-forwarded-proto"));
    let known = |named: &str| ["http", "https"].into_iter().find(|scheme| named.eq_ignore_ascii_case(scheme));
    let scheme = schemes.into_iter().find_map(known).unwrap_or(direct_scheme);

    let mut host = forwarded("host").filter(|host| is_host(host)).map(str::to_owned);
    let host = host.get_or_insert_with(|| {
        let host = first(headers, "x-forwarded-host").filter(|host| is_host(host)).unwrap_or(direct_host);
        let has_port = host.parse::<Authority>().is_ok_and(|authority| authority.port().is_some());
        match first(headers, "x-forwarded-port").and_then(|port| port.parse::<u16>().ok()) {
            Some(port) if !has_port => format!("{host}:{port}"),
            _ => host.into(),
        }
    });
    let is_path = |path: &&str| path.starts_with('/') && is_made_of(path, "/-._~%");
    join(scheme, host, first(headers, "x-forwarded-prefix").filter(is_path).unwrap_or_default())
}

fn join(scheme: &str, host: &str, prefix: &str) -> String {
    let default_port = if scheme == "https" { ":443" } else { ":80" };
    format!("{scheme}://{}{}", host.strip_suffix(default_port).unwrap_or(host), prefix.trim_end_matches('/'))
}

fn first<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()?.split(',').next().map(str::trim)
}

fn is_host(text: &str) -> bool {
    is_made_of(text, "-._:[]") && text.len() < 300 && url::Url::parse(&format!("http://{text}")).is_ok()
}

fn is_made_of(text: &str, punctuation: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn proxy_headers_give_the_clients_view() {
        let cases: [(&[(&str, &str)], &str); 7] = [
            (&[], "http://inner:1080"),
            (
                &[("x-forwarded-proto", "https, http"), ("x-forwarded-host", "a.example, b")],
                "https://a.example",
            ),
            (&[("x-forwarded-proto", "https"), ("x-forwarded-host", "a.example:443")], "https://a.example"),
            (&[("x-forwarded-host", "a.example"), ("x-forwarded-port", "81")], "http://a.example:81"),
            (&[("x-forwarded-prefix", "/data/")], "http://inner:1080/data"),
            (
                &[("forwarded", "for=x;Proto=https;host=\"[::1]:8443\", host=b"), ("x-forwarded-host", "c")],
                "https://[::1]:8443",
            ),
            (&[("x-forwarded-proto", "ftp"), ("x-forwarded-host", "a/<b>")], "http://inner:1080"),
        ];
        for (sent, expected) in cases {
            let headers =
                sent.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
            assert_eq!(forwarded_base_url(&headers, "http", "inner:1080"), expected, "{sent:?}");
        }
    }
}
