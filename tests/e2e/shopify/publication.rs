//! Where items are on sale, and how they are removed.

use connector_core::Outcome;
use connector_sandbox::Entity::Category;

use super::*;

/// Sets a field on the product and the collection, and asserts where both are published.
async fn assert_publishes(rig: &Rig, to: &str, text: &str, expected: Value) {
    rig.edit(Product, "shirt", to, text);
    rig.edit(Category, "Tops", to, text);
    settle(rig).await;
    assert_eq!(product(rig, "shirt")["publications"], expected, "{text}");
    assert_eq!(collection(rig, "Tops")["publications"], expected, "{text}");
}

#[tokio::test]
async fn publish_puts_an_item_on_the_online_store_and_takes_it_off() {
    let rig = shirt().await;
    let online = json!({"Online Store": "published"});
    for (text, on, status) in
        [("false", json!({}), "DRAFT"), ("true", online, "ACTIVE"), ("", json!({}), "DRAFT")]
    {
        assert_publishes(&rig, "Publish", text, on).await;
        assert_eq!(product(&rig, "shirt")["status"], status);
    }
}

#[tokio::test]
async fn sales_channels_are_exactly_those_listed() {
    let rig = shirt().await;
    let both = json!({"Online Store": "published", "Point of Sale": "published"});
    assert_publishes(&rig, "SalesChannels", "point of sale", json!({"Point of Sale": "published"}))
        .await;
    assert_publishes(&rig, "SalesChannels", "Online Store, Point of Sale", both).await;
    assert_publishes(&rig, "SalesChannels", "", json!({})).await;
}

#[tokio::test]
async fn a_publish_date_is_set_moved_and_dropped() {
    let rig = shirt().await;
    rig.perfion().set_setting("ShopifyTimeZone", Some("+02:00"));
    for (text, state) in [
        ("01/02/2999 09:30:00", "2999-02-01T07:30:00Z"),
        ("02/02/2999 09:30:00Z", "2999-02-02T09:30:00Z"),
        ("", "published"),
        ("01/02/2001 09:30:00", "published"),
        ("01/02/2999 09:30:00 +01:00", "2999-02-01T08:30:00Z"),
    ] {
        assert_publishes(&rig, "OnlineStorePublishDate", text, json!({"Online Store": state}))
            .await;
    }
}

#[tokio::test]
async fn an_item_that_is_unpublished_on_both_sides_can_be_passed_over() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "Publish", "false");
    rig.sync().await.ok();
    rig.edit(Product, "shirt", "Title", "Blouse");
    for (update, outcome) in [("false", Outcome::Skipped), ("true", Outcome::Updated)] {
        rig.perfion().set_setting("UpdateUnpublishedItems", Some(update));
        assert_eq!(settle(&rig).await.product("shirt").outcome, outcome);
    }
}

#[tokio::test]
async fn each_removal_mode_reaches_only_its_own_items() {
    let (gone, draft, active) = (None, Some("DRAFT"), Some("ACTIVE"));
    for (mode, ours, theirs) in [
        ("Delete", gone, gone),
        ("Deactivate", draft, draft),
        ("DeleteOnlyPerfion", gone, active),
        ("DeactivateOnlyPerfion", draft, active),
        ("", active, active),
    ] {
        let rig = shirt().await;
        add_product(&rig, "cap", "Cap", "CAP");
        rig.sync().await.ok();
        merchant_creates(&rig, json!({"title": "Mug"}), &[("S", "MUG")]);
        rig.perfion().set_setting("SyncType", Some(&format!("Add, Update, {mode}")));
        rig.perfion().remove(Product, "cap").unwrap();
        settle(&rig).await;
        let shop = rig.snapshot();
        let status = |key| shop.products.get(key).and_then(|product| product["status"].as_str());
        assert_eq!(
            [status("cap"), status("handle:mug"), status("shirt")],
            [ours, theirs, active],
            "{mode}"
        );
    }
}

#[tokio::test]
async fn category_sync_type_rules_the_collections() {
    let rig = shirt().await;
    rig.perfion().add_category("Hats", None, &[("Title", "Hats")]).unwrap();
    rig.perfion().set_setting("CategorySyncType", Some("Add, Update, Deactivate"));
    rig.sync().await.ok();
    let before = collection(&rig, "Hats");
    rig.perfion().hide(["Hats"]);
    settle(&rig).await;
    assert_eq!(collection(&rig, "Hats")["publications"], json!({}));
    rig.perfion().show_all();
    settle(&rig).await;
    assert_eq!(collection(&rig, "Hats"), before);

    rig.perfion().set_setting("CategorySyncType", Some("Add, Update, Delete"));
    rig.perfion().remove(Category, "Hats").unwrap();
    settle(&rig).await;
    assert_eq!(Vec::from_iter(rig.snapshot().collections.keys()), ["Tops"]);
}
