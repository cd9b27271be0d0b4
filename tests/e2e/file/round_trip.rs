//! A channel goes out to a file and back.

use connector_sandbox::Entity;

use super::*;

#[tokio::test(flavor = "multi_thread")]
async fn an_export_gives_the_same_shop_as_its_channel() {
    let rig = Rig::start(Catalogue::from_csv_text(SMALL).unwrap()).await;
    rig.edit(Entity::Product, "cap", "Title", "-50% on caps");
    rig.perfion().add_language("DAN", "da-DK");
    rig.perfion().set_localised(Entity::Product, "shirt", "Title", "da-DK", "Skjorte").unwrap();
    rig.sync().await.ok();
    assert!(rig.binary(&["export", "-o", "out.csv"]).await.status.success());

    let mut shop = FileShop::start(std::fs::read(rig.dir.path().join("out.csv")).unwrap()).await;
    shop.rig.options.settings.set("RefLoc_Main", "Main warehouse");
    assert_eq!(shop.sync().await.ok().summary.warnings, [""; 0]);
    let snapshot = shop.rig.snapshot();
    assert_eq!(snapshot.products["shirt"]["translations"]["da.title"], "Skjorte");
    assert_eq!(snapshot, rig.snapshot());
    shop.sync().await.assert_wrote_nothing();

    let sandbox = Rig::start(Catalogue::from_csv(&shop.path).unwrap()).await;
    sandbox.sync().await.ok();
    assert_eq!(sandbox.snapshot(), snapshot);
}
