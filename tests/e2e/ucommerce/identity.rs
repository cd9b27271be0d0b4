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
