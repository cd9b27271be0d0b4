//! Each item keeps its shop item through any renaming of keys.

use connector_sandbox::Entity::{self, Category, Product};
use connector_sandbox::{Catalogue, PerfionStandIn};
use connector_shopify::Bulk;

use crate::support::Rig;
use crate::ucommerce::{SCHEMAS, Site};

/// A chain and a swap, as steps from one key to another.
const RENAMINGS: [&[(usize, usize)]; 2] = [&[(1, 2), (0, 1)], &[(0, 2), (1, 0), (2, 1)]];
const PRODUCTS: [&str; 3] = ["p1", "p2", "p9"];

fn rename(perfion: &PerfionStandIn, entity: Entity, keys: [&str; 3], steps: &[(usize, usize)]) {
    steps.iter().for_each(|&(old, new)| perfion.set(entity, keys[old], "Key", keys[new]).unwrap());
}

/// Each item's title and SyncID, by title.
fn ids(perfion: &PerfionStandIn, entity: Entity) -> Vec<[Option<String>; 2]> {
    let of = |key: &String| ["Title", "SyncID"].map(|to| perfion.get(entity, key, to));
    let mut ids = Vec::from_iter(perfion.keys(entity).iter().map(of));
    ids.sort();
    ids
}

#[tokio::test]
async fn on_shopify_by_both_routes_with_no_handle() {
    for (bulk, steps) in
        [Bulk::Never, Bulk::Always].into_iter().flat_map(|b| RENAMINGS.map(|s| (b, s)))
    {
        let mut rig = Rig::generated(2).await;
        rig.shopify_options.bulk = bulk;
        rig.perfion().unmap(Product, "Handle");
        rig.sync().await.ok();
        let before = [Product, Category].map(|entity| ids(rig.perfion(), entity));
        let categories = rig.perfion().keys(Category);
        rename(rig.perfion(), Product, PRODUCTS, steps);
        rename(rig.perfion(), Category, [&categories[0], &categories[1], "Other"], steps);
        let counts = rig.sync().await.ok().summary.products;
        assert_eq!((counts.created, counts.deleted), (0, 0));
        assert_eq!([Product, Category].map(|entity| ids(rig.perfion(), entity)), before);
        let shop = rig.snapshot();
        for (entity, items) in [(Product, &shop.products), (Category, &shop.collections)] {
            assert_eq!(items.len(), rig.perfion().keys(entity).len());
            for (key, item) in items {
                assert_eq!(
                    item["title"].as_str(),
                    rig.perfion().get(entity, key, "Title").as_deref()
                );
            }
        }
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn a_new_product_that_reuses_a_key_is_planned_and_created_beside_the_old_one() {
    let rig = Rig::generated(1).await;
    rig.sync().await.ok();
    let id = rig.snapshot_with_ids().products["p1"]["id"].clone();
    rig.perfion().set(Product, "p1", "Key", "p9").unwrap();
    rig.perfion().add_product("p1", &[("Title", "Jug"), ("Handle", "jug")]).unwrap();
    rig.perfion().add_variant("p1", "jug/1", &[("Price", "5")]).unwrap();
    assert_eq!(rig.plan().await.ok().summary.products.created, 1);
    assert_eq!(rig.sync().await.ok().summary.products.created, 1);
    let shop = rig.snapshot_with_ids();
    assert_eq!((&shop.products["p9"]["id"], &shop.products["p1"]["title"]), (&id, &"Jug".into()));
    rig.assert_settled().await;
}

#[tokio::test]
async fn on_ucommerce() {
    for (schema, steps) in SCHEMAS.into_iter().zip(RENAMINGS) {
        let site = Site::start(Catalogue::generate(2), schema).await;
        site.sync().await.ok();
        let before = ids(site.perfion(), Product);
        rename(site.perfion(), Product, PRODUCTS, steps);
        let counts = site.run(|request| request.force = true).await.ok().summary.products;
        assert_eq!((counts.created, counts.deleted), (0, 0));
        assert_eq!(ids(site.perfion(), Product), before);
    }
}
