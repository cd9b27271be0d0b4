//! A product's variants as a set, and stamps that are only brought up to date.

use super::rig::*;
use crate::*;

/// A synced product that has since lost one of its three variants, and got a bad price.
async fn broken_product() -> Rig {
    let rig = Rig::new(0);
    rig.source.save(Product, with_variants("p", 3));
    rig.sync().await;
    rig.edit(Product, "p", |item| {
        item.variants.pop();
        set(item, "Price", "ask us");
    });
    rig
}

async fn variants(rig: &Rig) -> usize {
    rig.shop.products().await[0].variants.len()
}

#[tokio::test(start_paused = true)]
async fn a_failed_product_loses_its_dropped_variant_as_the_plan_shows() {
    let rig = broken_product().await;
    for (plan_only, left) in [(true, 3), (false, 2)] {
        rig.run(RunRequest { plan_only, ..RunRequest::default() }).await;
        let report = rig.report("p");
        assert_eq!((report.outcome, variants(&rig).await), (Outcome::Failed, left));
        assert_eq!(report.changes, [Change::new("Variant", Some("p-2".into()), None)]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_guard_holds_a_failed_product_s_dropped_variant_until_it_is_approved() {
    let mut rig = broken_product().await;
    (rig.options.guard.items, rig.options.guard.percent) = (0, 0);
    assert!(matches!(rig.sync().await.stopped, Some(Stop::RemovalGuard(_))));
    assert!(rig.report("p").changes[0].held && variants(&rig).await == 3);
    rig.run(RunRequest { allow_removals: 1, ..RunRequest::default() }).await;
    assert_eq!(variants(&rig).await, 2);
}

#[tokio::test(start_paused = true)]
async fn so_does_one_whose_switch_cannot_be_read_or_whose_write_is_refused() {
    let rig = broken_product().await;
    rig.edit(Product, "p", |item| set(item, "SyncProduct", "perhaps"));
    assert_eq!((rig.sync().await.products.failed, variants(&rig).await), (1, 2));

    let rig = broken_product().await;
    rig.edit(Product, "p", |item| set(item, "Price", "5"));
    rig.script(|call| refuse(matches!(call, Call::Apply(_)), Error::item("No.")));
    assert_eq!((rig.sync().await.products.failed, variants(&rig).await), (1, 2));
}

#[tokio::test(start_paused = true)]
async fn an_outdated_stamp_gets_a_job_that_does_not_renew_sync_date() {
    let rig = Rig::synced(1).await;
    let before = rig.stored(Product, "p0").sync;
    rig.outdate_stamps();
    rig.sync().await;
    assert!(rig.report("p0").reason.contains("its stamp is from an earlier release"));
    assert!(!rig.calls().iter().any(|call| matches!(call, Call::WriteBack(..))));
    assert_eq!(rig.stored(Product, "p0").sync.date, before.date);
    rig.setting("SyncType", "Add");
    assert_eq!(rig.sync().await.products.skipped, 1);
}
