//! Metaobjects, standard definitions, and the metafields that refer to entries.

use super::protocol::Served;
use super::*;

pub(crate) const T_SHIRTS: &str = "gid://shopify/TaxonomyCategory/aa-1-13-8";
pub(crate) const ENABLE_COLOR: &str = r#"standardMetafieldDefinitionEnable(ownerType: PRODUCT, namespace: "shopify", key: "color-pattern")"#;
const DEFINE_WOOD: &str = r#"metaobjectDefinitionCreate(definition: {type: "wood", displayNameKey: "name", capabilities: {publishable: {enabled: true}},
    fieldDefinitions: [{key: "name", type: "single_line_text_field", required: true}, {key: "age", type: "number_integer"}]})"#;

pub(crate) fn color(shop: &ShopifyStandIn, handle: &str) -> Value {
    let by = format!(r#"{{type: "shopify--color-pattern", handle: "{handle}"}}"#);
    ask(shop, &format!("{{ metaobjectByHandle(handle: {by}) {{ id }} }}"))["id"].take()
}

#[test]
fn a_standard_value_needs_its_definition_the_category_and_an_entry_of_its_type() {
    let shop = shop();
    let id = create(&shop, json!({"title": "a"}))["id"].take();
    let write = |entry: Value| {
        let value = json!(json!([entry]).to_string());
        let row = format!(
            r#"{{ownerId: {id}, namespace: "shopify", key: "color-pattern", type: "list.metaobject_reference", value: {value}}}"#
        );
        let selection =
            "metafields { references(first: 1) { nodes { ... on Metaobject { displayName } } } }";
        mutate(&shop, &format!("metafieldsSet(metafields: {row})"), selection)
    };
    let refusal = |entry| write(entry)["userErrors"][0]["message"].to_string();
    assert!(refusal(color(&shop, "black")).contains("have a metafield definition"));
    let enable = || mutate(&shop, ENABLE_COLOR, "createdDefinition { id validations { name } }");
    assert_eq!(enable()["createdDefinition"]["validations"][0]["name"], "metaobject_definition_id");
    assert_eq!(enable(), enable());
    assert!(refusal(color(&shop, "black")).contains("constraints"));
    set(&shop, json!({ "id": id }), json!({ "category": T_SHIRTS }));
    assert!(refusal(shop.add_metaobject().into()).contains("metaobject_definition_id"));
    let written = write(color(&shop, "black"));
    assert_eq!(column(&written["metafields"][0]["references"], "displayName"), json!(["Black"]));

    assert_eq!(
        code(&try_set(&shop, json!({ "id": id }), json!({"category": null}))),
        "INVALID_METAFIELD"
    );
    let cleared = ask(
        &shop,
        &format!(
            "mutation {{ productUpdate(product: {{id: {id}, category: null, deleteConflictingConstrainedMetafields: true}}) {{ product {{ category {{ id }} metafields(first: 1) {{ nodes {{ id }} }} }} }} }}"
        ),
    );
    assert_eq!(cleared["product"], json!({"category": null, "metafields": {"nodes": []}}));
    assert_eq!(
        code(&mutate(&shop, &ENABLE_COLOR.replace("color-", "no-"), "")),
        "TEMPLATE_NOT_FOUND"
    );
}

#[test]
fn enabling_a_standard_metafield_brings_its_metaobject_definition_without_entries() {
    let shop = shop();
    let fabric = || {
        ask(
            &shop,
            r#"{ metaobjectDefinitionByType(type: "shopify--fabric") { metaobjectsCount } }"#,
        )
    };
    assert_eq!(fabric(), Value::Null);
    mutate(&shop, &ENABLE_COLOR.replace("color-pattern", "fabric"), "");
    assert_eq!(fabric()["metaobjectsCount"], 0);
    let open = ask(
        &shop,
        r#"{ standardMetafieldDefinitionTemplates(first: 9, excludeActivated: true, constraintStatus: CONSTRAINED_ONLY, constraintSubtype: {key: "category", value: "aa-6-9"}) { nodes { key } } }"#,
    );
    assert_eq!(column(&open, "key"), json!(["color-pattern", "age-group", "target-gender"]));
    assert_eq!(
        code(&mutate(&shop, r#"standardMetaobjectDefinitionEnable(type: "wood")"#, "")),
        "RECORD_NOT_FOUND"
    );
}

#[test]
fn an_upsert_repeats_and_keeps_other_fields_where_a_creation_makes_another_entry() {
    let shop = shop();
    let selection =
        "metaobject { id handle displayName values capabilities { publishable { status } } }";
    let upsert = |fields: &str| {
        let call = format!(
            r#"metaobjectUpsert(handle: {{type: "wood", handle: "oak"}}, metaobject: {{fields: {fields}}})"#
        );
        mutate(&shop, &call, selection)
    };
    assert_eq!(code(&upsert("[]")), "UNDEFINED_OBJECT_TYPE");
    mutate(&shop, DEFINE_WOOD, "");
    assert_eq!(code(&mutate(&shop, DEFINE_WOOD, "")), "TAKEN");
    for (fields, refusal) in [
        (r#"{key: "age", value: "3"}"#, "OBJECT_FIELD_REQUIRED"),
        (r#"{key: "age", value: "old"}"#, "INVALID_VALUE"),
        (r#"{key: "height", value: "3"}"#, "UNDEFINED_OBJECT_FIELD"),
    ] {
        assert_eq!(code(&upsert(fields)), refusal);
    }
    let id = upsert(r#"{key: "name", value: "Oak"}"#)["metaobject"]["id"].take();
    assert_eq!(
        upsert(r#"{key: "age", value: "3"}"#)["metaobject"],
        json!({"id": id, "handle": "oak", "displayName": "Oak", "values": {"name": "Oak", "age": 3}, "capabilities": {"publishable": {"status": "DRAFT"}}})
    );
    mutate(&shop, r#"metaobjectCreate(metaobject: {type: "wood", values: {name: "Oak"}})"#, "");
    let handles = |query: &str| {
        let document = format!(
            r#"{{ metaobjects(type: "wood", first: 9, query: "{query}") {{ nodes {{ handle }} }} }}"#
        );
        column(&ask(&shop, &document), "handle")
    };
    assert_eq!((handles(""), handles("display_name:oak")), (json!(["oak", "oak-1"]), json!([])));
    shop.set_search_lag(Duration::ZERO);
    mutate(&shop, &format!("metaobjectDelete(id: {id})"), "");
    assert_eq!(handles("display_name:oak"), json!(["oak-1"]));
}

#[tokio::test]
async fn entries_and_definitions_each_need_their_scopes() {
    let served = Served::start().await;
    let upsert =
        r#"mutation { metaobjectUpsert(handle: {type: "wood", handle: "oak"}) { __typename } }"#;
    for (scope, document) in [
        ("read_metaobjects", r#"{ metaobjects(type: "wood", first: 1) { nodes { id } } }"#),
        ("read_metaobject_definitions", "{ metaobjectDefinitions(first: 1) { nodes { type } } }"),
        ("write_metaobjects", upsert),
        ("write_metaobject_definitions", &format!("mutation {{ {DEFINE_WOOD} {{ __typename }} }}")),
    ] {
        served.shop.set_scopes(&["write_products"]);
        assert_eq!(error_code(&served.call(document, Value::Null).await), "ACCESS_DENIED");
        served.shop.set_scopes(&[scope]);
        assert_eq!(served.call(document, Value::Null).await["errors"], Value::Null);
    }
}
