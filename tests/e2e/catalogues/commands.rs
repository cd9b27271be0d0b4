//! The commands as a user meets them: files, exit codes, JSON and logs.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use connector_sandbox::Entity;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::process::Command;

use super::{AWKWARD, counted, each, summary};
use crate::support::Rig;

fn shelfsync(dir: &TempDir, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shelfsync"));
    command.args(arguments).current_dir(dir).kill_on_drop(true);
    command
}

/// Waits for another process. The limit only keeps a broken test from hanging.
async fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    for _ in 0..3000 {
        if let Some(found) = look() {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("gave up waiting for {what}");
}

#[tokio::test]
async fn the_sandbox_command_serves_a_catalogue_until_it_is_stopped() {
    let dir = TempDir::new().unwrap();
    let mut serve = shelfsync(&dir, &["sandbox", "--dir", "box", "--catalogue", AWKWARD]);
    let mut sandbox = serve.stdout(Stdio::null()).spawn().unwrap();
    let described = || std::fs::read(dir.path().join("box/sandbox.json")).ok();
    let described: Value =
        serde_json::from_slice(&eventually("sandbox.json", described).await).unwrap();
    let [url, token] = ["shop_url", "shop_token"].map(|name| described[name].as_str().unwrap());
    let sync = async |more: &[&str], code| {
        let mut command = shelfsync(&dir, &["sync", "-c", "box/channel.toml", "--json"]);
        command.args(more).env("SHELFSYNC_SYNC__RETRY_DELAY_MS", "1");
        summary(&command.output().await.unwrap(), code)
    };
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let ask = async |request: reqwest::RequestBuilder| -> Value {
        request.header("X-Shopify-Access-Token", token).send().await.unwrap().json().await.unwrap()
    };
    let mutations =
        async || ask(client.get(format!("{url}/sandbox/stats"))).await["mutations"].take();

    let first = sync(&[], 1).await;
    assert_eq!(counted(&first["products"]), json!({ "created": 4, "failed": 2 }));
    assert_eq!(counted(&first["categories"]), json!({ "created": 2 }));
    let query = json!({ "query": "{ products(first: 10) { nodes { handle } } }" });
    let reply =
        ask(client.post(format!("{url}/admin/api/2026-07/graphql.json")).json(&query)).await;
    let mut handles: Vec<String> =
        serde_json::from_value(each(&reply["data"]["products"]["nodes"], "/handle")).unwrap();
    handles.sort();
    assert_eq!(handles, ["comma", "lamp-a", "lamp-b", "tea"]);

    let sent = mutations().await;
    assert_eq!(sent["productSet"], 4);
    let chosen = sync(&["--force", "--key", "tea"], 0).await;
    assert_eq!(counted(&chosen["products"]), json!({ "unchanged": 1 }));
    assert_eq!(mutations().await, sent);

    sandbox.kill().await.unwrap();
    assert_eq!(sync(&[], 3).await["stopped"]["cause"], "outage");
}

#[tokio::test]
async fn the_demo_needs_nothing_and_succeeds() {
    let dir = TempDir::new().unwrap();
    let output = shelfsync(&dir, &["demo"]).output().await.unwrap();
    assert_eq!(output.status.code(), Some(0), "{}", String::from_utf8_lossy(&output.stderr));
    let shown = String::from_utf8_lossy(&output.stdout);
    assert!(shown.contains("created") && shown.contains("updated"), "{shown}");
    assert!(shown.contains("11 held") && shown.contains("`shelfsync undo --yes`"), "{shown}");
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_usage_and_bad_configuration_exit_with_2_and_write_nothing() {
    let rig = Rig::generated(1).await;
    assert_eq!(rig.binary(&["sync", "--no-such-flag"]).await.status.code(), Some(2));
    let missing = shelfsync(&rig.dir, &["sync", "--json", "-c", "missing.toml"]).output().await;
    rig.perfion().set_setting("SyncType", Some("Add, Updte"));
    let misspelt = rig.binary(&["sync", "--json"]).await;
    for (output, named) in [(missing.unwrap(), "missing.toml"), (misspelt, "Updte")] {
        let stopped = &summary(&output, 2)["stopped"];
        assert_eq!(stopped["cause"], "configuration");
        assert!(stopped["message"].as_str().unwrap().contains(named), "{stopped}");
    }
    assert_eq!(rig.shop().stats().mutations, [].into());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_removal_guard_exits_with_3_until_the_removals_are_approved() {
    let rig = Rig::generated(2).await;
    assert_eq!(summary(&rig.binary(&["sync", "--json"]).await, 0)["stopped"], Value::Null);
    rig.perfion().hide(["p1", "p2"]);
    let held = summary(&rig.binary(&["sync", "--json"]).await, 3);
    assert_eq!(held["stopped"]["cause"], "removal_guard");
    assert_eq!(rig.snapshot().products.len(), 2);
    let approved = summary(&rig.binary(&["sync", "--json", "--allow-removals", "2"]).await, 0);
    assert_eq!(counted(&approved["products"]), json!({ "deleted": 2 }));
    assert_eq!(rig.snapshot().products.len(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn run_syncs_at_once_and_logs_each_request_under_its_id() {
    let rig = Rig::generated(2).await;
    let mut command = rig.command(&["run"]);
    command.env("SHELFSYNC_LOG__LEVEL", "debug").stdout(Stdio::null()).stderr(Stdio::null());
    let mut service = command.spawn().unwrap();
    let finished = || {
        daily_log(&rig.dir.path().join("logs")).filter(|log| log.contains("Products: 2 created"))
    };
    let log = eventually("the first run's summary", finished).await;
    assert!(service.try_wait().unwrap().is_none(), "the service ended after one run");
    assert_eq!(rig.snapshot().products.len(), 2);
    assert!(rig.perfion().get(Entity::Product, "p2", "SyncID").is_some());

    let mut requests = BTreeMap::<_, Vec<_>>::new();
    for line in log.lines().filter(|line| line.contains(": sent") || line.contains(": HTTP ")) {
        let tagged = line.split_once(" DEBUG [").and_then(|(_, rest)| rest.split_once("] "));
        let (id, event) = tagged.unwrap_or_else(|| panic!("no request id in {line}"));
        requests.entry(id).or_default().push(event);
    }
    for (id, events) in &requests {
        let is_pair =
            matches!(events[..], [a, b] if a.contains(": sent") && b.contains("HTTP 200"));
        assert!(is_pair, "{id}: {events:?}");
    }
    let to_shop = requests.values().filter(|events| events[0].starts_with("Shopify"));
    assert_eq!(to_shop.count() as u64, rig.shop().stats().requests);
    assert!(requests.values().any(|events| events[0].starts_with("Perfion")));
    for secret in [&rig.shop().token(), &rig.perfion().credentials().token] {
        assert!(!log.contains(secret), "a token is in the log");
    }
}

/// The text of the files named `channel.<date>.log`, oldest first: a run may pass midnight.
fn daily_log(folder: &Path) -> Option<String> {
    let dated = std::fs::read_dir(folder).ok()?.flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let date = name.strip_prefix("channel.")?.strip_suffix(".log")?;
        Some((date.parse::<jiff::civil::Date>().ok()?, std::fs::read_to_string(entry.path()).ok()?))
    });
    Some(BTreeMap::from_iter(dated).into_values().collect())
}
