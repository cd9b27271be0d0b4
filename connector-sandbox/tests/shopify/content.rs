//! Metafields, media and translations.

use super::*;

#[test]
fn a_custom_id_upserts_under_its_rules() {
    let shop = shop();
    let mut entry = json!({"namespace": "pim", "key": "key", "value": "7"});
    let by = json!({ "customId": entry });
    assert_eq!(
        error_code(&shop.graphql(SET, json!({"by": by, "input": {"title": "a"}}))),
        "NOT_FOUND"
    );
    ask(
        &shop,
        r#"mutation { metafieldDefinitionCreate(definition: {name: "Key", namespace: "pim", key: "key", type: "id", ownerType: PRODUCT}) { userErrors { code } } }"#,
    );
    let first = set(&shop, by.clone(), json!({"title": "a"}));
    assert_eq!(set(&shop, by.clone(), json!({"metafields": [entry]})), first);
    assert_eq!(
        code(&try_set(&shop, Value::Null, json!({"title": "b", "metafields": [entry]}))),
        "DUPLICATED_METAFIELD_VALUE"
    );
    entry["type"] = json!("id");
    for metafields in [json!([]), json!([entry])] {
        assert_eq!(
            code(&try_set(&shop, by.clone(), json!({ "metafields": metafields }))),
            "METAFIELD_MISMATCH"
        );
    }
}

#[test]
fn product_set_replaces_metafields_and_product_update_merges_them() {
    let shop = shop();
    let id = create(&shop, json!({"title": "a", "seo": {"title": "T", "description": "D"}}))["id"]
        .clone();
    let update = format!(
        r#"mutation {{ productUpdate(product: {{id: {id}, seo: {{title: "U"}}, metafields: [{{namespace: "own", key: "aa", type: "string", value: "1"}}]}}) {{ product {{ seo {{ title description }} metafields(first: 5, keys: ["global.title_tag", "own.aa"]) {{ nodes {{ key }} }} }} }} }}"#
    );
    let product = &ask(&shop, &update)["product"];
    assert_eq!(product["seo"], json!({"title": "U", "description": null}));
    assert_eq!(column(&product["metafields"], "key"), json!(["global.title_tag", "own.aa"]));
    let retyped = json!({"metafields": [{"namespace": "own", "key": "aa", "type": "number_integer", "value": "1"}]});
    assert_eq!(code(&try_set(&shop, json!({ "id": id }), retyped)), "INVALID_METAFIELD");
    let define = r#"mutation { metafieldDefinitionCreate(definition: {name: "A", namespace: "own", key: "aa", type: "json", ownerType: PRODUCT}) { userErrors { code } } }"#;
    assert_eq!(code(&ask(&shop, define)), "UNSTRUCTURED_ALREADY_EXISTS");
    let emptied = set(&shop, json!({ "id": id }), json!({"metafields": []}));
    assert_eq!(
        (&emptied["metafields"]["nodes"], &emptied["seo"]["title"]),
        (&json!([]), &Value::Null)
    );
}

#[test]
fn metafield_values_are_checked_and_normalised() {
    let shop = shop();
    for (type_name, sent, stored) in [
        ("weight", r#"{"unit": "kg", "value": 2}"#, Some(r#"{"value":2.0,"unit":"KILOGRAMS"}"#)),
        (
            "list.volume",
            r#"[{"unit": "ml", "value": "1.50"}]"#,
            Some(r#"[{"value":1.5,"unit":"MILLILITERS"}]"#),
        ),
        ("list.number_integer", r#"["1", 2]"#, Some("[1,2]")),
        ("number_decimal", "2.50", Some("2.5")),
        ("date_time", "2026-12-18T09:30:00", Some("2026-12-18T09:30:00+00:00")),
        ("date_time", "2026-12-18T09:30:00Z", Some("2026-12-18T09:30:00+00:00")),
        ("json", r#"{ "a": 1 }"#, Some(r#"{"a":1}"#)),
        ("number_decimal", "2,4", None),
        ("single_line_text_field", "a\nb", None),
        ("multi_line_text_field", " ", None),
        ("boolean", "yes", None),
        ("date", "2026-02-30", None),
        ("url", "ftp://a.example", None),
        ("money", r#"{"amount": "1", "currency_code": "DKK"}"#, None),
        ("rich_text_field", "<p>a</p>", None),
        ("product_reference", "gid://shopify/Product/1", None),
    ] {
        let payload = try_set(
            &shop,
            Value::Null,
            json!({"title": "a", "metafields": [{"namespace": "own", "key": "aa", "type": type_name, "value": sent}]}),
        );
        assert_eq!(
            payload["product"]["metafields"]["nodes"][0]["value"].as_str(),
            stored,
            "{sent}"
        );
        assert_eq!(code(&payload) == "INVALID_METAFIELD", stored.is_none(), "{sent}");
    }
}

#[tokio::test(start_paused = true)]
async fn media_is_processed_after_the_reply() {
    let shop = shop();
    shop.set_media_delay(Duration::from_secs(1));
    let files =
        ["https://img.example/a.jpg", "https://img.example/a.jpg", "https://broken.example/b.jpg"]
            .map(|url| json!({ "originalSource": url }));
    let product = create(&shop, json!({"title": "a", "files": files}));
    let read = || {
        ask(
            &shop,
            "{ files(first: 5) { nodes { fileStatus fileErrors { code } ... on MediaImage { image { url } } } } }",
        )
    };
    assert_eq!(column(&read(), "image"), json!([null, null, null]));
    tokio::time::advance(Duration::from_secs(1)).await;
    let files = read();
    assert_eq!(column(&files, "fileStatus"), json!(["READY", "READY", "FAILED"]));
    assert!(files["nodes"][0]["image"]["url"].to_string().contains("/a.jpg?"));
    assert!(files["nodes"][1]["image"]["url"].to_string().contains("/a_"));
    assert_eq!(files["nodes"][2]["fileErrors"][0]["code"], "IMAGE_DOWNLOAD_FAILURE");

    let media = &product["media"]["nodes"];
    let kept = set(&shop, json!({"id": product["id"]}), json!({"files": [media[1], media[0]]}));
    assert_eq!(kept["media"]["nodes"], json!([media[0], media[1]]));
    ask(
        &shop,
        &format!(
            r#"mutation {{ productReorderMedia(id: {}, moves: {{id: {}, newPosition: "0"}}) {{ mediaUserErrors {{ code }} }} }}"#,
            product["id"], media[1]["id"]
        ),
    );
    assert_eq!(
        set(&shop, json!({"id": product["id"]}), json!({}))["media"]["nodes"],
        json!([media[1], media[0]])
    );
}

#[test]
fn good_translations_are_kept_and_go_out_of_date() {
    let shop = shop();
    let id = create(&shop, json!({"title": "Hat"}))["id"].clone();
    let read = || {
        ask(
            &shop,
            &format!(
                r#"{{ translatableResource(resourceId: {id}) {{ translatableContent {{ digest }} translations(locale: "da") {{ value outdated }} }} }}"#
            ),
        )
    };
    let digest = read()["translatableContent"][0]["digest"].clone();
    let rows = [("da", &digest), ("en", &digest), ("de", &json!("0"))].map(|(locale, digest)| json!({"locale": locale, "key": "title", "value": "Hue", "translatableContentDigest": digest}));
    let payload = run(
        &shop,
        "mutation($id: ID!, $rows: [TranslationInput!]!) { translationsRegister(resourceId: $id, translations: $rows) { userErrors { code } } }",
        json!({"id": id, "rows": rows}),
    );
    assert_eq!(
        payload["userErrors"],
        json!([{"code": "INVALID_LOCALE_FOR_SHOP"}, {"code": "INVALID_TRANSLATABLE_CONTENT"}])
    );
    assert_eq!(read()["translations"], json!([{"value": "Hue", "outdated": false}]));
    set(&shop, json!({ "id": id }), json!({"title": "Cap"}));
    assert_eq!(read()["translations"][0]["outdated"], true);
}

#[test]
fn metafields_set_is_all_or_nothing() {
    let shop = shop();
    let id = create(&shop, json!({"title": "a"}))["id"].clone();
    let send = |values: &[&str]| {
        let rows = values.iter().enumerate().map(|(index, value)| json!({"ownerId": id, "namespace": "own", "key": format!("k{index}"), "type": "number_integer", "value": value}));
        run(
            &shop,
            "mutation($rows: [MetafieldsSetInput!]!) { metafieldsSet(metafields: $rows) { userErrors { code field } } }",
            json!({"rows": Vec::from_iter(rows)}),
        )
    };
    let keys = || column(&set(&shop, json!({ "id": id }), json!({}))["metafields"], "key");
    assert_eq!(
        send(&["1", "x"])["userErrors"],
        json!([{"code": "INVALID_VALUE", "field": ["metafields", "1", "value"]}])
    );
    assert_eq!(code(&send(&["1"; 26])), "LESS_THAN_OR_EQUAL_TO");
    assert_eq!(keys(), json!([]));
    send(&["1", "2"]);
    ask(
        &shop,
        &format!(
            r#"mutation {{ metafieldsDelete(metafields: {{ownerId: {id}, namespace: "own", key: "k0"}}) {{ deletedMetafields {{ key }} }} }}"#
        ),
    );
    assert_eq!(keys(), json!(["k1"]));
}

#[test]
fn files_are_found_by_name_once_the_index_has_caught_up() {
    let shop = shop();
    ask(
        &shop,
        r#"mutation { fileCreate(files: [{originalSource: "https://img.example/Care-a1.pdf"},
            {originalSource: "https://img.example/size.jpg"}]) { __typename } }"#,
    );
    let found = |search: &str| {
        let query = "query($q: String) { files(first: 9, query: $q) { nodes { __typename } } }";
        column(&run(&shop, query, json!({ "q": search })), "__typename")
    };
    assert_eq!(found("filename:*a1*"), json!([]));
    shop.set_search_lag(Duration::ZERO);
    for search in ["filename:*a1*", "filename:care*", "filename:*.pdf", "filename:care-a1.pdf"] {
        assert_eq!(found(search), json!(["GenericFile"]), "{search}");
    }
    assert_eq!(found("filename:*a2*"), json!([]));
}

#[test]
fn a_product_is_a_gift_card_from_its_creation_or_never() {
    let shop = shop();
    let id = create(&shop, json!({"title": "Gift", "giftCard": true}))["id"].clone();
    assert_eq!(
        ask(&shop, &format!("{{ product(id: {id}) {{ isGiftCard }} }}"))["isGiftCard"],
        true
    );
    let refused = try_set(&shop, json!({ "id": id }), json!({"giftCard": false}));
    assert_eq!(code(&refused), "GIFT_CARD_ATTRIBUTE_CANNOT_BE_CHANGED");
}
