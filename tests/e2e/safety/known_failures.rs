//! Sequences that have made other connectors duplicate, destroy or lose an edit.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use connector_core::{Retry, Stop};
use connector_sandbox::Entity::{Category, Product};
use connector_sandbox::{Fault, Moment};

use super::{edit_before, number, stored, synced};
use crate::support::Rig;

#[tokio::test]
async fn a_create_whose_reply_is_lost_is_made_once() {
    let play = async |fault: Option<Fault>| {
        let rig = Rig::generated(1).await;
        let spoil =
            |name| fault.iter().for_each(|f| rig.sandbox.shop_faults().next(name, 1, f.clone()));
        spoil("mutation CreateProduct");
        spoil("mutation CreateCollection");
        rig.sync().await.ok();
        spoil("mutation UpdateProduct");
        let mut images = rig.perfion().get_values(Product, "p1", "Images");
        images.push("https://images.example/new.jpg".into());
        rig.edit_values(Product, "p1", "Images", &Vec::from_iter(images.iter().map(|i| &**i)));
        rig.sync().await.ok();
        assert_eq!(rig.sandbox.shop_faults().injected(), if fault.is_some() { 3 } else { 0 });
        rig.snapshot()
    };
    let expected = play(None).await;
    assert_eq!((expected.products.len(), expected.files.len()), (1, 4));
    for fault in [Fault::DropAfter, Fault::BadGatewayAfter, Fault::CutOff] {
        assert_eq!(play(Some(fault)).await, expected);
    }
}

#[tokio::test]
async fn throttling_is_waited_out_and_uses_no_retry() {
    for (fault, seconds) in [(Fault::Throttled, 1), (Fault::Refuse(429), 2)] {
        let mut rig = Rig::generated(1).await;
        rig.options.retry = Retry::new(0, Duration::ZERO);
        let (sender, arrivals) = std::sync::mpsc::channel();
        rig.sandbox.shop_faults().next("mutation CreateProduct", 1, fault);
        rig.sandbox.shop_faults().hook(move |moment, body| {
            if moment == Moment::Before && body.contains("mutation CreateProduct") {
                sender.send(std::time::Instant::now()).unwrap();
            }
        });
        assert_eq!(rig.sync().await.ok().summary.products.created, 1);
        let [first, second] = Vec::from_iter(arrivals.try_iter()).try_into().unwrap();
        assert!(second - first >= Duration::from_secs(seconds));
    }
}

#[tokio::test]
async fn a_failed_write_back_is_made_by_the_next_run_with_no_duplicate() {
    let rig = Rig::generated(1).await;
    rig.perfion().unmap(Product, "Handle");
    rig.sandbox.perfion_faults().next("UpdateProducts", usize::MAX, Fault::Refuse(500));
    assert_eq!(rig.sync().await.summary.products.failed, 1);
    assert_eq!(rig.perfion().get(Product, "p1", "SyncID"), None);
    rig.sandbox.perfion_faults().clear();
    rig.sync().await.ok().assert_wrote_nothing();
    let shop = rig.snapshot_with_ids();
    assert_eq!(shop.products.len(), 1);
    let id = number(shop.products["p1"]["id"].as_str().unwrap());
    assert_eq!(rig.perfion().get(Product, "p1", "SyncID"), Some(id));
}

#[tokio::test]
async fn an_answer_with_no_products_or_half_of_them_removes_nothing() {
    let rig = synced(22).await;
    for missing in [11, 22] {
        rig.perfion().hide((1..=missing).map(|n| format!("p{n}")));
        let run = rig.sync().await;
        assert!(matches!(run.summary.stopped, Some(Stop::RemovalGuard(_))), "{run:?}");
        assert_eq!((run.summary.products.held, run.mutation_count()), (missing, 0));
    }
}

#[tokio::test]
async fn items_that_share_a_key_or_a_sync_id_keep_their_products_from_removal() {
    for (field, failed) in [("Key", 2), ("SyncID", 0)] {
        let rig = synced(3).await;
        rig.edit(Product, "p2", field, &rig.perfion().get(Product, "p1", field).unwrap());
        let run = rig.run(|request| request.allow_removals = 10).await;
        assert_eq!((run.summary.products.failed, run.mutation_count()), (failed, 0), "{run:?}");
    }
}

#[tokio::test]
async fn an_item_that_paging_skips_is_not_removed() {
    let mut rig = synced(4).await;
    rig.options.page_size = NonZeroUsize::new(2).unwrap();
    let seen_first_page = AtomicBool::new(false);
    let is_second_page = move |request: &str| {
        request.contains("GetProducts") && seen_first_page.swap(true, Ordering::Relaxed)
    };
    edit_before(&rig, is_second_page, |perfion| perfion.remove(Product, "p1").unwrap());
    let run = rig.sync().await.ok();
    assert!(run.product("p3").reason.contains("second read"), "{run:?}");
    assert_eq!(run.mutation_count(), 0);
    rig.sync().await.ok();
    assert_eq!(Vec::from_iter(rig.snapshot().products.keys()), ["p2", "p3", "p4"]);
}

#[tokio::test]
async fn an_edit_during_the_item_s_sync_arrives_by_the_next_run() {
    let rig = synced(1).await;
    for (entity, key, write_back) in
        [(Product, "p1", "UpdateProducts"), (Category, "Hats", "<Update>")]
    {
        rig.edit(entity, key, "Title", "First");
        edit_before(
            &rig,
            move |request| request.contains(write_back),
            move |perfion| {
                perfion.set(entity, key, "Title", "Second").unwrap();
                perfion.set(entity, key, "SyncDate", "").unwrap();
            },
        );
        for title in ["First", "Second"] {
            rig.sync().await.ok();
            let shop = rig.snapshot();
            assert_eq!(
                shop.products.get(key).or(shop.collections.get(key)).unwrap()["title"],
                title
            );
        }
    }
}

#[tokio::test]
async fn the_error_of_an_item_with_no_key_reaches_that_item_alone() {
    let rig = synced(3).await;
    rig.perfion().add_product("", &[("Title", "No key")]).unwrap();
    rig.perfion().clear_requests();
    assert_eq!(rig.sync().await.summary.products.failed, 1);
    let [(key, message)] = stored(&rig, "SyncMsg").try_into().unwrap();
    assert!(key.is_empty() && message.contains("key"), "{key}: {message}");
    let mut writes = rig.perfion().requests();
    writes.retain(|request| request.contains("Update"));
    assert!(writes.len() == 1 && writes[0].contains("<Where><Clause id=\"ID\""), "{writes:?}");
}

#[tokio::test]
async fn an_item_whose_key_has_spaces_around_it_is_synced_and_written_back() {
    let rig = Rig::generated(2).await;
    let category = rig.perfion().keys(Category).remove(0);
    let padded =
        [(Product, "p1", " p1\u{a0}".into()), (Category, &category, format!("{category} "))];
    for (entity, key, stored) in &padded {
        rig.perfion().set(*entity, key, "Key", stored).unwrap();
    }
    assert_eq!(rig.sync().await.ok().summary.products.created, 2);
    let shop = rig.snapshot();
    assert!(shop.products.contains_key("p1") && shop.collections.contains_key(&category));
    for (entity, _, stored) in &padded {
        for field in ["SyncID", "SyncDate"] {
            assert!(rig.perfion().get(*entity, stored, field).is_some(), "{field} of {stored:?}");
        }
    }
    rig.edit(Product, &padded[0].2, "Title", "Renamed");
    let run = rig.run(|request| request.keys.extend(connector_core::Key::new("p1"))).await;
    assert_eq!(run.ok().summary.products.updated, 1);
    rig.assert_settled().await;
}
