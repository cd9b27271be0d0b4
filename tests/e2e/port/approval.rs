//! Harmful changes that `run` holds, and the saved plan that approves them.

use connector_sandbox::Entity::{Product, Variant};

use super::*;
use crate::review::{PRODUCTS, edit_variants, prices};

impl Served {
    fn post_plan(&self, query: &str, plan: &str) -> RequestBuilder {
        let url = format!("http://{}/sync/plan?{query}", self.address);
        self.client.post(url).bearer_auth(TOKEN).body(plan.to_owned())
    }

    async fn is_well(&self) -> bool {
        expect(self.get("/"), 200, "").await.contains("All is well")
    }
}

#[tokio::test]
async fn a_stream_of_single_keys_is_held_from_the_limit_on() {
    let rig = Rig::generated(15).await;
    rig.sync().await.ok();
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    for n in 1..=14 {
        rig.perfion().set(Variant, &format!("p{n}/1"), "Price", "0").unwrap();
        let summary = port.sync(&format!("force=true&key=p{n}")).await;
        assert_eq!(summary["stopped"]["cause"].as_str(), (n > 10).then_some("change_guard"), "{n}");
    }
    assert_eq!(prices(&rig).iter().filter(|price| *price == "0.00").count(), 10);

    rig.edit(Product, "p15", "Title", "Harmless");
    assert_eq!(port.sync("key=p15").await["products"]["updated"], 1);
    assert!(!port.is_well().await);
    expect(port.get("/readyz"), 200, "ok\nThe guard holds 4 items").await;
    assert_eq!(port.metric("runs_total{result=\"change_guard\"}").await, 4.0);

    for n in 11..=14 {
        assert_eq!(port.metric("held_items").await, f64::from(15 - n));
        rig.edit(Variant, &format!("p{n}/1"), "Price", "20");
        port.sync(&format!("key=p{n}")).await;
    }
    assert!(port.is_well().await);
}

#[tokio::test]
async fn a_saved_plan_is_posted_to_the_service_that_holds_the_channel() {
    let rig = Rig::generated(PRODUCTS).await;
    rig.sync().await.ok();
    let (port, before) = (Served::start(&rig, &[WITH_TOKEN]).await, prices(&rig));
    edit_variants(&rig, "Price", |_| "0".into());
    assert_eq!(port.sync("").await["stopped"]["cause"], "change_guard");
    let call = format!("-T plan.jsonl \"http://{}/sync/plan?wait=true\"", port.address);
    expect(port.get("/"), 200, &call.replace('"', "&quot;")).await;

    assert_eq!(rig.binary(&["plan", "--out", "plan.jsonl"]).await.status.code(), Some(3));
    let mut sync = rig.command(&["sync", "--plan", "plan.jsonl"]);
    let locked = sync.envs([WITH_TOKEN, (LISTEN, &port.address)]).output().await.unwrap();
    assert!(String::from_utf8_lossy(&locked.stderr).contains(&call), "{locked:?}");
    let locked = rig.binary(&["undo", "--yes"]).await;
    assert!(String::from_utf8_lossy(&locked.stderr).contains("already syncing"), "{locked:?}");

    let plan = std::fs::read_to_string(rig.dir.path().join("plan.jsonl")).unwrap();
    expect(port.post_plan("force=true", &plan), 400, "one option").await;
    expect(port.post_plan("", &plan[..plan.len() / 2]), 400, "cannot be used").await;
    expect(port.post_plan("", &plan.replace("Webshop", "Outlet")), 400, "channel Outlet").await;
    assert_eq!(prices(&rig), before);

    // The empty lines take it past the limit of the other bodies.
    let padded = plan + &"\n".repeat(300_000);
    expect(port.post_plan("wait=true", &padded), 200, "\"updated\":12").await;
    assert_eq!(prices(&rig), ["0.00"; PRODUCTS * 3]);
    assert_eq!(port.metric("held_items").await, 0.0);
    assert_eq!(port.metric("last_success_timestamp_seconds").await, 0.0);

    // The run's warning stands until a run has gone through the whole channel.
    expect(port.get("/"), 200, "This run zeroes Price").await;
    assert!(!port.is_well().await);
    port.sync("").await;
    assert!(port.is_well().await);
}
