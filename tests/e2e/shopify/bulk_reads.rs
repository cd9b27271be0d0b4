//! Listing and reading the shop by bulk queries, and sharing its budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use connector_core::Change;
use connector_sandbox::{Fault, Moment, Plan, ShopifyStandIn};
use connector_shopify::{Bulk, Shopify};

use super::*;

/// A shop that was loaded directly, and is read by bulk queries from now on.
async fn loaded(products: usize) -> Rig {
    let mut rig = Rig::generated(products).await;
    rig.shopify_options.bulk = Bulk::Never;
    rig.sync().await.ok();
    rig.assert_settled().await;
    rig.shopify_options.bulk = Bulk::Always;
    rig
}

/// Calls `act` before each request that holds `words`, and counts them. It replaces any other hook.
fn on_request(
    rig: &Rig,
    words: &'static str,
    act: impl Fn(&ShopifyStandIn) + Send + Sync + 'static,
) -> Arc<AtomicUsize> {
    let (shop, count) = (rig.shop().clone(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&count);
    rig.sandbox.shop_faults().hook(move |moment, request| {
        if matches!(moment, Moment::Before) && request.contains(words) {
            counter.fetch_add(1, Ordering::SeqCst);
            act(&shop);
        }
    });
    count
}

async fn forced_plan(rig: &Rig) -> Vec<(String, Vec<Change>)> {
    let run = rig.run(|request| (request.force, request.plan_only) = (true, true)).await.ok();
    let changed = run.items.into_iter().filter(|item| !item.changes.is_empty());
    let mut changes = Vec::from_iter(changed.map(|item| (item.name, item.changes)));
    changes.sort_by(|a, b| a.0.cmp(&b.0));
    changes
}

/// Makes products that are not ours, without going through the connector.
fn merchant_fills(rig: &Rig, numbers: std::ops::Range<usize>) {
    rig.perfion().set_setting("SyncType", Some("Add, Update"));
    for n in numbers {
        let document = "mutation($title: String) { productSet(input: {title: $title}) { userErrors { message } } }";
        rig.merchant(document, json!({ "title": format!("Theirs {n}") }));
    }
}

#[tokio::test]
async fn a_forced_run_reads_no_product_directly_and_writes_nothing() {
    let rig = loaded(30).await;
    let direct = on_request(&rig, "query ReadProducts", |_| ());
    assert_eq!(rig.force().await.ok().mutation_count(), 0);
    let stats = rig.shop().stats();
    assert_eq!((direct.load(Ordering::SeqCst), stats.bulk_queries), (0, 3));
    assert!(stats.bulk_lines.is_empty());
}

#[tokio::test]
async fn both_routes_find_the_same_drift_with_read_scopes_only() {
    let mut rig = loaded(8).await;
    let p = |key| product(&rig, key);
    rig.edit(Variant, "p1/1", "Quantity_RefLoc_Main", "77");
    merchant_updates(&rig, json!({"id": p("p2")["id"], "title": "Changed"}), &["theirs.jpg"]);
    let variant = json!({"id": p("p3")["variants"][1]["id"], "price": "0.5"});
    merchant_updates_variant(&rig, &p("p3")["id"], variant);
    let reorder = r#"mutation($id: ID!, $media: ID!) {
        productReorderMedia(id: $id, moves: {id: $media, newPosition: "0"}) { mediaUserErrors { message } } }"#;
    rig.merchant(reorder, json!({"id": p("p4")["id"], "media": p("p4")["images"][1]["id"]}));
    rig.edit(Variant, "p5/2", "Metafield|custom|code|single_line_text_field", "new");
    for key in rig.perfion().keys(Product) {
        rig.edit(Product, &key, "Publish", if key == "p6" { "false" } else { "true" });
    }
    let scopes = [
        "read_products",
        "read_publications",
        "read_inventory",
        "read_locations",
        "read_files",
        "read_locales",
        "read_translations",
    ];
    rig.shop().set_scopes(&scopes);

    let direct_reads = on_request(&rig, "query ReadProducts", |_| ());
    let exported = forced_plan(&rig).await;
    assert_eq!(direct_reads.load(Ordering::SeqCst), 0);
    rig.shopify_options.bulk = Bulk::Never;
    assert_eq!(exported, forced_plan(&rig).await);
    assert_eq!(rig.shop().stats().bulk_queries, 0);
    let names = Vec::from_iter(exported.iter().map(|(name, _)| name.as_str()));
    assert_eq!(names, ["p1", "p2", "p3", "p4", "p5", "p6"], "{exported:#?}");
}

#[tokio::test]
async fn a_failed_or_short_export_changes_nothing() {
    let rig = loaded(4).await;
    let before = rig.snapshot_with_ids();
    let lists = [("ExportProductList", 0), ("ExportProductList", 3)];
    let products = [0, 2, 4, 9, 18, 27].map(|lines| ("ExportProducts", lines));
    let variants = [0, 7, 12].map(|lines| ("ExportVariants", lines));
    for (name, lines) in lists.into_iter().chain(products).chain(variants) {
        for fails in [false, true].into_iter().take(if lines < 4 { 2 } else { 1 }) {
            let (shop, direct) = (rig.shop().clone(), Arc::new(AtomicUsize::new(0)));
            let counter = Arc::clone(&direct);
            let fallback =
                if name == "ExportProductList" { "ListProducts" } else { "ReadProducts" };
            rig.sandbox.shop_faults().hook(move |moment, request| {
                counter.fetch_add(request.contains(fallback).into(), Ordering::SeqCst);
                match (moment, request.contains(name), fails) {
                    (Moment::Before, true, true) => shop.fail_next_bulk(lines),
                    (Moment::Before, true, false) => shop.truncate_next_export(lines),
                    _ => {}
                }
            });
            rig.force().await.ok().assert_wrote_nothing();
            assert!(rig.shop().stats().bulk_lines.is_empty(), "{name} {lines}");
            assert!(direct.load(Ordering::SeqCst) > 0, "{name} {lines}");
        }
    }
    assert_eq!(rig.snapshot_with_ids(), before);
}

#[tokio::test]
async fn a_short_export_of_skus_does_not_duplicate_a_product() {
    let mut rig = shirt().await;
    rig.shopify_options.bulk = Bulk::Always;
    merchant_fills(&rig, 0..2);
    let old = merchant_creates(&rig, json!({"title": "Old"}), &[("S", "SH-S")]);
    let cuts = on_request(&rig, "query ExportVariantList", |shop| shop.truncate_next_export(2));
    assert_eq!(rig.sync().await.ok().summary.products.created, 0);
    assert_eq!((&product(&rig, "shirt")["id"], cuts.load(Ordering::SeqCst)), (&old["id"], 1));
}

#[tokio::test]
async fn an_export_whose_start_gets_no_reply_is_found_and_not_started_again() {
    let rig = loaded(2).await;
    rig.sandbox.shop_faults().next("bulkOperationRunQuery", 3, Fault::DropAfter);
    rig.force().await.ok().assert_wrote_nothing();
    assert_eq!((rig.sandbox.shop_faults().injected(), rig.shop().stats().bulk_queries), (3, 3));
}

#[tokio::test]
async fn an_export_waits_for_a_free_slot() {
    let rig = loaded(1).await;
    rig.shop().pause_bulk(true);
    let document = r#"mutation { bulkOperationRunQuery(query: "{ products { edges { node { id } } } }") { userErrors { message } } }"#;
    for _ in 0..5 {
        rig.merchant(document, Value::Null);
    }
    let asked = AtomicUsize::new(0);
    let starts = on_request(&rig, "query ExportProductList", move |shop| {
        shop.pause_bulk(asked.fetch_add(1, Ordering::SeqCst) == 0);
    });
    rig.sync().await.ok().assert_wrote_nothing();
    assert!(starts.load(Ordering::SeqCst) > 1);
}

#[tokio::test]
async fn only_a_large_shop_is_listed_by_an_export_and_one_due_product_is_read_directly() {
    let rig = synced_shirt().await;
    for (numbers, exports) in [(0..300, 0), (300..1001, 1)] {
        merchant_fills(&rig, numbers);
        rig.touch(Product, "shirt");
        rig.sync().await.ok().assert_wrote_nothing();
        let stats = rig.shop().stats();
        assert_eq!(stats.bulk_queries, exports);
        assert!(stats.points <= 200, "{stats:?}");
    }
}

#[tokio::test]
async fn a_run_goes_on_when_another_client_drains_the_bucket() {
    let rig = Rig::on_plan(Catalogue::generate(10), Plan::Plus).await;
    let seen = AtomicUsize::new(0);
    on_request(&rig, "productSet", move |shop| {
        if seen.fetch_add(1, Ordering::SeqCst) == 0 {
            shop.drain_bucket();
        }
    });
    assert_eq!(rig.sync().await.ok().summary.products.created, 10);
    assert_eq!(rig.snapshot().products.len(), 10);
}

#[tokio::test]
async fn a_share_outside_1_to_100_is_refused() {
    let mut rig = shirt().await;
    for (percent, is_valid) in [(0, false), (1, true), (100, true), (101, false)] {
        rig.shopify_options.budget_percent = Some(percent);
        let error = Shopify::new(rig.shopify_options.clone(), &rig.perfion_options.url).err();
        assert_eq!(
            error.map(|error| error.to_string().contains("budget_percent")),
            (!is_valid).then_some(true)
        );
    }
}

#[tokio::test]
async fn without_bulk_a_process_looks_for_running_operations_once_and_does_not_depend_on_it() {
    const LOOK: &str = "query ListBulkOperations";
    let mut rig = Rig::generated(1).await;
    rig.shopify_options.bulk = Bulk::Never;
    let (engine, looks) = (rig.engine(), on_request(&rig, LOOK, |_| ()));
    for _ in 0..2 {
        assert_eq!(engine.sync(&Default::default(), &Default::default()).await.stopped, None);
    }
    assert_eq!(looks.load(Ordering::SeqCst), 1);
    rig.sandbox.shop_faults().next(LOOK, 100, Fault::Refuse(500));
    rig.sync().await.ok();
    assert!(rig.sandbox.shop_faults().injected() > 0);
}
