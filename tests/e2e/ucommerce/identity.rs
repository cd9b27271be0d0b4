//! Which row an item is, after it was entered again, copied, or synced to another database.

use std::collections::HashSet;
use std::sync::Mutex;

use connector_core::Outcome;
use connector_sandbox::Entity::{Category, Product, Variant};

use super::*;

const PRODUCTS: &str = "SELECT ProductId, Sku, VariantSku, Name FROM _Product";
const CATEGORIES: &str = "SELECT CategoryId, Name, Deleted FROM _Category";
const COLUMNS: &str =
    "ProductId, ParentProductId, Sku, VariantSku, Name, Weight, ProductDefinitionId";

fn merchant_adds_category(site: &Site, id: &str, name: &str) {
    let model = "SELECT ProductCatalogId, DefinitionId FROM _Category LIMIT 1";
    let place = site.rows(model)[0].replace('|', ", ");
    site.insert(
        "Category",
        "CategoryId, Name, ProductCatalogId, DefinitionId, Deleted, SortOrder, ModifiedOn",
        &format!("{id}, '{name}', {place}, 0, 0, '2026-01-01 00:00:00'"),
    );
}

#[tokio::test]
async fn an_item_that_is_entered_again_keeps_its_rows() {
    for sync_type in ["Add, Update, Delete", "Add, Update"] {
        let site = Site::small(UcommerceSchema::Classic).await;
        site.setting("SyncType", sync_type);
        site.edit(Product, "cap", "Sku", "C-1");
        site.settle().await;
        let before = (site.rows(PRODUCTS), site.rows(CATEGORIES));
        site.perfion().remove(Product, "cap").unwrap();
        site.perfion().remove(Category, "Hats").unwrap();
        site.perfion().add_category("headwear", None, &[("Title", "Hats")]).unwrap();
        site.perfion().add_product("hat", &[("Title", "Cap"), ("Sku", "C-1")]).unwrap();
        site.perfion().add_variant("hat", "hat/1", &[("Sku", "CAP-1"), ("Price", "5")]).unwrap();
        site.settle().await;
        assert_eq!((site.rows(PRODUCTS), site.rows(CATEGORIES)), before);
    }
}

#[tokio::test]
async fn but_not_if_a_second_read_finds_the_item_that_the_rows_are_stamped_for() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.settle().await;
    let before = site.rows(PRODUCTS);
    site.add_product("hat");
    site.edit(Product, "hat", "Sku", "cap");
    site.perfion().hide(["cap"]);
    let seen = Mutex::new(HashSet::new());
    site.perfion().on_request(move |request, perfion| {
        if request.contains("GetProducts") && !seen.lock().unwrap().insert(request.to_owned()) {
            perfion.show_all();
        }
    });
    assert_says(site.sync().await.product("hat").error.as_ref(), "another product (cap)");
    assert_eq!(site.rows(PRODUCTS), before);
}

#[tokio::test]
async fn a_copy_becomes_an_item_of_its_own_and_its_original_goes_on() {
    for names in [&["SyncID"][..], &["SyncID", "SyncDate"]] {
        let site = Site::small(UcommerceSchema::Classic).await;
        site.settle().await;
        site.add_product("hat");
        site.add_category("Caps", None);
        site.perfion().add_variant("hat", "hat/1", &[("Sku", "CAP-1"), ("Price", "5")]).unwrap();
        let copies =
            [(Product, "cap", "hat"), (Variant, "cap/1", "hat/1"), (Category, "Hats", "Caps")];
        let ids = copies.map(|(entity, original, _)| site.id(entity, original));
        for (entity, original, copy) in copies {
            for name in names {
                let value = site.perfion().get(entity, original, name).unwrap_or_default();
                site.perfion().set(entity, copy, name, &value).ok();
            }
        }
        site.edit(Product, "cap", "Title", "Beanie");
        let run = site.settle().await;
        let outcomes = [run.product("cap"), run.product("hat"), run.category("Caps")];
        assert_eq!(
            outcomes.map(|own| own.outcome),
            [Outcome::Updated, Outcome::Created, Outcome::Created]
        );
        for ((entity, original, copy), id) in copies.into_iter().zip(ids) {
            assert!(site.id(entity, original) == id && site.id(entity, copy) != id);
        }
    }
}

#[tokio::test]
async fn sync_ids_from_another_database_neither_overwrite_nor_remove_unrelated_rows() {
    let mut site = Site::small(UcommerceSchema::Classic).await;
    site.setting("SyncType", "Add, Update, DeleteOnlyPerfion");
    site.settle().await;
    let live = Site::small(UcommerceSchema::Classic).await;
    for key in ["shirt", "cap"] {
        let values = format!("{}, NULL, 'own-{key}', NULL, 'Own', '0', 2", site.id(Product, key));
        live.insert("Product", COLUMNS, &values);
    }
    let place =
        site.rows("SELECT ProductCatalogId, DefinitionId FROM _Category")[0].replace('|', ", ");
    live.insert(
        "Category",
        "CategoryId, Name, ProductCatalogId, DefinitionId, Deleted, SortOrder, ModifiedOn",
        &format!("{}, 'Own', {place}, 0, 0, '2026-01-01 00:00:00'", site.id(Category, "Tops")),
    );
    let before = [live.rows(PRODUCTS), live.rows(CATEGORIES)].concat();
    site.edit(Product, "cap", "SyncProduct", "false");
    site.edit(Product, "shirt", "SyncProduct", "true");
    site.ucommerce = live.ucommerce.clone();
    let run = site.run(|request| request.force = true).await.ok();
    assert_eq!((run.summary.products.created, run.summary.categories.created), (1, 2));
    let after = [live.rows(PRODUCTS), live.rows(CATEGORIES)].concat();
    assert!(before.iter().all(|row| after.contains(row)), "{after:?}");
}

#[tokio::test]
async fn in_a_database_that_we_filled_under_other_ids_the_stamps_lead_the_way() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.edit(Product, "cap", "Title", "Shirt");
    site.settle().await;
    let pairs =
        [(Product, "shirt", "cap"), (Variant, "shirt/1", "shirt/2"), (Category, "Tops", "Hats")];
    let ids = || pairs.map(|(entity, a, b)| [site.id(entity, a), site.id(entity, b)]);
    let before = ids();
    for ((entity, a, b), [first, second]) in pairs.into_iter().zip(&before) {
        site.edit(entity, a, "SyncID", second);
        site.edit(entity, b, "SyncID", first);
    }
    site.settle().await.assert_wrote_nothing();
    assert_eq!(ids(), before);
}

#[tokio::test]
async fn a_row_that_we_took_over_keeps_its_item_when_every_name_changes() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.setting("SyncType", "Add, Update");
    site.settle().await;
    site.insert("Product", COLUMNS, "50, NULL, 'scarf', NULL, 'scarf', '0', 2");
    merchant_adds_category(&site, "50", "Winter");
    site.add_product("scarf");
    site.add_category("Winter", None);
    site.settle().await;
    site.execute("UPDATE _Product SET ModifiedBy = 'merchant'");
    site.execute("UPDATE _Category SET ModifiedBy = 'merchant'");
    site.edit(Product, "scarf", "Title", "Shawl");
    site.edit(Product, "scarf", "Sku", "SHAWL");
    site.edit(Category, "Winter", "Title", "Cold");
    site.settle().await;
    assert_eq!([site.id(Product, "scarf"), site.id(Category, "Winter")], ["50", "50"]);
}

#[tokio::test]
async fn skus_and_category_names_pass_from_one_item_to_another_in_one_run() {
    on_both(async |site| {
        site.add_product("scarf");
        site.settle().await;
        let skus = || site.rows("SELECT DISTINCT Name, Sku FROM _Product");
        for (key, sku) in [("shirt", "CAP"), ("cap", "scarf"), ("scarf", "shirt")] {
            site.edit(Product, key, "Sku", sku);
        }
        let tops = site.id(Category, "Tops");
        site.edit(Category, "Tops", "Title", "Hats");
        site.edit(Category, "Hats", "Title", "Tops");
        site.settle().await;
        assert_eq!(skus(), ["Cap|scarf", "Shirt|CAP", "scarf|shirt"]);
        assert_eq!(site.rows("SELECT CategoryId FROM _Category WHERE Name = 'Hats'"), [tops]);

        site.add_product("belt");
        for (key, sku) in [("belt", "cap"), ("shirt", "scarf"), ("cap", "fresh")] {
            site.edit(Product, key, "Sku", sku);
        }
        site.settle().await;
        assert_eq!(skus(), ["Cap|fresh", "Shirt|scarf", "belt|cap", "scarf|shirt"]);
    })
    .await;
}

/// Makes every row one that release 0.1.0 took over from the merchant: no stamp and no mark.
fn as_taken_over_by_the_first_release(site: &Site) {
    for table in ["Product", "Category"] {
        site.execute(&format!(
            "UPDATE _{table} SET CreatedBy = 'merchant', Guid = '0000' || substr(Guid, 5)"
        ));
    }
}

const OTHER_CATALOGUE: &str = "\
Handle,Title,Type,Option1 Name,Option1 Value,Variant SKU,Variant Price
boot,Boot,Shoes,Size,40,B-40,50
sock,Sock,Socks,Size,40,S-40,2
";

#[tokio::test]
async fn rows_that_we_wrote_for_another_catalogue_do_not_back_a_foreign_sync_id() {
    for is_marked in [false, true] {
        let mut site = Site::small(UcommerceSchema::Classic).await;
        site.setting("SyncType", "Add, Update");
        site.settle().await;
        let catalogue = Catalogue::from_csv_text(OTHER_CATALOGUE).unwrap();
        let live = Site::start(catalogue, UcommerceSchema::Classic).await;
        live.settle().await;
        as_taken_over_by_the_first_release(&live);
        if is_marked {
            live.execute("UPDATE _Product SET CreatedBy = '[shelfsync 0000ba7816bf8f01cfea]'");
        }
        let before = [live.rows(PRODUCTS), live.rows(CATEGORIES)].concat();
        site.ucommerce = live.ucommerce.clone();
        site.run(|request| request.force = true).await.ok();
        let after = [live.rows(PRODUCTS), live.rows(CATEGORIES)].concat();
        assert!(before.iter().all(|row| after.contains(row)), "{after:?}");
    }
}

#[tokio::test]
async fn a_row_that_the_first_release_took_over_is_marked_and_otherwise_left_as_it_is() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.settle().await;
    as_taken_over_by_the_first_release(&site);
    site.execute("UPDATE _Product SET Name = 'Edited' WHERE Sku = 'cap'");
    let ids = || [(Category, "Hats"), (Variant, "cap/1")].map(|(entity, key)| site.id(entity, key));
    let before = (site.contents(), ids());
    site.as_planned().await.ok();
    assert_eq!((site.contents(), ids()), before);
    site.sync().await.ok().assert_wrote_nothing();
    site.edit(Category, "Hats", "Title", "Headwear");
    site.as_planned().await.ok();
    assert_eq!(ids(), before.1);
}

#[tokio::test]
async fn an_item_whose_key_and_names_change_together_keeps_its_row() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.setting("SyncType", "Add, Update, DeleteOnlyPerfion");
    site.add_product("p0");
    site.add_category("c0", None);
    site.settle().await;
    // The first renaming is known by the stamp, and the second by the mark.
    for (entity, keys) in [(Product, ["p0", "p1", "p2"]), (Category, ["c0", "c1", "c2"])] {
        let id = site.id(entity, keys[0]);
        for pair in keys.windows(2) {
            site.edit(entity, pair[0], "Title", pair[1]);
            site.perfion().set(entity, pair[0], "Key", pair[1]).unwrap();
            let Summary { products, categories, .. } = site.settle().await.summary;
            assert_eq!(products.updated + categories.updated, 1);
            assert_eq!(
                (products.deleted + categories.deleted, &site.id(entity, pair[1])),
                (0, &id)
            );
        }
    }
}

#[tokio::test]
async fn a_product_that_is_entered_again_is_known_by_a_variants_sku() {
    for sync_type in ["Add, Update, Delete", "Add, Update"] {
        let site = Site::small(UcommerceSchema::Classic).await;
        site.setting("SyncType", sync_type);
        site.settle().await;
        let before = site.rows(PRODUCTS);
        site.perfion().remove(Product, "cap").unwrap();
        site.perfion().add_product("hat", &[("Title", "Cap")]).unwrap();
        site.perfion().add_variant("hat", "hat/1", &[("Sku", "CAP-1"), ("Price", "5")]).unwrap();
        site.settle().await;
        assert_eq!(site.rows(PRODUCTS), before);
        site.forget(Product);
        site.edit(Variant, "hat/1", "Sku", "HAT-1");
        assert_eq!(site.settle().await.summary.products.created, 0);
    }
}

#[tokio::test]
async fn a_variants_sku_claims_neither_the_merchants_product_nor_one_that_was_split() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.setting("SyncType", "Add, Update");
    site.settle().await;
    site.insert("Product", COLUMNS, "50, NULL, 'own', NULL, 'Own', '0', 2");
    site.insert("Product", COLUMNS, "51, 50, 'own', 'XL', 'Own', '0', 2");
    site.perfion().remove(Product, "shirt").unwrap();
    for (key, sku) in [("coat", "XL"), ("small", "SH-S"), ("medium", "SH-M")] {
        site.add_product(key);
        site.perfion().add_variant(key, &format!("{key}/1"), &[("Sku", sku)]).unwrap();
    }
    assert_eq!(site.settle().await.summary.products.created, 3);
}
