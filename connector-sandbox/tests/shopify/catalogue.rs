//! Products, variants, collections, stock and publication.

use super::*;

#[test]
fn values_are_normalised_and_handles_stay_unique() {
    let shop = shop();
    let first =
        create(&shop, json!({"title": " Blå Shirt, 40°! ", "tags": ["b ", "A", "a", "c, d"]}));
    assert_eq!(
        (&first["handle"], &first["tags"]),
        (&json!("bla-shirt-40"), &json!(["A", "b", "c", "d"]))
    );
    assert_eq!(create(&shop, json!({"title": "Blå shirt 40"}))["handle"], "bla-shirt-41");
    assert_eq!(
        code(&try_set(&shop, Value::Null, json!({"title": "x", "handle": "Blå Shirt 40"}))),
        "HANDLE_NOT_UNIQUE"
    );
    set(&shop, json!({"id": first["id"]}), json!({"handle": "new", "redirectNewHandle": true}));
    assert_eq!(
        ask(&shop, "{ urlRedirects(first: 5) { nodes { path target } } }")["nodes"],
        json!([{"path": "/products/bla-shirt-40", "target": "/products/new"}])
    );
}

#[test]
fn a_handle_loses_quotes_and_common_accents_and_keeps_words_whole() {
    let shop = shop();
    for (title, handle) in [
        ("Levi's “501” jean(s)", "levis-501-jeans"),
        ("Chère rød ka\u{30a}be", "chere-rod-kabe"),
        ("Nhẫn", "nhẫn"),
        ("Nhẫn", "nhẫn-1"),
        ("कुर्ता 抹茶_2", "कुर्ता-抹茶_2"),
        ("?!", "product"),
    ] {
        assert_eq!(create(&shop, json!({ "title": title }))["handle"], handle);
    }
    let id = json!({"id": create(&shop, json!({"title": "Mug", "handle": "cup"}))["id"]});
    assert_eq!(set(&shop, id.clone(), json!({"title": "Big mug"}))["handle"], "cup");
    assert_eq!(set(&shop, id.clone(), json!({"handle": ""}))["handle"], "big-mug");
    assert_eq!(set(&shop, id, json!({"handle": "--"}))["handle"], "product-1");
}

#[test]
fn a_variant_keeps_its_id_and_image_only_if_they_are_sent() {
    let shop = shop();
    let (mut input, file) =
        (shirt(&["S", "M"]), json!({"originalSource": "https://img.example/a.jpg"}));
    input["files"] = json!([file]);
    input["variants"][0]["file"] = file;
    let before = create(&shop, input);
    let old = &before["variants"]["nodes"];
    assert_eq!((&old[0]["price"], &old[0]["media"]), (&json!("24.90"), &before["media"]));
    let mut input = shirt(&["S", "M"]);
    input["variants"][0]["id"] = old[0]["id"].clone();
    let after = set(&shop, json!({"id": before["id"]}), input);
    let new = &after["variants"]["nodes"];
    assert_eq!(new[0]["inventoryItem"], old[0]["inventoryItem"]);
    assert_eq!(new[0]["media"]["nodes"], json!([]));
    assert_ne!(new[1]["id"], old[1]["id"]);
    assert_eq!(after["options"], before["options"]);
}

#[test]
fn a_failed_mutation_changes_nothing() {
    let shop = shop();
    let before = create(&shop, shirt(&["S"]));
    let mut input = shirt(&["M", "L"]);
    input["handle"] = json!("other");
    input["files"] = json!([{"originalSource": "https://img.example/a.jpg"}]);
    input["variants"][1]["price"] = json!("-1");
    let refused = try_set(&shop, json!({"id": before["id"]}), input);
    assert_eq!(refused["userErrors"][0]["field"], json!(["input", "variants", "1", "price"]));
    assert_eq!(set(&shop, json!({"id": before["id"]}), json!({})), before);
    assert_eq!(ask(&shop, "{ files(first: 1) { nodes { id } } }")["nodes"], json!([]));
    assert_eq!(
        ask(&shop, r#"{ productByIdentifier(identifier: {handle: "other"}) { id } }"#),
        Value::Null
    );
}

#[test]
fn limits_on_variants_hold() {
    let shop = shop();
    let sizes = Vec::from_iter((0..2049).map(|size| size.to_string()));
    let sizes = Vec::from_iter(sizes.iter().map(String::as_str));
    assert_eq!(code(&try_set(&shop, Value::Null, shirt(&sizes))), "OPTION_VALUES_OVER_LIMIT");
    create(&shop, shirt(&sizes[..2048]));
    shop.set_variant_allowance(Some(1));
    assert_eq!(
        error_code(&shop.graphql(SET, json!({"input": shirt(&["S", "M"])}))),
        "VARIANT_THROTTLE_EXCEEDED"
    );
    create(&shop, shirt(&["S"]));
    assert_eq!(ask(&shop, "{ productVariantsCount { count } }")["count"], 2049);
}

#[test]
fn bulk_mutations_add_change_and_delete_variants() {
    let shop = shop();
    let product = create(&shop, shirt(&["S"]));
    let (id, small) = (&product["id"], &product["variants"]["nodes"][0]["id"]);
    let add = format!(
        r#"mutation {{ productVariantsBulkCreate(productId: {id}, variants: {{optionValues: {{optionName: "Size", name: "M"}}}}) {{ userErrors {{ code }} }} }}"#
    );
    assert_eq!(ask(&shop, &add)["userErrors"], json!([]));
    assert_eq!(code(&ask(&shop, &add)), "VARIANT_ALREADY_EXISTS");
    let changed = ask(
        &shop,
        &format!(
            r#"mutation {{ productVariantsBulkUpdate(productId: {id}, variants: [{{id: {small}, inventoryItem: {{sku: "A"}}}}]) {{ productVariants {{ sku price title }} }} }}"#
        ),
    );
    assert_eq!(changed["productVariants"], json!([{"sku": "A", "price": "24.90", "title": "S"}]));
    let left = ask(
        &shop,
        &format!(
            "mutation {{ productVariantsBulkDelete(productId: {id}, variantsIds: [{small}]) {{ product {{ options {{ values }} }} }} }}"
        ),
    );
    assert_eq!(left["product"]["options"], json!([{"values": ["M"]}]));
}

#[test]
fn pages_run_forwards_backwards_and_in_reverse() {
    let shop = shop();
    for title in ["a", "b", "c"] {
        create(&shop, json!({ "title": title }));
    }
    let page = |arguments: &str| {
        ask(
            &shop,
            &format!(
                "{{ products({arguments}) {{ nodes {{ title }} pageInfo {{ hasNextPage endCursor }} }} }}"
            ),
        )
    };
    let first = page("first: 2");
    let cursor = &first["pageInfo"]["endCursor"];
    assert_eq!(first["pageInfo"]["hasNextPage"], true);
    for (arguments, titles) in [
        (format!("first: 2, after: {cursor}"), json!(["c"])),
        (format!("last: 2, before: {cursor}"), json!(["a"])),
        (format!("first: 2, reverse: true, after: {cursor}"), json!(["a"])),
        ("last: 2".into(), json!(["b", "c"])),
        ("last: 2, reverse: true".into(), json!(["b", "a"])),
    ] {
        assert_eq!(column(&page(&arguments), "title"), titles, "{arguments}");
    }
    assert_eq!(
        error_code(&shop.graphql("{ products(first: 251) { nodes { id } } }", Value::Null)),
        "BAD_REQUEST"
    );
}

#[tokio::test(start_paused = true)]
async fn search_lags_behind_writes() {
    let shop = shop();
    let id = create(&shop, json!({"title": "Old hat"}))["id"].clone();
    let found = || {
        ask(&shop, r#"{ productsCount(query: "title:'old hat' status:active") { count } }"#)["count"].clone()
    };
    assert_eq!(found(), 0);
    tokio::time::advance(Duration::from_secs(3)).await;
    set(&shop, json!({ "id": id }), json!({"title": "New hat"}));
    assert_eq!(found(), 1);
    tokio::time::advance(Duration::from_secs(3)).await;
    assert_eq!(found(), 0);
}

#[test]
fn only_a_collection_with_a_source_can_be_joined() {
    let shop = shop();
    let collection = |more: &str| {
        ask(&shop, &format!(r#"mutation {{ collectionCreate(collection: {{title: "C" {more}}}) {{ collection {{ id }} }} }}"#))["collection"]["id"].clone()
    };
    let (bare, manual) = (collection(""), collection(r#"sources: [{source: {title: "Manual"}}]"#));
    let id = create(&shop, json!({"title": "a", "collections": [bare, manual]}))["id"].clone();
    let counts = || {
        column(
            &ask(&shop, "{ collections(first: 2) { nodes { productsCount { count } } } }"),
            "productsCount",
        )
    };
    assert_eq!(counts(), json!([{"count": 0}, {"count": 1}]));
    ask(
        &shop,
        &format!("mutation {{ productDelete(input: {{id: {id}}}) {{ deletedProductId }} }}"),
    );
    assert_eq!(counts(), json!([{"count": 0}, {"count": 0}]));
}

#[test]
fn stock_needs_a_key_an_expectation_and_an_active_level() {
    let shop = shop();
    let item = create(&shop, shirt(&["S"]))["variants"]["nodes"][0]["inventoryItem"]["id"].clone();
    let location = json!(shop.add_location("Outlet"));
    let send = |directive: &str, row: &str| {
        let input = format!(
            r#"{{name: "available", reason: "correction", quantities: [{{inventoryItemId: {item}, locationId: {location}, {row}}}]}}"#
        );
        shop.graphql(&format!("mutation {{ set: inventorySetQuantities(input: {input}) {directive} {{ userErrors {{ code }} }} }}"), Value::Null)
    };
    let keyed = |key: &str, row: &str| {
        code(&send(&format!(r#"@idempotent(key: "{key}")"#), row)["data"]["set"]).clone()
    };
    let level = || {
        ask(&shop, &format!(r#"{{ inventoryItem(id: {item}) {{ inventoryLevel(locationId: {location}) {{ quantities(names: ["available"]) {{ quantity }} }} }} }}"#))["inventoryLevel"].clone()
    };
    assert_eq!(error_code(&send("", "quantity: 5, changeFromQuantity: null")), "BAD_REQUEST");
    assert_eq!(
        error_code(&send(r#"@idempotent(key: "a")"#, "quantity: 5")),
        "INVALID_FIELD_ARGUMENTS"
    );
    for (key, row, expected) in [
        ("b", "quantity: 5, changeFromQuantity: null", Value::Null),
        ("c", "quantity: 3, changeFromQuantity: 5", Value::Null),
        ("b", "quantity: 5, changeFromQuantity: null", Value::Null),
        ("b", "quantity: 6, changeFromQuantity: null", json!("IDEMPOTENCY_KEY_PARAMETER_MISMATCH")),
        ("d", "quantity: 1, changeFromQuantity: 5", json!("CHANGE_FROM_QUANTITY_STALE")),
        ("e", "quantity: -1000000001, changeFromQuantity: null", json!("INVALID_QUANTITY_TOO_LOW")),
        ("g", "quantity: -5, changeFromQuantity: 3", Value::Null),
    ] {
        assert_eq!(keyed(key, row), expected, "{row}");
    }
    assert_eq!(level(), Value::Null);
    ask(
        &shop,
        &format!(
            r#"mutation {{ inventoryActivate(inventoryItemId: {item}, locationId: {location}) @idempotent(key: "f") {{ inventoryLevel {{ id }} }} }}"#
        ),
    );
    assert_eq!(level()["quantities"][0]["quantity"], -5);
}

#[test]
fn a_product_is_visible_once_published_active_and_due() {
    let shop = shop();
    let id = create(&shop, json!({"title": "a"}))["id"].clone();
    let online =
        ask(&shop, "{ publications(first: 1) { nodes { id } } }")["nodes"][0]["id"].clone();
    let publish = |date: &str| {
        ask(&shop, &format!(r#"mutation {{ publishablePublish(id: {id}, input: {{publicationId: {online}, publishDate: "{date}"}}) {{ publishable {{ on: publishedOnPublication(publicationId: {online}) }} }} }}"#))["publishable"]["on"].clone()
    };
    assert_eq!(publish("2999-01-01T00:00:00Z"), false);
    assert_eq!(publish("2020-01-01T00:00:00Z"), true);
    set(&shop, json!({ "id": id }), json!({"status": "DRAFT"}));
    assert_eq!(publish("2020-01-01T00:00:00Z"), false);
}

#[test]
fn a_source_selects_and_drops_products() {
    let shop = shop();
    let [a, b] = ["a", "b"].map(|title| create(&shop, json!({ "title": title }))["id"].clone());
    let made = run(
        &shop,
        r#"mutation($a: ID!) { collectionCreate(collection: {title: "C", sources: {source: {title: "S", inclusion: {selections: {productId: $a}}}}}) { collection { id sources { id } } } }"#,
        json!({ "a": a }),
    );
    let (id, source) = (&made["collection"]["id"], &made["collection"]["sources"][0]["id"]);
    let change = json!({"id": id, "sourcesToUpdate": [{"condition": {"id": source, "inclusion": {"selectionsToAdd": [{"productId": b}], "selectionsToRemove": [{"productId": a}]}}}]});
    let changed = run(
        &shop,
        "mutation($c: CollectionUpdateInput) { collectionUpdate(collection: $c) { job { id } collection { products(first: 5) { nodes { title } } } } }",
        json!({ "c": change }),
    );
    assert_eq!(column(&changed["collection"]["products"], "title"), json!(["b"]));
    ask(
        &shop,
        &format!("mutation {{ collectionDelete(input: {{id: {id}}}) {{ deletedCollectionId }} }}"),
    );
    assert_eq!(
        ask(
            &shop,
            &format!("{{ product(id: {b}) {{ collections(first: 1) {{ nodes {{ id }} }} }} }}")
        )["collections"]["nodes"],
        json!([])
    );
}
