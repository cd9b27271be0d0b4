//! What the Shopify adapter does with each mapping name and setting.

mod access;
mod bad_replies;
mod bulk_reads;
mod bulk_translations;
mod bulk_writes;
mod check_write;
mod fields;
mod handles;
mod held;
mod identity;
mod images;
mod kept_items;
mod keys;
mod known_failures;
mod limits;
mod link_changes;
mod linked_options;
mod metafields;
mod metaobjects;
mod newer_values;
mod odd_values;
mod parts;
mod price_lists;
mod publication;
mod real_answers;
mod replacements;
mod saved_plans;
mod shared_stock;
mod sharing;
mod stock;
mod taking_over;
mod translations;
mod undo;
mod unique_values;
mod upgrade;
mod uploads;
mod variants;
mod videos;

use connector_sandbox::Catalogue;
use connector_sandbox::Entity::{Product, Variant};
use connector_shopify::Bulk;
use serde_json::{Value, json};

use crate::support::{Rig, Run, merchant};

/// The product `shirt` in the category `Tops`, with the variants `shirt/1` and `shirt/2`.
const SHIRT: &str = "Handle,Title,Type,Option1 Name,Option1 Value,Variant SKU,Variant Price
shirt,Shirt,Tops,Size,S,SH-S,10
shirt,,,,M,SH-M,11
";

async fn from_csv(text: &str) -> Rig {
    Rig::start(Catalogue::from_csv_text(text).unwrap()).await
}

async fn shirt() -> Rig {
    from_csv(SHIRT).await
}

async fn synced_shirt() -> Rig {
    let rig = shirt().await;
    rig.sync().await.ok();
    rig
}

/// The synced shirt for each route, in a channel that removes nothing of the merchant's.
async fn shirt_on_each_route(prepare: impl Fn(&Rig)) -> Vec<Rig> {
    let mut rigs = Vec::new();
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        rig.perfion().set_setting("SyncType", Some("Add, Update"));
        prepare(&rig);
        rig.sync().await.ok();
        rigs.push(rig);
    }
    rigs
}

/// Syncs without a failure, and shows that a forced run then has nothing to write.
async fn settle(rig: &Rig) -> Run {
    let run = rig.sync().await.ok();
    rig.assert_settled().await;
    run
}

/// Syncs, and asserts that the product fails with these words in its SyncMsg.
async fn assert_fails(rig: &Rig, key: &str, words: &[&str]) -> Run {
    let (run, message) = (rig.sync().await, rig.message(key));
    assert!(run.product(key).error.is_some(), "{run:#?}");
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} in {message:?}");
    run
}

/// A product of the snapshot, with its ids.
fn product(rig: &Rig, key: &str) -> Value {
    rig.snapshot_with_ids().products[key].clone()
}

fn collection(rig: &Rig, key: &str) -> Value {
    rig.snapshot_with_ids().collections[key].clone()
}

/// The `fields` of the product `shirt`, for what the snapshot does not have.
fn read_shirt(rig: &Rig, fields: &str) -> Value {
    let query = format!(
        r#"{{ shirt: productByIdentifier(identifier: {{handle: "shirt"}}) {{ {fields} }} }}"#
    );
    rig.merchant(&query, json!({}))["shirt"].take()
}

/// The record in the stamp of the product `shirt`.
fn shirt_record(rig: &Rig) -> Value {
    let shirt = read_shirt(rig, r#"metafield(namespace: "shelfsync", key: "record") { value }"#);
    serde_json::from_str(shirt["metafield"]["value"].as_str().unwrap()).unwrap()
}

/// How often the last run sent a mutation, directly or as a bulk line.
fn calls(rig: &Rig, mutation: &str) -> u64 {
    let stats = rig.shop().stats();
    [stats.mutations, stats.bulk_lines].iter().filter_map(|own| own.get(mutation)).sum()
}

/// Each change of a product as `field: old -> new`.
fn changes(run: &Run, key: &str) -> Vec<String> {
    let side = |own: &Option<String>| own.clone().unwrap_or_default();
    let changes = run.product(key).changes.iter();
    changes.map(|own| format!("{}: {} -> {}", own.field, side(&own.old), side(&own.new))).collect()
}

/// One member of each element of a list.
fn column(list: &Value, name: &str) -> Value {
    list.as_array().unwrap().iter().map(|element| element[name].clone()).collect()
}

fn number(gid: &Value) -> &str {
    gid.as_str().unwrap().rsplit('/').next().unwrap()
}

fn address(file: &str) -> String {
    format!("https://images.example/{file}")
}

/// Adds a product with one variant.
fn add_product(rig: &Rig, key: &str, title: &str, sku: &str) {
    rig.perfion().add_product(key, &[("Title", title), ("Options", "Size")]).unwrap();
    add_variant(rig, key, &format!("{key}/1"), "S", sku);
}

fn add_variant(rig: &Rig, product: &str, key: &str, size: &str, sku: &str) {
    let fields = [("Size", size), ("Sku", sku), ("Price", "5")];
    rig.perfion().add_variant(product, key, &fields).unwrap();
    rig.touch(Product, product);
}

fn remove_variant(rig: &Rig, key: &str) {
    rig.touch(Variant, key);
    rig.perfion().remove(Variant, key).unwrap();
}

/// The merchant makes a product from a `ProductSetInput`, with `(size, SKU)` variants.
fn merchant_creates(rig: &Rig, mut input: Value, variants: &[(&str, &str)]) -> Value {
    let values = Vec::from_iter(variants.iter().map(|(size, _)| json!({ "name": size })));
    input["productOptions"] = json!([{"name": "Size", "values": values}]);
    let variant = |(size, sku): &(&str, &str)| json!({"optionValues": [{"optionName": "Size", "name": size}], "sku": sku, "price": 1});
    input["variants"] = variants.iter().map(variant).collect();
    let document = "mutation($input: ProductSetInput!) { productSet(input: $input) {
        userErrors { message } product { id variants(first: 9) { nodes { id } } } } }";
    rig.merchant(document, json!({ "input": input }))["productSet"]["product"].take()
}

/// The merchant sends a `ProductUpdateInput`, and adds images.
fn merchant_updates(rig: &Rig, input: Value, images: &[&str]) {
    merchant::update(rig.shop(), input, &Vec::from_iter(images.iter().map(|file| address(file))));
}

/// The merchant sends a `ProductVariantsBulkInput`.
fn merchant_updates_variant(rig: &Rig, product: &Value, input: Value) {
    rig.merchant(
        "mutation($id: ID!, $input: ProductVariantsBulkInput!) {
            productVariantsBulkUpdate(productId: $id, variants: [$input]) { userErrors { message } } }",
        json!({"id": product, "input": input}),
    );
}

fn merchant_creates_collection(rig: &Rig, title: &str) -> Value {
    let document = r#"mutation($title: String!) {
        collectionCreate(collection: {title: $title, sources: {source: {title: "Chosen"}}}) {
            userErrors { message } collection { id } } }"#;
    rig.merchant(document, json!({ "title": title }))["collectionCreate"]["collection"]["id"].take()
}

/// The merchant sets the metafield `custom.<key>`.
fn merchant_sets_metafield(rig: &Rig, owner: &Value, key: &str, type_name: &str, value: &str) {
    let row = json!({"ownerId": owner, "namespace": "custom", "key": key, "type": type_name, "value": value});
    rig.merchant(
        "mutation($row: MetafieldsSetInput!) { metafieldsSet(metafields: [$row]) { userErrors { message } } }",
        json!({ "row": row }),
    );
}

/// The merchant sets a variant's stock at the main warehouse.
fn merchant_sets_stock(rig: &Rig, variant: &Value, quantity: i64) {
    merchant::set_stock(rig.shop(), variant, quantity);
}
