//! Who may have product data. Only digests of credentials are kept.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use connector_core::http::SharedSecret;
use hyper::HeaderMap;
use hyper::header::AUTHORIZATION;
use secrecy::SecretString;
use sha2::{Digest, Sha256};
use tokio::time::Instant;

/// How long a login that the ERP has accepted is not checked again.
const REMEMBERED_FOR: Duration = Duration::from_secs(60);
const MOST_REMEMBERED: usize = 1000;

type Fingerprint = [u8; 32];

pub(super) struct Access {
    token: Option<SharedSecret>,
    accepted: Mutex<HashMap<Fingerprint, Instant>>,
}

fn login(headers: &HeaderMap) -> Option<Fingerprint> {
    Some(Sha256::digest(headers.get(AUTHORIZATION)?).into())
}

impl Access {
    pub(super) fn new(token: Option<&SecretString>) -> Self {
        Self { token: token.map(SharedSecret::new), accepted: Mutex::default() }
    }

    pub(super) fn has_token(&self, headers: &HeaderMap) -> bool {
        self.token.as_ref().is_some_and(|token| token.is_bearer_in(headers))
    }

    pub(super) fn is_remembered(&self, headers: &HeaderMap) -> bool {
        let since = login(headers).and_then(|login| self.accepted().get(&login).copied());
        since.is_some_and(|since| since.elapsed() < REMEMBERED_FOR)
    }

    pub(super) fn remember(&self, headers: &HeaderMap) {
        let mut accepted = self.accepted();
        accepted.retain(|_, since| since.elapsed() < REMEMBERED_FOR);
        if accepted.len() < MOST_REMEMBERED {
            accepted.extend(login(headers).map(|login| (login, Instant::now())));
        }
    }

    fn accepted(&self) -> MutexGuard<'_, HashMap<Fingerprint, Instant>> {
        self.accepted.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(value: &str) -> HeaderMap {
        HeaderMap::from_iter([(AUTHORIZATION, value.parse().unwrap())])
    }

    #[test]
    fn only_the_whole_token_counts() {
        let access = Access::new(Some(&"secret".into()));
        assert!(access.has_token(&with("bearer secret")));
        for wrong in ["Bearer secre", "Bearer secrets", "Bearer ", "Basic secret", "secret"] {
            assert!(!access.has_token(&with(wrong)), "{wrong}");
        }
        assert!(!Access::new(None).has_token(&with("Bearer ")));
    }

    #[tokio::test(start_paused = true)]
    async fn a_login_is_remembered_for_a_minute_and_no_login_never() {
        let access = Access::new(None);
        access.remember(&with("Basic a"));
        access.remember(&HeaderMap::new());
        assert!(access.is_remembered(&with("Basic a")));
        assert!(
            !access.is_remembered(&with("Basic b")) && !access.is_remembered(&HeaderMap::new())
        );
        tokio::time::advance(REMEMBERED_FOR).await;
        assert!(!access.is_remembered(&with("Basic a")));
    }
}
