//! What a run decides rests on replies that answer its questions, and on nothing else.

use std::num::NonZeroUsize;
use std::sync::Mutex;

use connector_core::Stop;
use connector_sandbox::Entity::{Category, Product, Variant};
use connector_sandbox::{Catalogue, Fault, UcommerceSchema};

use super::relay::relay;
use super::synced;
use crate::support::Rig;
use crate::ucommerce::Site;

#[tokio::test]
async fn a_perfion_that_repeats_its_first_page_stops_the_run_and_nothing_is_removed() {
    let mut rig = synced(11).await;
    rig.options.page_size = NonZeroUsize::new(10).unwrap();
    let first = Mutex::new(None);
    rig.perfion_options.url = relay(rig.sandbox.perfion_url(), move |mut exchange| {
        if exchange.request.contains("GetProducts") {
            exchange.reply = first.lock().unwrap().get_or_insert(exchange.reply).clone();
        }
        exchange.pass_on()
    })
    .await;
    let run = rig.sync().await;
    let stopped = &run.summary.stopped;
    assert!(matches!(stopped, Some(Stop::Outage(why)) if why.contains("counts 11")), "{stopped:?}");
    run.assert_wrote_nothing();
}

#[tokio::test]
async fn a_product_that_also_names_a_category_outside_the_channel_leaves_its_collections() {
    let rig = Rig::generated(1).await;
    let [outside, first, second, ..] = &rig.perfion().keys(Category)[..] else { panic!() };
    rig.perfion().hide([outside]);
    for inside in [first, second] {
        rig.perfion().set_categories("p1", &[outside, inside]).unwrap();
        rig.touch(Product, "p1");
        rig.sync().await.ok();
        assert_eq!(rig.snapshot().products["p1"]["collections"], serde_json::json!([inside]));
        assert_eq!(rig.message("p1"), "");
    }
}

#[tokio::test]
async fn a_product_is_placed_in_a_late_category_although_no_sync_msg_is_mapped() {
    let rig = Rig::generated(1).await;
    rig.perfion().unmap(Product, "SyncMsg");
    let [late, other, ..] = &rig.perfion().keys(Category)[..] else { panic!() };
    rig.perfion().set_categories("p1", &[]).unwrap();
    rig.sync().await.ok();
    rig.perfion().set_categories("p1", &[late]).unwrap();
    rig.touch(Product, "p1");
    // Two categories share a key, whatever its case, so both are rejected.
    let clash = late.to_uppercase();
    rig.perfion().set(Category, other, "Key", &clash).unwrap();
    assert_eq!(rig.sync().await.summary.categories.failed, 2);
    rig.perfion().set(Category, &clash, "Key", other).unwrap();
    rig.sync().await.ok();
    assert_eq!(rig.snapshot().products["p1"]["collections"], serde_json::json!([late]));
}

#[tokio::test]
async fn waiting_for_a_category_that_the_shop_refuses_costs_nothing_without_sync_msg() {
    let rig = Rig::generated(1).await;
    rig.perfion().unmap(Product, "SyncMsg");
    rig.sandbox.shop_faults().next("mutation CreateCollection", usize::MAX, Fault::Refuse(400));
    rig.sync().await;
    assert_eq!(rig.sync().await.summary.products.skipped, 1);
    rig.sandbox.shop_faults().clear();
    rig.sync().await.ok();
    assert_eq!(rig.snapshot().products["p1"]["collections"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_product_whose_sync_date_lies_years_ahead_is_due() {
    let rig = synced(1).await;
    rig.perfion().set(Product, "p1", "Title", "Edited").unwrap();
    let date = rig.perfion().get(Product, "p1", "SyncDate").unwrap();
    rig.perfion().set(Product, "p1", "SyncDate", &format!("2199{}", &date[4..])).unwrap();
    assert_eq!(rig.sync().await.ok().summary.products.updated, 1);
    assert_eq!(rig.sync().await.ok().summary.products.skipped, 1);
}

#[tokio::test]
async fn check_warns_when_a_service_s_clock_differs() {
    let rig = Rig::generated(1).await;
    let url = relay(rig.sandbox.perfion_url(), |exchange| {
        let mut reply = exchange.pass_on();
        reply.headers_mut().insert("date", "Mon, 01 Jan 2001 00:00:00 GMT".parse().unwrap());
        reply
    });
    let mut check = rig.command(&["check"]);
    let output = check.env("SHELFSYNC_PERFION__URL", url.await.as_str()).output().await.unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert_eq!(said.matches("minutes behind this machine's").count(), 1, "{said}");
}

#[tokio::test]
async fn ucommerce_removes_no_product_in_a_run_whose_variants_are_held() {
    let site = Site::start(Catalogue::generate(7), UcommerceSchema::Classic).await;
    site.sync().await.ok();
    site.perfion().remove(Product, "p7").unwrap();
    for key in (1..=6).map(|n| format!("p{n}")) {
        (2..=3).for_each(|n| site.perfion().remove(Variant, &format!("{key}/{n}")).unwrap());
        site.touch(Product, &key);
    }
    let run = site.sync().await;
    let message = run.summary.stopped.as_ref().unwrap().to_string();
    assert!(message.contains("1 of 7 products and 12 of 18 variants"), "{message}");
    assert_eq!((run.summary.products.deleted, run.mutation_count()), (0, 0));
}
