//! Signed tokens (JWT, HS256) that both services can check with the shared secret.

use std::time::{Duration, SystemTime};

use http::{HeaderMap, header::AUTHORIZATION};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::settings::Secret;

const SHORTEST_SECRET: usize = 32;

/// What a token is good for. One made for one use is refused for the others.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Audience {
    Login,
    Download,
    Service,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Token {
    #[serde(rename = "aud")]
    pub audience: Audience,
    #[serde(rename = "eid")]
    pub person: Uuid,
    #[serde(rename = "adm", default)]
    pub administrator: bool,
    /// Logging out raises a person's generation, which voids the tokens of earlier ones.
    /// A time could not order a logout and a login within one second, or across clocks.
    #[serde(rename = "gen", default)]
    pub generation: i64,
    /// The one bitstream that a download token is for.
    #[serde(rename = "bit", default, skip_serializing_if = "Option::is_none")]
    pub bitstream: Option<Uuid>,
    /// Groups granted by the way of signing in. DSpace clients expect the claim; it is empty.
    #[serde(rename = "sg", default)]
    special_groups: Vec<Uuid>,
    #[serde(rename = "jti", default)]
    id: Uuid,
    #[serde(rename = "iat")]
    issued_at: i64,
    #[serde(rename = "exp")]
    expires_at: i64,
}

impl Token {
    pub fn new(audience: Audience, person: Uuid, lifetime: Duration) -> Self {
        let now = unix_seconds();
        Self {
            audience,
            person,
            administrator: false,
            generation: 0,
            bitstream: None,
            special_groups: Vec::new(),
            id: Uuid::new_v4(),
            issued_at: now,
            expires_at: now + lifetime.as_secs() as i64,
        }
    }

    pub fn has_expired(&self) -> bool {
        self.expires_at <= unix_seconds()
    }

    /// Whether the token was valid at any moment since this time, in Unix milliseconds.
    pub fn was_valid_since(&self, unix_millis: i64) -> bool {
        self.expires_at.saturating_mul(1000) > unix_millis
    }
}

#[derive(Clone)]
pub struct TokenKey {
    signing: EncodingKey,
    checking: DecodingKey,
    validation: Validation,
}

impl TokenKey {
    pub fn new(secret: &Secret) -> anyhow::Result<Self> {
        let bytes = secret.expose().as_bytes();
        anyhow::ensure!(bytes.len() >= SHORTEST_SECRET, "must be at least {SHORTEST_SECRET} bytes long");
        let mut validation = Validation::new(Algorithm::HS256);
        validation.validate_exp = false;
        validation.validate_aud = false;
        Ok(Self {
            signing: EncodingKey::from_secret(bytes)?,
            checking: DecodingKey::from_secret(bytes)?,
            validation,
        })
    }

    pub fn sign(&self, token: &Token) -> String {
        jsonwebtoken::encode(&Header::new(Algorithm::HS256), token, &self.signing)
            .expect("an HMAC key signs any token")
    }

    /// A token of ours for this use that is valid now.
    pub fn verify(&self, text: &str, audience: Audience) -> Option<Token> {
        self.verify_even_if_expired(text, audience).filter(|token| !token.has_expired())
    }

    pub fn verify_even_if_expired(&self, text: &str, audience: Audience) -> Option<Token> {
        let token = jsonwebtoken::decode::<Token>(text, &self.checking, &self.validation).ok()?.claims;
        (token.audience == audience).then_some(token)
    }
}

/// The token of an `Authorization` header. DSpace clients may leave out the scheme.
pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    let value = headers.get(AUTHORIZATION)?.to_str().ok()?.trim();
    match value.split_once(' ') {
        Some((scheme, token)) => scheme.eq_ignore_ascii_case("bearer").then(|| token.trim_start()),
        None => Some(value),
    }
}

fn unix_seconds() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(letter: &str) -> TokenKey {
        TokenKey::new(&Secret::from(letter.repeat(32).as_str())).unwrap()
    }

    #[test]
    fn a_token_is_good_for_one_key_and_one_use() {
        let token = Token::new(Audience::Login, Uuid::new_v4(), Duration::from_secs(60));
        let text = key("a").sign(&token);
        assert_eq!(key("a").verify(&text, Audience::Login), Some(token));
        assert_eq!(key("a").verify(&text, Audience::Service), None);
        assert_eq!(key("b").verify(&text, Audience::Login), None);
    }

    #[test]
    fn an_expired_token_is_read_only_on_request() {
        let token = Token::new(Audience::Login, Uuid::new_v4(), Duration::ZERO);
        let text = key("a").sign(&token);
        assert_eq!(key("a").verify(&text, Audience::Login), None);
        assert_eq!(key("a").verify_even_if_expired(&text, Audience::Login), Some(token));
    }
}
