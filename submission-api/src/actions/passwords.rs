//! Hashing and checking passwords with Argon2id.

use std::{sync::Arc, time::Duration};

use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use rand::distr::{Alphanumeric, SampleString};
use tokio::sync::Semaphore;

use crate::{
    error::{ApiError, Result, unacceptable},
    rules::limits::PASSWORD_CHARACTERS,
};

/// Each takes a core and 19 MiB.
const AT_ONCE: usize = 2;
pub(super) const LONGEST_QUEUE: Duration = Duration::from_secs(20);

pub(crate) fn random_password() -> String {
    Alphanumeric.sample_string(&mut rand::rng(), 20)
}

pub(super) struct Passwords(Arc<Semaphore>);

impl Default for Passwords {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(AT_ONCE)))
    }
}

impl Passwords {
    pub(super) async fn hash(&self, password: &str) -> Result<String> {
        if !PASSWORD_CHARACTERS.contains(&password.chars().count()) || password.contains('\0') {
            let (least, most) = PASSWORD_CHARACTERS.into_inner();
            return Err(unacceptable(format!(
                "a password must have {least} to {most} characters, and no NUL"
            )));
        }
        self.hash_unchecked(password).await
    }

    pub(super) async fn hash_unchecked(&self, password: &str) -> Result<String> {
        let password = password.to_owned();
        let hashed = self
            .run(move || Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string()))
            .await?;
        hashed.map_err(|error| ApiError::Unavailable(format!("cannot hash the password: {error}")))
    }

    /// Takes as long without a hash, so that the time does not tell whether an account exists.
    pub(super) async fn matches(&self, password: &str, hash: Option<&str>) -> Result<bool> {
        let Some(hash) = hash.and_then(|hash| PasswordHash::new(hash).ok()) else {
            return self.hash_unchecked(password).await.map(|_| false);
        };
        let password = password.to_owned();
        self.run(move || Argon2::default().verify_password(password.as_bytes(), &hash).is_ok()).await
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let turn = tokio::time::timeout(LONGEST_QUEUE, self.0.clone().acquire_owned())
            .await
            .map_err(|_| ApiError::TooManyLogins)?;
        let done = tokio::task::spawn_blocking(move || (work(), drop(turn)).0).await;
        done.map_err(|_| ApiError::Unavailable("the server is shutting down".into()))
    }
}
