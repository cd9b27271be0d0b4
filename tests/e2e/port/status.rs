//! Health, metrics and the page.

use connector_sandbox::Entity::{Product, Variant};
use connector_sandbox::{Catalogue, Fault};

use super::*;
use crate::sana::Webshop;

#[tokio::test]
async fn an_item_is_listed_as_text_until_it_succeeds_or_goes() {
    let rig = Rig::generated(3).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    for variant in ["p1/1", "p2/1"] {
        rig.edit(Variant, variant, "Price", "dear");
    }
    port.sync("key=%3Cscript%3E").await;
    let page = expect(port.get("/"), 200, "<b>&lt;script&gt;</b>").await;
    assert!(!page.replacen("<script src=\"page.js\" defer>", "", 1).contains("<script"));
    assert_eq!(port.metric("last_success_timestamp_seconds").await, 0.0);

    port.sync("").await;
    expect(port.get("/"), 200, &rig.message("p1")[..8]).await;
    for (series, value) in [
        ("failing_items", 2.0),
        ("runs_total{result=\"items_failed\"}", 2.0),
        ("items_total{kind=\"product\",outcome=\"created\"}", 1.0),
        ("items_total{kind=\"product\",outcome=\"failed\"}", 3.0),
        ("run_in_progress", 0.0),
    ] {
        assert_eq!(port.metric(series).await, value, "{series}");
    }
    for series in ["last_success_timestamp_seconds", "shop_points_total", "shop_requests_total"] {
        assert!(port.metric(series).await > 0.0, "{series}");
    }
    rig.edit(Variant, "p1/1", "Price", "5");
    port.sync("key=p1").await;
    assert!(!expect(port.get("/"), 200, "<b>p2</b>").await.contains("<b>p1</b>"));
    rig.perfion().remove(Product, "p2").unwrap();
    port.sync("").await;
    expect(port.get("/"), 200, "All is well").await;
}

#[tokio::test]
async fn an_outage_ends_readiness_but_not_health() {
    let rig = Rig::generated(1).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    rig.sandbox.shop_faults().always(Fault::Refuse(503));
    assert_eq!(port.sync("").await["stopped"]["cause"], "outage");
    expect(port.get("/readyz"), 503, "An outage stopped the last run.").await;
    expect(port.get("/healthz"), 200, "ok").await;
    rig.sandbox.shop_faults().clear();
    // Unlike a call, the page's button does not wait out the minute after an outage.
    port.press("sync-now", &[]).await;
    port.shows("/readyz", "ok\n").await;
    expect(port.get("/readyz"), 200, "ok").await;
}

#[tokio::test]
async fn a_gateway_stays_ready_while_perfion_is_down() {
    let rig = Webshop::start(Catalogue::generate(1)).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.sync("").await;
    rig.sandbox.perfion_faults().always(Fault::Refuse(503));
    expect(port.post("wait=true").bearer_auth(TOKEN), 503, "put off").await;
    expect(port.get("/readyz"), 200, "The configuration cannot be read.").await;
    assert_eq!(port.metric("ready").await, 0.0);
}
