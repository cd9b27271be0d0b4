//! Perfion's replies as they came, but for their secrets, so that a user can report one.

mod credentials;
mod layer;
mod redaction;

use std::cell::RefCell;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use connector_core::http::Reply;
use reqwest::header::{AUTHORIZATION, HeaderMap};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

use crate::request::Request;
use redaction::Redactor;

tokio::task_local! {
    static RECORDING: RefCell<Recording>;
}

#[derive(Default)]
struct Recording {
    exchanges: Vec<Exchange>,
    secrets: Vec<SecretString>,
}

/// One request and its reply, with `***` in the place of each secret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exchange {
    /// The method, such as `GetConfiguration`.
    pub operation: &'static str,
    /// The query that was sent inside the SOAP envelope.
    pub request: Vec<u8>,
    /// The reply's HTTP status.
    pub status: u16,
    /// The reply's body, in its own encoding, whether or not it can be read.
    pub reply: Vec<u8>,
}

/// Runs `work`, and gives every reply that Perfion's web service sent to it, but not to tasks that
/// it spawned. Headers and the token service's replies are never recorded.
pub async fn capture<T>(work: impl Future<Output = T>) -> (T, Vec<Exchange>) {
    let recorded = async { (work.await, RECORDING.with(RefCell::take)) };
    let (output, Recording { mut exchanges, secrets }) =
        RECORDING.scope(RefCell::default(), recorded).await;
    // Only now are all secrets known: a setting in one reply may be repeated in an earlier one.
    let redactor = Redactor::new(&secrets, exchanges.iter().map(|own| own.reply.as_slice()));
    for exchange in &mut exchanges {
        exchange.request = redactor.redact(&exchange.request);
        exchange.reply = redactor.redact(&exchange.reply);
    }
    (output, exchanges)
}

/// Keeps an exchange, if a [`capture`] is under way. `login` are the headers that authenticated it.
pub(crate) fn record(
    request: &Request,
    reply: &Reply,
    login: &HeaderMap,
    password: Option<&SecretString>,
) {
    let _ = RECORDING.try_with(|recording| {
        let Recording { exchanges, secrets } = &mut *recording.borrow_mut();
        let authorization = login.get(AUTHORIZATION).map(|value| value.as_bytes());
        let authorization = String::from_utf8_lossy(authorization.unwrap_or_default());
        secrets.extend(authorization.split_once(' ').map(|(_scheme, proof)| proof.into()));
        if let Some(password) = password {
            let digest = Sha256::digest(password.expose_secret());
            let hashes = [BASE64_STANDARD.encode(digest), format!("{digest:x}")];
            secrets.extend(hashes.map(Into::into).into_iter().chain([password.clone()]));
        }
        exchanges.push(Exchange {
            operation: request.operation(),
            request: request.query().into(),
            status: reply.status.as_u16(),
            reply: reply.body.clone(),
        });
    });
}
