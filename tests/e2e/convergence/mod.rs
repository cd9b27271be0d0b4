//! Whatever edits and syncs came before, one more sync gives the shop that a first sync would.
//! Saved plans and undo are checked on the same random edits.
//!
//! `CONVERGENCE_SEEDS=0..100` chooses the seeds; `17..18` repeats one.

mod edits;
mod features;
mod model;
mod saved_plan;
mod second_actor;
mod undo;
mod watching;

use std::collections::BTreeMap;
use std::ops::Range;

use connector_sandbox::{Catalogue, Entity};
use connector_shopify::{Bulk, ShopifyOptions};
use fastrand::Rng;
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::support::{Rig, Snapshot};
use edits::Editor;
use model::Model;

const EDITS: usize = 80;
const DEFAULT_SEEDS: Range<u64> = 0..4;
/// Syncs spend much of their time waiting for images.
const SEEDS_AT_ONCE: usize = 6;

#[tokio::test(flavor = "multi_thread")]
async fn any_edits_converge() {
    holds_with(DEFAULT_SEEDS, check, |_| ()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn any_edits_converge_in_bulk() {
    holds_with(DEFAULT_SEEDS, check, |options| options.bulk = Bulk::Always).await;
}

/// Chooses the route.
type Adjust = fn(&mut ShopifyOptions);

/// Checks the catalogues of every seed with these options.
async fn holds_with<F>(
    default_seeds: Range<u64>,
    check: fn(Vec<Model>, Adjust) -> F,
    adjust: Adjust,
) where
    F: Future<Output = ()> + Send + 'static,
{
    let (mut seeds, mut running, mut failed) =
        (seeds(default_seeds), JoinSet::new(), BTreeMap::new());
    let mut logs = BTreeMap::new();
    loop {
        for seed in seeds.by_ref().take(SEEDS_AT_ONCE - running.len()) {
            let History { synced, log } = History::of(seed);
            logs.insert(running.spawn(check(synced, adjust)).id(), (seed, log));
        }
        match running.join_next().await {
            None => break,
            Some(Ok(())) => {}
            Some(Err(error)) => {
                let (seed, log) = &logs[&error.id()];
                failed.insert(*seed, format!("seed {seed}: {error}\n  {}", log.join("\n  ")));
            }
        }
    }
    if let Some(first) = failed.values().next() {
        panic!("the seeds {:?} fail. The first is {first}", failed.keys());
    }
}

fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("CONVERGENCE_SEEDS") else { return default };
    let range = text.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    range.filter(|range| !range.is_empty()).expect("CONVERGENCE_SEEDS is a range such as 0..100")
}

/// What one seed does to a catalogue.
struct History {
    /// The catalogue at each sync.
    synced: Vec<Model>,
    log: Vec<String>,
}

impl History {
    fn of(seed: u64) -> Self {
        let (mut editor, mut pace) = (Editor::new(seed), Rng::with_seed(!seed));
        let mut history = Self { synced: vec![editor.model.clone()], log: vec!["sync 0".into()] };
        for number in 1..=EDITS {
            history.log.push(editor.edit());
            if number == EDITS || pace.u8(..10) == 0 {
                history.log.push(format!("sync {}", history.synced.len()));
                history.synced.push(editor.model.clone());
            }
        }
        history
    }
}

/// The fresh shop is synced with the default options.
async fn check(synced: Vec<Model>, adjust: Adjust) {
    let mut rig = start().await;
    adjust(&mut rig.shopify_options);
    let (mut saved, mut ids) = (Model::default(), BTreeMap::new());
    for (number, model) in synced.into_iter().enumerate() {
        model.save(&saved, &rig);
        saved = model;
        rig.run(|request| request.allow_removals = 1000).await.ok();
        features::assert_shown(&rig.snapshot(), &saved, &format!("after sync {number}"));
        for (key, id) in variant_ids(&rig, &saved) {
            let first = ids.entry(key.clone()).or_insert_with(|| id.clone());
            assert_eq!(*first, id, "sync {number} changed the id of {key}");
        }
    }

    let fresh = start().await;
    saved.save(&Model::default(), &fresh);
    fresh.sync().await.ok();
    let shop = comparable(&rig);
    assert!(shop.products.keys().eq(saved.products.keys()), "{:?}", shop.products.keys());
    assert!(shop.collections.keys().eq(saved.categories.keys()), "{:?}", shop.collections.keys());
    shop.assert_same_items(&comparable(&fresh));
    rig.assert_settled().await;
}

async fn start() -> Rig {
    let rig = Rig::start(Catalogue::empty()).await;
    model::map_fields(rig.perfion());
    features::prepare(&rig);
    rig
}

/// The shop's id of each variant, found by its option values. Perfion must hold the same one.
fn variant_ids(rig: &Rig, model: &Model) -> BTreeMap<String, String> {
    let query = r#"query ($key: String!) {
        product: productByIdentifier(
            identifier: { customId: { namespace: "shelfsync", key: "key", value: $key } }
        ) { variants(first: 250) { nodes { id title } } }
    }"#;
    let mut ids = BTreeMap::new();
    for (key, product) in &model.products {
        let reply = rig.merchant(query, json!({ "key": key }));
        let stored = reply["product"]["variants"]["nodes"].as_array().unwrap();
        for variant in &product.variants {
            let title = variant.values.join(" / ");
            let found = stored.iter().find(|stored| stored["title"] == title.as_str());
            let gid = found.unwrap_or_else(|| panic!("{key} lacks {title}"))["id"].as_str();
            let id = gid.unwrap().rsplit('/').next().unwrap().to_owned();
            let sync_id = rig.perfion().get(Entity::Variant, &variant.key, "SyncID");
            assert_eq!(sync_id.as_ref(), Some(&id), "the SyncID of {}", variant.key);
            ids.insert(variant.key.clone(), id);
        }
    }
    ids
}

/// The shop, with one spelling for each kind of nothing, since a cleared field and one that was
/// never set read back differently. An untracked variant's stock is not written, and is left out.
fn comparable(rig: &Rig) -> Snapshot {
    normalised(rig, rig.snapshot())
}

fn normalised(rig: &Rig, mut shop: Snapshot) -> Snapshot {
    let shop_name = rig.merchant("{ shop { name } }", Value::Null)["shop"]["name"].take();
    for item in shop.products.values_mut().chain(shop.collections.values_mut()) {
        if item["seo"]["title"] == item["title"] {
            item["seo"]["title"].take();
            item["metafields"].as_object_mut().unwrap().shift_remove("global.title_tag");
        }
    }
    for product in shop.products.values_mut() {
        if product["vendor"] == shop_name {
            product["vendor"] = "".into();
        }
        for variant in product["variants"].as_array_mut().unwrap() {
            let is_tracked = variant["inventoryItem"]["tracked"] == true;
            variant["stock"].as_object_mut().unwrap().retain(|_, count| is_tracked && *count != 0);
            let weight = &mut variant["inventoryItem"]["measurement"]["weight"];
            if weight["value"] == 0.0 {
                weight.take();
            }
        }
    }
    shop
}

/// Drops the memberships of the collections that one of the shops lacks.
fn share_collections(mut shops: [&mut Snapshot; 2]) {
    let [one, other] = shops.each_ref().map(|shop| shop.collections.clone());
    let is_shared = |name: &str| one.contains_key(name) && other.contains_key(name);
    for product in shops.iter_mut().flat_map(|shop| shop.products.values_mut()) {
        product["collections"]
            .as_array_mut()
            .unwrap()
            .retain(|own| is_shared(own.as_str().unwrap()));
    }
}
