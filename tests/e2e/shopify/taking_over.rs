//! Pointing the connector at a shop that has products already.

use connector_core::{MatchBy, Outcome};

use super::*;

/// Nothing is removed, so that what was not matched can be seen.
async fn cautious_shirt() -> Rig {
    let rig = shirt().await;
    rig.perfion().set_setting("SyncType", Some("Add, Update"));
    rig
}

#[tokio::test]
async fn a_product_is_found_by_gid_handle_sku_or_barcode_and_never_by_title() {
    for way in ["gid", "handle", "sku", "barcode", "title"] {
        let rig = cautious_shirt().await;
        rig.edit(Variant, "shirt/1", "Barcode", "57");
        let handle = if way == "handle" { "shirt" } else { "old" };
        let sku = if way == "sku" { "SH-S" } else { "" };
        let old =
            merchant_creates(&rig, json!({"title": "Shirt", "handle": handle}), &[("S", sku)]);
        let variant = &old["variants"]["nodes"][0]["id"];
        match way {
            "gid" => rig.edit(Product, "shirt", "SyncID", old["id"].as_str().unwrap()),
            "barcode" => {
                merchant_updates_variant(&rig, &old["id"], json!({"id": variant, "barcode": "57"}))
            }
            _ => {}
        }
        settle(&rig).await;
        let now = product(&rig, "shirt");
        let kept = [now["id"] == old["id"], now["variants"][0]["id"] == *variant];
        assert_eq!(kept, [way != "title"; 2], "{way}");
    }
}

#[tokio::test]
async fn the_stamp_finds_a_product_whose_sync_id_is_lost_or_wrong() {
    let mut rig = synced_shirt().await;
    rig.options.match_by = Vec::new();
    let id = &product(&rig, "shirt")["id"];
    for text in ["", "404", "n/a"] {
        rig.edit(Product, "shirt", "SyncID", text);
        rig.sync().await.ok().assert_wrote_nothing();
        assert_eq!(rig.perfion().get(Product, "shirt", "SyncID").unwrap(), number(id));
    }
}

#[tokio::test]
async fn a_changed_key_keeps_its_product() {
    let rig = synced_shirt().await;
    let id = product(&rig, "shirt")["id"].take();
    rig.edit(Product, "shirt", "Key", "blouse");
    settle(&rig).await;
    assert_eq!(product(&rig, "blouse")["id"], id);
}

#[tokio::test]
async fn a_variant_with_other_option_values_is_matched_by_sku() {
    let rig = shirt().await;
    let old =
        merchant_creates(&rig, json!({"title": "Shirt"}), &[("Medium", "SH-M"), ("Small", "SH-S")]);
    settle(&rig).await;
    let ids = column(&old["variants"]["nodes"], "id");
    assert_eq!(column(&product(&rig, "shirt")["variants"], "id"), json!([ids[1], ids[0]]));
}

#[tokio::test]
async fn an_ambiguous_match_names_the_candidates_and_touches_neither() {
    let rig = shirt().await;
    let [a, b] =
        ["SH-S", "SH-M"].map(|sku| merchant_creates(&rig, json!({"title": "Old"}), &[("S", sku)]));
    let before = rig.snapshot_with_ids().products;
    assert_fails(&rig, "shirt", &["ambiguous", number(&a["id"]), number(&b["id"])]).await;
    assert_eq!(rig.snapshot_with_ids().products, before);
}

#[tokio::test]
async fn match_by_leaves_out_the_other_ways() {
    let mut rig = cautious_shirt().await;
    rig.options.match_by = vec![MatchBy::Handle];
    merchant_creates(&rig, json!({"title": "Old"}), &[("S", "SH-S")]);
    assert_eq!(settle(&rig).await.product("shirt").outcome, Outcome::Created);
}

#[tokio::test]
async fn images_that_the_shop_has_are_not_added_again() {
    let rig = shirt().await;
    let files =
        ["mine.jpg", "b.jpg", "a%20one.jpg"].map(|file| json!({"originalSource": address(file)}));
    merchant_creates(&rig, json!({"title": "Shirt", "files": files}), &[("S", "")]);
    let ours = ["a one.jpg", "b.jpg", "c.jpg"].map(address);
    rig.edit_values(Product, "shirt", "Images", &ours.each_ref().map(String::as_str));
    settle(&rig).await;
    let gallery = column(&product(&rig, "shirt")["images"], "file");
    assert_eq!(gallery, json!(["mine.jpg", "a_one.jpg", "b.jpg", "c.jpg"]));
}

#[tokio::test]
async fn images_that_an_earlier_connector_sent_from_perfion_are_not_added_again() {
    let rig = shirt().await;
    let files = json!([{"originalSource": address("Image.aspx"), "contentType": "IMAGE"}]);
    let old = merchant_creates(&rig, json!({"title": "Old", "files": files}), &[("S", "")]);
    rig.perfion().map(Product, "Photo", "Image(Url)");
    rig.edit(Product, "shirt", "Photo", &rig.perfion().add_binary("front.png", "image/png", b"1"));
    rig.edit(Product, "shirt", "SyncID", number(&old["id"]));
    settle(&rig).await;
    assert_eq!(rig.snapshot().files, ["Image.aspx"]);
    assert_eq!(column(&product(&rig, "shirt")["images"], "file"), json!(["Image.aspx"]));
}
