//! What real shops refuse or hide, and the controls that make the stand-in refuse more.

use connector_sandbox::shopify::PlainNames;

use super::protocol::Served;
use super::*;

const DEFINE: &str = "mutation($definition: MetafieldDefinitionInput!) {
    result: metafieldDefinitionCreate(definition: $definition) { userErrors { code } } }";
const SET_VALUES: &str = "mutation($rows: [MetafieldsSetInput!]!) {
    result: metafieldsSet(metafields: $rows) { userErrors { code field message } } }";
const IMPORT: &str = "mutation($input: ProductSetInput!) {
    productSet(input: $input, synchronous: false) { product { id } userErrors { field } } }";

fn definition(namespace: &str, key: &str, type_name: &str) -> Value {
    json!({"definition": {"name": "A", "namespace": namespace, "key": key, "type": type_name, "ownerType": "PRODUCT"}})
}

fn value(owner: &Value, namespace: &str, type_name: &str, value: &str) -> Value {
    json!({"rows": [{"ownerId": owner, "namespace": namespace, "key": "aa", "type": type_name, "value": value}]})
}

fn text(value: &Value) -> &str {
    value.as_str().expect("text")
}

fn message(payload: &Value) -> &str {
    payload["userErrors"][0]["message"].as_str().unwrap_or_default()
}

#[test]
fn a_draft_lists_its_publication_without_a_date_and_counts_more() {
    let shop = shop();
    let id = create(&shop, json!({"title": "a", "status": "DRAFT"}))["id"].clone();
    let online = ask(&shop, "{ publications(first: 1) { nodes { id } } }")["nodes"][0]["id"].take();
    let publish = |date: &str| {
        ask(
            &shop,
            &format!(
                r#"mutation {{ publishablePublish(id: {id}, input: {{publicationId: {online}, publishDate: "{date}"}}) {{
            userErrors {{ message }} publishable {{ total: resourcePublicationsCount(onlyPublished: false) {{ count }}
            rows: resourcePublicationsV2(first: 5, onlyPublished: false) {{ nodes {{ publishDate }} }} }} }} }}"#
            ),
        )
    };
    assert!(message(&publish("1969-12-31T00:00:00Z")).contains("1969"));
    let published = &publish("2020-01-01T00:00:00Z")["publishable"];
    assert_eq!(column(&published["rows"], "publishDate"), json!([null]));
    assert_eq!(published["total"]["count"], 3);
}

#[tokio::test]
async fn foreign_namespaces_take_no_definition_and_reserved_ones_nothing() {
    let served = Served::start().await;
    let id = create(&served.shop, json!({"title": "a"}))["id"].clone();
    for (namespace, defined, is_written) in [
        ("shopify", "ACCESS_DENIED", true),
        ("app--77--reviews", "ACCESS_DENIED", false),
        ("protected", "RESERVED_NAMESPACE_KEY", false),
    ] {
        let reply = served.call(DEFINE, definition(namespace, "aa", "boolean")).await;
        assert!(
            [error_code(&reply), code(&reply["data"]["result"])].contains(&&json!(defined)),
            "{reply}"
        );
        let reply = served.call(SET_VALUES, value(&id, namespace, "boolean", "true")).await;
        assert_eq!(reply["data"]["result"]["userErrors"] == json!([]), is_written, "{reply}");
    }
}

#[test]
fn definitions_are_checked_counted_and_constrained() {
    let shop = shop();
    for (rule, bound) in [("regex", "a"), ("min", "low")] {
        let mut sent = definition("own", "aa", "number_integer");
        sent["definition"]["validations"] = json!([{"name": rule, "value": bound}]);
        assert_eq!(code(&run(&shop, DEFINE, sent)), "INVALID_OPTION");
    }
    let mut constrained = definition("own", "aa", "number_integer");
    constrained["definition"]["constraints"] = json!({"key": "category", "values": ["aa-1"]});
    run(&shop, DEFINE, constrained);
    let id = create(&shop, json!({"title": "a"}))["id"].clone();
    let write = |number| run(&shop, SET_VALUES, value(&id, "own", "number_integer", number));
    assert!(message(&write("1")).contains("constraints"));
    set(&shop, json!({ "id": id }), json!({"category": "gid://shopify/TaxonomyCategory/aa-1"}));
    assert_eq!(message(&write("1")), "");
    assert_eq!(code(&write("+1")), "INVALID_VALUE");

    let define =
        |number| run(&shop, DEFINE, definition("own", &format!("k{number}"), "list.boolean"));
    assert!((2..=256).all(|number| code(&define(number)).is_null()));
    assert_eq!(code(&define(257)), "RESOURCE_TYPE_LIMIT_EXCEEDED");
}

#[test]
fn a_bundle_takes_no_stock_and_a_variant_no_image_that_is_not_ready() {
    let shop = shop();
    shop.set_media_delay(Duration::from_secs(60));
    let product = create(
        &shop,
        json!({"title": "a", "files": [{"originalSource": "https://img.example/a.jpg"}]}),
    );
    let (id, variant) = (&product["id"], &product["variants"]["nodes"][0]);
    let (variant, item, media) =
        (&variant["id"], &variant["inventoryItem"]["id"], &product["media"]["nodes"][0]["id"]);
    let linked = ask(
        &shop,
        &format!(
            "mutation {{ productVariantsBulkUpdate(productId: {id}, variants: {{id: {variant}, mediaId: {media}}}) {{ userErrors {{ message }} }} }}"
        ),
    );
    assert!(message(&linked).starts_with("Non-ready"));

    assert!(shop.make_bundle(text(variant)));
    let location = &ask(&shop, "{ location { id } }")["id"];
    let stocked = ask(
        &shop,
        &format!(
            r#"mutation {{ inventorySetQuantities(input: {{name: "available", reason: "correction",
        quantities: {{inventoryItemId: {item}, locationId: {location}, quantity: 1, changeFromQuantity: null}}}}) @idempotent(key: "a") {{ userErrors {{ code }} }} }}"#
        ),
    );
    assert_eq!(code(&stocked), "NON_MUTABLE_INVENTORY_ITEM");
}

#[test]
fn a_file_is_named_after_its_address() {
    let shop = shop();
    let create = |name: Value| {
        let query = r#"mutation($name: String) { fileCreate(files: {originalSource: "https://pim.example/File.aspx?id=7", filename: $name}) { files { ... on GenericFile { url } } userErrors { code } } }"#;
        run(&shop, query, json!({ "name": name }))
    };
    assert!(text(&create(Value::Null)["files"][0]["url"]).contains("/File.aspx?v="));
    assert_eq!(code(&create(json!("sheet.pdf"))), "MISMATCHED_FILENAME_AND_ORIGINAL_SOURCE");
}

#[test]
fn a_linked_option_stays_linked_only_if_it_is_sent_so() {
    let shop = shop();
    let id = create(&shop, shirt(&["S"]))["id"].clone();
    assert!(shop.link_option(text(&id), "Size", "shopify.size"));
    let option = || {
        ask(&shop, &format!("{{ product(id: {id}) {{ options {{ linkedMetafield {{ key }} nodes: optionValues {{ name linkedMetafieldValue }} }} }} }}"))["options"][0].take()
    };
    let swatches = [shop.swatch("S"), shop.swatch("M")];
    let mut linked = json!({
        "productOptions": [{"name": "Size", "linkedMetafield": {"namespace": "shopify", "key": "size", "values": swatches}}],
        "variants": Vec::from_iter(swatches.iter().map(|id| json!({"optionValues": [{"optionName": "Size", "linkedMetafieldValue": id}]}))),
    });
    let by = json!({ "id": id });
    set(&shop, by.clone(), linked.clone());
    assert_eq!(column(&option(), "name"), json!(["S", "M"]));
    assert_eq!(column(&option(), "linkedMetafieldValue"), json!(swatches));

    linked["variants"] = shirt(&["S"])["variants"].take();
    assert!(message(&try_set(&shop, by.clone(), linked)).starts_with("Cannot set name"));
    shop.set_plain_names(PlainNames::AreRefused);
    assert!(!code(&try_set(&shop, by.clone(), shirt(&["S"]))).is_null());
    assert_eq!(option()["linkedMetafield"]["key"], "size");
    shop.set_plain_names(PlainNames::DropTheLink);
    set(&shop, by, shirt(&["S"]));
    assert_eq!(option()["linkedMetafield"], Value::Null);
}

#[tokio::test]
async fn a_product_set_that_times_out_can_be_sent_asynchronously() {
    let served = Served::start().await;
    served.shop.time_out_product_set(Some(1));
    served.shop.set_operation_delay(Duration::ZERO);
    let input = json!({"input": shirt(&["S", "M"])});
    assert_eq!(served.post(&served.shop.token(), SET, input.clone()).await.status(), 504);
    let ended = served.ended(&served.import(IMPORT, &input.to_string()).await).await;
    assert_eq!(error_code(&served.lines(&ended["url"]).await[0]), "TIMEOUT");

    let start = "mutation($input: ProductSetInput!) { result: productSet(input: $input, synchronous: false) { product { id } operation: productSetOperation { id } } }";
    let poll = "query($id: ID!) { productOperation(id: $id) { status product { title } ... on ProductSetOperation { userErrors { message } } } }";
    for (input, title, error) in
        [(input, json!("Shirt"), ""), (json!({"input": {}}), Value::Null, "Title can't be blank")]
    {
        let started = served.call(start, input).await["data"]["result"].take();
        assert_eq!(started["product"], Value::Null);
        let state = run(&served.shop, poll, started["operation"].clone());
        assert_eq!(
            (text(&state["status"]), &state["product"]["title"], message(&state)),
            ("COMPLETE", &title, error)
        );
    }
}

#[tokio::test]
async fn denials_and_refusals_hold_for_direct_calls_and_bulk_lines() {
    let served = Served::start().await;
    create(&served.shop, shirt(&["S"]));
    served.shop.deny("Product.vendor", "");
    let reply =
        served.call("{ shop { name } products(first: 1) { nodes { vendor } } }", Value::Null).await;
    assert_eq!((error_code(&reply), &reply["data"]), (&json!("ACCESS_DENIED"), &Value::Null));
    assert_eq!(reply["errors"][0]["path"], json!(["products", "nodes", 0, "vendor"]));

    served.shop.deny("productSet", "secret");
    served.shop.refuse("productSet", "bad");
    let bad = json!({"input": {"title": "a", "tags": ["good", "bad"]}});
    let place = json!(["input", "tags", "1"]);
    assert_eq!(
        served.call(SET, bad.clone()).await["data"]["productSet"]["userErrors"][0]["field"],
        place
    );
    let lines = format!("{bad}\n{}", json!({"input": {"title": "secret"}}));
    let ended = served.ended(&served.import(IMPORT, &lines).await).await;
    let lines = served.lines(&ended["url"]).await;
    assert_eq!(error_code(&lines[0]), "ACCESS_DENIED");
    assert_eq!(lines[1]["data"]["productSet"]["userErrors"][0]["field"], place);
    served.shop.allow_all();
    assert_eq!(served.call(SET, bad).await["data"]["productSet"]["userErrors"], json!([]));

    served.shop.reach_bulk_limit(1);
    let export = "{ products { edges { node { id } } } }";
    assert_eq!(code(&served.export(export).await), "LIMIT_REACHED");
    assert_eq!(code(&served.export(export).await), &Value::Null);

    served.shop.refuse_publication_update(true);
    let online =
        ask(&served.shop, "{ publications(first: 1) { nodes { id } } }")["nodes"][0]["id"].take();
    let update = format!(
        "mutation {{ result: publicationUpdate(id: {online}, input: {{}}) {{ userErrors {{ code }} }} }}"
    );
    let reply = served.call(&update, Value::Null).await;
    assert_eq!(code(&reply["data"]["result"]), "CANNOT_MODIFY_APP_CATALOG_PUBLICATION");
}
