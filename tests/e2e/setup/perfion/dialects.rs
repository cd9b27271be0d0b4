//! The promises of a source, kept by the Perfion adapter in both dialects and for every shop.

use super::*;

/// Lives through a channel's usual events. Gives what each run counted.
async fn story(shop: ShopKind, shapes: &[PerfionShape]) -> Vec<Value> {
    let options = Options::new().catalogue(Catalogue::generate(7)).shop(shop);
    let rig = Rig::with(options.plan(Plan::Unlimited).perfion_shapes(shapes)).await;
    let perfion = rig.perfion();
    edit_file(&rig, |text| text + "[sync]\npage_size = 3\nchunk_size = 2\n");
    perfion.add_category("Caps", Some("Hats"), &[("Title", "Caps")]).unwrap();
    let checked = check(&rig, 0, &[]).await;
    let mut counts = vec![checked.0.iter().filter(|own| own.starts_with("warning")).count().into()];
    let mut step = async |arguments: &[&str], outcome: &str, count: u64| {
        let said = run(&rig, arguments, 0).await;
        assert_eq!(said.is_quiet().summary["products"][outcome], count, "{shop:?}: {said:#?}");
        counts.extend(["categories", "products"].map(|kind| said.summary[kind].clone()));
    };
    step(&["sync"], "created", 7).await;
    step(&["sync"], "updated", 0).await;
    step(&["sync", "--force"], "unchanged", 7).await;
    rig.edit(Product, "p2", "Title", "A \"new\" <title>\t& more");
    perfion.remove(Variant, "p2/3").unwrap();
    step(&["sync"], "updated", 1).await;
    perfion.remove(Product, "p7").unwrap();
    step(&["sync"], "deleted", 1).await;
    state(&rig, "where = \"<Where><Clause id='Key' operator='=' value='p3'/></Where>\"");
    step(&["sync", "--force"], "unchanged", 1).await;
    counts
}

#[tokio::test(flavor = "multi_thread")]
async fn both_dialects_give_every_shop_the_same_runs() {
    for shop in SHOPS {
        assert_eq!(story(shop, &[]).await, story(shop, PerfionShape::SECOND_DIALECT).await);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn both_dialects_fill_the_same_shop() {
    let mut shops = Vec::new();
    for shapes in [&[], PerfionShape::SECOND_DIALECT] {
        let rig = Rig::with(Options::new().plan(Plan::Unlimited).perfion_shapes(shapes)).await;
        rig.shop().set_media_delay(std::time::Duration::from_millis(1));
        sync(&rig, 0).await.is_quiet();
        shops.push(rig.snapshot());
    }
    assert_eq!(shops[0].products, shops[1].products);
    assert_eq!(shops[0].collections, shops[1].collections);
}
