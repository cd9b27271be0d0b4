//! An editor changes an item while the run is under way.

use connector_core::Stop;
use connector_sandbox::Entity::Product;
use connector_sandbox::{Fault, Moment};
use connector_shopify::Bulk;

use super::{edit_before, number, synced};
use crate::support::Rig;

const ROUTES: [Bulk; 2] = [Bulk::Never, Bulk::Always];

#[tokio::test]
async fn a_product_that_is_switched_off_after_the_listing_is_not_created() {
    for bulk in ROUTES {
        let mut rig = Rig::generated(2).await;
        rig.shopify_options.bulk = bulk;
        rig.edit(Product, "p1", "SyncProduct", "true");
        edit_before(
            &rig,
            |request| request.contains("GetProducts") && request.contains("p1"),
            |perfion| perfion.set(Product, "p1", "SyncProduct", "false").unwrap(),
        );
        let run = rig.sync().await.ok();
        assert!(run.product("p1").reason.ends_with("its SyncProduct is false"), "{run:?}");
        assert_eq!(Vec::from_iter(rig.snapshot().products.keys()), ["p2"]);
    }
}

#[tokio::test]
async fn a_key_that_is_edited_while_its_product_is_created_gives_one_product() {
    for (bulk, creation) in ROUTES.into_iter().zip(["CreateProduct", "RunBulkMutation"]) {
        let mut rig = Rig::generated(1).await;
        rig.shopify_options.bulk = bulk;
        // With no SKU either, only the SyncID can tell.
        rig.options.match_by.clear();
        rig.perfion().unmap(Product, "Handle");
        let perfion = rig.perfion().clone();
        rig.sandbox.shop_faults().hook(move |moment, body| {
            if moment == Moment::After && body.contains(&format!("mutation {creation}")) {
                // It fails once the key has been changed.
                let _ = perfion.set(Product, "p1", "Key", "p9");
            }
        });
        rig.sync().await.ok();
        let id = rig.snapshot_with_ids().products["p1"]["id"].clone();
        rig.sync().await.ok();
        let shop = rig.snapshot_with_ids();
        assert_eq!((shop.products.len(), &shop.products["p9"]["id"]), (1, &id));
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn a_write_back_that_reaches_the_key_s_new_owner_is_taken_back() {
    let rig = synced(1).await;
    let own_id = rig.perfion().get(Product, "p1", "SyncID");
    rig.perfion().add_product("new", &[("Title", "New")]).unwrap();
    rig.perfion().add_variant("new", "new/1", &[("Price", "5")]).unwrap();
    edit_before(
        &rig,
        |request| request.contains("UpdateProducts"),
        |perfion| {
            perfion.set(Product, "new", "Key", "newer").unwrap();
            perfion.set(Product, "p1", "Key", "new").unwrap();
        },
    );
    rig.sync().await.ok();
    let created = number(rig.snapshot_with_ids().products["new"]["id"].as_str().unwrap());
    assert_eq!(rig.perfion().get(Product, "new", "SyncID"), own_id);
    assert_eq!(rig.perfion().get(Product, "newer", "SyncID"), Some(created));
}

#[tokio::test]
async fn an_edit_just_before_the_write_back_survives_a_503_or_is_named_with_the_remedy() {
    // Eight refusals use up the retries of the second read and of the probe.
    for refusals in [8, usize::MAX] {
        let rig = synced(1).await;
        rig.edit(Product, "p1", "Title", "First");
        edit_before(
            &rig,
            |request| request.contains("UpdateProducts"),
            |perfion| {
                perfion.set(Product, "p1", "Title", "Second").unwrap();
                perfion.set(Product, "p1", "SyncDate", "").unwrap();
            },
        );
        let faults = rig.sandbox.perfion_faults().clone();
        rig.sandbox.perfion_faults().hook(move |moment, body| {
            if moment == Moment::After && body.contains("UpdateProducts") {
                faults.next("", refusals, Fault::Refuse(503));
            }
        });
        let summary = rig.sync().await.summary;
        assert!(matches!(summary.stopped, Some(Stop::Outage(_))), "{summary:?}");
        rig.sandbox.perfion_faults().clear();
        rig.sandbox.perfion_faults().hook(|_, _| ());
        if refusals == 8 {
            assert_eq!(summary.warnings, [""; 0]);
            rig.sync().await.ok();
        } else {
            let remedy = ["sync", "--force", "--key", "p1"];
            assert!(summary.warnings.concat().contains(&remedy.join(" ")), "{summary:?}");
            assert!(rig.binary(&remedy).await.status.success());
        }
        assert_eq!(rig.snapshot().products["p1"]["title"], "Second");
    }
}

#[tokio::test]
async fn two_items_that_swap_keys_while_they_are_created_get_their_own_ids() {
    let mut rig = Rig::generated(2).await;
    rig.options.match_by.clear();
    rig.perfion().unmap(Product, "Handle");
    edit_before(
        &rig,
        |request| request.contains("UpdateProducts"),
        |perfion| {
            for (old, new) in [("p1", "p9"), ("p2", "p1"), ("p9", "p2")] {
                perfion.set(Product, old, "Key", new).unwrap();
            }
        },
    );
    rig.sync().await.ok();
    assert_eq!(rig.sync().await.ok().summary.products.created, 0);
    let shop = rig.snapshot();
    assert_eq!((shop.products.len(), &shop.products["p1"]["title"]), (2, &"Product 2".into()));
}
