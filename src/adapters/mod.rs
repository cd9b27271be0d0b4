//! The sources and shops. To add one, give it a file here and a line in [`SOURCES`] or [`SHOPS`].
#![cfg_attr(
    not(feature = "all-adapters"),
    allow(dead_code, reason = "each adapter uses only a part of what is shared here")
)]

#[cfg(not(all(
    any(feature = "file", feature = "perfion"),
    any(feature = "sana", feature = "shopify", feature = "ucommerce")
)))]
compile_error!(
    "shelfsync needs a source (file, perfion) and a shop (sana, shopify, ucommerce). Name yours, \
     as in `--features perfion,shopify`, or take them all with `--features all-adapters`."
);

#[cfg(feature = "file")]
pub(crate) mod file;
mod left_out;
#[cfg(feature = "perfion")]
pub(crate) mod perfion;
#[cfg(feature = "sana")]
mod sana;
pub(crate) mod setup;
#[cfg(feature = "shopify")]
mod shopify;
#[cfg(test)]
#[cfg(feature = "all-adapters")]
mod tests;
#[cfg(feature = "ucommerce")]
mod ucommerce;
mod wiring;

use std::path::Path;
use std::sync::Arc;

use connector_core::http::Network;
use connector_core::{Profile, Shop, Source};
#[cfg(feature = "perfion")]
pub(crate) use connector_perfion::{Exchange, capture};
#[cfg(feature = "sana")]
pub(crate) use connector_sana::{Gateway, Traffic, TrafficCounts};
use url::{Position, Url};

use crate::config::Table;
use crate::exit::Failure;
pub(crate) use left_out::LeftOut;
#[cfg(not(feature = "perfion"))]
pub(crate) use left_out::capture::{Exchange, capture};
#[cfg(not(feature = "sana"))]
pub(crate) use left_out::gateway::{Gateway, Traffic, TrafficCounts};
use setup::{ShopSetup, SourceSetup};
pub(crate) use wiring::{Identity, Names, Wired, WiredSource, wire, wire_source};

/// The source that `init` sets up without `--from`.
pub(crate) const DEFAULT_SOURCE: Result<&SourceSetup, LeftOut> = cfg_select! {
    feature = "perfion" => Ok(&perfion::SETUP),
    _ => Err(LeftOut("perfion")),
};

const SOURCES: &[&SourceAdapter] = &[
    #[cfg(feature = "perfion")]
    &perfion::ADAPTER,
    #[cfg(feature = "file")]
    &file::ADAPTER,
];

pub(crate) const SHOPS: &[&ShopAdapter] = &[
    #[cfg(feature = "shopify")]
    &shopify::ADAPTER,
    #[cfg(feature = "ucommerce")]
    &ucommerce::ADAPTER,
    #[cfg(feature = "sana")]
    &sana::ADAPTER,
];

/// The sources that a build may leave out. Each feature has the name of its adapter's table.
const SOURCE_FEATURES: &[&str] = &["perfion", "file"];
/// The shops that a build may leave out.
const SHOP_FEATURES: &[&str] = &["shopify", "ucommerce", "sana"];

/// All that the binary knows of one kind of source.
pub(crate) struct SourceAdapter {
    /// The name of its table in the channel file.
    pub(crate) table: &'static str,
    /// Builds the source from that table, and contacts nothing.
    build: fn(&Table, &AdapterContext<'_>) -> Result<BuiltSource, Failure>,
    /// Why it may give no products. It continues "No product is exported: …".
    pub(crate) why_empty: &'static str,
}

/// All that the binary knows of one kind of shop.
pub(crate) struct ShopAdapter {
    /// The name of its table in the channel file, which is also the value of `init --shop`.
    pub(crate) table: &'static str,
    pub(crate) profile: &'static Profile,
    /// Builds the shop from that table, and contacts nothing.
    build: fn(&Table, &AdapterContext<'_>, &BuiltSource) -> Result<BuiltShop, Failure>,
    /// `init` offers only the shops that have one.
    pub(crate) setup: Option<ShopSetup>,
}

/// What an adapter may need besides its own table.
struct AdapterContext<'a> {
    channel_file: &'a Path,
    network: &'a Network,
    /// The name of the shop's table.
    shop: &'static str,
}

struct BuiltSource {
    source: Arc<dyn Source>,
    channel: String,
    /// Where the catalogue is. With `channel`, it names the lock on the sync values, and shops may
    /// download files from its host. A source on disk gives its `file:` URL.
    location: Url,
}

struct BuiltShop {
    shop: Arc<dyn Shop>,
    /// Which shop it is. Saved plans and reports are tied to it, so it must stay the same from run
    /// to run, and hold no secret.
    identity: String,
    /// The server that `shelfsync run` keeps up for the shop, if it needs one.
    gateway: Option<Gateway>,
}

/// Turns an adapter's refusal of its table into a failure. `secret` is the key of the secret that
/// the table's other keys call for, if they call for one.
fn refusal<E: std::fmt::Display>(table: &Table, secret: Option<&str>) -> impl Fn(E) -> Failure {
    move |error| {
        Failure::Configuration(
            secret.map_or(error.to_string(), |key| table.explain_missing(key, error)),
        )
    }
}

/// The host and any port of an address, without its login, path or query.
fn host_of(url: &Url) -> &str {
    &url[Position::BeforeHost..Position::AfterPort]
}
