//! One edit costs a few requests, whether a key, an id or the watch brings it.

use std::time::Duration;

use connector_core::{Key, Outcome, SourceId};
use connector_sandbox::Entity::{Category, Product, Variant};
use connector_sandbox::{Catalogue, Entity, Options, Plan};
use connector_shopify::Bulk;
use jiff::SignedDuration;

use crate::support::{Rig, Run, Watched};
use crate::ucommerce::{SCHEMAS, Site};

const RELATED: &str = "Metafield|custom|goes_with|list.product_reference";

fn key(text: &str) -> Key {
    Key::new(text).unwrap()
}

/// A run for one key, which must update `p2` and list no products. Gives the requests to Perfion and
/// to the shop.
async fn narrowly(rig: &Rig, key: Key) -> [u64; 2] {
    rig.perfion().reset_stats();
    rig.perfion().clear_requests();
    let run = rig.run(|request| request.keys = vec![key]).await.ok();
    assert_updated_without_a_list(rig, &run);
    [rig.perfion().stats().requests, rig.shop().stats().requests]
}

#[track_caller]
fn assert_updated_without_a_list(rig: &Rig, run: &Run) {
    assert_eq!(run.product("p2").outcome, Outcome::Updated);
    assert!(!has_listed(rig));
    assert!(rig.perfion().stats().bytes_sent < 100_000);
}

fn has_listed(rig: &Rig) -> bool {
    rig.perfion().requests().iter().any(|request| request.contains("\"MaxCount\""))
}

fn id_of(rig: &Rig, entity: Entity, key: &str) -> Key {
    Key::of_item(&SourceId::from(u64::from(rig.perfion().item_id(entity, key).unwrap())))
}

#[tokio::test]
async fn an_everyday_edit_takes_at_most_12_requests_on_each_side() {
    for languages in [1, 3] {
        let rig = Rig::start(Catalogue::generate_in_languages(3, languages).unwrap()).await;
        rig.sync().await.ok();
        let mut counts = Vec::new();
        for (entity, name, field, value) in [
            (Product, "p2", "Title", "Renamed"),
            (Product, "p2", "Metafield|custom|fit|single_line_text_field", "Snug"),
            (Variant, "p2/1", "Price", "15.50"),
            (Variant, "p2/1", "Quantity_RefLoc_Main", "77"),
        ] {
            rig.edit(entity, name, field, value);
            counts.push(narrowly(&rig, key("p2")).await);
        }
        rig.perfion().set_categories("p2", &["Hats"]).unwrap();
        rig.touch(Product, "p2");
        counts.push(narrowly(&rig, key("p2")).await);
        rig.edit(Variant, "p2/3", "Price", "16.50");
        counts.push(narrowly(&rig, id_of(&rig, Variant, "p2/3")).await);
        assert!(counts.iter().flatten().all(|count| *count <= 12), "{languages}: {counts:?}");
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn a_filter_is_asked_only_about_the_product() {
    let mut rig = Rig::generated(3).await;
    rig.sync().await.ok();
    let filter = r#"<Where><Clause id="Value" operator="!=" value="p3"/></Where>"#;
    rig.perfion_options.filter = Some(filter.into());
    for name in ["p2", "p3"] {
        rig.edit(Product, name, "Title", "Renamed");
    }
    narrowly(&rig, key("p2")).await;
    let selects = rig.perfion().requests().into_iter().filter(|own| own.contains("<Select"));
    assert_eq!(Vec::from_iter(selects.map(|own| own.contains("id=\"ID\""))), [true]);
    rig.run(|request| request.keys = vec![key("p3")]).await.ok().assert_wrote_nothing();

    rig.options.watch = Some(Duration::from_millis(10));
    let mut watched = Watched::start(&rig, rig.engine());
    watched.settle().await;
    rig.edit(Product, "p3", "Title", "Outside the filter");
    assert_eq!(watched.settle().await, 0);
}

#[tokio::test]
async fn related_products_are_found_without_a_list_and_other_references_with_one() {
    let rig = Rig::generated(4).await;
    rig.perfion().map(Product, RELATED, "RelatedProduct");
    rig.sync().await.ok();
    rig.perfion().set_related("p2", RELATED, &["p1", "p4"]).unwrap();
    rig.touch(Product, "p2");
    narrowly(&rig, key("p2")).await;

    rig.edit(Product, "p2", "Metafield|custom|successor|product_reference", "p3");
    let run = rig.run(|request| request.keys = vec![key("p2")]).await.ok();
    assert_eq!((run.product("p2").outcome, rig.message("p2")), (Outcome::Updated, String::new()));
    rig.assert_settled().await;
}

#[tokio::test]
async fn a_product_that_the_merchant_has_deleted_is_created_again() {
    let rig = Rig::generated(3).await;
    rig.sync().await.ok();
    let id = rig.perfion().get(Product, "p2", "SyncID").unwrap();
    let delete = "mutation ($id: ID!) { productDelete(input: {id: $id}) { deletedProductId } }";
    rig.merchant(delete, serde_json::json!({ "id": format!("gid://shopify/Product/{id}") }));
    let run = rig.run(|request| request.keys = vec![key("p2")]).await.ok();
    assert_eq!(run.product("p2").outcome, Outcome::Created);
}

#[tokio::test]
async fn ucommerce_is_asked_only_about_the_product() {
    for schema in SCHEMAS {
        let site = Site::start(Catalogue::generate(3), schema).await;
        site.sync().await.ok();
        site.edit(Product, "p2", "DisplayName", "Renamed");
        site.perfion().reset_stats();
        site.perfion().clear_requests();
        let run = site.run(|request| request.keys = vec![key("p2")]).await.ok();
        assert_updated_without_a_list(&site, &run);
        assert!(site.db().stats().round_trips <= 12, "{:?}", site.db().stats());
        site.settle().await;
    }
}

#[tokio::test]
async fn the_watch_sees_products_variants_and_categories_whatever_perfions_clock_says() {
    for hours in [-5, 3] {
        let offset = SignedDuration::from_hours(hours);
        let options = Options::new().catalogue(Catalogue::generate(3)).plan(Plan::Unlimited);
        let mut rig = Rig::with(options.perfion_clock_offset(offset)).await;
        rig.shop().set_media_delay(Duration::from_millis(1));
        rig.shopify_options.token = Some(rig.shop().token().into());
        rig.shopify_options.bulk = Bulk::Never;
        rig.perfion().set_database_zone(jiff::tz::TimeZone::fixed(jiff::tz::offset(-5)));
        rig.perfion().map(Variant, "SyncDate", "Field");
        rig.sync().await.ok();
        rig.options.watch = Some(Duration::from_millis(10));
        let mut watched = Watched::start(&rig, rig.engine());
        watched.settle().await;

        // The variant's edit leaves its product's own modification date alone.
        rig.perfion().set(Variant, "p1/2", "Price", "14.25").unwrap();
        rig.perfion().set(Variant, "p1/2", "SyncDate", "").unwrap();
        rig.edit(Product, "p2", "Title", "Renamed");
        rig.edit(Category, "Hats", "Title", "Caps");
        assert_eq!((watched.settle().await, has_listed(&rig)), (1, false));
        rig.assert_settled().await;

        watched.settle().await;
        rig.perfion().set_clock_offset(offset - SignedDuration::from_hours(1));
        rig.edit(Product, "p3", "Title", "After the clock was set back");
        watched.settle().await;
        rig.assert_settled().await;

        watched.settle().await;
        rig.shop().reset_stats();
        assert_eq!((watched.settle().await, rig.shop().stats().requests), (0, 0));
    }
}
