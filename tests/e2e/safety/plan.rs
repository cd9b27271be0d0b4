//! A plan is the run that follows it, without the writes.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::seeded::story;
use super::{json_of, written};
use crate::support::Rig;

const SCOPES: [&str; 7] =
    ["products", "inventory", "publications", "translations", "files", "locations", "locales"];

fn grant(rig: &Rig, right: &str) {
    let scopes = SCOPES.map(|scope| format!("{right}_{scope}"));
    rig.shop().set_scopes(&scopes.each_ref().map(String::as_str));
}

fn changes(items: &[Value]) -> BTreeMap<String, Value> {
    let changed = items.iter().filter(|item| {
        item["outcome"].as_str().is_some_and(|outcome| !matches!(outcome, "skipped" | "unchanged"))
    });
    let entry = |item: &Value| {
        let name = format!("{} {}", item["kind"], item["name"]);
        (name, json!([item["outcome"], item["reason"], item["changes"]]))
    };
    changed.map(entry).collect()
}

/// Plans with read scopes alone, then syncs. Gives how many items changed.
async fn plan_then_sync(rig: &Rig) -> usize {
    let (before, logs) = (rig.snapshot_with_ids(), rig.dir.path().join("logs"));
    grant(rig, "read");
    rig.shop().reset_stats();
    rig.perfion().clear_requests();
    let plan = json_of(&rig.binary(&["plan", "--json"]).await, 0);
    assert_eq!(rig.shop().stats().mutations, BTreeMap::new());
    assert_eq!(rig.snapshot_with_ids(), before);
    let is_read = |request: &String| request.starts_with("<Execute method=\"Get");
    assert!(rig.perfion().requests().iter().all(is_read));
    assert!(!logs.exists());

    grant(rig, "write");
    let summary = json_of(&rig.binary(&["sync", "--json"]).await, 0);
    let report = written(rig, "jsonl");
    let report = Vec::from_iter(report.lines().map(|line| serde_json::from_str(line).unwrap()));
    std::fs::remove_dir_all(logs).unwrap();
    assert_eq!(changes(plan["items"].as_array().unwrap()), changes(&report));
    for kind in ["categories", "products"] {
        assert_eq!(plan[kind], summary[kind]);
    }
    changes(&report).len()
}

#[tokio::test]
async fn a_plan_writes_nothing_and_has_exactly_the_changes_of_the_sync() {
    let rig = Rig::start(story::catalogue()).await;
    story::prepare(&rig);
    assert_eq!(plan_then_sync(&rig).await, 6);
    story::edit(&rig);
    assert_eq!(plan_then_sync(&rig).await, 8);
    assert_eq!(plan_then_sync(&rig).await, 0);
}
