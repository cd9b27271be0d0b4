//! A report of version 1 can still be looked into and undone.

use std::fs;

use connector_sandbox::Entity::Product;
use serde_json::{Value, json};

use super::{catalogue, sample};
use crate::support::Rig;

/// A shop that has the sample's catalogue, and the sample report with this shop's ids, as `edit`
/// leaves each of its items.
async fn reported(edit: impl Fn(&mut Value)) -> Rig {
    let rig = Rig::start(catalogue()).await;
    let (run, mut report) = (rig.sync().await.ok(), String::new());
    for line in sample("report.jsonl").lines() {
        let mut line: Value = serde_json::from_str(line).unwrap();
        if let Some(item) = run.items.iter().find(|item| line["name"] == item.name) {
            line["shop_id"] = json!(item.shop_id);
            edit(&mut line);
        }
        report += &format!("{line}\n");
    }
    fs::create_dir(rig.dir.path().join("logs")).unwrap();
    fs::write(rig.dir.path().join("logs/channel.2020-01-01.jsonl"), report).unwrap();
    rig
}

async fn printed(rig: &Rig, arguments: &[&str]) -> String {
    let output = rig.binary(arguments).await;
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[tokio::test]
async fn what_it_created_is_in_the_history_and_is_taken_off_sale() {
    let rig = reported(|_| ()).await;
    let history = printed(&rig, &["history", "--key", "cap"]).await;
    assert!(history.contains("run 5f613a87") && history.contains("Price = \"5.00\""), "{history}");
    let is_on_sale = |key: &str| {
        let product = &rig.snapshot().products[key];
        product["status"] == "ACTIVE" && product["publications"] != json!({})
    };
    assert_eq!(["cap", "shirt"].map(is_on_sale), [true; 2]);
    assert!(printed(&rig, &["undo", "--yes"]).await.contains("format version 1"));
    assert_eq!(["cap", "shirt"].map(is_on_sale), [false; 2]);
    assert!(rig.perfion().get(Product, "cap", "SyncID").is_some());
}

#[tokio::test]
async fn what_it_updated_is_restored() {
    let rig = reported(|item| {
        let title = item["changes"][0]["new"].clone();
        item["outcome"] = json!("updated");
        item["changes"] = match item["name"] == "cap" {
            true => json!([{ "variant": "One", "field": "Price", "old": "4.00", "new": "5.00" }]),
            false => json!([{ "field": "Title", "old": "Before", "new": title }]),
        };
    })
    .await;
    printed(&rig, &["undo", "--yes"]).await;
    let shop = rig.snapshot();
    assert_eq!(shop.products["cap"]["variants"][0]["price"], "4.00");
    assert_eq!(
        [&shop.products["shirt"]["title"], &shop.collections["Hats"]["title"]],
        ["Before"; 2]
    );
}
