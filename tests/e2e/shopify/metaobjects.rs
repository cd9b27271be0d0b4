//! References to metaobjects by handle or display name.

use connector_sandbox::Fault;

use super::*;

pub(super) const COLORS: &str = "Metafield|shopify|color-pattern|list.metaobject_reference";
pub(super) const T_SHIRTS: &str = "aa-1-13-8";
const WOOD: &str = "Metafield|custom|wood|list.metaobject_reference";
const ENABLE: &str = "standardMetafieldDefinitionEnable";

/// The merchant's metaobject `wood`, and the product metafield `custom.wood` that lists them.
pub(super) fn define_wood(rig: &Rig) {
    let document = r#"mutation { made: metaobjectDefinitionCreate(definition: {type: "wood", displayNameKey: "name",
        capabilities: {publishable: {enabled: true}}, fieldDefinitions: [{key: "name", type: "single_line_text_field"}]}) {
        userErrors { message } metaobjectDefinition { id } } }"#;
    let id = rig.merchant(document, json!({}))["made"]["metaobjectDefinition"]["id"].take();
    let document = r#"mutation($id: String!) { metafieldDefinitionCreate(definition: {ownerType: PRODUCT, namespace: "custom",
        key: "wood", name: "Wood", type: "list.metaobject_reference", validations: [{name: "metaobject_definition_id", value: $id}]}) {
        userErrors { message } } }"#;
    rig.merchant(document, json!({ "id": id }));
}

pub(super) fn entries(rig: &Rig, type_name: &str) -> Value {
    let query = "query($type: String!) { metaobjects(type: $type, first: 50) {
        nodes { id handle displayName capabilities { publishable { status } } } } }";
    rig.merchant(query, json!({ "type": type_name }))["metaobjects"]["nodes"].take()
}

/// The display names that the shirt's metafield `namespace.key` refers to.
pub(super) fn referred(rig: &Rig, name: &str) -> Vec<String> {
    let (namespace, key) = name.split_once('.').unwrap();
    let shirt = read_shirt(
        rig,
        &format!(r#"metafield(namespace: "{namespace}", key: "{key}") {{ value }}"#),
    );
    let ids: Vec<Value> =
        serde_json::from_str(shirt["metafield"]["value"].as_str().unwrap_or("[]")).unwrap();
    let all = entries(rig, if key == "wood" { key } else { "shopify--color-pattern" });
    let entry = |id: &Value| all.as_array().unwrap().iter().find(|own| own["id"] == *id).unwrap();
    ids.iter().map(|id| entry(id)["displayName"].as_str().unwrap().to_owned()).collect()
}

#[tokio::test]
async fn a_standard_metafield_is_enabled_by_a_sync_and_follows_the_category() {
    for rig in shirt_on_each_route(|_| ()).await {
        rig.edit(Product, "shirt", "Category", T_SHIRTS);
        rig.edit_values(Product, "shirt", COLORS, &["black", "RED"]);
        let plan = rig.plan().await.ok();
        assert_eq!(plan.mutation_count(), 0);
        rig.carry_out(&plan).await.ok();
        assert_eq!((calls(&rig, ENABLE), calls(&rig, "productUpdate")), (1, 2));
        assert_eq!(referred(&rig, "shopify.color-pattern"), ["Black", "Red"]);
        rig.assert_settled().await;

        rig.edit(Product, "shirt", COLORS, "white; black");
        let run = settle(&rig).await;
        assert_eq!(
            changes(&run, "shirt"),
            ["Metafield shopify.color-pattern: black, red -> white; black"]
        );
        rig.undo(&run).await.ok();
        assert_eq!(referred(&rig, "shopify.color-pattern"), ["Black", "Red"]);

        rig.edit(Product, "shirt", "Category", "");
        rig.edit(Product, "shirt", COLORS, "");
        let run = settle(&rig).await;
        assert_eq!(referred(&rig, "shopify.color-pattern"), [""; 0]);
        rig.undo(&run).await.ok();
        assert_eq!(referred(&rig, "shopify.color-pattern"), ["Black", "Red"]);
    }
}

#[tokio::test]
async fn a_new_product_gets_its_category_and_entries_in_one_call() {
    let prepare = |rig: &Rig| {
        rig.edit(Product, "shirt", "Category", T_SHIRTS);
        rig.edit(Product, "shirt", COLORS, "black");
    };
    for rig in shirt_on_each_route(prepare).await {
        assert_eq!((calls(&rig, "productSet"), calls(&rig, "productUpdate")), (1, 0));
        assert_eq!(referred(&rig, "shopify.color-pattern"), ["Black"]);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn an_unknown_entry_is_named_with_the_nearest_and_shopifys_own_are_never_created() {
    let rig = synced_shirt().await;
    rig.perfion().set_setting("CreateMetaobjects", Some("true"));
    rig.edit(Product, "shirt", COLORS, "blakc");
    let run =
        assert_fails(&rig, "shirt", &["shopify.color-pattern", "blakc", "nearest: black"]).await;
    assert_eq!(run.mutation_count(), 0);
}

#[tokio::test]
async fn ids_need_no_scope_and_names_say_which_they_need() {
    let rig = shirt().await;
    define_wood(&rig);
    rig.shop().set_scopes(&[
        "write_products",
        "write_publications",
        "write_inventory",
        "read_locations",
        "write_files",
    ]);
    let black = entries(&rig, "shopify--color-pattern")[0]["id"].take();
    rig.edit(Product, "shirt", "Category", T_SHIRTS);
    for id in [black.as_str().unwrap(), number(&black)] {
        rig.edit(Product, "shirt", COLORS, id);
        settle(&rig).await;
        assert_eq!(referred(&rig, "shopify.color-pattern").len(), 1);
    }
    rig.edit(Product, "shirt", WOOD, "oak");
    assert_fails(&rig, "shirt", &["read_metaobjects and read_metaobject_definitions"]).await;
}

#[tokio::test]
async fn the_setting_creates_each_missing_entry_once_and_an_undo_takes_back_the_value() {
    for rig in shirt_on_each_route(|rig| add_product(rig, "cap", "Cap", "CAP")).await {
        define_wood(&rig);
        rig.edit_values(Product, "shirt", WOOD, &["Smoked Oak", "Bøg"]);
        rig.edit(Product, "cap", WOOD, "Smoked Oak");
        assert_fails(&rig, "shirt", &["Smoked Oak", "CreateMetaobjects"]).await;

        rig.perfion().set_setting("CreateMetaobjects", Some("true"));
        let plan = rig.plan().await.ok();
        assert_eq!(entries(&rig, "wood"), json!([]));
        rig.sandbox.shop_faults().next("metaobjectUpsert", 1, Fault::DropAfter);
        let run = rig.carry_out(&plan).await.ok();
        assert_eq!(referred(&rig, "custom.wood"), ["Smoked Oak", "Bøg"]);
        let states = column(&entries(&rig, "wood"), "capabilities");
        assert_eq!(
            states,
            json!([{"publishable": {"status": "ACTIVE"}}, {"publishable": {"status": "ACTIVE"}}])
        );
        rig.assert_settled().await;
        rig.undo(&run).await.ok();
        assert_eq!(referred(&rig, "custom.wood"), [""; 0]);
    }
}

#[tokio::test]
async fn a_refused_entry_or_an_unsuitable_category_holds_back_nothing_else() {
    for rig in shirt_on_each_route(define_wood).await {
        rig.perfion().set_setting("CreateMetaobjects", Some("true"));
        rig.shop().refuse("metaobjectUpsert", "");
        for (to, value) in [(WOOD, "Oak"), (COLORS, "black"), ("Title", "Top")] {
            rig.edit(Product, "shirt", to, value);
        }
        assert_fails(
            &rig,
            "shirt",
            &["Not written: Metafield custom.wood, Metafield shopify.color-pattern"],
        )
        .await;
        assert_eq!(read_shirt(&rig, "title")["title"], "Top");
    }
}

#[tokio::test]
async fn no_entry_is_created_from_a_text_that_may_be_several() {
    for rig in shirt_on_each_route(define_wood).await {
        rig.perfion().set_setting("CreateMetaobjects", Some("true"));
        for (text, is_read) in
            [("Oak, Ash", false), ("Oak; Ash", true), ("Ash, Elm", false), ("Ash, Oak", true)]
        {
            rig.edit(Product, "shirt", WOOD, text);
            match is_read {
                true => settle(&rig).await,
                false => assert_fails(&rig, "shirt", &["put semicolons between"]).await,
            };
        }
        assert_eq!(referred(&rig, "custom.wood"), ["Ash", "Oak"]);
        assert_eq!(entries(&rig, "wood").as_array().unwrap().len(), 2);
    }
}

#[tokio::test]
async fn a_check_does_not_call_the_scopes_complete_while_names_cannot_be_looked_up() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", COLORS, "black");
    let scopes = [
        "write_products",
        "write_publications",
        "write_inventory",
        "read_locations",
        "write_files",
    ];
    rig.shop().set_scopes(&scopes);
    let text = String::from_utf8(rig.binary(&["check"]).await.stdout).unwrap();
    assert!(text.contains("read_metaobjects") && !text.contains("every scope"), "{text}");
}

#[tokio::test]
async fn the_sandbox_carries_an_exports_swatches_through_perfion() {
    let export = "Handle,Title,Product Category,Option1 Name,Option1 Value,Option1 Linked To,\
        Variant Price,Color (product.metafields.shopify.color-pattern)\n\
        shirt,Shirt,aa-1-13-8,Color,black,product.metafields.shopify.color-pattern,10,black; red\n\
        shirt,,,,red,,10,\n\
        top,Top,aa-1-13-8,Title,Default Title,,10,white\n\
        cap,Cap,aa-1-13-8,Title,Default Title,,10,teal\n";
    let rig = Rig::start(connector_sandbox::Catalogue::from_csv_text(export).unwrap()).await;
    let run = settle(&rig).await;
    let color = |key| product(&rig, key)["metafields"]["shopify.color-pattern"]["type"].clone();
    assert_eq!(product(&rig, "shirt")["options"][0]["link"], "shopify.color-pattern");
    assert_eq!([color("top"), color("cap")], [json!("list.metaobject_reference"), Value::Null]);
    assert!(run.product("cap").warnings.concat().contains("teal"));
    let released = "Metafield|shopify|color-pattern|single_line_text_field";
    assert_eq!(rig.perfion().get(Product, "top", released).as_deref(), Some("white"));
}
