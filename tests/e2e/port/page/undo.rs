//! Taking a run back while the service runs.

use super::*;
use crate::review::prices;

/// The id of the latest run that wrote, once the page has these words.
async fn last_run(port: &Served, words: &str) -> String {
    field(&port.signed_in(words).await, "run")
}

/// That of the preview at `path`, once it is made.
async fn version(port: &Served, path: &str) -> String {
    let get = || port.get(path).basic_auth("", Some(TOKEN)).send();
    let page = until("Pause syncing", async || get().await.unwrap().text().await.unwrap()).await;
    field(&page, "version")
}

#[tokio::test]
async fn an_undo_makes_what_its_preview_showed_and_nothing_more() {
    let rig = Rig::generated(2).await;
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    let retitle = async |keys: &[&str], title| {
        keys.iter().for_each(|key| rig.edit(Product, key, "Title", title));
        port.sync("").await;
    };
    retitle(&["p1", "p2"], "Bad").await;
    let run = last_run(&port, "Changed Title (2)").await;
    let (named, path) = (("run", &*run), format!("/undo?run={run}"));
    retitle(&["p2"], "Other").await;
    port.press("undo-preview", &[named]).await;
    let older = version(&port, &path).await;
    port.press("undo-preview", &[named]).await;
    let newer = version(&port, &path).await;
    let stale = port.post_form("undo", &[named, ("version", &older)]);
    expect(stale.bearer_auth(TOKEN), 409, "a newer one").await;

    retitle(&["p2"], "Bad").await;
    port.press("undo", &[named, ("version", &newer)]).await;
    let page = port.shows(&path, "Products: 1 updated, 1 failed.").await;
    assert!(page.contains("has changed since the preview"), "{page}");
    let titles = ["p1", "p2"].map(|key| rig.snapshot().products[key]["title"].clone());
    assert_eq!(titles, ["Product 1", "Bad"]);
}

#[tokio::test]
async fn the_warning_of_an_undone_run_goes() {
    let rig = Rig::generated(2).await;
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    crate::review::edit_variants(&rig, "Price", |_| "0".into());
    port.sync("").await;
    let run = last_run(&port, "<p>This run zeroes Price").await;
    let path = format!("/undo?run={run}");
    port.press("undo-preview", &[("run", &run)]).await;
    port.press("undo", &[("run", &run), ("version", &version(&port, &path).await)]).await;
    port.shows(&path, "The run is undone.").await;
    assert!(!port.shows("/", "unless it has been mended").await.contains("<p>This run zeroes"));
}

#[tokio::test]
async fn an_undo_needs_its_preview_and_pauses_a_spreadsheet_that_would_redo_the_harm() {
    let rig = with_spreadsheet("mug,Mug,M-1,5").await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.sync("").await;
    save(&rig, "mug,Mug,M-1,6");
    let run = last_run(&port, "Changed Price (1)").await;
    let (named, path) = ([("run", &*run)], format!("/undo?run={run}"));
    expect(port.get(&format!("/run?id={run}")), 200, "<del>5.00</del> → <ins>6.00</ins>").await;
    expect(port.post_form("undo", &named).bearer_auth(TOKEN), 409, "preview").await;

    port.press("undo-preview", &named).await;
    let preview = port.shows(&path, "<del>6.00</del> → <ins>5.00</ins>").await;
    assert!(preview.contains("the very next run writes these changes again"), "{preview}");
    assert_eq!(prices(&rig), ["6.00"]);
    let version = version(&port, &path).await;
    let confirmed = [named[0], ("version", &version), ("pause", "on")];
    port.press("undo", &confirmed).await;
    port.shows(&path, "The run is undone. Products: 1 updated.").await;
    expect(port.post_form("undo", &named).bearer_auth(TOKEN), 409, "preview").await;
    assert!(port.press("undo", &confirmed).await.contains("The run is undone."));
    assert_ne!(last_run(&port, ">undone<").await, run);
    port.logged(&format!("paused syncing, and undid the run {}", &run[..8])).await;

    save(&rig, "mug,Big mug,M-1,5");
    port.logged("The source has changed.").await;
    assert!(
        port.shows("/", &format!("undo of {}", &run[..8])).await.contains("Syncing is paused.")
    );
    assert_eq!(
        (prices(&rig), &rig.snapshot().products["mug"]["title"]),
        (vec!["5.00".into()], &"Mug".into())
    );
    port.press("resume", &[]).await;
    assert!(port.shows("/", "Changed Title (1)").await.contains("All is well"));
    assert_eq!(prices(&rig), ["5.00"]);
}

#[tokio::test]
async fn a_run_from_before_a_restart_can_be_undone_and_an_unknown_one_cannot() {
    let rig = Rig::generated(1).await;
    rig.sync().await.ok();
    let title = rig.snapshot().products["p1"]["title"].clone();
    rig.edit(Product, "p1", "Title", "Wrong");
    assert!(rig.binary(&["sync"]).await.status.success());
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    let run = last_run(&port, "<small>sync").await;

    expect(port.get("/run?id=%3Cb%3E"), 404, "no such run").await;
    port.press("undo-preview", &[("run", "none")]).await;
    port.shows("/undo?run=none", "no such run").await;

    let path = format!("/undo?run={run}");
    port.press("undo-preview", &[("run", &run)]).await;
    port.shows(&path, "when the items are next due").await;
    port.press("undo", &[("run", &run), ("version", &version(&port, &path).await)]).await;
    port.shows(&path, "The run is undone.").await;
    assert_eq!(rig.snapshot().products["p1"]["title"], title);
    assert!(port.shows("/", "The source still has the data").await.contains("banner warning"));
    assert_eq!(port.metric("paused").await, 0.0);

    // The next run is a sync again, in the report too.
    port.sync("").await;
    let history = rig.binary(&["history", "--key", "p1", "--json"]).await;
    let history: Value = serde_json::from_slice(&history.stdout).unwrap();
    assert_eq!(history["items"][1]["undoes"], run);
    port.shows("/", "All is well").await;
}

#[tokio::test]
async fn a_run_that_its_configuration_stopped_is_passed_over_in_silence() {
    let rig = Rig::generated(1).await;
    assert!(rig.binary(&["sync"]).await.status.success());
    let stopped =
        rig.command(&["sync"]).env("SHELFSYNC_SETTINGS__SYNCTYPE", "often").output().await;
    assert_eq!(stopped.unwrap().status.code(), Some(2));
    let text = String::from_utf8(rig.binary(&["undo"]).await.stdout).unwrap();
    assert!(text.contains("that wrote") && !text.contains("cut short"), "{text}");
}
