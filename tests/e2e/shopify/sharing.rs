//! Tags, variants and the status, which the merchant and apps change too.

use std::sync::atomic::{AtomicBool, Ordering};

use connector_core::{Outcome, SharedPart};
use connector_sandbox::Moment;

use super::*;

pub(super) fn sizes(rig: &Rig, key: &str) -> Value {
    column(&product(rig, key)["variants"], "title")
}

fn id(rig: &Rig) -> Value {
    product(rig, "shirt")["id"].take()
}

#[tokio::test]
async fn an_apps_tag_stays_and_one_that_the_source_drops_goes() {
    for mut rig in
        shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Tags", "Cotton, New")).await
    {
        merchant::add_tag(rig.shop(), &id(&rig), "reviewed");
        rig.edit(Product, "shirt", "Title", "Blouse");
        settle(&rig).await;
        assert_eq!(product(&rig, "shirt")["tags"], json!(["Cotton", "New", "reviewed"]));

        for (tags, left) in
            [("cotton, Sale", json!(["Cotton", "reviewed", "Sale"])), ("", json!(["reviewed"]))]
        {
            rig.edit(Product, "shirt", "Tags", tags);
            settle(&rig).await;
            assert_eq!(product(&rig, "shirt")["tags"], left);
        }
        rig.options.source_wins = vec![SharedPart::Tags];
        rig.force().await.ok();
        assert_eq!(product(&rig, "shirt")["tags"], json!([]));
    }
}

#[tokio::test]
async fn a_tag_that_is_added_between_our_read_and_our_write_stays() {
    for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Tags", "New")).await {
        let (shop, id, done) = (rig.shop().clone(), id(&rig), AtomicBool::new(false));
        rig.sandbox.shop_faults().hook(move |moment, body| {
            let writes = body.contains("metafieldsSet") || body.contains("stagedUploadsCreate");
            if moment == Moment::Before && writes && !done.swap(true, Ordering::SeqCst) {
                merchant::add_tag(&shop, &id, "late");
            }
        });
        rig.edit(Product, "shirt", "Tags", "Sale");
        settle(&rig).await;
        assert_eq!(product(&rig, "shirt")["tags"], json!(["late", "Sale"]));
    }
}

#[tokio::test]
async fn the_merchants_variant_stays_through_every_reshaping() {
    for rig in shirt_on_each_route(|_| ()).await {
        let own = merchant::add_variant(rig.shop(), &id(&rig), "XL");
        merchant_updates(&rig, json!({ "id": id(&rig) }), &["own.jpg"]);
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        let image = product(&rig, "shirt")["images"][0]["id"].take();
        merchant_updates_variant(&rig, &id(&rig), json!({"id": own, "mediaId": image}));
        rig.edit(Product, "shirt", "Title", "Blouse");
        settle(&rig).await;
        assert_eq!(sizes(&rig, "shirt"), json!(["S", "M", "XL"]));

        add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
        remove_variant(&rig, "shirt/1");
        settle(&rig).await;
        assert_eq!(sizes(&rig, "shirt"), json!(["M", "L", "XL"]));
        let kept = product(&rig, "shirt")["variants"][2].take();
        assert_eq!(
            [&kept["id"], &kept["price"], &kept["image"]],
            [&own, &json!("77.00"), &json!("own.jpg")]
        );
    }
}

#[tokio::test]
async fn the_merchants_variant_goes_only_if_the_merchants_items_may() {
    let cases = [
        ("Add, Update, DeleteOnlyPerfion", vec![], 3),
        ("Add, Update, Delete", vec![], 2),
        ("Add, Update", vec![SharedPart::Variants], 2),
    ];
    for (sync_type, source_wins, left) in cases {
        let mut rig = synced_shirt().await;
        rig.perfion().set_setting("SyncType", Some(sync_type));
        rig.options.source_wins = source_wins;
        merchant::add_variant(rig.shop(), &id(&rig), "XL");
        rig.force().await.ok();
        assert_eq!(sizes(&rig, "shirt").as_array().unwrap().len(), left, "{sync_type}");
    }
}

#[tokio::test]
async fn an_option_that_the_merchants_variant_lacks_fails_the_shape_and_nothing_else() {
    for rig in shirt_on_each_route(|_| ()).await {
        merchant::add_variant(rig.shop(), &id(&rig), "XL");
        rig.edit(Product, "shirt", "Options", "Size, Colour");
        rig.edit(Variant, "shirt/1", "Colour", "Red");
        rig.edit(Variant, "shirt/1", "Price", "12");
        remove_variant(&rig, "shirt/2");
        assert_fails(&rig, "shirt", &["XL was added in the shop", "Delete it"]).await;
        assert_eq!(sizes(&rig, "shirt"), json!(["S", "XL"]));
        assert_eq!(product(&rig, "shirt")["variants"][0]["price"], "12.00");
        assert!(
            assert_fails(&rig, "shirt", &["XL"])
                .await
                .mutations
                .keys()
                .all(|own| own.starts_with("bulk"))
        );
    }
}

#[tokio::test]
async fn publish_alone_leaves_an_archived_or_unlisted_product_so() {
    for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Publish", "true")).await {
        for status in ["ARCHIVED", "UNLISTED"] {
            merchant_updates(&rig, json!({"id": id(&rig), "status": status}), &[]);
            rig.edit(Product, "shirt", "Title", status);
            settle(&rig).await;
            assert_eq!(product(&rig, "shirt")["status"], status);
        }
    }
}

#[tokio::test]
async fn a_variant_that_is_added_deleted_or_moved_makes_its_products_due() {
    for rig in shirt_on_each_route(|rig| add_product(rig, "hat", "Hat", "HAT-S")).await {
        let perfion = rig.perfion();
        let add = |product, key, size| {
            let fields = [("Size", size), ("Price", "5"), ("SyncDate", "2026-01-01T00:00:00")];
            let mapped = fields
                .into_iter()
                .filter(|(to, _)| *to != "SyncDate" || perfion.get(Variant, "hat/1", to).is_some());
            perfion.add_variant(product, key, &Vec::from_iter(mapped)).unwrap();
        };
        add("shirt", "shirt/3", "L");
        rig.sync().await.ok();
        assert_eq!(sizes(&rig, "shirt"), json!(["S", "M", "L"]));

        perfion.remove(Variant, "shirt/1").unwrap();
        rig.sync().await.ok();
        assert_eq!(sizes(&rig, "shirt"), json!(["M", "L"]));

        perfion.remove(Variant, "shirt/2").unwrap();
        add("hat", "shirt/2", "M");
        rig.sync().await.ok();
        assert_eq!([sizes(&rig, "shirt"), sizes(&rig, "hat")], [json!(["L"]), json!(["S", "M"])]);
        assert_eq!(rig.sync().await.product("shirt").outcome, Outcome::Skipped);
    }
}

#[tokio::test]
async fn a_dropped_variant_goes_whatever_else_is_wrong_with_its_product() {
    let faults = [
        (Variant, "shirt/1", "Price", "free"),
        (Product, "shirt", "Title", ""),
        (Product, "shirt", "Handle", "hat"),
    ];
    for (entity, key, to, value) in faults {
        for rig in shirt_on_each_route(|rig| add_product(rig, "hat", "Hat", "HAT-S")).await {
            rig.edit(entity, key, to, value);
            rig.perfion().remove(Variant, "shirt/2").unwrap();
            let planned = rig.plan().await;
            assert!(
                planned.product("shirt").changes.iter().any(|own| own.field == "Variant"),
                "{to}"
            );
            assert_eq!(sizes(&rig, "shirt"), json!(["S", "M"]));
            assert_fails(&rig, "shirt", &[]).await;
            assert_eq!(sizes(&rig, "shirt"), json!(["S"]), "{to}");
        }
    }
}

#[tokio::test]
async fn a_failed_product_keeps_a_variant_whose_key_has_changed() {
    let rig = synced_shirt().await;
    rig.edit(Variant, "shirt/2", "Key", "renamed");
    rig.edit(Product, "shirt", "Title", "");
    assert_fails(&rig, "shirt", &["Title"]).await;
    assert_eq!(sizes(&rig, "shirt"), json!(["S", "M"]));
}

#[tokio::test]
async fn a_failed_product_with_no_variant_left_is_off_sale_until_it_is_mended() {
    for rig in shirt_on_each_route(|rig| add_product(rig, "hat", "Hat", "HAT-S")).await {
        rig.perfion().remove(Variant, "hat/1").unwrap();
        rig.edit(Product, "hat", "Publish", "true");
        rig.edit(Product, "hat", "Title", "");
        assert_fails(&rig, "hat", &["Title"]).await;
        assert_eq!(product(&rig, "hat")["status"], "DRAFT");

        rig.edit(Product, "hat", "Title", "Hat");
        add_variant(&rig, "hat", "hat/2", "M", "HAT-M");
        rig.sync().await.ok();
        assert_eq!(
            (sizes(&rig, "hat"), product(&rig, "hat")["status"].take()),
            (json!(["M"]), json!("ACTIVE"))
        );
    }
}

#[tokio::test]
async fn a_tag_that_an_app_added_first_stays_when_the_source_adds_and_drops_it() {
    for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Tags", "")).await {
        merchant::add_tag(rig.shop(), &id(&rig), "sale");
        for tags in ["Sale", ""] {
            rig.edit(Product, "shirt", "Tags", tags);
            settle(&rig).await;
        }
        assert_eq!(product(&rig, "shirt")["tags"], json!(["sale"]));
    }
}

#[tokio::test]
async fn a_saved_plan_approves_the_held_removal_of_a_failed_products_variant() {
    let mut rig = synced_shirt().await;
    (rig.options.guard.items, rig.options.guard.percent) = (0, 0);
    rig.edit(Product, "shirt", "Title", "");
    rig.perfion().remove(Variant, "shirt/2").unwrap();
    rig.sync().await;
    assert_eq!(sizes(&rig, "shirt"), json!(["S", "M"]));
    rig.carry_out(&rig.plan().await).await;
    assert_eq!(sizes(&rig, "shirt"), json!(["S"]));
}
