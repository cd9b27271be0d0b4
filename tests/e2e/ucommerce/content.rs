//! Descriptions, properties and prices.

use connector_sandbox::Entity::{Category, Product, Variant};
use connector_ucommerce::EnumStorage;

use super::*;

const PRICES: &str = "SELECT g.Name, MinimumQuantity, Amount FROM _ProductPrice JOIN _Price USING (PriceId)
    JOIN _PriceGroup g USING (PriceGroupId) JOIN _Product USING (ProductId) WHERE VariantSku = 'CAP-1'";

fn value(site: &Site, field: &str) -> Vec<String> {
    site.rows(&format!(
        "SELECT Value FROM _ProductProperty JOIN _ProductDefinitionField USING (ProductDefinitionFieldId) WHERE Name = '{field}'"
    ))
}

#[tokio::test]
async fn each_culture_has_its_texts_and_other_cultures_are_left_alone() {
    on_both(async |site| {
        site.perfion().add_language("DAN", "da-DK");
        site.db().add_product_field("Base", "Care", "LongText", true, false).unwrap();
        site.translate(Product, "cap", "DisplayName", ["Cap", "Kasket"]);
        site.translate(Product, "cap", "ShortDescription", ["Warm", "Varm"]);
        site.translate(Product, "cap", "Care", ["Wash", "Vask"]);
        site.settle().await;
        let id = site.id(Product, "cap");
        site.insert("ProductDescription", "ProductId, CultureCode, DisplayName, ShortDescription", &format!("{id}, 'de-DE', 'Kappe', 'Gut'"));
        let texts = format!(
            "SELECT CultureCode, DisplayName, ShortDescription, Value FROM _ProductDescription
             LEFT JOIN _ProductDescriptionProperty USING (ProductDescriptionId) WHERE ProductId = {id}"
        );
        assert_eq!(site.rows(&texts), ["da-DK|Kasket|Varm|Vask", "de-DE|Kappe|Gut|null", "en-US|Cap|Warm|Wash"]);
        site.translate(Product, "cap", "ShortDescription", ["Warm", ""]);
        site.translate(Product, "cap", "Care", ["", "Skyl"]);
        // The description, two values and the product's ModifiedOn. The mark that `after_sync` is
        // pending is inserted and deleted.
        assert_eq!(site.settle().await.mutation_count(), 4 + 2);
        assert_eq!(site.rows(&texts), ["da-DK|Kasket|null|Skyl", "de-DE|Kappe|Gut|null", "en-US|Cap|Warm|null"]);
    })
    .await;
}

#[tokio::test]
async fn a_category_has_its_columns_texts_and_inherited_fields() {
    for (schema, table) in SCHEMAS.into_iter().zip(["CategoryProperty", "EntityProperty"]) {
        let site = Site::small(schema).await;
        site.perfion().add_language("DAN", "da-DK");
        site.db().add_category_definition("Page", Some("Default Category Definition")).unwrap();
        site.db()
            .add_category_field("Default Category Definition", "Rank", "Number", false)
            .unwrap();
        site.db().add_category_field("Page", "Slogan", "ShortText", true).unwrap();
        for (to, text) in [
            ("Definition", "Page"),
            ("Rank", "2,5"),
            ("SortOrder", "7"),
            ("Image", "m1"),
            ("DisplayOnSite", "no"),
        ] {
            site.edit(Category, "Hats", to, text);
        }
        site.translate(Category, "Hats", "Slogan", ["On top", "Øverst"]);
        site.translate(Category, "Hats", "Description", ["All", "Alle"]);
        site.settle().await;
        let own =
            "SELECT SortOrder, ImageMediaId, DisplayOnSite, CultureCode, DisplayName, Description
            FROM _Category JOIN _CategoryDescription USING (CategoryId) WHERE Name = 'Hats'";
        assert_eq!(site.rows(own), ["7|m1|0|da-DK|Hats|Alle", "7|m1|0|en-US|Hats|All"]);
        let values = format!("SELECT CultureCode, Value FROM _{table}");
        assert_eq!(site.rows(&values), ["da-DK|Øverst", "en-US|On top", "null|2.5"]);
        site.edit(Category, "Hats", "Rank", "");
        site.translate(Category, "Hats", "Slogan", ["On top", "Top"]);
        site.settle().await;
        assert_eq!(site.rows(&values), ["da-DK|Top", "en-US|On top"]);
    }
}

#[tokio::test]
async fn properties_are_checked_against_their_types_and_a_bad_one_changes_nothing() {
    on_both(async |mut site| {
        site.ucommerce.enum_storage = EnumStorage::Guid;
        site.db().add_enum("Colours", &["Red", "Blue"], false).unwrap();
        for (name, kind, text) in
            [("Depth", "Number", "1,5"), ("Wool", "Boolean", "yes"), ("Hue", "Colours", "red")]
        {
            site.db().add_product_field("Base", name, kind, false, false).unwrap();
            site.edit(Product, "cap", name, text);
        }
        site.settle().await;
        assert_eq!([value(&site, "Depth"), value(&site, "Wool")], [["1.5"], ["True"]]);
        assert_eq!(
            value(&site, "Hue"),
            site.rows("SELECT Guid FROM _DataTypeEnum WHERE Value = 'Red'")
        );

        site.edit(Product, "cap", "Depth", "2");
        site.edit(Product, "cap", "Hue", "Green");
        assert_eq!(site.as_planned().await.mutation_count(), 0);
        assert_eq!(site.message("cap"), "Hue is \"Green\", which is not one of Red, Blue.");

        site.ucommerce.enum_storage = EnumStorage::Value;
        site.edit(Product, "cap", "Hue", "blue");
        site.perfion().unmap(Product, "Depth");
        site.settle().await;
        assert_eq!([value(&site, "Depth"), value(&site, "Hue")], [["1.5"], ["Blue"]]);
    })
    .await;
}

#[tokio::test]
async fn a_definition_is_passed_to_the_variants_and_a_field_that_it_lacks_is_reported() {
    on_both(async |site| {
        site.settle().await;
        let plain = site.db().add_definition("Plain", None).unwrap();
        site.edit(Product, "shirt", "Definition", "Plain");
        site.settle().await;
        assert_eq!(
            site.rows(&format!("SELECT Sku FROM _Product WHERE ProductDefinitionId = {plain}")),
            ["shirt"; 3]
        );
        assert_says(
            Some(&site.message("shirt")),
            "Vendor is left out: the definition Plain has no such field.",
        );
        site.edit(Product, "shirt", "Definition", "Shoe");
        assert_says(
            site.sync().await.product("shirt").error.as_ref(),
            "It has: Base, Product, Plain.",
        );
    })
    .await;
}

#[tokio::test]
async fn prices_have_groups_and_tiers_and_those_not_mapped_stay() {
    on_both(async |site| {
        for (to, text) in [("Price|EUR", "4,5"), ("Price|eur|10", "4.12345"), ("Price|USD|5", "0")]
        {
            site.edit(Variant, "cap/1", to, text);
        }
        site.settle().await;
        assert_eq!(
            site.rows(PRICES),
            ["EUR|10|4.1235", "EUR|1|4.5000", "USD|1|5.0000", "USD|5|0.0000"]
        );
        site.perfion().unmap(Variant, "Price|EUR");
        site.edit(Variant, "cap/1", "Price|USD|5", "");
        site.edit(Variant, "cap/1", "Price", "6");
        site.settle().await;
        assert_eq!(site.rows(PRICES), ["EUR|10|4.1235", "EUR|1|4.5000", "USD|1|6.0000"]);
        site.edit(Variant, "cap/1", "Price", "-1");
        assert_says(
            site.sync().await.product("cap").error.as_ref(),
            "Variant cap/1: Price is \"-1\"",
        );
        site.setting("SyncPrices", "false");
        site.settle().await.assert_wrote_nothing();
    })
    .await;
}

#[tokio::test]
async fn a_price_that_two_products_share_changes_for_one_only() {
    on_both(async |site| {
        site.settle().await;
        let [cap, shirt] = ["cap/1", "shirt/1"].map(|key| site.id(Variant, key));
        site.execute(&format!(
            "UPDATE _ProductPrice SET PriceId = (SELECT PriceId FROM _ProductPrice WHERE ProductId = {cap}) WHERE ProductId = {shirt};
             DELETE FROM _Price WHERE Amount = '10.0000'"
        ));
        site.touch(Product, "shirt");
        site.settle().await;
        assert_eq!(site.rows("SELECT Amount FROM _Price"), ["10.0000", "11.0000", "5.0000"]);
    })
    .await;
}

#[tokio::test]
async fn what_is_written_only_at_creation_is_the_shops_afterwards() {
    let mut site = Site::small(UcommerceSchema::NextGen).await;
    site.rig.options.creation_only =
        ["Price", "Title", "Vendor", "Sku", "Collections"].map(String::from).into();
    site.settle().await;
    for (entity, key, to) in [
        (Variant, "cap/1", "Price"),
        (Variant, "cap/1", "Sku"),
        (Product, "cap", "Title"),
        (Product, "cap", "Vendor"),
        (Category, "Hats", "Title"),
    ] {
        site.edit(entity, key, to, "99");
    }
    site.perfion().set_categories("cap", &["Tops"]).unwrap();
    site.settle().await.assert_wrote_nothing();
    site.perfion().add_variant("cap", "cap/2", &[("Price", "7")]).unwrap();
    site.settle().await;
    assert_eq!(site.rows("SELECT Amount FROM _Price"), ["10.0000", "11.0000", "5.0000", "7.0000"]);
}

#[tokio::test]
async fn the_default_culture_is_stored_as_the_channel_spells_it() {
    let site = Site::small(SCHEMAS[0]).await;
    site.perfion().set_setting("UcommerceDefaultCulture", Some("EN-us"));
    site.settle().await;
    assert_eq!(site.rows("SELECT DISTINCT CultureCode FROM _ProductDescription"), ["en-US"]);
}
