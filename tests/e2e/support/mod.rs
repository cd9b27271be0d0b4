//! A sandbox with a connector pointed at it, and ways to look at both sides.

mod change_files;
pub(crate) mod merchant;
mod snapshot;
mod watched;

use std::collections::BTreeMap;
use std::process::Output;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use connector_core::{
    Engine, Event, ItemReport, Kind, Observer, Retry, RunRequest, Summary, SyncOptions,
};
use connector_perfion::{Perfion, PerfionOptions};
use connector_sandbox::{
    Catalogue, EditError, Entity, Options, PerfionStandIn, Plan, Sandbox, ShopifyStandIn,
};
use connector_shopify::{Shopify, ShopifyOptions};
use serde_json::Value;
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

pub(crate) use change_files::as_version_1;
pub(crate) use snapshot::Snapshot;
pub(crate) use watched::Watched;

/// A sandbox, and the options from which each run builds a new engine.
pub(crate) struct Rig {
    pub(crate) sandbox: Sandbox,
    pub(crate) options: SyncOptions,
    pub(crate) perfion_options: PerfionOptions,
    pub(crate) shopify_options: ShopifyOptions,
    /// Holds `channel.toml` for the binary.
    pub(crate) dir: TempDir,
    /// The GUIDs that [`Self::attachment`] has given, by file name.
    attachments: Mutex<BTreeMap<String, String>>,
}

impl Rig {
    /// An empty shop that never throttles and processes images at once.
    pub(crate) async fn start(catalogue: Catalogue) -> Self {
        Self::on_plan(catalogue, Plan::Unlimited).await
    }

    /// The products `p1` to `p<count>`, with the variants `p1/1` to `p1/3` and so on.
    pub(crate) async fn generated(count: usize) -> Self {
        Self::start(Catalogue::generate(count)).await
    }

    pub(crate) async fn on_plan(catalogue: Catalogue, plan: Plan) -> Self {
        let mut rig = Self::with(Options::new().catalogue(catalogue).plan(plan)).await;
        rig.shop().set_media_delay(Duration::from_millis(1));
        rig.shopify_options.token = Some(rig.shop().token().into());
        rig
    }

    /// With any kind of shop.
    pub(crate) async fn with(options: Options) -> Self {
        let sandbox = Sandbox::start(options).await.unwrap();
        let dir = TempDir::new().unwrap();
        sandbox.write_files(&dir).unwrap();
        let mut options = SyncOptions::default();
        options.retry = Retry::new(3, Duration::from_millis(2));
        let mut perfion_options =
            PerfionOptions::new(sandbox.perfion_url().clone(), sandbox.channel());
        perfion_options.token = Some(sandbox.perfion().credentials().token.clone().into());
        let shopify_options = ShopifyOptions::new(sandbox.shop_url().clone());
        Self {
            sandbox,
            options,
            perfion_options,
            shopify_options,
            dir,
            attachments: Mutex::default(),
        }
    }

    pub(crate) fn perfion(&self) -> &PerfionStandIn {
        self.sandbox.perfion()
    }

    pub(crate) fn shop(&self) -> &ShopifyStandIn {
        self.sandbox.shopify()
    }

    pub(crate) fn engine(&self) -> Engine {
        let source = Perfion::new(self.perfion_options.clone()).unwrap();
        let shop = Shopify::new(self.shopify_options.clone(), &self.perfion_options.url).unwrap();
        Engine::new(Arc::new(source), Arc::new(shop), self.options.clone())
    }

    pub(crate) async fn sync(&self) -> Run {
        self.run(|_| ()).await
    }

    pub(crate) async fn force(&self) -> Run {
        self.run(|request| request.force = true).await
    }

    pub(crate) async fn plan(&self) -> Run {
        self.run(|request| request.plan_only = true).await
    }

    /// One run. The shop's statistics are reset first, so afterwards they are this run's.
    pub(crate) async fn run(&self, adjust: impl FnOnce(&mut RunRequest)) -> Run {
        let mut request = RunRequest::default();
        adjust(&mut request);
        let reports = Arc::new(Reports::default());
        let engine = self.engine().observed_by(reports.clone());
        self.shop().reset_stats();
        let summary = engine.sync(&request, &CancellationToken::new()).await;
        let items = std::mem::take(&mut *reports.0.lock().unwrap());
        Run { summary, items, mutations: self.shop().stats().mutations }
    }

    /// Asserts that a forced run succeeds and sends no mutation.
    pub(crate) async fn assert_settled(&self) {
        self.force().await.ok().assert_wrote_nothing();
    }

    /// The binary with `arguments` and this sandbox's channel file, not yet started.
    pub(crate) fn command(&self, arguments: &[&str]) -> tokio::process::Command {
        let mut command = tokio::process::Command::new(env!("CARGO_BIN_EXE_shelfsync"));
        command.args(arguments).arg("-c").arg(self.dir.path().join("channel.toml"));
        command.current_dir(&self.dir).kill_on_drop(true);
        command
    }

    /// Runs the binary to its end.
    pub(crate) async fn binary(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().await.unwrap()
    }

    /// Sets a field as an editor would, mapping it first if need be, and makes the item due.
    pub(crate) fn edit(&self, entity: Entity, key: &str, to: &str, value: &str) {
        self.edit_values(entity, key, to, &[value]);
    }

    /// As [`Self::edit`], for a field with several values.
    pub(crate) fn edit_values(&self, entity: Entity, key: &str, to: &str, values: &[&str]) {
        if self.perfion().set_values(entity, key, to, values).is_err() {
            self.perfion().map(entity, to, if to.contains('@') { "Attribute" } else { "Field" });
            self.perfion().set_values(entity, key, to, values).unwrap();
        }
        self.touch(entity, if to == "Key" { values[0] } else { key });
    }

    /// Clears the SyncDate of a product or category, or of a variant's product.
    pub(crate) fn touch(&self, entity: Entity, key: &str) {
        let perfion = self.perfion();
        if entity != Entity::Variant {
            // Without a SyncDate, every item is always due.
            let cleared = perfion.set(entity, key, "SyncDate", "");
            return assert!(
                matches!(cleared, Ok(()) | Err(EditError::Unmapped(..))),
                "{cleared:?}"
            );
        }
        let mut products = perfion.keys(Entity::Product).into_iter();
        let owner = products.find(|product| perfion.variants_of(product).iter().any(|v| v == key));
        self.touch(Entity::Product, &owner.unwrap());
    }

    /// The GUID of Perfion's file of this name, which is stored the first time.
    pub(crate) fn attachment(&self, name: &str, mime: &str, content: &[u8]) -> String {
        let store = || self.perfion().add_binary(name, mime, content);
        self.attachments.lock().unwrap().entry(name.into()).or_insert_with(store).clone()
    }

    /// A product's SyncMsg, or nothing.
    pub(crate) fn message(&self, product: &str) -> String {
        self.perfion().get(Entity::Product, product, "SyncMsg").unwrap_or_default()
    }

    /// Runs a document as the merchant, and returns its `data`. Errors and user errors panic.
    #[track_caller]
    pub(crate) fn merchant(&self, document: &str, variables: Value) -> Value {
        snapshot::ask(self.shop(), document, variables)
    }

    /// The whole shop without ids, so that two shops can be compared.
    pub(crate) fn snapshot(&self) -> Snapshot {
        Snapshot::read(self.shop()).without_ids()
    }

    /// The whole shop with its ids and stamps, so that two moments of one shop can be compared.
    pub(crate) fn snapshot_with_ids(&self) -> Snapshot {
        Snapshot::read(self.shop())
    }
}

/// Collects the reports on items.
#[derive(Default)]
pub(crate) struct Reports(pub(crate) Mutex<Vec<ItemReport>>);

impl Observer for Reports {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Item(report) = event {
            self.0.lock().unwrap().push((*report).clone());
        }
    }
}

/// What one run reported and sent.
#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) summary: Summary,
    pub(crate) items: Vec<ItemReport>,
    /// How often each mutation was sent.
    pub(crate) mutations: BTreeMap<String, u64>,
}

impl Run {
    /// Asserts that the run was not stopped and that no item failed.
    #[track_caller]
    pub(crate) fn ok(self) -> Self {
        let errors = self.items.iter().filter_map(|item| Some((&item.name, item.error.as_ref()?)));
        assert_eq!(Vec::from_iter(errors), []);
        assert_eq!(self.summary.stopped, None);
        assert!(!self.summary.has_failures());
        self
    }

    #[track_caller]
    pub(crate) fn assert_wrote_nothing(&self) {
        let changes = Vec::from_iter(self.items.iter().flat_map(|item| &item.changes).take(20));
        assert!(
            self.mutations.is_empty() && changes.is_empty(),
            "{:?} {changes:#?}",
            self.mutations
        );
    }

    pub(crate) fn mutation_count(&self) -> u64 {
        self.mutations.values().sum()
    }

    #[track_caller]
    pub(crate) fn product(&self, key: &str) -> &ItemReport {
        self.item(Kind::Product, key)
    }

    #[track_caller]
    pub(crate) fn category(&self, key: &str) -> &ItemReport {
        self.item(Kind::Category, key)
    }

    #[track_caller]
    fn item(&self, kind: Kind, name: &str) -> &ItemReport {
        let found = self.items.iter().find(|item| item.kind == kind && item.name == name);
        found.unwrap_or_else(|| panic!("no report on {name} in {self:#?}"))
    }
}
