//! Options that are linked to a metafield, as swatches are.

use super::metaobjects::{COLORS, T_SHIRTS, define_wood, referred};
use super::*;

pub(super) const LINK: &str = "LinkedTo|Size";
pub(super) const PATTERN: &str = "shopify.color-pattern";

/// The key of the first option's metafield, and its values.
pub(super) fn option(rig: &Rig) -> (Value, Value) {
    let own =
        read_shirt(rig, "options { linkedMetafield { key } optionValues { name } }")["options"][0]
            .take();
    (own["linkedMetafield"]["key"].clone(), column(&own["optionValues"], "name"))
}

pub(super) fn variant_ids(rig: &Rig) -> Value {
    column(&read_shirt(rig, "variants(first: 9) { nodes { id } }")["variants"]["nodes"], "id")
}

pub(super) fn colour(rig: &Rig, values: [&str; 2]) {
    rig.edit(Product, "shirt", "Category", T_SHIRTS);
    rig.edit(Variant, "shirt/1", "Size", values[0]);
    rig.edit(Variant, "shirt/2", "Size", values[1]);
}

pub(super) async fn linked() -> Vec<Rig> {
    shirt_on_each_route(|rig| {
        colour(rig, ["black", "White"]);
        rig.edit(Product, "shirt", LINK, PATTERN);
    })
    .await
}

#[tokio::test]
async fn values_are_added_reordered_and_removed_with_the_variants_kept() {
    for rig in linked().await {
        assert_eq!(calls(&rig, "productSet"), 1);
        assert_eq!(option(&rig), (json!("color-pattern"), json!(["Black", "White"])));
        rig.assert_settled().await;
        let ids = variant_ids(&rig);

        add_variant(&rig, "shirt", "shirt/3", "red", "SH-R");
        for (key, position) in [("shirt/2", "1"), ("shirt/3", "2"), ("shirt/1", "3")] {
            rig.edit(Variant, key, "Position", position);
        }
        // The option decides this metafield.
        rig.edit(Product, "shirt", COLORS, "black");
        let plan = rig.plan().await.ok();
        rig.carry_out(&plan).await.ok();
        rig.assert_settled().await;
        assert_eq!(option(&rig).1, json!(["White", "Red", "Black"]));
        assert_eq!([&variant_ids(&rig)[2], &variant_ids(&rig)[0]], [&ids[0], &ids[1]]);

        remove_variant(&rig, "shirt/2");
        settle(&rig).await;
        assert_eq!(
            (referred(&rig, PATTERN), &variant_ids(&rig)[1]),
            (vec!["Red".into(), "Black".into()], &ids[0])
        );

        rig.edit(Variant, "shirt/3", "Size", "rde");
        assert_fails(&rig, "shirt", &["Size is linked", "rde", "nearest: red"]).await;
        rig.edit(Variant, "shirt/3", "Size", "BLACK");
        assert_fails(&rig, "shirt", &["Two variants", "Black"]).await;
        assert_eq!(option(&rig).1, json!(["Red", "Black"]));
    }
}

#[tokio::test]
async fn an_option_stays_plain_with_a_warning_until_the_shop_has_its_entries() {
    let prepare = |rig: &Rig| {
        colour(rig, ["black", "teal"]);
        rig.edit(Product, "shirt", "Option1LinkedTo", "product.metafields.shopify.color-pattern");
        rig.edit(Product, "shirt", COLORS, "black; teal");
    };
    for rig in shirt_on_each_route(prepare).await {
        assert_eq!(option(&rig), (Value::Null, json!(["black", "teal"])));
        assert!(
            rig.message("shirt").contains("Size is plain") && rig.message("shirt").contains("teal")
        );
        rig.assert_settled().await;
        let ids = variant_ids(&rig);
        rig.edit(Variant, "shirt/2", "Size", "red");
        let run = settle(&rig).await;
        assert!(changes(&run, "shirt").contains(&format!("Link of Size:  -> {PATTERN}")));
        assert_eq!(
            (option(&rig), variant_ids(&rig)),
            ((json!("color-pattern"), json!(["Black", "Red"])), ids)
        );
    }
}

#[tokio::test]
async fn our_link_goes_with_its_metafield_and_the_merchants_stays() {
    for rig in linked().await {
        let ids = variant_ids(&rig);
        rig.edit(Product, "shirt", LINK, "");
        rig.edit(Product, "shirt", "Category", "");
        settle(&rig).await;
        assert_eq!(
            (option(&rig), variant_ids(&rig)),
            ((Value::Null, json!(["black", "White"])), ids)
        );
        assert_eq!((referred(&rig, PATTERN).len(), &shirt_record(&rig)["version"]), (0, &json!(2)));

        assert!(rig.shop().link_option(
            read_shirt(&rig, "id")["id"].as_str().unwrap(),
            "Size",
            "custom.size"
        ));
        rig.shop().swatch("Teal");
        add_variant(&rig, "shirt", "shirt/3", "teal", "SH-T");
        settle(&rig).await;
        assert_eq!(option(&rig), (json!("size"), json!(["black", "White", "Teal"])));
    }
}

#[tokio::test]
async fn a_link_that_shopify_refuses_leaves_a_new_product_with_a_plain_option() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        colour(&rig, ["black", "red"]);
        rig.edit(Product, "shirt", "Category", "bi");
        rig.edit(Product, "shirt", LINK, PATTERN);
        assert_fails(&rig, "shirt", &["Not written: Link of Size."]).await;
        assert_eq!(option(&rig), (Value::Null, json!(["Black", "Red"])));
        rig.edit(Product, "shirt", "Category", T_SHIRTS);
        settle(&rig).await;
        assert_eq!(option(&rig).0, "color-pattern");
    }
}

#[tokio::test]
async fn the_setting_creates_the_entries_of_a_merchants_own_option() {
    let prepare = |rig: &Rig| {
        define_wood(rig);
        rig.perfion().set_setting("CreateMetaobjects", Some("true"));
        rig.edit(Product, "shirt", LINK, "custom.wood");
    };
    for rig in shirt_on_each_route(prepare).await {
        add_variant(&rig, "shirt", "shirt/3", "Ash", "SH-A");
        settle(&rig).await;
        assert_eq!(option(&rig), (json!("wood"), json!(["S", "M", "Ash"])));
    }
}

#[tokio::test]
async fn another_option_can_take_the_place_of_our_linked_one() {
    for rig in linked().await {
        let ids = variant_ids(&rig);
        rig.edit(Product, "shirt", "Options", "Fit");
        rig.edit(Variant, "shirt/1", "Fit", "Slim");
        rig.edit(Variant, "shirt/2", "Fit", "Wide");
        settle(&rig).await;
        assert_eq!(
            (option(&rig), variant_ids(&rig)),
            ((Value::Null, json!(["Slim", "Wide"])), ids)
        );
    }
}

#[tokio::test]
async fn a_link_goes_before_the_category_changes_and_another_comes_after() {
    for rig in linked().await {
        define_wood(&rig);
        rig.perfion().set_setting("CreateMetaobjects", Some("true"));
        rig.edit(Product, "shirt", "Category", "bi");
        rig.edit(Product, "shirt", LINK, "custom.wood");
        settle(&rig).await;
        assert_eq!((option(&rig).0, referred(&rig, PATTERN).len()), (json!("wood"), 0));
        let ids = variant_ids(&rig);
        rig.edit(Product, "shirt", "Category", T_SHIRTS);
        rig.edit(Product, "shirt", LINK, PATTERN);
        settle(&rig).await;
        assert_eq!((option(&rig).0, variant_ids(&rig)), (json!("color-pattern"), ids));
    }
}

#[tokio::test]
async fn our_translations_of_its_values_go_when_an_option_is_linked() {
    let prepare = |rig: &Rig| {
        colour(rig, ["black", "White"]);
        rig.perfion().add_language("DAN", "da-DK");
        for (key, text) in [("shirt/1", "Sort"), ("shirt/2", "Hvid")] {
            rig.perfion().set_localised(Variant, key, "Size", "da-DK", text).unwrap();
        }
    };
    let fields = r#"options { optionValues { translations(locale: "da") { value } } }"#;
    for rig in shirt_on_each_route(prepare).await {
        let count = || read_shirt(&rig, fields).to_string().matches(r#""value""#).count();
        assert_eq!(count(), 2);
        rig.edit(Product, "shirt", LINK, PATTERN);
        settle(&rig).await;
        assert_eq!(count(), 0);
    }
}
