//! Values that Ucommerce cannot hold as they are, and the remedies that messages give.

use connector_sandbox::Entity::Variant;

use super::*;

#[tokio::test]
async fn an_amount_with_more_than_four_decimals_is_rounded_with_a_warning() {
    on_both(async |site| {
        for field in ["Price", "Weight"] {
            site.edit(Variant, "shirt/1", field, "2.49995");
            site.settle().await;
            let expected = format!(
                "Variant shirt/1: {field} is \"2.49995\", which has too many decimals and is taken \
                 as 2.5; write 2.5."
            );
            assert_eq!(site.message("shirt"), expected);
            site.edit(Variant, "shirt/1", field, "2.499");
            site.settle().await;
            assert_eq!(site.message("shirt"), "");
        }
    })
    .await;
}

#[tokio::test]
async fn a_price_that_would_round_to_nothing_fails_with_a_remedy_that_is_accepted() {
    let site = Site::small(UcommerceSchema::Classic).await;
    site.edit(Variant, "shirt/1", "Price", "0.00004");
    assert!(site.sync().await.product("shirt").error.is_some());
    assert!(site.message("shirt").contains(" 0.0001"), "{}", site.message("shirt"));
    site.edit(Variant, "shirt/1", "Price", "0.0001");
    site.settle().await;
    assert_eq!(site.message("shirt"), "");
}
