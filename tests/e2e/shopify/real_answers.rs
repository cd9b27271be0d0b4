//! Answers that real shops give, and that the schema does not foretell.

use connector_core::Stop;
use connector_sandbox::Entity::Category;
use connector_sandbox::{Fault, Moment};

use super::*;

const MATERIAL: &str = "Metafield|custom|material|single_line_text_field";

/// Runs the binary with these `SHELFSYNC_` variables, and gives its exit code and all it printed.
async fn run_binary(rig: &Rig, arguments: &[&str], variables: &[(&str, &str)]) -> (i32, String) {
    let mut command = rig.command(arguments);
    command.env("SHELFSYNC_SYNC__RETRY_DELAY_MS", "2");
    command.envs(variables.iter().map(|(name, value)| (format!("SHELFSYNC_{name}"), value)));
    rig.shop().reset_stats();
    let output = command.output().await.unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

fn truncate_product_exports(rig: &Rig, lines: u64) {
    let shop = rig.shop().clone();
    rig.sandbox.shop_faults().hook(move |moment, request| {
        if moment == Moment::Before && request.contains("query ExportProducts ") {
            shop.truncate_next_export(lines);
        }
    });
}

fn metafield(rig: &Rig, key: &str, name: &str) -> Value {
    let (namespace, name) = name.split_once('.').unwrap();
    let document = "query($id: ID!, $namespace: String, $key: String!) {
        product(id: $id) { metafield(namespace: $namespace, key: $key) { value } } }";
    let variables = json!({"id": product(rig, key)["id"], "namespace": namespace, "key": name});
    rig.merchant(document, variables)["product"]["metafield"]["value"].take()
}

/// Each product definition's Storefront access, by its key.
fn storefront_access(rig: &Rig) -> Value {
    let document = "{ all: metafieldDefinitions(ownerType: PRODUCT, first: 9) {
        nodes { key access { storefront } } } }";
    let found = rig.merchant(document, json!({}));
    let access = |own: &Value| {
        (own["key"].as_str().unwrap().to_owned(), own["access"]["storefront"].clone())
    };
    found["all"]["nodes"].as_array().unwrap().iter().map(access).collect()
}

#[tokio::test]
async fn a_drafts_undated_publication_counts_as_one() {
    let draft = |rig: &Rig| {
        rig.edit(Product, "shirt", "Status", "Draft");
        rig.edit(Product, "shirt", "Publish", "true");
    };
    for rig in shirt_on_each_route(draft).await {
        assert_eq!(product(&rig, "shirt")["publications"], json!({"Online Store": null}));
        rig.assert_settled().await;
        assert!(rig.shop().stats().bulk_lines.is_empty());
        rig.edit(Product, "shirt", "Publish", "false");
        settle(&rig).await;
        let id = product(&rig, "shirt")["id"].take();
        merchant_updates(&rig, json!({"id": id, "status": "ACTIVE"}), &[]);
        assert_eq!(product(&rig, "shirt")["publications"], json!({}));
    }
}

#[tokio::test]
async fn publishing_a_draft_can_be_undone() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "Status", "Draft");
    rig.edit(Product, "shirt", "Publish", "false");
    rig.sync().await.ok();
    rig.edit(Product, "shirt", "Publish", "true");
    rig.undo(&rig.sync().await.ok()).await.ok();
    assert_eq!(product(&rig, "shirt")["publications"], json!({}));
}

#[tokio::test]
async fn a_denied_definition_is_named_and_its_value_is_written() {
    for bulk in ["never", "always"] {
        let rig = Rig::generated(20).await;
        rig.edit(Product, "p1", "Metafield|theirs|grade|number_integer", "7");
        rig.edit(
            Category,
            &rig.perfion().keys(Category)[0],
            "Metafield|theirs|grade|number_integer",
            "7",
        );
        rig.shop().deny("metafieldDefinitionCreate", "theirs");
        let (code, log) = run_binary(&rig, &["sync"], &[("SHOPIFY__BULK", bulk)]).await;
        assert_eq!((code, rig.snapshot().products.len()), (0, 20), "{log}");
        assert_eq!(metafield(&rig, "p1", "theirs.grade"), "7");
        let names_it = |line: &&str| {
            line.contains("theirs.grade") && line.contains("metafieldDefinitionCreate")
        };
        assert_eq!(log.lines().filter(names_it).count(), 2, "{log}");
    }
}

#[tokio::test]
async fn no_definition_is_tried_in_a_namespace_of_shopify_or_of_an_app() {
    let rig = synced_shirt().await;
    for namespace in ["shopify", "shopify--discovery--search", "app--1--notes"] {
        rig.edit(
            Product,
            "shirt",
            &format!("Metafield|{namespace}|fit|single_line_text_field|Fit"),
            "Slim",
        );
        let run = settle(&rig).await;
        assert!(!run.mutations.keys().any(|name| name.contains("Definition")), "{run:?}");
        assert_eq!(metafield(&rig, "shirt", &format!("{namespace}.fit")), "Slim");
    }
    let (code, printed) = run_binary(&rig, &["check"], &[]).await;
    assert!(code == 0 && printed.contains("app--1--notes.fit"), "{printed}");
}

#[tokio::test]
async fn check_refuses_a_reserved_namespace() {
    for namespace in ["protected", "shopify_standard", "Shopify-l10n-fields"] {
        let rig = shirt().await;
        rig.edit(Variant, "shirt/1", &format!("Metafield|{namespace}|fit"), "Slim");
        let (code, printed) = run_binary(&rig, &["check"], &[]).await;
        assert!(
            code != 0 && printed.contains(namespace) && printed.contains("reserve"),
            "{printed}"
        );
    }
}

#[tokio::test]
async fn a_denied_mutation_fails_only_the_items_that_need_it() {
    for rig in shirt_on_each_route(|rig| add_product(rig, "cap", "Cap", "CAP")).await {
        rig.shop().deny("productVariantsBulkUpdate", "");
        rig.edit(Variant, "shirt/1", "Price", "12");
        rig.edit(Product, "cap", "Title", "Hat");
        let run = assert_fails(&rig, "shirt", &["productVariantsBulkUpdate"]).await;
        assert_eq!((run.summary.stopped, &product(&rig, "cap")["title"]), (None, &json!("Hat")));
        rig.shop().allow_all();
        assert_eq!(settle(&rig).await.summary.products.updated, 1);
    }
}

#[tokio::test]
async fn denied_collections_do_not_stop_the_products() {
    for (denied, containing) in
        [("collectionCreate", ""), ("metafieldDefinitionCreate", "COLLECTION")]
    {
        let rig = shirt().await;
        add_product(&rig, "cap", "Cap", "CAP");
        rig.shop().deny(denied, containing);
        let run = rig.sync().await;
        assert!(format!("{:?}", run.category("Tops").error).contains(denied), "{run:#?}");
        assert_eq!((run.summary.stopped, &product(&rig, "cap")["title"]), (None, &json!("Cap")));
    }
}

#[tokio::test]
async fn a_denied_field_is_named() {
    let rig = synced_shirt().await;
    rig.shop().deny("ProductVariant.barcode", "");
    rig.edit(Product, "shirt", "Title", "Blouse");
    assert_eq!(assert_fails(&rig, "shirt", &["barcode"]).await.summary.stopped, None);
}

#[tokio::test]
async fn a_shop_that_denies_bulk_operations_is_synced_directly() {
    let mut rig = shirt().await;
    rig.shopify_options.bulk = Bulk::Always;
    for field in ["bulkOperations", "bulkOperationRunQuery", "bulkOperationRunMutation"] {
        rig.shop().deny(field, "");
    }
    assert_eq!(rig.sync().await.ok().summary.products.created, 1);
}

#[tokio::test]
async fn an_export_is_used_though_more_publications_are_counted_than_listed() {
    let rig = Rig::generated(20).await;
    rig.sync().await.ok();
    rig.assert_settled().await;
    let directly = rig.shop().stats().points;
    let always = [("SHOPIFY__BULK", "always")];
    let (code, log) = run_binary(&rig, &["sync", "--force"], &always).await;
    let exported = rig.shop().stats().points;
    assert!(code == 0 && exported * 3 < directly, "{exported} of {directly} points: {log}");
    assert!(!log.contains("read directly"), "{log}");
}

#[tokio::test]
async fn an_export_that_lacks_a_publication_does_not_keep_the_product_on_sale() {
    let mut rig = from_csv("Handle,Title,Status,Variant Price\ncap,Cap,active,5\n").await;
    rig.edit(Product, "cap", "Publish", "true");
    rig.sync().await.ok();
    rig.shopify_options.bulk = Bulk::Always;
    rig.edit(Product, "cap", "Publish", "false");
    truncate_product_exports(&rig, 1);
    rig.sync().await.ok();
    assert_eq!(product(&rig, "cap")["publications"], json!({}));
}

#[tokio::test]
async fn the_log_warns_of_products_that_an_export_cannot_give() {
    let rig = Rig::generated(20).await;
    rig.sync().await.ok();
    truncate_product_exports(&rig, 20);
    let (code, log) = run_binary(&rig, &["sync", "--force"], &[("SHOPIFY__BULK", "always")]).await;
    let warns =
        |line: &str| line.contains("WARN") && line.contains("10 products are read directly");
    assert!(code == 0 && log.lines().any(warns), "{log}");
}

#[tokio::test]
async fn a_limit_on_exports_is_waited_for_and_then_26_000_variants_are_read_by_pages() {
    let rig = shirt().await;
    rig.perfion().set_setting("SyncType", Some("Add, Update"));
    let sizes = Vec::from_iter((0..2000).map(|size| size.to_string()));
    let variants = Vec::from_iter(sizes.iter().map(|size| (size.as_str(), "")));
    for number in 0..13 {
        merchant_creates(&rig, json!({ "title": format!("Theirs {number}") }), &variants);
    }
    let last = merchant_creates(&rig, json!({"title": "Old"}), &[("S", "SH-S"), ("M", "SH-M")]);
    rig.shop().reach_bulk_limit(u32::MAX);
    let (code, log) = run_binary(&rig, &["sync"], &[]).await;
    assert_eq!((code, rig.shop().stats().bulk_queries), (0, 4), "{log}");
    assert!(log.contains("limit reached") && log.contains("page by page"), "{log}");
    let linked = rig.perfion().get(Product, "shirt", "SyncID").unwrap();
    assert!(linked.ends_with(number(&last["id"])), "{linked}");
}

#[tokio::test]
async fn a_limit_on_bulk_operations_that_passes_changes_no_route() {
    let mut rig = shirt().await;
    rig.shopify_options.bulk = Bulk::Always;
    let (shop, once) = (rig.shop().clone(), std::sync::Once::new());
    rig.sandbox.shop_faults().hook(move |_, request| {
        if request.contains("bulkOperationRunMutation") {
            once.call_once(|| shop.reach_bulk_limit(2));
        }
    });
    assert!(!rig.sync().await.ok().mutations.contains_key("productSet"));
}

#[tokio::test]
async fn a_file_whose_address_hides_its_name_is_one_file_under_that_name() {
    // A host that we may not download from can only be passed on, and then its ending stays.
    for (service, ending) in [(None, ".pdf"), (Some("https://files.example/File.aspx"), ".aspx")] {
        for rig in shirt_on_each_route(|rig| add_product(rig, "cap", "Cap", "CAP")).await {
            rig.shop().set_search_lag(std::time::Duration::ZERO);
            rig.perfion().set_setting("FileServiceUrl", service);
            rig.perfion().map(Product, "Sheet", "Attachment(Url)");
            rig.perfion().map(Category, "Sheet", "Attachment(Url)");
            let sheet = rig.perfion().add_binary("datasheet.pdf", "application/pdf", b"%PDF");
            for (entity, key) in [(Product, "shirt"), (Product, "cap"), (Category, "Tops")] {
                rig.edit(entity, key, "Sheet", &sheet);
                settle(&rig).await;
            }
            let files = rig.snapshot().files;
            let is_it = |name: &String| name.starts_with("datasheet") && name.ends_with(ending);
            assert!(matches!(&files[..], [only] if is_it(only)), "{files:?}");
        }
    }
}

#[tokio::test]
async fn a_frozen_locked_or_missing_shop_is_not_blamed_on_the_credentials() {
    for (status, words) in [(402, "frozen"), (423, "locked"), (404, "not found")] {
        let mut rig = shirt().await;
        super::access::use_client_credentials(&mut rig);
        rig.sandbox.shop_faults().next(
            "client_credentials",
            usize::MAX,
            Fault::RefuseWithHtml(status),
        );
        let stopped: Stop = rig.sync().await.summary.stopped.unwrap();
        let message = stopped.to_string();
        assert!(message.contains(words) && !message.contains("client_id"), "{message}");
    }
}

#[tokio::test]
async fn storefront_access_is_given_only_on_request_and_never_to_the_stamp() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", MATERIAL, "Wool");
    rig.sync().await.ok();
    assert_eq!(storefront_access(&rig), json!({"key": "NONE", "material": "NONE"}));
    let public = [("SHOPIFY__STOREFRONT_ACCESS", "true")];
    assert_eq!(run_binary(&rig, &["plan"], &public).await.0, 0);
    assert_eq!(storefront_access(&rig)["material"], "NONE");
    assert_eq!(run_binary(&rig, &["sync"], &public).await.0, 0);
    assert_eq!(storefront_access(&rig)["material"], "PUBLIC_READ");

    rig.edit(Product, "shirt", "Metafield|custom|pockets|number_integer", "+1");
    assert_eq!(run_binary(&rig, &["sync"], &public).await.0, 0);
    assert_eq!(run_binary(&rig, &["sync", "--force"], &public).await.0, 0);
    assert!(rig.shop().stats().mutations.is_empty());
    rig.assert_settled().await;
    let all = json!({"key": "NONE", "material": "PUBLIC_READ", "pockets": "PUBLIC_READ"});
    assert_eq!(storefront_access(&rig), all);
}

#[tokio::test]
async fn lists_have_the_types_and_limits_that_shops_have() {
    let rig = shirt().await;
    let long = "a".repeat(40_000);
    let swatches = Vec::from_iter((0..256).map(|_| rig.shop().add_metaobject()));
    for (key, values) in [
        ("flags|list.boolean", vec!["true", "false"]),
        ("notes|list.multi_line_text_field", vec!["a\nb", &long, &long]),
        ("looks|list.metaobject_reference", swatches.iter().map(String::as_str).collect()),
    ] {
        rig.edit_values(Product, "shirt", &format!("Metafield|custom|{key}"), &values);
    }
    settle(&rig).await;
    assert_eq!(metafield(&rig, "shirt", "custom.flags"), "[true,false]");
    rig.edit(Product, "shirt", "Metafield|custom|depth|dimension", "-2 cm");
    assert_fails(&rig, "shirt", &["custom.depth", "negative"]).await;
}

#[tokio::test]
async fn a_publish_date_before_1970_means_now() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "OnlineStorePublishDate", "01/01/1900 00:00:00");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["publications"], json!({"Online Store": "published"}));
}
