//! Stopping the process, and starting a second one.

use std::process::Stdio;
use std::sync::Once;
use std::time::Duration;

use connector_sandbox::Entity::Product;
use connector_sandbox::Fault;

use super::{json_of, number, stderr, stored};
use crate::support::Rig;

#[tokio::test]
async fn a_signal_finishes_and_writes_back_the_items_in_flight() {
    for signal in ["TERM", "INT"] {
        let rig = Rig::generated(8).await;
        let mut command = rig.command(&["sync", "--json"]);
        command.env("SHELFSYNC_SYNC__CONCURRENCY", "2");
        let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (kill, once) = (format!("kill -{signal} {}", child.id().unwrap()), Once::new());
        // Keeps both items in flight while the signal is delivered.
        let pause = Fault::RetryAfter(Duration::from_secs(1));
        rig.sandbox.shop_faults().next("mutation CreateProduct", 2, pause);
        let in_flight = std::sync::Mutex::new(std::collections::HashSet::new());
        rig.sandbox.shop_faults().hook(move |_, body| {
            let mut in_flight = in_flight.lock().unwrap();
            if body.contains("mutation CreateProduct") {
                in_flight.insert(body.to_owned());
            }
            if in_flight.len() == 2 {
                once.call_once(|| {
                    std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
                });
            }
        });
        let output = child.wait_with_output().await.unwrap();
        let summary = json_of(&output, 3);
        assert_eq!(summary["stopped"]["cause"], "interrupted");
        let shop = rig.snapshot_with_ids();
        assert_eq!(shop.products.len(), 2, "{}", stderr(&output));
        for (key, product) in &shop.products {
            let id = number(product["id"].as_str().unwrap());
            assert_eq!(rig.perfion().get(Product, key, "SyncID"), Some(id));
        }
        rig.sandbox.shop_faults().clear();
        let next = rig.sync().await.ok();
        assert_eq!((next.summary.products.created, next.summary.products.updated), (6, 0));
        assert_eq!(stored(&rig, "SyncMsg"), []);
    }
}

#[tokio::test]
async fn a_second_process_is_refused_and_a_killed_one_blocks_nothing() {
    let rig = Rig::generated(1).await;
    rig.sandbox.shop_faults().next("", 1, Fault::HangBefore);
    let mut first = rig.command(&["sync"]).stderr(Stdio::null()).spawn().unwrap();
    while rig.sandbox.shop_faults().injected() == 0 {
        assert_eq!(first.try_wait().unwrap(), None);
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    let second = rig.binary(&["sync", "--json"]).await;
    assert_eq!(json_of(&second, 3)["stopped"]["cause"], "already_running");
    assert!(stderr(&second).contains("already syncing the channel Webshop"));
    json_of(&rig.binary(&["plan", "--json"]).await, 0);
    first.kill().await.unwrap();
    assert_eq!(json_of(&rig.binary(&["sync", "--json"]).await, 0)["products"]["created"], 1);
}
