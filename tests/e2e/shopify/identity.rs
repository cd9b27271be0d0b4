//! Which product or collection an item is, after it was entered again or copied.

use connector_core::Outcome;
use connector_sandbox::Entity::Category;
use connector_shopify::Bulk;

use super::*;

#[tokio::test]
async fn an_item_that_is_entered_again_stays_on_sale_under_its_id() {
    for bulk in [Bulk::Never, Bulk::Always] {
        for sync_type in ["Add, Update, Delete", "Add, Update, Deactivate", "Add, Update"] {
            let mut rig = shirt().await;
            rig.shopify_options.bulk = bulk;
            rig.perfion().set_setting("SyncType", Some(sync_type));
            rig.edit(Category, "Tops", "Handle", "tops");
            rig.edit(Product, "shirt", "Handle", "shirt");
            rig.sync().await.ok();
            let (before, tops) = (product(&rig, "shirt"), collection(&rig, "Tops"));
            let published = rig.perfion().get(Product, "shirt", "Publish");
            rig.perfion().remove(Product, "shirt").unwrap();
            rig.perfion().remove(Category, "Tops").unwrap();
            rig.perfion()
                .add_category("C2", None, &[("Title", "Tops"), ("Handle", "tops")])
                .unwrap();
            add_product(&rig, "P2", "Shirt", "SH-S");
            rig.edit(Product, "P2", "Handle", "shirt");
            published.iter().for_each(|value| rig.edit(Product, "P2", "Publish", value));
            settle(&rig).await;
            let after = product(&rig, "P2");
            assert_eq!((&after["id"], &after["status"]), (&before["id"], &before["status"]));
            assert_eq!(column(&after["variants"], "id"), json!([before["variants"][0]["id"]]));
            assert_eq!(collection(&rig, "C2")["id"], tops["id"]);
        }
    }
}

#[tokio::test]
async fn a_copy_becomes_an_item_of_its_own_and_its_original_goes_on() {
    for (bulk, names) in [(Bulk::Never, &["SyncID"][..]), (Bulk::Always, &["SyncID", "SyncDate"])] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        rig.sync().await.ok();
        let before = product(&rig, "shirt");
        add_product(&rig, "copy", "Shirt", "SH-S");
        rig.perfion().add_category("More", None, &[("Title", "Tops")]).unwrap();
        for (entity, original, copy) in
            [(Product, "shirt", "copy"), (Variant, "shirt/1", "copy/1"), (Category, "Tops", "More")]
        {
            for name in names {
                if let Some(value) = rig.perfion().get(entity, original, name) {
                    rig.perfion().set(entity, copy, name, &value).unwrap();
                }
            }
        }
        rig.edit(Product, "shirt", "Title", "Blouse");
        let run = settle(&rig).await;
        assert_eq!(
            [run.product("copy").outcome, run.category("More").outcome],
            [Outcome::Created; 2]
        );
        let after = product(&rig, "shirt");
        assert_eq!((&after["id"], &after["variants"]), (&before["id"], &before["variants"]));
        assert_eq!(after["title"], "Blouse");
    }
}
