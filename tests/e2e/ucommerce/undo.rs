//! Taking a run back.

use connector_core::{CategoryRef, Change, Item, Key, Kind, Mapping, Outcome, OutputKind};
use connector_sandbox::Entity::{Category, Product, Variant};
use connector_sandbox::Fault;

use super::*;
use crate::support::as_version_1;

const PRICES: &str = "SELECT VariantSku, Amount FROM _Product JOIN _ProductPrice USING (ProductId)
    JOIN _Price USING (PriceId) WHERE PriceGroupId = 1";

/// Syncs a shop that has a value of every kind.
pub(super) async fn furnish(site: &Site) {
    let db = site.db();
    site.perfion().add_language("DAN", "da-DK");
    site.perfion().map(Product, "Default", "RelatedProduct");
    db.add_catalog("Outlet", "Main catalog").unwrap();
    db.add_definition("Hat", Some("Product")).unwrap();
    db.add_enum("Colours", &["Red", "Blue"], false).unwrap();
    db.add_product_field("Base", "Hue", "Colours", false, false).unwrap();
    db.add_product_field("Base", "Depth (cm)", "Number", false, false).unwrap();
    db.add_product_field("Base", "Care", "LongText", true, false).unwrap();
    db.add_category_field("Default Category Definition", "Slogan", "ShortText", true).unwrap();
    site.add_category("Shirts", Some("Tops"));
    site.add_product("scarf");
    for (to, text) in [("Hue", "Red"), ("Depth (cm)", "2"), ("PrimaryImageMediaId", "m1")] {
        site.edit(Product, "cap", to, text);
    }
    site.translate(Product, "cap", "ShortDescription", ["Warm", "Varm"]);
    site.translate(Product, "cap", "Care", ["Wash", "Vask"]);
    site.translate(Category, "Hats", "Slogan", ["On top", "Øverst"]);
    site.edit(Variant, "cap/1", "Price|EUR|10", "4");
    site.perfion().set_related("cap", "Default", &["shirt"]).unwrap();
    site.settle().await;
}

/// Changes a value of every kind.
fn spoil(site: &Site) {
    for (entity, key, to, text) in [
        (Product, "cap", "Title", "Wrong"),
        (Product, "cap", "Sku", "wrong"),
        (Product, "cap", "Publish", "false"),
        (Product, "cap", "Vendor", ""),
        (Product, "cap", "Hue", "Blue"),
        (Product, "cap", "Depth (cm)", "3"),
        (Product, "cap", "PrimaryImageMediaId", ""),
        (Product, "cap", "Definition", "Hat"),
        (Variant, "cap/1", "Price", "0"),
        (Variant, "cap/1", "Price|EUR|10", ""),
        (Variant, "cap/1", "Weight", "1.5"),
        (Variant, "shirt/1", "Price|EUR|10", "7"),
        (Variant, "shirt/1", "Sku", "SH-M"),
        (Variant, "shirt/2", "Sku", "SH-S"),
        (Category, "Hats", "Title", "Caps"),
        (Category, "Hats", "SortOrder", "9"),
        (Category, "Tops", "Store", "Outlet"),
    ] {
        site.edit(entity, key, to, text);
    }
    site.translate(Product, "cap", "ShortDescription", ["Cold", ""]);
    site.translate(Product, "cap", "Care", ["", "Skyl"]);
    site.translate(Product, "scarf", "Care", ["Fold", "Fold den"]);
    site.translate(Category, "Hats", "Slogan", ["", "Nederst"]);
    site.translate(Category, "Tops", "Description", ["All", "Alle"]);
    site.perfion().set_related("cap", "Default", &["scarf"]).unwrap();
    site.perfion().set_categories("cap", &["Tops", "Shirts"]).unwrap();
}

#[track_caller]
fn assert_all_restored(undo: &Run) {
    assert_eq!(Vec::from_iter(undo.items.iter().flat_map(|item| &item.warnings)), [""; 0]);
}

#[tokio::test]
async fn every_kind_of_value_is_restored_and_so_is_the_run_by_undoing_the_undo() {
    on_both(async |site| {
        furnish(&site).await;
        let before = site.contents();
        spoil(&site);
        let mut run = site.as_planned().await.ok();
        let after = site.contents();
        // The mappings that did the damage may be gone by the time of the undo.
        for to in ["Hue", "Default", "Collections", "ShortDescription"] {
            site.perfion().unmap(Product, to);
        }
        for expected in [&before, &after, &before] {
            run = site.undo(&run.items).await.ok();
            assert_all_restored(&run);
            assert_eq!((&site.contents(), site.db().stats().reindex_calls), (expected, 1));
        }
    })
    .await;
}

#[tokio::test]
async fn a_version_1_report_is_undone_from_its_texts() {
    on_both(async |site| {
        furnish(&site).await;
        let before = site.contents();
        spoil(&site);
        let items = as_version_1(&site.sync().await.ok().items);
        assert_all_restored(&site.undo(&items).await.ok());
        assert_eq!(site.contents(), before);
    })
    .await;
}

#[tokio::test]
async fn a_merchants_later_edits_survive_and_are_named() {
    on_both(async |site| {
        furnish(&site).await;
        spoil(&site);
        let run = site.sync().await.ok();
        let (cap, hats) = (site.id(Product, "cap"), site.id(Category, "Hats"));
        site.execute(&format!(
            "UPDATE _Product SET Name = 'Own' WHERE ProductId = {cap};
             UPDATE _Price SET Amount = '6.0000' WHERE Amount = '0.0000';
             UPDATE _ProductDescriptionProperty SET Value = 'Egen' WHERE Value = 'Skyl';
             UPDATE _ProductDescription SET LongDescription = 'Lang' WHERE CultureCode = 'da-DK';
             DELETE FROM _ProductRelation"
        ));
        site.insert(
            "Product",
            "Sku, Name, Weight, ProductDefinitionId",
            "'cap', 'Other', '0.0000', 2",
        );
        let undo = site.undo(&run.items).await.ok();
        for field in ["Title", "Sku", "Price of the variant cap/1", "Care (da-DK)", "Default"] {
            assert_says(undo.product("cap").warnings.first(), field);
        }
        let own = format!("SELECT Sku, Name, DisplayOnSite FROM _Product WHERE ProductId = {cap}");
        assert_eq!(site.rows(&own), ["wrong|Own|1"]);
        assert_eq!(site.rows(PRICES), ["CAP-1|6.0000", "SH-M|11.0000", "SH-S|10.0000"]);
        assert_eq!(site.rows("SELECT Value FROM _ProductDescriptionProperty"), ["Egen", "Wash"]);
        assert_eq!(
            site.rows("SELECT ProductId FROM _ProductDescription WHERE LongDescription = 'Lang'")
                .len(),
            2
        );
        assert_eq!(site.rows("SELECT ProductId FROM _ProductRelation"), [""; 0]);
        let places =
            format!("SELECT CategoryId FROM _CategoryProductRelation WHERE ProductId = {cap}");
        assert_eq!(site.rows(&places), [hats]);
        assert_eq!(site.undo(&run.items).await.ok().mutation_count(), 0);
    })
    .await;
}

#[tokio::test]
async fn what_a_run_created_is_hidden_and_unlinked_but_not_deleted() {
    on_both(async |site| {
        furnish(&site).await;
        site.add_category("Sale", Some("Hats"));
        site.add_product("belt");
        site.perfion()
            .add_variant("shirt", "shirt/3", &[("Sku", "SH-L"), ("Price", "12")])
            .unwrap();
        site.touch(Product, "shirt");
        site.perfion().set_categories("cap", &["Sale"]).unwrap();
        site.perfion().set_related("cap", "Default", &["belt"]).unwrap();
        site.edit(Product, "belt", "Publish", "true");
        site.touch(Product, "cap");
        let shown = "SELECT Name FROM _Product WHERE DisplayOnSite AND Sku = 'belt'
            UNION SELECT Name FROM _Category WHERE DisplayOnSite AND Name = 'Sale'";
        let links = "SELECT ProductId, CategoryId FROM _CategoryProductRelation
            UNION ALL SELECT ProductId, -RelatedProductId FROM _ProductRelation";
        let before = site.rows(links);
        let run = site.as_planned().await.ok();
        let after = site.contents();
        assert_eq!(site.rows(shown), ["Sale", "belt"]);
        assert!(run.product("belt").changes.iter().all(|change| change.undo.is_none()));

        let undo = site.undo(&run.items).await.ok();
        assert_eq!((site.rows(shown), site.rows(links)), (vec![], before));
        assert_says(undo.product("shirt").warnings.first(), "of the variant shirt/3");
        assert!(site.rows(PRICES).contains(&"SH-L|12.0000".to_owned()));
        site.undo(&undo.items).await.ok();
        assert_eq!(site.contents(), after);
    })
    .await;
}

#[tokio::test]
async fn relations_that_were_written_in_two_passes_are_restored() {
    let site = Site::small(UcommerceSchema::Classic).await;
    furnish(&site).await;
    let relations = "SELECT ProductId, RelatedProductId FROM _ProductRelation";
    let before = site.rows(relations);
    site.add_product("belt");
    site.perfion().set_related("cap", "Default", &["belt", "scarf"]).unwrap();
    site.touch(Product, "cap");
    let run = site.as_planned().await.ok();
    site.undo(&run.items).await.ok();
    assert_eq!(site.rows(relations), before);
}

#[tokio::test]
async fn rows_that_we_took_over_are_restored_without_a_stamp() {
    let site = Site::small(UcommerceSchema::NextGen).await;
    furnish(&site).await;
    site.execute(
        "UPDATE _Product SET Guid = '0' || substr(Guid, 2); UPDATE _Category SET Guid = '0' || substr(Guid, 2);
         UPDATE _EntityProperty SET EntityId = '0' || substr(EntityId, 2);
         UPDATE _CategoryProductRelation SET SortOrder = 30",
    );
    let marking = site.sync().await.ok();
    assert_all_restored(&site.undo(&marking.items).await.ok());
    let before = site.contents();
    spoil(&site);
    let run = site.sync().await.ok();
    assert_all_restored(&site.undo(&run.items).await.ok());
    assert_eq!(site.contents(), before);
}

/// Perfion's stand-in can neither move a category nor sort one, so these come from memory.
#[tokio::test]
async fn a_tree_that_was_turned_over_and_its_sort_orders_are_restored_without_a_cycle() {
    let site = Site::small(UcommerceSchema::Classic).await;
    let mut channel = Channel::new("Tree");
    channel.settings.set("UcommerceProductDefinition", "Product");
    for (kind, to, output) in [
        (Kind::Category, "Key", OutputKind::Key),
        (Kind::Product, "Key", OutputKind::Key),
        (Kind::Product, "Places", OutputKind::RelatedCategory),
    ] {
        channel.mappings.push(Mapping::new(kind.into(), to, to, output));
    }
    let (source, engine) = site.fed_from_memory(channel);
    let (reports, stop) = (Arc::new(Reports::default()), CancellationToken::new());
    let engine = engine.observed_by(reports.clone());
    let sync = async |parents: [&str; 3], order| {
        for ((id, key), parent) in (1_u64..).zip(["a", "b", "c"]).zip(parents) {
            let mut item = Item::new(id.into(), Key::new(key));
            item.parent = Key::new(parent);
            source.save(Kind::Category, item);
        }
        let mut item = Item::new(9.into(), Key::new("p"));
        item.categories.push(CategoryRef::new(Key::new("c").unwrap(), Some(order)));
        source.save(Kind::Product, item);
        reports.0.lock().unwrap().clear();
        assert!(!engine.sync(&RunRequest::default(), &stop).await.has_failures());
        reports.0.lock().unwrap().clone()
    };
    sync(["", "a", "b"], 10).await;
    let before = site.contents();
    for strip in [as_version_1, <[ItemReport]>::to_vec] {
        let items = strip(&sync(["b", "c", ""], 20).await);
        assert_ne!(site.contents(), before);
        assert!(!engine.undo(items.into_iter(), false, &stop).await.has_failures());
        assert_eq!(site.contents(), before);
    }

    // With `b` below `c` by the merchant's choice, `c` cannot go back below `b`.
    let items = sync(["", "a", ""], 10).await;
    site.execute(
        "UPDATE _Category SET ParentCategoryId = (SELECT CategoryId FROM _Category WHERE Name = 'c')
         WHERE Name = 'b'",
    );
    let edited = site.contents();
    engine.undo(items.into_iter(), false, &stop).await;
    assert_eq!(site.contents(), edited);
}

#[tokio::test]
async fn an_undo_whose_commit_got_no_reply_is_not_made_twice() {
    on_both(async |site| {
        furnish(&site).await;
        let before = site.contents();
        spoil(&site);
        let run = site.sync().await.ok();
        site.sandbox.shop_faults().next("COMMIT", 4, Fault::DropAfter);
        let undo = site.undo(&run.items).await.ok();
        assert_all_restored(&undo);
        assert_eq!((site.contents(), site.sandbox.shop_faults().injected()), (before, 4));
        assert_eq!(
            (undo.product("cap").outcome, site.db().stats().reindex_calls),
            (Outcome::Updated, 1)
        );
    })
    .await;
}

#[tokio::test]
async fn a_damaged_report_writes_nothing() {
    let site = Site::small(UcommerceSchema::Classic).await;
    let mut item = site.settle().await.product("cap").clone();
    let change = |field: &str, old: &str, new: Option<&str>| {
        Change::new(field, Some(old.to_owned()), new.map(str::to_owned))
    };
    item.outcome = Outcome::Updated;
    item.changes = vec![
        change("Name = 'x' --", "x", Some("Cap")),
        change("ParentProductId", "1", None),
        change("Publish", "perhaps", Some("true")),
        change("Title", &"x".repeat(5000), Some("Cap")),
        change("Price", "much", Some("5")).of_variant("cap/1"),
        change("Price|Nowhere", "1", None),
        change("Collections", "id 999, Nothing", Some("Hats")),
        change(" ()", "x", None).of_variant(" "),
    ];
    let mut items = [item.clone(), item];
    items[1].shop_id = connector_core::ShopId::new("no number");
    let undo = site.undo(&items).await.ok();
    undo.assert_wrote_nothing();
    assert!(undo.items.iter().all(|item| item.warnings[0].starts_with("Not restored")));
}
