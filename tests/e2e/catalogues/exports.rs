//! Two catalogues from elsewhere, compared with a reading of the file that is not the sandbox's.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use connector_sandbox::{Catalogue, Entity};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::{assert_further_runs_write_nothing, counted, each, summary};
use crate::support::Rig;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the folder CATALOGUES_DIR"]
async fn luma_arrives_whole() {
    arrives_whole("luma.csv", 147, 1847).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the folder CATALOGUES_DIR"]
async fn furniture_arrives_whole() {
    arrives_whole("furniture.csv", 20, 21).await;
}

#[derive(serde::Deserialize)]
struct Row(BTreeMap<String, String>);

impl Row {
    fn get(&self, column: &str) -> &str {
        self.0.get(column).map_or("", |cell| cell.trim())
    }
}

fn rows_by_handle(path: &Path) -> BTreeMap<String, Vec<Row>> {
    let mut products = BTreeMap::<_, Vec<_>>::new();
    for row in csv::Reader::from_path(path).unwrap().deserialize::<Row>() {
        let row = row.unwrap();
        products.entry(row.get("Handle").to_owned()).or_default().push(row);
    }
    products
}

async fn arrives_whole(name: &str, products: usize, variants: usize) {
    let path = PathBuf::from(std::env::var_os("CATALOGUES_DIR").unwrap()).join(name);
    let rig = Rig::start(Catalogue::from_csv(&path).unwrap()).await;
    let run = summary(&rig.binary(&["sync", "--json"]).await, 0);
    assert_eq!(counted(&run["products"]), json!({ "created": products }));

    let (file, shop) = (rows_by_handle(&path), rig.snapshot_with_ids());
    assert!(shop.products.keys().eq(file.keys()));
    let held = shop.products.values().map(|product| product["variants"].as_array().unwrap().len());
    assert_eq!((shop.products.len(), held.sum()), (products, variants));
    let types = BTreeSet::from_iter(file.values().map(|rows| rows[0].get("Type")));
    assert!(shop.collections.keys().eq(types));
    for (key, collection) in &shop.collections {
        assert_eq!(collection["title"], **key);
        assert_linked(&rig, Entity::Category, key, collection);
    }
    for (handle, rows) in &file {
        let product = &shop.products[handle];
        assert_linked(&rig, Entity::Product, handle, product);
        assert_product(rows, product);
        let rows = Vec::from_iter(rows.iter().filter(|row| !row.get("Option1 Value").is_empty()));
        assert_eq!(product["variants"].as_array().unwrap().len(), rows.len(), "{handle}");
        for (at, row) in rows.into_iter().enumerate() {
            let variant = &product["variants"][at];
            assert_linked(&rig, Entity::Variant, &format!("{handle}/{}", at + 1), variant);
            assert_variant(row, variant);
        }
    }
    assert_further_runs_write_nothing(&rig, products, 0).await;
}

fn assert_linked(rig: &Rig, entity: Entity, key: &str, item: &Value) {
    let get = |to| rig.perfion().get(entity, key, to);
    assert_eq!(get("SyncID").as_deref(), text(&item["id"]).rsplit('/').next(), "{key}");
    assert!(get("SyncDate").is_some(), "{key} has no SyncDate");
    assert_eq!(get("SyncMsg"), None, "{key}");
}

fn assert_product(rows: &[Row], product: &Value) {
    let (first, handle) = (&rows[0], rows[0].get("Handle"));
    for (field, column) in [
        ("handle", "Handle"),
        ("title", "Title"),
        ("descriptionHtml", "Body (HTML)"),
        ("vendor", "Vendor"),
        ("productType", "Type"),
    ] {
        assert_eq!(product[field], first.get(column).replace("\r\n", "\n"), "{handle}: {field}");
    }
    assert_eq!(
        BTreeSet::from_iter(product["tags"].as_array().unwrap().iter().map(text)),
        first.get("Tags").split(',').map(str::trim).collect(),
        "{handle}"
    );
    assert_eq!(each(&product["options"], "/name"), json!(options(first, "Name")), "{handle}");
    assert_eq!(product["collections"], json!([first.get("Type")]), "{handle}");
    // Both files have only products that are on sale.
    assert_eq!(first.get("Published"), "true");
    assert_eq!(product["status"], "ACTIVE", "{handle}");
    assert_eq!(product["publications"], json!({ "Online Store": "published" }), "{handle}");

    let mut seen = BTreeSet::new();
    let column = |name| rows.iter().map(move |row| row.get(name));
    let addresses = column("Image Src").chain(column("Variant Image"));
    let images = addresses.filter(|address| !address.is_empty() && seen.insert(*address));
    let images: Value = images.map(file_name).collect();
    assert_eq!(each(&product["images"], "/file"), images, "{handle}");

    let mapped = first.0.keys().filter_map(|column| {
        let name = column.split_once("(product.metafields.")?.1.trim_end_matches(')');
        Some((name, first.get(column))).filter(|(_, value)| !value.is_empty())
    });
    let stored = (product["metafields"].as_object().unwrap().iter())
        .filter(|(name, _)| !name.starts_with("shelfsync."))
        .map(|(name, metafield)| (name.as_str(), text(&metafield["value"])));
    assert_eq!(BTreeMap::from_iter(stored), BTreeMap::from_iter(mapped), "{handle}");
}

fn assert_variant(row: &Row, variant: &Value) {
    let title = options(row, "Value").join(" / ");
    let (name, item) = (format!("{} {title}", row.get("Handle")), &variant["inventoryItem"]);
    assert_eq!(variant["title"], title, "{name}");
    assert_eq!(text(&variant["sku"]), row.get("Variant SKU"), "{name}");
    assert_eq!(text(&variant["image"]), file_name(row.get("Variant Image")), "{name}");
    for (field, column) in
        [("price", "Variant Price"), ("compareAtPrice", "Variant Compare At Price")]
    {
        assert_eq!(number(text(&variant[field])), number(row.get(column)), "{name}: {field}");
    }

    let weight = &item["measurement"]["weight"];
    let grams = number(&weight["value"].to_string()).unwrap_or_default();
    assert_eq!(Some(grams), number(row.get("Variant Grams")), "{name}");
    assert!(grams.is_zero() || weight["unit"] == "GRAMS", "{name}: {weight}");

    let is_tracked = !row.get("Variant Inventory Tracker").is_empty();
    assert_eq!(item["tracked"], is_tracked, "{name}");
    let stock = if is_tracked { row.get("Variant Inventory Qty").parse().unwrap() } else { 0 };
    assert_eq!(variant["stock"], json!({ "Main warehouse": stock }), "{name}");
}

fn options<'a>(row: &'a Row, part: &str) -> Vec<&'a str> {
    (1..=3).map(|n| row.get(&format!("Option{n} {part}"))).filter(|cell| !cell.is_empty()).collect()
}

fn file_name(address: &str) -> &str {
    address.split('?').next().unwrap().rsplit('/').next().unwrap()
}

fn number(text: &str) -> Option<Decimal> {
    text.parse().ok()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
