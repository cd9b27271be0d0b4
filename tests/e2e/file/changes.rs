//! What edits, mistakes and damage in the file do to a shop.

use connector_core::{Detail, Kind, Selection};
use futures::FutureExt;

use super::*;

async fn synced_with_removals() -> FileShop {
    let mut shop = FileShop::start(SMALL).await;
    shop.rig.options.settings.set("SyncType", "Add, Update, Delete");
    shop.sync().await.ok();
    shop
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bad_cell_fails_its_product_and_removes_nothing() {
    let shop = synced_with_removals().await;
    let before = shop.rig.snapshot_with_ids();
    shop.save(
        SMALL.replace("M,SH-M", "#N/A,5.7E+12").replace(",true,", ",ture,").replace("Cap,", "Hat,"),
    );
    let run = shop.sync().await;
    let error = run.product("shirt").error.as_ref().unwrap();
    assert!(error.contains("Row 3, column J (Variant SKU) is \"5.7E+12\""), "{error}");
    let after = shop.rig.snapshot_with_ids();
    assert_eq!(after.products["shirt"], before.products["shirt"]);
    assert_eq!(after.products["cap"]["title"], "Hat");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_file_that_is_cut_off_empty_or_missing_stops_the_run() {
    let shop = synced_with_removals().await;
    for (file, cause) in [
        (Some(&SMALL[..SMALL.find("SH-L").unwrap()]), "cut off"),
        (Some(""), "no products"),
        (None, "cannot be read"),
    ] {
        match file {
            Some(file) => shop.save(file),
            None => std::fs::remove_file(&shop.path).unwrap(),
        }
        let run = shop.sync().await;
        assert!(format!("{:?}", run.summary.stopped).contains(cause), "{run:?}");
        run.assert_wrote_nothing();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_deleted_row_takes_only_its_own_variant() {
    let shop = synced_with_removals().await;
    let variants = || shop.rig.snapshot_with_ids().products["shirt"]["variants"].clone();
    let before = variants();
    shop.save(String::from_iter(SMALL.split_inclusive('\n').filter(|row| !row.contains("SH-M"))));
    shop.sync().await.ok();
    let after = variants();
    let ids = Vec::from_iter(after.as_array().unwrap().iter().map(|variant| &variant["id"]));
    assert_eq!(ids, [&before[0]["id"], &before[2]["id"]]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_missing_price_column_and_unused_columns_are_announced() {
    let shop =
        FileShop::start("Handle,Title,SKU,Prise,Google Shopping / MPN\nmug,Mug,M-1,5,Mugs\n").await;
    let warnings = shop.sync().await.ok().summary.warnings;
    assert_eq!(
        warnings[0],
        "These columns of the file are not used: Prise, Google Shopping / MPN. Correct their \
         headings, or name them in file.ignore_columns."
    );
    assert!(warnings[1].contains("on sale at 0"), "{warnings:?}");

    shop.save("Handle,Title,SKU,Price\nmug,Mug,M-1,5\ncup,Cup,C-1,\npot,Pot,,\n");
    let counts = shop.sync().await.summary.products;
    assert_eq!((counts.created, counts.failed), (0, 2));
}

#[tokio::test]
async fn a_run_keeps_its_version_of_the_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, SMALL).unwrap();
    let source = source(file.path(), Dialect::Shopify);
    let first = source.channel().await.unwrap();
    assert!(source.changed().now_or_never().is_none());

    std::fs::write(&file, "Handle,Title\ncap,Cap\n").unwrap();
    assert!(source.has_changed());
    let second = source.channel().await.unwrap();
    // That read may have been for one key, so the change is still announced, once.
    assert!(source.changed().now_or_never().is_some());
    assert!(source.changed().now_or_never().is_none());
    for (channel, count, row) in [(first, 2, 5), (second, 1, 2)] {
        let all = Selection::Range { start: 0, count: 10 };
        let page = source.read(&channel, Kind::Product, all, Detail::Full).await.unwrap();
        assert_eq!((page.items.len(), page.total), (count, Some(count)));
        assert_eq!(page.items[count - 1].row, Some(row));
    }
}

#[test]
fn a_change_counts_only_once_the_file_has_rested() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut options = FileOptions::new(file.path());
    options.rest_seconds = 1;
    let source = FileSource::new(options, Dialect::Shopify).unwrap();
    assert!(!source.has_changed());
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert!(source.has_changed());
    std::fs::write(&file, SMALL).unwrap();
    assert!(!source.has_changed());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_small_shop_is_exported_when_reading_it_would_wait_for_points() {
    let rows = String::from_iter((0..60).map(|at| format!("p{at},P,5\n")));
    let rig = Rig::on_plan(Catalogue::empty(), connector_sandbox::Plan::Standard).await;
    let mut shop =
        FileShop { path: rig.dir.path().join("products"), rig, ignore_columns: Vec::new() };
    shop.save(format!("Handle,Title,Price\n{rows}"));
    shop.sync().await.ok();
    assert_eq!(shop.rig.shop().stats().bulk_queries, 0);
    shop.rig.shopify_options.budget_percent = Some(45);
    let run = shop.sync().await.ok();
    assert_eq!((shop.rig.shop().stats().bulk_queries, run.product("p1").changes.len()), (2, 0));
}
