//! The stored form of enums, and of the types that a site has made.

use connector_sandbox::Entity::Product;
use connector_sandbox::UcommerceSchema::{Classic, NextGen};
use connector_ucommerce::EnumStorage;

use super::*;

async fn with_colours(schema: UcommerceSchema) -> Site {
    let site = Site::small(schema).await;
    site.db().add_enum("Colours", &["Red", "Blue"], false).unwrap();
    site.db().add_product_field("Base", "Hue", "Colours", false, false).unwrap();
    site
}

fn stored(site: &Site, field: &str) -> Vec<String> {
    site.rows(&format!(
        "SELECT Value FROM _ProductProperty JOIN _ProductDefinitionField
         USING (ProductDefinitionFieldId) WHERE Name = '{field}'"
    ))
}

fn merchant_sets_hue(site: &Site, product: &str, value: &str) {
    let field = &site.rows("SELECT rowid FROM _ProductDefinitionField WHERE Name = 'Hue'")[0];
    let columns = "ProductId, ProductDefinitionFieldId, Value";
    site.insert("ProductProperty", columns, &format!("{product}, {field}, '{value}'"));
}

fn guid_of_blue(site: &Site) -> String {
    site.rows("SELECT Guid FROM _DataTypeEnum WHERE Value = 'Blue'").remove(0)
}

#[tokio::test]
async fn in_classic_an_enum_that_holds_its_value_stays() {
    let site = with_colours(Classic).await;
    site.settle().await;
    merchant_sets_hue(&site, &site.id(Product, "cap"), "Blue");
    site.edit(Product, "cap", "Hue", "Blue");
    site.settle().await.assert_wrote_nothing();
    assert_eq!(stored(&site, "Hue"), ["Blue"]);
}

#[tokio::test]
async fn a_change_of_the_stored_form_shows_both_forms_and_can_be_undone() {
    for forms in
        [[EnumStorage::Guid, EnumStorage::default()], [EnumStorage::Value, EnumStorage::Guid]]
    {
        let mut site = with_colours(Classic).await;
        let (mut values, mut runs) = (Vec::new(), Vec::new());
        for form in forms {
            site.ucommerce.enum_storage = form;
            site.edit(Product, "cap", "Hue", "Blue");
            runs.push(site.settle().await);
            values.push(stored(&site, "Hue").pop());
        }
        let [change] = &runs[1].product("cap").changes[..] else { panic!("not one change") };
        assert_eq!([change.old.clone(), change.new.clone()], values[..]);
        assert!(
            values.contains(&Some("Blue".into())) && values.contains(&Some(guid_of_blue(&site)))
        );
        site.undo(&runs[1].items).await.ok();
        assert_eq!(stored(&site, "Hue").pop(), values[0]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn in_next_gen_the_merchants_rows_decide_the_form_and_check_says_so() {
    for (is_guid, said) in [(false, "by value, as"), (true, "by Guid, as")] {
        let site = with_colours(NextGen).await;
        site.setting("SyncType", "Add, Update");
        let check = async || String::from_utf8(site.binary(&["check"]).await.stdout).unwrap();
        ["cap", "shirt"].iter().for_each(|key| site.edit(Product, key, "Hue", "Blue"));
        assert_says(Some(&check().await), "ucommerce.enum_storage");
        site.settle().await;
        let form = if is_guid { guid_of_blue(&site) } else { "Blue".to_owned() };
        site.insert("Product", "ProductId, Sku, Name, ProductDefinitionId", "50, 'own', 'Own', 2");
        merchant_sets_hue(&site, "50", &form);
        assert_says(Some(&check().await), said);
        site.run(|request| request.force = true).await.ok();
        assert_eq!(stored(&site, "Hue"), [form.as_str(); 3]);
        site.execute("DELETE FROM _Product WHERE ProductId = 50");
        site.settle().await;
    }
}

#[tokio::test]
async fn a_sites_own_type_is_known_by_its_editor() {
    on_both(async |mut site| {
        site.ucommerce.enum_storage = EnumStorage::Value;
        site.db().add_enum("Sizes", &["S", "M"], true).unwrap();
        site.db().add_data_type("YesNo", "Boolean").unwrap();
        for (name, kind) in [("Fits", "Sizes"), ("Wool", "YesNo")] {
            site.db().add_product_field("Base", name, kind, false, false).unwrap();
        }
        site.edit(Product, "cap", "Wool", "1");
        site.edit(Product, "cap", "Fits", "S");
        site.perfion().set_values(Product, "cap", "Fits", &["S", "M"]).unwrap();
        site.settle().await;
        assert_eq!([stored(&site, "Fits"), stored(&site, "Wool")], [["S|M"], ["True"]]);
    })
    .await;
}
