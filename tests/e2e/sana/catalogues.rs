//! Whole catalogues, and the commands that show them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use connector_sandbox::Catalogue;

use super::Webshop;

#[tokio::test]
async fn the_demo_shows_a_request_before_and_after_enrichment() {
    let mut demo = tokio::process::Command::new(env!("CARGO_BIN_EXE_shelfsync"));
    let dir = tempfile::tempdir().unwrap();
    let output = demo.args(["demo", "--shop", "sana"]).current_dir(&dir).output().await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let shown = String::from_utf8_lossy(&output.stdout);
    for part in ["12 created", "1 deleted", "value=\"ITEM ", "Perfion__Vendor", "new season\""] {
        assert!(shown.contains(part), "{part} is not in {shown}");
    }
    assert!(shown.contains("11 held") && shown.contains("`shelfsync undo --yes`"), "{shown}");
    assert_eq!(std::fs::read_dir(&dir).unwrap().count(), 0);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the folder CATALOGUES_DIR"]
async fn luma_arrives_whole() {
    let path = PathBuf::from(std::env::var_os("CATALOGUES_DIR").unwrap()).join("luma.csv");
    let shop = Webshop::start(Catalogue::from_csv(&path).unwrap()).await;
    assert_eq!(shop.sync().await["products"]["created"], 147);
    assert_eq!(shop.sync().await["products"]["unchanged"], 147);
    let gateway = shop.serve(&[]).await;
    let mut file = BTreeMap::<_, Vec<_>>::new();
    for row in csv::Reader::from_path(&path).unwrap().deserialize::<BTreeMap<String, String>>() {
        let row = row.unwrap();
        file.entry(row["Handle"].clone()).or_default().push(row);
    }
    let mut variants = 0;
    for (handle, rows) in &file {
        let column = |name: &str| {
            Vec::from_iter(rows.iter().map(|row| row[name].trim()).filter(|cell| !cell.is_empty()))
        };
        let product = gateway.product(handle).await;
        for (field, name) in [("Title", "Title"), ("Description", "Body (HTML)")] {
            assert_eq!(
                product.field(field).map(str::trim),
                column(name).first().copied(),
                "{handle}"
            );
        }
        assert_eq!(product.each("ProductCategories/ProductCategory", "Id"), column("Type"));
        let skus = product.each("Variants/Variant", "Perfion__Sku");
        assert_eq!(skus, column("Variant SKU"));
        variants += skus.len();
        let images = gateway.images(handle).await;
        assert_eq!(images.len(), column("Image Src").len(), "{handle}");
        for (name, address) in images.iter().zip(column("Image Src")) {
            assert!(name.ends_with(address.rsplit('/').next().unwrap()), "{name} for {address}");
        }
    }
    assert_eq!((file.len(), variants), (147, 1847));
}
