//! Starts the stand-ins on loopback ports.

use std::io;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use axum::serve::ListenerExt;
use serde_json::json;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::sync::watch;
use url::Url;

use crate::catalogue::{self, Catalogue};
use crate::faults::{self, Faults};
use crate::perfion::{CHANNEL, PerfionStandIn, SOAP_PATH};
use crate::sana::{self, ErpStandIn};
use crate::shopify::{Plan, ShopifyStandIn};
use crate::ucommerce::{REINDEX_PATH, UcommerceSchema, UcommerceStandIn};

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

/// The shop to stand in for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShopKind {
    /// Shopify's Admin GraphQL API.
    #[default]
    Shopify,
    /// Ucommerce's SQL Server database.
    Ucommerce,
    /// The ERP behind Sana.
    Sana,
}

/// What to start. The default is the demo catalogue and a standard Shopify shop with no latency.
#[non_exhaustive]
#[must_use]
pub struct Options {
    catalogue: Option<Catalogue>,
    shop: ShopKind,
    plan: Plan,
    schema: UcommerceSchema,
    scratch: PathBuf,
    latency: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            catalogue: None,
            shop: ShopKind::default(),
            plan: Plan::Standard,
            schema: UcommerceSchema::default(),
            scratch: std::env::temp_dir(),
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

    /// The generation of the Ucommerce database.
    pub fn schema(self, schema: UcommerceSchema) -> Self {
        Self { schema, ..self }
    }

    /// Where a shop that needs files makes its temporary folder, instead of the system's place.
    pub fn scratch(self, dir: impl Into<PathBuf>) -> Self {
        Self { scratch: dir.into(), ..self }
    }

    /// A delay before each of the shop's replies.
    pub fn latency(self, latency: Duration) -> Self {
        Self { latency, ..self }
    }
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
    perfion_faults: Faults,
    shop_faults: Faults,
    _running: watch::Sender<()>,
}

impl Sandbox {
    /// Starts both servers on free loopback ports, on the current Tokio runtime.
    pub async fn start(options: Options) -> Result<Self, Error> {
        let (running, watcher) = watch::channel(());
        let (perfion_listener, mut perfion_url) = listen().await.map_err(Error::Listen)?;
        let (shop_listener, mut shop_url) = listen().await.map_err(Error::Listen)?;
        let mut store = options.catalogue.unwrap_or_else(Catalogue::demo).store;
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
        Ok(Self {
            perfion_faults: serve(
                perfion_listener,
                perfion.router(),
                Faults::new(Duration::ZERO, watcher),
            ),
            shop_faults: serve(shop_listener, router, shop_faults),
            perfion,
            shop,
            perfion_url,
            shop_url,
            _running: running,
        })
    }

    /// Writes `channel.toml` and then `sandbox.json`, whose appearance means that all is ready.
    pub fn write_files(&self, dir: impl AsRef<Path>) -> Result<(), Error> {
        let dir = dir.as_ref();
        std::fs::create_dir_all(dir).map_err(|cause| Error::Write { path: dir.into(), cause })?;
        write_atomically(&dir.join("channel.toml"), &self.channel_file())?;
        let mut description = json!({
            "perfion_url": self.perfion_url.as_str(),
            "perfion_token": self.perfion.credentials().token,
            "channel": CHANNEL,
            "shop_url": self.shop_origin(),
            "shop_token": self.shop_token(),
        });
        if let Shop::Ucommerce { shop, .. } = &self.shop {
            description["database"] = shop.database().to_string_lossy().into();
        }
        if let Some(url) = self.gateway_url() {
            description["gateway_url"] = url.as_str().into();
        }
        write_atomically(&dir.join("sandbox.json"), &format!("{description:#}\n"))
    }

    /// The text of a channel file that connects the two stand-ins.
    pub fn channel_file(&self) -> String {
        let (url, token) = (self.shop_origin(), self.shop_token());
        let shop = match &self.shop {
            Shop::Shopify(_) => format!("[shopify]\nurl = \"{url}\"\ntoken = \"{token}\"\n"),
            Shop::Ucommerce { shop, .. } => format!(
                "[ucommerce]\nconnection_string = \"{}\"\n\n[[ucommerce.after_sync]]\n\
                 url = \"{url}{REINDEX_PATH}\"\nheaders = {{ Authorization = \"Bearer {token}\" }}\n",
                shop.connection_string()
            ),
            Shop::Sana { gateway_url, .. } => format!(
                "[sana]\nsnapshot = \"channel.snapshot.db\"\nlisten = \"{}\"\n\
                 erp_url = \"{url}\"\ntoken = \"{token}\"\n",
                gateway_url.authority()
            ),
        };
        let (url, token) = (&self.perfion_url, &self.perfion.credentials().token);
        format!(
            "version = 1\n\n[perfion]\nurl = \"{url}\"\nchannel = \"{CHANNEL}\"\n\
             token = \"{token}\"\n\n{shop}"
        )
    }

    fn shop_origin(&self) -> &str {
        self.shop_url.as_str().trim_end_matches('/')
    }

    fn shop_token(&self) -> String {
        match &self.shop {
            Shop::Shopify(shop) => shop.token(),
            Shop::Ucommerce { shop, .. } => shop.token().into(),
            Shop::Sana { erp, .. } => erp.credentials().token.clone(),
        }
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

/// For the connector to listen on later. The port lies below those that systems hand out, so that
/// no other socket is given it meanwhile.
async fn free_address() -> io::Result<Url> {
    for port in std::iter::repeat_with(|| fastrand::u16(10_000..32_000)).take(20) {
        if let Ok((_, url)) = listen_on(port).await {
            return Ok(url);
        }
    }
    Ok(listen().await?.1)
}

async fn listen() -> io::Result<(TcpListener, Url)> {
    listen_on(0).await
}

async fn listen_on(port: u16) -> io::Result<(TcpListener, Url)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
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
