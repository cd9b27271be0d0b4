use connector_sandbox::{Catalogue, Entity};
use serde_json::{Value, json};

use super::*;

#[tokio::test]
async fn the_reindex_route_counts_calls_and_can_be_busy() {
    let (sandbox, _) = next_gen().await;
    let (shop, url) = (sandbox.ucommerce(), sandbox.shop_url().join("ucommerce/api/v1/search"));
    let (http, url) = (reqwest::Client::builder().no_proxy().build().unwrap(), url.unwrap());
    shop.set_reindex_conflicts(1);
    for (token, status) in [("wrong", 401), (shop.token(), 409), (shop.token(), 200)] {
        let reply = http.post(url.clone()).bearer_auth(token).send().await.unwrap();
        assert_eq!(reply.status(), status);
    }
    assert_eq!(shop.stats().reindex_calls, 2);
}

#[tokio::test]
async fn the_definition_has_a_field_for_each_mapped_name() {
    let options = Options::new().shop(ShopKind::Ucommerce).catalogue(Catalogue::generate(1));
    let sandbox = Sandbox::start(options).await.unwrap();
    let sql = "SELECT group_concat(Name, ' ') AS names FROM uCommerce_ProductDefinitionField
               GROUP BY ProductDefinitionId, IsVariantProperty";
    let expected = ["Handle Vendor", "material origin care season fit", "Size"];
    assert_eq!(sandbox.ucommerce().query(sql).unwrap(), expected.map(|n| json!({ "names": n })));
    assert_eq!(sandbox.perfion().get(Entity::Product, "p1", "material").unwrap(), "Cotton");
    assert_eq!(sandbox.perfion().get(Entity::Product, "p1", "Images"), None);
}

#[tokio::test]
async fn the_back_office_adds_configuration_that_any_sqlite_client_can_read() {
    let (sandbox, _) = next_gen().await;
    let shop = sandbox.ucommerce();
    assert!(shop.add_product_field("Product", "Fit", "Fits", false, false).is_err());
    shop.add_enum("Fits", &["Slim", "Loose"], false).unwrap();
    shop.add_category_definition("Shelf", Some("Default Category Definition")).unwrap();
    shop.add_category_field("Shelf", "Fit", "Fits", true).unwrap();
    shop.add_catalog("Outlet", "Main catalog").unwrap();
    assert!(shop.add_catalog("outlet", "main catalog").is_err());

    let dir = tempfile::tempdir().unwrap();
    sandbox.write_files(&dir).unwrap();
    let description = std::fs::read(dir.path().join("sandbox.json")).unwrap();
    let description: Value = serde_json::from_slice(&description).unwrap();
    let file = rusqlite::Connection::open(description["database"].as_str().unwrap()).unwrap();
    let sql = "SELECT group_concat(e.Value) FROM uCommerce_DefinitionField f
               JOIN uCommerce_DataTypeEnum e USING (DataTypeId) WHERE f.Name = 'fit'";
    let values: String = file.query_row(sql, [], |row| row.get(0)).unwrap();
    assert!(["Slim,Loose", "Loose,Slim"].contains(&values.as_str()));
}
