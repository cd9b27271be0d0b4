//! A run's progress, beside what the shop has at that moment.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use connector_core::{Engine, Event, Kind, Observer, Phase, Progress, RunRequest};
use connector_perfion::Perfion;
use connector_sana::{Sana, SanaOptions};
use connector_sandbox::{Entity, UcommerceSchema};
use connector_shopify::Bulk;
use tokio_util::sync::CancellationToken;

use super::*;
use crate::ucommerce::Site;

/// Keeps each progress, and shows it to the test at once.
struct Heard<F>(Mutex<Vec<Progress>>, F);

impl<F: Fn(&Progress) + Send + Sync> Observer for Heard<F> {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Progress(progress) = event {
            self.1(progress);
            self.0.lock().unwrap().push((*progress).clone());
        }
    }
}

/// Makes a first load, whose progress must only rise, and end with all done.
async fn load(engine: Engine, act: impl Fn(&Progress) + Send + Sync + 'static) -> Vec<Progress> {
    let heard = Arc::new(Heard(Mutex::default(), act));
    let (engine, stop) = (engine.observed_by(heard.clone()), CancellationToken::new());
    let request = RunRequest::default();
    let run = tokio::time::timeout(Duration::from_secs(120), engine.sync(&request, &stop));
    let summary = Box::pin(run).await.expect("the progress stood still");
    let all = heard.0.lock().unwrap().clone();
    assert!(all.is_sorted_by_key(|own| own.done) && all.is_sorted_by_key(|own| own.percent));
    let (last, created) =
        (all.last().unwrap(), summary.products.created + summary.categories.created);
    assert_eq!((last.done, last.total, last.percent), (created, created, Some(100)));
    all
}

#[tokio::test(flavor = "multi_thread")]
async fn a_created_product_counts_while_shopify_still_processes_its_images() {
    let rig = Rig::generated(30).await;
    rig.shop().set_media_delay(Duration::from_secs(2));
    let (perfion, written_back) = (rig.perfion().clone(), Arc::new(Mutex::new(Vec::new())));
    let seen = Arc::clone(&written_back);
    let act = move |progress: &Progress| {
        if progress.activity() == "Waiting for Shopify" && progress.done == progress.total {
            let has_id = |key: &String| perfion.get(Entity::Product, key, "SyncID").is_some();
            seen.lock()
                .unwrap()
                .push(perfion.keys(Entity::Product).into_iter().filter(has_id).count());
        }
    };
    load(rig.engine(), act).await;
    assert!(written_back.lock().unwrap()[0] < 30);
}

#[tokio::test(flavor = "multi_thread")]
async fn it_moves_while_a_bulk_operation_runs() {
    let mut rig = Rig::generated(30).await;
    rig.shopify_options.bulk = Bulk::Always;
    rig.shop().set_bulk_speed(Some(10));
    let (shop, created) = (rig.shop().clone(), Arc::new(Mutex::new(None)));
    let (seen, categories) = (Arc::clone(&created), rig.perfion().keys(Entity::Category).len());
    let act = move |progress: &Progress| {
        if progress.phase == Phase::Writing(Kind::Product) && progress.done > categories {
            let in_shop = shop.stats().bulk_lines["productSet"];
            seen.lock().unwrap().get_or_insert(((progress.done - categories) as u64, in_shop));
            shop.set_bulk_speed(None);
        }
    };
    load(rig.engine(), act).await;
    let (shown, in_shop) = created.lock().unwrap().unwrap();
    assert!(shown <= in_shop && in_shop < 30, "{shown} of {in_shop}");
}

#[tokio::test(flavor = "multi_thread")]
async fn ucommerce_and_sana_have_it_too() {
    let site = Site::start(Catalogue::generate(5), UcommerceSchema::default()).await;
    assert!(load(site.engine(), |_| ()).await.last().unwrap().done > 5);

    let rig = start(ShopKind::Sana).await;
    let source = Arc::new(Perfion::new(rig.perfion_options.clone()).unwrap());
    let shop = Sana::new(SanaOptions::new(rig.dir.path().join("snapshot.db")), source.clone());
    let engine = Engine::new(source, Arc::new(shop.unwrap()), rig.options.clone());
    assert!(load(engine, |_| ()).await.last().unwrap().done >= 2);
}
