//! Damaged JSON from Shopify is an error, or harmless. It never means that something is absent.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use connector_core::{Outcome, Retry};
use fastrand::Rng;
use serde_json::{Value, json};

use super::relay::relay;
use super::seeded::story;
use crate::support::Rig;

const CASES: u64 = 180;
const QUERIES: [&str; 7] = [
    "Shop",
    "Opening",
    "ListCollections",
    "ListProducts",
    "ListProducts",
    "ReadCollections",
    "ReadProducts",
];

/// The pointer of every field of every object, no deeper than `depth`.
fn fields(value: &Value, path: &str, depth: usize, found: &mut Vec<String>) {
    match value {
        _ if depth == 0 => {}
        Value::Object(object) => {
            for (name, field) in object.iter().filter(|(name, _)| *name != "extensions") {
                found.push(format!("{path}/{name}"));
                fields(field, &format!("{path}/{name}"), depth - 1, found);
            }
        }
        Value::Array(items) => {
            for (at, item) in items.iter().enumerate() {
                fields(item, &format!("{path}/{at}"), depth, found);
            }
        }
        _ => {}
    }
}

/// Spoils `reply`, and says how.
fn damage(reply: &mut Vec<u8>, random: &mut Rng) -> String {
    let at = random.usize(..reply.len());
    let mut value: Value = serde_json::from_slice(reply).unwrap();
    let mut paths = Vec::new();
    fields(&value, "", random.usize(2..8), &mut paths);
    let path = random.choice(paths).unwrap();
    let (parent, name) = path.rsplit_once('/').unwrap();
    let object = value.pointer_mut(parent).unwrap().as_object_mut().unwrap();
    let what = match random.u8(..5) {
        0 => {
            reply.truncate(at);
            return format!("cut at {at}");
        }
        1 => {
            reply[at] ^= 1 << random.u8(..8);
            return format!("flipped byte {at}");
        }
        2 => object.shift_remove(name).map(|_| "removed"),
        3 => object.insert(name.into(), Value::Null).map(|_| "nulled"),
        _ => {
            let kind = std::mem::discriminant(&object[name]);
            let mut others = vec![json!(0), json!(""), json!(false), json!([]), json!({})];
            others.retain(|other| std::mem::discriminant(other) != kind);
            object.insert(name.into(), random.choice(others).unwrap()).map(|_| "retyped")
        }
    };
    *reply = value.to_string().into_bytes();
    format!("{} {path}", what.unwrap())
}

async fn loaded() -> Rig {
    let mut rig = Rig::start(story::catalogue()).await;
    rig.sync().await.ok();
    rig.options.retry = Retry::new(0, Duration::ZERO);
    rig
}

#[tokio::test]
async fn it_never_panics_nor_reads_as_an_empty_shop_or_a_missing_item() {
    let mut rig = loaded().await;
    let (next, done) = (Arc::new(Mutex::new(None::<u64>)), Arc::new(Mutex::new(None)));
    let (case, note) = (next.clone(), done.clone());
    rig.shopify_options.url = relay(rig.sandbox.shop_url(), move |mut exchange| {
        let query = |seed: u64| format!("query {}", QUERIES[seed as usize % QUERIES.len()]);
        if let Some(seed) = case.lock().unwrap().take_if(|s| exchange.request.contains(&query(*s)))
        {
            let what = damage(&mut exchange.reply, &mut Rng::with_seed(seed));
            *note.lock().unwrap() = Some(format!("seed {seed}, {}: {what}", query(seed)));
        }
        exchange.pass_on()
    })
    .await;
    let mut stopped = 0;
    for seed in 0..CASES {
        *next.lock().unwrap() = Some(seed);
        let run = rig.run(|request| (request.plan_only, request.force) = (true, true)).await;
        let what = done.lock().unwrap().take().unwrap();
        stopped += u64::from(run.summary.stopped.is_some());
        for item in &run.items {
            // A flipped digit makes the id of an item that is truly absent.
            let is_gone = item.error.as_ref().is_some_and(|error| error.contains("was deleted"));
            assert!(!is_gone || what.contains("flipped"), "{what}: {item:?}");
            assert!(!item.reason.starts_with("creation"), "{what}: {item:?}");
            assert!(
                !matches!(item.outcome, Outcome::Created | Outcome::Deleted),
                "{what}: {item:?}"
            );
        }
    }
    assert!((1..CASES).contains(&stopped), "{stopped}");
}

#[tokio::test]
async fn a_product_without_its_list_of_media_or_variants_is_not_given_them_again() {
    let mut rig = loaded().await;
    for list in ["media", "variants"] {
        rig.shopify_options.url = relay(rig.sandbox.shop_url(), move |mut exchange| {
            if exchange.request.contains("query ReadProducts") {
                let mut reply: Value = serde_json::from_slice(&exchange.reply).unwrap();
                for product in reply["data"]["nodes"].as_array_mut().unwrap() {
                    product.as_object_mut().unwrap().shift_remove(list).unwrap();
                }
                exchange.reply = reply.to_string().into_bytes();
            }
            exchange.pass_on()
        })
        .await;
        let run = rig.force().await;
        assert_eq!((run.summary.products.failed, run.mutation_count()), (4, 0), "{list}");
    }
}
