//! A file that lacks columns, rows or values takes nothing from the shop.

use connector_sandbox::UcommerceSchema;
use connector_ucommerce::Ucommerce;

use super::*;
use crate::ucommerce::Site;

const HEADER: &str = "Handle,Title,Option1 Name,Option1 Value,Variant SKU,Variant Price\n";
const REMOVING: &str = "Add, Update, DeleteOnlyPerfion";

fn sizes() -> String {
    format!("{HEADER}a,A,Size,S,A-S,10\na,,,M,A-M,11\na,,,L,A-L,12\n")
}

#[track_caller]
fn assert_says(run: &Run, words: &str) {
    assert!(format!("{run:?}").contains(words), "{words} is not in {run:#?}");
}

fn variants(shop: &FileShop) -> Vec<serde_json::Value> {
    shop.rig.snapshot_with_ids().products["a"]["variants"].as_array().unwrap().clone()
}

#[tokio::test(flavor = "multi_thread")]
async fn without_option_columns_the_variants_stay() {
    let mut shop = FileShop::start(sizes()).await;
    shop.rig.options.settings.set("SyncType", REMOVING);
    shop.sync().await.ok();
    let before = variants(&shop);
    shop.save("Handle,Title,Variant Price\na,Aa,5\n");
    assert_says(&shop.sync().await.ok(), "are not written");
    shop.save("Handle,Title,Variant SKU,Variant Price\na,Aa,A-S,5\na,Aa,A-M,6\n");
    shop.sync().await;
    assert_eq!(variants(&shop), before);

    shop.save("Handle,Title,Variant SKU,Variant Price\na,Aa,A-M,5\n");
    shop.sync().await.ok();
    let after = variants(&shop);
    assert_eq!([&after[0], &after[2]], [&before[0], &before[2]]);
    assert!(after[1] != before[1] && after[1]["id"] == before[1]["id"]);
    shop.sync().await.assert_wrote_nothing();
}

#[tokio::test(flavor = "multi_thread")]
async fn by_default_a_lost_row_keeps_its_variant() {
    let shop = FileShop::start(sizes()).await;
    shop.sync().await.ok();
    let before = variants(&shop);
    shop.save(format!("{HEADER}a,A,Size,S,A-S,\n"));
    assert_eq!(shop.sync().await.summary.products.failed, 1);
    assert_eq!(variants(&shop), before);

    shop.save(format!("{HEADER}a,A,Size,S,A-S,10\na,,,XL,A-XL,13\n"));
    assert_says(&shop.sync().await.ok(), "lacks the variant M");
    assert_eq!(variants(&shop).len(), 4);
    shop.sync().await.assert_wrote_nothing();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_blank_price_or_a_missing_title_only_fails() {
    let mut shop = FileShop::start("Handle,Title,Variant Price\na,A,10\n").await;
    shop.rig.options.settings.set("SyncType", REMOVING);
    shop.sync().await.ok();
    for (file, words) in [
        ("Handle,Title,Variant Price\na,A,\n", "Row 2, column Variant Price is empty"),
        ("Handle,Variant Price\na,5\n", "Add a Title column"),
    ] {
        shop.save(file);
        let run = shop.sync().await;
        assert_says(&run, words);
        run.assert_wrote_nothing();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn another_channels_product_names_the_key_to_set() {
    let shop = FileShop::start(sizes()).await;
    shop.sync().await.ok();
    let (rig, mut options) = (&shop.rig, FileOptions::new(&shop.path));
    (options.rest_seconds, options.channel) = (0, "Other".to_owned());
    let source = Arc::new(FileSource::new(options, Dialect::Shopify).unwrap());
    let shopify = Shopify::new(rig.shopify_options.clone(), &rig.perfion_options.url).unwrap();
    assert_says(&sync(source, Arc::new(shopify), &rig.options).await, "set channel under [file]");
}

#[tokio::test(flavor = "multi_thread")]
async fn ucommerce_keeps_its_rows() {
    let catalogue = Catalogue::from_csv_text(&sizes()).unwrap();
    let mut site = Site::start(catalogue, UcommerceSchema::NextGen).await;
    let perfion = connector_perfion::Perfion::new(site.perfion_options.clone()).unwrap();
    site.rig.options.settings = perfion.channel().await.unwrap().settings;
    let path = site.dir.path().join("products.csv");
    let run = async |csv: &str, sync_type: &str| {
        std::fs::write(&path, csv).unwrap();
        let mut options = site.options.clone();
        options.settings.set("SyncType", sync_type);
        let shop = Arc::new(Ucommerce::new(site.ucommerce.clone()).unwrap());
        sync(source(&path, Dialect::Ucommerce), shop, &options).await
    };
    let rows = || site.rows("SELECT ProductId, VariantSku FROM _Product ORDER BY 1");
    run(&sizes(), REMOVING).await.ok();
    let (before, header) = (rows(), HEADER.replace("Variant SKU,", ""));
    run(&format!("{header}a,A,Size,L,12\na,,,M,11\na,,,S,10\n"), REMOVING).await.ok();
    assert_says(&run(&format!("{header}a,A,Size,XL,12\n"), REMOVING).await, "Row 2 has no SKU");
    run("Handle,Title,Variant Price\na,A,5\n", REMOVING).await.ok();
    let cut = run(&format!("{HEADER}a,A,Size,S,A-S,10\n"), "Add, Update").await;
    assert_says(&cut, "lacks the variant A-M");
    assert_eq!(rows(), before);

    let values = || site.rows("SELECT ProductId, Value FROM _ProductProperty ORDER BY 1, 2");
    run(&format!("{header}b,B,Size,S,1\nb,,,M,2\n"), "Add, Update").await.ok();
    let before = (rows(), values());
    run(&format!("{header}b,B,Size,M,2\nb,,,S,1\n"), "Add, Update").await.ok();
    assert_eq!((rows(), values()), before);
}
