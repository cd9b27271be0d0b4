//! The calls that a trigger in Perfion makes: one forced key at a time.

use connector_sandbox::Entity::{Product, Variant};
use connector_sandbox::Fault;

use super::*;

impl Served {
    /// Calls as a trigger does, without waiting, and then watches for the run's end.
    async fn trigger(&self, key: &str) {
        let runs = async || {
            let text = expect(self.get("/metrics"), 200, "# EOF").await;
            let counts = text.lines().filter(|line| line.starts_with("shelfsync_runs_total"));
            counts.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum::<f64>()
        };
        let before = runs().await;
        expect(self.post(&format!("force=true&key={key}")).bearer_auth(TOKEN), 202, "").await;
        for _ in 0..1000 {
            if runs().await > before {
                return;
            }
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
        panic!("the call for {key} got no run");
    }
}

#[tokio::test]
async fn switching_off_nearly_everything_key_by_key_needs_approval() {
    let rig = Rig::generated(40).await;
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    let keys = Vec::from_iter((2..=40).map(|n| format!("p{n}")));
    keys.iter().for_each(|key| rig.edit(Product, key, "SyncProduct", "false"));
    for key in &keys {
        let summary = port.sync(&format!("force=true&key={key}")).await;
        assert_eq!(summary["stopped"]["cause"], "removal_guard");
    }
    assert_eq!(rig.snapshot().products.len(), 40);
    assert_eq!(port.sync("allow_removals=39").await["products"]["deleted"], 39);
}

#[tokio::test]
async fn a_refused_token_is_not_tried_again_for_each_call() {
    let rig = Rig::generated(2).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    rig.sandbox.shop_faults().always(Fault::Refuse(401));
    port.trigger("p1").await;
    let refused = rig.sandbox.shop_faults().injected();
    for query in ["force=true&key=p1", "key=p2"].repeat(100) {
        expect(port.post(query).bearer_auth(TOKEN), 202, "").await;
    }
    assert_eq!(rig.sandbox.shop_faults().injected(), refused);
}

#[tokio::test]
async fn a_good_edit_after_a_bad_one_takes_the_error_away() {
    let rig = Rig::generated(1).await;
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    for price in ["12", "dear", "12"] {
        rig.perfion().set(Variant, "p1/1", "Price", price).unwrap();
        port.trigger("p1").await;
        assert_eq!(rig.message("p1").contains("dear"), price == "dear");
    }
    rig.perfion().clear_requests();
    port.trigger("p1").await;
    assert!(!rig.perfion().requests().iter().any(|request| request.contains("<Update")));
}

#[tokio::test]
async fn the_item_id_of_a_product_a_variant_or_a_category_is_enough() {
    let rig = Rig::generated(3).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    let id = |entity, key| rig.perfion().item_id(entity, key).unwrap();
    let unknown = port.sync("id=7").await;
    assert_eq!([&unknown["products"]["failed"], &unknown["products"]["created"]], [1, 0]);
    let query = format!("id={}", id(connector_sandbox::Entity::Category, "Jackets"));
    assert_eq!(port.sync(&query).await["categories"]["created"], 1);
    let query = format!("force=true&id={}&id={}", id(Product, "p1"), id(Variant, "p3/2"));
    assert_eq!(port.sync(&query).await["products"]["created"], 2);
    assert_eq!(rig.perfion().get(Product, "p2", "SyncID"), None);
}

#[tokio::test]
async fn the_service_names_what_it_does_not_understand_once() {
    let rig = Rig::generated(1).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    for is_named in [true, false] {
        rig.perfion().set(Product, "p1", "SyncDate", "last week").unwrap();
        assert_eq!(port.sync("").await["warnings"].to_string().contains("last week"), is_named);
    }
}
