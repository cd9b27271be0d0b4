//! Requests that Perfion refuses, and their capture.

use super::*;

const DEADLOCK: &str = "Transaction (Process ID 61) was deadlocked on lock resources.";

fn captured(rig: &Rig) -> Vec<String> {
    let files = fs::read_dir(rig.dir.path().join("replies")).unwrap();
    files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect()
}

#[tokio::test]
async fn check_meets_each_refusal_that_a_run_would_and_names_the_key_that_avoids_it() {
    for (shape, line) in [
        (NoMappingLists, "reduced_reads = false"),
        (NoOrderBy, "order_by = false"),
        (NoRefresh, "refresh_configuration = false"),
        (IndexFromOne, "first_index = 1"),
    ] {
        let rig = shaped(&[shape]).await;
        check(&rig, 2, &[]).await.has("failed", line);
        let plan = rig.binary(&["plan"]).await;
        assert!(String::from_utf8_lossy(&plan.stderr).contains(line), "{plan:?}");
        state(&rig, line);
        check(&rig, 0, &[]).await;
        assert_eq!(sync(&rig, 0).await.is_quiet().summary["products"]["created"], 2);
    }
}

#[tokio::test]
async fn check_notices_a_reduced_read_that_lacks_what_it_asked_for() {
    let rig = shaped(&[]).await;
    sync(&rig, 0).await;
    rig.perfion().set_shapes(&[OneIncludedMapping]);
    check(&rig, 2, &[]).await.has("failed Products", "reduced_reads = false");
}

#[tokio::test]
async fn a_deadlock_is_tried_again_three_times() {
    let rig = shaped(&[]).await;
    for request in ["GetConfiguration", "GetCategories", "GetProducts", "<Update>"] {
        (0..3).for_each(|_| rig.perfion().fail_next(request, "SqlException", DEADLOCK));
    }
    rig.perfion().fail_next("UpdateProducts", "Exception", DEADLOCK);
    sync(&rig, 0).await;
    (0..4).for_each(|_| rig.perfion().fail_next("GetProducts", "SqlException", DEADLOCK));
    sync(&rig, 3).await.has("deadlocked");

    state(&rig, "retry_errors = ['optaget']");
    rig.perfion().fail_next("GetProducts", "Exception", "Serveren er optaget");
    sync(&rig, 0).await;
}

#[tokio::test]
async fn plan_and_sync_capture_their_replies_without_secrets() {
    let rig = shaped(&[NoOrderBy]).await;
    rig.binary(&["plan", "--capture", "replies"]).await;
    assert!(captured(&rig).iter().any(|name| name.ends_with("GetProducts.reply-200.xml")));
    rig.perfion().set_shapes(&[]);
    let token = &rig.perfion().credentials().token;
    rig.perfion().set_setting("OutputFolder", Some(token));
    run(&rig, &["sync", "--capture", "replies"], 0).await;
    assert!(captured(&rig).iter().any(|name| name.ends_with("UpdateProducts.reply-200.xml")));
    for name in captured(&rig) {
        let text = fs::read_to_string(rig.dir.path().join("replies").join(&name)).unwrap();
        assert!(!text.contains(token), "{name}");
    }
}

#[tokio::test]
async fn the_key_of_a_variant_finds_its_product() {
    let rig = shaped(&[]).await;
    let said = run(&rig, &["sync", "--key", "p2/3"], 0).await;
    assert_eq!(said.summary["products"]["created"], 1);
    assert!(product(&rig, "p1").is_null() && !product(&rig, "p2").is_null());
    run(&rig, &["sync", "--key", "p2/4"], 1).await.has("p2/4");
}

#[tokio::test]
async fn a_capture_hides_a_secret_setting_in_every_shape_and_stays_small() {
    for shape in [SettingsAsElements, SettingsAsParameters] {
        let rig = Rig::generated(14).await;
        rig.perfion().set_shapes(&[shape]);
        rig.perfion().set_setting("ShopifyStoreAPIPassword", Some("hunter2"));
        edit_file(&rig, |text| text + "[sync]\npage_size = 1\n");
        rig.binary(&["plan", "--capture", "replies"]).await;
        let read = |name: &String| fs::read_to_string(rig.dir.path().join("replies").join(name));
        let texts = Vec::from_iter(captured(&rig).iter().map(|name| read(name).unwrap()));
        assert!(!texts.is_empty() && !texts.iter().any(|text| text.contains("hunter2")));
        let pages = texts.iter().filter(|text| text.contains("id=\"Index\"")).count();
        assert_eq!(pages, if shape == SettingsAsElements { 10 } else { 0 });
    }
}
