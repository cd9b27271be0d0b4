//! Puts the folder shop through the conformance suite. It reads the files without the adapter.

use std::fs;
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::testing::conformance::{
    self, Category, Fixture, Product, StoredCategory, StoredProduct, StoredVariant, Variant,
};
use connector_core::{Channel, Entity, Field, Key, Mapping, OutputKind, Review, Shop, ShopId};
use serde_json::Value;
use tempfile::TempDir;

use super::folder_shop::FolderShop;

#[tokio::test]
async fn the_folder_shop_keeps_every_promise() {
    let findings = conformance::run(async || EmptyFolder(TempDir::new().unwrap())).await;
    findings.assert_kept();
    assert!(findings.skipped.is_empty(), "{:?}", findings.skipped);
}

struct EmptyFolder(TempDir);

impl EmptyFolder {
    fn pages(&self, folder: &str) -> impl Iterator<Item = (ShopId, Value)> {
        fs::read_dir(self.0.path().join(folder)).into_iter().flatten().map(|file| {
            let path = file.unwrap().path();
            let page = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
            (id(path.file_stem().unwrap().to_str().unwrap()), page)
        })
    }
}

fn id(text: &str) -> ShopId {
    ShopId::new(text).unwrap()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn field(name: &str, value: &str) -> Field {
    Field::new(name, vec![value.to_owned()])
}

#[async_trait]
impl Fixture for EmptyFolder {
    fn shop(&self) -> Arc<dyn Shop> {
        Arc::new(FolderShop { path: ".".into() }.beside(&self.0.path().join("shop.toml")))
    }

    fn channel(&self) -> Channel {
        let mut channel = Channel::new("Site");
        for entity in [Entity::Category, Entity::Product, Entity::Variant] {
            channel.mappings.push(Mapping::new(entity, "Key", "Key", OutputKind::Key));
            for name in ["Title", "Sku", "Size", "Price"].iter().chain(Review::SYNC_FIELDS) {
                channel.mappings.push(Mapping::new(entity, name, name, OutputKind::Field));
            }
        }
        channel
    }

    fn category_fields(&self, category: &Category) -> Vec<Field> {
        vec![field("Title", &category.title)]
    }

    fn product_fields(&self, product: &Product) -> Vec<Field> {
        vec![field("Title", &product.title), field("Price", &product.price)]
    }

    fn variant_fields(&self, variant: &Variant) -> Vec<Field> {
        let Variant { sku, size, price, .. } = variant;
        vec![field("Sku", sku), field("Size", size), field("Price", price)]
    }

    async fn categories(&self) -> Vec<StoredCategory> {
        let pages = self.pages("categories");
        pages.map(|(id, p)| StoredCategory { id, title: text(&p["fields"]["Title"]) }).collect()
    }

    async fn products(&self) -> Vec<StoredProduct> {
        let variant = |(key, fields): (&String, &Value)| StoredVariant {
            id: id(key),
            sku: text(&fields["Sku"]),
            price: text(&fields["Price"]).parse().ok(),
        };
        let product = |(own, page): (ShopId, Value)| StoredProduct {
            key: Key::new(&text(&page["key"])),
            id: own,
            title: text(&page["fields"]["Title"]),
            active: page["hidden"] == false,
            price: text(&page["fields"]["Price"]).parse().ok(),
            variants: page["variants"].as_object().unwrap().iter().map(variant).collect(),
            categories: page["categories"].as_object().unwrap().keys().map(|c| id(c)).collect(),
        };
        self.pages("products").map(product).collect()
    }

    async fn writes(&self) -> usize {
        fs::read_to_string(self.0.path().join("changes.log")).unwrap_or_default().lines().count()
    }
}
