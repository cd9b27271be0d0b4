use std::time::Duration;

use connector_sandbox::{Entity, Fault};

use super::*;

#[tokio::test]
async fn each_fault_applies_the_request_or_not_as_it_says() {
    for (fault, applied, status, whole) in [
        (Fault::Refuse(429), false, Some(429), true),
        (Fault::DropBefore, false, None, false),
        (Fault::HangBefore, false, None, false),
        (Fault::DropAfter, true, None, false),
        (Fault::HangAfter, true, None, false),
        (Fault::BadGatewayAfter, true, Some(502), true),
        (Fault::CutOff, true, Some(200), false),
    ] {
        let sandbox = start(Catalogue::generate(1)).await;
        sandbox.perfion_faults().next("Delete", 1, fault.clone());
        assert_has(&execute(&sandbox, "GetVersion", &[]).await, "<Version>");
        let hangs = matches!(fault, Fault::HangBefore | Fault::HangAfter);
        let delete = request(&sandbox, r#"<Query><Delete/><From id="Product"/></Query>"#);
        let reply =
            delete.timeout(Duration::from_secs(if hangs { 1 } else { 60 })).send().await.ok();
        assert_eq!(reply.as_ref().map(|reply| reply.status().as_u16()), status, "{fault:?}");
        if let Some(reply) = reply {
            assert_eq!(reply.text().await.is_ok(), whole, "{fault:?}");
        }
        assert_eq!(sandbox.perfion().keys(Entity::Product).is_empty(), applied, "{fault:?}");
        assert_eq!(sandbox.perfion_faults().injected(), 1);
    }
}
