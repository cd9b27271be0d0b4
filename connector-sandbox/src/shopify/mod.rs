//! A stand-in for Shopify's Admin GraphQL API.
//!
//! It executes any document over `schema.graphql`, keeps a shop in memory, and enforces Shopify's
//! costs, limits and normalisation. It never opens a connection.
//!
//! Where Shopify's behaviour is unknown or varies, it takes the harsher reading:
//!
//! - `productSet` deletes the metafields and memberships that a given list leaves out, whoever
//!   wrote them. A variant that is sent without `id` is replaced, and one without `file` loses its
//!   image.
//! - A file that is left out of `files` is deleted, unless another product uses it. The order of
//!   `files` does not reorder existing media.
//! - The custom id among `metafields` is refused if it has a `type`, and an existing metafield's
//!   type cannot change.
//! - Joining a collection that has no source does nothing, and gives no error.
//! - One bad row undoes the whole mutation, except in `translationsRegister`.
//! - Stock that is set where the item is not stocked makes an inactive level.
//! - A search sees a write only after 2 seconds.
//! - A new category that does not suit a constrained metafield of the product is refused, unless
//!   `deleteConflictingConstrainedMetafields` is sent.
//! - A deleted metaobject stays in metafields as a dead id, and the metafield of an option that
//!   loses its link keeps its value.
//! - A fixed price is rounded to its currency's decimals with no error, and loses its compare-at
//!   price if it is sent without one.
//! - A staged video or model becomes a file only once.
//! - A taxonomy search matches a category's own name, and not its path.
//! - The lines of a bulk mutation run out of order, and an export parts children from their
//!   parents. Operations never time out, and their results never expire.

mod access;
mod admin;
mod arguments;
mod bulk;
mod controls;
mod cost;
mod deviation;
mod engine;
mod external_video;
mod gid;
mod http;
mod input;
mod measurements;
mod metafield_value;
mod option_values;
mod paging;
mod read;
mod records;
mod resolver;
mod rich_text;
mod search;
mod seed;
mod staged;
mod store;
mod table;
mod taxonomy;
mod templates;
mod text;
mod unit_price;
mod write;

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde_json::Value;
use url::Url;

pub use controls::PlainNames;
pub use deviation::Deviation;
use engine::{Caller, Engine};
pub(crate) use seed::has_price_list;
pub(crate) use taxonomy::has_category;

/// A Shopify plan, which sets the size and the restore rate of the cost bucket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Plan {
    /// 100 points a second.
    #[default]
    Standard,
    /// 200 points a second.
    Advanced,
    /// 1,000 points a second.
    Plus,
    /// Never throttles. One request is still limited to 1,000 points.
    Unlimited,
}

impl FromStr for Plan {
    type Err = UnknownPlan;

    fn from_str(name: &str) -> Result<Self, UnknownPlan> {
        match name.to_ascii_lowercase().as_str() {
            "standard" => Ok(Self::Standard),
            "advanced" => Ok(Self::Advanced),
            "plus" => Ok(Self::Plus),
            "unlimited" => Ok(Self::Unlimited),
            _ => Err(UnknownPlan(name.to_owned())),
        }
    }
}

/// A name that is no [`Plan`].
#[derive(Debug, thiserror::Error)]
#[error("unknown plan {0:?}: use standard, advanced, plus or unlimited")]
pub struct UnknownPlan(String);

/// What clients have asked of the shop over HTTP.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Authenticated GraphQL requests, refused ones too.
    pub requests: u64,
    /// Requests refused with `THROTTLED`.
    pub throttled: u64,
    /// The sum of actual costs.
    pub points: u64,
    /// Mutations run directly, by field name, whether or not they succeeded.
    pub mutations: BTreeMap<String, u64>,
    /// Lines of bulk mutations run, by field name, whether or not they succeeded.
    pub bulk_lines: BTreeMap<String, u64>,
    /// Calls of `bulkOperationRunQuery`. They change nothing, so they are not among `mutations`.
    pub bulk_queries: u64,
    /// Files and images created, or given new content.
    pub files_created: u64,
    /// Uploads received by staged targets.
    pub staged_uploads: u64,
}

/// A handle to one shop. Clones share it.
#[derive(Clone)]
pub struct ShopifyStandIn {
    engine: Arc<Mutex<Engine>>,
}

impl ShopifyStandIn {
    /// A shop without products. `base_url` is where [`router`](Self::router) will be served.
    pub fn new(plan: Plan, base_url: Url) -> Self {
        Self { engine: Arc::new(Mutex::new(Engine::new(plan, base_url))) }
    }

    /// The GraphQL endpoint, the token exchange, staged upload targets, bulk results, the admin's
    /// addresses of items, and `/sandbox/stats`.
    pub fn router(&self) -> axum::Router {
        http::router(self.clone())
    }

    /// The permanent access token.
    pub fn token(&self) -> String {
        self.engine().access.permanent_token.clone()
    }

    /// The client id and secret that can be exchanged for a token.
    pub fn client_credentials(&self) -> (String, String) {
        self.engine().access.client_credentials.clone()
    }

    /// Runs a document as the merchant: free, uncounted and with every scope. Returns the whole reply.
    pub fn graphql(&self, query: &str, variables: Value) -> Value {
        self.execute(Caller::Merchant, query, None, variables)
    }

    /// The counts since the start or the last reset.
    pub fn stats(&self) -> Stats {
        self.engine().stats.clone()
    }

    /// Sets every count to zero.
    pub fn reset_stats(&self) {
        self.engine().stats = Stats::default();
    }

    /// Ends every token that came from the client credentials.
    pub fn expire_tokens(&self) {
        self.engine().access.expire_tokens();
    }

    /// Sets how long tokens issued from now on last.
    pub fn set_token_lifetime(&self, lifetime: Duration) {
        self.engine().access.token_lifetime = lifetime;
    }

    /// Sets how many variants may still be created today; `None` lifts the limit.
    pub fn set_variant_allowance(&self, allowance: Option<u32>) {
        self.engine().store.variant_allowance = allowance;
    }

    /// Sets how long files created from now on take to process (200 ms at first). Hosted videos and
    /// 3D models take five times as long, unless [`set_video_delay`](Self::set_video_delay) is used.
    pub fn set_media_delay(&self, delay: Duration) {
        self.engine().store.media_delay = delay;
    }

    /// Sets how long searches take to see a write (2 s at first).
    pub fn set_search_lag(&self, lag: Duration) {
        self.engine().store.search_lag = lag;
    }

    /// Replaces the app's access scopes.
    pub fn set_scopes(&self, scopes: &[&str]) {
        self.engine().store.scopes = access::Scopes::new(scopes);
    }

    /// Sets how many lines a second each bulk operation gets through; `None` (at first) is no limit.
    pub fn set_bulk_speed(&self, lines_per_second: Option<u32>) {
        self.engine().store.bulk.lines_per_second = lines_per_second;
    }

    /// Holds all bulk operations where they are, or lets them go on.
    pub fn pause_bulk(&self, paused: bool) {
        self.engine().store.bulk.paused = paused;
    }

    /// Makes the next bulk operation to start fail after this many lines, or after its last.
    pub fn fail_next_bulk(&self, after_lines: u64) {
        self.engine().store.bulk.fail_next_after = Some(after_lines);
    }

    /// Makes the next bulk query stop after this many lines and report success.
    /// Its counts agree with the short file.
    pub fn truncate_next_export(&self, after_lines: u64) {
        self.engine().store.bulk.truncate_next_after = Some(after_lines);
    }

    /// Empties the cost bucket.
    pub fn drain_bucket(&self) {
        self.engine().bucket.drain();
    }

    /// Adds a location and returns its gid.
    pub fn add_location(&self, name: &str) -> String {
        self.engine().store.add_location(name).to_string()
    }

    /// Adds a page for metafields to refer to, and returns its gid.
    pub fn add_page(&self) -> String {
        self.engine().store.add_page()
    }

    /// Adds a metaobject for metafields to refer to, and returns its gid.
    pub fn add_metaobject(&self) -> String {
        let number = self.engine().store.new_number();
        self.swatch(&format!("Entry {number}"))
    }

    /// The tax code of the variant with this gid. The API takes one, but reading it is deprecated.
    pub fn tax_code(&self, variant: &str) -> Option<String> {
        self.engine().store.db.variants.get(&gid::Gid::parse(variant)?)?.tax_code.clone()
    }

    fn execute(&self, caller: Caller, query: &str, name: Option<&str>, variables: Value) -> Value {
        let reply = self.engine().execute(caller, query, name, variables);
        bulk::wake(self);
        reply
    }

    fn engine(&self) -> MutexGuard<'_, Engine> {
        self.engine.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
