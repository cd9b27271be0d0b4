//! Items that are entered again or copied. In Sana, an item's key is its id.

use connector_core::Outcome;
use connector_sandbox::Entity::Product;

use super::*;

#[tokio::test]
async fn a_copy_gets_its_own_row_and_an_item_that_is_entered_again_replaces_its_old_one() {
    let shop = Webshop::generated(3).await;
    shop.perfion().set_setting("SyncType", Some("Add, Update, Delete"));
    shop.edit(Product, "p1", "SyncID", "");
    shop.run(|_| ()).await.ok();
    let sync_id = shop.perfion().get(Product, "p1", "SyncID").unwrap();
    shop.perfion().add_product("copy", &[("SyncID", &sync_id)]).unwrap();
    shop.perfion().remove(Product, "p2").unwrap();
    shop.perfion().add_product("again", &[]).unwrap();
    let run = shop.run(|request| request.force = true).await.ok();
    assert_eq!(
        ["p1", "copy", "p2", "again"].map(|key| run.product(key).outcome),
        [Outcome::Unchanged, Outcome::Created, Outcome::Deleted, Outcome::Created]
    );
}
