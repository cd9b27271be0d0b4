//! The token that a server's callers must give.

use reqwest::header::{AUTHORIZATION, HeaderMap};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::values;

/// Keeps and compares digests, so that not even the token's length shows in the time taken.
pub struct SharedSecret([u8; 32]);

impl SharedSecret {
    /// Space around the token does not count.
    pub fn new(token: &SecretString) -> Self {
        Self(Sha256::digest(token.expose_secret().trim()).into())
    }

    /// Whether `given` is the token.
    pub fn is(&self, given: &str) -> bool {
        self.0.ct_eq(&Sha256::digest(given)).into()
    }

    /// Whether the headers give it as `Authorization: Bearer`.
    pub fn is_bearer_in(&self, headers: &HeaderMap) -> bool {
        let header = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
        let given = header.and_then(|header| values::strip_prefix(header, "Bearer "));
        given.is_some_and(|given| self.is(given.trim()))
    }
}
