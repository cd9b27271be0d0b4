use connector_sandbox::Entity;

use super::*;

#[tokio::test]
async fn a_variant_is_updated_by_id_and_deleted_by_feature() {
    let sandbox = start(Catalogue::generate(2)).await;
    let perfion = sandbox.perfion();
    assert_has(
        &execute(&sandbox, "GetConfiguration", &[]).await,
        "<From>ShopSyncId</From><To>SyncID</To>",
    );
    let by_sku = r#"<From id="Product"/><Where><Clause id="Sku" operator="IN"><Value>P2-M</Value></Clause></Where>"#;
    let found = call(&sandbox, &format!("<Query><Select/>{by_sku}</Query>")).await;
    let id = between(&found, "<Product id=\"", "\"")[0];
    let update = format!(
        r#"<Query><Update><Item><ShopSyncId>7</ShopSyncId></Item></Update><From id="Product"/><Where><Clause id="ID" operator="=" value="{id}"/></Where></Query>"#
    );
    call(&sandbox, &update).await;
    assert_eq!(
        ["p2/1", "p2/2"].map(|key| perfion.get(Entity::Variant, key, "SyncID")),
        [None, Some("7".into())]
    );
    call(&sandbox, &format!("<Query><Delete/>{by_sku}</Query>")).await;
    assert_eq!(perfion.variants_of("p2"), ["p2/1", "p2/3"]);
}

#[tokio::test]
async fn a_delete_without_where_removes_everything() {
    let sandbox = start(Catalogue::generate(2)).await;
    call(&sandbox, r#"<Query><Delete/><From id="Product"/></Query>"#).await;
    call(
        &sandbox,
        r#"<Query><Insert><Item><Value>new</Value></Item></Insert><From id="Product"/></Query>"#,
    )
    .await;
    assert_eq!(sandbox.perfion().keys(Entity::Product), ["new"]);
    assert_eq!(sandbox.perfion().keys(Entity::Category).len(), 8);
}
