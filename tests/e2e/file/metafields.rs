//! Metafield columns that name no type.

use serde_json::json;

use super::*;

#[tokio::test]
async fn an_untyped_column_takes_the_shops_type_or_is_left_with_a_warning() {
    let keys = ["custom.count", "custom.sizes", "custom.page", "custom.note", "shopify.fabric"];
    let headings = keys.map(|key| format!("X (product.metafields.{key})")).join(",");
    let shop = FileShop::start(format!(
        "Handle,Title,Variant Price,{headings}\nmug,Mug,5,12,S; M,about-us,Hello,cotton\n"
    ))
    .await;
    let types = [
        ("count", "number_integer"),
        ("sizes", "list.single_line_text_field"),
        ("page", "page_reference"),
    ];
    for (key, name) in types {
        let document = "mutation($own: MetafieldDefinitionInput!) {
            metafieldDefinitionCreate(definition: $own) { userErrors { message } } }";
        let own = json!({
            "ownerType": "PRODUCT", "namespace": "custom", "key": key, "name": key, "type": name,
        });
        shop.rig.merchant(document, json!({ "own": own }));
    }
    let run = shop.sync().await.ok();
    let warnings = run.product("mug").warnings.join("\n");
    let stored = &shop.rig.snapshot().products["mug"]["metafields"];
    assert_eq!(stored["custom.count"], json!({"type": "number_integer", "value": "12"}));
    assert_eq!(stored["custom.sizes"]["value"], r#"["S","M"]"#);
    assert_eq!(stored["custom.note"]["type"], "single_line_text_field");
    for key in ["custom.page", "shopify.fabric"] {
        assert!(stored[key].is_null() && warnings.contains(key), "{key}: {warnings}");
    }
    shop.sync().await.ok().assert_wrote_nothing();
}
