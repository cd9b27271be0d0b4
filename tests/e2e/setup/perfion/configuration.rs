//! Settings, languages and mappings.

use super::*;

/// p1 has a German description and no English one.
fn add_german(rig: &Rig) {
    rig.perfion().add_language("DE", "de-DE");
    rig.perfion().set(Product, "p1", "BodyHtml", "").unwrap();
    rig.perfion().set_localised(Product, "p1", "BodyHtml", "de-DE", "Nur deutsch").unwrap();
}

#[tokio::test]
async fn settings_and_languages_are_read_wherever_they_stand() {
    for shapes in [&[SettingsAfterChannel][..], &[SettingsAsElements]] {
        let rig = shaped(shapes).await;
        add_german(&rig);
        (check(&rig, 0, &[]).await)
            .has("passed SyncType", "deleted")
            .has("passed Settings", "SyncType = Add, Update, Delete")
            .has("passed Languages", "EN as en-US, DE as de-DE");
        sync(&rig, 0).await.is_quiet();
        assert!(!product(&rig, "p1").to_string().contains("deutsch"));
    }
}

#[tokio::test]
async fn nothing_is_synced_until_settings_that_cannot_be_found_are_given() {
    let rig = shaped(&[SettingsAsParameters]).await;
    for name in ["Quantity_RefLoc_Main", "Quantity_RefLoc_City"] {
        rig.perfion().unmap(Variant, name);
    }
    add_german(&rig);
    sync(&rig, 2).await.has("<Parameters>").has("[settings]");
    check(&rig, 2, &[]).await.has("failed Configuration", "<Parameters>");
    assert!(rig.snapshot().products.is_empty());

    edit_file(&rig, |text| text + "[settings]\nSyncType = 'Add, Update'\n");
    sync(&rig, 0).await.warns_once("<Parameters>").warns_once("de-DE");
    assert!(!product(&rig, "p1").to_string().contains("deutsch"));

    state(&rig, "ignored_blocks = ['Parameters']\nlanguages = { EN = 'en-US', DE = 'de-DE' }");
    run(&rig, &["sync", "--force"], 0).await.is_quiet();
}

#[tokio::test]
async fn a_setting_that_is_a_secret_is_not_shown() {
    let rig = shaped(&[]).await;
    rig.perfion().set_setting("ShopifyStoreAPIPassword", Some("hunter2"));
    rig.perfion().set_setting("Odd", Some("hunter2"));
    rig.perfion().set_setting("ImageServiceUrl", Some("https://me:hunter2@pim.example/i"));
    let checked = check(&rig, 0, &[]).await;
    checked.has("passed Settings", "ShopifyStoreAPIPassword");
    assert!(!format!("{checked:?}").contains("hunter2"));
}

#[tokio::test]
async fn a_boolean_switch_is_warned_of_and_a_setting_makes_empty_mean_off() {
    for (entity, name, [on, off]) in
        [(Product, "SyncProduct", ["p1", "p2"]), (Category, "SyncCollection", ["Hats", "Socks"])]
    {
        let rig = shaped(&[]).await;
        rig.perfion().map(entity, name, "Field");
        rig.perfion().make_boolean(entity, name).unwrap();
        rig.perfion().set(entity, on, name, "True").unwrap();
        rig.perfion().set(entity, off, name, "False").unwrap();
        check(&rig, 0, &[]).await.has("warning Configuration", "SyncWhenEmpty");
        run(&rig, &["plan"], 0).await.warns_once("SyncWhenEmpty");

        edit_file(&rig, |text| text + "[settings]\nSyncWhenEmpty = false\n");
        sync(&rig, 0).await.is_quiet();
        let has_id = |key| rig.perfion().get(entity, key, "SyncID").is_some();
        assert_eq!([has_id(on), has_id(off)], [true, false]);
    }
}

#[tokio::test]
async fn no_update_on_a_collection_is_warned_of() {
    let rig = shaped(&[]).await;
    rig.edit(Category, "Hats", "SyncType", "NoUpdate");
    sync(&rig, 0).await.warns_once("Hats has the SyncType NoUpdate");
    check(&rig, 0, &[]).await.has("warning Sample", "NoUpdate");
    rig.edit(Category, "Hats", "SyncType", "");
    sync(&rig, 0).await.is_quiet();
}

#[tokio::test]
async fn attachments_without_a_file_service_are_warned_of() {
    let rig = shaped(&[]).await;
    rig.perfion().map(Product, "Guide", "Attachment(Url)");
    run(&rig, &["plan"], 0).await.is_quiet();
    rig.perfion().set_setting("FileServiceUrl", Some(" "));
    run(&rig, &["plan"], 0).await.warns_once("FileServiceUrl");
}
