//! A product's variants as a set, in a channel that has SyncDate.

use connector_core::Outcome;
use connector_sandbox::Entity::{Product, Variant};

use super::Webshop;
use crate::support::Run;

/// The products `p1` to `p3`, synced and not due.
async fn synced() -> Webshop {
    let shop = Webshop::generated(3).await;
    for name in ["SyncID", "SyncDate", "SyncMsg"] {
        shop.perfion().map(Product, name, "Field");
    }
    shop.run(|_| ()).await.ok();
    assert_idle(&shop).await;
    shop
}

async fn assert_idle(shop: &Webshop) {
    let run = shop.run(|_| ()).await.ok();
    assert!(run.items.iter().all(|item| !is_compared_product(item)), "{run:#?}");
}

fn is_compared_product(item: &connector_core::ItemReport) -> bool {
    item.kind == connector_core::Kind::Product && item.outcome != Outcome::Skipped
}

/// A product's row in the snapshot.
fn row(shop: &Webshop, key: &str) -> serde_json::Value {
    let file = rusqlite::Connection::open(shop.dir.path().join("channel.snapshot.db")).unwrap();
    let query = "SELECT record FROM items WHERE kind = 'products' AND key = ?";
    serde_json::from_str(&file.query_row(query, [key], |row| row.get::<_, String>(0)).unwrap())
        .unwrap()
}

fn variants(shop: &Webshop, key: &str) -> Vec<String> {
    let row = row(shop, key);
    Vec::from_iter(row["variants"].as_object().into_iter().flat_map(|all| all.keys().cloned()))
}

#[tokio::test]
async fn a_variant_that_is_deleted_moved_or_added_makes_its_products_due() {
    let shop = synced().await;
    let perfion = shop.perfion();
    perfion.remove(Variant, "p1/1").unwrap();
    shop.run(|_| ()).await.ok();
    assert_eq!(variants(&shop, "p1"), ["p1/2", "p1/3"]);

    perfion.remove(Variant, "p1/2").unwrap();
    perfion.add_variant("p2", "p1/2", &[("Sku", "MOVED")]).unwrap();
    perfion.add_variant("p3", "new", &[("Sku", "NEW")]).unwrap();
    shop.run(|_| ()).await.ok();
    assert_eq!(variants(&shop, "p1"), ["p1/3"]);
    assert!(variants(&shop, "p2").contains(&"p1/2".to_owned()));
    assert!(variants(&shop, "p3").contains(&"new".to_owned()));
    assert_idle(&shop).await;
}

#[tokio::test]
async fn a_product_that_fails_still_loses_its_dropped_variant_and_nothing_else() {
    let shop = synced().await;
    let (perfion, mut expected) = (shop.perfion(), row(&shop, "p1"));
    perfion.remove(Variant, "p1/1").unwrap();
    perfion.set(Product, "p1", "Title", "Renamed").unwrap();
    perfion.add_variant("p1", "keyless", &[("Sku", "NEW")]).unwrap();
    perfion.set(Variant, "keyless", "Key", "").unwrap();
    let has_failed = |run: Run| run.product("p1").error.is_some();

    assert!(has_failed(shop.run(|request| request.plan_only = true).await));
    assert_eq!(row(&shop, "p1"), expected);
    assert!(has_failed(shop.run(|_| ()).await));
    expected["variants"].as_object_mut().unwrap().remove("p1/1");
    assert_eq!(row(&shop, "p1"), expected);
}

#[tokio::test]
async fn a_product_that_fails_is_still_hidden_and_never_shown() {
    use connector_sandbox::Entity::{Product, Variant};
    let shop = Webshop::generated(1).await;
    shop.edit(Product, "p1", "Visible", "true");
    let gateway = shop.serve(&[]).await;
    let variant = shop.perfion().variants_of("p1").remove(0);
    shop.perfion().set(Variant, &variant, "Key", "").unwrap();
    shop.edit(Product, "p1", "Title", "Changed");
    for value in ["false", "true"] {
        shop.edit(Product, "p1", "Visible", value);
        assert_eq!(shop.run(|_| ()).await.summary.products.failed, 1);
        let product = gateway.product("p1").await;
        assert_eq!(
            [product.field("Visible"), product.field("Title")],
            [Some("false"), Some("Product 1")]
        );
    }
}
