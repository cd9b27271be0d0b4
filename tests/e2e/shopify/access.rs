//! Credentials and scopes.

use std::sync::atomic::{AtomicBool, Ordering};

use connector_core::Stop;

use super::*;

pub(super) fn use_client_credentials(rig: &mut Rig) {
    let (id, secret) = rig.shop().client_credentials();
    let options = &mut rig.shopify_options;
    (options.token, options.client_id, options.client_secret) =
        (None, Some(id), Some(secret.into()));
}

#[tokio::test]
async fn a_token_that_expires_during_a_run_is_renewed() {
    static HAS_EXPIRED: AtomicBool = AtomicBool::new(false);
    let mut rig = Rig::generated(5).await;
    use_client_credentials(&mut rig);
    let shop = rig.shop().clone();
    rig.sandbox.shop_faults().hook(move |_, request| {
        if request.contains("productSet") && !HAS_EXPIRED.swap(true, Ordering::SeqCst) {
            shop.expire_tokens();
        }
    });
    assert_eq!(settle(&rig).await.summary.products.created, 5);
    assert!(HAS_EXPIRED.load(Ordering::SeqCst));
}

#[tokio::test]
async fn a_wrong_secret_stops_the_run_and_is_not_repeated() {
    let mut rig = shirt().await;
    use_client_credentials(&mut rig);
    rig.shopify_options.client_secret = Some("not-the-secret".into());
    let message = rig.sync().await.summary.stopped.unwrap().to_string();
    assert!(message.contains("client_secret") && !message.contains("not-the-secret"), "{message}");
}

#[tokio::test]
async fn missing_scopes_are_named_before_any_write() {
    let rig = Rig::generated(1).await;
    rig.shop().set_scopes(&["write_products", "write_publications", "read_inventory"]);
    let run = rig.sync().await;
    run.assert_wrote_nothing();
    let Some(Stop::Configuration(message)) = run.summary.stopped else { panic!("{run:?}") };
    assert!(message.contains("write_inventory, read_locations, write_files."), "{message}");
}

#[tokio::test]
async fn a_channel_needs_only_the_scopes_of_what_it_maps_and_a_plan_only_to_read() {
    let rig = shirt().await;
    rig.shop().set_scopes(&["write_products", "write_publications"]);
    settle(&rig).await;
    rig.shop().set_scopes(&["read_products", "read_publications"]);
    rig.edit(Product, "shirt", "Title", "Blouse");
    let plan = rig.plan().await.ok();
    assert_eq!((plan.summary.products.updated, plan.mutation_count()), (1, 0));
}

#[tokio::test]
async fn the_shops_clock_is_read_from_its_replies() {
    let rig = shirt().await;
    let url = crate::safety::relay::relay(rig.sandbox.shop_url(), |exchange| {
        let mut reply = exchange.pass_on();
        reply.headers_mut().insert("date", "Sat, 01 Jan 2000 00:00:00 GMT".parse().unwrap());
        reply
    });
    let mut options = rig.shopify_options.clone();
    options.url = url.await;
    let shop = connector_shopify::Shopify::new(options, &rig.perfion_options.url).unwrap();
    connector_core::Shop::probe(&shop).await.unwrap();
    assert!(connector_core::Shop::clock_offset(&shop).unwrap().as_hours() < -20 * 365 * 24);
}
