//! `check --write`: the command, Perfion's part and Ucommerce's.

use std::process::Stdio;

use connector_sandbox::Entity::Product;
use connector_sandbox::{Fault, Moment};
use tokio::io::{AsyncBufReadExt, BufReader};

use super::*;

async fn check_write(rig: &Rig, exit: i32) -> Checked {
    checked(rig.command(&["check", "--write", "--json"]), exit, &[]).await
}

fn sync_values(rig: &Rig) -> Vec<String> {
    let of = |key| ["SyncID", "SyncDate", "SyncMsg"].map(|to| rig.perfion().get(Product, key, to));
    ["p1", "p2"].into_iter().flat_map(of).map(Option::unwrap_or_default).collect()
}

#[tokio::test]
async fn it_leaves_perfion_and_ucommerce_as_they_were_and_names_nothing_of_the_merchants() {
    let rig = start(ShopKind::Ucommerce).await;
    assert!(rig.binary(&["sync"]).await.status.success());
    for messages in [["", ""], ["No price.", "No title either."]] {
        rig.perfion().set(Product, "p1", "SyncMsg", messages[0]).unwrap();
        rig.perfion().set(Product, "p2", "SyncMsg", messages[1]).unwrap();
        let before = sync_values(&rig);
        rig.sandbox.ucommerce().reset_stats();
        let checked = check_write(&rig, 0).await;
        checked.has("passed SyncMsg", "restored").has("passed Write rights", "rolled back");
        assert_eq!(sync_values(&rig), before);
        assert_eq!(rig.sandbox.ucommerce().stats().rows_written, 0);
        let text = checked.0.join("\n");
        assert!(!text.contains(rig.sandbox.channel()) && !text.contains("Main store"), "{text}");
    }
}

#[tokio::test]
async fn each_table_that_refuses_a_write_is_named() {
    let rig = start(ShopKind::Ucommerce).await;
    for statement in ["INSERT INTO dbo.uCommerce_Price ", "UPDATE dbo.uCommerce_Category "] {
        rig.sandbox.shop_faults().next(statement, 1, Fault::SqlError(229));
    }
    let checked = check_write(&rig, 2).await;
    checked.has("failed Write rights", "_Price.").has("failed Write rights", "_Category.");
    assert!(!checked.0.iter().any(|line| line.starts_with("passed Write rights")));
}

#[tokio::test]
async fn a_message_is_restored_after_a_lost_reply_and_after_a_kill() {
    let rig = start(ShopKind::Ucommerce).await;
    let before = sync_values(&rig);
    rig.sandbox.perfion_faults().next("[shelfsync check]", 4, Fault::BadGatewayAfter);
    check_write(&rig, 3).await.has("unreachable SyncMsg", "502");
    assert_eq!(sync_values(&rig), before);

    rig.perfion().set(Product, "p2", "SyncMsg", "[shelfsync check] No price.").unwrap();
    check_write(&rig, 0).await.has("passed SyncMsg", "interrupted");
    assert_eq!([rig.message("p1"), rig.message("p2")], ["", "No price."]);
}

#[tokio::test]
async fn a_message_that_perfion_accepts_and_drops_fails() {
    let rig = start(ShopKind::Ucommerce).await;
    let perfion = rig.perfion().clone();
    rig.sandbox.perfion_faults().hook(move |moment, body| {
        if moment == Moment::After && body.contains("[shelfsync check]") {
            perfion.set(Product, "p1", "SyncMsg", "").unwrap();
        }
    });
    check_write(&rig, 2).await.has("failed SyncMsg", "does not give it back");
}

#[tokio::test]
async fn nothing_is_written_after_a_failed_check_or_beside_the_service() {
    let rig = start(ShopKind::Sana).await;
    let command = rig.command(&["check", "--write", "--json"]);
    let checked = checked(command, 2, &[("SHELFSYNC_HTTP__LISTEN", "nowhere")]).await;
    checked.has("skipped Writes", "other checks pass");

    let mut service = rig.command(&["run"]).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(service.stderr.take().unwrap()).lines();
    while !log.next_line().await.unwrap().unwrap().contains("The gateway listens") {}
    check_write(&rig, 3).await.has("unreachable Lock", "Another shelfsync process");
}
