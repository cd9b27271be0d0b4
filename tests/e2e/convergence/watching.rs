//! Edits that are synced by watching and by keys end in the same shop as by whole runs.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use connector_core::Key;
use connector_sandbox::Entity;
use connector_shopify::Bulk;

use super::model::Model;
use super::{Adjust, comparable, holds_with, start};
use crate::support::{Rig, Watched};

#[tokio::test(flavor = "multi_thread")]
async fn edits_synced_by_watching_and_by_keys_end_as_by_whole_runs() {
    holds_with(0..3, check, |_| ()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn edits_synced_by_watching_and_by_keys_end_as_by_whole_runs_in_bulk() {
    holds_with(3..4, check, |options| options.bulk = Bulk::Always).await;
}

/// One shop never gets a whole run. Every third set of edits is called for by its keys, and the
/// watch must find the others. As in real use, deletions and approvals need a call.
async fn check(synced: Vec<Model>, adjust: Adjust) {
    let (mut rig, whole) = (start().await, start().await);
    adjust(&mut rig.shopify_options);
    rig.options.watch = Some(Duration::from_millis(10));
    let mut watched = Watched::start(&rig, rig.engine());
    let mut saved = Model::default();
    for (number, model) in synced.into_iter().enumerate() {
        model.save(&saved, &whole);
        whole.run(|request| request.allow_removals = 1000).await.ok();

        model.save(&saved, &rig);
        let mut called =
            [gone(&saved.products, &model.products), gone(&saved.categories, &model.categories)]
                .concat();
        if number % 3 == 2 {
            called.extend(changed(&saved.products, &model.products));
            called.extend(changed(&saved.categories, &model.categories));
        } else {
            watched.settle().await;
            called.extend(held(&rig, &model));
        }
        if !called.is_empty() {
            assert_eq!(watched.approve(called).await.stopped, None, "sync {number}");
        }
        watched.settle().await;
        let is_due = |key: &&String| rig.perfion().get(Entity::Product, key, "SyncDate").is_none();
        let due = BTreeSet::from_iter(model.products.keys().filter(is_due));
        assert_eq!(due, BTreeSet::new(), "sync {number} has left products due");
        saved = model;
    }
    drop(watched);
    comparable(&rig).assert_same_items(&comparable(&whole));
    rig.assert_settled().await;
}

fn gone<T>(before: &BTreeMap<String, T>, after: &BTreeMap<String, T>) -> Vec<Key> {
    before.keys().filter(|key| !after.contains_key(*key)).filter_map(|key| Key::new(key)).collect()
}

fn changed<T: PartialEq>(before: &BTreeMap<String, T>, after: &BTreeMap<String, T>) -> Vec<Key> {
    let changed = after.iter().filter(|(key, item)| before.get(*key) != Some(item));
    changed.filter_map(|(key, _)| Key::new(key)).collect()
}

/// The products whose SyncMsg says that they wait for an approval.
fn held(rig: &Rig, model: &Model) -> Vec<Key> {
    let held = model.products.keys().filter(|key| rig.message(key).contains("approv"));
    held.filter_map(|key| Key::new(key)).collect()
}
