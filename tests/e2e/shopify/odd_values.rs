//! Values that Shopify cannot hold as they are, and the remedies that messages give.

use connector_shopify::Bulk;

use super::*;

const STOCK: &str = "Quantity_RefLoc_Main";

async fn stocked_shirt() -> Rig {
    let rig = from_csv(
        "Handle,Title,Option1 Name,Option1 Value,Variant SKU,Variant Price,Variant Inventory Qty
shirt,Shirt,Size,S,SH-S,10,5
shirt,,,M,SH-M,11,5
",
    )
    .await;
    rig.sync().await.ok();
    rig
}

fn metafield(type_name: &str) -> String {
    format!("Metafield|custom|a_{type_name}|{type_name}")
}

fn available(variant: &Value) -> Value {
    variant["stock"].as_object().unwrap().values().next().unwrap().clone()
}

#[tokio::test]
async fn a_price_with_more_decimals_than_the_currency_is_rounded_with_a_warning() {
    for route in [Bulk::Never, Bulk::Always] {
        let mut rig = synced_shirt().await;
        rig.shopify_options.bulk = route;
        rig.edit(Variant, "shirt/1", "Price", "2.499");
        settle(&rig).await;
        assert_eq!(product(&rig, "shirt")["variants"][0]["price"], "2.50");
        assert_eq!(
            rig.message("shirt"),
            "Variant shirt/1: Price is \"2.499\", which has too many decimals and is taken as 2.5; \
             write 2.5, or 2499 if the point separates thousands."
        );
        rig.edit(Variant, "shirt/1", "Price", "2.500");
        settle(&rig).await;
        assert_eq!(rig.message("shirt"), "");
    }
}

#[tokio::test]
async fn a_fraction_in_stock_is_dropped_with_a_warning_and_the_sibling_is_written() {
    for route in [Bulk::Never, Bulk::Always] {
        let mut rig = stocked_shirt().await;
        rig.shopify_options.bulk = route;
        rig.edit(Variant, "shirt/1", STOCK, "2.5");
        rig.edit(Variant, "shirt/2", "Price", "12");
        rig.edit(Variant, "shirt/2", STOCK, "0");
        settle(&rig).await;
        let variants = product(&rig, "shirt")["variants"].take();
        assert_eq!([available(&variants[0]), available(&variants[1])], [2, 0]);
        assert_eq!(variants[1]["price"], "12.00");
        let message = rig.message("shirt");
        assert!(["shirt/1", STOCK, "2.5"].iter().all(|word| message.contains(word)), "{message}");
    }
}

#[tokio::test]
async fn a_product_without_variants_is_warned_of_too() {
    let rig = from_csv("Handle,Title\nmug,Mug\n").await;
    rig.edit(Product, "mug", "Price", "4.995");
    settle(&rig).await;
    assert!(rig.message("mug").starts_with("Price is \"4.995\""), "{}", rig.message("mug"));
}

#[tokio::test]
async fn the_stock_of_an_untracked_variant_is_not_read() {
    let rig = stocked_shirt().await;
    rig.edit(Variant, "shirt/1", "Tracked", "false");
    rig.edit(Variant, "shirt/1", STOCK, "plenty");
    settle(&rig).await;
    assert_eq!(rig.message("shirt"), "");
}

#[tokio::test]
async fn a_weight_may_bring_its_unit() {
    let rig = synced_shirt().await;
    rig.edit(Variant, "shirt/1", "Weight", "2,5 lb");
    let run = settle(&rig).await;
    assert_eq!(run.product("shirt").changes[0].new.as_deref(), Some("2.5 pounds"));
}

#[tokio::test]
async fn each_odd_value_warns_or_fails_and_its_remedies_are_accepted_without_a_word() {
    const WARNS: bool = false;
    const FAILS: bool = true;
    let [money, integer, decimal, weight, link, rating, color, date] =
        ["money", "number_integer", "number_decimal", "weight", "link", "rating", "color", "date"]
            .map(metafield);
    let rows: &[(&str, &str, bool, &[&str])] = &[
        ("Price", "1,234", FAILS, &["1234", "1.23"]),
        ("Price", "-1,234", FAILS, &["0"]),
        ("Price", "0.004", FAILS, &["0.01"]),
        ("Price", "ten", FAILS, &["1234.5"]),
        ("CompareAtPrice", "2.499", WARNS, &["2.5", "2499"]),
        ("Cost", "0.004", WARNS, &["0"]),
        ("Weight", "0.123456", WARNS, &["0.1235"]),
        (STOCK, "1,234", FAILS, &["1234", "1"]),
        (STOCK, "many", FAILS, &["1234"]),
        (STOCK, "0.9", WARNS, &["0"]),
        (STOCK, "-2.5", WARNS, &["-2"]),
        (STOCK, "1e20", FAILS, &["1000000000"]),
        ("CountryCodeOfOrigin", "Denmark", FAILS, &["DK"]),
        ("InventoryPolicy", "Sometimes", FAILS, &["DENY", "CONTINUE"]),
        (&money, "2.499", WARNS, &["2.5", "2499"]),
        (&money, "{}", FAILS, &[r#"{"amount": "5.99", "currency_code": "USD"}"#]),
        (&integer, "1,234", FAILS, &["1234"]),
        (&integer, "2.5", FAILS, &["2", "3"]),
        (&decimal, "0.1234567891", WARNS, &["0.123456789"]),
        (&weight, "{}", FAILS, &[r#"{"value": 2.5, "unit": "g"}"#]),
        (&link, "x", FAILS, &[r#"{"text": "Manual", "url": "https://example.com/manual"}"#]),
        (&rating, "x", FAILS, &[r#"{"value": "3.5", "scale_min": "1", "scale_max": "5"}"#]),
        (&color, "red", FAILS, &["#a1b2c3"]),
        (&date, "soon", FAILS, &["2026-12-31"]),
    ];
    let rig = stocked_shirt().await;
    for &(field, value, fails, remedies) in rows {
        rig.edit(Variant, "shirt/1", field, value);
        let (run, message) = (rig.sync().await, rig.message("shirt"));
        assert_eq!(run.product("shirt").error.is_some(), fails, "{field} {value}: {message}");
        let (_, advice) = message.split_once(", which ").unwrap_or_default();
        for remedy in remedies {
            let is_followed_by = |end| format!("{advice} ").contains(&format!(" {remedy}{end} "));
            let is_given = ["", ",", ";", "."].into_iter().any(is_followed_by);
            assert!(is_given, "{field} {value}: {remedy} in {message}");
            rig.edit(Variant, "shirt/1", field, remedy);
            rig.sync().await.ok();
            assert_eq!(rig.message("shirt"), "", "{field} {remedy}");
        }
    }
}

#[tokio::test]
async fn a_list_is_suggested_only_for_a_type_that_has_one() {
    for (type_name, has_list) in [("number_integer", true), ("boolean", true), ("money", false)] {
        let rig = synced_shirt().await;
        rig.edit_values(Product, "shirt", &metafield(type_name), &["1", "0"]);
        assert_fails(&rig, "shirt", &["keep one"]).await;
        assert_eq!(rig.message("shirt").contains("list"), has_list);
    }
}
