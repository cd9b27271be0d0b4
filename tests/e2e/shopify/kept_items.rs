//! The bulk route's later passes, which do not fetch an unchanged product again.

use std::sync::Once;

use connector_sandbox::Fault;
use connector_shopify::Bulk;

use super::*;

const PRODUCTS: usize = 6;

/// The products are more than one chunk, so they are kept.
async fn first_load() -> Rig {
    let mut rig = Rig::generated(PRODUCTS).await;
    rig.shopify_options.bulk = Bulk::Always;
    rig.options.chunk_size = 2.try_into().unwrap();
    rig
}

/// Acts once, when the shop gets the first request that has `text`.
fn at(rig: &Rig, text: &'static str, act: impl Fn() + Send + Sync + 'static) {
    let once = Once::new();
    rig.sandbox.shop_faults().hook(move |_, body| {
        if body.contains(text) {
            once.call_once(&act);
        }
    });
}

#[tokio::test]
async fn a_first_load_reads_each_product_twice_and_gives_the_shop_of_the_direct_route() {
    let (rig, direct) = (first_load().await, Rig::generated(PRODUCTS).await);
    assert_eq!(rig.sync().await.ok().summary.products.created, PRODUCTS);
    assert_eq!(rig.perfion().stats().full_products, 2 * PRODUCTS as u64);
    direct.sync().await.ok();
    rig.snapshot().assert_same_items(&direct.snapshot());
    rig.assert_settled().await;
}

#[tokio::test]
async fn edits_and_switches_during_an_operation_are_heeded_by_the_next_pass() {
    let rig = first_load().await;
    rig.edit(Product, "p3", "SyncProduct", "true");
    let perfion = rig.perfion().clone();
    at(&rig, "mutation RunBulkMutation", move || {
        perfion.set(Product, "p1", "Title", "Edited").unwrap();
        perfion.set(Variant, "p2/1", "Price", "15").unwrap();
        perfion.set(Product, "p3", "SyncProduct", "false").unwrap();
    });
    let run = rig.sync().await.ok();
    assert_eq!(product(&rig, "p1")["title"], "Edited");
    assert_eq!(column(&product(&rig, "p2")["variants"], "price")[0], "15.00");
    assert!(run.product("p3").reason.ends_with("its SyncProduct is false"), "{run:?}");
}

#[tokio::test]
async fn what_is_deleted_during_an_operation_is_not_put_on_sale() {
    let rig = first_load().await;
    let perfion = rig.perfion().clone();
    at(&rig, "mutation RunBulkMutation", move || {
        perfion.remove(Variant, "p1/3").unwrap();
        perfion.remove(Product, "p2").unwrap();
    });
    let run = rig.run(|request| request.allow_removals = 1).await.ok();
    assert!(run.summary.warnings.concat().contains("p2 was listed, but"), "{:?}", run.summary);
    assert_eq!(column(&product(&rig, "p1")["variants"], "sku"), json!(["P1-S", "P1-M"]));
}

#[tokio::test]
async fn a_kept_product_is_read_again_before_it_is_written_directly() {
    let rig = first_load().await;
    rig.edit(Product, "p1", "SyncProduct", "true");
    // The refusal sends the second pass to the direct route, after it has asked what has changed.
    rig.sandbox.shop_faults().next("mutation RunBulkMutation", 1, Fault::Refuse(400));
    let perfion = rig.perfion().clone();
    at(&rig, "query FindProduct", move || {
        perfion.set(Product, "p1", "SyncProduct", "false").unwrap()
    });
    assert_eq!(rig.sync().await.ok().mutations["productSet"], PRODUCTS as u64 - 1);
    assert_eq!(Vec::from_iter(rig.snapshot().products.keys()), ["p2", "p3", "p4", "p5", "p6"]);
}

#[tokio::test]
async fn a_perfion_that_does_not_tell_what_has_changed_is_read_for_every_pass() {
    let rig = first_load().await;
    rig.sandbox.perfion_faults().next("ModifiedDate", usize::MAX, Fault::Refuse(400));
    assert_eq!(rig.sync().await.ok().summary.products.created, PRODUCTS);
    assert_eq!(rig.perfion().stats().full_products, 4 * PRODUCTS as u64);
}
