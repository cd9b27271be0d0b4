//! The promises of every shop, kept by the Shopify adapter against the stand-in.

use std::sync::Arc;

use async_trait::async_trait;
use connector_core::testing::conformance::{
    self, Category, Fixture, Product, StoredCategory, StoredProduct, StoredVariant, Variant,
};
use connector_core::{Channel, Entity, Field, Key, Mapping, OutputKind, Shop, ShopId};
use connector_sandbox::Catalogue;
use connector_shopify::Shopify;
use serde_json::Value;

use crate::support::Rig;

#[tokio::test(flavor = "multi_thread")]
async fn shopify_keeps_every_promise() {
    let findings = conformance::run(async || Shopped(Rig::start(Catalogue::empty()).await)).await;
    findings.assert_kept();
    assert_eq!(findings.skipped, [""; 0]);
}

struct Shopped(Rig);

#[async_trait]
impl Fixture for Shopped {
    fn shop(&self) -> Arc<dyn Shop> {
        Arc::new(Shopify::new(self.0.shopify_options.clone(), &self.0.perfion_options.url).unwrap())
    }

    fn channel(&self) -> Channel {
        let mut channel = Channel::new("Webshop");
        let mut map = |entity, to, kind| channel.mappings.push(Mapping::new(entity, to, to, kind));
        for (entity, names) in [
            (Entity::Category, &["Title", "Handle"][..]),
            (Entity::Product, &["Title", "Handle", "Price"]),
            (Entity::Variant, &["Sku", "Size", "Price"]),
        ] {
            map(entity, "Key", OutputKind::Key);
            for to in names.iter().chain(&["SyncID", "SyncDate", "SyncMsg"]) {
                map(entity, to, OutputKind::Field);
            }
        }
        map(Entity::Product, "Options", OutputKind::VariantDimension);
        map(Entity::Product, "Collections", OutputKind::RelatedCategory);
        channel
    }

    fn category_fields(&self, category: &Category) -> Vec<Field> {
        fields(&[("Title", &category.title), ("Handle", &category.key)])
    }

    fn product_fields(&self, product: &Product) -> Vec<Field> {
        let Product { key, title, price, .. } = product;
        fields(&[("Title", title), ("Handle", key), ("Price", price), ("Options", "Size")])
    }

    fn variant_fields(&self, variant: &Variant) -> Vec<Field> {
        fields(&[("Sku", &variant.sku), ("Size", &variant.size), ("Price", &variant.price)])
    }

    async fn categories(&self) -> Vec<StoredCategory> {
        let stored = |own: &Value| StoredCategory { id: id(own), title: text(&own["title"]) };
        self.0.snapshot_with_ids().collections.values().map(stored).collect()
    }

    async fn products(&self) -> Vec<StoredProduct> {
        let shop = self.0.snapshot_with_ids();
        let price = |variant: &Value| text(&variant["price"]).parse().ok();
        let variant =
            |own: &Value| StoredVariant { id: id(own), sku: text(&own["sku"]), price: price(own) };
        let stored = |own: &Value| StoredProduct {
            key: Key::new(&text(&own["metafields"]["shelfsync.key"]["value"])),
            id: id(own),
            title: text(&own["title"]),
            active: own["status"] == "ACTIVE" && own["publications"]["Online Store"] == "published",
            price: price(&own["variants"][0]),
            variants: own["variants"].as_array().unwrap().iter().map(variant).collect(),
            categories: (own["collections"].as_array().unwrap().iter())
                .map(|name| id(&shop.collections[&text(name)]))
                .collect(),
        };
        shop.products.values().map(stored).collect()
    }

    async fn writes(&self) -> usize {
        self.0.shop().stats().mutations.values().sum::<u64>().try_into().unwrap()
    }
}

pub(crate) fn fields(values: &[(&str, &str)]) -> Vec<Field> {
    values.iter().map(|(name, value)| Field::new(*name, vec![(*value).to_owned()])).collect()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn id(item: &Value) -> ShopId {
    ShopId::new(text(&item["id"]).rsplit('/').next().unwrap()).unwrap()
}
