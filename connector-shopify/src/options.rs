//! The `[shopify]` table of the channel file.

use std::num::{NonZeroU32, NonZeroU64};
use std::time::Duration;

use connector_core::http::{HttpOptions, Network};
use secrecy::SecretString;
use serde::Deserialize;
use url::Url;

/// How to reach one shop.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ShopifyOptions {
    /// The shop's base address, such as `https://example.myshopify.com`.
    pub url: Url,
    /// A permanent Admin API token. Give this, or the client id and secret.
    pub token: Option<SecretString>,
    /// The app's client id, to be exchanged for tokens that expire.
    pub client_id: Option<String>,
    /// The app's client secret.
    pub client_secret: Option<SecretString>,
    /// The Admin API version. `2026-07` by default.
    pub api_version: Option<String>,
    /// When bulk operations may be used.
    #[serde(default)]
    pub bulk: Bulk,
    /// The share of the shop's API budget that we may use, from 1 to 100. All of it by default.
    pub budget_percent: Option<u32>,
    /// For each request. 100 by default.
    pub timeout_seconds: Option<NonZeroU64>,
    /// A cap on requests, beside the pacing by cost.
    pub requests_per_second: Option<NonZeroU32>,
    /// Download images and upload them, for a source that Shopify cannot reach.
    #[serde(default)]
    pub upload_images: bool,
    /// The hosts, besides the source's own, that we may download images and files from.
    #[serde(default)]
    pub image_hosts: Vec<String>,
    /// Let the Storefront API read the mapped metafields. Without it, their access is left alone.
    #[serde(default)]
    pub storefront_access: bool,
    /// The proxy and the private authorities, from the `[network]` table.
    #[serde(skip)]
    pub network: Network,
}

/// When bulk operations may be used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Bulk {
    /// When many items are to be read or changed.
    #[default]
    Auto,
    /// Direct calls only.
    Never,
    /// For products, however few they are.
    Always,
}

impl ShopifyOptions {
    /// The defaults for the shop at `url`, with no credentials yet.
    pub fn new(url: Url) -> Self {
        Self {
            url,
            token: None,
            client_id: None,
            client_secret: None,
            api_version: None,
            bulk: Bulk::Auto,
            budget_percent: None,
            timeout_seconds: None,
            requests_per_second: None,
            upload_images: false,
            image_hosts: Vec::new(),
            storefront_access: false,
            network: Network::default(),
        }
    }

    pub(crate) fn http(&self, max_reply_bytes: usize) -> HttpOptions {
        let mut http = HttpOptions::default();
        http.network = self.network.clone();
        http.max_reply_bytes = max_reply_bytes;
        if let Some(seconds) = self.timeout_seconds {
            http.timeout = Duration::from_secs(seconds.get());
        }
        http
    }
}
