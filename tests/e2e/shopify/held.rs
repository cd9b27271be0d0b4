//! What the guard holds stays as the shop has it, and the product's other changes are written.

use connector_core::{Harm, Outcome, Stop};
use connector_shopify::Bulk;

use super::*;

const CARE: &str = "Metafield|custom|care|single_line_text_field";
const MANUAL: &str = "Metafield|custom|manual|file_reference";
const KEYS: [&str; 2] = ["p1", "p2"];

/// Two synced products, under a guard that holds a harm to both.
async fn guarded(bulk: Bulk) -> Rig {
    let mut rig = Rig::generated(2).await;
    (rig.shopify_options.bulk, rig.options.guard.items) = (bulk, 1);
    rig.perfion().add_language("DAN", "da-DK");
    for key in KEYS {
        let variant = format!("{key}/1");
        for (entity, key) in [(Product, key), (Variant, &variant)] {
            rig.edit(entity, key, CARE, "Wipe");
            rig.perfion().set_localised(entity, key, CARE, "da-DK", "Aftørres").unwrap();
        }
        rig.perfion().set_localised(Product, key, "BodyHtml", "da-DK", "Blød").unwrap();
        rig.edit(Product, key, MANUAL, &address("manual.pdf"));
        rig.edit(Product, key, "Publish", "true");
        for (to, value) in [
            ("Quantity_RefLoc_Main", "8"),
            ("CompareAtPrice", "900"),
            ("TaxCode", "T1"),
            ("Image", &address("close.jpg")),
        ] {
            rig.edit(Variant, &variant, to, value);
        }
    }
    rig.sync().await.ok();
    rig
}

/// Shows on both routes that `spoil` is held whole, stamp included, while a title and a barcode
/// are written, and that an approval then writes it.
async fn assert_held(harm: Harm, spoil: impl Fn(&Rig, &str, &str)) {
    for bulk in [Bulk::Never, Bulk::Always] {
        let rig = guarded(bulk).await;
        let mut expected = rig.snapshot_with_ids();
        for key in KEYS {
            spoil(&rig, key, &format!("{key}/1"));
            rig.edit(Product, key, "Title", "Renamed");
            rig.edit(Variant, &format!("{key}/1"), "Barcode", "42");
            let product = expected.products.get_mut(key).unwrap();
            (product["title"], product["variants"][0]["barcode"]) = (json!("Renamed"), json!("42"));
        }
        let run = rig.sync().await;
        assert!(matches!(run.summary.stopped, Some(Stop::ChangeGuard(_))), "{run:#?}");
        assert_eq!(
            rig.shop().stats().bulk_lines.contains_key("productUpdate"),
            bulk == Bulk::Always
        );
        rig.snapshot_with_ids().assert_same_items(&expected);
        for report in KEYS.map(|key| run.product(key)) {
            assert_eq!(report.outcome, Outcome::Held);
            let (held, made): (Vec<_>, Vec<_>) = report.changes.iter().partition(|own| own.held);
            assert_eq!(Vec::from_iter(made.iter().map(|own| &own.field)), ["Title", "Barcode"]);
            assert!(held.iter().all(|own| own.harm == Some(harm)), "{held:#?}");
        }
        rig.carry_out(&rig.plan().await).await.ok();
        assert_ne!(rig.snapshot_with_ids().products, expected.products);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn prices_of_zero_and_in_cents_are_held() {
    assert_held(Harm::Price, |rig, _, variant| {
        rig.edit(Variant, variant, "Price", "0");
        rig.edit(Variant, variant, "CompareAtPrice", "90000");
    })
    .await;
}

#[tokio::test]
async fn blanked_fields_are_held_with_their_translations_and_claims() {
    assert_held(Harm::Blanked, |rig, key, variant| {
        for to in ["BodyHtml", "Tags", CARE, MANUAL] {
            rig.edit(Product, key, to, "");
        }
        for to in ["Sku", "TaxCode", CARE] {
            rig.edit(Variant, variant, to, "");
        }
        rig.perfion().set_categories(key, &[]).unwrap();
    })
    .await;
}

#[tokio::test]
async fn the_removal_of_all_images_is_held() {
    assert_held(Harm::ImagesRemoved, |rig, key, variant| {
        rig.edit(Product, key, "Images", "");
        rig.edit(Variant, variant, "Image", "");
    })
    .await;
}

#[tokio::test]
async fn each_way_off_sale_is_held() {
    for (to, value) in [
        ("Publish", "false"),
        ("Status", "Archived"),
        ("OnlineStorePublishDate", "2999-01-01T00:00:00Z"),
    ] {
        assert_held(Harm::OffSale, |rig, key, _| rig.edit(Product, key, to, value)).await;
    }
}

#[tokio::test]
async fn stock_going_to_zero_is_held() {
    assert_held(Harm::OutOfStock, |rig, _, variant| {
        rig.edit(Variant, variant, "Quantity_RefLoc_Main", "0")
    })
    .await;
}

#[tokio::test]
async fn a_held_price_stays_through_a_reshape_and_a_new_image() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let rig = guarded(bulk).await;
        let prices = |key| column(&product(&rig, key)["variants"], "price");
        let before = KEYS.map(prices);
        for key in KEYS {
            rig.edit(Variant, &format!("{key}/1"), "Price", "0");
            rig.edit(Variant, &format!("{key}/1"), "Size", "Tiny");
            rig.edit(Variant, &format!("{key}/1"), "Image", &address("new.jpg"));
        }
        assert!(matches!(rig.sync().await.summary.stopped, Some(Stop::ChangeGuard(_))));
        assert_eq!(KEYS.map(prices), before);
        let variant = &product(&rig, "p1")["variants"][0];
        assert_eq!([&variant["title"], &variant["image"]], ["Tiny", "new.jpg"]);
    }
}

#[tokio::test]
async fn a_fair_rise_and_the_loss_of_some_images_need_no_approval() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let rig = guarded(bulk).await;
        for key in KEYS {
            let variant = format!("{key}/1");
            let price: f64 =
                rig.perfion().get(Variant, &variant, "Price").unwrap().parse().unwrap();
            rig.edit(Variant, &variant, "Price", &format!("{:.2}", price * 1.25));
            rig.edit(Variant, &variant, "Image", "");
        }
        assert_eq!(settle(&rig).await.summary.products.updated, 2);
    }
}

#[tokio::test]
async fn ending_a_sale_needs_no_approval() {
    for bulk in [Bulk::Never, Bulk::Always] {
        for (none, stored) in [("", Value::Null), ("0", json!("0.00"))] {
            let rig = guarded(bulk).await;
            for key in KEYS {
                rig.edit(Variant, &format!("{key}/1"), "CompareAtPrice", none);
            }
            settle(&rig).await;
            assert_eq!(product(&rig, "p1")["variants"][0]["compareAtPrice"], stored);
        }
    }
}
