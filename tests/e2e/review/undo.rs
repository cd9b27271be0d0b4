//! `shelfsync undo`.

use connector_sandbox::Fault;

use super::*;

#[tokio::test]
async fn an_undo_is_shown_first_then_restores_the_shop_and_can_be_undone() {
    for bulk in ROUTES {
        let rig = loaded(3, bulk).await;
        let before = rig.snapshot();
        edit_variants(&rig, "Price", |_| "0".into());
        edit_products(&rig, "BodyHtml", "");
        shelfsync(&rig, "sync", 0).await.says(&["To take it back: shelfsync undo -c"]);
        let damaged = rig.snapshot();
        assert!(!shelfsync(&rig, "sync", 0).await.out.contains("undo"));

        let plan = shelfsync(&rig, "undo", 0).await;
        plan.says(&["that wrote 3 items", "Price = \"0.00\" -> \"12.95\"", "Mend it", " --yes\n"]);
        let run = shelfsync(&rig, "undo --json", 0).await.json()["undoes"].take();
        rig.snapshot().assert_same_items(&damaged);

        let undo = shelfsync(&rig, "undo --yes --json", 0).await.json();
        assert_eq!((&undo["undoes"], &undo["products"]["updated"]), (&run, &json!(3)));
        rig.snapshot().assert_same_items(&before);
        let report = fs::read_to_string(report_file(&rig)).unwrap();
        let header = report.lines().rfind(|line| line.contains("\"type\":\"header\"")).unwrap();
        let header: Value = serde_json::from_str(header).unwrap();
        assert_eq!([&header["run"], &header["undoes"]], [&undo["run"], &run]);
        assert_eq!(header["mode"], "undo");

        shelfsync(&rig, "undo --yes", 0).await.says(&[", the undo of 2"]);
        rig.snapshot().assert_same_items(&damaged);
    }
}

#[tokio::test]
async fn what_cannot_be_restored_is_listed_and_a_merchants_edit_survives() {
    let rig = loaded(3, "never").await;
    rig.edit(Product, "p1", "Vendor", "Acme");
    rig.perfion().hide(["p3"]);
    retitle(&rig, "p1", "Wrong").await;
    let id = &rig.snapshot_with_ids().products["p1"]["id"];
    let edit = "mutation($id: ID!) { productUpdate(product: {id: $id, title: \"The merchant's\"}) \
                { userErrors { message } } }";
    rig.merchant(edit, json!({ "id": id }));
    let left = ["Not restored: Title", "Not restored: it was deleted"];
    let plan = shelfsync(&rig, "undo", 0).await;
    assert!(left.iter().all(|words| plan.out.contains(words)), "{}", plan.out);
    shelfsync(&rig, "undo --yes", 0).await.says(&left).says(&["another warning: 2."]);
    let p1 = &rig.snapshot().products["p1"];
    assert_eq!([&p1["title"], &p1["vendor"]], ["The merchant's", "Harrow Mill"]);
}

#[tokio::test]
async fn a_run_is_chosen_by_the_start_of_its_id_in_any_days_report() {
    let rig = loaded(2, "never").await;
    let first = retitle(&rig, "p1", "First").await;
    let (today, earlier) =
        (report_file(&rig), rig.dir.path().join("logs/channel.2020-01-01.jsonl"));
    fs::write(earlier, fs::read_to_string(&today).unwrap().replace(&first, "zz-first")).unwrap();
    fs::remove_file(today).unwrap();
    let second = retitle(&rig, "p2", "Second").await;
    let today = report_file(&rig);
    fs::write(&today, fs::read_to_string(&today).unwrap().replace(&second, "zz-later")).unwrap();

    shelfsync(&rig, "undo", 0).await.says(&["reverses the run zz-later", "--run:\n  zz-first"]);
    shelfsync(&rig, "undo --yes --run zz", 2).await.says(&["zz-later, zz-first"]);
    shelfsync(&rig, "undo --yes --run yy", 2).await.says(&["No run", "begins with yy"]);
    shelfsync(&rig, "undo --yes --run=", 2).await.says(&["blank"]);
    shelfsync(&rig, "undo --yes --run ZZ-F", 0).await;
    assert_eq!([title(&rig, "p1"), title(&rig, "p2")], ["Product 1", "Second"]);
}

#[tokio::test]
async fn a_killed_run_is_undone_up_to_the_line_that_was_cut_off() {
    let rig = loaded(2, "never").await;
    edit_products(&rig, "Title", "Wrong");
    shelfsync(&rig, "sync", 0).await;
    let report = fs::read_to_string(report_file(&rig)).unwrap();
    let lines = Vec::from_iter(report.lines());
    fs::write(report_file(&rig), format!("{}\n{}\n{}", lines[0], lines[1], &lines[2][..90]))
        .unwrap();
    let undo = shelfsync(&rig, "undo --yes --json", 0).await.says(&["was killed", "damaged: 1."]);
    assert_eq!(undo.json()["products"]["updated"], 1);
    assert_eq!(["p1", "p2"].iter().filter(|key| title(&rig, key) == "Wrong").count(), 1);
}

#[tokio::test]
async fn reports_that_are_missing_or_foreign_or_later_are_refused() {
    let rig = loaded(1, "never").await;
    shelfsync(&rig, "undo", 2).await.says(&["There are no reports named channel.DATE.jsonl"]);
    shelfsync(&rig, "sync", 0).await;
    shelfsync(&rig, "undo", 2).await.says(&["nothing to undo"]);
    retitle(&rig, "p1", "Kept").await;
    let (file, report) = (report_file(&rig), fs::read_to_string(report_file(&rig)).unwrap());
    for (old, new, words) in [
        ("\"channel\":\"Webshop", "\"channel\":\"Outlet", "the channel Outlet"),
        ("\"shop\":\"", "\"shop\":\"other.", "the shop other."),
        ("\"version\":2", "\"version\":3", "later release"),
    ] {
        fs::write(&file, report.replace(old, new)).unwrap();
        shelfsync(&rig, "undo --yes", 2).await.says(&[".jsonl cannot be used", words]);
    }
    fs::write(&file, report).unwrap();
    configure(&rig, "[log]\noutput = 'stdout'");
    let refused = shelfsync(&rig, "undo --yes --json", 2).await.says(&["No reports are kept"]);
    assert_eq!(refused.json()["stopped"]["cause"], "configuration");
    assert_eq!(title(&rig, "p1"), "Kept");
}

#[tokio::test]
async fn an_undo_in_which_an_item_failed_is_finished_and_not_undone() {
    let rig = loaded(2, "never").await;
    let before = rig.snapshot();
    edit_products(&rig, "Title", "Wrong");
    let run = retitle(&rig, "p1", "Wrong").await;
    rig.sandbox.shop_faults().next("mutation ", 1, Fault::Refuse(400));
    let finish = format!("--run {} --yes\n", &run[..8]);
    let failed = shelfsync(&rig, "undo --yes", 1).await;
    assert!(failed.out.ends_with(&finish), "{}", failed.out);

    let (file, report) = (report_file(&rig), fs::read_to_string(report_file(&rig)).unwrap());
    fs::write(&file, report.replace(&format!("\"run\":\"{run}"), "\"run\":\"other")).unwrap();
    shelfsync(&rig, "undo --yes", 2).await.says(&["did not finish", "--run"]);
    fs::write(file, report).unwrap();
    shelfsync(&rig, "undo --yes", 0).await.says(&["did not finish"]);
    rig.snapshot().assert_same_items(&before);
}

#[tokio::test]
async fn a_run_whose_only_write_was_refused_is_taken_only_by_its_id() {
    let rig = loaded(2, "never").await;
    let real = retitle(&rig, "p1", "Wrong").await;
    rig.edit(Product, "p2", "Title", "Refused");
    rig.sandbox.shop_faults().next("mutation ", 2, Fault::Refuse(400));
    assert!(!shelfsync(&rig, "sync", 1).await.out.contains("To take it back"));
    rig.touch(Product, "p2");
    let refused = shelfsync(&rig, "sync --json", 1).await.json()["run"].take();
    assert_eq!(shelfsync(&rig, "undo --json", 0).await.json()["undoes"], real);
    assert!(!shelfsync(&rig, "undo", 0).await.out.contains("Other runs"));
    let named = format!("undo --run {}", refused.as_str().unwrap());
    shelfsync(&rig, &named, 0).await.says(&["may not have written it"]);
}
