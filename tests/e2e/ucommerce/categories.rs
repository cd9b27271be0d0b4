//! The tree of categories, its catalogs, and soft deletion.

use connector_core::{Item, Key, Kind, Mapping, Outcome, OutputKind};
use connector_sandbox::Entity::{Category, Product};

use super::*;

const TREE: &str = "SELECT c.Name AS a, p.Name AS b FROM _Category c
    JOIN _Category p ON p.CategoryId = c.ParentCategoryId";
const DELETED: &str = "SELECT Name FROM _Category WHERE Deleted";

#[tokio::test]
async fn a_deep_tree_arrives_in_one_run_and_a_lost_parent_gets_its_children_back() {
    on_both(async |site| {
        let names = Vec::from_iter(('a'..='n').map(String::from));
        site.add_category("a", None);
        names.windows(2).for_each(|pair| site.add_category(&pair[1], Some(&pair[0])));
        site.settle().await;
        let tree = Vec::from_iter(names.windows(2).map(|pair| format!("{}|{}", pair[1], pair[0])));
        assert_eq!(site.rows(TREE), tree);

        let lost = site.id(Category, "b");
        site.execute(&format!(
            "UPDATE _Category SET ParentCategoryId = NULL WHERE ParentCategoryId = {lost};
             DELETE FROM _CategoryDescription WHERE CategoryId = {lost};
             DELETE FROM _Category WHERE CategoryId = {lost}"
        ));
        let run = site.settle().await;
        assert_says(Some(&run.category("c").reason), "its parent is new");
        assert_eq!((run.category("d").outcome, site.rows(TREE)), (Outcome::Skipped, tree));
    })
    .await;
}

#[tokio::test]
async fn a_child_of_a_missing_parent_fails_clearly_and_follows_it_later() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.add_category("Shirts", Some("Tops"));
    site.edit(Category, "Tops", "Title", &"x".repeat(61));
    let run = site.as_planned().await;
    assert_says(run.category("Tops").error.as_ref(), "has 61 characters; shorten it to the 60");
    assert_says(run.category("Shirts").error.as_ref(), "Its parent Tops is not in the shop");
    site.edit(Category, "Tops", "Title", "Tops");
    site.edit(Category, "Tops", "SyncCategory", "false");
    assert_says(site.as_planned().await.category("Shirts").error.as_ref(), "Tops is kept out");
    site.edit(Category, "Tops", "SyncCategory", "true");
    site.settle().await;
    assert_eq!(site.rows(TREE), ["Shirts|Tops"]);
}

#[tokio::test]
async fn a_product_that_is_asked_for_brings_the_ancestors_of_its_categories() {
    let site = Site::small(UcommerceSchema::NextGen).await;
    site.add_category("Shirts", Some("Tops"));
    site.perfion().set_categories("shirt", &["Shirts"]).unwrap();
    site.run(|request| request.keys.extend(Key::new("shirt"))).await.ok();
    assert_eq!(site.rows("SELECT Name FROM _Category"), ["Shirts", "Tops"]);
}

/// Perfion's own tree can hold no cycle, so this one comes from memory.
#[tokio::test]
async fn categories_move_and_a_cycle_fails_only_its_own() {
    let site = Site::small(UcommerceSchema::Classic).await;
    let mut channel = Channel::new("Tree");
    for kind in [Kind::Category, Kind::Product] {
        channel.mappings.push(Mapping::new(kind.into(), "Key", "Key", OutputKind::Key));
        for to in ["SyncID", "SyncMsg", "SyncType"] {
            channel.mappings.push(Mapping::new(kind.into(), to, to, OutputKind::Field));
        }
    }
    let (source, engine) = site.fed_from_memory(channel);
    let sync = async |parents: [&str; 4], frozen: &str| {
        for ((id, key), parent) in (1_u64..).zip(["a", "b", "c", "d"]).zip(parents) {
            let mut item = Item::new(id.into(), Key::new(key));
            item.parent = Key::new(parent);
            let no_update = connector_core::Field::new("SyncType", vec!["NoUpdate".into()]);
            item.fields.extend((key == frozen).then_some(no_update));
            source.save(Kind::Category, item);
        }
        engine.sync(&RunRequest::default(), &CancellationToken::new()).await.categories.failed
    };
    let message = |at: usize| source.items(Kind::Category)[at].sync.message.clone();

    assert_eq!(sync(["b", "a", "a", ""], "").await, 3);
    assert_says(
        message(0).as_ref(),
        "own ancestor. Give one of these categories another parent: a is below b is below a.",
    );
    assert_says(message(2).as_ref(), "Its parent a is not in the shop");
    assert_eq!(site.rows("SELECT Name FROM _Category"), ["d"]);
    assert_eq!(sync(["", "a", "b", ""], "").await, 0);
    let ids = site.rows("SELECT CategoryId, Name FROM _Category");

    assert_eq!(sync(["b", "", "b", ""], "b").await, 1);
    assert_says(message(0).as_ref(), "its new parent b still lies below it");
    assert_eq!(sync(["b", "c", "d", ""], "").await, 0);
    assert_eq!(site.rows(TREE), ["a|b", "b|c", "c|d"]);
    assert_eq!(site.rows("SELECT CategoryId, Name FROM _Category"), ids);
}

#[tokio::test]
async fn a_root_takes_its_branch_to_another_store() {
    on_both(async |site| {
        let outlet = site.db().add_catalog("Outlet", "Main catalog").unwrap();
        site.add_category("Shirts", Some("Tops"));
        site.add_category("Linen", Some("Shirts"));
        site.settle().await;
        site.edit(Category, "Tops", "Store", "outlet");
        site.touch(Category, "Linen");
        site.settle().await;
        let moved =
            site.rows(&format!("SELECT Name FROM _Category WHERE ProductCatalogId = {outlet}"));
        assert_eq!(moved, ["Linen", "Shirts", "Tops"]);

        site.edit(Category, "Linen", "Store", "Main store");
        site.edit(Category, "Hats", "Catalog", "Winter");
        let run = site.as_planned().await;
        assert_says(run.category("Linen").error.as_ref(), "but its parent is in \"Outlet\"");
        assert_says(
            run.category("Hats").error.as_ref(),
            "no catalog \"Winter\". Create it there, or correct the name. It has: Main catalog.",
        );
    })
    .await;
}

#[tokio::test]
async fn a_category_is_only_marked_as_deleted_and_returns_under_its_id() {
    on_both(async |site| {
        site.settle().await;
        let id = site.id(Category, "Hats");
        site.edit(Category, "Hats", "SyncCategory", "false");
        assert_eq!(site.settle().await.summary.categories.deleted, 1);
        assert_eq!(site.rows(DELETED), ["Hats"]);
        site.edit(Category, "Hats", "SyncCategory", "true");
        site.settle().await;
        site.perfion().hide(["Hats"]);
        assert_eq!(site.sync().await.ok().summary.categories.deleted, 1);
        site.perfion().show_all();
        site.settle().await;
        assert_eq!((site.id(Category, "Hats"), site.rows(DELETED).len()), (id, 0));

        site.edit(Category, "Hats", "IsDeleted", "true");
        site.settle().await;
        site.edit(Category, "Hats", "Title", "Caps");
        let run = site.sync().await.ok();
        assert_says(Some(&run.category("Hats").reason), "update rule 4");
        assert_eq!(
            (site.rows(DELETED), run.product("cap").outcome),
            (vec!["Hats".into()], Outcome::Skipped)
        );
    })
    .await;
}

#[tokio::test]
async fn a_category_that_the_merchant_deleted_comes_back_only_if_is_deleted_says_so() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.settle().await;
    site.execute("UPDATE _Category SET Deleted = 1, ModifiedBy = 'merchant' WHERE Name = 'Hats'");
    site.edit(Category, "Hats", "Title", "Caps");
    assert_says(site.settle().await.category("Hats").warnings.first(), "map IsDeleted");
    assert_eq!(site.rows(DELETED), ["Caps"]);
    site.edit(Category, "Hats", "IsDeleted", "false");
    site.settle().await;
    assert_eq!(site.rows(DELETED), [""; 0]);
}

#[tokio::test]
async fn the_merchants_categories_are_linked_by_their_whole_path() {
    on_both(async |site| {
        let outlet = site.db().add_catalog("Outlet", "Main catalog").unwrap();
        site.execute(&format!(
            "INSERT INTO _Category (CategoryId, Name, ParentCategoryId, ProductCatalogId, Deleted, SortOrder, ModifiedOn)
             SELECT *, 0, '2026-01-01 00:00:00' FROM (VALUES (51, 'TOPS', NULL, 1, 0), (52, 'Hats', NULL, 1, 0),
               (53, 'Sale', 52, 1, 0), (54, 'Sale', 51, 1, 0), (55, 'Sale', 51, 1, 1), (56, 'Tops', NULL, {outlet}, 0))"
        ));
        site.setting("SyncType", "Add, Update");
        site.perfion().add_category("top sale", Some("Tops"), &[("Title", "Sale")]).unwrap();
        assert_eq!(site.settle().await.summary.categories.created, 0);
        assert_eq!(["Tops", "Hats", "top sale"].map(|key| site.id(Category, key)), ["51", "52", "54"]);
        site.forget(Category);
        site.forget(Product);
        site.settle().await.assert_wrote_nothing();
    })
    .await;
}
