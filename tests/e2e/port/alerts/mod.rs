//! `[alerts]`, with a receiver on a real socket.

mod receiver;

use connector_sandbox::Entity::Variant;
use connector_sandbox::Fault;

use super::*;
use crate::review::{PRODUCTS, edit_variants};
use receiver::{HANGS, IS_SLOW, Receiver, SECRET};

const WEBHOOK: &str = "SHELFSYNC_ALERTS__WEBHOOK_URL";

/// All that a command prints, which never has the secret.
async fn run(rig: &Rig, arguments: &[&str], variables: &[(&str, &str)], code: i32) -> String {
    let mut command = rig.command(arguments);
    command.envs([("SHELFSYNC_LOG__LEVEL", "trace"), ("SHELFSYNC_SYNC__RETRY_DELAY_MS", "2")]);
    let output = command.envs(variables.iter().copied()).output().await.unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.code() == Some(code) && !text.contains(SECRET), "{text}");
    text
}

#[tokio::test]
async fn each_trouble_is_announced_once_and_so_is_its_end() {
    let (rig, mut receiver) = (Rig::generated(PRODUCTS).await, Receiver::start().await);
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN, (WEBHOOK, &receiver.url)]).await;

    edit_variants(&rig, "Price", |_| "0".into());
    port.sync("").await;
    let text = receiver.expect("held started").await;
    let (shop, page) = (rig.sandbox.shop_url().authority(), format!("http://{}/", port.address));
    for words in ["Webshop", shop, "holds 12 items", "a price set to zero", "approve", &page] {
        assert!(text.contains(words), "no {words} in {text}");
    }
    port.sync("").await;
    edit_variants(&rig, "Price", |_| "20".into());
    rig.edit(Variant, "p1/1", "Price", "<!channel>");
    port.sync("").await;
    receiver.expect("held ended").await;

    // Two failures are not yet worth an alert, so the pause's comes first.
    port.sync("").await;
    port.press("pause", &[]).await;
    receiver.expect("paused started").await;
    port.press("resume", &[]).await;
    receiver.expect("paused ended").await;
    port.sync("").await;
    let text = receiver.expect("failing started").await;
    assert!(
        text.contains("product p1") && text.contains("!channel&gt;") && !text.contains('<'),
        "{text}"
    );
    port.sync("").await;
    rig.edit(Variant, "p1/1", "Price", "20");
    port.sync("").await;
    receiver.expect("failing ended").await;

    rig.sandbox.shop_faults().always(Fault::Refuse(503));
    port.sync("").await;
    assert!(receiver.expect("stopped started").await.contains("shelfsync check"));
    rig.sandbox.shop_faults().clear();
    port.press("sync-now", &[]).await;
    receiver.expect("stopped ended").await;
}

#[tokio::test]
async fn a_hold_is_announced_even_if_the_next_run_begins_at_once() {
    let (rig, mut receiver) = (Rig::generated(PRODUCTS).await, Receiver::start().await);
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN, (WEBHOOK, &receiver.url)]).await;
    edit_variants(&rig, "Price", |_| "0".into());
    port.sync("").await;
    edit_variants(&rig, "Price", |_| "20".into());
    port.sync("").await;
    receiver.expect("held started").await;
    receiver.expect("held ended").await;
}

#[tokio::test]
async fn without_a_port_the_end_is_announced_by_the_process_that_finds_it() {
    let (rig, mut receiver) = (Rig::generated(1).await, Receiver::start().await);
    std::fs::write(rig.dir.path().join("hook"), format!("{}\n", receiver.url)).unwrap();
    let start = |sync_type| {
        let mut command = rig.command(&["run"]);
        command
            .env(format!("{WEBHOOK}_FILE"), "hook")
            .env("SHELFSYNC_SETTINGS__SYNCTYPE", sync_type);
        command.stderr(Stdio::null()).spawn().unwrap()
    };
    let mut first = start("often");
    let text = receiver.expect("stopped started").await;
    assert!(
        text.contains("is invalid") && text.contains("SyncType") && !text.contains("http"),
        "{text}"
    );
    let state = rig.dir.path().join("logs/channel.alerts.json");
    until("\"waiting\":[]", async || std::fs::read_to_string(&state).unwrap()).await;
    first.kill().await.unwrap();
    let _second = start("Add, Update");
    receiver.expect("stopped ended").await;
}

#[tokio::test]
async fn syncs_by_cron_alert_as_one_service_would() {
    let (rig, mut receiver) = (Rig::generated(1).await, Receiver::start().await);
    let url = receiver.url.clone();
    let hook = [(WEBHOOK, url.as_str())];
    rig.edit(Variant, "p1/1", "Price", "dear");
    for expected in [&[][..], &[], &["failing started"], &[]] {
        run(&rig, &["sync"], &hook, 1).await;
        assert_eq!(receiver.rest(), expected);
    }

    // A receiver that hangs gets the alert again from the next run.
    rig.edit(Variant, "p1/1", "Price", "5");
    receiver.answer_with(HANGS);
    assert!(run(&rig, &["sync"], &hook, 0).await.contains("kept for the next start: 1"));
    let first = receiver.next_with(HANGS).await;
    receiver.answer_with(200);
    run(&rig, &["sync"], &hook, 0).await;
    assert_eq!((receiver.next_with(200).await, receiver.rest()), (first, Vec::new()));

    let without_files = [hook[0], ("SHELFSYNC_LOG__OUTPUT", "stdout")];
    assert!(run(&rig, &["sync"], &without_files, 0).await.contains("sends no alert"));
}

#[tokio::test]
async fn single_syncs_announce_each_hold_and_its_approval() {
    let (rig, mut receiver) = (Rig::generated(PRODUCTS).await, Receiver::start().await);
    rig.sync().await.ok();
    let url = receiver.url.clone();
    let mut step = async |arguments: &[&str], code, expected: &[&str]| {
        run(&rig, arguments, &[(WEBHOOK, &url)], code).await;
        assert_eq!(receiver.rest(), expected, "{arguments:?}");
    };
    edit_variants(&rig, "Price", |_| "9000".into());
    step(&["sync"], 3, &["held started"]).await;
    step(&["plan", "--out", "plan.jsonl"], 3, &[]).await;
    step(&["sync", "--plan", "plan.jsonl"], 0, &["held ended"]).await;
    edit_variants(&rig, "Price", |_| "0".into());
    step(&["sync"], 3, &["held started"]).await;
    // Deletions take the place of the prices.
    rig.perfion().hide((2..=PRODUCTS).map(|n| format!("p{n}")));
    step(&["sync"], 3, &["held started"]).await;
    step(&["sync"], 3, &[]).await;
}

#[tokio::test]
async fn a_slow_receiver_gets_an_alert_once_and_a_sync_by_key_can_end_it() {
    let (rig, mut receiver) = (Rig::generated(1).await, Receiver::start().await);
    let url = receiver.url.clone();
    let hook = [(WEBHOOK, url.as_str())];
    rig.edit(Variant, "p1/1", "Price", "dear");
    run(&rig, &["sync"], &hook, 1).await;
    run(&rig, &["sync"], &hook, 1).await;
    receiver.answer_with(IS_SLOW);
    // The next sync is not locked out while the receiver takes its time.
    let next = async {
        receiver.next_with(IS_SLOW).await;
        receiver.answer_with(200);
        rig.edit(Variant, "p1/1", "Price", "5");
        run(&rig, &["sync", "--key", "p1"], &hook, 0).await;
    };
    tokio::join!(run(&rig, &["sync"], &hook, 1), next);
    assert_eq!(receiver.rest(), ["failing ended"]);
}

#[tokio::test]
async fn alerts_that_a_receiver_cannot_take_arrive_later_and_in_order() {
    let (rig, mut receiver) = (Rig::generated(1).await, Receiver::start().await);
    let trace = ("SHELFSYNC_LOG__LEVEL", "trace");
    let port = Served::start(&rig, &[WITH_TOKEN, (WEBHOOK, &receiver.url), trace]).await;
    receiver.answer_with(503);
    port.press("pause", &[]).await;
    receiver.next_with(503).await;
    port.press("resume", &[]).await;
    port.logged("Alert: Syncing is resumed.").await;
    assert_eq!(port.sync("").await["products"]["created"], 1);
    let page = port.shows("/", "An alert was not delivered.").await;
    receiver.answer_with(200);
    receiver.expect("paused started").await;
    receiver.expect("paused ended").await;
    port.shows("/", "All is well").await;

    // A refusal will not pass by itself, and must not keep later alerts back.
    receiver.answer_with(404);
    port.press("pause", &[]).await;
    let log = port.logged("An alert is given up.").await;
    port.shows("/", "The alert “Syncing is paused.” of").await;
    assert!(!(log + &page).contains(SECRET));
    receiver.answer_with(200);
    port.press("resume", &[]).await;
    receiver.expect("paused ended").await;
}

#[cfg(unix)]
#[tokio::test]
async fn a_receiver_that_hangs_holds_up_neither_a_run_nor_a_stop() {
    let (rig, mut receiver) = (Rig::generated(1).await, Receiver::start().await);
    let mut port = Served::start(&rig, &[WITH_TOKEN, (WEBHOOK, &receiver.url)]).await;
    receiver.answer_with(HANGS);
    port.press("pause", &[]).await;
    receiver.next_with(HANGS).await;
    port.press("resume", &[]).await;
    assert_eq!(port.sync("").await["products"]["created"], 1);
    port.terminate().await;
    port.logged("kept for the next start").await;
}

#[tokio::test]
async fn a_trial_is_sent_only_with_write_and_a_bad_address_is_never_shown() {
    let (rig, mut receiver) = (Rig::generated(1).await, Receiver::start().await);
    let url = receiver.url.clone();
    // The invalid setting spares the test the trial of the shop.
    let hook = [
        (WEBHOOK, &*url),
        ("SHELFSYNC_ALERTS__FORMAT", "teams"),
        ("SHELFSYNC_SETTINGS__SYNCTYPE", "often"),
    ];
    run(&rig, &["check"], &hook, 2).await;
    assert_eq!(receiver.rest(), [""; 0]);
    assert!(run(&rig, &["check", "--write"], &hook, 2).await.contains("took a trial alert"));
    let body = receiver.next_with(200).await;
    assert_eq!(body["attachments"][0]["content"]["type"], "AdaptiveCard");
    assert_eq!(body["shelfsync"]["channel"], "Webshop");

    receiver.answer_with(400);
    assert!(run(&rig, &["check", "--write"], &hook, 2).await.contains("HTTP 400. Check alerts"));
    let partial = format!("hooks.example/{SECRET}");
    assert!(run(&rig, &["plan"], &[(WEBHOOK, &partial)], 2).await.contains("whole address"));
}
