//! The pages in a real browser. With `SCREENSHOTS=FOLDER`, a picture of each is saved there.

mod driver;

use std::path::Path;

use connector_sandbox::Entity::{Product, Variant};
use connector_sandbox::{Options, Plan};

use super::*;
use crate::review::{PRODUCTS, edit_variants, prices};
use driver::{Browser, ENTER};

/// Asserts that the page fits a desktop and a phone, and that it has loaded nothing from outside.
async fn look(browser: &Browser, name: &str) {
    for (screen, width, height, scheme) in
        [("phone", 360, 1500, "dark"), ("desktop", 1100, 778, "light")]
    {
        browser.set_screen(width, height, scheme).await;
        assert_eq!(browser.read("document.documentElement.scrollWidth").await, width, "{name}");
        if let Some(folder) = std::env::var_os("SCREENSHOTS") {
            browser.save_screenshot(&Path::new(&folder).join(format!("{name}-{screen}.png"))).await;
        }
    }
    let loaded = "performance.getEntriesByType('resource').map(own => own.name)";
    let foreign = browser.read(&format!("{loaded}.filter(own => !own.startsWith(origin))")).await;
    assert_eq!(foreign, serde_json::json!([]), "{name}");
}

async fn signed_in(port: &Served) -> Browser {
    let browser = Browser::start().await;
    browser.open(&format!("http://{}/", port.address)).await;
    browser.click("Sign in").await;
    browser.sees("SHELFSYNC_HTTP__TOKEN").await;
    look(&browser, "sign-in").await;
    browser.type_keys(&format!("{TOKEN}{ENTER}")).await;
    browser.sees("Sign out").await;
    browser
}

#[tokio::test]
#[ignore = "needs Chromium and chromedriver"]
async fn a_held_import_is_approved_undone_and_looked_up() {
    let rig = Rig::with(Options::new().plan(Plan::Unlimited)).await;
    rig.shop().set_media_delay(Duration::from_millis(1));
    let variables = [WITH_TOKEN, ("SHELFSYNC_GUARD__ITEMS", "2"), (NO_RUNS.0, "10")];
    let port = Served::start(&rig, &variables).await;
    port.sync("").await;
    let keys = rig.perfion().keys(Product);
    for (round, edits) in [2, 0, 1, 4, 0, 0, 3, 1].into_iter().enumerate() {
        keys.iter()
            .take(edits)
            .for_each(|key| rig.edit(Product, key, "Vendor", &format!("Maker {round}")));
        port.sync("").await;
    }
    let (browser, before) = (signed_in(&port).await, prices(&rig));
    browser.sees("All is well.").await;
    look(&browser, "well").await;

    // An import has lost the decimal point. The page learns of it by itself.
    edit_variants(&rig, "Price", |old| format!("{:.0}", old.parse::<f64>().unwrap_or(0.0) * 100.0));
    port.sync("").await;
    browser.sees("Held for approval").await;
    look(&browser, "held").await;
    browser.click("See every change").await;
    browser.sees("on all pages of this list").await;
    look(&browser, "held-list").await;
    browser.click("Approve").await;
    browser.sees("Changed Price").await;
    assert_ne!(prices(&rig), before);

    browser.click("Undo").await;
    browser.sees("Pause syncing until").await;
    look(&browser, "undo").await;
    browser.click("Undo").await;
    browser.sees("The run is undone.").await;
    assert_eq!(prices(&rig), before);

    browser.tab_to("Search by").await;
    browser.type_keys(&format!("{}{ENTER}", keys[0])).await;
    browser.sees("Search for").await;
    look(&browser, "search").await;
    browser.click(&keys[0]).await;
    browser.sees("Open in Shopify").await;
    look(&browser, "item").await;

    rig.edit(Variant, &rig.perfion().keys(Variant)[0], "Price", &"dear".repeat(40));
    browser.click("← Status").await;
    browser.sees("Syncing is paused.").await;
    browser.click("Sync now").await;
    browser.sees("Failing items").await;
    look(&browser, "failing").await;
}

#[tokio::test]
#[ignore = "needs Chromium and chromedriver"]
async fn a_refresh_keeps_the_focus_the_typed_text_and_the_changes_under_review() {
    let rig = Rig::generated(PRODUCTS).await;
    rig.sync().await.ok();
    let (port, before) = (Served::start(&rig, &[WITH_TOKEN]).await, prices(&rig));
    let browser = signed_in(&port).await;

    browser.tab_to("Search by").await;
    browser.type_keys("half a wor").await;
    rig.edit(Product, "p1", "Title", "Edited");
    port.sync("").await;
    browser.sees("Changed Title (1)").await;
    assert_eq!(browser.read("document.activeElement.value").await, "half a wor");

    // The list of runs gets a new row above the button that has the focus.
    browser.tab_to("Undo").await;
    let run = browser.read("document.activeElement.form.run.value").await;
    edit_variants(&rig, "Price", |_| "9000".into());
    rig.edit(Product, "p2", "Title", "Edited");
    port.sync("").await;
    browser.sees("Approve 12 items").await;
    assert_eq!(browser.read("document.activeElement.form.run.value").await, run);

    edit_variants(&rig, "Price", |_| "8000".into());
    port.sync("").await;
    browser.sees("What is held has changed.").await;
    browser.sees("9000.00").await;
    browser.tab_to("Approve").await;
    browser.type_keys(ENTER).await;
    browser.sees("Nothing was approved").await;
    assert_eq!(prices(&rig), before);

    browser.click("Back to the status page").await;
    browser.sees("8000.00").await;
    port.kill().await;
    browser.sees("shelfsync does not answer").await;
}
