//! The Perfion stand-in: items, features and mappings behind the real web service.

mod auth;
mod binaries;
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

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};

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

/// A Perfion server with one channel. Clones share their state.
///
/// Its methods edit as a person would in Perfion. They name an item by its key (the first item,
/// if several share it) and a field by its mapping's To name, and none of them clears `SyncDate`.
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
                hook: Mutex::default(),
                failures: Mutex::default(),
            }),
        }
    }

    pub(crate) fn router(&self) -> axum::Router {
        http::router(self.clone())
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
            (_, Ok(root)) if root.name == "Execute" => {
                ecommerce::execute(&mut self.store(), &root, &self.state.base_url)
            }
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
