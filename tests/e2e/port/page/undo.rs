//! Taking a run back while the service runs.

use super::*;
use crate::review::prices;

/// The id of the latest run that wrote, once the page has these words.
async fn last_run(port: &Served, words: &str) -> String {
    field(&port.signed_in(words).await, "run")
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
    port.press("undo", &[named[0], ("pause", "on")]).await;
    port.shows(&path, "The run is undone. Products: 1 updated.").await;
    expect(port.post_form("undo", &named).bearer_auth(TOKEN), 409, "preview").await;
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
    let run = last_run(&port, "before the restart").await;

    expect(port.get("/run?id=%3Cb%3E"), 404, "no such run").await;
    port.press("undo-preview", &[("run", "none")]).await;
    port.shows("/undo?run=none", "no such run").await;

    let path = format!("/undo?run={run}");
    port.press("undo-preview", &[("run", &run)]).await;
    port.shows(&path, "when the items are next due").await;
    port.press("undo", &[("run", &run)]).await;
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
