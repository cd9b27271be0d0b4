//! The columns of today's exports: categories, swatches, market prices, unit prices and video.

use connector_shopify::Bulk;
use serde_json::{Value, json};

use super::*;

const HEADER: &str = "Handle,Title,Product Category,Option1 Name,Option1 Value,Option1 Linked To,Variant SKU,Variant Price,\
    Color (product.metafields.shopify.color-pattern),Price / Europe,Compare At Price / Europe,Price / International,\
    Unit Price Total Measure,Unit Price Total Measure Unit,Unit Price Base Measure,Unit Price Base Measure Unit,Videos";
const PATH: &str = "Apparel & Accessories > Clothing > Clothing Tops > T-Shirts";
const LINK: &str = "product.metafields.shopify.color-pattern";

fn product(shop: &FileShop, handle: &str) -> Value {
    let query = r#"query($handle: String!) { product: productByIdentifier(identifier: {handle: $handle}) {
        category { id } options { linkedMetafield { key } optionValues { name } }
        color: metafield(namespace: "shopify", key: "color-pattern") { value }
        media(first: 9) { nodes { mediaContentType } }
        variants(first: 1) { nodes { unitPriceMeasurement { quantityValue quantityUnit referenceValue }
            contextualPricing(context: {country: DE}) { price { amount } compareAtPrice { amount } } } } } }"#;
    shop.rig.merchant(query, json!({ "handle": handle }))["product"].take()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_export_is_written_whole_on_both_routes() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut shop = FileShop::start(format!(
            "{HEADER}\n\
             tee,Tee,{PATH},Color,black,{LINK},T-B,10,black; red,9,12,,250,g,1,kg,https://vimeo.com/76\n\
             tee,,,,red,,T-R,10,,9,,,,,,,\n\
             top,Top,{PATH},Title,Default Title,,TOP,10,white,,,,,,,,\n"
        ))
        .await;
        shop.rig.shopify_options.bulk = bulk;
        let warnings = shop.sync().await.ok().summary.warnings;
        assert!(
            matches!(&warnings[..], [only] if only.contains("\"International\"")),
            "{warnings:?}"
        );
        let expected = json!({
            "unitPriceMeasurement": {"quantityValue": 250.0, "quantityUnit": "G", "referenceValue": 1},
            "contextualPricing": {"price": {"amount": "9.0"}, "compareAtPrice": {"amount": "12.0"}},
        });
        let tee = product(&shop, "tee");
        assert_eq!(tee["variants"]["nodes"][0], expected);
        assert_eq!(
            tee["options"][0],
            json!({"linkedMetafield": {"key": "color-pattern"}, "optionValues": [{"name": "Black"}, {"name": "Red"}]})
        );
        assert_eq!(tee["media"]["nodes"], json!([{"mediaContentType": "EXTERNAL_VIDEO"}]));
        assert!(product(&shop, "top")["color"]["value"].as_str().unwrap().contains("Metaobject"));
        shop.sync().await.ok().assert_wrote_nothing();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_the_shop_lacks_is_warned_of_and_fails_no_product() {
    let shop = FileShop::start(format!(
        "{HEADER}\n\
         tee,Tee,{PATH},Color,teal,{LINK},T-T,10,teal,,,,,,,,\n\
         top,Top,Tøj > Toppe,Color,black,{LINK},T-B,10,,,,,,,,,\n\
         cap,Cap,Uncategorized,Title,Default Title,,CAP,10,black,,,,,,,,coming soon\n"
    ))
    .await;
    let run = shop.sync().await.ok();
    for (handle, words) in [
        ("tee", ["Color is plain", "nearest: "]),
        ("top", ["Color is plain", "category is left as it is"]),
        ("cap", ["to have a Category", "Videos is left"]),
    ] {
        let (warnings, own) = (run.product(handle).warnings.join("\n"), product(&shop, handle));
        assert!(words.iter().all(|word| warnings.contains(word)), "{handle}: {warnings}");
        assert!(own["options"][0]["linkedMetafield"].is_null() && own["color"].is_null(), "{own}");
    }
    shop.sync().await.ok().assert_wrote_nothing();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cell_that_names_no_metafield_leaves_the_link() {
    let text = |link| format!("{HEADER}\ntee,Tee,{PATH},Color,black,{link},T-B,10,,,,,,,,,\n");
    let shop = FileShop::start(text(LINK)).await;
    shop.sync().await.ok();
    shop.save(text("yes"));
    let run = shop.sync().await.ok();
    run.assert_wrote_nothing();
    assert!(run.product("tee").warnings.concat().contains("link is left as it is"));
}
