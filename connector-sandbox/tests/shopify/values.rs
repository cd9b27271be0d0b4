//! Measurements, rich text, unit prices and the taxonomy.

use connector_sandbox::{Catalogue, Entity, Options, Sandbox};

use super::*;

/// The value as it reads back; null if it is refused.
fn stored(type_name: &str, value: Value) -> Value {
    let metafield =
        json!({"namespace": "own", "key": "aa", "type": type_name, "value": value.to_string()});
    let payload = try_set(&shop(), Value::Null, json!({"title": "a", "metafields": [metafield]}));
    let text = payload["product"]["metafields"]["nodes"][0]["value"].as_str();
    text.map_or(Value::Null, |text| text.parse().expect("JSON"))
}

#[test]
fn a_measurement_takes_only_the_units_of_its_type() {
    let measure = |value, unit| json!({"value": value, "unit": unit});
    assert_eq!(stored("power", measure(500.0, "watts")), measure(500.0, "WATTS"));
    assert_eq!(
        stored("list.temperature", json!([measure(-5.0, "celsius")])),
        json!([measure(-5.0, "CELSIUS")])
    );
    for refused in [measure(500.0, "volts"), measure(500.0, "W"), measure(-1.0, "watts")] {
        assert_eq!(stored("power", refused), Value::Null);
    }
}

#[test]
fn rich_text_takes_only_its_own_nodes_in_their_places() {
    let root = |node: &Value| json!({"type": "root", "children": [node]});
    let text = json!({"type": "text", "value": "a", "bold": true});
    let link = json!({"type": "link", "url": "https://a.example", "children": [text]});
    let list = json!({"type": "list", "listType": "ordered", "children": [{"type": "list-item", "children": [link]}]});
    assert_eq!(stored("rich_text_field", root(&list)), root(&list));
    for refused in [
        json!({"type": "heading", "level": 7, "children": [text]}),
        json!({"type": "paragraph", "children": [list]}),
        json!({"type": "paragraph", "children": [{"type": "text", "value": "a", "underline": true}]}),
        json!({"type": "table", "children": []}),
        text,
    ] {
        assert_eq!(stored("rich_text_field", root(&refused)), Value::Null, "{refused}");
    }
}

#[test]
fn a_unit_price_needs_units_of_one_kind() {
    let shop = shop();
    let product = create(&shop, shirt(&["S"]));
    let update = |measurement: &str| {
        let variant = format!(
            "{{id: {}, unitPriceMeasurement: {measurement}}}",
            product["variants"]["nodes"][0]["id"]
        );
        let call =
            format!("productVariantsBulkUpdate(productId: {}, variants: {variant})", product["id"]);
        mutate(
            &shop,
            &call,
            "productVariants { unitPrice { amount } unitPriceMeasurement { measuredType } }",
        )
    };
    let bottle = "{quantityValue: 750, quantityUnit: ML, referenceValue: 1, referenceUnit: L}";
    assert_eq!(
        update(bottle)["productVariants"][0],
        json!({"unitPrice": {"amount": "33.2"}, "unitPriceMeasurement": {"measuredType": "VOLUME"}})
    );
    assert_eq!(code(&update(&bottle.replace("ML", "KG"))), "INVALID_INPUT");
    assert_eq!(update("null")["productVariants"][0]["unitPrice"], Value::Null);
}

#[test]
fn the_taxonomy_is_walked_by_children_and_searched_by_name() {
    let shop = shop();
    let found = |filter: &str, field: &str| {
        let document = format!(
            "{{ taxonomy {{ categories(first: 99, {filter}) {{ nodes {{ {field} }} }} }} }}"
        );
        column(&ask(&shop, &document)["categories"], field)
    };
    assert_eq!(found("", "name").as_array().map(Vec::len), Some(26));
    assert_eq!(
        found(r#"childrenOf: "gid://shopify/TaxonomyCategory/hg""#, "name"),
        json!(["Kitchen & Dining"])
    );
    assert_eq!(
        found(r#"search: "t-shirts""#, "fullName"),
        json!([
            "Apparel & Accessories > Clothing > Activewear > Activewear Tops > T-Shirts",
            "Apparel & Accessories > Clothing > Clothing Tops > T-Shirts",
        ])
    );
    let node = ask(
        &shop,
        r#"{ node(id: "gid://shopify/TaxonomyCategory/aa-1-13-8") { ... on TaxonomyCategory { level isLeaf } } }"#,
    );
    assert_eq!(node, json!({"level": 4, "isLeaf": true}));
}

#[tokio::test]
async fn a_catalogue_leaves_out_what_only_its_own_shop_could_take() {
    let csv = "Handle,Title,Product Category,Option1 Name,Option1 Value,Option1 Linked To,Price / Europe,Price / Canada,Size (product.metafields.shopify.size)\n\
        a,A,Apparel & Accessories > Jewelry > Rings,Color,black,product.metafields.shopify.color-pattern,5,6,\n\
        b,B,Furniture > Chairs,Size,s,product.metafields.shopify.size,5,6,s\n";
    let catalogue = Catalogue::from_csv_text(csv).expect("a catalogue");
    let sandbox = Sandbox::start(Options::new().catalogue(catalogue)).await.expect("a sandbox");
    let perfion = sandbox.perfion();
    for (to, expected) in [
        ("Category", [true, false]),
        ("Option1LinkedTo", [true, true]),
        ("Metafield|shopify|size|single_line_text_field", [false, false]),
    ] {
        let has = ["a", "b"].map(|key| perfion.get(Entity::Product, key, to).is_some());
        assert_eq!(has, expected, "{to}");
    }
    let variant = &perfion.variants_of("a")[0];
    let prices =
        ["Price|Europe", "Price|Canada"].map(|to| perfion.get(Entity::Variant, variant, to));
    assert_eq!(prices, [Some("5".into()), None]);
}
