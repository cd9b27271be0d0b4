//! Large runs, in schemas that have no index for finding a price's tiers.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use connector_sandbox::Entity::{Product, Variant};
use connector_sandbox::{Fault, Moment};

use super::*;

async fn force(site: &Site) -> Run {
    site.run(|request| request.force = true).await.ok()
}

#[tokio::test(flavor = "multi_thread")]
async fn the_databases_work_grows_no_faster_than_the_catalogue() {
    for schema in SCHEMAS {
        let mut steps = Vec::new();
        for count in [200, 600] {
            let site = Site::start(Catalogue::generate(count), schema).await;
            site.sync().await.ok();
            let first_load = site.db().stats().steps as f64;
            force(&site).await.assert_wrote_nothing();
            steps.push([first_load, site.db().stats().steps as f64]);
        }
        let growth = [0, 1].map(|case| steps[1][case] / steps[0][case]);
        println!("{schema:?}: {steps:?} steps, {growth:.2?} times");
        assert!(growth.iter().all(|times| *times < 3.1), "{schema:?}: {growth:.2?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_run_sees_shared_prices_and_those_written_since_it_began() {
    let site = Site::start(Catalogue::generate(200), UcommerceSchema::Classic).await;
    site.sync().await.ok();
    let keys = site.perfion().keys(Variant);
    let [first, last, replaced] = [0, 599, 590].map(|at| site.id(Variant, &keys[at]));
    let amounts = "SELECT ProductId, Amount FROM _ProductPrice JOIN _Price USING (PriceId)";
    site.edit(Variant, &keys[0], "Price", "77");
    site.edit(Variant, &keys[599], "Price", "77");
    force(&site).await;
    site.execute(&format!(
        "UPDATE _ProductPrice SET PriceId = (SELECT PriceId FROM _ProductPrice WHERE ProductId = {first})
         WHERE ProductId = {last}"
    ));
    let (database, replace) = (
        site.db().clone(),
        format!(
            "UPDATE uCommerce_ProductPrice SET ProductPriceId = 9000 WHERE ProductId = {replaced}"
        ),
    );
    site.sandbox.shop_faults().hook(move |moment, text| {
        if moment == Moment::Before
            && text.starts_with("SELECT ProductId, Guid, ParentProductId, Sku")
        {
            database.execute(&replace).unwrap();
        }
    });
    site.edit(Variant, &keys[0], "Price", "78");
    site.edit(Variant, &keys[0], "Price|EUR", "4");
    site.sandbox.shop_faults().next("COMMIT", 1, Fault::DropAfter);
    assert_eq!(force(&site).await.summary.products.updated, 1);
    let rows = site.rows(amounts);
    assert!(rows.len() == 601 && rows.contains(&format!("{last}|77.0000")));
}

#[tokio::test(flavor = "multi_thread")]
async fn products_are_deleted_one_transaction_at_a_time() {
    let mut site = Site::start(Catalogue::generate(20), UcommerceSchema::Classic).await;
    site.ucommerce.after_sync.clear();
    site.sync().await.ok();
    (1..=9).for_each(|n| site.perfion().remove(Product, &format!("p{n}")).unwrap());
    let (open, most) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
    let seen = Arc::clone(&most);
    site.sandbox.shop_faults().hook(move |moment, text| match (moment, text) {
        (Moment::Before, "BEGIN TRANSACTION") => {
            seen.fetch_max(open.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        (Moment::After, "COMMIT TRANSACTION") => drop(open.fetch_sub(1, SeqCst)),
        _ => {}
    });
    assert_eq!((site.sync().await.ok().summary.products.deleted, most.load(SeqCst)), (9, 1));
}
