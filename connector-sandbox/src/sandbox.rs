//! Starts the stand-ins on loopback ports.

use std::io;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use axum::serve::ListenerExt;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::sync::watch;
use url::Url;

use crate::catalogue::Catalogue;
use crate::faults::{self, Faults};
use crate::perfion::{CHANNEL, PerfionStandIn, SOAP_PATH};
use crate::shopify::{Plan, ShopifyStandIn};

/// The sandbox could not start, or could not describe itself.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No loopback port could be opened.
    #[error("cannot listen on a loopback port: {0}")]
    Listen(io::Error),
    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
}

/// The shop to stand in for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShopKind {
    /// Shopify's Admin GraphQL API.
    #[default]
    Shopify,
}

/// What to start. The default is the demo catalogue and a standard Shopify shop with no latency.
#[non_exhaustive]
#[must_use]
pub struct Options {
    catalogue: Option<Catalogue>,
    shop: ShopKind,
    plan: Plan,
    latency: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            catalogue: None,
            shop: ShopKind::default(),
            plan: Plan::Standard,
            latency: Duration::ZERO,
        }
    }
}

impl Options {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// What Perfion holds.
    pub fn catalogue(self, catalogue: Catalogue) -> Self {
        Self { catalogue: Some(catalogue), ..self }
    }

    /// The kind of shop.
    pub fn shop(self, shop: ShopKind) -> Self {
        Self { shop, ..self }
    }

    /// The Shopify plan, which sets the rate limit.
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    /// A delay before each of the shop's replies.
    pub fn latency(self, latency: Duration) -> Self {
        Self { latency, ..self }
    }
}

/// A Perfion stand-in and an empty shop. Both stop when this is dropped.
pub struct Sandbox {
    perfion: PerfionStandIn,
    shopify: ShopifyStandIn,
    perfion_url: Url,
    shop_url: Url,
    perfion_faults: Faults,
    shop_faults: Faults,
    _running: watch::Sender<()>,
}

impl Sandbox {
    /// Starts both servers on free loopback ports, on the current Tokio runtime.
    pub async fn start(options: Options) -> Result<Self, Error> {
        let (running, watcher) = watch::channel(());
        let (perfion_listener, mut perfion_url) = listen().await.map_err(Error::Listen)?;
        let (shop_listener, shop_url) = listen().await.map_err(Error::Listen)?;
        let perfion = PerfionStandIn::new(
            options.catalogue.unwrap_or_else(Catalogue::demo).store,
            &perfion_url,
        );
        perfion_url.set_path(SOAP_PATH);
        let shopify = match options.shop {
            ShopKind::Shopify => ShopifyStandIn::new(options.plan, shop_url.clone()),
        };
        Ok(Self {
            perfion_faults: serve(
                perfion_listener,
                perfion.router(),
                Faults::new(Duration::ZERO, watcher.clone()),
            ),
            shop_faults: serve(
                shop_listener,
                shopify.router(),
                Faults::new(options.latency, watcher),
            ),
            perfion,
            shopify,
            perfion_url,
            shop_url,
            _running: running,
        })
    }

    /// Writes `channel.toml` and then `sandbox.json`, whose appearance means that all is ready.
    pub fn write_files(&self, dir: impl AsRef<Path>) -> Result<(), Error> {
        let dir = dir.as_ref();
        std::fs::create_dir_all(dir).map_err(|cause| Error::Write { path: dir.into(), cause })?;
        let (perfion_url, perfion_token) =
            (self.perfion_url.as_str(), &self.perfion.credentials().token);
        let (shop_url, shop_token) =
            (self.shop_url.as_str().trim_end_matches('/'), self.shopify.token());
        let channel = format!(
            "version = 1\n\n[perfion]\nurl = \"{perfion_url}\"\nchannel = \"{CHANNEL}\"\ntoken = \"{perfion_token}\"\n\n\
             [shopify]\nurl = \"{shop_url}\"\ntoken = \"{shop_token}\"\n"
        );
        write_atomically(&dir.join("channel.toml"), &channel)?;
        let description = json!({
            "perfion_url": perfion_url,
            "perfion_token": perfion_token,
            "channel": CHANNEL,
            "shop_url": shop_url,
            "shop_token": shop_token,
        });
        write_atomically(&dir.join("sandbox.json"), &format!("{description:#}\n"))
    }

    /// The Perfion stand-in.
    pub fn perfion(&self) -> &PerfionStandIn {
        &self.perfion
    }

    /// The Shopify stand-in.
    pub fn shopify(&self) -> &ShopifyStandIn {
        &self.shopify
    }

    /// Perfion's SOAP address.
    pub fn perfion_url(&self) -> &Url {
        &self.perfion_url
    }

    /// The shop's base address.
    pub fn shop_url(&self) -> &Url {
        &self.shop_url
    }

    /// The name of Perfion's only channel.
    pub fn channel(&self) -> &str {
        CHANNEL
    }

    /// The faults in front of Perfion.
    pub fn perfion_faults(&self) -> &Faults {
        &self.perfion_faults
    }

    /// The faults in front of the shop.
    pub fn shop_faults(&self) -> &Faults {
        &self.shop_faults
    }
}

async fn listen() -> io::Result<(TcpListener, Url)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let url =
        Url::parse(&format!("http://{}", listener.local_addr()?)).map_err(io::Error::other)?;
    Ok((listener, url))
}

fn serve(listener: TcpListener, router: axum::Router, faults: Faults) -> Faults {
    // Failing to set the option costs only speed.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let router =
        router.layer(axum::middleware::from_fn_with_state(faults.clone(), faults::middleware));
    tokio::spawn(
        axum::serve(listener, router)
            .with_graceful_shutdown(faults.clone().stopped())
            .into_future(),
    );
    faults
}

fn write_atomically(path: &Path, text: &str) -> Result<(), Error> {
    let draft = path.with_extension("tmp");
    std::fs::write(&draft, text)
        .and_then(|()| std::fs::rename(&draft, path))
        .map_err(|cause| Error::Write { path: path.into(), cause })
}
