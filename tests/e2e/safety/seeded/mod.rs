//! The seeded fault test: whatever goes wrong on the way, ordinary runs end where a calm one does.
//!
//! `FAULT_SEEDS=0..500` chooses the seeds. A seed fixes the faults, but not which of several
//! concurrent requests meets them.

mod sana;
mod shopify;
pub(super) mod story;
mod turmoil;
mod ucommerce;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use connector_sandbox::{Catalogue, Entity, Fault};
use fastrand::Rng;
use futures::StreamExt;

use super::stored;
use crate::support::Rig;
use turmoil::Turmoil;

const SEEDS_AT_ONCE: usize = 24;
const CALM_RUNS_TO_SETTLE: usize = 3;

/// What the test must know of a shop.
trait TestedShop: 'static {
    /// All that the shop holds, without its ids.
    type Contents: Send + Sync;

    /// The faults that only this shop's protocol has.
    const OWN_FAULTS: &[Fault];
    /// Whether the channel maps SyncID, SyncDate and SyncMsg.
    const WRITES_BACK: bool = true;

    /// A shop that holds only items of the merchant's own.
    fn start(catalogue: Catalogue) -> impl Future<Output = Rig> + Send;
    /// The shop's table in the channel file, with credentials that expire if it has such.
    fn table(rig: &Rig, timeout_seconds: u32) -> String;
    /// What makes the shop's tokens expire, if it has any.
    fn token_expirer(_: &Rig) -> impl Fn() + Send + Sync + 'static {
        || ()
    }
    /// What customers do at every moment of a run.
    fn customers(_: &Rig) -> impl Fn() + Send + Sync + 'static {
        || ()
    }
    /// Sets faults that each run under faults must meet, besides the random ones.
    fn aim_faults(_: &Rig) {}
    /// Edits what only this shop has, after the story's edits.
    fn edit(_: &Rig) {}
    /// Gives the product `jacket` an image, a field and a category of the merchant's.
    fn add_merchant_data(rig: &Rig);
    /// Asserts that all the merchant's data is there after the edits.
    fn assert_merchant_data(shop: &Self::Contents);
    fn read(rig: &Rig) -> Self::Contents;
    /// Asserts that two shops hold the same.
    fn assert_equal(shop: &Self::Contents, expected: &Self::Contents);
    /// By key, the SyncID that each synced category, product and variant should have.
    fn sync_ids(rig: &Rig) -> BTreeMap<String, String>;
}

/// How the first load, or the round of edits, ended.
struct Round<S: TestedShop> {
    shop: S::Contents,
    sync_ids: BTreeMap<String, String>,
    /// Of the first calm run.
    moments: usize,
    kills: usize,
}

impl<S: TestedShop> Round<S> {
    /// With a round to compare with, the calm runs follow one or two under faults.
    async fn play(rig: &Rig, random: &mut Rng, expected: Option<&Self>) -> Self {
        let mut kills = 0;
        if let Some(expected) = expected {
            for _ in 0..random.u8(1..=2) {
                let turmoil = Turmoil::draw(random, expected.moments);
                kills += usize::from(turmoil::run::<S>(rig, Some(turmoil)).await.was_killed);
            }
        }
        let moments = settle::<S>(rig).await;
        let shop = S::read(rig);
        if let Some(expected) = expected {
            S::assert_equal(&shop, &expected.shop);
        }
        let mut sync_ids = BTreeMap::from_iter(stored(rig, "SyncID"));
        // The variants of a deleted product keep their ids, which nothing reads.
        if is_switched_off(rig) {
            sync_ids.retain(|key, _| !key.starts_with(&format!("{}/", story::SWITCHED_OFF)));
        }
        let held = S::sync_ids(rig);
        if S::WRITES_BACK {
            assert_eq!(sync_ids, held);
        }
        assert_eq!(stored(rig, "SyncMsg"), []);
        Self { shop, sync_ids: held, moments, kills }
    }
}

fn is_switched_off(rig: &Rig) -> bool {
    rig.perfion().get(Entity::Product, story::SWITCHED_OFF, "SyncProduct").is_some()
}

/// Runs until a run succeeds and leaves nothing due. Gives the first one's moments.
async fn settle<S: TestedShop>(rig: &Rig) -> usize {
    let mut first = None;
    for _ in 0..CALM_RUNS_TO_SETTLE {
        let ended = turmoil::run::<S>(rig, None).await;
        let moments = *first.get_or_insert(ended.moments);
        let dated = BTreeMap::from_iter(stored(rig, "SyncDate"));
        let mut keys = [Entity::Category, Entity::Product].map(|e| rig.perfion().keys(e)).concat();
        keys.retain(|key| key != story::SWITCHED_OFF || !is_switched_off(rig));
        if ended.status.success()
            && (!S::WRITES_BACK || keys.iter().all(|key| dated.contains_key(key)))
        {
            return moments;
        }
    }
    panic!("calm runs do not settle: {:?}", stored(rig, "SyncMsg"));
}

/// The first load and the edits, and how many faults they met.
async fn play<S: TestedShop>(seed: u64, calm: Option<&[Round<S>; 2]>) -> ([Round<S>; 2], usize) {
    let (rig, mut random) = (S::start(story::catalogue()).await, Rng::with_seed(seed));
    story::prepare(&rig);
    let loaded = Round::play(&rig, &mut random, calm.map(|rounds| &rounds[0])).await;
    S::add_merchant_data(&rig);
    story::edit(&rig);
    S::edit(&rig);
    let edited = Round::play(&rig, &mut random, calm.map(|rounds| &rounds[1])).await;
    S::assert_merchant_data(&edited.shop);
    let (before, after) = (&loaded.sync_ids, &edited.sync_ids);
    let keys = "Clothing Sale hat hat/1 jacket jacket/1 jacket/3 jacket/4 tent tent/1";
    assert_eq!(Vec::from_iter(after.keys()), Vec::from_iter(keys.split(' ')));
    for (key, id) in after {
        assert!(before.get(key).is_none_or(|old| old == id), "{key} has a new id");
    }
    let faults = rig.sandbox.perfion_faults().injected() + rig.sandbox.shop_faults().injected();
    ([loaded, edited], faults)
}

fn seeds() -> Range<u64> {
    let text = std::env::var("FAULT_SEEDS").unwrap_or_else(|_| "0..4".to_owned());
    let (first, end) = text.split_once("..").expect("FAULT_SEEDS is a range, such as 0..500");
    first.parse().unwrap()..end.parse().unwrap()
}

async fn survives_faults<S: TestedShop>() {
    let calm = Arc::new(play::<S>(0, None).await.0);
    let start = |seed| {
        let calm = calm.clone();
        async move { (seed, tokio::spawn(async move { play(seed, Some(&calm)).await }).await) }
    };
    let mut results = futures::stream::iter(seeds()).map(start).buffer_unordered(SEEDS_AT_ONCE);
    let (mut passed, mut faults, mut kills, mut failed) = (0, 0, 0, Vec::new());
    while let Some((seed, result)) = results.next().await {
        match result {
            Ok(([loaded, edited], met)) => {
                (passed, faults) = (passed + 1, faults + met);
                kills += loaded.kills + edited.kills;
            }
            Err(error) => {
                println!("seed {seed}: {error}");
                failed.push(seed);
            }
        }
    }
    println!("{passed} seeds passed, through {faults} faults and {kills} kills.");
    assert!(failed.is_empty(), "{} seeds failed: {failed:?}", failed.len());
    assert!(faults > 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn shopify_survives_faults() {
    survives_faults::<shopify::Shopify<false>>().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn shopify_in_bulk_survives_faults() {
    survives_faults::<shopify::Shopify<true>>().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn ucommerce_classic_survives_faults() {
    survives_faults::<ucommerce::Ucommerce<true>>().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn ucommerce_next_gen_survives_faults() {
    survives_faults::<ucommerce::Ucommerce<false>>().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn sana_survives_faults() {
    survives_faults::<sana::Sana>().await;
}
