//! A service that is down, and input that is out of bounds.

use axum::response::IntoResponse;
use connector_sandbox::Entity::Product;
use connector_sandbox::{Fault, Sandbox};

use super::relay::relay;
use super::{json_of, stderr, stored, written};
use crate::support::Rig;

/// The service goes down at the start, and again once products are being written.
async fn assert_one_error(side: fn(&Sandbox) -> &connector_sandbox::Faults, name: &str) {
    for fault in [Fault::RefuseWithHtml(503), Fault::DropBefore, Fault::Refuse(401)] {
        let rig = Rig::generated(12).await;
        for onset in [None, Some("mutation CreateProduct")] {
            let (faults, fault) = (side(&rig.sandbox).clone(), fault.clone());
            match onset {
                None => faults.always(fault),
                Some(onset) => rig.sandbox.shop_faults().hook(move |_, body| {
                    if body.contains(onset) {
                        faults.always(fault.clone());
                    }
                }),
            }
            let output = rig.command(&["sync", "--json"]).env(RETRY_DELAY, "1").output().await;
            let output = output.unwrap();
            assert_eq!(json_of(&output, 3)["stopped"]["cause"], "outage");
            let log = stderr(&output);
            let errors = Vec::from_iter(log.lines().filter(|line| line.contains(" ERROR ")));
            assert!(errors.len() == 1 && errors[0].contains(name), "{log}");
            assert_eq!(stored(&rig, "SyncMsg"), []);
            rig.sandbox.shop_faults().clear();
            rig.sandbox.perfion_faults().clear();
        }
    }
}

const RETRY_DELAY: &str = "SHELFSYNC_SYNC__RETRY_DELAY_MS";

#[tokio::test]
async fn a_shop_that_is_down_or_refuses_us_gives_one_error_and_no_sync_msg() {
    assert_one_error(Sandbox::shop_faults, "Shopify").await;
}

#[tokio::test]
async fn a_perfion_that_is_down_or_refuses_us_gives_one_error_and_no_sync_msg() {
    assert_one_error(Sandbox::perfion_faults, "Perfion").await;
}

#[tokio::test]
async fn line_breaks_in_product_text_forge_no_line() {
    const FORGED: &str = "2030-01-01T00:00:00.000Z ERROR forged";
    let rig = Rig::generated(2).await;
    let text = ["a", "\n", "\r\n", "\u{85}", "\u{2028}", ""].join(FORGED);
    rig.edit(Product, "p1", "Status", &text);
    rig.edit(Product, "p2", "BodyHtml", &text);
    rig.edit(Product, "p2", "Key", &format!("p2\n{FORGED}"));
    let mut outputs = Vec::new();
    for command in ["plan", "sync"] {
        let output = rig.command(&[command]).env("SHELFSYNC_LOG__LEVEL", "trace").output().await;
        let output = output.unwrap();
        outputs.push(stderr(&output) + &String::from_utf8_lossy(&output.stdout));
    }
    for text in outputs.into_iter().chain([written(&rig, "log"), written(&rig, "jsonl")]) {
        assert!(text.contains(FORGED), "{text}");
        let mut lines = text.split(['\n', '\r', '\u{85}', '\u{2028}']);
        assert!(!lines.any(|line| line.starts_with(FORGED)), "{text}");
    }
}

#[tokio::test]
async fn a_reply_over_the_limit_is_refused_whether_or_not_its_length_is_announced() {
    for is_announced in [true, false] {
        let mut rig = Rig::generated(1).await;
        rig.perfion_options.max_reply_mb = 1;
        rig.perfion_options.url = relay(rig.sandbox.perfion_url(), move |_| {
            let part = || vec![b' '; 2 << 20];
            let endless = futures::stream::repeat_with(move || std::io::Result::Ok(part()));
            match is_announced {
                true => part().into_response(),
                false => axum::body::Body::from_stream(endless).into_response(),
            }
        })
        .await;
        let stopped = rig.sync().await.summary.stopped.unwrap().to_string();
        assert!(stopped.contains("over the limit of 1 MB"), "{stopped}");
    }
}
