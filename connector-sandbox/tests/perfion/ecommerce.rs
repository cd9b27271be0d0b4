use connector_sandbox::Entity::{Category, Product};

use super::*;

async fn update(sandbox: &Sandbox, keys: &str, field: &str, value: &str) -> String {
    let query = format!(
        r#"<Execute method="UpdateProducts"><Parameter id="Channel" value="Webshop"/>{keys}<Parameter id="Update"><Value fieldname="{field}">{value}</Value></Parameter></Execute>"#
    );
    call(sandbox, &query).await
}

#[tokio::test]
async fn a_reduced_page_has_only_what_was_included() {
    let sandbox = start(Catalogue::generate(5)).await;
    sandbox.perfion().hide(["p1"]);
    let reply = execute(
        &sandbox,
        "GetProducts",
        &[("Index", &["1"]), ("MaxCount", &["2"]), ("IncludeMappings", &["Title"])],
    )
    .await;
    assert_has(&reply, "<TotalCount>4</TotalCount>");
    assert_eq!(
        between(&reply, "<Field ", "<"),
        [r#"name="Title" culture="en-US">Product 3"#, r#"name="Title" culture="en-US">Product 4"#]
    );
    assert!(!reply.contains("<Variant"));
}

#[tokio::test]
async fn variants_need_their_setting() {
    let sandbox = start(Catalogue::generate(1)).await;
    let reply = execute(&sandbox, "GetProducts", &[]).await;
    assert_eq!(between(&reply, "ecommercevariant=\"", "\""), ["p1/1", "p1/2", "p1/3"]);
    sandbox.perfion().set_setting("VariantSupportEnabled", None);
    assert!(!execute(&sandbox, "GetProducts", &[]).await.contains("<Variant"));
}

#[tokio::test]
async fn updates_reach_what_perfion_would_reach() {
    let sandbox = start(Catalogue::generate(2)).await;
    let ids = || ["p1", "p2"].map(|key| sandbox.perfion().get(Product, key, "SyncID"));
    assert_has(
        &update(&sandbox, r#"<Parameter id="Keys" value="none"/>"#, "SyncID", "1").await,
        "<Success />",
    );
    assert_eq!(ids(), [None, None]);
    update(&sandbox, "", "SyncID", "2").await;
    update(&sandbox, r#"<Parameter id="Keys" value="p2"/>"#, "SyncID", " ").await;
    assert_eq!(ids(), [Some("2".into()), None]);
    let long = "x".repeat(256);
    assert_has(&update(&sandbox, "", "SyncMsg", &long).await, "at most 255");
    assert_has(&update(&sandbox, "", "BodyHtml", &long).await, "<Success />");
    assert_has(&update(&sandbox, "", "SyncDate", "2025-03-01T08:00:00Z").await, "not a date");
    assert_has(&update(&sandbox, "", "Nothing", "1").await, "<Error>");
    assert_has(&execute(&sandbox, "UpdateVariants", &[]).await, "Unknown method");
    update(&sandbox, "", "SyncDate", "2025-03-01T08:00:00.000").await;
    assert_eq!(sandbox.perfion().get(Product, "p1", "SyncDate").unwrap(), "2025-03-01T08:00:00");
}

#[tokio::test]
async fn categories_nest_unless_flattened() {
    let sandbox = start(Catalogue::empty()).await;
    sandbox.perfion().add_category("top", None, &[]).unwrap();
    sandbox.perfion().add_category("below", Some("top"), &[]).unwrap();
    for (flat, lists) in [("false", 2), ("true", 1)] {
        let reply = execute(
            &sandbox,
            "GetCategories",
            &[("FlattenHierarchy", &[flat]), ("MaxCount", &["1"])],
        )
        .await;
        assert_eq!(reply.matches("<Categories>").count(), lists);
        assert_eq!(between(&reply, "\"Key\">", "<"), ["top", "below"]);
    }
    sandbox.perfion().remove(Category, "top").unwrap();
    assert!(sandbox.perfion().keys(Category).is_empty());
}

#[tokio::test]
async fn binaries_are_embedded_on_request_and_served() {
    let sandbox = start(Catalogue::generate(1)).await;
    let perfion = sandbox.perfion();
    perfion.map(Product, "Image", "Image(Url)");
    perfion.set(Product, "p1", "Image", &perfion.add_binary("a.png", "image/png", b"abc")).unwrap();
    let reply = execute(&sandbox, "GetProducts", &[("ForceBinaryOutputKind", &["Embedded"])]).await;
    assert_has(&reply, "<Bytes>YWJj</Bytes>");
    let image = client().get(between(&reply, "<Url>", "<")[0]).send().await.unwrap();
    assert_eq!(image.text().await.unwrap(), "abc");
}

#[tokio::test]
async fn a_hook_edits_before_the_answer() {
    let sandbox = start(Catalogue::generate(2)).await;
    sandbox.perfion().on_request(|_, perfion| perfion.remove(Product, "p1").unwrap());
    assert_eq!(
        between(&execute(&sandbox, "GetProducts", &[]).await, "ecommerceproduct=\"", "\""),
        ["p2"]
    );
    assert_has(&sandbox.perfion().requests()[0], "GetProducts");
}
