//! Starts the stand-ins, and gives access to them.

mod description;
mod loopback;
mod options;
mod webhook;

use std::io;
use std::path::PathBuf;

use tempfile::TempDir;
use tokio::sync::{broadcast, watch};
use url::Url;

use crate::catalogue::{self, Catalogue};
use crate::faults::Faults;
use crate::perfion::{CHANNEL, PerfionStandIn, SOAP_PATH};
use crate::sana::{self, ErpStandIn};
use crate::shopify::ShopifyStandIn;
use crate::ucommerce::UcommerceStandIn;
use loopback::{behind, free_address, listen, serve};
pub use options::{Options, ShopKind};

/// The sandbox could not start, or could not describe itself.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No loopback port could be opened.
    #[error("cannot listen on a loopback port: {0}")]
    Listen(io::Error),
    /// The database server could not be set up.
    #[error("cannot start the SQL Server stand-in: {0}")]
    Database(String),
    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
}

enum Shop {
    Shopify(ShopifyStandIn),
    Ucommerce { shop: UcommerceStandIn, _folder: TempDir },
    Sana { erp: ErpStandIn, gateway_url: Url },
}

/// A Perfion stand-in and an empty shop. Both stop when this is dropped.
pub struct Sandbox {
    perfion: PerfionStandIn,
    shop: Shop,
    perfion_url: Url,
    shop_url: Url,
    webhook_url: Url,
    alerts: broadcast::Sender<String>,
    perfion_faults: Faults,
    shop_faults: Faults,
    _running: watch::Sender<()>,
}

impl Sandbox {
    /// Starts the servers on free loopback ports, on the current Tokio runtime.
    pub async fn start(options: Options) -> Result<Self, Error> {
        let (running, watcher) = watch::channel(());
        let (perfion_listener, mut perfion_url) = listen().await.map_err(Error::Listen)?;
        let (shop_listener, mut shop_url) = listen().await.map_err(Error::Listen)?;
        let mut store = options.catalogue.unwrap_or_else(Catalogue::demo).store;
        store.schema.shapes = options.perfion_shapes;
        store.start_clock(options.perfion_clock_offset);
        let shop_faults = Faults::new(options.latency, watcher.clone());
        let (router, shop) = match options.shop {
            ShopKind::Shopify => {
                let shop = ShopifyStandIn::new(options.plan, shop_url.clone());
                (shop.router(), Shop::Shopify(shop))
            }
            ShopKind::Ucommerce => {
                let folder = std::fs::create_dir_all(&options.scratch)
                    .and_then(|()| TempDir::with_prefix_in("shelfsync-", &options.scratch))
                    .map_err(|cause| Error::Write { path: options.scratch, cause })?;
                let shop = UcommerceStandIn::start(
                    listen().await.map_err(Error::Listen)?.0,
                    folder.path(),
                    options.schema,
                    &catalogue::ucommerce::adapt(&mut store.schema),
                    shop_faults.clone(),
                )
                .map_err(|cause| Error::Database(cause.to_string()))?;
                (shop.router(), Shop::Ucommerce { shop, _folder: folder })
            }
            ShopKind::Sana => {
                catalogue::sana::adapt(&mut store.schema);
                let mut gateway_url = free_address().await.map_err(Error::Listen)?;
                gateway_url.set_path(sana::SOAP_PATH);
                shop_url.set_path(sana::SOAP_PATH);
                let erp = ErpStandIn::new(&store);
                (erp.router(), Shop::Sana { erp, gateway_url })
            }
        };
        let perfion = PerfionStandIn::new(store, &perfion_url);
        perfion_url.set_path(SOAP_PATH);
        let perfion_faults = Faults::new(options.perfion_latency, watcher);
        let perfion_router = perfion.with_date_header(behind(&perfion_faults, perfion.router()));
        serve(perfion_listener, perfion_router, &perfion_faults);
        serve(shop_listener, behind(&shop_faults, router), &shop_faults);
        let (webhook_listener, mut webhook_url) = listen().await.map_err(Error::Listen)?;
        webhook_url.set_path(webhook::PATH);
        let alerts = broadcast::Sender::new(webhook::BACKLOG);
        serve(webhook_listener, webhook::router(alerts.clone()), &shop_faults);
        Ok(Self {
            webhook_url,
            alerts,
            perfion_faults,
            shop_faults,
            perfion,
            shop,
            perfion_url,
            shop_url,
            _running: running,
        })
    }

    /// The Perfion stand-in.
    pub fn perfion(&self) -> &PerfionStandIn {
        &self.perfion
    }

    /// The Shopify stand-in.
    ///
    /// # Panics
    /// If the sandbox was started with another kind of shop.
    pub fn shopify(&self) -> &ShopifyStandIn {
        let Shop::Shopify(shop) = &self.shop else { panic!("this sandbox's shop is not Shopify") };
        shop
    }

    /// The Ucommerce stand-in.
    ///
    /// # Panics
    /// If the sandbox was started with another kind of shop.
    pub fn ucommerce(&self) -> &UcommerceStandIn {
        let Shop::Ucommerce { shop, .. } = &self.shop else {
            panic!("this sandbox's shop is not Ucommerce")
        };
        shop
    }

    /// The stand-in for Sana's ERP.
    ///
    /// # Panics
    /// If the sandbox was started with another kind of shop.
    pub fn erp(&self) -> &ErpStandIn {
        let Shop::Sana { erp, .. } = &self.shop else { panic!("this sandbox's shop is not Sana") };
        erp
    }

    /// For Sana, where a connector that runs with [`Self::channel_file`] takes its SOAP calls.
    pub fn gateway_url(&self) -> Option<&Url> {
        let Shop::Sana { gateway_url, .. } = &self.shop else { return None };
        Some(gateway_url)
    }

    /// Perfion's SOAP address.
    pub fn perfion_url(&self) -> &Url {
        &self.perfion_url
    }

    /// The shop's base address; for Sana, the ERP's SOAP address.
    pub fn shop_url(&self) -> &Url {
        &self.shop_url
    }

    /// An address that takes alerts as a chat service's webhook does.
    pub fn webhook_url(&self) -> &Url {
        &self.webhook_url
    }

    /// The alerts posted to [`Self::webhook_url`] from now on: each one's `text`, or its whole body.
    pub fn alerts(&self) -> broadcast::Receiver<String> {
        self.alerts.subscribe()
    }

    /// The name of Perfion's only channel.
    pub fn channel(&self) -> &str {
        CHANNEL
    }

    /// The faults in front of Perfion.
    pub fn perfion_faults(&self) -> &Faults {
        &self.perfion_faults
    }

    /// The faults in front of the shop: for Ucommerce, of both the database and the site.
    pub fn shop_faults(&self) -> &Faults {
        &self.shop_faults
    }
}
