//! The plain fields of products, variants and collections.

use connector_sandbox::Entity::{self, Category};

use super::*;

/// A mapping name, Perfion's text, the place in the snapshot, and the value there when the text is
/// set and when it is cleared.
type Row = (&'static str, &'static str, &'static str, Value, Value);

fn content_rows() -> Vec<Row> {
    vec![
        ("BodyHtml", "<p>Soft</p>", "/descriptionHtml", json!("<p>Soft</p>"), json!("")),
        ("TemplateSuffix", "wide", "/templateSuffix", json!("wide"), Value::Null),
        ("SeoTitle", "Buy", "/seo/title", json!("Buy"), Value::Null),
        ("SeoDescription", "Now", "/seo/description", json!("Now"), Value::Null),
    ]
}

#[rustfmt::skip]
fn variant_rows() -> Vec<Row> {
    let null = || Value::Null;
    vec![
        ("Sku", "A-1", "/sku", json!("A-1"), null()),
        ("Barcode", "0057", "/barcode", json!("0057"), null()),
        ("CompareAtPrice", "19.995", "/compareAtPrice", json!("20.00"), null()),
        ("Cost", "4,5", "/inventoryItem/unitCost", json!({"amount": "4.5"}), null()),
        ("Weight", "1.25", "/inventoryItem/measurement/weight/value", json!(1.25), json!(0.0)),
        ("Tracked", "true", "/inventoryItem/tracked", json!(true), json!(false)),
        ("InventoryPolicy", "Continue", "/inventoryPolicy", json!("CONTINUE"), json!("DENY")),
        ("RequiresShipping", "1", "/inventoryItem/requiresShipping", json!(true), json!(false)),
        ("RequiresComponents", "true", "/requiresComponents", json!(true), json!(false)),
        ("Taxable", "True", "/taxable", json!(true), json!(false)),
        ("CountryCodeOfOrigin", "ca", "/inventoryItem/countryCodeOfOrigin", json!("CA"), null()),
        ("ProvinceCodeOfOrigin", "qc", "/inventoryItem/provinceCodeOfOrigin", json!("QC"), null()),
        ("HarmonizedSystemCode", "6205.20", "/inventoryItem/harmonizedSystemCode", json!("620520"), null()),
    ]
}

/// Sets the fields on creation, clears them, and sets them in an update.
async fn walk(
    rig: &Rig,
    (entity, key, prefix): (Entity, &str, &str),
    rows: &[Row],
    read: impl Fn() -> Value,
) {
    for is_set in [true, false, true] {
        for (name, text, ..) in rows {
            rig.edit(entity, key, &format!("{prefix}{name}"), if is_set { text } else { "" });
        }
        assert_eq!(settle(rig).await.summary.warnings, [""; 0]);
        let item = read();
        for (name, _, place, set, cleared) in rows {
            assert_eq!(item.pointer(place), Some(if is_set { set } else { cleared }), "{name}");
        }
    }
}

#[tokio::test]
async fn product_fields_are_set_and_cleared() {
    let (rig, mut rows) = (shirt().await, content_rows());
    let taxonomy = json!("gid://shopify/TaxonomyCategory/el-1-1");
    rows.extend([
        ("ProductType", "Tops", "/productType", json!("Tops"), json!("")),
        ("Tags", "b, A,a ,", "/tags", json!(["A", "b"]), json!([])),
        ("Category", "el-1-1", "/category", taxonomy, Value::Null),
        ("GiftCardTemplateSuffix", "x", "/giftCardTemplateSuffix", json!("x"), Value::Null),
        ("Status", "Archived", "/status", json!("ARCHIVED"), json!("DRAFT")),
    ]);
    walk(&rig, (Product, "shirt", ""), &rows, || product(&rig, "shirt")).await;
}

#[tokio::test]
async fn collection_fields_are_set_and_cleared() {
    let (rig, mut rows) = (shirt().await, content_rows());
    rows.push(("SortOrder", "AlphaDesc", "/sortOrder", json!("ALPHA_DESC"), json!("BEST_SELLING")));
    walk(&rig, (Category, "Tops", ""), &rows, || collection(&rig, "Tops")).await;
    rig.edit(Category, "Tops", "SortOrder", "PRICE_ASC");
    settle(&rig).await;
    assert_eq!(collection(&rig, "Tops")["sortOrder"], "PRICE_ASC");
}

#[tokio::test]
async fn variant_fields_are_set_and_cleared() {
    let rig = shirt().await;
    let read = || product(&rig, "shirt")["variants"][0].take();
    walk(&rig, (Variant, "shirt/1", ""), &variant_rows(), read).await;
}

#[tokio::test]
async fn a_product_without_variants_carries_their_fields_in_both_dialects() {
    for prefix in ["DefaultVariant", ""] {
        let rig = from_csv("Handle,Title\nmug,Mug\n").await;
        rig.edit(Product, "mug", &format!("{prefix}Price"), "7");
        let read = || product(&rig, "mug")["variants"][0].take();
        walk(&rig, (Product, "mug", prefix), &variant_rows(), read).await;
        assert_eq!((&read()["price"], &read()["title"]), (&json!("7.00"), &json!("Default Title")));
    }
}

#[tokio::test]
async fn weights_keep_their_unit() {
    let rig = shirt().await;
    rig.edit(Variant, "shirt/1", "Weight", "2.5");
    for (text, unit) in
        [("Grams", "GRAMS"), ("oz", "OUNCES"), ("Pounds", "POUNDS"), ("", "KILOGRAMS")]
    {
        rig.edit(Variant, "shirt/1", "WeightUnit", text);
        settle(&rig).await;
        let measurement = &product(&rig, "shirt")["variants"][0]["inventoryItem"]["measurement"];
        assert_eq!(measurement["weight"], json!({"value": 2.5, "unit": unit}));
    }
}

#[tokio::test]
async fn a_tax_code_is_sent_once_though_it_cannot_be_read() {
    let rig = shirt().await;
    for code in ["PC04", "PC05", ""] {
        rig.edit(Variant, "shirt/1", "TaxCode", code);
        settle(&rig).await;
        let id = &product(&rig, "shirt")["variants"][0]["id"];
        assert_eq!(rig.shop().tax_code(id.as_str().unwrap()).unwrap_or_default(), code);
    }
}

#[tokio::test]
async fn a_gift_card_is_one_from_its_creation() {
    let rig = shirt().await;
    for text in ["true", "false"] {
        rig.edit(Product, "shirt", "GiftCard", text);
        settle(&rig).await;
        assert_eq!(product(&rig, "shirt")["isGiftCard"], true);
    }
}

#[tokio::test]
async fn values_that_shopify_rewrites_do_not_count_as_changes() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "Vendor", "");
    rig.edit(Product, "shirt", "SeoTitle", "Shirt");
    rig.edit(Product, "shirt", "Handle", " Blå Shirt! (2) ");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["handle"], "bla-shirt-2");
    rig.edit(Product, "shirt", "Title", "Blouse");
    rig.edit(Product, "shirt", "Vendor", "Tern & Gull");
    settle(&rig).await;
    let now = product(&rig, "shirt");
    assert_eq!((&now["seo"]["title"], &now["vendor"]), (&json!("Shirt"), &json!("Tern & Gull")));
}

#[tokio::test]
async fn a_new_handle_is_redirected_unless_the_switch_is_false() {
    let rig = synced_shirt().await;
    for (handle, redirect) in [("second", "false"), ("third", "true")] {
        for (entity, key) in [(Product, "shirt"), (Category, "Tops")] {
            rig.edit(entity, key, "Handle", handle);
            rig.edit(entity, key, "RedirectNewHandle", redirect);
        }
        settle(&rig).await;
    }
    let expected = json!({
        "/collections/second": "/collections/third",
        "/products/second": "/products/third",
    });
    assert_eq!(json!(rig.snapshot().redirects), expected);
}

#[tokio::test]
async fn a_bad_value_names_its_field_and_writes_nothing() {
    let rig = synced_shirt().await;
    let long = "x".repeat(256);
    for (entity, key, name, text) in [
        (Product, "shirt", "Category", "Gadgets"),
        (Product, "shirt", "Status", "Sold"),
        (Product, "shirt", "Vendor", &long),
        (Product, "shirt", "SalesChannels", "Market stall"),
        (Variant, "shirt/2", "CompareAtPrice", "-1"),
        (Variant, "shirt/2", "CountryCodeOfOrigin", "Denmark"),
        (Variant, "shirt/2", "HarmonizedSystemCode", "62"),
        (Variant, "shirt/2", "Quantity_Main", "many"),
        (Variant, "shirt/2", "Price", ""),
    ] {
        rig.edit(entity, key, name, text);
        assert_eq!(assert_fails(&rig, "shirt", &[name]).await.mutation_count(), 0, "{name}");
        rig.perfion().unmap(entity, name);
    }
}

#[tokio::test]
async fn a_field_that_is_set_on_creation_only_is_the_shops_afterwards() {
    let mut rig = Rig::generated(1).await;
    rig.options.creation_only = ["Price", "Quantity_*", "Title"].map(String::from).into();
    rig.sync().await.ok();
    let before = product(&rig, "p1");
    assert_eq!(before["variants"][0]["price"], "12.95");
    rig.edit(Product, "p1", "Title", "Renamed");
    rig.edit(Variant, "p1/1", "Price", "1");
    rig.edit(Variant, "p1/1", "Quantity_RefLoc_Main", "1");
    rig.sync().await.ok().assert_wrote_nothing();

    add_variant(&rig, "p1", "p1/4", "XL", "P1-XL");
    rig.edit(Variant, "p1/4", "Tracked", "true");
    rig.edit(Variant, "p1/4", "Quantity_RefLoc_City", "6");
    settle(&rig).await;
    let variants = &product(&rig, "p1")["variants"];
    assert_eq!(variants[0], before["variants"][0]);
    assert_eq!(
        (&variants[3]["price"], &variants[3]["stock"]["City store"]),
        (&json!("5.00"), &json!(6))
    );
}

#[tokio::test]
async fn line_endings_that_were_converted_twice_settle() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "BodyHtml", "One\r\r\nTwo\r\nThree");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["descriptionHtml"], "One\nTwo\nThree");
}
