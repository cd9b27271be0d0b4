//! Stock, which customers change too.

use std::time::Duration;

use connector_core::{Retry, SharedPart};
use connector_sandbox::Fault;

use super::*;

const QUANTITY: &str = "Quantity_RefLoc_Main";

pub(super) fn stock_twenty(rig: &Rig) {
    rig.edit(Variant, "shirt/1", QUANTITY, "20");
}

pub(super) fn stock(rig: &Rig) -> Value {
    product(rig, "shirt")["variants"][0]["stock"]["Main warehouse"].take()
}

pub(super) fn sell_down_to(rig: &Rig, left: i64) {
    merchant_sets_stock(rig, &product(rig, "shirt")["variants"][0], left);
}

async fn twenty_without_retries() -> Rig {
    let mut rig = shirt().await;
    stock_twenty(&rig);
    rig.sync().await.ok();
    rig.options.retry = Retry::new(0, Duration::ZERO);
    rig
}

#[tokio::test]
async fn sold_stock_stays_sold_until_the_source_has_a_new_figure() {
    for rig in shirt_on_each_route(stock_twenty).await {
        sell_down_to(&rig, 0);
        rig.edit(Product, "shirt", "Title", "Blouse");
        settle(&rig).await;
        assert_eq!(stock(&rig), 0);

        rig.edit(Variant, "shirt/1", QUANTITY, "15");
        settle(&rig).await;
        assert_eq!(stock(&rig), 15);

        sell_down_to(&rig, 3);
        add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
        rig.edit(Variant, "shirt/1", "Key", "renamed");
        rig.edit(Variant, "renamed", "Size", "XS");
        settle(&rig).await;
        assert_eq!(stock(&rig), 3);
    }
}

#[tokio::test]
async fn a_figure_that_the_shop_has_already_counts_as_sent() {
    for rig in shirt_on_each_route(stock_twenty).await {
        sell_down_to(&rig, 18);
        rig.edit(Variant, "shirt/1", QUANTITY, "18");
        rig.sync().await.ok();
        sell_down_to(&rig, 17);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn a_setting_lets_the_source_always_win() {
    for mut rig in shirt_on_each_route(stock_twenty).await {
        rig.options.source_wins = vec![SharedPart::Stock];
        sell_down_to(&rig, 0);
        rig.force().await.ok();
        assert_eq!(stock(&rig), 20);
    }
}

#[tokio::test]
async fn a_write_whose_reply_was_lost_is_not_made_again_after_sales() {
    // Selling down to what the shop had before leaves no trace of the write.
    for left in [20, 27, 0] {
        let rig = twenty_without_retries().await;
        rig.edit(Variant, "shirt/1", QUANTITY, "30");
        rig.sandbox.shop_faults().next("inventorySetQuantities", 1, Fault::DropAfter);
        assert!(rig.sync().await.summary.has_failures());
        assert_eq!(stock(&rig), 30);
        sell_down_to(&rig, left);
        settle(&rig).await;
        assert_eq!(stock(&rig), left);
    }
}

#[tokio::test]
async fn a_write_that_never_arrived_counts_as_never_sent() {
    for (figure, then, left) in [("30", "30", 30), ("5", "5", 5), ("30", "2", 2), ("5000", "20", 2)]
    {
        let rig = twenty_without_retries().await;
        rig.edit(Variant, "shirt/1", QUANTITY, figure);
        rig.sandbox.shop_faults().next("inventorySetQuantities", 1, Fault::DropBefore);
        assert!(rig.sync().await.summary.has_failures());
        sell_down_to(&rig, 2);
        rig.edit(Variant, "shirt/1", QUANTITY, then);
        settle(&rig).await;
        assert_eq!(stock(&rig), left);
    }
}

#[tokio::test]
async fn a_write_that_is_too_old_to_repeat_goes_by_what_the_shop_has() {
    for (fault, left, expected) in [(Fault::DropBefore, 20, 30), (Fault::DropAfter, 27, 27)] {
        let rig = twenty_without_retries().await;
        rig.edit(Variant, "shirt/1", QUANTITY, "30");
        rig.sandbox.shop_faults().next("inventorySetQuantities", 1, fault);
        rig.sync().await;
        super::upgrade::edit_record(&rig, "shirt", |record| {
            record["sending"]["at"] = "2020-01-01T00:00:00Z".into();
            record["sending"]["key"] = "forgotten".into();
        });
        sell_down_to(&rig, left);
        rig.sync().await.ok();
        assert_eq!(stock(&rig), expected);
        assert_eq!(rig.message("shirt").contains("stays at 27"), expected == 27);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn a_new_variants_stock_is_not_sent_again_after_a_lost_reply() {
    let rig = twenty_without_retries().await;
    add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
    rig.edit(Variant, "shirt/3", QUANTITY, "9");
    rig.sandbox.shop_faults().next("productSet", 1, Fault::DropAfter);
    assert!(rig.sync().await.summary.has_failures());
    merchant_sets_stock(&rig, &product(&rig, "shirt")["variants"][2], 1);
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["variants"][2]["stock"]["Main warehouse"], 1);
}

#[tokio::test]
async fn products_share_the_calls_and_one_that_is_refused_fails_alone() {
    let rig = Rig::generated(20).await;
    rig.sync().await.ok();
    let restock =
        |figure| (1..=20).for_each(|n| rig.edit(Variant, &format!("p{n}/1"), QUANTITY, figure));
    restock("99");
    let run = settle(&rig).await;
    assert!(run.mutation_count() <= 12, "{:?}", run.mutations);

    restock("77");
    let refused = product(&rig, "p7")["variants"][0]["inventoryItem"]["id"].take();
    rig.shop().refuse("inventorySetQuantities", refused.as_str().unwrap());
    let run = rig.sync().await;
    assert_eq!((run.summary.products.failed, run.product("p7").error.is_some()), (1, true));
    rig.shop().allow_all();
    settle(&rig).await;
    let shop = rig.snapshot();
    assert!(shop.products.values().all(|own| own["variants"][0]["stock"]["Main warehouse"] == 77));
}

#[tokio::test]
async fn one_changed_price_is_one_mutation() {
    let rig = twenty_without_retries().await;
    sell_down_to(&rig, 4);
    rig.edit(Variant, "shirt/1", "Price", "12");
    assert_eq!(rig.sync().await.ok().mutation_count(), 1);
}

#[tokio::test]
async fn the_stamp_of_2048_variants_at_ten_locations_fits() {
    let rig = Rig::start(Catalogue::empty()).await;
    let perfion = rig.perfion();
    let names = Vec::from_iter((0..10).map(|n| format!("Quantity_L{n}")));
    for (n, name) in names.iter().enumerate() {
        perfion.set_setting(&format!("RefLoc_L{n}"), Some(&rig.shop().add_location(name)));
        perfion.map(Variant, name, "Field");
    }
    perfion.add_product("shirt", &[("Title", "Shirt"), ("Options", "Size")]).unwrap();
    for n in 1..=2048 {
        let (size, mut fields) = (n.to_string(), vec![("Price", "5"), ("Tracked", "true")]);
        fields.push(("Size", &size));
        fields.extend(names.iter().map(|name| (name.as_str(), "999999999")));
        perfion.add_variant("shirt", &format!("shirt/{n}"), &fields).unwrap();
    }
    rig.sync().await.ok();
    let first = || {
        let document = r#"{ productVariants(first: 1) { nodes { inventoryItem { id
            inventoryLevels(first: 1) { nodes { location { id } } } } } } }"#;
        rig.merchant(document, Value::Null)["productVariants"]["nodes"][0].take()
    };
    let item = first()["inventoryItem"].take();
    let location = &item["inventoryLevels"]["nodes"][0]["location"]["id"];
    let sale = r#"mutation($item: ID!, $at: ID!) { inventorySetQuantities(input: {name: "available",
        reason: "correction", quantities: [{inventoryItemId: $item, locationId: $at, quantity: 0,
        changeFromQuantity: null}]}) @idempotent(key: "sale") { userErrors { message } } }"#;
    rig.merchant(sale, json!({"item": item["id"], "at": location}));
    rig.edit(Variant, "shirt/2048", &names[9], "1");
    let run = rig.sync().await.ok();
    assert_eq!(run.product("shirt").changes.len(), 1);
    assert_eq!(run.mutations["inventorySetQuantities"], 1);
}

#[tokio::test]
async fn a_write_that_never_arrived_is_planned_reported_and_undone_for_each_product_alone() {
    let mut rig = Rig::generated(3).await;
    rig.sync().await.ok();
    rig.options.retry = Retry::new(0, Duration::ZERO);
    let before = rig.snapshot();
    (1..=3).for_each(|n| rig.edit(Variant, &format!("p{n}/1"), QUANTITY, "99"));
    rig.sandbox.shop_faults().next("inventorySetQuantities", 3, Fault::DropBefore);
    rig.sync().await;
    rig.sandbox.shop_faults().clear();
    assert_eq!(rig.plan().await.product("p1").changes[0].field, QUANTITY);
    let run =
        rig.run(|request| request.keys = vec![connector_core::Key::new("p1").unwrap()]).await.ok();
    assert_eq!(rig.snapshot().products["p2"], before.products["p2"]);
    rig.undo(&run).await.ok();
    rig.snapshot().assert_same_items(&before);
    assert_eq!(rig.sync().await.ok().summary.products.updated, 2);
}

#[tokio::test]
async fn a_moved_variant_brings_along_what_is_left_of_its_stock() {
    for (key, figure, left) in [("shirt/1", "20", 3), ("shirt/1", "25", 25), ("copy", "20", 20)] {
        let prepare = |rig: &Rig| (stock_twenty(rig), add_product(rig, "hat", "Hat", "HAT")).0;
        for rig in shirt_on_each_route(prepare).await {
            sell_down_to(&rig, 3);
            let id = rig.perfion().get(Variant, "shirt/1", "SyncID").unwrap();
            rig.perfion().remove(Variant, "shirt/1").unwrap();
            let fields = [("Size", "XS"), ("Price", "10"), (QUANTITY, figure), ("SyncID", &id)];
            rig.perfion().add_variant("hat", key, &fields).unwrap();
            // Both products then wait for the guard.
            rig.perfion().remove(Variant, "hat/1").unwrap();
            settle(&rig).await;
            assert_eq!(product(&rig, "hat")["variants"][0]["stock"]["Main warehouse"], left);
        }
    }
}
