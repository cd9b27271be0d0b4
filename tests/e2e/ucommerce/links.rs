//! Category links and product relations.

use connector_core::{CategoryRef, Item, Key, Kind, Mapping, Outcome, OutputKind};
use connector_sandbox::Entity::{Category, Product};
use connector_sandbox::Fault;

use super::*;

const RELATIONS: &str = "SELECT a.Sku AS a, b.Sku AS b FROM _ProductRelation r
    JOIN _Product a ON a.ProductId = r.ProductId JOIN _Product b ON b.ProductId = RelatedProductId";
const PLACES: &str =
    "SELECT Sku, c.Name FROM _CategoryProductRelation JOIN _Product USING (ProductId)
    JOIN _Category c USING (CategoryId)";

fn relate(site: &Site, pairs: &[(&str, &[&str])]) {
    for (from, to) in pairs {
        site.perfion().set_related(from, "Default", to).unwrap();
        site.touch(Product, from);
    }
}

#[tokio::test]
async fn new_products_in_a_cycle_are_related_in_one_run_and_count_once() {
    on_both(async |site| {
        site.perfion().map(Product, "Default", "RelatedProduct");
        site.settle().await;
        ["a", "b", "c"].into_iter().for_each(|key| site.add_product(key));
        relate(&site, &[("a", &["b", "cap"]), ("b", &["c"]), ("c", &["a", "c"]), ("cap", &["a"])]);
        let run = site.as_planned().await.ok();
        let counts = run.summary.products;
        assert_eq!((counts.created, counts.updated, counts.unchanged), (3, 1, 0));
        assert_eq!(site.rows(RELATIONS), ["a|b", "a|cap", "b|c", "cap|a", "c|a", "c|c"]);
        assert_eq!(
            (site.message("a"), site.sync().await.summary.products.skipped),
            (String::new(), 5)
        );

        site.perfion().remove(Product, "a").unwrap();
        relate(&site, &[("b", &[]), ("c", &["b"]), ("cap", &[])]);
        assert_eq!(site.settle().await.product("cap").outcome, Outcome::Unchanged);
        assert_eq!(site.rows(RELATIONS), ["c|b"]);
        site.setting("SyncRelations", "false");
        relate(&site, &[("c", &[])]);
        site.settle().await.assert_wrote_nothing();
    })
    .await;
}

#[tokio::test]
async fn a_product_stays_due_until_its_relations_are_made() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.perfion().map(Product, "Default", "RelatedProduct");
    relate(&site, &[("shirt", &["cap"])]);
    site.edit(Product, "cap", "Weight", "heavy");
    assert_eq!(site.as_planned().await.product("shirt").outcome, Outcome::Created);
    assert_says(Some(&site.message("shirt")), "Default lacks the product cap");

    site.edit(Product, "cap", "Weight", "1");
    site.sandbox.shop_faults().next(
        "INSERT INTO dbo.uCommerce_ProductRelation",
        1,
        Fault::SqlError(229),
    );
    let run = site.sync().await;
    assert!(run.summary.stopped.is_some());
    assert_eq!(run.items.iter().filter(|item| item.name == "shirt").count(), 1);
    site.settle().await;
    assert_eq!(
        (site.rows(RELATIONS), site.message("shirt")),
        (vec!["shirt|cap".into()], String::new())
    );
}

#[tokio::test]
async fn a_product_moves_between_our_categories_and_stays_in_the_merchants() {
    on_both(async |site| {
        site.setting("SyncType", "Add, Update");
        site.settle().await;
        let columns = "CategoryId, Name, ProductCatalogId, Deleted, SortOrder, ModifiedOn";
        site.insert("Category", columns, "50, 'Picks', 1, 0, 0, '2026-01-01 00:00:00'");
        site.insert(
            "CategoryProductRelation",
            "CategoryId, ProductId, SortOrder",
            &format!("50, {}, 0", site.id(Product, "cap")),
        );
        site.perfion().set_categories("cap", &["Tops"]).unwrap();
        site.perfion().remove(Category, "Hats").unwrap();
        site.touch(Product, "cap");
        site.settle().await;
        assert_eq!(site.rows(PLACES), ["cap|Picks", "cap|Tops", "shirt|Tops"]);
    })
    .await;
}

#[tokio::test]
async fn the_sources_order_sorts_a_category() {
    let site = Site::small(UcommerceSchema::Classic).await;
    let mut channel = Channel::new("Sorted");
    channel.settings.set("UcommerceProductDefinition", "Product");
    let (category, product) = (Kind::Category.into(), Kind::Product.into());
    for (entity, kind) in [
        (category, OutputKind::Key),
        (product, OutputKind::Key),
        (product, OutputKind::RelatedCategory),
    ] {
        channel.mappings.push(Mapping::new(entity, "From", &format!("{kind:?}"), kind));
    }
    let (source, engine) = site.fed_from_memory(channel);
    source.save(Kind::Category, Item::new(1.into(), Key::new("c")));
    for (order, stored) in [(Some(30), "30"), (Some(-2), "-2"), (None, "-2")] {
        let mut item = Item::new(2.into(), Key::new("p"));
        item.categories.push(CategoryRef::new(Key::new("c").unwrap(), order));
        source.save(Kind::Product, item);
        assert!(
            !engine.sync(&RunRequest::default(), &CancellationToken::new()).await.has_failures()
        );
        assert_eq!(site.rows("SELECT SortOrder FROM _CategoryProductRelation"), [stored]);
    }
}
