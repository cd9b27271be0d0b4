//! The columns that an export has unasked, over a shop whose merchant sets those fields too.

use connector_shopify::Bulk;
use serde_json::{Value, json};

use super::*;

const HEADER: &str = "Handle,Title,Variant Price,Product Category,Unit Price Total Measure,\
    Unit Price Total Measure Unit,Unit Price Base Measure,Unit Price Base Measure Unit,\
    Price / Europe,Price / kg,Metafield: custom.power [power]";
const FILLED: &str = "Apparel & Accessories > Clothing >,750,ml,1,l,9,,5 W";
const EMPTY: &str = ",,,,,,,";

fn file(price: u32, cells: &str) -> String {
    format!("{HEADER}\nmug,Mug,{price},{cells}\n")
}

async fn on_each_route(cells: &str) -> Vec<FileShop> {
    let mut shops = Vec::new();
    for bulk in [Bulk::Never, Bulk::Always] {
        let shop = shops.push_mut(FileShop::start(file(10, cells)).await);
        shop.rig.shopify_options.bulk = bulk;
    }
    shops
}

fn mug(shop: &FileShop) -> Value {
    let query = r#"{ mug: productByIdentifier(identifier: {handle: "mug"}) { id category { id }
        metafield(namespace: "custom", key: "power") { value }
        variants(first: 1) { nodes { id price unitPriceMeasurement { quantityValue } } } }
        priceLists(first: 1) { nodes { prices(first: 1, originType: FIXED) { nodes { price { amount } } } } } }"#;
    shop.rig.merchant(query, json!({}))
}

/// Its category, its content, its price in Europe, and whether it has a power.
fn values(shop: &FileShop) -> Value {
    let all = mug(shop);
    let content = &all["mug"]["variants"]["nodes"][0]["unitPriceMeasurement"]["quantityValue"];
    json!([
        all["mug"]["category"]["id"].as_str().and_then(|id| id.rsplit('/').next()),
        content.as_f64().filter(|own| *own > 0.0),
        all["priceLists"]["nodes"][0]["prices"]["nodes"][0]["price"]["amount"],
        !all["mug"]["metafield"].is_null(),
    ])
}

fn merchant_sets_category_and_content(shop: &FileShop) {
    let mug = &mug(shop)["mug"];
    shop.rig.merchant(
        r#"mutation($id: ID!, $variant: ID!) {
            productUpdate(product: {id: $id, category: "gid://shopify/TaxonomyCategory/hg"}) { userErrors { message } }
            productVariantsBulkUpdate(productId: $id, variants: [{id: $variant, unitPriceMeasurement:
                {quantityValue: 2, quantityUnit: L, referenceValue: 1, referenceUnit: L}}]) { userErrors { message } } }"#,
        json!({"id": mug["id"], "variant": mug["variants"]["nodes"][0]["id"]}),
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn an_empty_cell_clears_only_what_we_have_written() {
    let (ours, his) = (json!(["aa-1", 750.0, "9.0", true]), json!(["hg", 2.0, null, false]));
    for mut shop in on_each_route(EMPTY).await {
        shop.ignore_columns =
            ["product category", "Unit Price *", "Price / *"].map(Into::into).into();
        shop.sync().await.ok();
        merchant_sets_category_and_content(&shop);
        shop.ignore_columns.clear();
        shop.sync().await.ok().assert_wrote_nothing();
        assert_eq!(values(&shop), his);

        shop.save(file(10, FILLED));
        let run = shop.sync().await.ok();
        let (warnings, change) = (run.summary.warnings.concat(), &run.product("mug").changes[0]);
        assert!(warnings.contains("Product Category replaces values"), "{warnings}");
        assert!(change.new.as_ref().unwrap().starts_with("Apparel & Accessories > Clothing ("));
        assert_eq!(values(&shop), ours);
        shop.save(file(10, EMPTY));
        shop.sync().await.ok();
        assert_eq!(values(&shop), json!([null, null, null, false]));

        shop.save(file(10, FILLED));
        shop.sync().await.ok();
        shop.sync().await.ok().assert_wrote_nothing();
        merchant_sets_category_and_content(&shop);
        shop.save(file(10, EMPTY));
        shop.sync().await.ok();
        assert_eq!(values(&shop), his);
        shop.sync().await.ok().assert_wrote_nothing();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_unusable_cell_is_a_warning_and_leaves_the_shops_value() {
    for shop in on_each_route(FILLED).await {
        shop.sync().await.ok();
        let before = values(&shop);
        let rows = [
            (11, "TV,500,,,,on request,12 kr/kg,500", "UnitPriceTotalMeasureUnit is"),
            (12, "aa-99999,,ml,1,l,-1,,5 Mw", "without a total"),
            (13, "#N/A,750,ml,#N/A,l,#REF!,,#N/A", "Row 2, column G"),
        ];
        for (price, cells, words) in rows {
            shop.save(file(price, cells));
            let run = shop.sync().await.ok();
            let warnings = &run.product("mug").warnings;
            let left = warnings.iter().filter(|own| own.contains("is left as it is")).count();
            assert!(
                (left, warnings.len()) == (4, 4) && warnings.concat().contains(words),
                "{warnings:?}"
            );
            assert_eq!(values(&shop), before);
            assert_eq!(mug(&shop)["mug"]["variants"]["nodes"][0]["price"], format!("{price}.00"));
        }
        shop.save(file(13, "aa-1,0,,0,,9,,5 W"));
        shop.sync().await.ok();
        assert_eq!(values(&shop), json!(["aa-1", null, "9.0", true]));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_ignored_column_is_neither_read_nor_warned_of() {
    let mut shop = FileShop::start(
        "Handle,Title,Variant Price,Price,Product Category,Google / A (x),Google / B (x),\nmug,Mug,1,2,aa,a,b,c\n",
    )
    .await;
    shop.ignore_columns =
        ["Variant  price", "*Category", "G*/*(x)", "column H", "Buyer"].map(Into::into).into();
    let warnings = shop.sync().await.ok().summary.warnings;
    assert!(
        matches!(&warnings[..], [only] if only.contains("\"Buyer\", which matches no")),
        "{warnings:?}"
    );
    let mug = &mug(&shop)["mug"];
    assert_eq!(
        [&mug["category"], &mug["variants"]["nodes"][0]["price"]],
        [&Value::Null, &json!("2.00")]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_metaobject_column_without_a_definition_is_not_written_as_text() {
    let header = "Handle,Title,Variant Price,Metafield: custom.power [metaobject_reference]";
    let shop = FileShop::start(format!("{header}\nmug,Mug,10,motor.strong\n")).await;
    let warnings = shop.sync().await.ok().product("mug").warnings.concat();
    assert!(warnings.contains("needs a definition"), "{warnings}");
    assert_eq!(mug(&shop)["mug"]["metafield"], Value::Null);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_merchants_values_stay_his_although_the_file_has_had_the_same() {
    for shop in on_each_route(EMPTY).await {
        shop.sync().await.ok();
        merchant_sets_category_and_content(&shop);
        let list = shop.rig.merchant("{ priceLists(first: 1) { nodes { id } } }", json!({}));
        shop.rig.merchant(
            r#"mutation($list: ID!, $variant: ID!) { priceListFixedPricesAdd(priceListId: $list, prices:
                [{variantId: $variant, price: {amount: 25, currencyCode: EUR}}]) { userErrors { message } } }"#,
            json!({
                "list": list["priceLists"]["nodes"][0]["id"],
                "variant": mug(&shop)["mug"]["variants"]["nodes"][0]["id"],
            }),
        );
        for cells in ["hg,2,l,1,l,25,,", EMPTY] {
            shop.save(file(10, cells));
            shop.sync().await.ok().assert_wrote_nothing();
            assert_eq!(values(&shop), json!(["hg", 2.0, "25.0", false]));
        }
    }
}
