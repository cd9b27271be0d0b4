//! Ucommerce in the seeded fault test.

use std::collections::BTreeMap;

use connector_sandbox::Entity::{Product, Variant};
use connector_sandbox::{Catalogue, Fault, UcommerceSchema};

use super::TestedShop;
use crate::support::Rig;
use crate::ucommerce::{Site, insert, rows};

/// Every row that a sync writes, with names in the place of ids. Orphans show as nulls.
const CONTENTS: &[&str] = &[
    "SELECT 'category', Name, Deleted, DisplayOnSite, ImageMediaId FROM _Category",
    "SELECT 'category text', Name, CultureCode, DisplayName FROM _CategoryDescription
        LEFT JOIN _Category USING (CategoryId)",
    "SELECT 'product', p.Sku, p.VariantSku, p.Name, p.DisplayOnSite, p.PrimaryImageMediaId,
        parent.Sku AS parent FROM _Product p
        LEFT JOIN _Product parent ON parent.ProductId = p.ParentProductId",
    "SELECT 'text', Sku, VariantSku, CultureCode, DisplayName FROM _ProductDescription
        LEFT JOIN _Product USING (ProductId)",
    "SELECT 'value', Sku, VariantSku, f.Name, Value FROM _ProductProperty
        LEFT JOIN _Product USING (ProductId)
        JOIN _ProductDefinitionField f USING (ProductDefinitionFieldId)",
    "SELECT 'price', Sku, VariantSku, PriceGroupId, MinimumQuantity, Amount FROM _Price
        LEFT JOIN _ProductPrice USING (PriceId) LEFT JOIN _Product USING (ProductId)",
    "SELECT 'member', Sku, c.Name FROM _CategoryProductRelation
        LEFT JOIN _Product USING (ProductId) LEFT JOIN _Category c USING (CategoryId)",
    "SELECT 'relation', a.Sku, b.Sku AS other FROM _ProductRelation r
        LEFT JOIN _Product a USING (ProductId)
        LEFT JOIN _Product b ON b.ProductId = r.RelatedProductId",
];

pub(super) struct Ucommerce<const IS_CLASSIC: bool>;

impl<const IS_CLASSIC: bool> TestedShop for Ucommerce<IS_CLASSIC> {
    type Contents = Vec<String>;

    const OWN_FAULTS: &[Fault] = &[Fault::Deadlock, Fault::Deadlock];

    async fn start(catalogue: Catalogue) -> Rig {
        let schema = if IS_CLASSIC { UcommerceSchema::Classic } else { UcommerceSchema::NextGen };
        let rig = Site::start(catalogue, schema).await.rig;
        // The story's new variants have these, which Ucommerce has no place for.
        for name in ["Position", "Tracked", "Quantity_RefLoc_Main"] {
            rig.perfion().map(Variant, name, "Field");
        }
        rig.perfion().map(Product, "Default", "RelatedProduct");
        rig.perfion().set_related("hat", "Default", &["jacket", "stove"]).unwrap();
        insert(
            &rig,
            "Product",
            "Sku, Name, Weight, ProductDefinitionId",
            "'wrap', 'Gift wrap', '0.0000', 2",
        );
        let columns = "CategoryId, Name, ProductCatalogId, Deleted, SortOrder, ModifiedOn";
        insert(&rig, "Category", columns, "50, 'Picks', 1, 0, 0, '2026-01-01 00:00:00'");
        rig
    }

    fn table(rig: &Rig, timeout_seconds: u32) -> String {
        let connection = rig.sandbox.ucommerce().connection_string();
        format!(
            "[ucommerce]\nconnection_string = '{connection}'\ntimeout_seconds = {timeout_seconds}"
        )
    }

    fn aim_faults(rig: &Rig) {
        rig.sandbox.shop_faults().next("COMMIT", 1, Fault::DropAfter);
    }

    fn add_merchant_data(rig: &Rig) {
        let id = &Self::sync_ids(rig)["jacket"];
        let columns = "ProductId, CategoryId, SortOrder";
        insert(rig, "CategoryProductRelation", columns, &format!("{id}, 50, 0"));
        let columns = "ProductId, CultureCode, DisplayName";
        insert(rig, "ProductDescription", columns, &format!("{id}, 'de-DE', 'Jacke'"));
        let image = format!(
            "UPDATE uCommerce_Product SET PrimaryImageMediaId = 'own' WHERE ProductId = {id}"
        );
        rig.sandbox.ucommerce().execute(&image).unwrap();
    }

    fn edit(rig: &Rig) {
        rig.edit(Product, "jacket", "fabric", "");
        rig.edit(Variant, "jacket/3", "fit", "Wide");
        rig.perfion().set_related("jacket", "Default", &["tent"]).unwrap();
        rig.perfion().set_related("tent", "Default", &["jacket"]).unwrap();
    }

    fn assert_merchant_data(shop: &Vec<String>) {
        for row in [
            "product|wrap|null|Gift wrap|1|null|null",
            "product|jacket|null|Rain jacket|1|own|null",
            "category|Picks|0|1|null",
            "member|jacket|Picks",
            "text|jacket|null|de-DE|Jacke",
        ] {
            assert!(shop.iter().any(|own| own == row), "{row} is not in {shop:#?}");
        }
    }

    fn read(rig: &Rig) -> Vec<String> {
        CONTENTS.iter().flat_map(|query| rows(rig, query)).collect()
    }

    fn assert_equal(shop: &Vec<String>, expected: &Vec<String>) {
        assert_eq!(shop, expected);
    }

    fn sync_ids(rig: &Rig) -> BTreeMap<String, String> {
        let query = "SELECT ifnull(VariantSku, Sku), ProductId FROM _Product WHERE CreatedBy = 'shelfsync'
            UNION ALL SELECT Name, CategoryId FROM _Category WHERE CreatedBy = 'shelfsync' AND Deleted = 0";
        let pair = |row: &String| row.split_once('|').map(|(key, id)| (key.into(), id.into()));
        rows(rig, query).iter().filter_map(pair).collect()
    }
}
