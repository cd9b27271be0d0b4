//! `write_back = false`: a channel that is live elsewhere is tried on another shop.

use super::*;

#[tokio::test]
async fn a_rehearsal_neither_heeds_nor_writes_sync_values_and_can_go_live() {
    let rig = shaped(&[]).await;
    let live = [("SyncID", "999"), ("SyncDate", "2020-01-01T00:00:00"), ("SyncMsg", "Live")];
    for (entity, key) in [(Product, "p1"), (Product, "p2"), (Variant, "p1/1")] {
        // Heeded, one SyncID on two products would fail both.
        live.iter().for_each(|(name, value)| rig.perfion().set(entity, key, name, value).unwrap());
    }
    rig.perfion().set(Variant, "p1/1", "SyncID", "997").unwrap();
    state(&rig, "write_back = false");
    assert_eq!(sync(&rig, 0).await.is_quiet().summary["products"]["created"], 2);
    rig.perfion().set(Product, "p1", "Title", "Edited").unwrap();
    rig.perfion().set(Variant, "p2/1", "Price", "free").unwrap();
    let said = sync(&rig, 1).await;
    assert!(said.summary["messages"][0].as_str().unwrap().contains("p2"), "{said:#?}");
    assert_eq!(rig.snapshot().products["p1"]["title"], "Edited");
    assert!(rig.perfion().requests().iter().all(|request| !request.contains("<Update")));
    assert_eq!(rig.message("p2"), "Live");

    rig.perfion().set(Variant, "p2/1", "Price", "10").unwrap();
    rig.perfion().set(Product, "p2", "SyncID", "998").unwrap();
    edit_file(&rig, |text| text.replace("write_back = false", ""));
    assert_eq!(run(&rig, &["sync", "--force"], 0).await.summary["products"]["created"], 0);
    assert!(rig.perfion().requests().iter().any(|request| request.contains("<Update")));
}
