//! Undoing a run that was stopped or killed, and finishing an undo that was.

use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use connector_sandbox::{Fault, Moment};

use super::*;

/// Signals the binary once the shop has applied a `mutation`, whose reply never comes.
async fn cut_short(rig: &Rig, line: &str, mutation: &str, signal: &str) -> String {
    let (faults, is_applied) =
        (rig.sandbox.shop_faults(), std::sync::Arc::new(AtomicBool::new(false)));
    let (seen, text) = (is_applied.clone(), mutation.to_owned());
    faults.next(mutation, usize::MAX, Fault::HangAfter);
    faults.hook(move |moment, body| {
        seen.fetch_or(moment == Moment::After && body.contains(&text), Ordering::Relaxed);
    });
    let mut command = rig.command(&Vec::from_iter(line.split(' ')));
    command
        .env("SHELFSYNC_SYNC__STOP_TIMEOUT_SECONDS", "1")
        .env("SHELFSYNC_SYNC__CONCURRENCY", "2");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    while !is_applied.load(Ordering::Relaxed) {
        assert_eq!(child.try_wait().unwrap(), None);
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    let kill = format!("kill -{signal} {}", child.id().unwrap());
    std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
    let output = child.wait_with_output().await.unwrap();
    faults.clear();
    String::from_utf8(output.stdout).unwrap()
}

fn files_of_writes(rig: &Rig) -> Vec<PathBuf> {
    let files = fs::read_dir(rig.dir.path().join("logs")).unwrap().map(|own| own.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|own| own == "writing")).collect()
}

fn titled(rig: &Rig, title: &str) -> Vec<String> {
    let products = rig.snapshot().products.into_iter();
    products.filter(|(_, product)| product["title"] == title).map(|(key, _)| key).collect()
}

#[tokio::test]
async fn writes_that_the_report_lacks_are_undone_and_in_the_history() {
    for (bulk, mutation, signal) in [
        ("always", "mutation RunBulkMutation", "TERM"),
        ("always", "mutation RunBulkMutation", "KILL"),
        ("never", "mutation ", "KILL"),
    ] {
        let rig = loaded(4, bulk).await;
        retitle(&rig, "p4", "Earlier").await;
        assert!(files_of_writes(&rig).is_empty());
        let before = rig.snapshot();
        edit_products(&rig, "Title", "Wrong");
        let out = cut_short(&rig, "sync", mutation, signal).await;
        assert_eq!(out.contains("To take it back"), signal == "TERM", "{out}");
        while titled(&rig, "Wrong").len() < if bulk == "always" { 4 } else { 1 } {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        let history = format!("history --key {}", titled(&rig, "Wrong")[0]);
        shelfsync(&rig, &history, 0).await.says(&["-> \"Wrong\"", "may not have written"]);
        shelfsync(&rig, "undo --yes", 0).await.says(&["cut short", "creating in bulk"]);
        rig.snapshot().assert_same_items(&before);

        let [kept] = &files_of_writes(&rig)[..] else { panic!("not one file of writes") };
        let id = kept.to_str().unwrap().rsplit('.').nth(1).unwrap();
        fs::copy(kept, kept.with_file_name(format!("channel.2020-01-01.{id}.writing"))).unwrap();
        configure(&rig, "[log]\nretention_days = 7");
        shelfsync(&rig, "sync --key p1", 0).await;
        assert_eq!(files_of_writes(&rig), std::slice::from_ref(kept));
    }
}

#[tokio::test]
async fn an_item_with_a_line_is_taken_once_and_one_that_waited_is_taken_too() {
    const TO: &str = "Metafield|custom|goes_with|product_reference";
    let rig = loaded(2, "never").await;
    edit_products(&rig, "Title", "Wrong");
    add_product(&rig, "new");
    rig.perfion().map(Product, TO, "RelatedProduct");
    rig.perfion().set_related("p1", TO, &["new"]).unwrap();
    add_product(&rig, "other");
    rig.perfion().set_related("new", TO, &["other"]).unwrap();
    rig.perfion().set_related("other", TO, &["new"]).unwrap();
    // Only p1's record lists other metafields after the link, and only in its second pass.
    cut_short(&rig, "sync", r#"custom.goes_with\","#, "KILL").await;
    for key in ["p1", "p2", "new", "other"] {
        let history = shelfsync(&rig, &format!("history --json --key {key}"), 0).await.json();
        assert_eq!(history["items"].as_array().unwrap().len(), 1, "{history}");
    }
    shelfsync(&rig, "undo --yes", 0).await.says(&["that wrote 4 items"]);
    let after = rig.snapshot().products;
    assert_eq!([&after["p1"]["title"], &after["p2"]["title"]], ["Product 1", "Product 2"]);
    assert_eq!(after["new"]["status"], "DRAFT");
    assert!(after["p1"]["metafields"].get("custom.goes_with").is_none(), "{}", after["p1"]);
}

#[tokio::test]
async fn a_later_run_that_was_killed_with_nothing_on_record_is_named() {
    let rig = loaded(1, "always").await;
    retitle(&rig, "p1", "Earlier").await;
    add_product(&rig, "new");
    cut_short(&rig, "sync", "mutation RunBulkMutation", "KILL").await;
    shelfsync(&rig, "undo", 0).await.says(&["A later run", "creating in bulk"]);
}

#[tokio::test]
async fn repeating_an_undo_that_was_cut_short_finishes_it() {
    for signal in ["TERM", "KILL"] {
        let rig = loaded(4, "never").await;
        let before = rig.snapshot();
        edit_products(&rig, "Title", "Wrong");
        let run = retitle(&rig, "p1", "Wrong").await;
        let out = cut_short(&rig, "undo --yes", "mutation ", signal).await;
        let finish = format!("--run {} --yes\n", &run[..8]);
        assert_eq!(out.contains(&finish), signal == "TERM", "{out}");
        assert!(!out.contains("The next run"), "{out}");
        let restored = ["p1", "p2", "p3", "p4"].into_iter().find(|key| title(&rig, key) != "Wrong");
        let history = format!("history --key {}", restored.unwrap());
        shelfsync(&rig, &history, 0).await.says(&["the undo of"]);
        assert_eq!(shelfsync(&rig, "undo --yes --json", 0).await.json()["undoes"], run);
        rig.snapshot().assert_same_items(&before);
    }
}
