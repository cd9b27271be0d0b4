//! Six products with the traits of real merchants' exports.

use connector_sandbox::{Catalogue, Entity};
use serde_json::json;

use super::{AWKWARD, assert_further_runs_write_nothing, counted, each, summary};
use crate::support::Rig;

#[tokio::test(flavor = "multi_thread")]
async fn four_products_arrive_intact_and_two_fail_alone() {
    let rig = Rig::start(Catalogue::from_csv(AWKWARD).unwrap()).await;
    let run = summary(&rig.binary(&["sync", "--json"]).await, 1);
    assert_eq!(counted(&run["products"]), json!({ "created": 4, "failed": 2 }));
    assert_eq!(rig.shop().stats().mutations["productSet"], 4, "a failing product was sent");
    let shop = rig.snapshot().products;
    assert_eq!(Vec::from_iter(shop.keys()), ["comma", "lamp-a", "lamp-b", "tea"]);

    let (lamp, variants) = (&shop["lamp-a"], &shop["lamp-a"]["variants"]);
    assert_eq!(
        lamp["descriptionHtml"],
        "<p>Turns 40°, \"warm\" &amp; <b>dim</b></p>\n<p>Ends with ]]> on purpose</p>"
    );
    assert_eq!(lamp["vendor"], "Nørd & Søn");
    assert_eq!(lamp["tags"], json!(["LED", "Office"]));
    assert_eq!(each(variants, "/title"), json!(["Red", "Blue"]));
    assert_eq!(each(variants, "/sku"), json!(["LAMP 10 R", "LAMP 10 B"]));
    assert_eq!(each(variants, "/barcode"), json!(["0012345678905", null]));
    assert_eq!(each(variants, "/price"), json!(["24.90", "24.90"]));
    assert_eq!(each(variants, "/stock/Main warehouse"), json!([4, 0]));
    assert_eq!(each(&lamp["images"], "/status"), json!(["READY", "READY", "READY"]));
    let files = each(&lamp["images"], "/file");
    assert_eq!([&files[0], &files[1]], ["front.jpg"; 2]);
    assert!(files[2].as_str().unwrap().starts_with("side"), "{files}");
    assert_eq!(lamp["publications"], json!({ "Online Store": "published" }));

    let twin = &shop["lamp-b"];
    assert_eq!([&twin["title"], &lamp["title"]], ["Desk lamp"; 2]);
    assert_eq!(twin["publications"], json!({}));
    assert_eq!(each(&twin["variants"], "/sku"), json!(["LAMP 10 R"]));
    assert_eq!(each(&twin["variants"], "/price"), json!(["0.00"]));

    let tea = &shop["tea"];
    assert_eq!([&tea["title"], &tea["descriptionHtml"]], ["緑茶 🍵", "<p>שלום</p>"]);
    assert_eq!(each(&tea["options"], "/name"), json!(["Title"]));
    assert_eq!(each(&tea["variants"], "/title"), json!(["Small tin", "Large tin"]));
    assert_eq!(each(&tea["variants"], "/sku"), json!([null, null]));
    assert_eq!(each(&tea["images"], "/status"), json!(["READY"]));

    assert_eq!(each(&shop["comma"]["variants"], "/price"), json!(["2.40"]));
    assert_names(&rig, "twins", &["Size", "\"M\""]);
    assert_names(&rig, "long", &["Title", "255"]);
    assert_eq!(Vec::from_iter(shop.keys().map(|key| rig.message(key))), [""; 4]);
    assert_further_runs_write_nothing(&rig, 6, 2).await;

    rig.edit(Entity::Variant, "comma/1", "Price", "1,234");
    summary(&rig.binary(&["sync", "--json"]).await, 1);
    assert_names(&rig, "comma", &["Price", "1,234"]);
    assert_eq!(rig.snapshot().products, shop);
}

#[track_caller]
fn assert_names(rig: &Rig, product: &str, words: &[&str]) {
    let message = rig.message(product);
    assert!(words.iter().all(|word| message.contains(word)), "{product}: {message}");
}
