use connector_core::testing::{MemoryShop, conformance};

#[tokio::test(start_paused = true)]
async fn the_memory_shop_keeps_every_promise() {
    let findings = conformance::run(async || MemoryShop::default()).await;
    findings.assert_kept();
    assert_eq!(findings.kept[0], "A second run writes nothing.");
    assert!(findings.skipped.is_empty());
}
