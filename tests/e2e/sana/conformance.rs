//! The promises of every shop, kept by the snapshot. Its file is read with plain SQL.

use std::sync::Arc;

use async_trait::async_trait;
use connector_core::testing::MemorySource;
use connector_core::testing::conformance::{
    self, Category, Fixture, Product, StoredCategory, StoredProduct, StoredVariant, Variant,
};
use connector_core::{
    Channel, Engine, Entity, Field, Key, Mapping, OutputKind, RunRequest, Shop, ShopId, SyncOptions,
};
use connector_sana::{Sana, SanaOptions};
use rusqlite::Connection;
use serde_json::Value;
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use crate::conformance::fields;

#[tokio::test(flavor = "multi_thread")]
async fn sana_keeps_every_promise_with_and_without_the_sync_fields() {
    for sync_fields in [&[][..], &["SyncID", "SyncDate", "SyncMsg"]] {
        let findings = conformance::run(async || SnapshotFile::new(sync_fields).await).await;
        findings.assert_kept();
        assert_eq!(findings.skipped, ["A deactivated product returns under the same id."]);
    }
}

struct SnapshotFile {
    dir: TempDir,
    sync_fields: &'static [&'static str],
}

impl SnapshotFile {
    /// An empty snapshot, with a trigger that counts every attempt to write an item.
    async fn new(sync_fields: &'static [&'static str]) -> Self {
        let own = Self { dir: TempDir::new().unwrap(), sync_fields };
        let nothing = Arc::new(MemorySource::new(own.channel()));
        let engine = Engine::new(nothing, own.shop(), SyncOptions::default());
        engine.sync(&RunRequest::default(), &CancellationToken::new()).await;
        let counter = "CREATE TABLE attempts (key);
            CREATE TRIGGER counter BEFORE INSERT ON items BEGIN INSERT INTO attempts VALUES (new.key); END";
        own.open().execute_batch(counter).unwrap();
        own
    }

    fn open(&self) -> Connection {
        Connection::open(self.dir.path().join("snapshot.db")).unwrap()
    }

    fn records(&self, kind: &str) -> Vec<(String, Value)> {
        let (file, sql) =
            (self.open(), "SELECT key, record FROM items WHERE kind = ? AND record IS NOT NULL");
        let mut query = file.prepare(sql).unwrap();
        let rows = query.query_map([kind], |row| <(String, String)>::try_from(row)).unwrap();
        rows.map(Result::unwrap).map(|(key, json)| (key, json.parse().unwrap())).collect()
    }
}

#[async_trait]
impl Fixture for SnapshotFile {
    fn shop(&self) -> Arc<dyn Shop> {
        let options = SanaOptions::new(self.dir.path().join("snapshot.db"));
        Arc::new(Sana::new(options, Arc::new(MemorySource::new(self.channel()))).unwrap())
    }

    fn channel(&self) -> Channel {
        let mapping = |entity, to: &str, kind| Mapping::new(entity, to, to, kind);
        let mut channel = Channel::new("Webshop");
        channel.mappings.push(mapping(Entity::Product, "Categories", OutputKind::RelatedCategory));
        for entity in [Entity::Category, Entity::Product, Entity::Variant] {
            channel.mappings.push(mapping(entity, "Id", OutputKind::Key));
            let names = ["Title", "Cost"].iter().chain(self.sync_fields);
            channel.mappings.extend(names.map(|to| mapping(entity, to, OutputKind::Field)));
        }
        channel
    }

    fn category_fields(&self, category: &Category) -> Vec<Field> {
        fields(&[("Title", &category.title)])
    }

    fn product_fields(&self, product: &Product) -> Vec<Field> {
        fields(&[("Title", &product.title), ("Cost", &product.price)])
    }

    fn variant_fields(&self, variant: &Variant) -> Vec<Field> {
        fields(&[("Title", &variant.size), ("Cost", &variant.price)])
    }

    /// Prices are the ERP's, so this one is text like any other.
    fn checks_prices(&self) -> bool {
        false
    }

    async fn categories(&self) -> Vec<StoredCategory> {
        let stored = |(key, record): (String, Value)| StoredCategory {
            id: id(&key),
            title: field(&record, "Title"),
        };
        self.records("categories").into_iter().map(stored).collect()
    }

    async fn products(&self) -> Vec<StoredProduct> {
        let price = |record: &Value| field(record, "Perfion__Cost").parse().ok();
        let stored = |(key, record): (String, Value)| StoredProduct {
            key: Key::new(&key),
            id: id(&key),
            title: field(&record, "Title"),
            active: true,
            price: price(&record),
            variants: (record["variants"].as_object().into_iter().flatten())
                .map(|(key, own)| StoredVariant {
                    id: id(key),
                    sku: key.clone(),
                    price: price(own),
                })
                .collect(),
            categories: (record["categories"].as_array().into_iter().flatten())
                .map(|key| id(key.as_str().unwrap()))
                .collect(),
        };
        self.records("products").into_iter().map(stored).collect()
    }

    async fn writes(&self) -> usize {
        let count = self.open().query_row("SELECT count(*) FROM attempts", [], |row| row.get(0));
        count.map(|count: u32| count as usize).unwrap()
    }
}

fn id(key: &str) -> ShopId {
    ShopId::new(key).unwrap()
}

fn field(record: &Value, name: &str) -> String {
    let found = record["fields"].as_array().unwrap().iter().find(|field| field["name"] == name);
    found.and_then(|field| field["value"].as_str()).unwrap_or_default().to_owned()
}
