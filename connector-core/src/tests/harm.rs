//! Harm at scale needs a person.

use super::rig::*;
use crate::*;

fn is_held(summary: &Summary) -> bool {
    matches!(summary.stopped, Some(Stop::ChangeGuard(_)))
}

#[test]
fn a_change_is_harmful_by_what_its_field_means() {
    let change = |old: &str, new: &str| Change::new("Field", Some(old.into()), Some(new.into()));
    let price = |old, new| change(old, new).of_price();
    for (change, harm) in [
        (price("10", "0.00"), Some(Harm::Price)),
        (price("10", "-1"), Some(Harm::Price)),
        (price("10", "50"), Some(Harm::Price)),
        (price("10", "2"), Some(Harm::Price)),
        (price("10", "49.99"), None),
        (price("10", "2.01"), None),
        (price("0", "10"), None),
        (price("", "0"), None),
        (price("10", ""), Some(Harm::Blanked)),
        (change("10", "0"), None),
        (change("text", ""), Some(Harm::Blanked)),
        (change("a.jpg", "").of_part(), None),
        (change("a.jpg", "").removing_all_images(), Some(Harm::ImagesRemoved)),
        (change("ACTIVE", "DRAFT").taking_off_sale(), Some(Harm::OffSale)),
        (change("ACTIVE", "DRAFT").taking_off_sale().reversed(), None),
        (change("3", "0").of_stock(), Some(Harm::OutOfStock)),
        (change("3", "1").of_stock(), None),
        (change("-1", "0").of_stock(), None),
    ] {
        assert_eq!(change.find_harm(5.into()), harm, "{change:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn none_of_a_kind_is_written_once_it_passes_both_limits() {
    for (total, hit, price, written) in [
        (40, 40, "0", 0),
        (40, 40, "1000", 0),
        (40, 11, "2", 0),
        (40, 10, "0", 10),
        (110, 11, "0", 11),
        (40, 40, "12.5", 40),
    ] {
        let rig = Rig::synced(total).await;
        rig.import(0..hit, "Price", price);
        let summary = rig.run(forced()).await;
        assert_eq!(rig.priced(price).await, written, "{hit} of {total} at {price}");
        assert_eq!((is_held(&summary), summary.products.held), (written == 0, hit - written));
    }
}

#[tokio::test(start_paused = true)]
async fn everything_else_goes_on_and_held_items_stay_due_until_the_source_is_mended() {
    let rig = Rig::synced(20).await;
    rig.import(0..15, "Price", "0");
    rig.import(14..16, "Title", "Renamed");
    rig.import(16..17, "Title", "");
    let message = rig.sync().await.stopped.unwrap().to_string();
    assert!(
        message.contains("15 of 20 products") && message.contains("sync --plan FILE"),
        "{message}"
    );
    let titles = Vec::from_iter(rig.shop.products().await.into_iter().map(|own| own.title));
    assert_eq!(
        ["Renamed", ""].map(|title| titles.iter().filter(|own| *own == title).count()),
        [2, 1]
    );
    let held = rig.report("p14").changes.into_iter().map(|own| (own.field, own.held));
    assert_eq!(Vec::from_iter(held), [("Title".into(), false), ("Price".into(), true)]);
    assert!(
        rig.messages().iter().all(|own| own.contains("await approval") && own.ends_with("Price."))
    );
    assert_eq!((rig.messages().len(), rig.sync().await.products.held), (15, 15));

    rig.import(0..15, "Price", "10");
    assert_eq!((rig.sync().await.stopped, rig.messages().len()), (None, 0));
}

#[tokio::test(start_paused = true)]
async fn a_run_without_harm_or_with_too_little_due_reads_each_item_once() {
    for (hit, price) in [(40, "11"), (10, "0")] {
        let rig = Rig::synced(40).await;
        rig.import(0..hit, "Price", price);
        rig.sync().await;
        let size = |call| if let Call::Fetch(_, keys) = call { keys.len() } else { 0 };
        assert_eq!(rig.calls().into_iter().map(size).sum::<usize>(), hit);
    }
}

#[tokio::test(start_paused = true)]
async fn harm_that_comes_after_the_count_is_not_written() {
    let rig = Rig::synced(20).await;
    rig.import(0..1, "Price", "0");
    let (source, mut fetches) = (rig.source.clone(), 0);
    rig.script(move |call| {
        fetches += usize::from(matches!(call, Call::Fetch(..)));
        source.edit(Product, |items| (fetches == 2).then(|| set(&mut items[0], "Title", "")));
        None
    });
    rig.run(forced()).await;
    assert_eq!((rig.report("p0").outcome, rig.priced("0").await), (Outcome::Failed, 0));
}

#[tokio::test(start_paused = true)]
async fn with_warnings_only_it_is_written_and_named() {
    let mut rig = Rig::synced(20).await;
    rig.options.guard.holds_changes = false;
    rig.import(0..20, "Price", "1000");
    let summary = rig.sync().await;
    assert_eq!((summary.stopped, rig.priced("1000").await), (None, 20));
    assert!(summary.warnings[0].starts_with("This run harms 20 of 20 products: a price"));
}

#[tokio::test(start_paused = true)]
async fn a_run_for_one_key_is_judged_with_the_other_due_products() {
    let rig = Rig::synced(20).await;
    rig.import(0..20, "Price", "0");
    assert!(is_held(&rig.run(RunRequest { keys: vec![key("p3")], ..forced() }).await));
    assert_eq!(rig.priced("0").await, 0);
}

#[tokio::test(start_paused = true)]
async fn a_stream_of_single_calls_is_held_from_the_limit_on_until_an_hour_has_passed() {
    for (field, value) in [("Price", "0"), ("SyncProduct", "false")] {
        let (rig, trigger) = (Rig::synced(40).await, Trigger::default());
        rig.setting("SyncFrequencyInMin", "0");
        let (manager, stop) =
            (Manager::new(rig.engine()).triggered_by(trigger.clone()), rig.stop.clone());
        tokio::spawn(async move { manager.run(RunRequest::default(), &stop).await });
        let call = async |n: usize| {
            rig.edit(Product, &format!("p{n}"), |item| set(item, field, value));
            let request = RunRequest { keys: vec![key(&format!("p{n}"))], ..forced() };
            trigger.call_and_wait(request).await.unwrap().stopped.is_some()
        };
        for n in 0..13 {
            assert_eq!(call(n).await, n >= 10, "{field} of p{n}");
            tokio::time::sleep(60 * SECOND).await;
        }
        let empty = RunRequest { saved_plan: Some(Default::default()), ..RunRequest::default() };
        trigger.call_and_wait(empty).await.unwrap();
        assert!(call(12).await, "an approval of nothing releases nothing");
        assert_eq!(rig.priced("10").await, 30);
        tokio::time::sleep(3600 * SECOND).await;
        assert!(!call(12).await);
    }
}
