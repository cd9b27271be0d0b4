//! Options and the set of variants.

use super::*;

#[tokio::test]
async fn variants_keep_their_ids_through_every_change_of_options() {
    // Without SKUs and SyncIDs, the option values alone must tell the variants apart.
    for has_clues in [true, false] {
        let rig = shirt().await;
        if !has_clues {
            rig.perfion().unmap(Variant, "Sku");
            rig.perfion().unmap(Variant, "SyncID");
        }
        for (key, colour, fit) in [("shirt/1", "Red", "S"), ("shirt/2", "Blue", "M")] {
            rig.edit(Variant, key, "Colour", colour);
            rig.edit(Variant, key, "Fit", fit);
        }
        rig.sync().await.ok();
        let ids = column(&product(&rig, "shirt")["variants"], "id");
        for (options, titles) in [
            ("Size,Colour", ["S / Red", "M / Blue"]),
            ("Colour,Size", ["Red / S", "Blue / M"]),
            ("Colour,Fit", ["Red / S", "Blue / M"]),
            ("Fit", ["S", "M"]),
            ("Size", ["S", "M"]),
        ] {
            rig.edit(Product, "shirt", "Options", options);
            settle(&rig).await;
            let now = product(&rig, "shirt");
            assert_eq!(column(&now["options"], "name"), json!(Vec::from_iter(options.split(','))));
            assert_eq!(column(&now["variants"], "title"), json!(titles));
            assert_eq!(column(&now["variants"], "id"), ids, "{options}");
        }
    }
}

#[tokio::test]
async fn variants_that_swap_their_values_keep_their_ids() {
    let rig = synced_shirt().await;
    let ids = column(&product(&rig, "shirt")["variants"], "id");
    rig.edit(Variant, "shirt/1", "Size", "M");
    rig.edit(Variant, "shirt/2", "Size", "S");
    settle(&rig).await;
    let variants = &product(&rig, "shirt")["variants"];
    assert_eq!((column(variants, "id"), column(variants, "title")), (ids, json!(["M", "S"])));
}

#[tokio::test]
async fn position_orders_the_variants() {
    let rig = synced_shirt().await;
    let ids = column(&product(&rig, "shirt")["variants"], "id");
    rig.edit(Variant, "shirt/1", "Position", "10");
    settle(&rig).await;
    let now = product(&rig, "shirt");
    assert_eq!(column(&now["variants"], "id"), json!([ids[1], ids[0]]));
    assert_eq!(column(&now["options"][0]["optionValues"], "name"), json!(["M", "S"]));
}

#[tokio::test]
async fn a_new_variant_leaves_what_the_merchant_gave_the_others() {
    let rig = synced_shirt().await;
    let id = &product(&rig, "shirt")["id"];
    merchant_updates(&rig, json!({ "id": id }), &["mine.jpg"]);
    let old = product(&rig, "shirt");
    let (variant, image) = (&old["variants"][0]["id"], &old["images"][0]["id"]);
    merchant_updates_variant(
        &rig,
        id,
        json!({"id": variant, "compareAtPrice": 30, "mediaId": image}),
    );
    merchant_sets_metafield(&rig, variant, "note", "boolean", "true");
    tokio::time::sleep(std::time::Duration::from_millis(2)).await;
    let before = product(&rig, "shirt")["variants"][0].take();
    add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["variants"][0], before);
    assert_eq!(before["image"], "mine.jpg");
}

#[tokio::test]
async fn a_product_can_lose_all_its_variants_and_get_some_again() {
    let rig = synced_shirt().await;
    rig.edit(Product, "shirt", "Price", "3");
    remove_variant(&rig, "shirt/1");
    remove_variant(&rig, "shirt/2");
    rig.run(|request| request.allow_removals = 2).await.ok();
    rig.assert_settled().await;
    assert_eq!(column(&product(&rig, "shirt")["variants"], "title"), json!(["Default Title"]));
    add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
    add_variant(&rig, "shirt", "shirt/4", "XL", "SH-XL");
    settle(&rig).await;
    assert_eq!(column(&product(&rig, "shirt")["variants"], "title"), json!(["L", "XL"]));
}

#[tokio::test]
async fn with_variants_switched_off_the_shops_are_left_alone() {
    let rig = synced_shirt().await;
    let before = product(&rig, "shirt");
    rig.perfion().set_setting("VariantSupportEnabled", Some("false"));
    rig.perfion().set_setting("KeepExistingVariantData", Some("true"));
    rig.edit(Product, "shirt", "Price", "3");
    assert_eq!(settle(&rig).await.summary.warnings, [""; 0]);
    assert_eq!(product(&rig, "shirt"), before);
}

#[tokio::test]
async fn repeated_option_values_fail_the_product_and_name_both_variants() {
    let rig = synced_shirt().await;
    rig.edit(Variant, "shirt/2", "Size", "S");
    assert_eq!(assert_fails(&rig, "shirt", &["shirt/1", "shirt/2"]).await.mutation_count(), 0);
}
