//! What the release left in each shop is still understood.
//!
//! A stand-in shop cannot be saved. So the stamp tests fill a new one, and then overwrite its
//! stamps with the released ones.

use std::collections::BTreeMap;

use connector_sandbox::Entity::{Category, Product};
use connector_sandbox::{Fault, UcommerceSchema};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{catalogue, sample, sample_path};
use crate::sana::{NO_RUNS, Service, Webshop};
use crate::support::Rig;
use crate::ucommerce::Site;

/// Leaves the stamp as the only link between the items and the shop.
fn clear_sync_ids(rig: &Rig) {
    for entity in [Category, Product] {
        for key in rig.perfion().keys(entity) {
            rig.edit(entity, &key, "SyncID", "");
        }
    }
}

/// A Shopify product, variant, collection or image, as the release left it.
#[derive(Deserialize)]
struct Stamped {
    /// A handle, a SKU, or a handle and the word `image`.
    name: String,
    /// The id that it had, by which other stamps refer to it.
    id: Option<String>,
    /// The values of the metafields in the namespace `shelfsync`, by key.
    stamp: BTreeMap<String, String>,
}

/// The ids in the shop, by [`Stamped::name`].
fn shopify_ids(rig: &Rig) -> BTreeMap<String, String> {
    let document = "{ collections(first: 9) { nodes { id handle } } products(first: 9) { nodes {
        id handle media(first: 9) { nodes { id } } variants(first: 9) { nodes { id sku } } } } }";
    let shop = rig.merchant(document, json!({}));
    let nodes = |list: &Value| list["nodes"].as_array().cloned().unwrap_or_default();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut ids = BTreeMap::new();
    for item in [nodes(&shop["collections"]), nodes(&shop["products"])].concat() {
        let handle = text(&item["handle"]);
        for image in nodes(&item["media"]) {
            ids.insert(format!("{handle} image"), text(&image["id"]));
        }
        for variant in nodes(&item["variants"]) {
            ids.insert(text(&variant["sku"]), text(&variant["id"]));
        }
        ids.insert(handle, text(&item["id"]));
    }
    ids
}

fn write_released_stamps(rig: &Rig) {
    let samples: Vec<Stamped> = serde_json::from_str(&sample("shopify-stamps.json")).unwrap();
    let ids = shopify_ids(rig);
    let new_id = |old: &str| {
        samples.iter().find(|own| own.id.as_deref() == Some(old)).map(|own| &*ids[&own.name])
    };
    for item in &samples {
        for (key, value) in &item.stamp {
            let parts = value.split('"').map(|part| new_id(part).unwrap_or(part));
            let metafield_type = if key == "key" { "id" } else { "json" };
            let row = json!({
                "ownerId": ids[&item.name], "namespace": "shelfsync", "key": key,
                "type": metafield_type, "value": Vec::from_iter(parts).join("\""),
            });
            let document = "mutation($row: MetafieldsSetInput!) {
                metafieldsSet(metafields: [$row]) { userErrors { message } } }";
            rig.merchant(document, json!({ "row": row }));
        }
    }
}

#[tokio::test]
async fn shopify_stamps_still_identify_items_and_say_which_parts_are_ours() {
    let mut rig = Rig::start(catalogue()).await;
    rig.sync().await.ok();
    write_released_stamps(&rig);
    let ids = shopify_ids(&rig);
    clear_sync_ids(&rig);
    rig.options.match_by = Vec::new();
    // Only the stamp knows the tax code and the image's source, so a misread would show here.
    let run = rig.force().await.ok();
    let mut changes = run.items.iter().flat_map(|item| &item.changes);
    assert!(changes.all(|change| change.field == "Stamp"), "{run:#?}");
    assert_eq!(shopify_ids(&rig), ids);

    // A part is removed only if the stamp claims it.
    write_released_stamps(&rig);
    rig.edit(Product, "shirt", "Images", "");
    rig.edit(Product, "shirt", "Metafield|custom|fit|single_line_text_field", "");
    rig.perfion().set_categories("shirt", &[]).unwrap();
    rig.sync().await.ok();
    let document = r#"query($id: ID!) { product(id: $id) { media(first: 9) { nodes { id } }
        collections(first: 9) { nodes { id } } metafield(namespace: "custom", key: "fit") { id } } }"#;
    assert_eq!(
        rig.merchant(document, json!({ "id": ids["shirt"] }))["product"],
        json!({ "media": { "nodes": [] }, "collections": { "nodes": [] }, "metafield": null })
    );
}

#[tokio::test]
async fn ucommerce_guids_still_identify_their_rows() {
    let mut site = Site::start(catalogue(), UcommerceSchema::NextGen).await;
    site.sync().await.ok();
    let guids: BTreeMap<String, BTreeMap<String, String>> =
        serde_json::from_str(&sample("ucommerce-guids.json")).unwrap();
    // Each row also loses the name or SKU that could identify it.
    for (kind, table, column) in [
        ("variants", "Product", "VariantSku"),
        ("products", "Product", "Sku"),
        ("categories", "Category", "Name"),
    ] {
        let only = if kind == "products" { "AND VariantSku IS NULL" } else { "" };
        for (name, guid) in &guids[kind] {
            let statement = format!(
                "UPDATE uCommerce_{table} SET Guid = '{guid}', {column} = 'old {name}' \
                 WHERE {column} = '{name}' {only}"
            );
            assert_eq!(site.db().execute(&statement).unwrap(), 1, "{statement}");
        }
    }
    let rows = |site: &Site| {
        ["SELECT ProductId, Guid FROM _Product", "SELECT CategoryId, Guid FROM _Category"]
            .map(|query| site.rows(query))
    };
    let before = rows(&site);
    clear_sync_ids(&site);
    site.rig.options.match_by = Vec::new();
    site.sync().await.ok();
    assert_eq!(rows(&site), before);
    let variants = site.rows("SELECT VariantSku, Guid FROM _Product WHERE VariantSku IS NOT NULL");
    let released = guids["variants"].iter().map(|(sku, guid)| format!("{sku}|{guid}"));
    assert_eq!(variants, Vec::from_iter(released));
}

#[tokio::test]
async fn the_sana_snapshot_is_served_while_perfion_is_down() {
    let shop = Webshop::start(catalogue()).await;
    let snapshot = shop.dir.path().join("channel.snapshot.db");
    std::fs::write(snapshot, std::fs::read(sample_path("sana.snapshot.db")).unwrap()).unwrap();
    shop.sandbox.perfion_faults().always(Fault::HangBefore);
    let gateway = Service::start(&shop, &[NO_RUNS]).await;

    let shirt = gateway.ask("GetProducts", &[("Id", "shirt")]).await.all("Product").remove(0);
    assert_eq!(shirt.field("Title"), Some("Shirt"));
    assert_eq!(shirt.field("Perfion__fit"), Some("Slim"));
    assert_eq!(shirt.each("Variants/Variant", "Perfion__Sku"), ["SH-S", "SH-M"]);
    assert_eq!(shirt.each("ProductCategories/ProductCategory", "Id"), ["Tops"]);
    let mut categories =
        gateway.ask("GetProductCategories", &[]).await.each("ProductCategory", "Title");
    categories.sort();
    assert_eq!(categories, ["Hats", "Tops"]);
    let images = gateway.ask("GetProductImages", &[("ProductId", "shirt")]).await;
    let names = images.texts("ProductImage/ImageName");
    assert_eq!(names, ["000003ea-289c-28c1-1841-a52f8188c624_127_shirt.jpg"]);
    let fields = gateway.ask("GetEntityFields", &[("Table", "Product")]).await;
    assert!(fields.each("Field", "Name").contains(&"Perfion__Vendor".to_owned()));
}
