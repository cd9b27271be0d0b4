//! The list of changed keys.

use connector_sandbox::Entity::{Product, Variant};
use jiff::Timestamp;
use serde_json::Value;

use super::{Caller, Webshop};

async fn keys(gateway: &Caller, query: &[(&str, &str)]) -> Vec<String> {
    let reply = gateway.changes(query).await;
    assert_eq!(reply.status, 200, "{}", reply.body);
    let mut object: Value = serde_json::from_str(&reply.body).unwrap();
    serde_json::from_value(object["keys"].take()).unwrap()
}

#[tokio::test]
async fn edited_new_and_removed_products_are_listed_in_order_and_in_pages() {
    let shop = Webshop::generated(12).await;
    shop.sync().await;
    tokio::time::sleep(std::time::Duration::from_millis(5)).await;
    let between = Timestamp::now().to_string();
    let perfion = shop.perfion();
    perfion.set(Product, "p7", "Title", "Renamed").unwrap();
    perfion.set(Variant, "p10/2", "Sku", "NEW").unwrap();
    perfion.set(Product, "p3", "Image", "").unwrap();
    perfion.add_product("a b&c", &[("Title", "New")]).unwrap();
    perfion.remove(Product, "p5").unwrap();
    let gateway = shop.serve(&[]).await;
    let (from, now) = (("from", between.as_str()), Timestamp::now().to_string());
    assert_eq!(keys(&gateway, &[from, ("to", &now)]).await, ["a b&c", "p10", "p3", "p5", "p7"]);
    assert_eq!(keys(&gateway, &[from, ("after", "a b&c"), ("limit", "2")]).await, ["p10", "p3"]);
    assert_eq!(keys(&gateway, &[from, ("after", "p7")]).await, [""; 0]);
    assert!(keys(&gateway, &[("to", &between)]).await.contains(&"p1".to_owned()));
    assert_eq!(keys(&gateway, &[("from", "2999-01-01T00:00:00Z")]).await, [""; 0]);
    for (name, value) in [("from", "yesterday"), ("limit", "-1")] {
        let reply = gateway.changes(&[(name, value)]).await;
        assert!(reply.status == 400 && reply.body.contains(name), "{reply:?}");
    }
}
