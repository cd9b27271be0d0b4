//! Broken transactions, and the calls after a run.

use std::process::Stdio;
use std::time::Duration;

use connector_core::{Outcome, Shop};
use connector_sandbox::Entity::{Product, Variant};
use connector_sandbox::Fault;

use super::*;

const CONTENT: &str = "SELECT Sku, VariantSku, Amount FROM _Product
    LEFT JOIN _ProductPrice USING (ProductId) LEFT JOIN _Price USING (PriceId)";
const WHOLE: [&str; 5] = [
    "cap|CAP-1|5.0000",
    "cap|null|null",
    "shirt|SH-M|11.0000",
    "shirt|SH-S|10.0000",
    "shirt|null|null",
];

#[tokio::test]
async fn a_broken_transaction_is_made_again_and_a_committed_one_is_not() {
    for (schema, (step, fault)) in SCHEMAS.into_iter().cycle().zip([
        ("INSERT INTO dbo.uCommerce_Product ", Fault::Deadlock),
        ("INSERT INTO dbo.uCommerce_Category ", Fault::Deadlock),
        ("INSERT INTO dbo.uCommerce_Product ", Fault::DropAfter),
        ("COMMIT", Fault::DropBefore),
        ("COMMIT", Fault::DropAfter),
        ("COMMIT", Fault::DropAfter),
    ]) {
        let site = Site::small(schema).await;
        // Every commit is hit, since one that got through is not sent again.
        let times = if (step, &fault) == ("COMMIT", &Fault::DropAfter) { 4 } else { 2 };
        site.sandbox.shop_faults().next(step, times, fault);
        let summary = site.sync().await.ok().summary;
        assert_eq!((summary.categories.created, summary.products.created), (2, 2));
        assert_eq!(
            (site.sandbox.shop_faults().injected(), site.db().stats().reindex_calls),
            (times, 1)
        );
        assert_eq!(
            (site.rows(CONTENT), site.rows("SELECT Name FROM _Category").len()),
            (WHOLE.map(String::from).into(), 2)
        );
        assert_eq!(
            site.rows("SELECT ProductId FROM _Product WHERE VariantSku = 'CAP-1'"),
            [site.id(Variant, "cap/1")]
        );
        site.settle().await.assert_wrote_nothing();
    }
}

#[tokio::test]
async fn a_connection_that_timed_out_in_a_transaction_is_not_used_again() {
    let mut site = Site::small(UcommerceSchema::Classic).await;
    site.settle().await;
    (site.ucommerce.pool_size, site.ucommerce.timeout_seconds) =
        (1.try_into().ok(), 2.try_into().ok());
    site.edit(Variant, "cap/1", "Price|EUR", "4");
    site.sandbox.shop_faults().next("INSERT", 1, Fault::HangAfter);
    assert_eq!(site.sync().await.ok().product("cap").outcome, Outcome::Updated);
    assert_eq!(site.rows("SELECT Amount FROM _Price WHERE Amount = '4.0000'").len(), 1);
}

#[tokio::test]
async fn a_family_that_is_refused_half_way_leaves_nothing() {
    on_both(async |site| {
        site.execute("CREATE UNIQUE INDEX one ON _ProductPrice (MinimumQuantity)");
        let run = site.sync().await;
        assert_says(run.product("shirt").error.as_ref(), "SQL Server");
        assert_eq!(site.rows(CONTENT), WHOLE[..2]);
        site.assert_no_orphans();
    })
    .await;
}

#[tokio::test]
async fn the_site_is_indexed_after_a_change_and_a_running_rebuild_is_waited_for() {
    let site = Site::small(UcommerceSchema::NextGen).await;
    site.db().set_reindex_conflicts(2);
    site.sync().await.ok();
    assert_eq!(site.db().stats().reindex_calls, 3);
    site.perfion().remove(Product, "cap").unwrap();
    site.sync().await.ok();
    assert_eq!(site.db().stats().reindex_calls, 1);
}

#[tokio::test]
async fn a_refused_call_is_reported_without_its_secret_and_made_after_the_next_run() {
    let mut site = Site::small(UcommerceSchema::NextGen).await;
    site.ucommerce.after_sync[0].headers.insert("Authorization".into(), "Bearer hunter2".into());
    let engine = site.engine();
    for created in [2, 0] {
        let summary = engine.sync(&RunRequest::default(), &CancellationToken::new()).await;
        assert_says(summary.stopped.as_ref(), "after_sync call 1 failed");
        assert_says(summary.stopped.as_ref(), "HTTP 401");
        assert!(!format!("{summary:?} {:?}", site.ucommerce).contains("hunter2"));
        assert_eq!(summary.products.created, created);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_call_that_a_killed_process_owed_is_made_by_the_next_run_and_only_once() {
    on_both(async |site| {
        // The first kill follows creations. The second follows a deletion, which leaves no row.
        for _ in 0..2 {
            site.db().set_reindex_conflicts(usize::MAX);
            site.db().reset_stats();
            let mut child = site.command(&["sync"]).stderr(Stdio::null()).spawn().unwrap();
            while site.db().stats().reindex_calls == 0 {
                assert_eq!(child.try_wait().unwrap(), None);
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            child.kill().await.unwrap();
            site.db().set_reindex_conflicts(0);
            for calls in [1, 0] {
                site.db().reset_stats();
                assert!(site.binary(&["sync"]).await.status.success());
                assert_eq!(site.db().stats().reindex_calls, calls);
            }
            site.assert_no_orphans();
            let first = site.perfion().keys(Product).remove(0);
            site.perfion().remove(Product, &first).unwrap();
        }
    })
    .await;
}

#[tokio::test]
async fn a_call_that_failed_is_made_after_a_restart() {
    let mut site = Site::small(UcommerceSchema::Classic).await;
    site.ucommerce.after_sync[0].headers.insert("Authorization".into(), "Bearer wrong".into());
    assert_says(site.sync().await.summary.stopped.as_ref(), "after_sync call 1 failed");
    site.ucommerce.after_sync[0].headers.clear();
    site.as_planned().await.ok();
    assert_eq!(site.db().stats().reindex_calls, 1);
    site.settle().await.assert_wrote_nothing();
}

#[tokio::test]
async fn the_probe_reads_the_servers_clock() {
    let site = Site::small(UcommerceSchema::Classic).await;
    let shop = Ucommerce::new(site.ucommerce.clone()).unwrap();
    assert_eq!(shop.clock_offset(), None);
    shop.probe().await.unwrap();
    assert_eq!(shop.clock_offset().unwrap().as_hours(), 0);
}
