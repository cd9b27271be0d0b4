//! `check --write` on Shopify: it finds each deviation, and leaves the shop as it was.

use std::sync::Arc;
use std::time::Duration;

use connector_core::{Check, CheckStatus, Checklist};
use connector_sandbox::Deviation::{self, *};
use connector_sandbox::{Entity, Fault, Moment};
use futures::future::join_all;
use serde_json::{Value, json};
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::support::{Rig, Snapshot};

/// Every assumption that is tried, in order, with the behaviour that breaks it.
const DEVIATIONS: [(&str, Deviation); 39] = [
    ("custom_id_lookup", LookUpsMissCustomIds),
    ("custom_id_upsert", UpsertsAlwaysCreate),
    ("custom_id_unique", CustomIdsMayRepeat),
    ("membership_read", MembershipsLag),
    ("membership_write", OmittedCollectionsAreLeft),
    ("collection_source", LaterSourcesAreRefused),
    ("collection_image", DeadImagesAreAccepted),
    ("product_set_omissions", OmittedTagsAreCleared),
    ("product_set_swap", OptionValuesStay),
    ("product_set_atomic", RefusedTitlesAreWritten),
    ("product_set_async", OperationErrorsAreLost),
    ("description_html", HtmlIsRewritten),
    ("handles", ApostrophesBecomeHyphens),
    ("seo", EmptySeoIsIgnored),
    ("weight_decimals", WeightsAreRounded),
    ("tax_code", TaxCodesAreRefused),
    ("tags", AddedTagsReplace),
    ("metafield_merge", UpdatesReplaceMetafields),
    ("metafield_type", MetafieldsAreNotDeleted),
    ("empty_text", EmptyTextsHaveDigests),
    ("media_order", NewMediaComeFirst),
    ("variant_file", VariantFilesAreIgnored),
    ("media_reorder", MediaAreNotMoved),
    ("file_names", FilesAreRenamed),
    ("file_search", SearchesMissFiles),
    ("stock_activation", LocationsAreNotActivated),
    ("stock_repeat", RepeatedCallsRunAgain),
    ("stock_key_mismatch", ReusedKeysAreAccepted),
    ("bulk_line", BulkStockIsIgnored),
    ("publication_names", PublicationsLackNames),
    ("publication_rows", PublishDatesAreDropped),
    ("publication_update", PublicationUpdatesAreIgnored),
    ("price_filter", PriceFiltersMatchNothing),
    ("price_replacement", OmittedCompareAtPricesStay),
    ("unit_price", UnitPricesAreNotCleared),
    ("measurement_units", NewerMeasurementsAreRefused),
    ("rich_text", RichTextIsRewritten),
    ("linked_options", LinkedMetafieldsStayEmpty),
    ("external_video", ExternalVideosStayAttached),
];

/// The assumptions that rest on an earlier one, and so break with it.
const DEPENDENTS: [(&str, &str); 2] =
    [("product_set_swap", "linked_options"), ("media_reorder", "external_video")];

async fn start() -> Rig {
    let rig = Rig::generated(2).await;
    rig.shop().set_search_lag(Duration::ZERO);
    rig.shop().set_video_delay(Duration::ZERO);
    let enable = r#"mutation { standardMetafieldDefinitionEnable(ownerType: PRODUCT,
        namespace: "shopify", key: "color-pattern") { userErrors { message } } }"#;
    rig.merchant(enable, json!({}));
    rig
}

/// The whole shop, with its definitions.
fn state(rig: &Rig) -> (Snapshot, Value) {
    let definitions = "{ metafieldDefinitions(ownerType: PRODUCT, first: 250) { nodes { id } } }";
    (rig.snapshot_with_ids(), rig.merchant(definitions, json!({})))
}

async fn check(rig: &Rig, stop: &CancellationToken) -> Vec<Check> {
    let mut list = Checklist::default();
    rig.engine().check_writes(&mut list, stop).await;
    list.checks().iter().filter(|check| check.section == "Writing to Shopify").cloned().collect()
}

/// The checks that did not pass, once the shop is seen to be as it was.
async fn faults(rig: &Rig) -> Vec<Check> {
    let before = state(rig);
    let checks = check(rig, &CancellationToken::new()).await;
    assert_eq!(state(rig), before, "{checks:#?}");
    checks.into_iter().filter(|check| check.status != CheckStatus::Passed).collect()
}

fn topics(checks: &[Check], status: CheckStatus) -> Vec<&'static str> {
    checks.iter().filter(|check| check.status == status).map(|check| check.topic).collect()
}

/// Drops the check, as a kill does, when a request with this text has been applied.
async fn kill_after(rig: &Rig, text: &'static str) {
    let applied = Arc::new(Notify::new());
    let signal = Arc::clone(&applied);
    rig.sandbox.shop_faults().next(text, 1, Fault::HangAfter);
    rig.sandbox.shop_faults().hook(move |moment, body| {
        if moment == Moment::After && body.contains(text) {
            signal.notify_one();
        }
    });
    let stop = CancellationToken::new();
    tokio::select! {
        checks = check(rig, &stop) => panic!("{text} was not sent: {checks:#?}"),
        () = applied.notified() => rig.sandbox.shop_faults().clear(),
    }
}

#[tokio::test]
async fn it_passes_and_leaves_a_synced_shop_as_it_was_and_its_json_is_fit_to_share() {
    let rig = start().await;
    rig.sync().await.ok();
    let before = state(&rig);
    let output = rig.binary(&["check", "--write", "--json"]).await;
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{text}");
    assert_eq!(state(&rig), before);
    rig.sync().await.ok().assert_wrote_nothing();

    let object: Value = serde_json::from_str(&text).unwrap();
    let checks = object["checks"].as_array().unwrap().iter();
    let passed =
        checks.filter(|own| own["section"] == "Writing to Shopify" && own["status"] == "passed");
    let names = [&["scratch_items"], &DEVIATIONS.map(|(name, _)| name)[..], &["clean_up"]].concat();
    assert_eq!(Vec::from_iter(passed.map(|own| own["topic"].as_str().unwrap())), names);
    let (token, secret) = (rig.shop().token(), rig.shop().client_credentials().1);
    for private in [&token, &secret, rig.sandbox.channel(), "Sandbox", "127.0.0.1", "gid:", "p1"] {
        assert!(!text.contains(private), "{private} in {text}");
    }
    let manual = include_str!("../../../docs/reference/compatibility.md");
    DEVIATIONS
        .iter()
        .for_each(|(name, _)| assert!(manual.contains(&format!("`{name}`")), "{name}"));
}

#[tokio::test]
async fn each_deviation_fails_its_own_assumption_and_no_other() {
    let case = async |(name, deviation): (&str, Deviation)| {
        let rig = start().await;
        rig.shop().deviate(Some(deviation));
        let faults = faults(&rig).await;
        let found = Vec::from_iter(faults.iter().map(|check| (check.topic, check.status)));
        let dependents = DEPENDENTS.iter().filter(|(own, _)| *own == name).map(|(_, own)| *own);
        let broken = [name].into_iter().chain(dependents).map(|own| (own, CheckStatus::Failed));
        assert_eq!(found, Vec::from_iter(broken), "{deviation:?}: {faults:#?}");
        assert!(faults[0].message.contains(" Seen: "), "{faults:#?}");
    };
    join_all(DEVIATIONS.into_iter().map(case)).await;
}

#[tokio::test]
async fn a_route_that_a_run_can_do_without_fails_nothing() {
    let rig = start().await;
    rig.shop().refuse_publication_update(true);
    rig.shop().set_scopes(&["write_products", "write_publications", "write_files"]);
    for to in ["Quantity_RefLoc_Main", "Quantity_RefLoc_City"] {
        rig.perfion().unmap(Entity::Variant, to);
    }
    let faults = faults(&rig).await;
    let skipped = [
        "empty_text",
        "stock_activation",
        "stock_repeat",
        "stock_key_mismatch",
        "bulk_line",
        "linked_options",
    ];
    assert_eq!(
        (topics(&faults, CheckStatus::Skipped), faults.len()),
        (skipped.into(), 6),
        "{faults:#?}"
    );
}

#[tokio::test]
async fn no_definition_is_enabled_for_the_trial_of_linked_options() {
    let rig = Rig::generated(2).await;
    rig.shop().set_search_lag(Duration::ZERO);
    rig.shop().set_video_delay(Duration::ZERO);
    assert_eq!(topics(&faults(&rig).await, CheckStatus::Skipped), ["linked_options"]);
}

#[tokio::test]
async fn the_product_is_never_other_than_a_draft_though_a_channel_takes_in_new_products() {
    let rig = start().await;
    let all = rig.merchant("{ publications(first: 5) { nodes { id } } }", json!({}));
    let automatic = "mutation($id: ID!) { publicationUpdate(id: $id, input: {autoPublish: true}) { userErrors { message } } }";
    for publication in all["publications"]["nodes"].as_array().unwrap() {
        rig.merchant(automatic, publication.clone());
    }
    let (shop, seen) = (rig.shop().clone(), Arc::new(std::sync::Mutex::new(Vec::new())));
    let record = Arc::clone(&seen);
    rig.sandbox.shop_faults().hook(move |_, _| {
        let query = "{ products(first: 5) { nodes { status } } collections(first: 5) { nodes { \
                     resourcePublicationsV2(first: 5, onlyPublished: false) { nodes { isPublished } } } } }";
        record.lock().unwrap().push(shop.graphql(query, json!({}))["data"].to_string());
    });
    assert!(faults(&rig).await.is_empty());
    let seen = seen.lock().unwrap().concat();
    assert_eq!(seen.matches("status").count(), seen.matches("DRAFT").count());
    assert!(seen.contains("DRAFT") && !seen.contains("isPublished"));
}

#[tokio::test]
async fn it_cleans_up_after_a_lost_reply_or_a_stop() {
    let rig = start().await;
    for (call, topic) in [
        ("mutation CreateDefinition", "scratch_items"),
        ("mutation CreateCollection", "scratch_items"),
        ("mutation CreateProduct", "scratch_items"),
        ("Baker's", "handles"),
        ("mutation ReorderMedia", "media_reorder"),
    ] {
        rig.sandbox.shop_faults().next(call, 1, Fault::BadGatewayAfter);
        assert_eq!(topics(&faults(&rig).await, CheckStatus::Unreachable), [topic]);
    }
    let (before, stop) = (state(&rig), CancellationToken::new());
    let signal = stop.clone();
    rig.sandbox.shop_faults().hook(move |_, body| {
        if body.contains("mutation AddTags") {
            signal.cancel();
        }
    });
    let passed = topics(&check(&rig, &stop).await, CheckStatus::Passed);
    assert!(passed.ends_with(&["tax_code", "clean_up"]), "{passed:?}");
    assert_eq!(state(&rig), before);
}

#[tokio::test]
async fn it_removes_what_a_killed_check_left() {
    let rig = start().await;
    let before = state(&rig);
    for call in ["mutation CreateCollection", "Baker's", "mutation ReorderMedia"] {
        kill_after(&rig, call).await;
        assert_ne!(state(&rig), before);
        let checks = check(&rig, &CancellationToken::new()).await;
        assert!(checks[0].message.contains("interrupted"), "{checks:#?}");
        assert_eq!(topics(&checks, CheckStatus::Passed).len(), checks.len(), "{checks:#?}");
        assert_eq!(state(&rig), before, "{call}");
    }
}

#[tokio::test]
async fn a_first_sync_that_may_delete_leaves_the_scratch_items_alone_and_keeps_its_stamps() {
    let rig = start().await;
    kill_after(&rig, "mutation ReorderMedia").await;
    let stray =
        "mutation { productCreate(product: {title: \"Stray\"}) { userErrors { message } } }";
    rig.merchant(stray, json!({}));
    let before = rig.snapshot_with_ids();
    rig.run(|request| request.allow_removals = 10).await.ok();
    let (after, name) = (rig.snapshot_with_ids(), "handle:shelfsync-check-scratch");
    assert!(
        before.products.contains_key("handle:stray")
            && !after.products.contains_key("handle:stray")
    );
    assert_eq!(after.products[name], before.products[name]);
    assert_eq!(after.collections[name], before.collections[name]);

    check(&rig, &CancellationToken::new()).await;
    assert_eq!(Vec::from_iter(rig.snapshot().products.into_keys()), ["p1", "p2"]);
    rig.assert_settled().await;
}

#[tokio::test]
async fn a_merchants_product_at_the_scratch_handle_is_left_alone() {
    let rig = start().await;
    let create = "mutation { productCreate(product: {title: \"shelfsync check scratch\"}) { userErrors { message } } }";
    rig.merchant(create, json!({}));
    assert_eq!(topics(&faults(&rig).await, CheckStatus::Failed), ["scratch_items"]);
}
