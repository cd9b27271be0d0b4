//! Turns a channel file into a source, a shop and the engine between them.

use std::sync::Arc;
use std::time::Duration;

use connector_core::field_rules::FieldRules;
use connector_core::{Engine, Shop, Source, SyncOptions};
use connector_sana::Gateway;
use url::Url;

use super::{AdapterContext, BuiltShop, BuiltSource, SHOPS, SOURCES, ShopAdapter, SourceAdapter};
use crate::config::{ChannelFile, Document, HttpOptions, LogOptions};
use crate::exit::Failure;

/// A channel that is ready to run. Nothing has been contacted or written yet.
pub(crate) struct Wired {
    pub(crate) engine: Engine,
    pub(crate) shop: Arc<dyn Shop>,
    pub(crate) gateway: Option<Gateway>,
    pub(crate) identity: Identity,
    #[cfg_attr(not(any(windows, test)), expect(dead_code, reason = "only a service needs it"))]
    pub(crate) source_name: &'static str,
    pub(crate) source_location: Url,
    /// The longest that the items and the gateway's calls in flight get after a request to stop.
    #[cfg_attr(not(any(windows, test)), expect(dead_code, reason = "only a service needs it"))]
    pub(crate) stop_timeout: Duration,
    pub(crate) log: LogOptions,
    /// Set if the file has an `[http]` table.
    pub(crate) http: Option<HttpOptions>,
}

/// The channel and the shop that a report or a saved plan belongs to. It holds no secret.
#[derive(Clone)]
pub(crate) struct Identity {
    pub(crate) channel: String,
    pub(crate) shop: String,
}

/// A channel's source and options. The shop's table is unread, so it needs no shop credentials.
pub(crate) struct WiredSource {
    pub(crate) adapter: &'static SourceAdapter,
    pub(crate) source: Arc<dyn Source>,
    pub(crate) options: SyncOptions,
    pub(crate) log: LogOptions,
}

pub(crate) fn wire(mut document: Document) -> Result<Wired, Failure> {
    let path = document.path().to_owned();
    let http = HttpOptions::take(&mut document);
    let (file, built) = read(document)?;
    let context = AdapterContext { channel_file: &path, network: &file.network };
    let (adapter, table) = &file.shop;
    let BuiltShop { shop, identity, gateway } = (adapter.build)(table, &context, &built)?;
    Ok(Wired {
        source_name: built.source.name(),
        source_location: built.location,
        identity: Identity { channel: built.channel, shop: identity },
        stop_timeout: gateway
            .iter()
            .map(Gateway::drain_time)
            .fold(file.sync.stop_timeout, Ord::max),
        engine: Engine::new(built.source, Arc::clone(&shop), file.sync),
        shop,
        gateway,
        log: file.log,
        http: http?,
    })
}

pub(crate) fn wire_source(document: Document) -> Result<WiredSource, Failure> {
    let (file, BuiltSource { source, .. }) = read(document)?;
    Ok(WiredSource { adapter: file.source.0, source, options: file.sync, log: file.log })
}

type AdapterFile = ChannelFile<&'static SourceAdapter, &'static ShopAdapter>;

/// Reads the file, compiles its rules and builds its source.
fn read(document: Document) -> Result<(AdapterFile, BuiltSource), Failure> {
    let path = document.path().to_owned();
    let sources = Vec::from_iter(SOURCES.iter().map(|&source| (source.table, source)));
    let shops = Vec::from_iter(SHOPS.iter().map(|&shop| (shop.table, shop)));
    let mut file = ChannelFile::read(document, &sources, &shops)?;
    let profile = file.shop.0.profile;
    file.sync.rules = FieldRules::new(&path, profile, &file.rules.fields, &file.rules.checks)?;
    let context = AdapterContext { channel_file: &path, network: &file.network };
    let (adapter, table) = &file.source;
    let built = (adapter.build)(table, &context)?;
    Ok((file, built))
}
