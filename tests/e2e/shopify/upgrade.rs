//! A shop whose stamps are of version 1, which knows nothing of stock, tags or variants.

use connector_core::Outcome;

use super::shared_stock::{sell_down_to, stock, stock_twenty};
use super::sharing::sizes;
use super::*;

pub(super) fn edit_record(rig: &Rig, key: &str, edit: impl FnOnce(&mut Value)) {
    let product = product(rig, key);
    let text = product["metafields"]["shelfsync.record"]["value"].as_str().unwrap();
    let mut record: Value = serde_json::from_str(text).unwrap();
    edit(&mut record);
    let row = json!({"namespace": "shelfsync", "key": "record", "type": "json", "value": record.to_string()});
    merchant_updates(rig, json!({"id": product["id"], "metafields": [row]}), &[]);
}

async fn old_shops() -> Vec<Rig> {
    let rigs = shirt_on_each_route(|rig| {
        rig.perfion().map(Variant, "SyncDate", "Field");
        stock_twenty(rig);
        rig.edit(Variant, "shirt/2", "Quantity_RefLoc_Main", "5");
        rig.edit(Product, "shirt", "Tags", "Cotton, New");
    });
    let rigs = rigs.await;
    for rig in &rigs {
        edit_record(rig, "shirt", |record| {
            record["version"] = 1.into();
            let members = record.as_object_mut().unwrap();
            members.retain(|name, _| !["tags", "variants", "variantSet"].contains(&name.as_str()));
        });
    }
    rigs
}

#[tokio::test]
async fn the_next_run_changes_only_the_stamp_and_later_edits_all_arrive() {
    for rig in old_shops().await {
        let id = product(&rig, "shirt")["id"].take();
        sell_down_to(&rig, 2);
        merchant::add_tag(rig.shop(), &id, "reviewed");
        merchant::add_variant(rig.shop(), &id, "XL");
        merchant_updates(&rig, json!({"id": id, "title": "The merchant's title"}), &[]);
        let (before, date) = (rig.snapshot(), rig.perfion().get(Product, "shirt", "SyncDate"));
        let run = rig.sync().await.ok();
        rig.snapshot().assert_same_items(&before);
        assert!(rig.undo(&run).await.ok().items.is_empty());
        assert_eq!(rig.perfion().get(Product, "shirt", "SyncDate"), date);
        assert_eq!(rig.sync().await.product("shirt").outcome, Outcome::Skipped);

        rig.edit(Variant, "shirt/1", "Quantity_RefLoc_Main", "25");
        rig.edit(Product, "shirt", "Tags", "Cotton");
        rig.perfion().remove(Variant, "shirt/2").unwrap();
        settle(&rig).await;
        assert_eq!((stock(&rig), sizes(&rig, "shirt")), (json!(25), json!(["S", "XL"])));
        assert_eq!(product(&rig, "shirt")["tags"], json!(["Cotton", "reviewed"]));
    }
}

#[tokio::test]
async fn a_forced_first_run_restocks_nothing() {
    for rig in old_shops().await {
        sell_down_to(&rig, 0);
        let before = rig.snapshot();
        rig.force().await.ok();
        rig.snapshot().assert_same_items(&before);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn an_edited_products_stock_may_fall_but_is_not_raised_on_a_guess() {
    for (left, figure, expected) in [(0, "20", 0), (20, "5", 5)] {
        for rig in old_shops().await {
            sell_down_to(&rig, left);
            // Only the variant is marked as edited.
            rig.perfion().set(Variant, "shirt/1", "Quantity_RefLoc_Main", figure).unwrap();
            rig.perfion().set(Variant, "shirt/1", "SyncDate", "").unwrap();
            let run = rig.sync().await.ok();
            assert_eq!(stock(&rig), expected);
            assert_eq!(rig.message("shirt").contains("stays at 0"), left == 0, "{run:#?}");
        }
    }
}

#[tokio::test]
async fn a_variant_that_the_source_dropped_before_the_upgrade_goes() {
    for (dropped, left, title) in
        [("shirt/1", "M", "Shirt"), ("shirt/2", "S", "Shirt"), ("shirt/2", "S", "")]
    {
        for rig in old_shops().await {
            rig.perfion().remove(Variant, dropped).unwrap();
            rig.edit(Product, "shirt", "Title", title);
            rig.sync().await;
            assert_eq!(sizes(&rig, "shirt"), json!([left]));
        }
    }
    for rig in old_shops().await {
        rig.perfion().remove(Variant, "shirt/1").unwrap();
        settle(&rig).await;
        assert_eq!(sizes(&rig, "shirt"), json!(["M"]));
    }
}

#[tokio::test]
async fn a_lower_figure_that_is_not_due_yet_is_written_when_it_is() {
    for rig in old_shops().await {
        rig.perfion().set(Variant, "shirt/1", "Quantity_RefLoc_Main", "0").unwrap();
        rig.sync().await.ok();
        assert_eq!(stock(&rig), 20);
        rig.force().await.ok();
        assert_eq!(stock(&rig), 0);
    }
}
