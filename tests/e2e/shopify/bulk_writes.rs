//! Writing through bulk mutations.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use connector_core::Outcome;
use connector_sandbox::{Fault, Moment};
use connector_shopify::Bulk;

use super::*;

const BOTH_ROUTES: [Bulk; 2] = [Bulk::Never, Bulk::Always];
const START: &str = "mutation RunBulkMutation";

pub(super) async fn on_route(count: usize, bulk: Bulk) -> Rig {
    let mut rig = Rig::generated(count).await;
    rig.shopify_options.bulk = bulk;
    rig
}

async fn synced_on(count: usize, bulk: Bulk) -> Rig {
    let rig = on_route(count, bulk).await;
    rig.sync().await.ok();
    rig
}

/// How many bulk lines the last run sent of a mutation.
pub(super) fn lines(rig: &Rig, mutation: &str) -> u64 {
    rig.shop().stats().bulk_lines.get(mutation).copied().unwrap_or_default()
}

/// Acts once, just before the shop gets the first request that has `text`.
fn before(rig: &Rig, text: &'static str, act: impl Fn() + Send + Sync + 'static) {
    let once = Once::new();
    rig.sandbox.shop_faults().hook(move |_, body| {
        if body.contains(text) {
            once.call_once(&act);
        }
    });
}

async fn until(condition: impl Fn() -> bool) {
    while !condition() {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

/// Each item's outcome and changes. An item that is reported twice panics.
pub(super) fn findings(run: &Run) -> BTreeMap<String, String> {
    let finding = |item: &connector_core::ItemReport| {
        // Each shop numbers its variants in its own way.
        let mut changes = item.changes.clone();
        changes.iter_mut().flat_map(|change| &mut change.undo).for_each(|undo| undo.at.clear());
        (item.name.clone(), format!("{} {changes:?}", item.outcome))
    };
    let findings = BTreeMap::from_iter(run.items.iter().map(finding));
    assert_eq!(findings.len(), run.items.len());
    findings
}

fn edit_everything(rig: &Rig) {
    let material = "Metafield|custom|material|single_line_text_field";
    rig.edit(Product, "p1", "Title", "Renamed");
    rig.edit(Product, "p1", material, "");
    rig.edit(Variant, "p1/2", "Price", "77");
    rig.edit(Variant, "p2/1", "Quantity_RefLoc_City", "41");
    rig.edit(Variant, "p2/3", "Metafield|custom|fit|single_line_text_field", "Wide");
    let images = [1, 2, 3, 4].map(|n| address(&format!("generated/p3-{n}.jpg")));
    rig.edit_values(Product, "p3", "Images", &images.each_ref().map(String::as_str));
    rig.edit_values(Product, "p4", "Images", &[&address("other.jpg")]);
    remove_variant(rig, "p5/2");
}

#[tokio::test]
async fn both_routes_give_the_same_shop_and_report_and_the_plan_agrees() {
    let (direct, bulk) = (on_route(6, Bulk::Never).await, on_route(6, Bulk::Always).await);
    for is_edited in [false, true] {
        if is_edited {
            [&direct, &bulk].into_iter().for_each(edit_everything);
        }
        let plan = bulk.plan().await.ok();
        assert!(plan.mutations.is_empty());
        let (expected, run) = (direct.sync().await.ok(), bulk.sync().await.ok());
        assert_eq!(findings(&run), findings(&expected));
        assert_eq!(findings(&run), findings(&plan));
        let sent = Vec::from_iter(bulk.shop().stats().bulk_lines.into_keys()).join(" ");
        let stages = match is_edited {
            false => "metafieldsSet productSet publicationUpdate",
            true => {
                "inventorySetQuantities metafieldsDelete metafieldsSet productUpdate productVariantsBulkUpdate"
            }
        };
        assert_eq!(sent, stages);
        bulk.snapshot().assert_same_items(&direct.snapshot());
        assert_eq!(bulk.snapshot().files, direct.snapshot().files);
        let variant = &product(&bulk, "p2")["variants"][2]["id"];
        assert_eq!(bulk.perfion().get(Variant, "p2/3", "SyncID").unwrap(), number(variant));
        assert_eq!(bulk.sync().await.ok().summary.products.skipped, 6);
        bulk.assert_settled().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_number_of_changes_chooses_the_route() {
    let rig = on_route(260, Bulk::Auto).await;
    let load = rig.sync().await.ok();
    assert_eq!((load.summary.products.created, lines(&rig, "productSet")), (260, 260));
    for direct in ["productSet", "productUpdate", "publicationUpdate"] {
        assert_eq!(load.mutations.get(direct), None, "{direct}");
    }
    assert_eq!((lines(&rig, "publicationUpdate"), lines(&rig, "metafieldsSet")), (6, 11));
    let requests = rig.shop().stats().requests;
    assert!(requests < 200, "{requests} requests: something is sent for each product");

    rig.edit(Variant, "p7/1", "Price", "1234");
    let forced = rig.force().await.ok();
    assert_eq!((forced.summary.products.updated, forced.summary.products.unchanged), (1, 259));
    assert_eq!(forced.mutations, [("productVariantsBulkUpdate".into(), 1)].into());
    assert_eq!(rig.shop().stats().bulk_queries, 2);
}

#[tokio::test]
async fn an_unmapped_compare_at_price_is_kept_and_empty_and_zero_differ() {
    for bulk in BOTH_ROUTES {
        let rig = synced_on(1, bulk).await;
        let column = |name| column(&product(&rig, "p1")["variants"], name);
        for id in column("id").as_array().unwrap() {
            let input = json!({ "id": id, "compareAtPrice": 500 });
            merchant_updates_variant(&rig, &product(&rig, "p1")["id"], input);
        }
        (1..=3).for_each(|n| rig.edit(Variant, &format!("p1/{n}"), "Price", "9"));
        rig.sync().await.ok();
        assert_eq!(lines(&rig, "productVariantsBulkUpdate"), u64::from(bulk == Bulk::Always));
        assert_eq!(column("price"), json!(["9.00", "9.00", "9.00"]));
        assert_eq!(column("compareAtPrice"), json!(["500.00", "500.00", "500.00"]));

        rig.edit(Variant, "p1/1", "CompareAtPrice", "0");
        rig.edit(Variant, "p1/2", "CompareAtPrice", "20");
        settle(&rig).await;
        assert_eq!(column("compareAtPrice"), json!(["0.00", "20.00", null]));
    }
}

#[tokio::test]
async fn a_product_deleted_during_the_write_gets_its_error_and_is_created_again() {
    for bulk in BOTH_ROUTES {
        let rig = synced_on(3, bulk).await;
        (1..=3).for_each(|n| rig.edit(Product, &format!("p{n}"), "Title", "Renamed"));
        let (shop, id) = (rig.shop().clone(), product(&rig, "p2")["id"].take());
        before(&rig, "mutation UpdateProduct", move || {
            let delete =
                "mutation($id: ID!) { productDelete(input: {id: $id}) { deletedProductId } }";
            shop.graphql(delete, json!({ "id": id }));
        });
        let run = assert_fails(&rig, "p2", &["Shopify refused the product", "not exist"]).await;
        assert_eq!((run.summary.products.updated, run.summary.products.failed), (2, 1));
        assert_eq!(lines(&rig, "productUpdate"), if bulk == Bulk::Always { 3 } else { 0 });
        assert_eq!(settle(&rig).await.product("p2").outcome, Outcome::Created);
        assert_eq!((rig.snapshot().products.len(), rig.message("p2")), (3, String::new()));
    }
}

#[tokio::test]
async fn a_refused_line_blames_its_variant_and_the_products_other_parts_are_written() {
    let rig = synced_on(2, Bulk::Always).await;
    for key in ["p1", "p2"] {
        rig.edit(Product, key, "Title", "Renamed");
        rig.edit(Variant, &format!("{key}/2"), "Price", "3");
    }
    let refused = product(&rig, "p1")["variants"][1]["id"].take();
    rig.shop().refuse("productVariantsBulkUpdate", refused.as_str().unwrap());
    assert_fails(&rig, "p1", &["Variant p1/2: Shopify refused the variants"]).await;
    assert_eq!(rig.perfion().get(Variant, "p1/2", "SyncMsg"), Some(rig.message("p1")));
    assert_eq!(
        [&product(&rig, "p1")["title"], &product(&rig, "p2")["title"]],
        ["Renamed", "Renamed"]
    );
    rig.shop().allow_all();
    settle(&rig).await;
}

#[tokio::test]
async fn one_bad_row_in_a_shared_line_fails_only_its_own_product() {
    let rig = synced_on(3, Bulk::Always).await;
    (1..=3).for_each(|n| rig.edit(Variant, &format!("p{n}/1"), "Quantity_RefLoc_Main", "444"));
    let (shop, id) = (rig.shop().clone(), product(&rig, "p2")["id"].take());
    before(&rig, START, move || {
        let delete = "mutation($id: ID!) { productDelete(input: {id: $id}) { deletedProductId } }";
        shop.graphql(delete, json!({ "id": id }));
    });
    let run = assert_fails(&rig, "p2", &["deleted in the shop"]).await;
    assert_eq!((run.summary.products.updated, lines(&rig, "metafieldsSet")), (2, 1));
    assert_eq!(rig.force().await.ok().summary.products.unchanged, 2);
}

#[tokio::test]
async fn a_failed_image_reaches_sync_msg_and_is_sent_once_a_run() {
    let rig = on_route(2, Bulk::Always).await;
    rig.edit_values(Product, "p1", "Images", &["https://broken.example/bad.jpg"]);
    for sent in [4, 1] {
        assert_fails(&rig, "p1", &["bad.jpg"]).await;
        assert_eq!(rig.shop().stats().files_created, sent);
        let id = rig.perfion().get(Product, "p1", "SyncID");
        assert_eq!(id.unwrap(), number(&product(&rig, "p1")["id"]));
    }
}

#[tokio::test]
async fn what_a_failed_operation_or_a_lost_reply_left_undone_is_sent_again() {
    let expected = synced_on(5, Bulk::Never).await.snapshot();
    for loses_reply in [false, true] {
        let rig = on_route(5, Bulk::Always).await;
        let shop = rig.shop().clone();
        match loses_reply {
            true => rig.sandbox.shop_faults().next(START, 1, Fault::DropAfter),
            false => before(&rig, START, move || shop.fail_next_bulk(2)),
        }
        assert_eq!(rig.sync().await.ok().summary.products.created, 5);
        assert_eq!((lines(&rig, "productSet"), rig.shop().stats().files_created), (5, 15));
        rig.snapshot().assert_same_items(&expected);
    }
}

#[tokio::test]
async fn when_every_operation_fails_the_last_round_writes_directly() {
    let rig = on_route(2, Bulk::Always).await;
    let shop = rig.shop().clone();
    rig.sandbox.shop_faults().hook(move |moment, body| {
        if moment == Moment::Before && body.contains(START) {
            shop.fail_next_bulk(0);
        }
    });
    let run = rig.sync().await.ok();
    assert_eq!((run.summary.products.created, run.mutations["productSet"]), (2, 2));
}

#[tokio::test]
async fn an_edit_while_an_operation_runs_is_not_lost() {
    let rig = on_route(1, Bulk::Always).await;
    let perfion = rig.perfion().clone();
    before(&rig, START, move || perfion.set(Product, "p1", "Title", "Edited").unwrap());
    assert_eq!(rig.sync().await.ok().product("p1").outcome, Outcome::Created);
    assert_eq!(product(&rig, "p1")["title"], "Edited");
}

#[tokio::test]
async fn the_guard_holds_variants_while_their_products_are_updated_in_bulk() {
    let rig = synced_on(6, Bulk::Always).await;
    for n in 1..=6 {
        rig.edit(Variant, &format!("p{n}/1"), "Price", "5");
        [2, 3].into_iter().for_each(|at| remove_variant(&rig, &format!("p{n}/{at}")));
    }
    assert!(rig.sync().await.summary.stopped.is_some());
    assert_eq!(lines(&rig, "productVariantsBulkUpdate"), 6);
    let prices = || column(&product(&rig, "p4")["variants"], "price");
    assert_eq!((prices().as_array().unwrap().len(), &prices()[0]), (3, &json!("5.00")));
    rig.run(|request| request.allow_removals = 12).await.ok();
    assert_eq!(prices(), json!(["5.00"]));
}

#[tokio::test]
async fn after_a_kill_or_a_stop_the_next_run_waits_for_the_running_operation() {
    let expected = synced_on(4, Bulk::Never).await.snapshot();
    let cases = [
        ("KILL", None, Bulk::Always),
        ("TERM", Some(3), Bulk::Always),
        ("KILL", None, Bulk::Never),
    ];
    for (signal, code, next_route) in cases {
        let mut rig = on_route(4, Bulk::Always).await;
        let (shop, polls) = (rig.shop().clone(), std::sync::Arc::new(AtomicUsize::new(0)));
        let (seen, once) = (polls.clone(), Once::new());
        rig.sandbox.shop_faults().hook(move |moment, body| {
            if body.contains(START) {
                once.call_once(|| shop.pause_bulk(true));
            }
            let is_poll = moment == Moment::After && body.contains("query ReadBulkOperation");
            seen.fetch_add(usize::from(is_poll && once.is_completed()), Ordering::Relaxed);
        });
        let mut command = rig.command(&["sync"]);
        command
            .env("SHELFSYNC_SHOPIFY__BULK", "always")
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        until(|| polls.load(Ordering::Relaxed) > 0).await;
        let kill = format!("kill -{signal} {}", child.id().unwrap());
        std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
        assert_eq!(child.wait().await.unwrap().code(), code);

        polls.store(0, Ordering::Relaxed);
        rig.shopify_options.bulk = next_route;
        let resume = async {
            until(|| polls.load(Ordering::Relaxed) >= 3).await;
            assert_eq!(rig.shop().stats().mutations, [].into());
            rig.shop().pause_bulk(false);
        };
        tokio::join!(rig.sync(), resume).0.ok();
        assert_eq!((lines(&rig, "productSet"), rig.shop().stats().files_created), (4, 12));
        rig.snapshot().assert_same_items(&expected);
        rig.assert_settled().await;
    }
}
