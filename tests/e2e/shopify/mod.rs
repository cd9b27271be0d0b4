//! What the Shopify adapter does with each mapping name and setting.

use crate::support::Rig;

#[tokio::test]
async fn two_shops_synced_from_one_catalogue_are_equal() {
    let (one, other) = (Rig::generated(2).await, Rig::generated(2).await);
    for rig in [&one, &other] {
        assert_eq!(rig.sync().await.ok().summary.products.created, 2);
        rig.assert_settled().await;
    }
    assert_eq!(one.snapshot(), other.snapshot());
}
