//! Turns a channel file into a source, a shop and the engine between them.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use connector_core::field_rules::FieldRules;
use connector_core::http::Network;
use connector_core::{Capabilities, Engine, Shop, Source, SyncOptions};
use url::Url;

use super::left_out::choices;
use super::{
    AdapterContext, BuiltShop, BuiltSource, Gateway, SHOP_FEATURES, SHOPS, SOURCE_FEATURES,
    SOURCES, ShopAdapter, SourceAdapter, host_of,
};
use crate::config::{AlertOptions, ChannelFile, Document, HttpOptions, LogOptions};
use crate::exit::Failure;
use crate::lock::ChannelLock;

/// A channel that is ready to run. Nothing has been contacted or written yet.
pub(crate) struct Wired {
    pub(crate) engine: Engine,
    pub(crate) shop: Arc<dyn Shop>,
    pub(crate) gateway: Option<Gateway>,
    pub(crate) identity: Identity,
    pub(crate) source_name: &'static str,
    pub(crate) source_location: Url,
    pub(crate) source_capabilities: Capabilities,
    /// The longest that the items and the gateway's calls in flight get after a request to stop.
    #[cfg_attr(not(any(windows, test)), expect(dead_code, reason = "only a service needs it"))]
    pub(crate) stop_timeout: Duration,
    pub(crate) log: LogOptions,
    /// Set if the file has an `[http]` table.
    pub(crate) http: Option<HttpOptions>,
    /// Set if the file has an `[alerts]` table.
    pub(crate) alerts: Option<AlertOptions>,
    pub(crate) network: Network,
}

impl Wired {
    /// Takes the channel's lock. It is on the source's sync values, or on the shop if there are
    /// none: one file may feed several shops, and a rehearsal may run beside the live channel.
    pub(crate) fn lock(&self) -> Result<ChannelLock, Failure> {
        let Identity { channel, shop } = &self.identity;
        match self.source_capabilities.stores_sync_values {
            true => ChannelLock::on_source(&self.source_location, channel),
            false => ChannelLock::on_shop(shop, channel),
        }
    }

    /// The catalogue's file, if it is one. No output may replace it.
    pub(crate) fn source_file(&self) -> Option<PathBuf> {
        file_at(&self.source_location)
    }

    pub(crate) fn names(&self) -> Names {
        let Identity { mut channel, shop } = self.identity.clone();
        let source = match self.source_file() {
            Some(path) => {
                // A file's channel has the source's name unless the operator gives it one.
                if channel == self.source_name {
                    channel = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
                }
                path.file_name().unwrap_or_default().to_string_lossy().into_owned()
            }
            None => format!("{} at {}", self.source_name, host_of(&self.source_location)),
        };
        Names { source, channel, shop_kind: self.shop.profile().name, shop }
    }
}

fn file_at(location: &Url) -> Option<PathBuf> {
    location.to_file_path().ok().filter(|_| location.scheme() == "file")
}

/// The channel and the shop that a report or a saved plan belongs to. It holds no secret.
#[derive(Clone)]
pub(crate) struct Identity {
    pub(crate) channel: String,
    pub(crate) shop: String,
}

/// What the status page and the alerts call the two sides. It holds no secret.
pub(crate) struct Names {
    pub(crate) source: String,
    pub(crate) channel: String,
    pub(crate) shop_kind: &'static str,
    pub(crate) shop: String,
}

/// A channel's source and options. The shop's table is unread, so it needs no shop credentials.
pub(crate) struct WiredSource {
    pub(crate) adapter: &'static SourceAdapter,
    pub(crate) source: Arc<dyn Source>,
    /// The catalogue's file, if it is one.
    pub(crate) file: Option<PathBuf>,
    pub(crate) options: SyncOptions,
    pub(crate) log: LogOptions,
}

pub(crate) fn wire(mut document: Document) -> Result<Wired, Failure> {
    let path = document.path().to_owned();
    let (http, alerts) = (HttpOptions::take(&mut document), AlertOptions::take(&mut document));
    let (file, built) = read(document)?;
    let context =
        AdapterContext { channel_file: &path, network: &file.network, shop: file.shop.0.table };
    let (adapter, table) = &file.shop;
    let BuiltShop { shop, identity, gateway } = (adapter.build)(table, &context, &built)?;
    Ok(Wired {
        source_name: built.source.name(),
        source_capabilities: built.source.capabilities(),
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
        alerts: alerts?,
        network: file.network,
    })
}

pub(crate) fn wire_source(document: Document) -> Result<WiredSource, Failure> {
    let (file, BuiltSource { source, location, .. }) = read(document)?;
    Ok(WiredSource {
        adapter: file.source.0,
        source,
        file: file_at(&location),
        options: file.sync,
        log: file.log,
    })
}

type AdapterFile = ChannelFile<&'static SourceAdapter, &'static ShopAdapter>;

/// Reads the file, whose source and shop must be among those given.
pub(super) fn choose(
    document: Document,
    sources: &[&'static SourceAdapter],
    shops: &[&'static ShopAdapter],
) -> Result<AdapterFile, Failure> {
    let sources = choices(sources.iter().map(|&source| (source.table, source)), SOURCE_FEATURES);
    let shops = choices(shops.iter().map(|&shop| (shop.table, shop)), SHOP_FEATURES);
    let ChannelFile { source, shop, sync, rules, log, network } =
        ChannelFile::read(document, &sources, &shops)?;
    let (source, shop) = ((source.0?, source.1), (shop.0?, shop.1));
    Ok(ChannelFile { source, shop, sync, rules, log, network })
}

/// Reads the file, compiles its rules and builds its source.
fn read(document: Document) -> Result<(AdapterFile, BuiltSource), Failure> {
    let path = document.path().to_owned();
    let mut file = choose(document, SOURCES, SHOPS)?;
    let profile = file.shop.0.profile;
    file.sync.rules = FieldRules::new(&path, profile, &file.rules.fields, &file.rules.checks)?;
    let context =
        AdapterContext { channel_file: &path, network: &file.network, shop: file.shop.0.table };
    let (adapter, table) = &file.source;
    let built = (adapter.build)(table, &context)?;
    Ok((file, built))
}
