//! A file gives the same shop as the Perfion stand-in that is filled from it.

use connector_perfion::Perfion;
use connector_sana::{Sana, SanaOptions};
use connector_sandbox::UcommerceSchema;
use connector_ucommerce::Ucommerce;

use super::workbook::workbook;
use super::*;
use crate::sana::{NO_RUNS, Service, Webshop};
use crate::ucommerce::Site;

/// Checks the CSV text, and the same as a workbook.
async fn assert_same_in_shopify(csv: &str, created: u64, failed: u64) {
    let through_perfion = Rig::start(Catalogue::from_csv_text(csv).unwrap()).await;
    through_perfion.sync().await;
    let expected = through_perfion.snapshot();
    for file in [csv.into(), workbook(&[("Sheet1", csv)])] {
        let shop = FileShop::start(&file).await;
        let first = shop.sync().await;
        let counts = first.summary.products;
        assert_eq!(
            [counts.created, counts.failed].map(|own| own as u64),
            [created, failed],
            "{first:#?}"
        );
        assert_eq!(shop.rig.snapshot(), expected);
        shop.sync().await.assert_wrote_nothing();
        assert_eq!(std::fs::read(&shop.path).unwrap(), file);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_small_catalogue_gives_the_same_shopify() {
    assert_same_in_shopify(SMALL, 2, 0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_sandbox_takes_a_workbook_with_the_templates_names() {
    let csv =
        "Title,URL handle,Type,Price,Inventory quantity\nA,a,Ear hook,10,5\nB,b,Ear Hook,8,2\n";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, workbook(&[("Sheet1", csv)])).unwrap();
    let rig = Rig::start(Catalogue::from_csv(&file).unwrap()).await;
    rig.sync().await.ok();
    let shop = rig.snapshot();
    assert_eq!(Vec::from_iter(shop.collections.keys()), ["Ear hook"]);
    assert_eq!(shop.products["b"]["collections"][0], "Ear hook");
    let variant = &shop.products["b"]["variants"][0];
    assert_eq!(
        (&variant["price"], &variant["stock"]["Main warehouse"]),
        (&"8.00".into(), &2.into())
    );
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the folder CATALOGUES_DIR"]
async fn real_catalogues_give_the_same_shopify() {
    let dir = PathBuf::from(std::env::var_os("CATALOGUES_DIR").unwrap());
    for (name, created, failed) in
        [("current-template", 2, 0), ("awkward", 4, 2), ("furniture", 20, 0), ("luma", 147, 0)]
    {
        let csv = std::fs::read_to_string(dir.join(name).with_extension("csv")).unwrap();
        assert_same_in_shopify(&csv, created, failed).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_small_catalogue_gives_the_same_ucommerce() {
    let start = || Site::start(Catalogue::from_csv_text(SMALL).unwrap(), UcommerceSchema::NextGen);
    let (through_perfion, mut site) = (start().await, start().await);
    through_perfion.run(|_| ()).await.ok();
    let perfion = Perfion::new(site.perfion_options.clone()).unwrap();
    site.rig.options.settings = perfion.channel().await.unwrap().settings;
    let path = site.dir.path().join("products.csv");
    let run = async |csv: &str| {
        std::fs::write(&path, csv).unwrap();
        site.db().reset_stats();
        let shop = Arc::new(Ucommerce::new(site.ucommerce.clone()).unwrap());
        sync(source(&path, Dialect::Ucommerce), shop, &site.options).await.ok();
        site.db().stats().rows_written
    };
    assert!(run(SMALL).await > 0);
    for query in [
        "SELECT Sku, VariantSku, Name, DisplayOnSite, Weight FROM _Product ORDER BY 1, 2",
        "SELECT Amount FROM _Price ORDER BY 1",
        "SELECT Value FROM _ProductProperty ORDER BY 1",
        "SELECT CultureCode, DisplayName, LongDescription FROM _ProductDescription ORDER BY 2, 3",
        "SELECT Name FROM _Category ORDER BY 1",
        "SELECT count(*) FROM _CategoryProductRelation",
    ] {
        assert!(!site.rows(query).is_empty(), "{query}");
        assert_eq!(site.rows(query), through_perfion.rows(query), "{query}");
    }
    assert_eq!(run(SMALL).await, 0);

    // A variant is known by its SKU, so sorting the rows must not pass its row on to another.
    let ids = "SELECT ProductId, VariantSku FROM _Product ORDER BY 1";
    let (before, mut rows) = (site.rows(ids), Vec::from_iter(SMALL.lines()));
    rows.swap(2, 3);
    run(&rows.join("\n")).await;
    assert_eq!(site.rows(ids), before);
}

#[tokio::test(flavor = "multi_thread")]
async fn sana_is_answered_from_a_file() {
    let shop = Webshop::start(Catalogue::from_csv_text(SMALL).unwrap()).await;
    let path = shop.dir.path().join("products.csv");
    std::fs::write(&path, SMALL.replace(",Shirt,", ",From the file,")).unwrap();
    for created in [2, 0] {
        let source = source(&path, Dialect::Sana);
        let options = SanaOptions::new(shop.dir.path().join("channel.snapshot.db"));
        let sana = Arc::new(Sana::new(options, source.clone()).unwrap());
        let counts = sync(source, sana, &shop.options).await.ok().summary.products;
        assert_eq!((counts.created, counts.unchanged), (created, 2 - created));
    }
    let gateway = Service::start(&shop, &[NO_RUNS]).await;
    let shirt = gateway.ask("GetProducts", &[("Id", "shirt")]).await;
    let each = |path, field| shirt.each(path, field);
    assert_eq!(each("Product", "Title"), ["From the file"]);
    assert_eq!(each("Product", "Description"), ["<p>Blå</p>"]);
    assert_eq!(each("Product", "Perfion__fit"), ["Slim"]);
    assert_eq!(each("Product/Variants/Variant", "Perfion__Sku"), ["SH-S", "SH-M", "SH-L"]);
}
