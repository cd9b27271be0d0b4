//! What settings, sync parameters and requests make a run take.

use super::rig::*;
use crate::testing::MemoryShop;
use crate::*;

fn only(keys: &[&str]) -> RunRequest {
    RunRequest { keys: keys.iter().map(|text| key(text)).collect(), ..RunRequest::default() }
}

#[tokio::test(start_paused = true)]
async fn keys_limit_a_run_to_those_items_and_their_categories() {
    let rig = Rig::synced(3).await;
    rig.keep_products(1);
    for (product, category) in [("a", "ca"), ("b", "cb")] {
        rig.source.save(Category, item(category, &[]));
        rig.source.save(Product, in_category(product, category));
    }
    let summary = rig.run(only(&["a", "p1"])).await;
    assert_eq!(summary.products, Counts { created: 1, deleted: 1, ..Counts::default() });
    assert_eq!(summary.categories, Counts { created: 1, ..Counts::default() });
    assert_eq!(rig.report("ca").outcome, Outcome::Created);
    assert_eq!(rig.report("p1").outcome, Outcome::Deleted);
}

#[tokio::test(start_paused = true)]
async fn a_key_that_is_not_synced_is_explained() {
    let rig = Rig::synced(1).await;
    rig.run(RunRequest { plan_only: true, ..only(&["p0", "typo"]) }).await;
    assert!(rig.report("p0").reason.starts_with("update rule 6:"));
    assert!(rig.report("typo").error.unwrap().contains("no product or category with the key typo"));
}

#[tokio::test(start_paused = true)]
async fn permissions_and_no_update_hold_even_when_forced() {
    let rig = Rig::synced(3).await;
    rig.keep_products(2);
    rig.source.save(Product, item("p0", &[("SyncType", "noupdate")]));
    rig.source.save(Product, item("new", &[]));
    for (allowed, reasons) in [
        ("None", ["update rule 1", "update rule 1", "deletion rule 1", "creation rule 1"]),
        ("", ["update rule 2", "update rule 5", "deletion rule 1", "creation rule 4"]),
    ] {
        rig.setting("SyncType", allowed);
        rig.run(forced()).await;
        for (name, reason) in ["p0", "p1", "p2", "new"].into_iter().zip(reasons) {
            assert!(rig.report(name).reason.starts_with(reason), "{:?}", rig.report(name));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_expired_date_or_a_variant_s_empty_one_makes_a_product_due() {
    let rig = Rig::new(2);
    rig.source.save(Product, with_variants("v", 2));
    rig.setting("DataMaxAgeInMin", "60");
    rig.sync().await;
    rig.edit(Product, "p0", |item| item.sync.date = item.sync.date.map(|d| d - 3700 * SECOND));
    rig.edit(Product, "v", |item| item.variants[1].sync.date = None);
    rig.sync().await;
    let outcomes = ["p0", "p1", "v"].map(|name| rig.report(name).outcome);
    assert_eq!(outcomes, [Outcome::Unchanged, Outcome::Skipped, Outcome::Unchanged]);
}

#[tokio::test(start_paused = true)]
async fn a_product_that_is_switched_off_and_on_returns_under_its_id() {
    let rig = Rig::synced(2).await;
    rig.setting("SyncType", "Add, Update, Deactivate");
    let before = rig.shop.products().await;
    for (switch, outcome) in
        [("false", Outcome::Deactivated), ("false", Outcome::Skipped), ("true", Outcome::Updated)]
    {
        rig.edit(Product, "p0", |item| set(item, "SyncProduct", switch));
        rig.sync().await;
        assert_eq!(rig.report("p0").outcome, outcome);
    }
    assert_eq!(rig.shop.products().await, before);
}

#[tokio::test(start_paused = true)]
async fn each_kind_obeys_only_its_own_switch() {
    let rig = Rig::new(0);
    rig.source.save(Product, item("p", &[("SyncCollection", "false")]));
    rig.source.save(Category, item("c", &[("SyncProduct", "false")]));
    rig.source.save(Category, item("off", &[("SyncProduct", "true"), ("SyncCategory", "no")]));
    rig.sync().await;
    let outcomes = ["p", "c", "off"].map(|name| rig.report(name).outcome);
    assert_eq!(outcomes, [Outcome::Created, Outcome::Created, Outcome::Skipped]);
}

#[tokio::test(start_paused = true)]
async fn creation_only_must_name_a_mapping_and_then_spares_its_field() {
    let mut rig = Rig::synced(1).await;
    rig.source.save(Product, item("p0", &[("Price", "99")]));
    rig.options.creation_only = vec!["Prise".to_owned()];
    let stopped = rig.sync().await.stopped;
    assert!(matches!(stopped, Some(Stop::Configuration(why)) if why.contains("names Prise")));
    assert_eq!(rig.calls(), [Call::Channel]);
    rig.options.creation_only = vec!["pri*".to_owned()];
    assert_eq!(rig.sync().await.products.unchanged, 1);
}

#[tokio::test(start_paused = true)]
async fn deactivate_is_refused_for_a_shop_that_cannot() {
    let mut rig = Rig::new(1);
    rig.shop = MemoryShop::new(Profile { can_deactivate: false, ..Profile::new("Plain") });
    rig.options.settings.set("synctype", "Add, Deactivate");
    let stopped = rig.sync().await.stopped;
    assert!(matches!(stopped, Some(Stop::Configuration(why)) if why.starts_with("Plain cannot")));
}

#[tokio::test(start_paused = true)]
async fn the_switches_that_an_item_is_fetched_with_have_the_last_word() {
    for (field, value, outcome) in [
        ("SyncProduct", "false", Outcome::Skipped),
        ("SyncType", "NoUpdate", Outcome::Skipped),
        ("SyncProduct", "perhaps", Outcome::Failed),
    ] {
        let rig = Rig::synced(1).await;
        rig.source.save(Product, item("p0", &[("Price", "11")]));
        rig.source.save(Product, item("new", &[]));
        let (source, writes) = (rig.source.clone(), rig.shop.writes().await);
        rig.script(move |call| {
            if matches!(call, Call::Fetch(..)) {
                source
                    .edit(Product, |items| items.iter_mut().for_each(|own| set(own, field, value)));
            }
            None
        });
        rig.sync().await;
        assert_eq!(["p0", "new"].map(|name| rig.report(name).outcome), [outcome; 2]);
        assert_eq!(rig.shop.writes().await, writes);
    }
}

#[tokio::test(start_paused = true)]
async fn a_sync_date_in_the_future_makes_the_item_due_once() {
    let rig = Rig::synced(2).await;
    for (name, seconds) in [("p0", 100_000_000), ("p1", 60)] {
        rig.edit(Product, name, |item| {
            item.sync.date = item.sync.date.map(|d| d + seconds * SECOND)
        });
    }
    assert_eq!(rig.sync().await.products, Counts { unchanged: 1, skipped: 1, ..Counts::default() });
    assert!(rig.report("p0").reason.ends_with("its SyncDate lies in the future"));
    assert_eq!(rig.sync().await.products.skipped, 2);
}
