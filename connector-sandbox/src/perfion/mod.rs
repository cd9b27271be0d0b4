//! The Perfion stand-in: items, features and mappings behind the real web service.

mod auth;
mod binaries;
mod clock;
mod configuration;
mod ecommerce;
mod editor;
mod filter;
mod http;
pub(crate) mod item;
mod output;
mod query;
pub(crate) mod schema;
mod shape;
pub(crate) mod store;
mod values;
mod xliff;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};

use jiff::SignedDuration;
use jiff::tz::TimeZone;

pub use auth::Credentials;
pub use editor::EditError;
pub use item::Entity;
pub use shape::PerfionShape;

use crate::lock;
use crate::xml::{Element, Writer};
use store::Store;
use values::RequestError;

pub(crate) const CHANNEL: &str = "Webshop";
pub(crate) const SOAP_PATH: &str = "/Perfion/GetData.asmx";
const LOGGED_REQUESTS: usize = 10_000;

type RequestHook = Arc<dyn Fn(&str, &PerfionStandIn) + Send + Sync>;

/// What clients have asked of Perfion over SOAP.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct PerfionStats {
    /// Authenticated requests, refused ones too.
    pub requests: u64,
    /// The length of the bodies of the replies to them.
    pub bytes_sent: u64,
    /// Products delivered by `GetProducts` without `IncludeMappings`.
    pub full_products: u64,
    /// Products delivered by `GetProducts` with `IncludeMappings`.
    pub reduced_products: u64,
}

/// A Perfion server with one channel. Clones share their state.
///
/// Its methods edit as a person would in Perfion. They name an item by its key (the first item,
/// if several share it) and a field by its mapping's To name, and none of them clears `SyncDate`.
///
/// Where Perfion's behaviour is not on record, it reads it this way:
///
/// - `IncludeMappings` does not add the key, and a write to an unknown key still gives `Success`.
/// - A String feature takes at most 255 characters.
/// - Every write moves the item's modification date, even a write of the same value. A variant's
///   change leaves its product's date alone. `ModifiedFrom` and `ModifiedTo` exclude their bounds.
/// - A `Where` clause holds if any one value, in any language, passes. An item with no value
///   matches only `NOT HAS`. Text compares without case or trailing spaces.
#[derive(Clone)]
pub struct PerfionStandIn {
    state: Arc<PerfionState>,
}

struct PerfionState {
    base_url: String,
    credentials: Credentials,
    store: Mutex<Store>,
    tokens: Mutex<auth::IssuedTokens>,
    requests: Mutex<VecDeque<String>>,
    stats: Mutex<PerfionStats>,
    hook: Mutex<Option<RequestHook>>,
    /// For each coming failure, a text that its request contains.
    failures: Mutex<Vec<(String, RequestError)>>,
}

impl PerfionStandIn {
    pub(crate) fn new(store: Store, base_url: &url::Url) -> Self {
        Self {
            state: Arc::new(PerfionState {
                base_url: base_url.as_str().trim_end_matches('/').into(),
                credentials: Credentials::new(),
                store: Mutex::new(store),
                tokens: Mutex::default(),
                requests: Mutex::default(),
                stats: Mutex::default(),
                hook: Mutex::default(),
                failures: Mutex::default(),
            }),
        }
    }

    pub(crate) fn router(&self) -> axum::Router {
        http::router(self.clone())
    }

    /// Has every reply of `router` state the time by Perfion's clock.
    pub(crate) fn with_date_header(&self, router: axum::Router) -> axum::Router {
        router.layer(axum::middleware::map_response_with_state(self.clone(), http::set_date))
    }

    /// The token, user and password that the server accepts.
    pub fn credentials(&self) -> &Credentials {
        &self.state.credentials
    }

    /// Ends every token given out by `/token`. The token in [`Self::credentials`] stays valid.
    pub fn expire_tokens(&self) {
        lock(&self.state.tokens).clear();
    }

    /// The last 10,000 request documents, without their SOAP envelopes, oldest first.
    pub fn requests(&self) -> Vec<String> {
        lock(&self.state.requests).iter().cloned().collect()
    }

    /// Empties the log of requests.
    pub fn clear_requests(&self) {
        lock(&self.state.requests).clear();
    }

    /// The counts since the start or the last reset.
    pub fn stats(&self) -> PerfionStats {
        lock(&self.state.stats).clone()
    }

    /// Sets every count to zero.
    pub fn reset_stats(&self) {
        *lock(&self.state.stats) = PerfionStats::default();
    }

    /// Sets the clock this far ahead of the machine's, or behind it if `offset` is negative.
    ///
    /// The `Date` header and new modification dates follow it, and earlier dates stay. For a
    /// clock that has always been wrong, use [`Options::perfion_clock_offset`](crate::Options).
    pub fn set_clock_offset(&self, offset: SignedDuration) {
        self.store().clock.offset = offset;
    }

    /// Sets the zone of modification dates in requests that name no zone (UTC at first).
    pub fn set_database_zone(&self, zone: TimeZone) {
        self.store().clock.database_zone = zone;
    }

    /// Calls `hook` with each request document before it is answered. The hook may edit.
    pub fn on_request(&self, hook: impl Fn(&str, &PerfionStandIn) + Send + Sync + 'static) {
        *lock(&self.state.hook) = Some(Arc::new(hook));
    }

    /// Answers in these shapes from now on, and otherwise as usual.
    pub fn set_shapes(&self, shapes: &[PerfionShape]) {
        self.store().schema.shapes = shapes.to_vec();
    }

    /// Answers the next request that contains `text` with an `Error` document, and ignores it.
    pub fn fail_next(&self, text: &str, exception: &'static str, message: &str) {
        let error = RequestError { exception, message: message.into() };
        lock(&self.state.failures).push((text.into(), error));
    }

    /// The lines that a channel file's `[perfion]` table needs for the shapes in use.
    pub(crate) fn channel_file_lines(&self) -> String {
        self.store().schema.shapes.iter().map(|shape| shape.channel_file_lines()).collect()
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        lock(&self.state.store)
    }

    fn answer(&self, request: &str) -> String {
        {
            let mut requests = lock(&self.state.requests);
            if requests.len() == LOGGED_REQUESTS {
                requests.pop_front();
            }
            requests.push_back(request.into());
        }
        let hook = lock(&self.state.hook).clone();
        if let Some(hook) = hook {
            hook(request, self);
        }
        let failure = {
            let mut failures = lock(&self.state.failures);
            let at = failures.iter().position(|(text, _)| request.contains(text));
            at.map(|at| failures.remove(at).1)
        };
        let outcome = match (failure, Element::parse(request)) {
            (Some(failure), _) => Err(failure),
            (_, Ok(root)) if root.name == "Execute" => ecommerce::execute(
                &mut self.store(),
                &root,
                &self.state.base_url,
                &self.state.stats,
            ),
            (_, Ok(root)) => self.query(&root),
            (_, Err(error)) => {
                Err(RequestError { exception: "XmlException", message: error.to_string() })
            }
        };
        outcome.unwrap_or_else(|refusal| {
            let mut xml = Writer::new();
            xml.block("Response", |xml| {
                xml.block("Error", |xml| {
                    xml.leaf("Exception", &[], refusal.exception);
                    xml.leaf("Message", &[], &refusal.message);
                    xml.leaf("StackTrace", &[], "at GetData.ExecuteQuery(String query)");
                });
            });
            xml.finish()
        })
    }

    fn query(&self, root: &Element) -> Result<String, RequestError> {
        let mut store = self.store();
        match query::execute(&mut store, root) {
            _ if store.schema.has(PerfionShape::SilentUpdates)
                && root.child("Update").is_some() =>
            {
                Ok(String::new())
            }
            Err(refusal) if store.schema.has(PerfionShape::QueryExceptions) => {
                let mut xml = Writer::new();
                xml.leaf("Exception", &[], &refusal.message);
                Ok(xml.finish())
            }
            outcome => outcome,
        }
    }
}
