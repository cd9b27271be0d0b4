//! `shelfsync history`.

use super::*;

#[tokio::test]
async fn history_has_one_items_changes_in_order_and_needs_no_credentials() {
    let rig = loaded(2, "never").await;
    let first = retitle(&rig, "p1", "One").await;
    retitle(&rig, "p2", "Other").await;
    let second = retitle(&rig, "p1", "Two").await;
    shelfsync(&rig, "undo --yes", 0).await;
    rig.edit(Variant, "p1/1", "Price", "dear\u{2028}x");
    for _ in 0..3 {
        shelfsync(&rig, "sync", 1).await;
    }
    let bare = "[perfion]\npassword_file = 'unreadable'\n[shopify]\n";
    fs::write(rig.dir.path().join("channel.toml"), bare).unwrap();

    let items = shelfsync(&rig, "history --key p1 --json", 0).await.json()["items"].take();
    let column = |pointer| {
        json!(Vec::from_iter(items.as_array().unwrap().iter().map(|own| own.pointer(pointer))))
    };
    assert_eq!(column("/changes/0/new"), json!(["One", "Two", "One", null, null, null]));
    assert_eq!([&items[0]["run"], &items[1]["run"]], [&first, &second].map(String::as_str));
    assert_eq!([&items[2]["mode"], &items[2]["undoes"]], ["undo", &second]);

    let text = shelfsync(&rig, "history --key p1", 0).await.says(&[
        &format!(" UTC, run {}\n", &first[..8]),
        "updated: its SyncDate is empty (update rule 5)\n    ~ Title = \"One\" -> \"Two\"",
        &format!("the undo of {}", &second[..8]),
        "The same in 2 more runs",
    ]);
    assert!(!text.out.contains("Other") && !text.out.contains('\u{2028}'), "{}", text.out);
    shelfsync(&rig, "history --key p9", 0).await.says(&["no change to p9"]);
}
