//! Unique values that pass from one item to another, when something goes wrong on the way.

use super::rig::*;
use crate::*;

/// The products `p0`, `p1` and so on, with the handles `h0`, `h1` and so on.
async fn with_handles(count: usize) -> Rig {
    let rig = Rig::new(count);
    (0..count).for_each(|n| give(&rig, n, n));
    rig.sync().await;
    rig
}

fn give(rig: &Rig, product: usize, handle: usize) {
    rig.import(product..product + 1, "Handle", &format!("h{handle}"));
}

/// The handle that a product has in the shop, as a plan shows it.
async fn handle_of(rig: &Rig, name: &str) -> String {
    let stored = rig.stored(Product, name);
    rig.edit(Product, name, |item| set(item, "Handle", "probe"));
    rig.run(RunRequest { plan_only: true, ..forced() }).await;
    rig.edit(Product, name, |item| *item = stored);
    rig.report(name).changes.into_iter().find(|own| own.field == "Handle").unwrap().old.unwrap()
}

fn parkings(rig: &Rig) -> usize {
    rig.calls().iter().filter(|call| **call == Call::Park).count()
}

#[tokio::test(start_paused = true)]
async fn every_way_to_deal_out_handles_succeeds_with_one_parking_for_each_ring() {
    for seed in 0..40 {
        let (rig, mut handles) = (with_handles(6).await, Vec::from_iter(0..7));
        fastrand::Rng::with_seed(seed).shuffle(&mut handles);
        (0..6).for_each(|n| give(&rig, n, handles[n]));
        assert!(!rig.run(RunRequest { plan_only: true, ..forced() }).await.has_failures());
        assert!(!rig.sync().await.has_failures(), "{:?}", rig.messages());
        let starts_ring = |start: &usize| {
            let line = std::iter::successors(Some(handles[*start]), |at| Some(handles[*at]));
            let line = Vec::from_iter(line.take_while(|at| at != start));
            !line.is_empty() && line.iter().all(|at| at > start && *at < 6)
        };
        assert_eq!(parkings(&rig), (0..6).filter(starts_ring).count());
        assert_eq!(rig.run(forced()).await.products.unchanged, 6);
    }
}

#[tokio::test(start_paused = true)]
async fn a_swap_or_ring_that_fails_leaves_no_placeholder_and_heals() {
    for (size, refused, expected) in [(2, "p1", "h0"), (2, "p0", "h1"), (4, "p2", "h1")] {
        let rig = with_handles(size).await;
        (0..size).for_each(|n| give(&rig, n, (n + 1) % size));
        rig.script(move |call| refuse(*call == Call::Apply(refused.into()), Error::item("No.")));
        assert!(rig.sync().await.has_failures());
        rig.script(|_| None);
        assert_eq!(handle_of(&rig, "p0").await, expected);
        assert!(!rig.sync().await.has_failures());
        assert_eq!(rig.run(forced()).await.products.unchanged, size);
    }
}

#[tokio::test(start_paused = true)]
async fn a_forced_run_that_is_killed_after_parking_is_completed_by_an_ordinary_one() {
    let rig = with_handles(2).await;
    rig.edit(Product, "p0", |item| set(item, "Handle", "h1"));
    give(&rig, 1, 0);
    rig.script(|call| matches!(call, Call::Apply(_)).then_some(Fault::Slow(600 * SECOND)));
    tokio::time::timeout(60 * SECOND, rig.run(forced())).await.unwrap_err();
    assert_eq!(parkings(&rig), 1);
    rig.script(|_| None);
    assert_eq!(rig.sync().await.products, Counts { updated: 2, ..Counts::default() });
}

#[tokio::test(start_paused = true)]
async fn a_removal_that_the_guard_holds_gives_up_nothing() {
    for sync_type in ["Add, Update, Delete", "Add, Update, Deactivate"] {
        let mut rig = with_handles(3).await;
        rig.setting("SyncType", sync_type);
        (rig.options.guard.items, rig.options.guard.percent) = (0, 0);
        rig.keep_products(2);
        give(&rig, 0, 2);
        rig.sync().await;
        assert!(rig.messages()[0].contains("belongs to another product (p2)"));
        assert_eq!(parkings(&rig), 0);
        assert!(!rig.run(RunRequest { allow_removals: 1, ..forced() }).await.has_failures());
        assert_eq!(handle_of(&rig, "p0").await, "h2");
    }
}

#[tokio::test(start_paused = true)]
async fn a_new_category_with_a_removed_one_s_handle_gets_its_products_in_the_same_run() {
    let mut rig = Rig::new(0);
    rig.options.match_by = Vec::new();
    rig.source.save(Category, item("kept", &[]));
    rig.source.save(Category, item("old", &[("Handle", "hats")]));
    rig.sync().await;
    rig.source.edit(Category, |items| items.truncate(1));
    rig.source.save(Category, item("new", &[("Handle", "hats")]));
    rig.source.save(Product, in_category("cap", "new"));
    assert!(!rig.sync().await.has_failures());
    assert_eq!(rig.shop.products().await[0].categories.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn of_two_items_that_want_one_handle_the_second_is_told_of_the_first() {
    let rig = with_handles(2).await;
    (0..2).for_each(|n| give(&rig, n, 9));
    assert_eq!(rig.sync().await.products, Counts { updated: 1, failed: 1, ..Counts::default() });
    assert!(rig.messages()[0].contains("\"h9\" belongs to another product (p0)"));
}
