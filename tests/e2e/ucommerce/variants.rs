//! A product's set of variants, which the merchant adds to as well.

use connector_core::Outcome;
use connector_sandbox::Entity::{Product, Variant};

use super::*;

const VARIANTS: &str = "SELECT Sku, VariantSku FROM _Product WHERE ParentProductId";

async fn synced() -> Site {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.setting("SyncType", "Add, Update");
    site.settle().await;
    site
}

fn merchant_adds(site: &Site, sku: &str) {
    let columns = "ParentProductId, Sku, VariantSku, Name, Weight, ProductDefinitionId";
    let values = format!("{}, 'shirt', '{sku}', 'Shirt', '0', 2", site.id(Product, "shirt"));
    site.insert("Product", columns, &values);
}

async fn assert_nothing_is_due(site: &Site) {
    assert_eq!(site.sync().await.summary.products.skipped, 2);
}

#[tokio::test]
async fn the_merchants_variant_stays_unless_sync_type_removes_the_merchants_items() {
    let site = synced().await;
    merchant_adds(&site, "OWN");
    assert_nothing_is_due(&site).await;
    site.edit(Product, "shirt", "Title", "Blouse");
    site.edit(Product, "shirt", "Sku", "blouse");
    site.settle().await;
    assert_eq!(site.rows(VARIANTS), ["blouse|OWN", "blouse|SH-M", "blouse|SH-S", "cap|CAP-1"]);
    site.setting("SyncType", "Add, Update, Delete");
    site.settle().await;
    assert_eq!(site.rows(VARIANTS), ["blouse|SH-M", "blouse|SH-S", "cap|CAP-1"]);
}

#[tokio::test]
async fn a_variant_that_we_took_over_goes_when_the_source_drops_it() {
    let site = synced().await;
    merchant_adds(&site, "SH-L");
    site.perfion().add_variant("shirt", "large", &[("Sku", "SH-L")]).unwrap();
    site.touch(Product, "shirt");
    site.settle().await;
    site.execute("UPDATE _Product SET ModifiedBy = 'merchant'");
    site.perfion().remove(Variant, "large").unwrap();
    site.settle().await;
    assert_eq!(site.rows(VARIANTS), ["cap|CAP-1", "shirt|SH-M", "shirt|SH-S"]);
}

#[tokio::test]
async fn a_moved_variant_makes_both_products_due() {
    for unmapped in [&[][..], &["Sku"], &["Sku", "SyncID"]] {
        let site = synced().await;
        unmapped.iter().for_each(|name| site.perfion().unmap(Variant, name));
        assert_nothing_is_due(&site).await;
        site.perfion().remove(Variant, "shirt/2").unwrap();
        site.perfion().add_variant("cap", "shirt/2", &[("Size", "M")]).unwrap();
        site.settle().await;
        assert_eq!(site.rows(VARIANTS), ["cap|CAP-1", "cap|shirt/2", "shirt|SH-S"]);
        assert_nothing_is_due(&site).await;
    }
}

#[tokio::test]
async fn a_dropped_variant_goes_whatever_else_is_wrong_with_its_product() {
    for (name, value) in [("Weight", "heavy"), ("SyncProduct", "perhaps"), ("Sku", "cap")] {
        let site = synced().await;
        merchant_adds(&site, "OWN");
        site.perfion().remove(Variant, "shirt/2").unwrap();
        site.edit(Product, "shirt", name, value);
        assert_eq!(site.as_planned().await.product("shirt").outcome, Outcome::Failed);
        assert_eq!(site.rows(VARIANTS), ["cap|CAP-1", "shirt|OWN", "shirt|SH-S"]);
        site.assert_no_orphans();
    }
}

#[tokio::test]
async fn a_product_that_fails_is_still_taken_off_sale_and_never_put_on_sale() {
    let site = synced().await;
    let switches =
        "SELECT VariantSku, Name, DisplayOnSite, AllowOrdering FROM _Product WHERE Sku = 'cap'";
    site.edit(Product, "cap", "Title", "Beanie");
    site.edit(Product, "cap", "Weight", "heavy");
    site.edit(Product, "shirt", "AllowOrdering", "true");
    for value in ["false", "true"] {
        site.edit(Product, "cap", "Publish", value);
        site.edit(Product, "cap", "AllowOrdering", "perhaps");
        site.edit(Variant, "cap/1", "AllowOrdering", value);
        assert_eq!(site.as_planned().await.product("cap").outcome, Outcome::Failed);
        assert_eq!(site.rows(switches), ["CAP-1|Cap|1|0", "null|Cap|0|1"]);
    }
}
