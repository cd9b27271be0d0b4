//! Edits reach the shop between scheduled runs, and nothing else starts a run.

use tokio::time::sleep;

use super::rig::*;
use crate::transform::{Check, FieldRules, Verdict};
use crate::*;

/// A manager that watches every 10 s and has a daily schedule, a minute after its first run.
async fn watched(mut rig: Rig) -> Rig {
    rig.options.watch = Some(SECOND * 10);
    rig.setting("SyncFrequencyInMin", "1440");
    rig.setting("ConfigurationUpdateFrequencyInMin", "1440");
    let (manager, stop) = (Manager::new(rig.engine()), rig.stop.clone());
    tokio::spawn(async move { manager.run(RunRequest::default(), &stop).await });
    sleep(SECOND * 61).await;
    rig
}

fn runs(rig: &Rig) -> usize {
    rig.times(|call| *call == Call::Open).len()
}

#[tokio::test(start_paused = true)]
async fn an_edit_is_synced_by_the_next_poll_and_its_write_back_starts_no_run() {
    let rig = watched(Rig::new(3)).await;
    assert_eq!(runs(&rig), 1);
    rig.import(1..2, "Price", "11");
    sleep(SECOND * 10).await;
    assert_eq!(rig.priced("11").await, 1);
    sleep(SECOND * 10).await;
    let calls = rig.calls().len();
    sleep(SECOND * 10).await;
    assert_eq!(rig.calls()[calls..], [Call::Modified(Category), Call::Modified(Product)]);
    assert_eq!(runs(&rig), 2);
}

#[tokio::test(start_paused = true)]
async fn the_write_back_of_a_large_run_starts_no_run() {
    assert_eq!(runs(&watched(Rig::new(300)).await), 1);
}

#[tokio::test(start_paused = true)]
async fn an_edit_right_after_a_write_back_is_not_taken_for_it() {
    let rig = watched(Rig::new(3)).await;
    for (field, value) in [("Price", "11"), ("Price", "12"), ("SyncProduct", "false")] {
        rig.import(1..2, field, value);
        sleep(SECOND * 10).await;
    }
    assert_eq!(rig.in_shop().await, 2);
    rig.edit(Product, "p1", |own| set(own, "SyncProduct", "true"));
    sleep(SECOND * 60).await;
    assert_eq!((rig.priced("12").await, runs(&rig)), (1, 5));
}

#[tokio::test(start_paused = true)]
async fn emptying_sync_date_alone_has_the_item_compared() {
    let rig = watched(Rig::new(3)).await;
    rig.edit(Product, "p1", |own| own.sync.date = None);
    sleep(SECOND * 60).await;
    assert!(rig.stored(Product, "p1").sync.date.is_some());
    assert_eq!(runs(&rig), 2);
}

#[tokio::test(start_paused = true)]
async fn a_failing_item_is_tried_again_only_when_an_editor_changes_it() {
    let rig = Rig::new(3);
    rig.import(1..2, "Price", "call us");
    rig.source.save(Product, Item { key: Key::new("p2"), ..item("twin", &[]) });
    let rig = watched(rig).await;
    sleep(SECOND * 3600).await;
    assert_eq!((runs(&rig), rig.messages().len()), (1, 3));
    // As a change to a feature that the channel does not map.
    rig.edit(Product, "p1", |own| own.row = Some(1));
    sleep(SECOND * 60).await;
    assert_eq!(runs(&rig), 1);
    rig.edit(Product, "p1", |own| own.sync.message = None);
    sleep(SECOND * 60).await;
    assert_eq!(runs(&rig), 2);
    rig.import(1..2, "Price", "11");
    sleep(SECOND * 10).await;
    assert_eq!(rig.priced("11").await, 1);
}

#[tokio::test(start_paused = true)]
async fn a_failing_item_that_keeps_changing_waits_ever_longer_and_its_last_edit_is_not_lost() {
    let rig = watched(Rig::new(3)).await;
    for n in 0..360 {
        rig.import(1..2, "Price", &format!("offer {n}"));
        sleep(SECOND * 10).await;
    }
    assert!((10..20).contains(&runs(&rig)), "{}", runs(&rig));
    rig.import(1..2, "Price", "11");
    sleep(SECOND * 610).await;
    assert_eq!(rig.priced("11").await, 1);
}

#[tokio::test(start_paused = true)]
async fn a_draft_starts_no_run_until_it_is_switched_on() {
    let rig = watched(Rig::new(1)).await;
    rig.source.save(Product, item("draft", &[("SyncProduct", "false")]));
    sleep(SECOND * 60).await;
    assert_eq!(runs(&rig), 1);
    rig.source.save(Product, item("draft", &[]));
    sleep(SECOND * 10).await;
    assert_eq!(rig.in_shop().await, 2);
}

#[tokio::test(start_paused = true)]
async fn an_edit_during_an_outage_of_either_side_is_synced_when_it_ends() {
    let outages: [fn(&Call) -> bool; 3] = [
        |call| matches!(call, Call::Modified(_)),
        |call| matches!(call, Call::Recheck | Call::LookUp(_)),
        |call| matches!(call, Call::Open | Call::ProbeShop),
    ];
    for is_down in outages {
        let rig = watched(Rig::new(3)).await;
        rig.script(move |call| refuse(is_down(call), Error::fatal("It is down.")));
        rig.import(1..2, "Price", "11");
        sleep(SECOND * 600).await;
        assert_eq!(rig.priced("11").await, 0);
        assert!(rig.times(is_down).len() < 60);
        rig.script(|_| None);
        sleep(SECOND * 70).await;
        assert_eq!(rig.priced("11").await, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_check_that_stops_a_run_holds_later_edits_too_until_its_item_is_mended() {
    let mut rig = Rig::new(3);
    let checks = [Check::new(Entity::Product, "Price > 20", Verdict::Stop, 1)];
    rig.options.rules =
        FieldRules::new("shop.toml".as_ref(), &rig.shop.profile(), &[], &checks).unwrap();
    let rig = watched(rig).await;
    for (products, price) in [(0..1, "30"), (1..3, "11")] {
        rig.import(products, "Price", price);
        sleep(SECOND * 30).await;
    }
    assert_eq!(rig.priced("10").await, 3);
    rig.import(0..1, "Price", "11");
    sleep(SECOND * 10).await;
    assert_eq!(rig.priced("11").await, 3);
}

#[tokio::test(start_paused = true)]
async fn mending_an_item_that_cannot_be_matched_has_it_synced() {
    let rig = watched(Rig::new(2)).await;
    let sync = rig.stored(Product, "p1").sync;
    rig.edit(Product, "p1", |own| own.key = Key::new("a"));
    rig.source.edit(Product, |all| all.push(Item { sync, ..item("b", &[]) }));
    sleep(SECOND * 60).await;
    assert_eq!(rig.messages().len(), 2);
    rig.edit(Product, "b", |own| own.sync.id = None);
    sleep(SECOND * 10).await;
    assert_eq!(rig.in_shop().await, 3);
}

#[tokio::test(start_paused = true)]
async fn a_key_that_is_mended_right_after_a_scheduled_run_is_synced() {
    let mut rig = Rig::new(1);
    rig.source.save(Product, Item { key: Key::new("p0"), ..item("twin", &[]) });
    rig.options.watch = Some(SECOND * 10);
    let (manager, stop) = (Manager::new(rig.engine()), rig.stop.clone());
    tokio::spawn(async move { manager.run(RunRequest::default(), &stop).await });
    sleep(SECOND).await;
    rig.edit(Product, "twin", |own| own.key = Key::new("twin"));
    sleep(SECOND * 10).await;
    assert_eq!(rig.in_shop().await, 1);
}

#[tokio::test(start_paused = true)]
async fn emptying_the_message_of_a_failing_item_again_and_again_is_paced_too() {
    let rig = Rig::new(1);
    rig.import(0..1, "Price", "call us");
    let rig = watched(rig).await;
    for _ in 0..30 {
        rig.edit(Product, "p0", |own| own.sync.message = None);
        sleep(SECOND * 20).await;
    }
    assert!((5..12).contains(&runs(&rig)), "{}", runs(&rig));
}
