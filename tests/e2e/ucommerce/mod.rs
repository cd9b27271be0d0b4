//! The Ucommerce adapter, through the real driver, against the SQL Server stand-in.

mod categories;
mod conformance;
mod connecting;
mod content;
mod data_types;
mod demo;
mod faults;
mod growth;
mod held;
mod identity;
mod links;
mod odd_values;
mod products;
mod seeded;
mod setup;
mod undo;
mod variants;

use std::ops::Deref;
use std::sync::Arc;

use connector_core::testing::MemorySource;
use connector_core::{Channel, Engine, ItemReport, RunRequest, Summary};
use connector_perfion::Perfion;
use connector_sandbox::{Catalogue, Entity, Options, ShopKind, UcommerceSchema, UcommerceStandIn};
use connector_ucommerce::{AfterSync, Ucommerce, UcommerceOptions};
use serde_json::Value;
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use crate::support::{Reports, Rig, Run};

pub(crate) const SCHEMAS: [UcommerceSchema; 2] =
    [UcommerceSchema::Classic, UcommerceSchema::NextGen];

const CATALOGUE: &str = "\
Handle,Title,Vendor,Type,Published,Option1 Name,Option1 Value,Variant SKU,Variant Price
shirt,Shirt,Acme,Tops,true,Size,S,SH-S,10
shirt,,,,,,M,SH-M,11
cap,Cap,Acme,Hats,true,Size,One,CAP-1,5
";

/// A sandbox with a Ucommerce database. The editor's side is the [`Rig`]'s.
pub(crate) struct Site {
    pub(crate) rig: Rig,
    pub(crate) ucommerce: UcommerceOptions,
}

impl Deref for Site {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.rig
    }
}

/// Runs a test on each schema, with `shirt` (`shirt/1`, `shirt/2`) in `Tops` and `cap` in `Hats`.
async fn on_both(test: impl AsyncFn(Site)) {
    for schema in SCHEMAS {
        test(Site::small(schema).await).await;
    }
}

impl Site {
    pub(crate) async fn start(catalogue: Catalogue, schema: UcommerceSchema) -> Self {
        let options = Options::new().catalogue(catalogue).shop(ShopKind::Ucommerce).schema(schema);
        let rig = Rig::with(options).await;
        let mut ucommerce = UcommerceOptions::new(rig.sandbox.ucommerce().connection_string());
        let search = rig.sandbox.shop_url().join("/ucommerce/api/v1/search").unwrap();
        ucommerce.after_sync.push(AfterSync::new(search));
        Self { rig, ucommerce }
    }

    async fn small(schema: UcommerceSchema) -> Self {
        Self::start(Catalogue::from_csv_text(CATALOGUE).unwrap(), schema).await
    }

    pub(crate) fn db(&self) -> &UcommerceStandIn {
        self.sandbox.ucommerce()
    }

    pub(crate) fn engine(&self) -> Engine {
        let shop = Arc::new(Ucommerce::new(self.ucommerce.clone()).unwrap());
        Engine::new(
            Arc::new(Perfion::new(self.perfion_options.clone()).unwrap()),
            shop,
            self.options.clone(),
        )
    }

    /// For what Perfion's stand-in cannot deliver.
    fn fed_from_memory(&self, channel: Channel) -> (Arc<MemorySource>, Engine) {
        let source = Arc::new(MemorySource::new(channel));
        let shop = Ucommerce::new(self.ucommerce.clone()).unwrap();
        (source.clone(), Engine::new(source, Arc::new(shop), self.options.clone()))
    }

    /// One run. The database's counts are reset first, so afterwards they are this run's.
    pub(crate) async fn run(&self, adjust: impl FnOnce(&mut RunRequest)) -> Run {
        let mut request = RunRequest::default();
        adjust(&mut request);
        self.observe(async |engine| {
            Box::pin(engine.sync(&request, &CancellationToken::new())).await
        })
        .await
    }

    /// Takes back the run that reported those items.
    async fn undo(&self, items: &[ItemReport]) -> Run {
        let (items, stop) = (items.iter().cloned(), CancellationToken::new());
        self.observe(async |engine| Box::pin(engine.undo(items, false, &stop)).await).await
    }

    async fn observe(&self, run: impl AsyncFnOnce(Engine) -> Summary) -> Run {
        let collector = Arc::new(Reports::default());
        self.db().reset_stats();
        let summary = run(self.engine().observed_by(collector.clone())).await;
        let rows = Some(self.db().stats().rows_written).filter(|rows| *rows > 0);
        let items = collector.0.lock().unwrap().clone();
        Run {
            summary,
            items,
            mutations: rows.map(|rows| ("rows".into(), rows)).into_iter().collect(),
        }
    }

    pub(crate) async fn sync(&self) -> Run {
        self.run(|_| ()).await
    }

    /// A sync that does what a plan said before it, and reports each item once.
    pub(crate) async fn as_planned(&self) -> Run {
        let plan = self.run(|request| request.plan_only = true).await;
        assert_eq!((plan.mutation_count(), self.db().stats().reindex_calls), (0, 0));
        let run = self.sync().await;
        let [planned, done] = [&plan, &run].map(|run| {
            let mut items = run.items.clone();
            items.sort_by_key(|item| (item.kind, item.name.clone()));
            items.iter_mut().for_each(|item| item.changes.sort());
            Vec::from_iter(
                items.into_iter().map(|i| (i.name, i.outcome, i.changes, i.error, i.warnings)),
            )
        });
        assert_eq!(planned, done);
        run
    }

    /// As [`Self::as_planned`]; nothing fails, and a forced run then writes no row.
    pub(crate) async fn settle(&self) -> Run {
        let run = self.as_planned().await.ok();
        self.run(|request| request.force = true).await.ok().assert_wrote_nothing();
        assert_eq!(self.db().stats().reindex_calls, 0);
        self.assert_no_orphans();
        run
    }

    /// Foreign keys rule out every other kind.
    pub(crate) fn assert_no_orphans(&self) {
        let unused =
            "SELECT PriceId FROM _Price WHERE PriceId NOT IN (SELECT PriceId FROM _ProductPrice)";
        assert_eq!(self.rows(unused), [""; 0]);
    }

    /// All that a sync writes, but for audit columns and the ids of rows that nothing refers to.
    fn contents(&self) -> Vec<String> {
        let has_classic_values =
            "SELECT name FROM sqlite_schema WHERE name = 'uCommerce_CategoryProperty'";
        let category_values = match self.rows(has_classic_values).is_empty() {
            true => "EntityId, DefinitionFieldId, CultureCode, Value FROM _EntityProperty",
            false => "CategoryId, DefinitionFieldId, CultureCode, Value FROM _CategoryProperty",
        };
        let queries = [
            "ProductId, ParentProductId, Sku, VariantSku, Name, DisplayOnSite, AllowOrdering, Weight,
                PrimaryImageMediaId, ThumbnailImageMediaId, ProductDefinitionId FROM _Product",
            "ProductId, CultureCode, DisplayName, ShortDescription, LongDescription FROM _ProductDescription",
            "ProductId, CultureCode, ProductDefinitionFieldId, Value FROM _ProductDescriptionProperty
                JOIN _ProductDescription USING (ProductDescriptionId)",
            "ProductId, ProductDefinitionFieldId, Value FROM _ProductProperty",
            "ProductId, PriceGroupId, MinimumQuantity, Amount FROM _Price LEFT JOIN _ProductPrice USING (PriceId)",
            "ProductId, CategoryId, SortOrder FROM _CategoryProductRelation",
            "ProductId, RelatedProductId, ProductRelationTypeId FROM _ProductRelation",
            "CategoryId, ParentCategoryId, ProductCatalogId, DefinitionId, Name, ImageMediaId,
                DisplayOnSite, Deleted, SortOrder FROM _Category",
            "CategoryId, CultureCode, DisplayName, Description FROM _CategoryDescription",
            category_values,
        ];
        let rows = |(at, query)| self.rows(&format!("SELECT {at} AS part, {query}"));
        queries.into_iter().enumerate().flat_map(rows).collect()
    }

    /// Each row's cells joined by `|`, sorted. ` _` in the query stands for ` uCommerce_`.
    #[track_caller]
    pub(crate) fn rows(&self, query: &str) -> Vec<String> {
        rows(self, query)
    }

    /// Changes rows as the back office would, with the shorthand of [`Self::rows`].
    #[track_caller]
    fn execute(&self, statements: &str) {
        self.db().execute(&statements.replace(" _", " uCommerce_")).unwrap();
    }

    /// Adds a row as the merchant, who is also its author if the table has one.
    #[track_caller]
    fn insert(&self, table: &str, columns: &str, values: &str) {
        insert(self, table, columns, values);
    }

    #[track_caller]
    fn id(&self, entity: Entity, key: &str) -> String {
        self.perfion().get(entity, key, "SyncID").unwrap()
    }

    fn setting(&self, name: &str, value: &str) {
        self.perfion().set_setting(name, Some(value));
    }

    fn add_product(&self, key: &str) {
        self.perfion().add_product(key, &[("Title", key)]).unwrap();
    }

    fn add_category(&self, key: &str, parent: Option<&str>) {
        self.perfion().add_category(key, parent, &[("Title", key)]).unwrap();
    }

    fn translate(&self, entity: Entity, key: &str, to: &str, texts: [&str; 2]) {
        for (culture, text) in ["en-US", "da-DK"].into_iter().zip(texts) {
            if self.perfion().set_localised(entity, key, to, culture, text).is_err() {
                self.perfion().map(entity, to, "Field");
                self.perfion().set_localised(entity, key, to, culture, text).unwrap();
            }
        }
        self.touch(entity, key);
    }

    /// As after a write-back that never arrived.
    fn forget(&self, entity: Entity) {
        for key in self.perfion().keys(entity) {
            self.perfion().set(entity, &key, "SyncID", "").unwrap();
            self.touch(entity, &key);
        }
    }
}

/// See [`Site::rows`].
#[track_caller]
pub(crate) fn rows(rig: &Rig, query: &str) -> Vec<String> {
    let cell = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let line = |row: &Value| Vec::from_iter(row.as_object().unwrap().values().map(cell)).join("|");
    let mut rows = Vec::from_iter(
        rig.sandbox
            .ucommerce()
            .query(&query.replace(" _", " uCommerce_"))
            .unwrap()
            .iter()
            .map(line),
    );
    rows.sort();
    rows
}

/// See [`Site::insert`].
#[track_caller]
pub(crate) fn insert(rig: &Rig, table: &str, columns: &str, values: &str) {
    let authors = rows(
        rig,
        &format!("SELECT name FROM pragma_table_info('uCommerce_{table}') WHERE name LIKE '%edBy'"),
    );
    let (names, by) = (
        [&[columns.to_owned()], &authors[..]].concat().join(", "),
        ", 'merchant'".repeat(authors.len()),
    );
    let statement = format!("INSERT INTO uCommerce_{table} ({names}) VALUES ({values}{by})");
    rig.sandbox.ucommerce().execute(&statement).unwrap();
}

#[track_caller]
fn assert_says(text: Option<&impl ToString>, part: &str) {
    let text = text.map(ToString::to_string).unwrap_or_default();
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
