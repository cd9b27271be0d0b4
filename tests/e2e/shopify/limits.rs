//! Shopify's limits on cost.

use connector_sandbox::Plan;

use super::*;

#[tokio::test]
async fn the_largest_product_syncs_with_a_metafield_and_an_image_on_each_variant() {
    let mut csv = "Handle,Title,Option1 Name,Option1 Value,Variant Price,Variant Image,\
        Code (variant.metafields.custom.code)\n"
        .to_owned();
    for n in 0..2048 {
        csv += &format!("big,Big,Size,{n},5,{},c{n}\n", address(&format!("{}.jpg", n % 250)));
    }
    let rig = from_csv(&csv).await;
    rig.sync().await.ok();
    // A change of shape is too dear to carry the images, so they must be linked again.
    remove_variant(&rig, "big/2048");
    settle(&rig).await;
    let big = product(&rig, "big");
    let variants = big["variants"].as_array().unwrap();
    assert_eq!((variants.len(), big["images"].as_array().unwrap().len()), (2047, 250));
    for (n, variant) in variants.iter().enumerate() {
        assert_eq!(variant["image"], format!("{}.jpg", n % 250));
        assert_eq!(variant["metafields"]["custom.code"]["value"], format!("c{n}"));
    }
}

#[tokio::test]
async fn the_standard_plan_never_throttles_us() {
    let rig = Rig::on_plan(Catalogue::generate(80), Plan::Standard).await;
    assert_eq!(rig.sync().await.ok().summary.products.created, 80);
    let stats = rig.shop().stats();
    assert!(stats.points > 2400, "{} points do not empty the bucket", stats.points);
    assert_eq!(stats.throttled, 0);
}
