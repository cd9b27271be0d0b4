//! Metafields and their definitions.

use connector_sandbox::Entity::Category;

use super::*;

const RATING: &str = r#"{"value": "3.5", "scale_min": "1", "scale_max": "5"}"#;
const STORED_RATING: &str = r#"{"scale_min":"1.0","scale_max":"5.0","value":"3.5"}"#;

/// The type in the mapping, Perfion's text, the shop's type and the shop's value.
#[rustfmt::skip]
const TYPES: &[(&str, &str, &str, &str)] = &[
    ("String", "a", "single_line_text_field", "a"),
    ("string", "a\nb", "multi_line_text_field", "a\nb"),
    ("SingleLineText", "b", "single_line_text_field", "b"),
    ("MultiLineText", "c", "multi_line_text_field", "c"),
    ("Integer", "7", "number_integer", "7"),
    ("INT", "-8.0", "number_integer", "-8"),
    ("Decimal", "2,50", "number_decimal", "2.5"),
    ("Date", "2030-02-01T00:00:00", "date", "2030-02-01"),
    ("DateTime", "2030-02-01T09:30:00+01:00", "date_time", "2030-02-01T08:30:00+00:00"),
    ("Url", "https://a.example/b", "url", "https://a.example/b"),
    ("Json", r#"{ "a": [1] }"#, "json", r#"{"a":[1]}"#),
    ("Bool", "True", "boolean", "true"),
    ("Color", "#A1B2C3", "color", "#a1b2c3"),
    ("Weight", r#"{"value": 2, "unit": "kg"}"#, "weight", r#"{"value":2.0,"unit":"KILOGRAMS"}"#),
    ("Volume", "20 ml", "volume", r#"{"value":20.0,"unit":"MILLILITERS"}"#),
    ("Dimension", "2.5cm", "dimension", r#"{"value":2.5,"unit":"CENTIMETERS"}"#),
    ("Rating", RATING, "rating", STORED_RATING),
    ("", "d", "single_line_text_field", "d"),
    ("single_line_text_field", "e", "single_line_text_field", "e"),
    ("multi_line_text_field", "f\ng", "multi_line_text_field", "f\ng"),
    ("boolean", "0", "boolean", "false"),
    ("date_time", "2030-02-01T09:30:00", "date_time", "2030-02-01T09:30:00+00:00"),
    ("number_integer", "0", "number_integer", "0"),
    ("number_decimal", "3", "number_decimal", "3.0"),
    ("money", "5,9", "money", r#"{"amount":"5.90","currency_code":"USD"}"#),
    ("link", r#"{"text": "A", "url": "tel:1"}"#, "link", r#"{"text":"A","url":"tel:1"}"#),
    ("rich_text_field", "Hi", "rich_text_field",
        r#"{"type":"root","children":[{"type":"paragraph","children":[{"type":"text","value":"Hi"}]}]}"#),
];

fn value(rig: &Rig, key: &str) -> Value {
    rig.snapshot().products["shirt"]["metafields"][format!("custom.{key}")]["value"].clone()
}

fn definitions(rig: &Rig) -> Value {
    let query = r#"{ all: metafieldDefinitions(ownerType: PRODUCT, namespace: "custom", first: 9) {
        nodes { key name description } } }"#;
    rig.merchant(query, Value::Null)["all"]["nodes"].take()
}

#[tokio::test]
async fn every_type_is_set_and_deleted_on_products_variants_and_collections() {
    let rig = shirt().await;
    for is_set in [true, false, true] {
        for (entity, key) in [(Product, "shirt"), (Variant, "shirt/1"), (Category, "Tops")] {
            for (at, (mapped, text, ..)) in TYPES.iter().enumerate() {
                let to = format!("Metafield|custom|m{at}|{mapped}");
                rig.edit(entity, key, to.trim_end_matches('|'), if is_set { text } else { "" });
            }
        }
        settle(&rig).await;
        let shop = rig.snapshot();
        let shirt = &shop.products["shirt"];
        for owner in [shirt, &shirt["variants"][0], &shop.collections["Tops"]] {
            for (at, (mapped, _, stored, value)) in TYPES.iter().enumerate() {
                let expected = is_set.then(|| json!({"type": stored, "value": value}));
                assert_eq!(
                    owner["metafields"][format!("custom.m{at}")],
                    json!(expected),
                    "{mapped}"
                );
            }
        }
    }
}

#[tokio::test]
async fn lists_and_units() {
    let rig = shirt().await;
    let set = |to: &str, values: &[&str]| {
        rig.edit_values(Product, "shirt", &format!("Metafield|custom|{to}"), values);
    };
    set("words|list.single_line_text_field", &["a, b", "\"c\""]);
    set("sizes|list.number_integer", &["1", "2"]);
    set("loads|list.weight", &["1 kg", "2 lb"]);
    set("depth|dimension", &["4"]);
    rig.perfion().map_literal(Product, "Metafield|custom|depth|dimension@ShopifyUnit", "in");
    settle(&rig).await;
    assert_eq!(value(&rig, "words"), r#"["a, b","\"c\""]"#);
    assert_eq!(value(&rig, "sizes"), "[1,2]");
    let loads = r#"[{"value":1.0,"unit":"KILOGRAMS"},{"value":2.0,"unit":"POUNDS"}]"#;
    assert_eq!(value(&rig, "loads"), loads);
    assert_eq!(value(&rig, "depth"), r#"{"value":4.0,"unit":"INCHES"}"#);
}

#[tokio::test]
async fn references_take_ids_and_keys() {
    let rig = shirt().await;
    add_product(&rig, "cap", "Cap", "CAP");
    rig.sync().await.ok();
    let (cap, page, entry) =
        (product(&rig, "cap"), rig.shop().add_page(), rig.shop().add_metaobject());
    let rows = [
        ("page|PageRef", page.as_str(), page.as_str()),
        ("by_id|ProductRef", cap["id"].as_str().unwrap(), "cap"),
        ("by_key|list.product_reference", "cap", r#"["cap"]"#),
        ("variant|VariantRef", number(&cap["variants"][0]["id"]), "cap/S"),
        ("group|collection_reference", "Tops", "Tops"),
    ];
    for (to, text, _) in rows {
        rig.edit(Product, "shirt", &format!("Metafield|custom|{to}"), text);
    }
    rig.edit(Product, "shirt", "Metafield|custom|entry|metaobject_reference", &entry);
    settle(&rig).await;
    let stored = read_shirt(&rig, r#"metafield(namespace: "custom", key: "entry") { value }"#);
    assert_eq!(stored["metafield"]["value"], entry);
    for (to, _, target) in rows {
        assert_eq!(value(&rig, to.split('|').next().unwrap()), target);
    }
}

#[tokio::test]
async fn products_that_refer_to_each_other_are_complete_in_one_run_as_planned() {
    const TO: &str = "Metafield|custom|goes_with|product_reference";
    let rig = shirt().await;
    add_product(&rig, "cap", "Cap", "CAP");
    rig.perfion().map(Product, TO, "RelatedProduct");
    rig.perfion().set_related("shirt", TO, &["cap"]).unwrap();
    rig.perfion().set_related("cap", TO, &["shirt"]).unwrap();
    let (plan, run) = (rig.plan().await.ok(), rig.sync().await.ok());
    for key in ["shirt", "cap"] {
        let [planned, done] = [&plan, &run]
            .map(|run| std::collections::BTreeSet::from_iter(&run.product(key).changes));
        assert_eq!(planned, done);
    }
    assert_eq!((run.summary.products.created, run.summary.products.updated), (2, 0));
    rig.assert_settled().await;
    assert_eq!((value(&rig, "goes_with"), rig.message("shirt")), (json!("cap"), "".into()));
}

#[tokio::test]
async fn a_file_is_sent_once_however_many_refer_to_it() {
    const MANUAL: &str = "Metafield|custom|manual|FileRef";
    let rig = shirt().await;
    rig.shop().set_search_lag(std::time::Duration::ZERO);
    rig.edit(Product, "shirt", MANUAL, &address("care.pdf"));
    rig.edit(
        Variant,
        "shirt/1",
        "Metafield|custom|swatch|file_reference_image",
        &address("red.png"),
    );
    rig.perfion().map(Product, "Sheet", "Attachment(Embedded)");
    let sheet = rig.perfion().add_binary("sheet.pdf", "application/pdf", b"%PDF");
    rig.edit(Product, "shirt", "Sheet", &sheet);
    settle(&rig).await;
    add_product(&rig, "cap", "Cap", "CAP");
    rig.edit(Product, "cap", MANUAL, &address("care.pdf"));
    settle(&rig).await;
    assert_eq!(rig.snapshot().files.len(), 3);
    let (shirt, cap) = (product(&rig, "shirt"), product(&rig, "cap"));
    let target = |owner: &Value, name: &str| owner["metafields"][name]["value"].to_string();
    assert_eq!(target(&cap, "custom.manual"), target(&shirt, "custom.manual"));
    assert!(target(&shirt, "custom.manual").contains("/GenericFile/"));
    assert!(target(&shirt, "PerfionFile.Sheet").contains("/GenericFile/"));
    assert!(target(&shirt["variants"][0], "custom.swatch").contains("/MediaImage/"));
}

#[tokio::test]
async fn a_file_that_fails_later_reaches_sync_msg_and_is_not_referred_to() {
    const MANUAL: &str = "Metafield|custom|manual|file_reference";
    let rig = shirt().await;
    rig.edit(Product, "shirt", MANUAL, "https://broken.example/care.pdf");
    for _ in 0..2 {
        assert_fails(&rig, "shirt", &["care.pdf"]).await;
        assert_eq!((value(&rig, "manual"), rig.snapshot().files), (Value::Null, vec![]));
    }
    rig.edit(Product, "shirt", MANUAL, &address("care.pdf"));
    settle(&rig).await;
    assert!(value(&rig, "manual").as_str().unwrap().starts_with("file:care"));
}

#[tokio::test]
async fn a_file_that_is_set_on_creation_only_is_not_sent_afterwards() {
    const MANUAL: &str = "Metafield|custom|manual|file_reference";
    let mut rig = shirt().await;
    rig.options.creation_only = vec![MANUAL.to_owned()];
    rig.edit(Product, "shirt", MANUAL, &address("care.pdf"));
    settle(&rig).await;
    let before = (value(&rig, "manual"), rig.snapshot().files);
    assert_eq!(before.1.len(), 1);
    for later in [&address("new.pdf"), "https://broken.example/care.pdf"] {
        rig.edit(Product, "shirt", MANUAL, later);
        rig.edit(Product, "shirt", "Title", later);
        settle(&rig).await;
        assert_eq!((value(&rig, "manual"), rig.snapshot().files), before);
    }
}

#[tokio::test]
async fn the_global_keys_are_the_seo_fields() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "Metafield|global|title_tag|string", "Buy");
    rig.edit(Product, "shirt", "Metafield|global|description_tag|string", "Now");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["seo"], json!({"title": "Buy", "description": "Now"}));
}

#[tokio::test]
async fn a_legacy_type_stays_until_its_value_changes() {
    let rig = synced_shirt().await;
    let id = &product(&rig, "shirt")["id"];
    merchant_sets_metafield(&rig, id, "fit", "string", "Slim");
    merchant_sets_metafield(&rig, id, "pack", "integer", "2");
    for (fit, pack, types) in [
        ("Slim", "2", ["string", "integer"]),
        ("Loose", "3", ["single_line_text_field", "number_integer"]),
    ] {
        rig.edit(Product, "shirt", "Metafield|custom|fit|String", fit);
        rig.edit(Product, "shirt", "Metafield|custom|pack|Int", pack);
        settle(&rig).await;
        let now = &rig.snapshot().products["shirt"]["metafields"];
        assert_eq!(now["custom.fit"], json!({"type": types[0], "value": fit}));
        assert_eq!(now["custom.pack"], json!({"type": types[1], "value": pack}));
    }
}

#[tokio::test]
async fn definitions_follow_their_mapping_as_far_as_the_setting_allows() {
    const TO: &str = "Metafield|custom|fit|single_line_text_field|The fit";
    let rig = shirt().await;
    let defined = |text| json!([{"key": "fit", "name": "The fit", "description": text}]);
    for (rights, description, expected) in [
        ("Update", "One", json!([])),
        ("Add", "Two", defined("Two")),
        ("Add", "Three", defined("Two")),
        ("Add, Update", "Four", defined("Four")),
    ] {
        rig.perfion().set_setting("MetafieldDefinitionSyncType", Some(rights));
        rig.perfion().map_literal(Product, &format!("{TO}@description"), description);
        rig.edit(Product, "shirt", TO, description);
        settle(&rig).await;
        assert_eq!((definitions(&rig), value(&rig, "fit")), (expected, json!(description)));
    }
}

#[tokio::test]
async fn a_bad_value_is_refused_before_anything_is_sent() {
    let rig = synced_shirt().await;
    let too_many = ["1"; 129];
    for (mapped, values) in [
        ("Int", &["1.5"][..]),
        ("Decimal", &["12345678901234"]),
        ("Bool", &["perhaps"]),
        ("Date", &["31/02/2030"]),
        ("Url", &["javascript:void(0)"]),
        ("Json", &["{"]),
        ("Color", &["red"]),
        ("Weight", &["2"]),
        ("Rating", &[r#"{"value": 6, "scale_min": 1, "scale_max": 5}"#]),
        ("SingleLineText", &["a\nb"]),
        ("money", &[r#"{"amount": 1, "currency_code": "EUR"}"#]),
        ("rich_text_field", &[r#"{"type": "paragraph"}"#]),
        ("VariantRef", &["gid://shopify/Product/1"]),
        ("list.number_integer", &too_many),
    ] {
        let to = format!("Metafield|custom|bad|{mapped}");
        rig.edit_values(Product, "shirt", &to, values);
        assert_eq!(assert_fails(&rig, "shirt", &["custom.bad"]).await.mutation_count(), 0, "{to}");
        rig.perfion().unmap(Product, &to);
    }
}

#[tokio::test]
async fn only_our_own_are_deleted_and_not_if_they_are_to_be_kept() {
    let rig = shirt().await;
    let set = |key, text| rig.edit(Product, "shirt", &format!("Metafield|custom|{key}"), text);
    set("ours", "a");
    set("theirs", "");
    rig.sync().await.ok();
    merchant_sets_metafield(
        &rig,
        &product(&rig, "shirt")["id"],
        "theirs",
        "single_line_text_field",
        "b",
    );
    set("ours", "");
    for (keep, ours) in [("true", json!("a")), ("false", Value::Null)] {
        rig.edit(Product, "shirt", "SyncKeepDeletedMetafields", keep);
        settle(&rig).await;
        assert_eq!((value(&rig, "ours"), value(&rig, "theirs")), (ours, json!("b")));
    }
}
