//! Taking a run back, as Sana then sees it.

use connector_core::{ItemReport, Outcome};
use connector_sandbox::Entity::{Category, Product, Variant};

use super::{Caller, Webshop};
use crate::support::as_version_1;

/// Syncs a channel that has a value of every kind.
async fn furnished() -> Webshop {
    let shop = Webshop::generated(3).await;
    shop.perfion().map(Product, "Related(2)", "RelatedProduct");
    shop.perfion().map(Product, "Attachment", "Url");
    shop.perfion().set_related("p1", "Related(2)", &["p2", "p3"]).unwrap();
    shop.edit(Product, "p1", "Attachment", "example.com/manual");
    shop.edit(Product, "p1", "Depth", "2");
    shop.edit(Product, "p1", "Depth@unit", "cm");
    shop.run(|_| ()).await.ok();
    shop
}

fn spoil(shop: &Webshop) {
    for to in ["Description", "Depth", "Depth@unit", "Image", "Attachment"] {
        shop.edit(Product, "p1", to, "");
    }
    shop.edit(Product, "p1", "Title", "Wrong");
    shop.edit(Product, "p2", "Depth", "9");
    shop.edit(Variant, "p1/1", "Sku", "WRONG");
    shop.perfion().remove(Variant, "p1/2").unwrap();
    shop.perfion().set_related("p1", "Related(2)", &["p3"]).unwrap();
    shop.perfion().set_categories("p1", &[]).unwrap();
    shop.edit(Category, &shop.perfion().keys(Category)[0], "Title", "Wrong");
}

async fn title(gateway: &Caller, key: &str) -> String {
    gateway.product(key).await.field("Title").unwrap().to_owned()
}

#[tokio::test]
async fn every_kind_of_value_is_restored_from_either_version_and_an_undo_can_be_undone() {
    for strip in [as_version_1, <[ItemReport]>::to_vec] {
        let shop = furnished().await;
        let gateway = shop.serve(&[]).await;
        let before = gateway.catalogue().await;
        spoil(&shop);
        let mut items = strip(&shop.run(|_| ()).await.ok().items);
        let after = gateway.catalogue().await;
        assert_ne!(after, before);
        for expected in [&before, &after] {
            items = shop.undo(&items).await.ok().items;
            assert_eq!(Vec::from_iter(items.iter().flat_map(|item| &item.warnings)), [""; 0]);
            assert_eq!(&gateway.catalogue().await, expected);
        }
    }
}

#[tokio::test]
async fn what_a_later_run_wrote_survives() {
    let shop = furnished().await;
    let gateway = shop.serve(&[]).await;
    let images = gateway.images("p1").await;
    spoil(&shop);
    let run = shop.run(|_| ()).await.ok();
    shop.edit(Product, "p1", "Title", "Mended");
    shop.run(|_| ()).await.ok();
    let undo = shop.undo(&run.items).await.ok();
    assert!(undo.product("p1").warnings[0].starts_with("Not restored: Title."));
    assert_eq!(
        (title(&gateway, "p1").await, gateway.images("p1").await),
        ("Mended".into(), images)
    );
}

#[tokio::test]
async fn a_key_with_a_comma_is_restored_whole_or_not_at_all() {
    let shop = Webshop::generated(1).await;
    shop.perfion().add_category("Bags, belts", None, &[("Title", "Bags")]).unwrap();
    shop.perfion().set_categories("p1", &["Bags, belts"]).unwrap();
    let gateway = shop.serve(&[]).await;
    shop.perfion().set_categories("p1", &[]).unwrap();
    let run = shop.run(|_| ()).await.ok();
    for (items, expected) in [(as_version_1(&run.items), &[][..]), (run.items, &["Bags, belts"])] {
        shop.undo(&items).await.ok();
        let product = gateway.product("p1").await;
        assert_eq!(product.each("ProductCategories/ProductCategory", "Id"), expected);
    }
}

#[tokio::test]
async fn a_new_category_is_hidden_and_a_new_product_is_left_to_the_erp() {
    let shop = Webshop::generated(1).await;
    let run = shop.run(|_| ()).await.ok();
    let gateway = shop.serve(&[]).await;
    let visible =
        async || gateway.ask("GetProductCategories", &[]).await.each("ProductCategory", "Visible");
    let (product, count) = (gateway.product("p1").await.outline(), visible().await.len());
    let undo = shop.undo(&run.items).await.ok();
    assert_eq!(undo.product("p1").outcome, Outcome::Unchanged);
    assert!(undo.product("p1").warnings[0].contains("the ERP decides"));
    assert_eq!(gateway.product("p1").await.outline(), product);
    assert_eq!(visible().await, vec!["0"; count.max(1)]);
    shop.undo(&undo.items).await.ok();
    assert_eq!(visible().await, vec!["1"; count]);
}
