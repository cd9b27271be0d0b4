//! Perfion's replies as they came, but for their secrets, so that a user can report one.

mod credentials;
mod layer;
mod redaction;

use std::sync::{Arc, Mutex, PoisonError, Weak};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use connector_core::http::Reply;
use reqwest::header::{AUTHORIZATION, HeaderMap};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

use crate::request::Request;
use redaction::Redactor;

/// How many exchanges of one kind are kept from the start, and how many from the end.
const KEPT: usize = 5;

tokio::task_local! {
    static RECORDING: Arc<Mutex<Recording>>;
}

#[derive(Default)]
struct Recording {
    /// Each with whether it names keys. That and its method are its kind.
    exchanges: Vec<(Exchange, bool)>,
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

/// Runs `work`, and gives the replies that Perfion's web service sent to it, and to any source
/// that it made: of each kind of request, the first five and the last five. Headers and the token
/// service's replies are never recorded.
pub async fn capture<T>(work: impl Future<Output = T>) -> (T, Vec<Exchange>) {
    let recording = Arc::<Mutex<Recording>>::default();
    let output = RECORDING.scope(Arc::clone(&recording), work).await;
    let Recording { exchanges, secrets } =
        std::mem::take(&mut *recording.lock().unwrap_or_else(PoisonError::into_inner));
    let mut exchanges = Vec::from_iter(exchanges.into_iter().map(|(exchange, _)| exchange));
    // Only now are all secrets known: a setting in one reply may be repeated in an earlier one.
    let redactor = Redactor::new(&secrets, exchanges.iter().map(|own| own.reply.as_slice()));
    for exchange in &mut exchanges {
        exchange.request = redactor.redact(&exchange.request);
        exchange.reply = redactor.redact(&exchange.reply);
    }
    (output, exchanges)
}

/// The [`capture`] that a source was made in. It also reaches the tasks that a run spawns.
#[derive(Debug)]
pub(crate) struct Recorder(Weak<Mutex<Recording>>);

impl Recorder {
    pub(crate) fn current() -> Self {
        Self(RECORDING.try_with(Arc::downgrade).unwrap_or_default())
    }

    /// Keeps an exchange, if a capture is under way. `login` are the headers that authenticated it.
    pub(crate) fn record(
        &self,
        request: &Request,
        reply: &Reply,
        login: &HeaderMap,
        password: Option<&SecretString>,
    ) {
        let Some(recording) = Self::current().0.upgrade().or_else(|| self.0.upgrade()) else {
            return;
        };
        let Recording { exchanges, secrets } =
            &mut *recording.lock().unwrap_or_else(PoisonError::into_inner);
        let authorization = login.get(AUTHORIZATION).map(|value| value.as_bytes());
        let authorization = String::from_utf8_lossy(authorization.unwrap_or_default());
        let mut used: Vec<SecretString> =
            Vec::from_iter(authorization.split_once(' ').map(|(_scheme, proof)| proof.into()));
        if let Some(password) = password {
            let digest = Sha256::digest(password.expose_secret());
            let hashes = [BASE64_STANDARD.encode(digest), format!("{digest:x}")];
            used.extend(hashes.map(Into::into).into_iter().chain([password.clone()]));
        }
        used.retain(|new| secrets.iter().all(|old| old.expose_secret() != new.expose_secret()));
        secrets.extend(used);

        let (operation, has_keys) = (request.operation(), request.has("Keys"));
        let is_alike =
            |at: &usize| (exchanges[*at].0.operation, exchanges[*at].1) == (operation, has_keys);
        let alike = Vec::from_iter((0..exchanges.len()).filter(is_alike));
        if alike.len() == 2 * KEPT {
            exchanges.remove(alike[KEPT]);
        }
        let (request, status) = (request.query().into(), reply.status.as_u16());
        exchanges
            .push((Exchange { operation, request, status, reply: reply.body.clone() }, has_keys));
    }
}
