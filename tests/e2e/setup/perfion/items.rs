//! The parts of an item.

use super::*;

const VOLUME: &str = "Metafield|custom|volume|volume";

fn variant_count(rig: &Rig) -> usize {
    product(rig, "p1")["variants"].as_array().map_or(0, Vec::len)
}

#[tokio::test]
async fn variants_in_an_unknown_block_stop_the_run_until_the_block_is_named() {
    for shop in SHOPS {
        let rig = start(shop).await;
        rig.perfion().set_shapes(&[OtherVariantBlock]);
        let line = "variant_block = \"ProductVariants\"";
        check(&rig, 2, &[]).await.has("failed Products", line);
        sync(&rig, 2).await.has(line).has("Sku");
        state(&rig, line);
        check(&rig, 0, &[]).await.has("passed Variants", "6");
        sync(&rig, 0).await.is_quiet();
        assert!(shop != ShopKind::Shopify || variant_count(&rig) == 3);
    }
}

#[tokio::test]
async fn an_unknown_block_stops_the_run_with_the_mappings_that_never_arrive() {
    let rig = shaped(&[DimensionBlock]).await;
    check(&rig, 2, &[]).await.has("failed", "<Dimensions>");
    sync(&rig, 2).await.has("<Dimensions>").has("Options");
    state(&rig, "dimension_block = 'Dimensions'");
    sync(&rig, 0).await.is_quiet();
    assert_eq!(variant_count(&rig), 3);
}

#[tokio::test]
async fn a_value_in_an_attribute_is_read() {
    let rig = shaped(&[]).await;
    rig.edit(Product, "p1", VOLUME, "0.35");
    rig.perfion().map_literal(Product, &format!("{VOLUME}@unit"), "L");
    sync(&rig, 0).await;
    let before = rig.snapshot();
    rig.perfion().set_shapes(&[ValuesAsAttributes]);
    run(&rig, &["sync", "--force"], 0).await.is_quiet();
    assert_eq!(rig.snapshot().products, before.products);
    assert!(product(&rig, "p1").to_string().contains("0.35"));
}

#[tokio::test]
async fn an_option_is_found_by_its_feature_whatever_that_is_mapped_to() {
    let rig = shaped(&[]).await;
    rig.perfion().rename_mapping(Variant, "Size", "Fit");
    sync(&rig, 0).await.is_quiet();
    assert_eq!(variant_count(&rig), 3);
    assert!(!rig.perfion().requests().iter().any(|request| request.contains("<Select")));
}

#[tokio::test]
async fn an_option_needs_no_mapping_of_its_own() {
    let rig = shaped(&[]).await;
    rig.perfion().unmap(Variant, "Size");
    sync(&rig, 0).await.is_quiet();
    assert_eq!(variant_count(&rig), 3);
    rig.perfion().clear_requests();
    sync(&rig, 0).await;
    assert!(!rig.perfion().requests().iter().any(|request| request.contains("<Select")));

    rig.edit(Product, "p1", "Options", "Size, Nothing");
    sync(&rig, 1).await.has("The option Nothing is empty");
}

#[tokio::test]
async fn a_variant_mapping_that_is_no_option_is_warned_of() {
    let rig = shaped(&[]).await;
    rig.edit(Variant, "p1/1", "Ean", "5701234567899");
    check(&rig, 0, &[]).await.has("warning Sample", "Ean");
    sync(&rig, 0).await.warns_once("variant mapping Ean");
}

#[tokio::test]
async fn a_bare_number_has_the_unit_of_its_feature() {
    let (rig, depth) = (shaped(&[]).await, "Metafield|custom|depth|dimension");
    rig.edit(Product, "p1", depth, "25");
    sync(&rig, 1).await.has("@ShopifyUnit");
    rig.perfion().set_unit(Product, depth, "cm").unwrap();
    sync(&rig, 0).await;
    assert!(product(&rig, "p1").to_string().to_lowercase().contains("centimeters"));
}

#[tokio::test]
async fn an_image_address_that_shopify_cannot_reach_is_warned_of() {
    let rig = shaped(&[]).await;
    for key in ["p1", "p2"] {
        rig.edit(Product, key, "Images", &format!("http://localhost/{key}.jpg"));
    }
    check(&rig, 0, &[]).await.has("warning Sample", "upload_images");
    run(&rig, &["plan"], 0).await.warns_once("localhost");
}
