//! Harm that is held, as Sana sees it meanwhile.

use connector_core::Stop;
use connector_sandbox::Entity::{Product, Variant};

use super::Webshop;

#[tokio::test]
async fn products_that_are_blanked_are_served_as_they_were_until_that_is_approved() {
    let shop = Webshop::generated(12).await;
    let (perfion, keys) = (shop.perfion(), shop.perfion().keys(Product));
    perfion.map(Product, "Related", "RelatedProduct");
    for key in &keys {
        shop.edit(Product, key, "Depth", "2");
        shop.edit(Product, key, "Depth@unit", "cm");
        perfion.set_related(key, "Related", &["p1"]).unwrap();
    }
    let gateway = shop.serve(&[]).await;
    let fields = async || {
        gateway.ask("GetEntityFields", &[("Table", "Product")]).await.each("Field", "Name")
    };
    let (before, listed) = (gateway.catalogue().await, fields().await);
    assert!(listed.contains(&"Perfion__Depth".to_owned()));

    for to in ["Depth@unit", "Depth", "Related"] {
        perfion.unmap(Product, to);
    }
    for key in &keys {
        shop.edit(Product, key, "Description", "");
        shop.edit(Product, key, "Image", "");
        shop.edit(Product, key, "Visible", "0");
        shop.edit(Variant, &format!("{key}/1"), "Sku", "");
    }
    let run = shop.run(|_| ()).await;
    assert!(matches!(run.summary.stopped, Some(Stop::ChangeGuard(_))), "{:?}", run.summary);
    assert_eq!((run.summary.products.failed, gateway.catalogue().await), (0, before));
    let still_listed = fields().await;
    assert!(listed.iter().all(|name| still_listed.contains(name)));

    shop.edit(Product, "p2", "Title", "Renamed");
    shop.run(|_| ()).await;
    let product = gateway.product("p2").await;
    assert_eq!(
        (product.field("Title"), product.field("Perfion__Depth")),
        (Some("Renamed"), Some("2"))
    );

    let plan = shop.run(|request| request.plan_only = true).await;
    shop.run(|request| request.saved_plan = Some(plan.saved())).await.ok();
    assert_eq!(gateway.product("p2").await.field("Perfion__Depth"), None);
    assert_eq!((gateway.images("p2").await, fields().await), (vec![], still_listed));
    shop.run(|_| ()).await.ok();
    assert!(!fields().await.contains(&"Perfion__Depth".to_owned()));
}
