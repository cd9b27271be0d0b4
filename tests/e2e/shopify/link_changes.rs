//! A link between an option and a metafield is planned, guarded, owned and undone like any field.

use connector_core::Harm;

use super::linked_options::{LINK, PATTERN, colour, linked, option, variant_ids};
use super::metaobjects::{COLORS, T_SHIRTS, define_wood, entries, referred};
use super::*;

const METAFIELD: &str = "Metafield shopify.color-pattern";

async fn plain() -> Vec<Rig> {
    shirt_on_each_route(|rig| colour(rig, ["black", "white"])).await
}

fn merchant_links(rig: &Rig, metafield: &str) {
    assert!(rig.shop().link_option(
        read_shirt(rig, "id")["id"].as_str().unwrap(),
        "Size",
        metafield
    ));
}

fn may_create_wood(rig: &Rig) {
    define_wood(rig);
    rig.perfion().set_setting("CreateMetaobjects", Some("true"));
}

/// Undoes all of the run.
async fn undo(rig: &Rig, run: &Run) -> Run {
    let undo = rig.undo(run).await.ok();
    assert_eq!(undo.product("shirt").warnings, [""; 0]);
    undo
}

#[tokio::test]
async fn the_guard_holds_the_loss_of_links() {
    for mut rig in linked().await {
        add_product(&rig, "cap", "Cap", "CAP");
        rig.edit(Product, "cap", "Vendor", "Acme");
        rig.sync().await.ok();
        rig.options.guard.items = 1;
        rig.edit(Product, "cap", "Vendor", "");
        rig.edit(Product, "shirt", LINK, "");
        rig.edit(Product, "shirt", "Title", "Top");
        let run = rig.sync().await;
        let held = run.product("shirt").changes.iter().filter(|own| own.held);
        assert_eq!(
            Vec::from_iter(held.map(|own| (&*own.field, own.harm))),
            [
                ("Variant", None),
                ("Link of Size", Some(Harm::Blanked)),
                (METAFIELD, Some(Harm::Blanked))
            ]
        );
        assert_eq!(option(&rig), (json!("color-pattern"), json!(["Black", "White"])));
        assert_eq!(referred(&rig, PATTERN), ["Black", "White"]);
        assert_eq!(read_shirt(&rig, "title")["title"], "Top");
    }
}

#[tokio::test]
async fn a_new_link_shows_the_value_that_it_replaces_and_an_undo_brings_that_back() {
    let prepare = |rig: &Rig| {
        colour(rig, ["black", "white"]);
        rig.edit(Product, "shirt", COLORS, "red");
    };
    for rig in shirt_on_each_route(prepare).await {
        let ids = variant_ids(&rig);
        rig.perfion().unmap(Product, COLORS);
        rig.edit(Product, "shirt", LINK, PATTERN);
        let plan = rig.plan().await.ok();
        assert!(changes(&plan, "shirt").contains(&format!("{METAFIELD}: Red -> Black, White")));
        let undone = undo(&rig, &rig.carry_out(&plan).await.ok()).await;
        assert_eq!(
            (option(&rig), variant_ids(&rig)),
            ((Value::Null, json!(["black", "white"])), ids)
        );
        assert_eq!(referred(&rig, PATTERN), ["Red"]);
        assert_eq!(shirt_record(&rig)["links"], Value::Null);
        undo(&rig, &undone).await;
        assert_eq!(referred(&rig, PATTERN), ["Black", "White"]);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn an_undo_restores_a_removed_link_with_its_metafield_category_and_images() {
    for rig in linked().await {
        rig.edit(Product, "shirt", COLORS, "black; white");
        rig.edit(Variant, "shirt/1", "Image", &address("a.jpg"));
        settle(&rig).await;
        let before = rig.snapshot();
        for to in [LINK, COLORS, "Category"] {
            rig.edit(Product, "shirt", to, "");
        }
        let run = settle(&rig).await;
        assert!(changes(&run, "shirt").contains(&format!("Link of Size: {PATTERN} -> ")));
        undo(&rig, &run).await;
        rig.snapshot().assert_same_items(&before);
        // The link is ours again.
        rig.force().await.ok();
        assert_eq!((option(&rig).0, referred(&rig, PATTERN).len()), (Value::Null, 0));
    }
}

#[tokio::test]
async fn an_undo_leaves_a_link_and_its_category_once_the_values_have_changed() {
    let rig = synced_shirt().await;
    colour(&rig, ["black", "red"]);
    rig.edit(Product, "shirt", LINK, PATTERN);
    rig.edit(Product, "shirt", "Title", "Wrong");
    let run = settle(&rig).await;
    rig.edit(Variant, "shirt/2", "Size", "white");
    settle(&rig).await;
    let undone = rig.undo(&run).await.product("shirt").warnings.concat();
    assert!(undone.contains("Link of Size") && undone.contains("Category"), "{undone}");
    assert_eq!([&read_shirt(&rig, "title")["title"], &option(&rig).0], ["Shirt", "color-pattern"]);
}

#[tokio::test]
async fn a_link_that_cannot_be_made_leaves_the_working_one() {
    for rig in linked().await {
        rig.edit(Product, "shirt", LINK, "shopify.colour-pattern");
        let run =
            assert_fails(&rig, "shirt", &["stays linked", "check the metafield's name"]).await;
        assert_eq!(run.mutation_count(), 0);

        may_create_wood(&rig);
        rig.edit(Product, "shirt", LINK, "custom.wood");
        rig.shop().refuse("productSet", "wood");
        assert_fails(&rig, "shirt", &["Not written"]).await;
        assert_eq!(option(&rig), (json!("color-pattern"), json!(["Black", "White"])));
        assert_eq!(referred(&rig, PATTERN), ["Black", "White"]);
    }
}

#[tokio::test]
async fn the_merchants_link_is_never_claimed_or_replaced() {
    for rig in plain().await {
        merchant_links(&rig, PATTERN);
        define_wood(&rig);
        for (link, warns) in [(PATTERN, false), ("", false), ("custom.wood", true)] {
            rig.edit(Product, "shirt", LINK, link);
            let run = settle(&rig).await;
            let warnings = run.product("shirt").warnings.concat();
            assert_eq!(warnings.contains("Disconnect it there"), warns, "{warnings}");
            assert_eq!((option(&rig).0, run.mutation_count()), (json!("color-pattern"), 0));
        }
    }
}

#[tokio::test]
async fn the_merchants_link_gets_no_new_entries_and_passes_to_no_other_option() {
    for rig in plain().await {
        may_create_wood(&rig);
        merchant_links(&rig, "custom.wood");
        rig.edit(Variant, "shirt/2", "Size", "Oak");
        assert_fails(&rig, "shirt", &["Add the value Oak"]).await;
        assert_eq!(rig.message("shirt").matches("Oak").count(), 1);

        rig.edit(Product, "shirt", "Options", "Fit");
        rig.edit(Variant, "shirt/1", "Fit", "Slim");
        rig.edit(Variant, "shirt/2", "Fit", "Wide");
        assert_fails(&rig, "shirt", &["Disconnect it in the shop"]).await;
        assert_eq!(column(&entries(&rig, "wood"), "displayName"), json!(["black", "white"]));

        // With its values, it is the same option under another name.
        rig.edit(Variant, "shirt/1", "Fit", "black");
        rig.edit(Variant, "shirt/2", "Fit", "white");
        settle(&rig).await;
        assert_eq!(option(&rig).0, "wood");
    }
}

#[tokio::test]
async fn a_plan_names_the_entries_that_it_will_create() {
    for rig in plain().await {
        may_create_wood(&rig);
        rig.edit(Product, "shirt", LINK, "custom.wood");
        let plan = rig.plan().await.ok();
        assert!(changes(&plan, "shirt").contains(&"New entries of wood:  -> black; white".into()));
        rig.undo(&rig.carry_out(&plan).await.ok()).await.ok();
        assert_eq!((option(&rig).0, referred(&rig, "custom.wood").len()), (Value::Null, 0));
    }
}

#[tokio::test]
async fn a_mapped_entry_that_the_option_lacks_is_warned_of() {
    for rig in linked().await {
        rig.edit(Product, "shirt", COLORS, "black; white; red");
        settle(&rig).await;
        assert!(rig.message("shirt").contains("does not get Red:"), "{}", rig.message("shirt"));
    }
}

#[tokio::test]
async fn what_shopify_would_refuse_is_not_sent() {
    for rig in linked().await {
        rig.edit(Product, "shirt", "Category", "");
        let run = assert_fails(&rig, "shirt", &["Enter a Category, or remove the link"]).await;
        assert_eq!(run.mutation_count(), 0);

        rig.edit(Product, "shirt", "Category", T_SHIRTS);
        rig.edit(Product, "shirt", "Options", "Size, Fit");
        ["shirt/1", "shirt/2"].iter().for_each(|key| rig.edit(Variant, key, "Fit", "red"));
        rig.shop().swatch("red");
        let single = r#"mutation { metafieldDefinitionCreate(definition: {ownerType: PRODUCT,
            namespace: "custom", key: "fit", name: "Fit", type: "metaobject_reference",
            validations: {name: "metaobject_definition_type", value: "swatch"}}) {
            userErrors { message } } }"#;
        rig.merchant(single, json!({}));
        for (link, words) in [(PATTERN, "only one can be"), ("custom.fit", "choose a list.")] {
            rig.edit(Product, "shirt", "LinkedTo|Fit", link);
            settle(&rig).await;
            assert!(rig.message("shirt").contains(words), "{}", rig.message("shirt"));
        }
    }
}

#[tokio::test]
async fn a_failure_does_not_say_that_a_dropped_variant_stays() {
    for rig in linked().await {
        remove_variant(&rig, "shirt/2");
        add_variant(&rig, "shirt", "shirt/3", "rde", "SH-R");
        assert_fails(&rig, "shirt", &["No variant is added", "a dropped one goes"]).await;
        assert_eq!(option(&rig).1, json!(["Black"]));
    }
}
