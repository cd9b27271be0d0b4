//! SyncID and SyncDate that are not stored, or not the item's own.

use super::*;

#[tokio::test]
async fn a_sync_id_that_is_not_stored_fails_its_item_until_the_features_are_named() {
    for reply in [QueryExceptions, SilentUpdates] {
        let rig = shaped(&[NoContext, OtherBaseFeatures, reply]).await;
        check(&rig, 0, &[]).await.has("warning Configuration", "perfion.category_feature");
        let said = sync(&rig, 1).await;
        said.has("perfion.category_feature");
        assert_eq!(said.summary["categories"]["failed"], 8);

        state(&rig, "category_feature = 'Website'");
        let said = sync(&rig, 1).await;
        assert_eq!(said.summary["categories"]["failed"], 0);
        assert_eq!(said.summary["products"]["failed"], 2);

        state(&rig, "product_feature = 'Article'");
        sync(&rig, 0).await.is_quiet();
        assert!(rig.perfion().get(Category, "Hats", "SyncID").is_some());
        assert!(rig.perfion().get(Variant, "p1/1", "SyncID").is_some());
        assert_eq!(rig.snapshot().products.len(), 2);
    }
}

#[tokio::test]
async fn sync_dates_that_are_not_stored_are_warned_of() {
    let rig = shaped(&[]).await;
    sync(&rig, 0).await;
    rig.perfion().set_shapes(&[NoContext, OtherBaseFeatures, SilentUpdates]);
    ["Hats", "Socks"].iter().for_each(|key| rig.touch(Category, key));
    sync(&rig, 0).await.warns_once("SyncDate");
}

#[tokio::test]
async fn an_inherited_sync_id_is_noticed_and_the_new_variant_is_synced() {
    let rig = shaped(&[]).await;
    sync(&rig, 0).await;
    for name in ["SyncID", "SyncDate"] {
        rig.perfion().make_inheritable(Product, name).unwrap();
    }
    let fields = [("Size", "XL"), ("Sku", "P1-XL"), ("Price", "9")];
    rig.perfion().add_variant("p1", "p1/4", &fields).unwrap();
    rig.perfion().add_category("Caps", Some("Hats"), &[("Title", "Caps")]).unwrap();
    sync(&rig, 0).await.warns_once("variant p1/4 has the SyncID").warns_once("category Caps");
    assert_eq!(product(&rig, "p1")["variants"].as_array().unwrap().len(), 4);
    let id = |entity, key| rig.perfion().get(entity, key, "SyncID");
    assert_ne!(id(Variant, "p1/4"), id(Product, "p1"));
    assert_ne!(id(Category, "Caps"), id(Category, "Hats"));
    sync(&rig, 0).await.is_quiet();
}

#[tokio::test]
async fn an_unreadable_sync_date_is_warned_of_once() {
    let rig = shaped(&[]).await;
    sync(&rig, 0).await;
    for key in ["p1", "p2"] {
        rig.perfion().set(Product, key, "SyncDate", "20-12-2026 kl. 3").unwrap();
    }
    sync(&rig, 0).await.warns_once("20-12-2026 kl. 3");
}

#[tokio::test]
async fn init_writes_the_table_that_keeps_sync_values_out_of_copies() {
    let folder = tempfile::tempdir().unwrap();
    let mut init = tokio::process::Command::new(env!("CARGO_BIN_EXE_shelfsync"));
    init.args(["init", "--category-feature", "Website"]).current_dir(&folder);
    let guide = String::from_utf8(init.output().await.unwrap().stdout).unwrap();
    for words in ["shop.features.csv", "not inheritable", "cannot create", "licence"] {
        assert!(guide.contains(words), "{words} in {guide}");
    }
    let table = fs::read_to_string(folder.path().join("shop.features.csv")).unwrap();
    let rows = Vec::from_iter(table.lines());
    assert_eq!(rows[0], "ConfigPath,Views");
    assert_eq!(rows.len(), 7);
    assert!(rows.contains(&"Product|SyncDate,ExcludeFromCopy"));
    assert!(rows.contains(&"Website|SyncID,ExcludeFromCopy"));
    let file = fs::read_to_string(folder.path().join("shop.toml")).unwrap();
    assert!(file.contains("\ncategory_feature = \"Website\"\n"));
}
