//! Stock at each location.

use connector_core::Stop;

use super::*;

fn first_variant(rig: &Rig, key: &str) -> Value {
    product(rig, key)["variants"][0].take()
}

#[tokio::test]
async fn a_location_goes_by_name_number_or_gid_and_is_activated_first() {
    let rig = synced_shirt().await;
    let (north, south) = (rig.shop().add_location("North"), rig.shop().add_location("South"));
    for (label, location, to, quantity) in [
        ("City", "city STORE", "Quantity_RefLoc_City", "1"),
        ("North", north.rsplit('/').next().unwrap(), "Quantity_North", "2"),
        ("South", &south, "quantity_refloc_south", "0"),
    ] {
        rig.perfion().set_setting(&format!("RefLoc_{label}"), Some(location));
        rig.edit(Variant, "shirt/1", to, quantity);
    }
    settle(&rig).await;
    let variant = first_variant(&rig, "shirt");
    assert_eq!(
        variant["stock"],
        json!({"Main warehouse": 0, "City store": 1, "North": 2, "South": 0})
    );
    assert_eq!(variant["inventoryItem"]["tracked"], true);
}

#[tokio::test]
async fn an_empty_or_negative_quantity_sells_nothing() {
    let rig = shirt().await;
    for (text, quantity) in [("4", 4), ("", 0), ("4.0", 4), ("-2", 0)] {
        rig.edit(Variant, "shirt/1", "Quantity_Main", text);
        settle(&rig).await;
        assert_eq!(first_variant(&rig, "shirt")["stock"]["Main warehouse"], quantity, "{text}");
    }
}

#[tokio::test]
async fn a_default_variants_quantity_switches_tracking_on() {
    let rig = from_csv("Handle,Title\nmug,Mug\n").await;
    rig.edit(Product, "mug", "DefaultVariantQuantity", "9");
    settle(&rig).await;
    let variant = first_variant(&rig, "mug");
    assert_eq!(variant["stock"], json!({"Main warehouse": 9}));
    assert_eq!(variant["inventoryItem"]["tracked"], true);
}

#[tokio::test]
async fn an_unknown_location_stops_the_run_and_lists_the_known() {
    let rig = Rig::generated(1).await;
    rig.perfion().set_setting("RefLoc_City", Some("Moon"));
    let run = rig.sync().await;
    run.assert_wrote_nothing();
    let Some(Stop::Configuration(message)) = run.summary.stopped else { panic!("{run:?}") };
    assert!(message.contains("Moon") && message.contains("City store"), "{message}");
}

#[tokio::test]
async fn our_backorders_go_when_a_variant_may_no_longer_be_oversold() {
    let rig = shirt().await;
    rig.edit(Variant, "shirt/1", "Quantity_Main", "-2");
    for (policy, quantity) in [("Continue", -2), ("Deny", 0)] {
        rig.edit(Variant, "shirt/1", "InventoryPolicy", policy);
        settle(&rig).await;
        assert_eq!(first_variant(&rig, "shirt")["stock"]["Main warehouse"], quantity, "{policy}");
    }
}
