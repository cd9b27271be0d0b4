//! Output that cannot be written, as on a full disk.
#![cfg(target_os = "linux")]

use std::process::Stdio;

use super::command_line::shelfsync;
use super::*;

/// Asserts that the command fails, and says why once.
async fn fails_to_print(mut command: Command) {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let child = command.stdout(full).stderr(Stdio::piped()).spawn().unwrap();
    let output = child.wait_with_output().await.unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    let told = said.matches("Cannot write to standard output: No space left").count();
    assert_eq!((output.status.code(), told), (Some(3), 1), "{command:?}: {said}");
}

#[tokio::test]
async fn every_command_fails_if_its_result_is_lost_but_does_its_work_first() {
    let rig = start(ShopKind::Shopify).await;
    rig.perfion().add_language("DAN", "da-DK");
    fails_to_print(rig.command(&["sync"])).await;
    assert_eq!(rig.snapshot().products.len(), 2);
    for arguments in [
        &["check"][..],
        &["check", "--json"],
        &["plan"],
        &["plan", "--json"],
        &["sync", "--json"],
        &["history", "--key", "p1"],
        &["export"],
        &["export", "--format", "csv"],
        &["export", "--language", "DAN"],
        &["undo"],
        &["undo", "--yes", "--json"],
    ] {
        fails_to_print(rig.command(arguments)).await;
    }
    for arguments in [&["--help"][..], &["--version"], &["completions", "bash"], &["init"]] {
        fails_to_print(shelfsync(rig.dir.path(), arguments)).await;
    }
}

#[tokio::test]
async fn a_file_that_cannot_be_filled_is_a_failure() {
    let rig = start(ShopKind::Shopify).await;
    rig.perfion().add_language("DAN", "da-DK");
    for command in [&["plan"][..], &["export"], &["export", "--language", "DAN"]] {
        let output = rig.binary(&[command, &["-o", "/dev/full"]].concat()).await;
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(said.contains("/dev/full: No space left"), "{said}");
        assert_eq!(output.status.code(), Some(3), "{said}");
    }
    let folder = rig.dir.path().join("replies");
    rig.perfion().on_request(move |_, _| {
        let _ = fs::remove_dir(&folder).and_then(|()| fs::write(&folder, "in the way"));
    });
    let output = rig.binary(&["sync", "--json", "--capture", "replies"]).await;
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &summary["products"]["created"]), (Some(3), &2.into()));
}
