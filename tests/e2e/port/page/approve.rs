//! The button that approves what is held.

use connector_sandbox::Entity::Variant;

use super::*;
use crate::review::{PRODUCTS, edit_variants, prices};

async fn synced() -> (Rig, Served) {
    let rig = Rig::generated(PRODUCTS).await;
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    (rig, port)
}

/// Approves what the page shows, and waits for the run's end.
async fn approve(port: &Served, button: &str) -> String {
    let version = field(&port.signed_in(button).await, "version");
    port.press("approve", &[("version", &version)]).await;
    port.shows("/", "<small>approved changes").await;
    // A double click's second half may come this late.
    port.press("approve", &[("version", &version)]).await
}

#[tokio::test]
async fn an_approval_makes_what_was_shown_and_nothing_newer() {
    let (rig, port) = synced().await;
    let before = prices(&rig);
    edit_variants(&rig, "Price", |_| "9000".into());
    rig.edit(Product, "p1", "Title", "Harmless");
    port.sync("").await;
    let page = port.signed_in("Approve 12 items").await;
    let change = format!("<del>{}</del> → <ins>9000.00</ins>", before[0]);
    assert!(page.contains(&change) && page.contains("banner warning"), "{page}");
    let all = expect(port.get("/held"), 200, "up 50% or more").await;
    assert_eq!(all.matches("<ins>9000.00</ins>").count(), PRODUCTS * 3);

    // The same hold is still the same, and another one is not.
    let shown = field(&page, "version");
    port.sync("").await;
    assert_eq!(field(&port.signed_in("Approve").await, "version"), shown);
    rig.edit(Variant, "p2/1", "Price", "8000");
    port.sync("key=p2").await;
    expect(
        port.post_form("approve", &[("version", &shown)]).bearer_auth(TOKEN),
        409,
        "has changed",
    )
    .await;
    expect(port.get(&format!("/held?version={shown}")), 409, "has changed").await;
    assert_eq!(prices(&rig), before);

    // No run has seen these two edits, so no page has shown them.
    rig.edit(Variant, "p3/1", "Price", "7000");
    rig.edit(Product, "p4", "Title", "Unseen");
    assert!(approve(&port, "Approve 12 items").await.contains("Products: 10 updated, 2 failed."));
    let count = |price: &str| prices(&rig).iter().filter(|own| *own == price).count();
    assert_eq!(["9000.00", "8000.00", "7000.00"].map(count), [29, 1, 0]);
    port.logged("approved what is held of 12 items").await;

    // What was left is neither on offer with its old values, nor failing.
    let page = port.signed_in("since they were shown (2): p").await;
    assert!(!page.contains("Held for approval") && !page.contains("Failing items"), "{page}");
    port.sync("").await;
    port.signed_in("Approve 2 items").await;
    port.shows("/held", "<ins>7000.00</ins>").await;
    assert_eq!(count("7000.00"), 0);
}

#[tokio::test]
async fn held_removals_are_approved_by_name_and_not_by_number() {
    let (rig, port) = synced().await;
    rig.perfion().hide((2..=12).map(|n| format!("p{n}")));
    port.sync("").await;
    assert!(port.shows("/", "11 items: to be deleted.").await.contains("deletes 11 items"));
    rig.perfion().show_all();
    rig.perfion().hide((1..=11).map(|n| format!("p{n}")));
    approve(&port, "Approve 11 items").await;
    // Nobody has been shown that p1 would go, and p12 is back in the channel.
    assert_eq!(Vec::from_iter(rig.snapshot().products.into_keys()), ["p1", "p12"]);

    let page = port.signed_in("10 deleted").await;
    assert!(!page.contains("undo-preview"), "{page}");
    let run = page.split("run?id=").nth(1).unwrap().split('"').next().unwrap().to_owned();
    port.press("undo-preview", &[("run", &run)]).await;
    port.shows(&format!("/undo?run={run}"), "another warning: 10 items").await;
}

#[tokio::test]
async fn held_variants_are_approved_after_their_products_other_changes_were_written() {
    let (rig, port) = synced().await;
    for n in 1..=PRODUCTS {
        rig.perfion().remove(Variant, &format!("p{n}/2")).unwrap();
        rig.edit(Variant, &format!("p{n}/1"), "Price", "21");
    }
    assert_eq!(port.sync("").await["stopped"]["cause"], "removal_guard");
    let page = approve(&port, "Approve 12 items").await;
    assert!(
        page.contains("Products: 12 updated.") && !page.contains("Held for approval"),
        "{page}"
    );
    assert_eq!(prices(&rig).len(), PRODUCTS * 2);
    rig.assert_settled().await;
}

#[tokio::test]
async fn after_a_restart_in_a_pause_the_page_does_not_claim_that_nothing_is_held() {
    let (rig, port) = synced().await;
    edit_variants(&rig, "Price", |_| "0".into());
    port.sync("").await;
    port.press("pause", &[]).await;
    port.kill().await;
    let said = rig.binary(&["sync", "--json"]).await.stdout;
    assert!(String::from_utf8(said).unwrap().contains("a single sync runs all the same"));
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.shows("/", "No run has ended yet.").await;
    expect(port.get("/held"), 200, "Not known until a run has been made").await;
}

#[tokio::test]
async fn nobody_is_asked_to_approve_while_the_approval_runs() {
    let options = Options::new().catalogue(Catalogue::generate(PRODUCTS)).plan(Plan::Unlimited);
    let rig = Rig::with(options.latency(Duration::from_millis(200))).await;
    assert!(rig.binary(&["sync"]).await.status.success());
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    edit_variants(&rig, "Price", |_| "0".into());
    port.sync("").await;
    port.press("approve", &[("version", &field(&port.signed_in("Approve").await, "version"))])
        .await;
    let page = port.signed_in("<h1>The approved changes are being made.").await;
    assert!(!page.contains("approve the changes") && !page.contains("Approve 12"), "{page}");
}
