//! Options that are changed one at a time, plain and linked.

use super::metaobjects::{ENABLE_COLOR, T_SHIRTS, color};
use super::*;

const PRODUCT: &str = r#"product { options { id name optionValues { id name linkedMetafieldValue } }
    metafield(namespace: "shopify", key: "color-pattern") { jsonValue } variants(first: 9) { nodes { id title } } }"#;

fn titles(payload: &Value) -> Value {
    assert_eq!(payload["userErrors"], json!([]));
    column(&payload["product"]["variants"], "title")
}

fn linked(colors: &[&Value]) -> Value {
    json!({
        "title": "Shirt",
        "category": T_SHIRTS,
        "productOptions": [{"name": "Color", "linkedMetafield": {"namespace": "shopify", "key": "color-pattern", "values": colors}}],
        "variants": Vec::from_iter(colors.iter().map(|id| json!({"optionValues": [{"optionName": "Color", "linkedMetafieldValue": id}]}))),
    })
}

#[test]
fn options_are_added_reordered_and_deleted_with_variant_ids_kept() {
    let shop = shop();
    let product = create(&shop, shirt(&["S", "M"]));
    let (id, size) = (&product["id"], &product["options"][0]["id"]);
    let call = |name: &str, rest: &str| {
        mutate(&shop, &format!("{name}(productId: {id}, {rest})"), PRODUCT)
    };
    let fit = r#"options: {name: "Fit", position: 1, values: [{name: "Slim"}, {name: "Wide"}]}, variantStrategy: CREATE"#;
    assert_eq!(
        titles(&call("productOptionsCreate", fit)),
        json!(["Slim / S", "Slim / M", "Wide / S", "Wide / M"])
    );
    assert_eq!(code(&call("productOptionsCreate", fit)), "OPTION_ALREADY_EXISTS");
    let order = r#"options: [{name: "Size", values: [{name: "M"}, {name: "S"}]}, {name: "Fit"}]"#;
    let reordered = call("productOptionsReorder", order);
    assert_eq!(titles(&reordered), json!(["M / Slim", "M / Wide", "S / Slim", "S / Wide"]));
    assert_eq!(
        code(&call("productOptionsReorder", r#"options: {name: "Fit"}"#)),
        "MISSING_OPTION_NAME"
    );

    let fit = &reordered["product"]["options"][1]["id"];
    let delete = |option, strategy| {
        call("productOptionsDelete", &format!("options: {option}, strategy: {strategy}"))
    };
    assert_eq!(code(&delete(fit, "DEFAULT")), "CANNOT_DELETE_OPTION_WITH_MULTIPLE_VALUES");
    assert_eq!(code(&delete(fit, "NON_DESTRUCTIVE")), "CANNOT_USE_NON_DESTRUCTIVE_STRATEGY");
    assert_eq!(titles(&delete(fit, "POSITION")), json!(["M", "S"]));
    let small = &product["variants"]["nodes"][0]["id"];
    let moved =
        call("productVariantsBulkReorder", &format!("positions: {{id: {small}, position: 1}}"));
    assert_eq!(column(&moved["product"]["variants"], "id"), column(&product["variants"], "id"));
    assert_eq!(titles(&delete(size, "POSITION")), json!(["Default Title"]));
}

#[test]
fn a_linked_option_needs_the_definition_the_category_and_entries_of_its_type() {
    let shop = shop();
    let (black, foreign) = (color(&shop, "black"), json!(shop.add_metaobject()));
    let refusal = |input| code(&try_set(&shop, Value::Null, input)).clone();
    assert_eq!(refusal(linked(&[&black])), "LINKED_METAFIELD_DEFINITION_NOT_FOUND");
    mutate(&shop, ENABLE_COLOR, "");
    let mut uncategorised = linked(&[&black]);
    uncategorised["category"].take();
    assert_eq!(refusal(uncategorised), "INVALID_METAFIELD");
    assert_eq!(refusal(linked(&[&foreign])), "INVALID_METAFIELD_VALUE_FOR_LINKED_OPTION");
    assert_eq!(refusal(linked(&[&black, &black])), "DUPLICATED_OPTION_VALUE");
    assert_eq!(refusal(linked(&[&black])), Value::Null);
}

#[test]
fn linked_values_follow_their_entries_and_the_metafield_follows_them() {
    let shop = shop();
    mutate(&shop, ENABLE_COLOR, "");
    let [black, white, red] = ["black", "white", "red"].map(|handle| color(&shop, handle));
    let product = create(&shop, linked(&[&black, &white]));
    let (id, option) = (&product["id"], &product["options"][0]);
    let update = |rest: &str| {
        let call = format!(
            "productOptionUpdate(productId: {id}, option: {{id: {}}}, {rest})",
            option["id"]
        );
        mutate(&shop, &call, PRODUCT)
    };
    let mixed = update(r#"optionValuesToAdd: {name: "Red"}"#);
    assert_eq!(code(&mixed), "CANNOT_COMBINE_LINKED_AND_NONLINKED_OPTION_VALUES");
    let change = format!(
        "optionValuesToAdd: {{linkedMetafieldValue: {red}}}, optionValuesToDelete: {}",
        option["optionValues"][0]["id"]
    );
    assert_eq!(code(&update(&change)), "OPTION_VALUE_HAS_VARIANTS");
    let changed = update(&format!("{change}, variantStrategy: MANAGE"));
    assert_eq!(titles(&changed), json!(["White", "Red"]));
    assert_eq!(changed["product"]["metafield"]["jsonValue"], json!([white, red]));

    let rename = |name| {
        mutate(
            &shop,
            &format!(
                r#"metaobjectUpdate(id: {red}, metaobject: {{fields: {{key: "label", value: "{name}"}}}})"#
            ),
            "",
        )
    };
    assert_eq!(code(&rename("White")), "DISPLAY_NAME_CONFLICT");
    rename("Ruby");
    let renamed = update("");
    assert_eq!(titles(&renamed), json!(["White", "Ruby"]));
    assert_eq!(renamed["product"]["options"][0]["optionValues"][1]["linkedMetafieldValue"], red);
    assert_eq!(
        code(&mutate(&shop, &format!("metaobjectDelete(id: {red})"), "")),
        "REFERENCE_EXISTS_ERROR"
    );
}

#[test]
fn a_plain_option_is_linked_only_with_an_entry_for_every_value() {
    let shop = shop();
    mutate(&shop, ENABLE_COLOR, "");
    let mut input = shirt(&["Dark"]);
    input["category"] = T_SHIRTS.into();
    let product = create(&shop, input);
    let (id, option) = (&product["id"], &product["options"][0]);
    let link = |rest: &str| {
        let sent = format!(
            r#"{{id: {}, linkedMetafield: {{namespace: "shopify", key: "color-pattern"}}}}"#,
            option["id"]
        );
        mutate(
            &shop,
            &format!("productOptionUpdate(productId: {id}, option: {sent}, {rest})"),
            PRODUCT,
        )
    };
    assert_eq!(code(&link("")), "LINKED_OPTION_UPDATE_MISSING_VALUES");
    let values = format!(
        "optionValuesToUpdate: {{id: {}, linkedMetafieldValue: {}}}",
        option["optionValues"][0]["id"],
        color(&shop, "black")
    );
    assert_eq!(titles(&link(&values)), json!(["Black"]));
}
