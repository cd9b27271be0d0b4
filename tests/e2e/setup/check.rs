//! What `check` does for every shop.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Stdio;

use connector_sandbox::Entity::{Category, Product};
use connector_sandbox::Fault;
use tokio::io::{AsyncBufReadExt, BufReader};

use super::*;

fn files(rig: &Rig) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let paths = fs::read_dir(&rig.dir).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).ok())).collect()
}

#[tokio::test]
async fn a_sound_channel_passes_and_nothing_is_written() {
    for shop in SHOPS {
        let rig = start(shop).await;
        let before = files(&rig);
        // The lock would be in one of these.
        let folder = rig.dir.path().to_str().unwrap();
        let mut variables = vec![("TMPDIR", folder), ("XDG_RUNTIME_DIR", folder)];
        let login = (shop == ShopKind::Sana).then(|| rig.sandbox.erp().credentials());
        if let Some(login) = &login {
            variables.push(("SHELFSYNC_SANA__ERP_USER", &login.user));
            variables.push(("SHELFSYNC_SANA__ERP_PASSWORD", &login.password));
        }
        let checked = check(&rig, 0, &variables).await;
        checked.has("passed Products", "first 2").has("passed SyncType", "deleted");
        assert!(!checked.0.iter().any(|line| line.starts_with("skipped")), "{checked:#?}");
        assert_eq!(files(&rig), before);
        assert!(!rig.perfion().requests().iter().any(|request| request.contains("<Update")));
        assert!(!rig.perfion().requests().iter().any(|request| request.contains("UpdateProducts")));
        match shop {
            ShopKind::Shopify => assert!(rig.shop().stats().mutations.is_empty()),
            ShopKind::Ucommerce => {
                let stats = rig.sandbox.ucommerce().stats();
                assert_eq!((stats.rows_written, stats.reindex_calls), (0, 0));
            }
            _ => {
                let [call] = &rig.sandbox.erp().take_requests()[..] else { panic!("not one call") };
                assert!(String::from_utf8_lossy(&call.body).contains("GetProducts"));
            }
        }
    }
}

#[tokio::test]
async fn it_works_while_the_service_holds_the_channel_and_the_gateway() {
    let rig = start(ShopKind::Sana).await;
    let mut service = rig.command(&["run"]).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(service.stderr.take().unwrap()).lines();
    while !log.next_line().await.unwrap().unwrap().contains("The gateway listens") {}
    check(&rig, 0, &[]).await.has("passed Gateway", "http://").has("passed ERP", "answers");
}

#[tokio::test]
async fn a_faulty_file_is_named_and_perfion_is_still_checked_if_its_table_is_sound() {
    let rig = start(ShopKind::Shopify).await;
    (check(&rig, 2, &[("SHELFSYNC_SHOPIFY__CLIENT_ID", "one")]).await)
        .has("failed File", "client_secret")
        .has("passed Products", "first 2");
    edit_file(&rig, |text| text + "[fields.product]\nTitle = '{{ Title'\n");
    check(&rig, 2, &[]).await.has("failed File", "channel.toml").has("skipped Connections", "");
}

#[tokio::test]
async fn a_faulty_http_table_fails_and_the_rest_is_still_checked() {
    let rig = start(ShopKind::Shopify).await;
    for (key, value, words) in
        [("LISTEN", "nowhere", "http.listen"), ("TOKEN", "a b", "http.token")]
    {
        let checked = check(&rig, 2, &[(&format!("SHELFSYNC_HTTP__{key}"), value)]).await;
        checked.has("failed HTTP port", words).has("passed Scopes", "");
    }
}

#[tokio::test]
async fn each_fault_of_perfion_has_its_remedy_and_the_shop_is_still_checked() {
    let rig = start(ShopKind::Shopify).await;
    let filter = |id| format!("<Where><Clause id='{id}' operator='=' value='none'/></Where>");
    for (key, value, exit, start, words) in [
        ("TOKEN", "wrong", 2, "failed Connection", "Check perfion.token"),
        ("CHANNEL", "Nowhere", 2, "failed Channel", "Check perfion.channel"),
        ("WHERE", &filter("Nothing"), 2, "failed Filter", "feature's name"),
        ("WHERE", &filter("Vendor"), 0, "warning Filter", "no product is synced"),
    ] {
        let checked = check(&rig, exit, &[(&format!("SHELFSYNC_PERFION__{key}"), value)]).await;
        checked.has(start, words).has("passed API version", "2026");
    }
    rig.sandbox.perfion_faults().next("GetProducts", 1, Fault::CutOff);
    check(&rig, 3, &[]).await.has("unreachable Products", "").has("passed Categories", "");
    rig.sandbox.perfion_faults().always(Fault::DropBefore);
    check(&rig, 3, &[]).await.has("unreachable Connection", "Check perfion.url");
}

#[tokio::test]
async fn every_fault_of_the_channel_is_listed_at_once() {
    let rig = start(ShopKind::Shopify).await;
    rig.perfion().unmap(Category, "SyncID");
    rig.perfion().map(Product, "Vendr", "Field");
    rig.perfion().set_setting("SyncType", Some("Add, Updte"));
    let rule = "[[checks]]\nentity = 'product'\nwhen = 'Title'\nthen = 'fail'\nmessage = 'No.'\n";
    edit_file(&rig, |text| text + rule);
    (check(&rig, 2, &[]).await)
        .has("failed Configuration", "category mapping SyncID is mandatory")
        .has("failed Configuration", "Updte")
        .has("warning Configuration", "nearest known name is Vendor")
        .has("warning Field rules", "p1 would be held back: No.")
        .has("passed Scopes", "");
}

#[tokio::test]
async fn a_shop_that_is_down_is_unreachable() {
    for (shop, key) in SHOPS.into_iter().zip(["shopify.url", "connection_string", "sana.erp_url"]) {
        let rig = start(shop).await;
        rig.sandbox.shop_faults().always(Fault::DropBefore);
        check(&rig, 3, &[]).await.has("unreachable", key).has("passed Products", "");
    }
}

#[tokio::test]
async fn it_warns_of_deleting_the_merchants_products_and_of_an_unknown_language() {
    let rig = start(ShopKind::Shopify).await;
    let checked = check(&rig, 0, &[("SHELFSYNC_SETTINGS__LANGUAGES", "EN, DAN")]).await;
    checked.has("warning SyncType", "the merchant made").has("warning Languages", "has DAN,");
    let safe = [("SHELFSYNC_SETTINGS__SYNCTYPE", "Add, Update, DeleteOnlyPerfion")];
    let checked = check(&rig, 0, &safe).await;
    assert!(!checked.0.iter().any(|line| line.starts_with("warning")), "{checked:#?}");
}

#[tokio::test]
async fn it_tries_the_folders_that_a_run_writes_to() {
    let rig = start(ShopKind::Shopify).await;
    check(&rig, 0, &[]).await.has("passed Log folder", "logs").has("passed Temporary folder", "");
    let file = rig.dir.path().join("logs");
    fs::write(&file, "a file is in the way").unwrap();
    let variables = ["TMPDIR", "TMP"].map(|name| (name, file.to_str().unwrap()));
    let checked = check(&rig, 0, &variables).await;
    checked.has("warning Log folder", "log.folder").has("warning Temporary folder", "TMPDIR");
}

#[tokio::test]
async fn it_warns_of_a_watch_that_would_see_nothing() {
    let rig = start(ShopKind::Shopify).await;
    let watch = [("SHELFSYNC_SYNC__WATCH_SECONDS", "5")];
    check(&rig, 0, &watch).await.has("passed Watch", "every 5 s");
    rig.perfion().fail_next("ModifiedDate", "Exception", "No access");
    check(&rig, 0, &watch).await.has("warning Watch", "No access");

    fs::write(rig.dir.path().join("products.csv"), "Handle,Title\nmug,Mug\n").unwrap();
    edit_file(&rig, |text| {
        let shop = &text[text.find("[shopify]").unwrap()..];
        format!("[file]\npath = 'products.csv'\nrest_seconds = 0\n{shop}")
    });
    check(&rig, 0, &watch).await.has("warning Watch", "sync.watch_seconds has no effect");
}
