//! Shopify in the seeded fault test.

use std::collections::BTreeMap;

use connector_sandbox::{Catalogue, Entity, Fault};
use serde_json::{Value, json};

use super::TestedShop;
use crate::safety::{number, shopify_login};
use crate::support::{Rig, Snapshot, merchant};

pub(super) struct Shopify<const IN_BULK: bool>;

impl<const IN_BULK: bool> TestedShop for Shopify<IN_BULK> {
    type Contents = Snapshot;

    const OWN_FAULTS: &[Fault] = &[Fault::Throttled];

    async fn start(catalogue: Catalogue) -> Rig {
        let rig = Rig::start(catalogue).await;
        rig.merchant(
            r#"mutation {
                productCreate(product: {title: "Gift wrap"}) { userErrors { message } }
                collectionCreate(collection: {title: "Picks", sources: [
                    {source: {title: "Picks", inclusion: {selections: []}}}
                ]}) { userErrors { message } }
            }"#,
            json!({}),
        );
        rig
    }

    fn table(rig: &Rig, timeout_seconds: u32) -> String {
        let (url, login) = (rig.sandbox.shop_url(), shopify_login(rig));
        let bulk = if IN_BULK { "always" } else { "auto" };
        format!(
            "[shopify]\nurl = '{url}'\nbulk = '{bulk}'\n{login}\ntimeout_seconds = {timeout_seconds}"
        )
    }

    fn token_expirer(rig: &Rig) -> impl Fn() + Send + Sync + 'static {
        let shop = rig.shop().clone();
        move || shop.expire_tokens()
    }

    /// They buy one of a variant as soon as the shop has Perfion's figure, and an app tags the
    /// product to say so. A restocked variant is not bought again, so it shows at the end.
    fn customers(rig: &Rig) -> impl Fn() + Send + Sync + 'static {
        let (shop, perfion) = (rig.shop().clone(), rig.perfion().clone());
        move || {
            let document = r#"{ product: productByIdentifier(
                identifier: {customId: {namespace: "shelfsync", key: "key", value: "jacket"}}
            ) { id tags variants(first: 9) { nodes { sku inventoryQuantity inventoryItem { id } } } } }"#;
            let jacket = shop.graphql(document, Value::Null)["data"]["product"].take();
            for variant in jacket["variants"]["nodes"].as_array().into_iter().flatten() {
                let (sku, left) = (variant["sku"].as_str().unwrap(), &variant["inventoryQuantity"]);
                let figure = perfion.get(Entity::Variant, sku, "Quantity_RefLoc_Main");
                let tag = format!("sold {sku} of {left}");
                let is_new = !jacket["tags"].as_array().unwrap().contains(&json!(tag));
                if is_new && *left != 0 && figure == Some(left.to_string()) {
                    merchant::set_stock(&shop, variant, left.as_i64().unwrap() - 1);
                    merchant::add_tag(&shop, &jacket["id"], &tag);
                }
            }
        }
    }

    fn edit(rig: &Rig) {
        rig.edit(Entity::Product, "jacket", "Tags", "rain, sale");
    }

    fn add_merchant_data(rig: &Rig) {
        let picks = rig.merchant(
            r#"{ collectionByIdentifier(identifier: {handle: "picks"}) { id } }"#,
            json!({}),
        );
        let product = json!({
            "id": format!("gid://shopify/Product/{}", Self::sync_ids(rig)["jacket"]),
            "collectionsToJoin": [picks["collectionByIdentifier"]["id"]],
            "metafields": [{ "namespace": "own", "key": "note", "type": "boolean", "value": "true" }],
        });
        let media = json!([{ "originalSource": "https://images.example/own.jpg", "mediaContentType": "IMAGE" }]);
        rig.merchant(
            "mutation($product: ProductUpdateInput!, $media: [CreateMediaInput!]) {
                productUpdate(product: $product, media: $media) { userErrors { message } }
            }",
            json!({ "product": product, "media": media }),
        );
    }

    fn assert_merchant_data(shop: &Snapshot) {
        let jacket = &shop.products["jacket"];
        let stock = |at: usize| &jacket["variants"][at]["stock"]["Main warehouse"];
        assert_eq!([stock(1), stock(2)], [10, 5], "of 11 and 6, one each is sold");
        assert!(shop.products.contains_key("handle:gift-wrap"));
        assert_eq!(jacket["collections"], json!(["Sale", "handle:picks"]));
        assert_eq!(jacket["metafields"]["own.note"]["value"], "true");
        assert!(jacket["images"].as_array().unwrap().iter().any(|own| own["file"] == "own.jpg"));
    }

    fn read(rig: &Rig) -> Snapshot {
        rig.snapshot()
    }

    fn assert_equal(shop: &Snapshot, expected: &Snapshot) {
        shop.assert_same_items(expected);
        assert_eq!(shop.files, expected.files);
    }

    fn sync_ids(rig: &Rig) -> BTreeMap<String, String> {
        let shop = rig.merchant(
            r#"{
                products(first: 20) { nodes { id ...Key variants(first: 20) { nodes { id sku } } } }
                collections(first: 20) { nodes { id ...Key } }
            }
            fragment Key on HasMetafields { metafield(namespace: "shelfsync", key: "key") { value } }"#,
            json!({}),
        );
        let nodes = |list: &Value| list["nodes"].as_array().cloned().unwrap_or_default();
        let id = |item: &Value| number(item["id"].as_str().unwrap());
        let mut ids = BTreeMap::new();
        for item in [nodes(&shop["products"]), nodes(&shop["collections"])].concat() {
            let Some(key) = item["metafield"]["value"].as_str() else { continue };
            ids.insert(key.to_owned(), id(&item));
            for variant in nodes(&item["variants"]) {
                ids.insert(variant["sku"].as_str().unwrap().to_owned(), id(&variant));
            }
        }
        ids
    }
}
