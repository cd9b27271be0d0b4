//! Ways in which other connectors have failed, each at its smallest.

use connector_core::Outcome;

use super::*;

#[tokio::test]
async fn a_changed_price_keeps_every_id_and_costs_one_mutation() {
    let rig = Rig::generated(2).await;
    rig.sync().await.ok();
    let mut expected = rig.snapshot_with_ids();
    rig.edit(Variant, "p1/2", "Price", "99.50");
    assert_eq!(settle(&rig).await.mutation_count(), 1);
    expected.products.get_mut("p1").unwrap()["variants"][1]["price"] = "99.50".into();
    rig.snapshot_with_ids().assert_same_items(&expected);
}

#[tokio::test]
async fn variants_without_sync_ids_are_matched_and_kept() {
    let rig = shirt().await;
    let old = merchant_creates(&rig, json!({"title": "Old"}), &[("S", ""), ("M", "")]);
    rig.edit(Product, "shirt", "SyncID", number(&old["id"]));
    settle(&rig).await;
    let ids = column(&old["variants"]["nodes"], "id");
    assert_eq!(column(&product(&rig, "shirt")["variants"], "id"), ids);
    assert_eq!(rig.perfion().get(Variant, "shirt/2", "SyncID").unwrap(), number(&ids[1]));
}

#[tokio::test]
async fn changing_one_variants_stock_leaves_its_sibling_alone() {
    let rig = Rig::generated(1).await;
    rig.sync().await.ok();
    let mut expected = product(&rig, "p1");
    rig.edit(Variant, "p1/1", "Quantity_RefLoc_Main", "77");
    assert_eq!(settle(&rig).await.mutations["inventorySetQuantities"], 1);
    expected["variants"][0]["stock"]["Main warehouse"] = 77.into();
    assert_eq!(product(&rig, "p1")["variants"], expected["variants"]);
}

#[tokio::test]
async fn three_forced_syncs_upload_an_image_once() {
    let rig = shirt().await;
    rig.perfion().map(Product, "Photo", "Image(Embedded)");
    let photo = rig.perfion().add_binary("front.png", "image/png", b"\x89PNG front");
    rig.edit(Product, "shirt", "Photo", &photo);
    let mut uploads = 0;
    for _ in 0..3 {
        rig.force().await.ok();
        uploads += rig.shop().stats().staged_uploads;
    }
    assert_eq!((uploads, rig.snapshot().files), (1, vec!["front.png".to_owned()]));
    assert_eq!(column(&product(&rig, "shirt")["images"], "file"), json!(["front.png"]));
}

#[tokio::test]
async fn unmapped_stock_is_kept() {
    let rig = synced_shirt().await;
    merchant_sets_stock(&rig, &product(&rig, "shirt")["variants"][0], 7);
    rig.edit(Product, "shirt", "Title", "Blouse");
    add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["variants"][0]["stock"], json!({"Main warehouse": 7}));
}

#[tokio::test]
async fn the_merchants_metafield_image_and_membership_are_kept() {
    let rig = Rig::generated(1).await;
    rig.perfion().set_setting("CategorySyncType", Some("Add, Update"));
    rig.sync().await.ok();
    let (id, sale) = (&product(&rig, "p1")["id"], merchant_creates_collection(&rig, "Sale"));
    merchant_sets_metafield(&rig, id, "note", "single_line_text_field", "Mine");
    merchant_updates(&rig, json!({"id": id, "collectionsToJoin": [sale]}), &["mine.jpg"]);
    rig.edit(Product, "p1", "Title", "Renamed");
    rig.perfion().set_categories("p1", &["Boots"]).unwrap();
    remove_variant(&rig, "p1/3");
    settle(&rig).await;
    let now = product(&rig, "p1");
    assert_eq!(now["title"], "Renamed");
    assert_eq!(now["metafields"]["custom.note"]["value"], "Mine");
    assert_eq!(now["images"][3]["file"], "mine.jpg");
    assert_eq!(now["collections"], json!(["Boots", "handle:sale"]));
}

#[tokio::test]
async fn products_that_the_shop_already_holds_are_linked_and_not_duplicated() {
    let rig = shirt().await;
    let old = merchant_creates(&rig, json!({"title": "Old", "handle": "shirt"}), &[("S", "")]);
    let tops = merchant_creates_collection(&rig, "Tops");
    let run = settle(&rig).await;
    assert_eq!((run.summary.products.created, run.summary.categories.created), (0, 0));
    assert_eq!(product(&rig, "shirt")["id"], old["id"]);
    assert_eq!(collection(&rig, "Tops")["id"], tops);
    assert_eq!(product(&rig, "shirt")["collections"], json!(["Tops"]));
    assert_eq!(rig.perfion().get(Product, "shirt", "SyncID").unwrap(), number(&old["id"]));
}

#[tokio::test]
async fn two_items_that_share_a_title_or_sku_get_a_product_each() {
    let rig = shirt().await;
    add_product(&rig, "together", "Shirt", "SH-S");
    rig.sync().await.ok();
    add_product(&rig, "later", "Shirt", "SH-S");
    settle(&rig).await;
    assert_eq!(Vec::from_iter(rig.snapshot().products.keys()), ["later", "shirt", "together"]);
}

#[tokio::test]
async fn an_unmapped_handle_stays_as_the_merchant_renamed_it() {
    let rig = shirt().await;
    rig.perfion().unmap(Product, "Handle");
    rig.sync().await.ok();
    merchant_updates(&rig, json!({"id": product(&rig, "shirt")["id"], "handle": "mine"}), &[]);
    rig.edit(Product, "shirt", "Title", "Blouse");
    assert_eq!(settle(&rig).await.summary.products.created, 0);
    assert_eq!(product(&rig, "shirt")["handle"], "mine");
}

#[tokio::test]
async fn every_page_of_products_clues_and_the_source_is_read() {
    let mut rig = shirt().await;
    rig.options.page_size = 100.try_into().unwrap();
    rig.options.guard.holds_changes = false;
    for n in 0..255 {
        let sku = format!("K{n}");
        add_product(&rig, &format!("k{n}"), "New", &sku);
        merchant_creates(&rig, json!({"title": format!("Old {n}")}), &[("S", &sku)]);
    }
    let counts = rig.sync().await.ok().summary.products;
    assert_eq!((counts.created, counts.updated, counts.deleted), (1, 255, 0));
    assert_eq!(rig.sync().await.ok().summary.products.skipped, 256);
}

#[tokio::test]
async fn every_page_of_collections_and_memberships_is_read() {
    let rig = shirt().await;
    let keys = Vec::from_iter((0..255).map(|n| format!("c{n}")));
    let keys = Vec::from_iter(keys.iter().map(String::as_str));
    for key in &keys {
        rig.perfion().add_category(key, None, &[("Title", key)]).unwrap();
    }
    rig.perfion().set_categories("shirt", &keys).unwrap();
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["collections"].as_array().unwrap().len(), 255);
    rig.perfion().set_categories("shirt", &["c254"]).unwrap();
    rig.touch(Product, "shirt");
    assert_eq!(rig.sync().await.ok().summary.categories.skipped, 256);
    assert_eq!(product(&rig, "shirt")["collections"], json!(["c254"]));
}

#[tokio::test]
async fn every_page_of_a_products_variants_and_media_is_read() {
    let rig = synced_shirt().await;
    let theirs = ["1.jpg", "2.jpg", "3.jpg", "4.jpg", "5.jpg", "6.jpg", "7.jpg"];
    merchant_updates(&rig, json!({"id": product(&rig, "shirt")["id"]}), &theirs);
    rig.edit(Product, "shirt", "Images", &address("ours.jpg"));
    for n in 3..=255 {
        add_variant(&rig, "shirt", &format!("shirt/{n}"), &n.to_string(), "");
    }
    settle(&rig).await;
    rig.edit(Variant, "shirt/255", "Price", "8");
    assert_eq!(rig.sync().await.ok().mutation_count(), 1);
    let now = product(&rig, "shirt");
    assert_eq!(now["variants"][254]["price"], "8.00");
    assert_eq!(now["images"].as_array().unwrap().len(), 8);
}

#[tokio::test]
async fn every_page_of_locations_is_read() {
    let rig = shirt().await;
    for n in 100..355 {
        rig.shop().add_location(&format!("Store {n}"));
    }
    rig.perfion().set_setting("RefLoc_Last", Some("Store 354"));
    rig.edit(Variant, "shirt/1", "Quantity_Last", "4");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["variants"][0]["stock"]["Store 354"], 4);
}

#[tokio::test]
async fn a_removed_variant_can_no_longer_be_bought() {
    let rig = synced_shirt().await;
    let kept = product(&rig, "shirt")["variants"][1].clone();
    remove_variant(&rig, "shirt/1");
    settle(&rig).await;
    let now = product(&rig, "shirt");
    assert_eq!(now["variants"], json!([kept]));
    assert_eq!(column(&now["options"][0]["optionValues"], "name"), json!(["M"]));
}

#[tokio::test]
async fn a_new_variant_reuses_the_linked_products_option() {
    let rig = shirt().await;
    merchant_creates(&rig, json!({"title": "Shirt"}), &[("S", "")]);
    let before = product(&rig, "handle:shirt")["options"].take();
    settle(&rig).await;
    let now = product(&rig, "shirt");
    assert_eq!(column(&now["options"], "id"), column(&before, "id"));
    assert_eq!(now["options"][0]["optionValues"][0], before[0]["optionValues"][0]);
    assert_eq!(column(&now["variants"], "title"), json!(["S", "M"]));
}

#[tokio::test]
async fn a_product_over_a_limit_fails_alone_before_any_write() {
    let rig = synced_shirt().await;
    for key in ["variants", "options", "images"] {
        add_product(&rig, key, key, "");
    }
    for n in 2..=2049 {
        add_variant(&rig, "variants", &format!("variants/{n}"), &n.to_string(), "");
    }
    rig.edit(Product, "options", "Options", "Size,Colour,Fit,Length");
    let images = Vec::from_iter((0..251).map(|n| address(&format!("{n}.jpg"))));
    rig.edit_values(
        Product,
        "images",
        "Images",
        &Vec::from_iter(images.iter().map(String::as_str)),
    );
    rig.edit(Variant, "shirt/1", "Price", "12");
    let run = rig.sync().await;
    for (key, limit) in [("variants", 2048), ("options", 3), ("images", 250)] {
        assert!(rig.message(key).contains(&format!("limit is {limit}")), "{}", rig.message(key));
    }
    assert_eq!((run.summary.products.failed, run.summary.products.updated), (3, 1));
    assert_eq!(rig.snapshot().products.len(), 1);
    assert!(!run.mutations.contains_key("productSet"), "{:?}", run.mutations);
}

#[tokio::test]
async fn the_daily_variant_limit_stops_creations_and_not_updates() {
    let rig = synced_shirt().await;
    rig.shop().set_variant_allowance(Some(0));
    add_product(&rig, "cap", "Cap", "CAP");
    rig.edit(Variant, "shirt/1", "Price", "12");
    let run = assert_fails(&rig, "cap", &["daily limit"]).await;
    assert_eq!(run.product("shirt").outcome, Outcome::Updated);

    add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
    rig.edit(Variant, "shirt/1", "Price", "13");
    assert_fails(&rig, "shirt", &["daily limit"]).await;
    assert_eq!(column(&product(&rig, "shirt")["variants"], "price"), json!(["13.00", "11.00"]));

    rig.shop().set_variant_allowance(None);
    assert_eq!(settle(&rig).await.product("cap").outcome, Outcome::Created);
    assert_eq!(product(&rig, "shirt")["variants"][2]["sku"], "SH-L");
}

#[tokio::test]
async fn a_decimal_comma_is_a_decimal_point() {
    let rig = shirt().await;
    rig.edit(Variant, "shirt/1", "Price", "2,4");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["variants"][0]["price"], "2.40");
}

#[tokio::test]
async fn special_characters_arrive_unchanged_also_in_an_error() {
    const TEXT: &str = r#"40° & "hot" 'n' ]]> <b>\n"#;
    let rig = shirt().await;
    rig.edit(Product, "shirt", "Title", TEXT);
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["title"], TEXT);
    rig.edit(Variant, "shirt/1", "Price", TEXT);
    assert_fails(&rig, "shirt", &[TEXT]).await;
}

#[tokio::test]
async fn only_the_exact_sku_matches() {
    let rig = shirt().await;
    rig.perfion().set_setting("SyncType", Some("Add, Update"));
    rig.edit(Variant, "shirt/1", "Sku", "A B");
    let ids = ["A", "A B C", "A B", "a b", "AB"]
        .map(|sku| merchant_creates(&rig, json!({"title": "Old"}), &[("S", sku)])["id"].take());
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["id"], ids[2]);
}

#[tokio::test]
async fn a_deactivated_product_comes_back_under_its_id() {
    let rig = shirt().await;
    add_product(&rig, "cap", "Cap", "CAP");
    rig.perfion().set_setting("SyncType", Some("Add, Update, Deactivate"));
    rig.sync().await.ok();
    let before = product(&rig, "shirt");
    rig.perfion().hide(["shirt"]);
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["status"], "DRAFT");
    rig.perfion().show_all();
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt"), before);
    assert_eq!(before["status"], "ACTIVE");
}

#[tokio::test]
async fn stock_can_return_to_an_earlier_value() {
    let rig = synced_shirt().await;
    for quantity in [5, 3, 5] {
        rig.edit(Variant, "shirt/1", "Quantity_Main", &quantity.to_string());
        settle(&rig).await;
        assert_eq!(product(&rig, "shirt")["variants"][0]["stock"]["Main warehouse"], quantity);
    }
}
