//! The pages and their buttons, as a browser without scripts uses them.

mod approve;
mod search;
mod sign_in;
mod undo;

use connector_sandbox::Entity::Product;
use connector_sandbox::{Catalogue, Options, Plan};

use super::*;

/// The value of the first form field of that name.
#[track_caller]
fn field(page: &str, name: &str) -> String {
    let rest = page.split(&format!("name=\"{name}\" value=\"")).nth(1);
    rest.unwrap_or_else(|| panic!("no field {name} in {page}"))
        .split('"')
        .next()
        .unwrap()
        .to_owned()
}

impl Served {
    fn post_form(&self, action: &str, values: &[(&str, &str)]) -> RequestBuilder {
        self.client.post(format!("http://{}/{action}", self.address)).form(values)
    }

    /// Posts a button's form with the token, and gives the page that it leads to.
    pub(super) async fn press(&self, action: &str, values: &[(&str, &str)]) -> String {
        expect(self.post_form(action, values).bearer_auth(TOKEN), 200, "").await
    }

    /// The status page with its forms, once it has these words.
    async fn signed_in(&self, words: &str) -> String {
        let get = || self.get("/").basic_auth("", Some(TOKEN)).send();
        until(words, async || get().await.unwrap().text().await.unwrap()).await
    }
}

/// An empty shop whose channel file names a spreadsheet.
async fn with_spreadsheet(rows: &str) -> Rig {
    let rig = Rig::start(Catalogue::empty()).await;
    let shop = rig.sandbox.channel_file().split_once("[shopify]").unwrap().1.to_owned();
    let file = format!("[file]\npath = 'products.csv'\nrest_seconds = 0\n[shopify]{shop}");
    std::fs::write(rig.dir.path().join("channel.toml"), file).unwrap();
    save(&rig, rows);
    rig
}

fn save(rig: &Rig, rows: &str) {
    let draft = rig.dir.path().join("draft");
    std::fs::write(&draft, format!("Handle,Title,Variant SKU,Variant Price\n{rows}\n")).unwrap();
    std::fs::rename(draft, rig.dir.path().join("products.csv")).unwrap();
}

#[tokio::test]
async fn the_page_names_both_sides_and_is_green_only_after_a_run() {
    let rig = Rig::generated(1).await;
    let port = Served::start(&rig, &[WITH_TOKEN, ("SHELFSYNC_SYNC__WATCH_SECONDS", "1")]).await;
    let page = port.shows("/", "No run has ended yet").await;
    let [source, shop] =
        [rig.sandbox.perfion_url(), rig.sandbox.shop_url()].map(|own| own.authority());
    assert!(page.contains(&format!("Perfion at {source} → Shopify at {shop}")), "{page}");
    port.sync("").await;
    port.shows("/", "banner good").await;
    port.shows("/", "Watch last answered</dt><dd><time").await;
}

#[tokio::test]
async fn a_run_in_progress_is_shown_with_its_phase() {
    let options = Options::new().catalogue(Catalogue::generate(1)).plan(Plan::Unlimited);
    let rig = Rig::with(options.latency(Duration::from_millis(700))).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.press("sync-now", &[]).await;
    assert!(port.shows("/", "Writing products").await.contains("<progress"));
}

#[tokio::test]
async fn a_pause_keeps_calls_back_until_it_ends_and_outlasts_a_restart() {
    let rig = Rig::generated(1).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    assert!(port.press("pause", &[]).await.contains("Syncing is paused."));
    port.logged("On the status page, 127.0.0.1 paused syncing.").await;
    port.kill().await;

    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.shows("/readyz", "ok\nSyncing is paused.").await;
    assert_eq!(port.metric("paused").await, 1.0);
    port.press("sync-now", &[]).await;
    assert!(port.shows("/", "Products: 1 created.").await.contains("banner warning"));

    rig.edit(Product, "p1", "Title", "Later");
    expect(port.post("").bearer_auth(TOKEN), 202, "paused").await;
    expect(port.post("wait=true").bearer_auth(TOKEN), 503, "paused").await;
    assert_ne!(rig.snapshot().products["p1"]["title"], "Later");
    port.press("resume", &[]).await;
    assert!(port.shows("/", "Changed Title (1)").await.contains("All is well"));
    assert!(!rig.dir.path().join("logs/channel.paused").exists());
}
