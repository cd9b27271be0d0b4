//! `shelfsync demo --shop ucommerce`.

use super::assert_says;

#[tokio::test]
async fn the_demo_tells_its_story_in_both_schemas() {
    for schema in ["classic", "next-gen"] {
        let mut demo = tokio::process::Command::new(env!("CARGO_BIN_EXE_shelfsync"));
        demo.args(["demo", "--shop", "ucommerce", "--schema", schema]);
        let output = demo.output().await.unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        for part in [
            "12 created",
            "2 updated, 8 skipped, 1 deleted, 1 failed",
            "rows written, 1 re-index",
            " 0 rows written, 0 re-index",
            "11 held",
            "`shelfsync undo --yes`",
        ] {
            assert_says(Some(&String::from_utf8_lossy(&output.stdout)), part);
        }
    }
}
