//! An undo takes back what a run wrote, and nothing that came after.

use super::rig::*;
use crate::*;

#[tokio::test(start_paused = true)]
async fn it_restores_the_shop_without_reading_an_item_and_can_itself_be_undone() {
    let rig = Rig::synced(3).await;
    rig.setting("SyncType", "Add, Update, Deactivate");
    let before = rig.shop.products().await;
    rig.import(0..2, "Price", "11");
    rig.keep_products(2);
    rig.source.save(Product, item("new", &[]));
    rig.sync().await;
    let (run, after, calls) = (rig.reports(), rig.shop.products().await, rig.calls().len());

    assert_eq!(rig.undo(run.clone(), true).await.products.updated, 4);
    assert_eq!(rig.shop.products().await, after);
    assert!(rig.undo(run, false).await.warnings[0].contains("Mend it there"));
    let undone = rig.shop.products().await;
    assert_eq!((&undone[..3], undone[3].active), (&before[..], false));
    assert!(
        !rig.calls()[calls..]
            .iter()
            .any(|call| matches!(call, Call::Fetch(..) | Call::WriteBack(..)))
    );

    rig.undo(rig.reports(), false).await;
    assert_eq!(rig.shop.products().await, after);
}

#[tokio::test(start_paused = true)]
async fn it_names_what_was_changed_since_or_deleted_and_passes_over_what_was_held() {
    let rig = Rig::synced(20).await;
    rig.import(0..1, "Title", "First");
    rig.import(0..1, "Sku", "A");
    rig.import(0..15, "Price", "0");
    rig.keep_products(19);
    rig.sync().await;
    let run = rig.reports();
    rig.import(0..1, "Title", "Second");
    rig.sync().await;
    assert_eq!(
        rig.undo(run, false).await.products,
        Counts { updated: 1, skipped: 1, ..Counts::default() }
    );
    let ItemReport { changes, warnings, .. } = rig.report("p0");
    assert_eq!(changes, [Change::new("Sku", Some("A".into()), None)]);
    assert!(warnings[0].starts_with("Not restored: Title. "), "{warnings:?}");
    assert!(rig.report("p19").warnings[0].starts_with("Not restored: it was deleted."));
}

#[tokio::test(start_paused = true)]
async fn it_ends_although_its_reads_and_writes_wait_for_one_rate_limit() {
    let rig = Rig::synced(200).await;
    rig.import(0..200, "Price", "11");
    rig.sync().await;
    rig.script(|call| {
        matches!(call, Call::Compare | Call::Apply(_)).then_some(Fault::InTurn(SECOND))
    });
    let undone = tokio::time::timeout(3600 * SECOND, rig.undo(rig.reports(), false)).await;
    assert_eq!(undone.unwrap().products.updated, 200);
}
