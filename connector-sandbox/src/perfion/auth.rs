//! The three authentication schemes, and tokens.

use std::collections::HashMap;
use std::time::Duration;

use axum::http::HeaderMap;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};
use tokio::time::Instant;

pub(super) const TOKEN_LIFETIME: Duration = Duration::from_secs(3600);

/// What the Perfion or ERP stand-in accepts.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Credentials {
    /// A bearer token that never expires.
    pub token: String,
    /// The user name.
    pub user: String,
    /// The password, not hashed.
    pub password: String,
}

/// The expiry of each token that `/token` has given out.
pub(super) type IssuedTokens = HashMap<String, Instant>;

pub(super) fn new_secret() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}

impl Credentials {
    pub(crate) fn new() -> Self {
        Self { token: new_secret(), user: "sync".into(), password: new_secret() }
    }

    pub(super) fn admit(&self, headers: &HeaderMap, issued: &IssuedTokens) -> bool {
        let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
        let hash = STANDARD.encode(Sha256::digest(&self.password));
        match header("authorization").and_then(|value| value.split_once(' ')) {
            Some(("Bearer", token)) => {
                token == self.token
                    || issued.get(token).is_some_and(|expiry| Instant::now() < *expiry)
            }
            Some(("Basic", pair)) => pair == STANDARD.encode(format!("{}:{hash}", self.user)),
            Some(_) => false,
            None => header("user") == Some(&self.user) && header("pwd") == Some(&hash),
        }
    }
}
