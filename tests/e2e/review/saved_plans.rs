//! `plan --out` and `sync --plan`.

use connector_sandbox::Fault;

use super::*;

/// A shop of three products, and the text of a saved plan that retitles two of them.
async fn planned() -> (Rig, String) {
    let rig = loaded(3, "never").await;
    for key in ["p1", "p2"] {
        rig.edit(Product, key, "Title", "Reviewed æ");
    }
    shelfsync(&rig, "plan --out plan.jsonl", 0).await;
    let plan = fs::read_to_string(rig.dir.path().join("plan.jsonl")).unwrap();
    (rig, plan)
}

#[tokio::test]
async fn a_saved_plan_makes_its_changes_and_names_an_item_that_differs_now() {
    let (rig, _) = planned().await;
    for key in ["p2", "p3"] {
        rig.edit(Product, key, "Title", "Not reviewed");
    }
    shelfsync(&rig, "sync --plan plan.jsonl", 1).await.says(&["product p2 failed"]);
    let titles = ["p1", "p2", "p3"].map(|key| title(&rig, key));
    assert_eq!(titles, ["Reviewed æ", "Product 2", "Product 3"]);
    shelfsync(&rig, "undo", 0).await.says(&["that wrote 1 item."]);
}

#[tokio::test]
async fn a_plan_is_read_however_an_editor_saved_it() {
    for is_utf16 in [false, true] {
        let (rig, plan) = planned().await;
        let text = format!("\u{feff}{}\r\n", plan.replace('\n', "\r\n"));
        let bytes = match is_utf16 {
            true => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            false => text.into_bytes(),
        };
        fs::write(rig.dir.path().join("saved.txt"), bytes).unwrap();
        shelfsync(&rig, "sync --plan saved.txt", 0).await;
        assert_eq!(title(&rig, "p2"), "Reviewed æ");
    }
}

#[tokio::test]
async fn a_file_that_is_no_whole_plan_for_this_shop_is_refused_before_anything_is_contacted() {
    let (rig, plan) = planned().await;
    let without_end: String = plan.split_inclusive('\n').take(3).collect();
    rig.perfion().clear_requests();
    rig.shop().reset_stats();
    for (text, words) in [
        (String::new(), "not one whole saved plan"),
        (without_end, "not one whole saved plan"),
        (plan.repeat(2), "not one whole saved plan"),
        (plan.replace("\"mode\":\"plan\"", "\"mode\":\"sync\""), "not one whole saved plan"),
        (plan[..plan.len() - 20].to_owned(), "line 4 is damaged"),
        (plan.replacen("\"changes\":[", "\"changes\":", 1), "line 2 is damaged"),
        ("Handle,Title\n".to_owned(), "line 1 is damaged"),
        (plan.replace("\"channel\":\"Webshop", "\"channel\":\"Outlet"), "the channel Outlet"),
        (plan.replace("\"shop\":\"", "\"shop\":\"other."), "the shop other."),
        (plan.replace("\"version\":2", "\"version\":3"), "later release"),
    ] {
        fs::write(rig.dir.path().join("bad.jsonl"), text).unwrap();
        let refused = shelfsync(&rig, "sync --json --plan bad.jsonl", 2).await;
        let stopped = &refused.says(&["The plan bad.jsonl", words]).json()["stopped"];
        assert_eq!(stopped["cause"], "configuration");
    }
    shelfsync(&rig, "sync --plan missing.jsonl", 2)
        .await
        .says(&["missing.jsonl", "cannot be read"]);
    for flag in ["--force", "--key p1", "--allow-removals 1"] {
        let line = format!("sync --plan plan.jsonl {flag}");
        shelfsync(&rig, &line, 2).await.says(&["cannot be used with"]);
    }
    assert_eq!((rig.perfion().requests().len(), rig.shop().stats().requests), (0, 0));
}

#[tokio::test]
async fn a_plan_that_is_incomplete_or_narrowed_or_has_no_place_is_not_saved() {
    let (rig, plan) = planned().await;
    let files = || fs::read_dir(&rig.dir).unwrap().count();
    configure(&rig, "[sync]\nretries = 0");
    let before = files();
    shelfsync(&rig, "plan --out plan.jsonl --field Title", 2).await.says(&["cannot be used with"]);
    shelfsync(&rig, "plan --out nowhere/plan.jsonl", 2).await.says(&["Choose another --out"]);
    shelfsync(&rig, "plan --out channel.toml", 2).await.says(&["replace the channel file"]);
    rig.sandbox.shop_faults().always(Fault::Refuse(401));
    for file in ["plan.jsonl", "new.jsonl"] {
        let stopped = shelfsync(&rig, &format!("plan --out {file}"), 3).await;
        stopped.says(&[&format!("{file} was not written")]);
    }
    assert_eq!(fs::read_to_string(rig.dir.path().join("plan.jsonl")).unwrap(), plan);
    assert_eq!(files(), before);
}

#[tokio::test]
async fn a_saved_plan_names_its_channel_and_shop_and_holds_no_secret() {
    let (rig, plan) = planned().await;
    let header: Value = serde_json::from_str(plan.lines().next().unwrap()).unwrap();
    assert_eq!([&header["mode"], &header["channel"]], ["plan", "Webshop"]);
    assert_eq!(header["shop"], rig.sandbox.shop_url().authority());
    let channel = fs::read_to_string(rig.dir.path().join("channel.toml")).unwrap();
    for secret in [&rig.shop().token(), &rig.perfion().credentials().token] {
        assert!(channel.contains(secret) && !plan.contains(secret));
    }
}

#[tokio::test]
async fn a_rule_that_changed_since_the_plan_is_not_written_to_items_that_wait_for_a_reference() {
    const TO: &str = "Metafield|custom|goes_with|product_reference";
    let rig = loaded(2, "never").await;
    add_product(&rig, "new");
    rig.perfion().map(Product, TO, "RelatedProduct");
    for key in ["p1", "p2"] {
        rig.perfion().set_related(key, TO, &["new"]).unwrap();
        rig.touch(Product, key);
    }
    configure(&rig, "[fields.variant]\nPrice = '21'");
    shelfsync(&rig, "plan --out plan.jsonl", 0).await.says(&["-> \"21.00\"", "goes_with"]);
    let before = prices(&rig);
    rewrite_channel(&rig, "Price = '21'", "Price = '0'");
    shelfsync(&rig, "sync --plan plan.jsonl", 1).await.says(&["p1 failed", "p2 failed"]);
    assert_eq!(prices(&rig), before);
}
