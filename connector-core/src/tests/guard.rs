//! Removal needs evidence, and on a large scale approval.

use std::num::NonZeroUsize;

use super::rig::*;
use crate::testing::MemoryShop;
use crate::*;

fn approving(allow_removals: usize) -> RunRequest {
    RunRequest { allow_removals, ..RunRequest::default() }
}

fn objection(summary: &Summary) -> &str {
    match &summary.stopped {
        Some(Stop::RemovalGuard(objection)) => objection,
        other => panic!("the guard did not hold: {other:?}"),
    }
}

#[tokio::test(start_paused = true)]
async fn removals_go_ahead_unless_they_pass_both_limits_or_leave_nothing() {
    for (total, gone, deleted) in
        [(20, 10, 10), (110, 11, 11), (109, 11, 0), (40, 20, 0), (40, 40, 0), (1, 1, 0)]
    {
        let rig = Rig::synced(total).await;
        rig.keep_products(total - gone);
        let summary = rig.sync().await;
        assert_eq!((summary.products.deleted, summary.products.held), (deleted, gone - deleted));
        assert_eq!(summary.stopped.is_some(), deleted == 0);
        assert_eq!(rig.in_shop().await, total - deleted);
    }
}

#[tokio::test(start_paused = true)]
async fn a_held_run_does_the_rest_and_says_how_to_approve() {
    let rig = Rig::synced(40).await;
    rig.keep_products(20);
    rig.source.save(Product, item("p0", &[("Price", "11")]));
    rig.source.save(Product, item("new", &[]));
    let summary = rig.sync().await;
    assert!(objection(&summary).contains("--allow-removals 20;"));
    assert_eq!((summary.products.created, summary.products.updated), (1, 1));
    assert_eq!(rig.run(approving(19)).await.products.held, 20);
    assert_eq!(rig.run(approving(20)).await.products.deleted, 20);
}

#[tokio::test(start_paused = true)]
async fn an_absence_that_the_second_read_does_not_confirm_removes_nothing() {
    let rig = Rig::synced(5).await;
    let (source, mut absent) = (rig.source.clone(), rig.source.edit(Product, Vec::pop));
    let mut listings = 0;
    rig.script(move |call| {
        listings += usize::from(*call == Call::Page(Product, 0));
        source.edit(Product, |items| items.extend(absent.take_if(|_| listings == 2)));
        None
    });
    rig.sync().await;
    assert!(rig.report("p4").reason.contains("second read"));
    assert_eq!(rig.in_shop().await, 5);
}

#[tokio::test(start_paused = true)]
async fn a_second_read_that_fails_removes_nothing() {
    let rig = Rig::synced(5).await;
    rig.keep_products(4);
    rig.script(|call| refuse(*call == Call::LookUp(Product), Error::temporary("Down.")));
    assert!(matches!(rig.sync().await.stopped, Some(Stop::Outage(_))));
    assert_eq!(rig.in_shop().await, 5);
}

#[tokio::test(start_paused = true)]
async fn an_item_that_paging_passes_over_in_both_reads_is_not_removed() {
    for is_stamped in [true, false] {
        let mut rig = Rig::synced(6).await;
        if !is_stamped {
            let id = rig.shop.add(Product, &[]);
            let mut adopted = item("adopted", &[]);
            adopted.sync.id = Some(id.to_string());
            rig.source.edit(Product, |items| items.insert(2, adopted));
        }
        rig.options.page_size = NonZeroUsize::new(3).unwrap();
        let (source, before) = (rig.source.clone(), rig.in_shop().await);
        rig.script(move |call| {
            source.edit(Product, |items| match call {
                Call::Page(Product, 0) => items.insert(0, item("fleeting", &[])),
                Call::Page(Product, 3) => drop(items.remove(0)),
                _ => {}
            });
            None
        });
        rig.sync().await;
        assert!(rig.report(if is_stamped { "p2" } else { "" }).reason.contains("second read"));
        assert_eq!(rig.in_shop().await, before);
    }
}

#[tokio::test(start_paused = true)]
async fn items_that_come_to_share_a_key_or_sync_id_keep_their_shop_items() {
    type Clash = fn(&mut Vec<Item>);
    let clashes: [(Clash, usize); 3] = [
        (|items| items[1].key = items[0].key.clone(), 2),
        (|items| items[1].key = Key::new("P0"), 2),
        (|items| items[1].sync.id = items[0].sync.id.clone(), 0),
    ];
    for (clash, failed) in clashes {
        let rig = Rig::synced(3).await;
        rig.source.edit(Product, clash);
        let counts = rig.sync().await.products;
        assert_eq!((counts.failed, counts.created, counts.deleted), (failed, 0, 0));
        assert_eq!((rig.in_shop().await, rig.messages().len()), (3, failed));
    }
}

#[tokio::test(start_paused = true)]
async fn stripping_variants_on_a_large_scale_needs_approval_too() {
    let rig = Rig::new(0);
    let save = |variants, title| {
        for n in 0..6 {
            let mut product = with_variants(&format!("v{n}"), variants);
            set(&mut product, "Title", title);
            rig.source.save(Product, product);
        }
    };
    let shop_has = async |variants, title: &str| {
        rig.shop.products().await.iter().all(|p| p.variants.len() == variants && p.title == title)
    };
    save(3, "Old");
    rig.sync().await;
    save(1, "New");
    assert!(objection(&rig.sync().await).contains("12 of 18 variants"));
    assert!(shop_has(3, "New").await);
    assert_eq!(rig.sync().await.products.held, 6);
    assert_eq!(rig.run(approving(12)).await.stopped, None);
    assert!(shop_has(1, "New").await);
    assert_eq!(rig.messages(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn removals_come_first_or_last_as_the_shop_declares() {
    let apply = |name: &str| Call::Apply(name.to_owned());
    for (removal_order, expected) in [
        (RemovalOrder::First, [Call::Remove, apply("c"), apply("new"), apply("p0")]),
        (RemovalOrder::Last, [apply("c"), apply("new"), apply("p0"), Call::Remove]),
    ] {
        let mut rig = Rig::new(30);
        rig.shop = MemoryShop::new(Profile { removal_order, ..Profile::new("Ordered") });
        rig.sync().await;
        rig.keep_products(29);
        rig.source.save(Product, item("p0", &[]));
        rig.source.save(Product, item("new", &[]));
        rig.source.save(Category, item("c", &[]));
        rig.sync().await;
        let mut writes = rig.calls();
        writes.retain(|call| matches!(call, Call::Apply(_) | Call::Remove));
        assert_eq!(writes, expected);
        rig.keep_products(5);
        assert!(objection(&rig.sync().await).contains("25 of 30 products"));
        assert_eq!(rig.in_shop().await, 30);
    }
}

#[tokio::test(start_paused = true)]
async fn blanking_or_zeroing_across_the_catalogue_gives_a_warning() {
    for (price, count, warning) in [
        ("", 15, Some("This run blanks Price on 15 of 20 products")),
        ("0.00", 20, Some("This run zeroes Price on 20 of 20 products")),
        ("0", 2, None),
        ("3", 20, None),
    ] {
        let mut rig = Rig::synced(20).await;
        rig.options.guard.holds_changes = false;
        (0..count).for_each(|n| rig.edit(Product, &format!("p{n}"), |i| set(i, "Price", price)));
        let summary = rig.run(RunRequest { plan_only: true, ..forced() }).await;
        assert_eq!(summary.warnings.first().and_then(|text| text.split('.').next()), warning);
    }
}

fn keyed(name: &str) -> RunRequest {
    RunRequest { keys: vec![key(name)], ..forced() }
}

#[tokio::test(start_paused = true)]
async fn a_run_for_one_key_is_judged_by_what_the_whole_channel_would_lose() {
    let losses: [fn(&mut Vec<Item>); 2] = [
        |items| items[1..].iter_mut().for_each(|item| set(item, "SyncProduct", "false")),
        |items| items.truncate(1),
    ];
    for lose in losses {
        let rig = Rig::synced(40).await;
        rig.source.edit(Product, lose);
        let summary = rig.run(keyed("p7")).await;
        assert!(objection(&summary).contains("39 of 40 products"));
        assert_eq!((summary.products.held, summary.approval_needed), (1, Some(39)));
        assert_eq!(rig.run(keyed("p0")).await.stopped, None, "it has nothing to hold");
        let approved = rig.run(RunRequest { allow_removals: 1, ..keyed("p7") }).await;
        assert_eq!((approved.products.deleted, rig.in_shop().await), (1, 39));
    }
}

#[tokio::test(start_paused = true)]
async fn so_are_the_variants_that_it_would_remove() {
    for (stripped, is_held) in [(6, true), (1, false)] {
        let rig = Rig::new(0);
        (0..6).for_each(|n| rig.source.save(Product, with_variants(&format!("v{n}"), 3)));
        rig.sync().await;
        (0..stripped).for_each(|n| rig.source.save(Product, with_variants(&format!("v{n}"), 1)));
        let summary = rig.run(keyed("v0")).await;
        assert_eq!(summary.approval_needed, is_held.then_some(12));
        let variants = rig.shop.products().await.into_iter().map(|own| own.variants.len());
        assert_eq!(variants.sum::<usize>(), if is_held { 18 } else { 16 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_held_run_removes_nothing_and_names_every_loss_even_if_removals_come_first() {
    for (gone, words) in [(1, "1 of 26 products and 12 of 18"), (11, "11 of 26 products and 12")] {
        let mut rig = Rig::new(20);
        let profile = Profile { removal_order: RemovalOrder::First, ..Profile::new("First") };
        rig.shop = MemoryShop::new(profile);
        let save = |variants| {
            (0..6)
                .for_each(|n| rig.source.save(Product, with_variants(&format!("v{n}"), variants)));
        };
        save(3);
        rig.sync().await;
        save(1);
        rig.source.edit(Product, |items| drop(items.drain(..gone)));
        let summary = rig.sync().await;
        assert!(objection(&summary).contains(words), "{summary:?}");
        assert_eq!((rig.in_shop().await, summary.approval_needed), (26, Some(12)));
        let approved = rig.run(approving(12)).await;
        assert_eq!((approved.stopped, approved.products.deleted), (None, gone));
    }
}

#[tokio::test(start_paused = true)]
async fn one_variant_removed_by_trigger_does_not_fetch_the_catalogue() {
    let rig = Rig::new(0);
    (0..500).for_each(|n| rig.source.save(Product, with_variants(&format!("p{n}"), 3)));
    rig.sync().await;
    rig.edit(Product, "p1", |item| drop(item.variants.pop()));
    rig.run(keyed("p1")).await;
    let fetched: usize =
        rig.calls().iter().map(|c| if let Call::Fetch(_, k) = c { k.len() } else { 0 }).sum();
    assert!(fetched < 50, "{fetched} fetched");
}
