//! Replies that loop, answer another question, are huge, or ask for a long wait.

use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use connector_sandbox::Fault;
use connector_shopify::Bulk;
use tokio::io::{AsyncBufReadExt, BufReader};

use super::*;
use crate::safety::relay::relay;

/// After this many altered replies the shop answers properly, so that a loop fails its test.
const MOST_ALTERED: usize = 40;

/// Passes each reply to a request that holds `words` through `alter`, with its number from 0.
/// Gives the count of those requests.
async fn alter_replies(
    rig: &mut Rig,
    words: &'static str,
    alter: impl Fn(usize, &mut Value) + Send + Sync + 'static,
) -> Arc<AtomicUsize> {
    let count = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&count);
    rig.shopify_options.url = relay(rig.sandbox.shop_url(), move |mut exchange| {
        if exchange.request.contains(words)
            && let number @ ..MOST_ALTERED = counter.fetch_add(1, Ordering::SeqCst)
        {
            let mut reply = serde_json::from_slice(&exchange.reply).unwrap();
            alter(number, &mut reply);
            exchange.reply = reply.to_string().into();
        }
        exchange.pass_on()
    })
    .await;
    count
}

#[track_caller]
fn assert_stopped(run: &Run, words: &str) {
    let reason = run.summary.stopped.as_ref().map(ToString::to_string).unwrap_or_default();
    assert!(reason.contains(words), "{words:?} in {run:#?}");
}

/// Gives the page `number` of a list that never ends, in one of three ways.
fn endless_page(way: &str, number: usize, node: impl Fn(usize) -> Value) -> Value {
    let (nodes, cursor) = match way {
        "circle" => (json!([node(number)]), number % 2),
        "repeat" => (json!([node(0)]), number),
        _ => (json!([]), number),
    };
    json!({"nodes": nodes, "pageInfo": {"hasNextPage": true, "endCursor": cursor.to_string()}})
}

#[tokio::test]
async fn a_list_that_never_ends_stops_the_run_within_a_few_requests() {
    let node = |n| {
        let id = format!("gid://shopify/Product/{}", n + 1);
        json!({"id": id, "handle": "a", "namespace": "a", "key": id, "name": "a", "type": {},
            "catalog": null})
    };
    for query in
        ["query ListProducts", "query ListCollections", "query Definitions", "query Publications"]
    {
        for way in ["circle", "repeat", "empty"] {
            let mut rig = shirt().await;
            // A denial spoils the opening request, so each list is read by its own query.
            rig.shop().deny("shopLocales", "");
            let requests = alter_replies(&mut rig, query, move |number, reply| {
                *reply = json!({"data": {"page": endless_page(way, number, node)}});
            })
            .await;
            assert_stopped(&rig.sync().await, "does not come to an end");
            assert!(requests.load(Ordering::SeqCst) <= 6, "{query}, {way}");
        }
    }
}

#[tokio::test]
async fn further_pages_of_a_products_list_must_end_and_be_its_own() {
    for way in ["circle", "repeat", "empty", "other"] {
        let mut rig = synced_shirt().await;
        let own = product(&rig, "shirt")["id"].take();
        let id = if way == "other" { json!("gid://shopify/Product/1") } else { own };
        let requests = alter_replies(&mut rig, "query Read", move |number, reply| {
            let node = |n| json!({"id": format!("gid://shopify/Collection/{n}")});
            let page = endless_page(way, number, node);
            if let Some(collections) = reply.pointer_mut("/data/nodes/0/collections") {
                *collections = page;
            } else if reply.pointer("/data/nodes").is_none() {
                *reply = json!({"data": {"product": {"id": id, "page": page}}});
            }
        })
        .await;
        let words = if way == "other" { "was asked for" } else { "does not come to an end" };
        assert_stopped(&rig.force().await, words);
        assert!(requests.load(Ordering::SeqCst) <= 7, "{way}");
    }
}

#[tokio::test]
async fn a_reply_about_another_item_stops_the_run() {
    for (query, place) in [
        ("query ReadProducts", "/data/nodes/0"),
        ("query ReadCollections", "/data/nodes/0"),
        ("query ReadMediaStatus", "/data/nodes/0"),
        ("query ReadTranslations", "/data/translatableResourcesByIds/nodes/0"),
    ] {
        let mut rig = synced_shirt().await;
        // The images of a new product are always polled.
        add_product(&rig, "cap", "Cap", "CAP");
        rig.edit(Product, "cap", "Images", &address("a.jpg"));
        rig.perfion().add_language("DAN", "da-DK");
        for (culture, title) in [("en-US", "Shirt"), ("da-DK", "Skjorte")] {
            rig.perfion().set_localised(Product, "shirt", "Title", culture, title).unwrap();
        }
        alter_replies(&mut rig, query, move |_, reply| {
            let node = reply.pointer_mut(place).unwrap();
            node["id"] = json!("gid://shopify/Product/1");
            node["resourceId"] = node["id"].clone();
        })
        .await;
        assert_stopped(&rig.force().await, "was asked for");
    }
}

#[tokio::test]
async fn a_product_that_a_look_up_gives_for_another_key_is_not_overwritten() {
    let mut rig = shirt().await;
    rig.perfion().set_setting("SyncType", Some("Add, Update"));
    rig.sync().await.ok();
    let theirs = merchant_creates(&rig, json!({"title": "Theirs"}), &[("S", "")])["id"].take();
    let before = rig.snapshot_with_ids().products;
    add_product(&rig, "cap", "Cap", "CAP");
    alter_replies(&mut rig, "query FindProduct", move |_, reply| {
        reply["data"]["found"] = json!({ "id": theirs });
    })
    .await;
    assert_stopped(&rig.sync().await, "was asked for");
    assert_eq!(rig.snapshot_with_ids().products, before);
}

#[tokio::test]
async fn a_reply_of_very_many_values_is_refused() {
    let mut rig = shirt().await;
    rig.shopify_options.url = relay(rig.sandbox.shop_url(), |mut exchange| {
        exchange.reply = format!(r#"{{"data":[{}0]}}"#, "0,".repeat(2_000_000)).into();
        exchange.pass_on()
    })
    .await;
    assert_stopped(&rig.sync().await, "more than 500000 values");
}

#[tokio::test]
async fn an_export_with_a_huge_line_is_not_used() {
    for values in [1_000_000, 20_000_000] {
        let mut rig = synced_shirt().await;
        rig.shopify_options.bulk = Bulk::Always;
        let padding = "0,".repeat(values);
        let line = format!(r#"{{"id":"gid://shopify/Product/1","handle":"a","b":[{padding}0]}}"#);
        let store = relay(rig.sandbox.shop_url(), move |mut exchange| {
            exchange.reply = line.clone().into();
            exchange.pass_on()
        })
        .await;
        alter_replies(&mut rig, "query ReadBulkOperation", move |_, reply| {
            if let Some(Value::String(address)) = reply.pointer_mut("/data/bulkOperation/url") {
                let mut url: url::Url = address.parse().unwrap();
                url.set_port(store.port()).unwrap();
                *address = url.into();
            }
        })
        .await;
        // Had the line been believed, the shirt would seem to be missing from the shop.
        let run = rig.plan().await.ok();
        assert_eq!(run.product("shirt").outcome, connector_core::Outcome::Skipped);
    }
}

/// Runs the binary until it logs a line with `words`.
async fn await_log(rig: &Rig, words: &str) {
    let mut command = rig.command(&["sync"]);
    command.env("SHELFSYNC_SHOPIFY__URL", rig.shopify_options.url.as_str());
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    let logged = async { while !lines.next_line().await.unwrap().unwrap().contains(words) {} };
    tokio::time::timeout(Duration::from_secs(45), logged).await.expect(words);
}

#[tokio::test]
async fn a_long_wait_is_capped_and_logged() {
    let mut rig = shirt().await;
    rig.sandbox.shop_faults().next("", 1, Fault::RetryAfter(Duration::from_secs(86_400)));
    await_log(&rig, "Shopify throttles our requests. Waiting 300 s.").await;

    for (is_throttled, words) in [(true, "Waiting 60 s."), (false, "Waiting 60 s at most.")] {
        alter_replies(&mut rig, "", move |_, reply| {
            reply["extensions"]["cost"] = json!({"requestedQueryCost": 1e300, "throttleStatus":
                {"maximumAvailable": 1000, "currentlyAvailable": 0, "restoreRate": 1e-300}});
            if is_throttled {
                reply["errors"] = json!([{"extensions": {"code": "THROTTLED"}}]);
            }
        })
        .await;
        await_log(&rig, words).await;
    }
}
