use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

fn labels(url: &str) -> Vec<String> {
    Address::parse(url, "test").unwrap().hosts.into_iter().map(|host| host.label).collect()
}

fn options(url: &str) -> PgConnectOptions {
    Address::parse(url, "test").unwrap().hosts.remove(0).options
}

fn refusal(url: &str) -> String {
    format!("{:#}", Address::parse(url, "test").err().expect(url))
}

#[test]
fn hosts_are_listed_as_for_libpq() {
    assert_eq!(labels("postgres://u:p,q@a:1,[::1]:2,c:3/db"), ["a:1/db", "[::1]:2/db", "c:3/db"]);
    assert_eq!(labels("postgresql:///db?host=a,b&port=1,2"), ["a:1/db", "b:2/db"]);
    assert_eq!(labels("postgres://a,b/db?port=7"), ["a:7/db", "b:7/db"]);
    assert_eq!(labels("postgres://%2Frun%2Fpg:1,b:2/db"), ["/run/pg:1/db", "b:2/db"]);
}

#[test]
fn only_a_name_without_an_address_is_looked_up() {
    let needs_lookup = |url| Address::parse(url, "test").unwrap().hosts[0].needs_lookup;
    assert!(needs_lookup("postgres://a/db"));
    assert!(!needs_lookup("postgres://a/db?hostaddr=127.0.0.1"));
    assert!(!needs_lookup("postgres:///db?host=/run/pg"));
}

#[test]
fn the_drivers_parameters_reach_it() {
    let given = options(
        "postgres://a/db?host=b&port=7&dbname=other&user=me@site&password=p&application_name=mine\
         &options=-c%20x%3D1&options[y]=2&ssl-mode=require&sslcert=c&sslkey=k&statement-cache-capacity=5",
    );
    assert_eq!((given.get_host(), given.get_port(), given.get_database()), ("b", 7, Some("other")));
    assert_eq!((given.get_username(), given.get_application_name()), ("me@site", Some("mine")));
    assert_eq!(given.get_options(), Some("-c x=1 -c y=2"));
    assert!(matches!(given.get_ssl_mode(), PgSslMode::Require));
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    for (query, name) in [
        ("sslmod=require", "sslmod"),
        ("password=p&SSLMODE=require", "SSLMODE"),
        ("user=me@site&keepalives", "keepalives"),
        ("options[x=1", "options[x"),
        ("sslmode=required", "sslmode"),
        ("target_session_attrs=standby", "target_session_attrs"),
        ("channel_binding=require", "channel_binding"),
        ("client_encoding=LATIN1", "client_encoding"),
        ("connect_timeout=5s", "connect_timeout"),
        ("port=65536", "port"),
        ("host=a,b,c&port=1,2", "port"),
        ("hostaddr=localhost", "hostaddr"),
        ("statement-cache-capacity=-1", "statement-cache-capacity"),
        ("sslrootcert=/no/such/file", "sslrootcert"),
        ("sslrootcert=Cargo.toml&sslmode=disable", "sslrootcert"),
    ] {
        let refusal = refusal(&format!("postgres://a/db?{query}"));
        assert!(refusal.contains(name), "{query}: {refusal}");
    }
    assert!(refusal(&format!("postgres://{}/db", ["a"; 17].join(","))).contains("more than 16 hosts"));
    assert_eq!(refusal("mysql://a/db"), "expected a postgres:// URL");
}

#[test]
fn a_root_certificate_turns_verification_on() {
    let mode = |rest| options(&format!("postgres://a/db?sslrootcert=Cargo.toml{rest}")).get_ssl_mode();
    for weaker in ["", "&sslmode=allow", "&sslmode=prefer", "&sslmode=require"] {
        assert!(matches!(mode(weaker), PgSslMode::VerifyCa), "{weaker}");
    }
    assert!(matches!(mode("&sslmode=verify-full"), PgSslMode::VerifyFull));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

    #[test]
    fn no_piece_of_an_unescaped_password_is_shown(password in "(SECRET|7|[@/?#&=:,%]){1,6}") {
        let shown = match Address::parse(&format!("postgres://me:{password}@host/db"), "test") {
            Ok(address) => address.hosts.into_iter().map(|host| host.label).collect(),
            Err(error) => format!("{error:#}"),
        };
        prop_assert!(!shown.contains("SECRET"), "{shown}");
    }

    #[test]
    fn any_text_gives_hosts_or_an_error(rest in "(host=|port=|options|[a1é@/?&=:,%\\[\\] ]){0,12}") {
        if let Ok(address) = Address::parse(&format!("postgres://{rest}"), "test") {
            prop_assert!((1..=MOST_HOSTS).contains(&address.hosts.len()));
        }
    }
}
