//! The stand-in for the ERP behind Sana: NAV's `ProcessRequest` web service.

mod call;
mod dialect;
mod http;
mod operations;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use indexmap::IndexMap;

pub use call::{SanaCall, SanaNode};
pub use dialect::ErpDialect;

use crate::lock;
use crate::perfion::store::Store;
use crate::perfion::{Credentials, Entity};

pub(crate) const SOAP_PATH: &str = "/NAV/WS/Sandbox/Codeunit/SC_NAV_WebService";
const LOGGED_REQUESTS: usize = 1_000;

/// A request that reached the ERP stand-in, whether or not it was admitted.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErpRequest {
    /// The `Authorization` header.
    pub authorization: Option<String>,
    /// The body as it arrived.
    pub body: Vec<u8>,
}

/// An ERP that knows the keys which the catalogue had at the start. Clones share their state.
#[derive(Clone)]
pub struct ErpStandIn {
    state: Arc<ErpState>,
}

struct ErpState {
    credentials: Credentials,
    data: Mutex<ErpData>,
    requests: Mutex<VecDeque<ErpRequest>>,
}

#[derive(Default)]
struct ErpData {
    /// Each product's key, with the keys of its variants.
    products: IndexMap<Box<str>, Vec<Box<str>>>,
    orders: usize,
    dialect: ErpDialect,
}

impl ErpStandIn {
    pub(crate) fn new(catalogue: &Store) -> Self {
        let key = |id: &u32| Box::from(catalogue.key(*id));
        let products = (catalogue.ids(Entity::Product).iter())
            .map(|id| (key(id), catalogue.children(*id).iter().map(key).collect()))
            .collect();
        let data = Mutex::new(ErpData { products, ..ErpData::default() });
        let state = ErpState { credentials: Credentials::new(), data, requests: Mutex::default() };
        Self { state: Arc::new(state) }
    }

    pub(crate) fn router(&self) -> axum::Router {
        http::router(self.clone())
    }

    /// The bearer token and the Basic login that the ERP accepts.
    pub fn credentials(&self) -> &Credentials {
        &self.state.credentials
    }

    /// Adds a product at the end of the ERP's list, or replaces its variants.
    pub fn put_product(&self, key: &str, variants: &[&str]) {
        let variants = variants.iter().map(|key| Box::from(*key)).collect();
        lock(&self.state.data).products.insert(key.into(), variants);
    }

    /// Changes how it answers from now on.
    pub fn change_dialect(&self, change: impl FnOnce(&mut ErpDialect)) {
        change(&mut lock(&self.state.data).dialect);
    }

    /// How many orders `SaveOrder` has booked.
    pub fn orders(&self) -> usize {
        lock(&self.state.data).orders
    }

    /// The requests since the last call, oldest first; at most the last 1,000.
    pub fn take_requests(&self) -> Vec<ErpRequest> {
        std::mem::take(&mut *lock(&self.state.requests)).into()
    }

    fn record(&self, request: ErpRequest) {
        let mut requests = lock(&self.state.requests);
        if requests.len() == LOGGED_REQUESTS {
            requests.pop_front();
        }
        requests.push_back(request);
    }
}
