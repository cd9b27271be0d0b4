//! Keys that pass from one item to another.

use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use connector_core::{
    Channel, Engine, Key, Kind, Profile, Result, Review, RunContext, RunRequest, Session, Shop,
    ShopId,
};
use connector_perfion::Perfion;
use connector_shopify::{Bulk, Shopify};
use tokio_util::sync::CancellationToken;

use super::*;

/// Shopify, with the session of its first run kept for the test.
struct SessionKeeper(Shopify, OnceLock<Arc<dyn Session>>);

#[async_trait]
impl Shop for SessionKeeper {
    fn profile(&self) -> Profile {
        self.0.profile()
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        self.0.review(channel, review);
    }

    async fn probe(&self) -> Result<()> {
        self.0.probe().await
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        let session = self.0.open(context).await?;
        Ok(self.1.get_or_init(|| session).clone())
    }
}

/// Syncs, and gives the session of that run.
async fn synced_session(rig: &Rig) -> Arc<dyn Session> {
    let shop = Shopify::new(rig.shopify_options.clone(), &rig.perfion_options.url).unwrap();
    let shop = Arc::new(SessionKeeper(shop, OnceLock::new()));
    let source = Arc::new(Perfion::new(rig.perfion_options.clone()).unwrap());
    let engine = Engine::new(source, shop.clone(), rig.options.clone());
    assert!(!engine.sync(&RunRequest::default(), &CancellationToken::new()).await.has_failures());
    shop.1.get().unwrap().clone()
}

#[tokio::test]
async fn a_restamp_writes_only_the_key_and_the_next_sync_restores_it() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        let session = synced_session(&rig).await;
        let before = rig.snapshot_with_ids();
        let parked = Key::new("(moved 1)").unwrap();
        rig.shop().reset_stats();
        for (kind, items) in
            [(Kind::Product, &before.products), (Kind::Category, &before.collections)]
        {
            let id = ShopId::new(number(&items.values().next().unwrap()["id"])).unwrap();
            session.restamp(kind, &id, &parked).await.unwrap();
        }
        assert_eq!(rig.shop().stats().mutations, [("metafieldsSet".to_owned(), 2)].into());
        assert_eq!(product(&rig, "(moved 1)")["id"], before.products["shirt"]["id"]);

        rig.force().await.ok();
        rig.assert_settled().await;
        let after = rig.snapshot_with_ids();
        assert_eq!((after.products, after.collections), (before.products, before.collections));
    }
}

#[tokio::test]
async fn restamping_an_item_that_is_gone_is_no_error() {
    let rig = shirt().await;
    let (session, parked) = (synced_session(&rig).await, Key::new("(moved 404)").unwrap());
    for kind in [Kind::Product, Kind::Category] {
        session.restamp(kind, &404.into(), &parked).await.unwrap();
    }
}

#[tokio::test]
async fn a_plan_does_not_give_a_new_item_the_product_that_had_its_key() {
    let rig = synced_shirt().await;
    rig.edit(Product, "shirt", "Key", "blouse");
    rig.perfion().add_product("shirt", &[("Title", "New"), ("Options", "Size")]).unwrap();
    add_variant(&rig, "shirt", "new/1", "S", "NEW");
    let plan = rig.plan().await.ok();
    assert_eq!(plan.product("shirt").outcome, connector_core::Outcome::Created);
}

#[tokio::test]
async fn a_product_with_another_key_in_its_stamp_is_taken_over_with_its_variants() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        rig.sync().await.ok();
        let before = product(&rig, "shirt");
        rig.edit(Product, "shirt", "Key", "blouse");
        rig.edit(Product, "blouse", "SyncID", "");
        for (old, new) in [("shirt/1", "blouse/1"), ("shirt/2", "blouse/2")] {
            rig.edit(Variant, old, "Key", new);
            rig.edit(Variant, new, "SyncID", "");
        }
        settle(&rig).await;
        let after = product(&rig, "blouse");
        assert_eq!((&after["id"], &after["variants"]), (&before["id"], &before["variants"]));
    }
}
