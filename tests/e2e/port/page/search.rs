//! Finding an item, and its own page.

use super::*;

#[tokio::test]
async fn an_item_is_found_by_key_sku_or_title_with_its_history_after_a_restart_too() {
    let rig = with_spreadsheet("mug,Blå <i>krus</i>,M-1,5\npot,Pot,P-1,8").await;
    let mut port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.sync("").await;
    save(&rig, "mug,Blå <i>krus</i>,M-1,6\npot,Pot,P-1,8");
    port.shows("/", "Changed Price (1)").await;
    // With the pause, the second process knows the items from the reports alone.
    port.press("pause", &[]).await;
    for _ in 0..2 {
        for asked in ["MU", " m-1 ", "BLÅ <I>"] {
            let page = expect(port.get("/search").query(&[("q", asked)]), 200, "key=mug").await;
            assert!(!page.contains("key=pot") && !page.to_lowercase().contains("<i>"), "{page}");
        }
        expect(port.get("/search?q=kettle"), 200, "No item has that").await;
        let page = expect(port.get("/item?key=mug"), 200, "In the shop.").await;
        let link = format!("href=\"{}admin/products/", rig.sandbox.shop_url());
        for words in ["Blå &lt;i&gt;krus", "<del>5.00</del> → <ins>6.00</ins>", ">created<", &link]
        {
            assert!(page.contains(words), "no {words} in {page}");
        }
        expect(port.get("/item?key=kettle"), 404, "No run has met").await;
        port.kill().await;
        port = Served::start(&rig, &[WITH_TOKEN]).await;
    }
}

#[tokio::test]
async fn a_skipped_item_says_why_and_can_be_forced_without_any_report() {
    let rig = Rig::generated(2).await;
    rig.sync().await.ok();
    rig.perfion().set(Product, "p1", "Title", "Not due").unwrap();
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.sync("").await;
    assert!(expect(port.get("/item?key=p1"), 200, ">skipped<").await.contains("update rule"));
    port.press("sync-now", &[("key", "p1")]).await;
    port.shows("/item?key=p1", "<ins>Not due</ins>").await;
}
