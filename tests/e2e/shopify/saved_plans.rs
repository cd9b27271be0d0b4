//! A saved plan also pins what its changes write but do not show.

use connector_sandbox::Entity::{self, Category};
use connector_shopify::Bulk;

use super::*;

/// Shows on both routes that a plan made after `edit(0)` writes nothing after `edit(1)`, and is
/// carried out once the source is as it was.
async fn assert_pinned(edit: impl Fn(&Rig, usize)) {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        rig.edit(Product, "shirt", "Images", &address("first.jpg"));
        rig.sync().await.ok();
        edit(&rig, 0);
        let (plan, before) = (rig.plan().await.ok(), rig.snapshot_with_ids());
        assert!(!plan.file().contains("secret"));
        edit(&rig, 1);
        let run = rig.carry_out(&plan).await;
        let mut errors = run.items.iter().filter_map(|item| item.error.as_ref());
        assert!(errors.any(|error| error.contains("what the saved plan says")), "{run:#?}");
        rig.snapshot_with_ids().assert_same_items(&before);
        edit(&rig, 0);
        rig.carry_out(&plan).await.ok();
        rig.assert_settled().await;
    }
}

const OWNERS: [(Entity, &str); 3] = [(Product, "shirt"), (Variant, "shirt/1"), (Category, "Tops")];

#[tokio::test]
async fn an_images_address_is_pinned() {
    for (entity, key) in OWNERS {
        assert_pinned(|rig, n| {
            rig.edit(entity, key, "Images", &address(&format!("{n}/a.jpg?token=secret")))
        })
        .await;
    }
}

#[tokio::test]
async fn a_new_images_alt_text_is_pinned() {
    for (entity, key) in OWNERS {
        assert_pinned(|rig, n| {
            rig.edit(entity, key, "Images", &address("a.jpg"));
            rig.edit(entity, key, "Images@AltText", ["Front", "Back"][n]);
        })
        .await;
    }
}

#[tokio::test]
async fn a_metafields_file_is_pinned() {
    assert_pinned(|rig, n| {
        let to = "Metafield|custom|manual|file_reference";
        rig.perfion().map(Product, to, "Attachment(Embedded)");
        let bytes = [b"%PDF one", b"%PDF two"][n];
        let guid = rig.perfion().add_binary("care.pdf", "application/pdf", bytes);
        rig.edit(Product, "shirt", to, &guid);
    })
    .await;
}

#[tokio::test]
async fn a_metafields_unit_is_pinned() {
    assert_pinned(|rig, n| {
        rig.edit(Product, "shirt", "Metafield|custom|load|weight", "2");
        rig.edit(Product, "shirt", "Metafield|custom|load|weight@ShopifyUnit", ["kg", "g"][n]);
    })
    .await;
}

#[tokio::test]
async fn a_handles_redirect_is_pinned() {
    assert_pinned(|rig, n| {
        rig.edit(Product, "shirt", "Handle", "blouse");
        rig.edit(Product, "shirt", "RedirectNewHandle", ["true", "false"][n]);
    })
    .await;
}

#[tokio::test]
async fn a_new_variants_place_is_pinned() {
    assert_pinned(|rig, n| {
        if rig.perfion().get(Variant, "shirt/3", "Sku").is_none() {
            add_variant(rig, "shirt", "shirt/3", "L", "SH-L");
        }
        for (key, place) in [("shirt/1", "2"), ("shirt/2", "3"), ("shirt/3", ["4", "1"][n])] {
            rig.edit(Variant, key, "Position", place);
        }
    })
    .await;
}

#[tokio::test]
async fn a_quantitys_location_is_pinned() {
    assert_pinned(|rig, n| {
        if rig.perfion().get(Variant, "shirt/3", "Sku").is_none() {
            add_variant(rig, "shirt", "shirt/3", "L", "SH-L");
        }
        rig.perfion().set_setting("RefLoc_Main", Some(["Main warehouse", "City store"][n]));
        for key in ["shirt/1", "shirt/2", "shirt/3"] {
            rig.edit(Variant, key, "Quantity_RefLoc_Main", if key == "shirt/3" { "5" } else { "" });
        }
    })
    .await;
}
