//! The HTTP client for the ERP, which the relay and the checklist share.

use std::sync::{Arc, OnceLock};

use connector_core::Result;
use connector_core::http::{Http, HttpOptions};
use jiff::SignedDuration;
use url::Url;

use crate::SanaOptions;

/// The client is built on first use, since a sync never calls the ERP.
pub(crate) struct Erp {
    pub(crate) url: Url,
    limits: HttpOptions,
    http: OnceLock<Result<Http>>,
}

impl Erp {
    /// `None` if the options name no ERP.
    pub(crate) fn new(options: &SanaOptions) -> Option<Arc<Self>> {
        let mut limits = HttpOptions::default();
        limits.network = options.network.clone();
        limits.timeout = options.timeout();
        limits.reuses_connections = options.reuse_connections;
        (limits.max_reply_bytes, limits.shares_reply_limit) = (options.max_reply_bytes(), true);
        Some(Arc::new(Self { url: options.erp_url.clone()?, limits, http: OnceLock::new() }))
    }

    pub(crate) fn http(&self) -> Result<&Http> {
        let http = self.http.get_or_init(|| Http::new("the ERP", &self.url, &self.limits));
        http.as_ref().map_err(Clone::clone)
    }

    pub(crate) fn clock_offset(&self) -> Option<SignedDuration> {
        self.http.get()?.as_ref().ok()?.clock_offset()
    }
}
