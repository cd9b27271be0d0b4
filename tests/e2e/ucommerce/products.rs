//! Products and variants: their identity, their deletion, and what they cost.

use connector_core::{Outcome, Stop};
use connector_sandbox::Entity::{Product, Variant};

use super::*;

const IDS: &str = "SELECT ProductId, Guid FROM _Product";
const SHIRTS: &str =
    "SELECT ProductId, VariantSku FROM _Product WHERE Sku = 'shirt' AND ParentProductId";

#[tokio::test]
async fn a_family_has_its_columns_and_keeps_its_ids_through_every_renaming() {
    on_both(async |site| {
        site.settle().await;
        let (ids, [small, medium]) = (site.rows(IDS), ["shirt/1", "shirt/2"].map(|key| site.id(Variant, key)));
        site.edit(Variant, "shirt/1", "Sku", "SH-M");
        site.edit(Variant, "shirt/2", "Sku", "sh-s");
        site.forget(Variant);
        site.settle().await;
        assert_eq!(site.rows(SHIRTS), [format!("{small}|SH-M"), format!("{medium}|sh-s")]);

        for (to, text) in [("Sku", "S-1"), ("Title", "Blouse"), ("Weight", "0,25"), ("AllowOrdering", "no"), ("PrimaryImageMediaId", "m1"), ("ThumbnailImageMediaId", "m2"), ("Key", "blouse")] {
            site.edit(Product, "shirt", to, text);
        }
        site.edit(Variant, "shirt/1", "Key", "small");
        site.edit(Product, "cap", "AllowOrdering", "yes");
        site.settle().await;
        let columns = "SELECT Name, Weight, AllowOrdering, PrimaryImageMediaId, ThumbnailImageMediaId, ModifiedBy FROM _Product WHERE Sku = 'S-1'";
        let variant = "Blouse|0.0000|1|null|null|shelfsync";
        assert_eq!(site.rows(columns), [variant, variant, "Blouse|0.2500|0|m1|m2|shelfsync"]);
        assert_eq!((site.rows(IDS), site.sync().await.product("blouse").outcome), (ids, Outcome::Skipped));

        // The old key is free for another product, although a row still has its stamp.
        site.add_product("shirt");
        assert_eq!(site.settle().await.product("shirt").outcome, Outcome::Created);
        let ids = site.rows(IDS);
        site.perfion().set(Product, "shirt", "SyncID", "").unwrap();
        site.settle().await.assert_wrote_nothing();
        assert_eq!(site.rows(IDS), ids);
    })
    .await;
}

#[tokio::test]
async fn the_merchants_product_is_linked_by_sku_and_is_never_counted_as_ours() {
    on_both(async |site| {
        let columns =
            "ProductId, ParentProductId, Sku, VariantSku, Name, Weight, ProductDefinitionId";
        for values in
            ["50, NULL, 'SHIRT', NULL", "51, 50, 'SHIRT', 'sh-m'", "60, NULL, 'own', NULL"]
        {
            site.insert("Product", columns, &format!("{values}, 'Old', '0.0000', 2"));
        }
        site.setting("SyncType", "Add, Update, DeleteOnlyPerfion");
        site.add_product("scarf");
        site.settle().await;
        assert_eq!([site.id(Product, "shirt"), site.id(Variant, "shirt/2")], ["50", "51"]);
        for key in ["shirt", "cap"] {
            site.perfion().remove(Product, key).unwrap();
        }
        site.settle().await;
        assert_eq!(site.rows("SELECT DISTINCT Sku FROM _Product"), ["SHIRT", "own", "scarf"]);
    })
    .await;
}

#[tokio::test]
async fn an_sku_has_one_owner_and_is_free_once_that_is_deleted() {
    on_both(async |site| {
        site.settle().await;
        site.edit(Product, "shirt", "Sku", "CAP");
        assert_eq!(site.as_planned().await.mutation_count(), 0);
        assert_says(
            Some(&site.message("shirt")),
            "The SKU \"CAP\" belongs to another product (cap).",
        );
        site.edit(Product, "cap", "SyncProduct", "false");
        site.settle().await;
        assert_eq!(site.rows("SELECT Sku FROM _Product"), ["CAP"; 3]);

        for key in ["a", "b"] {
            site.add_product(key);
            site.edit(Product, key, "Sku", "twin");
        }
        site.edit(Variant, "shirt/2", "Sku", "sh-s");
        let run = site.as_planned().await;
        assert_says(run.product("b").error.as_ref(), "belongs to another product (a)");
        assert_says(run.product("shirt").error.as_ref(), "Variant shirt/2: Another variant");
    })
    .await;
}

#[tokio::test]
async fn a_lost_write_back_or_a_rejected_item_neither_duplicates_nor_removes() {
    on_both(async |site| {
        site.settle().await;
        let ids = site.rows(IDS);
        site.edit(Product, "cap", "Sku", "renamed");
        site.forget(Product);
        site.settle().await;
        site.edit(Product, "cap", "Sku", "again");
        site.forget(Product);
        site.add_product("CAP");
        let counts = site.as_planned().await.summary.products;
        assert_eq!((counts.failed, counts.deleted, site.rows(IDS)), (2, 0, ids));
    })
    .await;
}

#[tokio::test]
async fn a_family_costs_few_round_trips_and_leaves_no_row_behind() {
    for schema in SCHEMAS {
        let mut site = Site::small(schema).await;
        site.perfion().add_language("DAN", "da-DK");
        site.perfion().map(Product, "Default", "RelatedProduct");
        site.db().add_product_field("Base", "Care", "LongText", true, false).unwrap();
        // With one connection, a run's own cost is the same each time.
        site.ucommerce.pool_size = 1.try_into().ok();
        site.settle().await;
        let tables = site
            .rows("SELECT name FROM sqlite_schema WHERE type = 'table' AND name LIKE 'uCommerce%'");
        let counts = || {
            Vec::from_iter(
                tables
                    .iter()
                    .map(|table| site.rows(&format!("SELECT '{table}', count(*) FROM {table}"))),
            )
        };
        let before = counts();
        let trips = async |force| {
            site.run(|request| request.force = force).await.ok();
            site.db().stats().round_trips
        };
        let idle = trips(false).await;
        let forced = trips(true).await - idle;
        assert_eq!(forced, 2, "one for the categories and one for the products");

        site.perfion().add_product("coat", &[("Title", "Coat"), ("Vendor", "Acme")]).unwrap();
        site.perfion().set_categories("coat", &["Tops"]).unwrap();
        site.perfion().set_related("coat", "Default", &["cap"]).unwrap();
        site.translate(Product, "coat", "Care", ["Wash", "Vask"]);
        for size in ["S", "M", "L", "XL"] {
            site.perfion().add_variant("coat", size, &[("Size", size), ("Price", "9")]).unwrap();
            site.translate(Variant, size, "Care", ["Dry", "Tør"]);
        }
        let creation = trips(false).await - idle;
        let [coat, small] = [site.id(Product, "coat"), site.id(Variant, "S")];
        site.insert(
            "ProductRelation",
            "ProductId, RelatedProductId, ProductRelationTypeId",
            &format!("{}, {small}, 1", site.id(Product, "cap")),
        );
        if schema == UcommerceSchema::Classic {
            site.insert("ProductReview", "ProductReviewId, ProductId", &format!("1, {coat}"));
            site.insert("ProductReviewComment", "ProductReviewId", "1");
        }
        site.perfion().remove(Product, "coat").unwrap();
        let deletion = trips(false).await - idle;
        println!(
            "{schema:?}: {idle} round trips for an idle run, and beyond those {creation} to create \
             a product with four variants, {deletion} to delete it, and {forced} to find a chunk \
             of categories and one of products unchanged."
        );
        assert_eq!((creation, deletion), (4, 4));
        assert_eq!(counts(), before);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_product_may_have_2048_variants() {
    let site = Site::small(UcommerceSchema::Classic).await;
    for n in 2..=2048 {
        site.perfion()
            .add_variant("cap", &format!("v{n}"), &[("Size", "L"), ("Price", "9")])
            .unwrap();
    }
    site.sync().await.ok();
    assert_eq!(
        site.rows(
            "SELECT count(*) FROM _ProductPrice JOIN _Product USING (ProductId) WHERE Sku = 'cap'"
        ),
        ["2048"]
    );
    site.run(|request| request.force = true).await.ok().assert_wrote_nothing();
    site.perfion().remove(Product, "cap").unwrap();
    site.settle().await;
    assert_eq!(site.rows("SELECT Sku FROM _Product"), ["shirt"; 3]);
}

#[tokio::test]
async fn the_guard_holds_back_products_and_variants_until_it_is_overruled() {
    on_both(async |mut site| {
        site.settle().await;
        (site.rig.options.guard.items, site.rig.options.guard.percent) = (0, 0);
        let ids = site.rows(IDS);
        site.perfion().remove(Product, "cap").unwrap();
        site.perfion().remove(Variant, "shirt/2").unwrap();
        site.edit(Product, "shirt", "Sku", "kept");
        let run = site.as_planned().await;
        assert!(matches!(run.summary.stopped, Some(Stop::RemovalGuard(_))));
        assert_eq!(
            (site.rows(IDS), site.rows("SELECT Sku FROM _Product WHERE Sku = 'kept'").len()),
            (ids, 3)
        );
        site.run(|request| request.allow_removals = 1).await.ok();
        assert_eq!(site.rows("SELECT VariantSku FROM _Product"), ["SH-S", "null"]);
        site.assert_no_orphans();
    })
    .await;
}

#[tokio::test]
async fn variants_that_are_switched_off_and_frozen_products_are_left_alone() {
    let site = Site::small(UcommerceSchema::NextGen).await;
    site.settle().await;
    site.setting("VariantSupportEnabled", "false");
    site.perfion().remove(Variant, "shirt/2").unwrap();
    site.touch(Product, "shirt");
    site.edit(Product, "cap", "Title", "Hat");
    site.edit(Product, "cap", "SyncType", "NoUpdate");
    site.settle().await.assert_wrote_nothing();
}

#[tokio::test]
async fn swapped_keys_keep_their_rows() {
    on_both(async |site| {
        site.edit(Product, "shirt", "Sku", "S-1");
        site.edit(Product, "cap", "Sku", "C-1");
        site.settle().await;
        let rows = "SELECT ProductId, Sku, VariantSku, Name FROM _Product";
        let (before, shirt) = (site.rows(rows), site.id(Product, "shirt"));
        for (old, new) in [("shirt", "spare"), ("cap", "shirt"), ("spare", "cap")] {
            site.edit(Product, old, "Key", new);
        }
        site.settle().await;
        assert_eq!((site.rows(rows), site.id(Product, "cap")), (before, shirt));
    })
    .await;
}
