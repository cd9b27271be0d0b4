//! Reaching the database, and what is refused before any write.

use connector_core::Stop;
use connector_sandbox::Entity::Product;

use super::*;

async fn assert_refused(site: &Site, message: &str) {
    let run = site.sync().await;
    assert!(matches!(run.summary.stopped, Some(Stop::Configuration(_))), "{:?}", run.summary);
    assert_says(run.summary.stopped.as_ref(), message);
    run.assert_wrote_nothing();
}

#[tokio::test]
async fn an_unknown_schema_is_refused() {
    use UcommerceSchema::{Classic, NextGen};
    for (schema, change, message) in [
        (Classic, "DROP TABLE _CategoryProperty", "it has neither"),
        (Classic, "DROP TABLE _ProductPrice", "it lacks dbo.uCommerce_ProductPrice"),
        (NextGen, "ALTER TABLE _Product RENAME Weight TO Mass", "lacks the column Weight"),
        (NextGen, "ALTER TABLE _Price ADD Tax int NOT NULL", "has the unknown column Tax"),
    ] {
        let site = Site::small(schema).await;
        site.execute(change);
        assert_refused(&site, message).await;
    }
}

#[tokio::test]
async fn a_column_with_a_default_is_no_obstacle_and_limits_come_from_the_database() {
    for (schema, failures) in SCHEMAS.into_iter().zip([1, 0]) {
        let site = Site::small(schema).await;
        site.execute("ALTER TABLE _Price ADD Tax int NOT NULL DEFAULT 0");
        site.edit(Product, "cap", "Sku", &"🍵".repeat(16));
        let counts = site.as_planned().await.summary.products;
        assert_eq!((counts.failed, counts.created), (failures, 2 - failures));
        assert_eq!(
            site.message("cap").contains("has 32 characters; shorten it to the 30"),
            failures == 1
        );
    }
}

#[tokio::test]
async fn what_the_back_office_lacks_is_not_created_and_those_that_exist_are_listed() {
    let site = Site::small(UcommerceSchema::Classic).await;
    for (to, kind, message) in [
        (
            "Price|GBP",
            "Field",
            "no price group \"GBP\". Create it there, or correct the name. It has: USD, EUR.",
        ),
        ("Price|EUR|0", "Field", "a minimum quantity of 1 or more"),
        (
            "Spares",
            "RelatedProduct",
            "no relation type \"Spares\". Create it there, or correct the name. It has: Default.",
        ),
    ] {
        site.perfion().map(Product, to, kind);
        assert_refused(&site, message).await;
        site.perfion().unmap(Product, to);
    }
    for (setting, known) in [
        ("UcommerceStore", "Main store"),
        ("UcommerceCatalog", "Main catalog"),
        ("UcommerceCategoryDefinition", "Default Category Definition"),
    ] {
        site.setting(setting, "Other");
        assert_refused(&site, &format!("It has: {known}.")).await;
        site.perfion().set_setting(setting, None);
    }
    site.perfion().set_setting("UcommerceProductDefinition", None);
    let run = site.sync().await;
    assert_eq!(run.summary.categories.created, 2);
    assert_says(
        run.product("cap").error.as_ref(),
        "Name one in the setting UcommerceProductDefinition",
    );
    site.setting("SyncType", "Add, Deactivate");
    assert_refused(&site, "cannot deactivate").await;
}

#[tokio::test]
async fn the_certificate_and_the_password_are_checked() {
    let mut site = Site::small(UcommerceSchema::NextGen).await;
    let (text, password) = (site.db().connection_string(), site.db().password().to_owned());
    let strict = text.replace(";TrustServerCertificate=true", "").replace(&password, "hunter2");
    site.ucommerce.connection_string = strict.into();
    assert_says(site.sync().await.summary.stopped.as_ref(), "ucommerce.ca_file");

    let file = site.dir.path().join("ca.pem");
    std::fs::write(&file, site.db().certificate_pem()).unwrap();
    site.ucommerce.ca_file = Some(file);
    let stopped = site.sync().await.summary.stopped;
    assert_says(stopped.as_ref(), "refused the login");
    assert!(!format!("{stopped:?}").contains("hunter2"));

    site.ucommerce.password = Some(password.into());
    assert_eq!(site.sync().await.ok().summary.products.created, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_binary_reads_the_after_sync_calls_and_finds_ca_file_beside_the_channel_file() {
    let site = Site::small(UcommerceSchema::NextGen).await;
    let text = site
        .sandbox
        .channel_file()
        .replace(";TrustServerCertificate=true\"", "\"\nca_file = \"ca.pem\"");
    assert!(text.contains("ca_file"));
    std::fs::write(site.dir.path().join("channel.toml"), text).unwrap();
    std::fs::write(site.dir.path().join("ca.pem"), site.db().certificate_pem()).unwrap();
    let elsewhere = TempDir::new().unwrap();
    let output = site.command(&["sync"]).current_dir(&elsewhere).output().await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(
        (site.rows("SELECT Sku FROM _Product").len(), site.db().stats().reindex_calls),
        (5, 1)
    );
}
