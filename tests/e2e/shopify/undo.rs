//! Taking a run back.

use connector_core::Outcome;
use connector_sandbox::Entity::Category;
use connector_sandbox::{Fault, Moment};

use super::*;
use crate::support::Snapshot;

const CARE: &str = "Metafield|custom|care|single_line_text_field";
const NOTES: &str = "Metafield|custom|notes|String";
const SIZES: &str = "Metafield|custom|sizes|list.number_integer";
const STOCK: &str = "Quantity_RefLoc_Main";

/// Each field's good value, and what a bad import makes of it. `[da]` marks the Danish.
const FIELDS: &[(connector_sandbox::Entity, &str, &str, &str, &str)] = &[
    (Product, "shirt", "Title", "Shirt", "Wrong"),
    (Product, "shirt", "Title[da]", "Skjorte", "Skjorte"),
    (Product, "shirt", "BodyHtml", "<p>Soft</p>", ""),
    (Product, "shirt", "BodyHtml[da]", "Blød", "Blød"),
    (Product, "shirt", "SeoTitle", "Buy", "Wrong"),
    (Product, "shirt", "SeoDescription", "Now", "Now"),
    (Product, "shirt", "Vendor", "Acme", ""),
    (Product, "shirt", "Tags", "new, Sale", "old"),
    (Product, "shirt", "Publish", "true", "false"),
    (Product, "shirt", "Options[da]", "Størrelse", "Forkert"),
    (Product, "shirt", CARE, "Wipe", "Boil"),
    (Product, "shirt", NOTES, "One line", "Two\nlines"),
    (Product, "shirt", "Metafield|custom|notes|String[da]", "En linje", "En linje"),
    (Product, "shirt", "Metafield|custom|height|dimension", "40 cm", "0.5 m"),
    (Product, "shirt", SIZES, "", "7"),
    (Variant, "shirt/1", "Price", "10", "0"),
    (Variant, "shirt/1", "CompareAtPrice", "", "99.5"),
    (Variant, "shirt/1", "Grams", "454", "1"),
    (Variant, "shirt/1", "TaxCode", "T1", "T2"),
    (Variant, "shirt/1", "Taxable", "true", "false"),
    (Variant, "shirt/1", STOCK, "8", "3"),
    (Variant, "shirt/2", STOCK, "5", "0"),
    (Variant, "shirt/2", "Price", "11", "1100"),
    (Variant, "shirt/2", "Metafield|custom|fit|single_line_text_field", "Wide", ""),
    (Category, "Tops", "Title", "Tops", "Wrong"),
    (Category, "Tops", "Title[da]", "Toppe", "Forkert"),
    (Category, "Tops", "OnlineStorePublishDate", "", "2999-01-01T00:00:00Z"),
    (Category, "Tops", CARE, "Fold", ""),
];

fn import(rig: &Rig, is_bad: bool) {
    for &(entity, key, to, good, bad) in FIELDS {
        let value = if is_bad { bad } else { good };
        match to.strip_suffix("[da]") {
            Some(to) => rig.perfion().set_localised(entity, key, to, "da-DK", value).unwrap(),
            None => rig.edit(entity, key, to, value),
        }
    }
    rig.perfion().set_categories("shirt", &[if is_bad { "Hats" } else { "Tops" }]).unwrap();
}

/// The shop before a bad import, and the run that wrote that.
async fn spoilt() -> (Rig, Snapshot, Run) {
    let rig = shirt().await;
    rig.perfion().add_language("DAN", "da-DK");
    rig.perfion().add_category("Hats", None, &[("Title", "Hats")]).unwrap();
    import(&rig, false);
    rig.sync().await.ok();
    let before = rig.snapshot();
    import(&rig, true);
    let run = rig.sync().await.ok();
    (rig, before, run)
}

/// Shows that the stamp's claims are true: with the source as the shop is, nothing is to be written.
async fn assert_agrees_with_the_source(rig: &Rig, is_bad: bool) {
    import(rig, is_bad);
    rig.assert_settled().await;
}

fn warnings(run: &Run) -> String {
    run.items.iter().flat_map(|item| item.warnings.clone()).collect()
}

/// The report without the members that version 1 lacks.
fn as_version_1(run: &Run) -> String {
    let strip = |line: &str| {
        let mut line: Value = serde_json::from_str(line).unwrap();
        for change in line.get_mut("changes").and_then(Value::as_array_mut).into_iter().flatten() {
            let released = ["variant", "field", "old", "new"];
            change.as_object_mut().unwrap().retain(|name, _| released.contains(&name.as_str()));
        }
        line.to_string() + "\n"
    };
    run.file().lines().map(strip).collect()
}

#[tokio::test]
async fn every_kind_of_change_is_restored_as_its_plan_says() {
    let (rig, before, run) = spoilt().await;
    let plan = rig.undo_file(&run.file(), true).await.ok();
    assert!(plan.mutations.is_empty());
    let undo = rig.undo(&run).await.ok();
    assert_eq!(undo.product("shirt").changes, plan.product("shirt").changes);
    assert_eq!(warnings(&undo), "");
    rig.snapshot().assert_same_items(&before);
    assert_eq!(
        rig.shop().tax_code(product(&rig, "shirt")["variants"][0]["id"].as_str().unwrap()).unwrap(),
        "T1"
    );
    rig.undo(&run).await.ok().assert_wrote_nothing();
    assert_agrees_with_the_source(&rig, false).await;
}

#[tokio::test]
async fn an_undo_can_be_undone() {
    let (rig, _, run) = spoilt().await;
    let after = rig.snapshot();
    let undo = rig.undo(&run).await.ok();
    assert_eq!(warnings(&rig.undo(&undo).await.ok()), "");
    rig.snapshot().assert_same_items(&after);
    assert_agrees_with_the_source(&rig, true).await;
}

#[tokio::test]
async fn a_version_1_report_restores_all_but_a_metafields_type() {
    let (rig, mut before, run) = spoilt().await;
    assert_eq!(warnings(&rig.undo_file(&as_version_1(&run), false).await.ok()), "");
    before.products.get_mut("shirt").unwrap()["metafields"]["custom.notes"]["type"] =
        json!("multi_line_text_field");
    rig.snapshot().assert_same_items(&before);
}

#[tokio::test]
async fn a_later_edit_and_a_sale_survive() {
    let (rig, mut expected, run) = spoilt().await;
    let shirt = product(&rig, "shirt");
    merchant_updates(&rig, json!({"id": shirt["id"], "tags": ["mine"]}), &[]);
    merchant_updates_variant(
        &rig,
        &shirt["id"],
        json!({"id": shirt["variants"][1]["id"], "price": 12}),
    );
    merchant_sets_metafield(&rig, &shirt["id"], "care", "single_line_text_field", "Rinse");
    merchant_sets_stock(&rig, &shirt["variants"][0], 2);
    let undo = rig.undo(&run).await.ok();

    let shirt = expected.products.get_mut("shirt").unwrap();
    shirt["tags"] = json!(["mine"]);
    shirt["variants"][1]["price"] = json!("12.00");
    shirt["metafields"]["custom.care"]["value"] = json!("Rinse");
    shirt["variants"][0]["stock"]["Main warehouse"] = json!(2);
    rig.snapshot().assert_same_items(&expected);
    let left = "Tags, Metafield custom.care, Quantity_RefLoc_Main of the variant S, Price of the variant M.";
    assert!(warnings(&undo).contains(left), "{}", warnings(&undo));
}

#[tokio::test]
async fn a_sale_between_the_read_and_the_write_survives() {
    let (rig, mut expected, run) = spoilt().await;
    let (shop, once) = (rig.shop().clone(), std::sync::Once::new());
    let location = rig.merchant("{ location { id } }", Value::Null)["location"]["id"].take();
    let item = product(&rig, "shirt")["variants"][0]["inventoryItem"]["id"].take();
    let row = json!({"inventoryItemId": item, "locationId": location, "quantity": 2, "changeFromQuantity": 3});
    rig.sandbox.shop_faults().hook(move |moment, body| {
        if moment == Moment::Before && body.contains("mutation SetStock") {
            let sale = r#"mutation($row: InventoryQuantityInput!) {
                inventorySetQuantities(input: {name: "available", reason: "correction", quantities: [$row]})
                    @idempotent(key: "sale") { userErrors { message } } }"#;
            once.call_once(|| drop(shop.graphql(sale, json!({ "row": row }))));
        }
    });
    let undo = rig.undo(&run).await;
    assert!(undo.product("shirt").error.as_ref().unwrap().contains("stock"), "{undo:#?}");
    expected.products.get_mut("shirt").unwrap()["variants"][0]["stock"]["Main warehouse"] =
        json!(2);
    rig.snapshot().assert_same_items(&expected);
}

#[tokio::test]
async fn a_lost_reply_to_any_call_loses_nothing() {
    for call in [
        "UpdateVariants",
        "SetStock",
        "DeleteMetafields",
        "SetMetafields",
        "UpdateProduct",
        "UpdateCollection",
        "UpdatePublication",
        "Publish",
        "RegisterTranslations",
    ] {
        let (rig, before, run) = spoilt().await;
        rig.sandbox.shop_faults().next(&format!("mutation {call}("), 1, Fault::DropAfter);
        let undo = rig.undo(&run).await.ok();
        assert_eq!(
            (call, rig.sandbox.shop_faults().injected(), warnings(&undo)),
            (call, 1, "".into())
        );
        rig.snapshot().assert_same_items(&before);
        assert_agrees_with_the_source(&rig, false).await;
    }
}

#[tokio::test]
async fn what_the_run_took_over_is_the_merchants_again_even_if_it_is_no_longer_mapped() {
    let rig = synced_shirt().await;
    merchant_sets_metafield(
        &rig,
        &product(&rig, "shirt")["id"],
        "care",
        "single_line_text_field",
        "Mine",
    );
    let before = rig.snapshot_with_ids();
    rig.edit(Product, "shirt", CARE, "Wipe");
    let run = rig.sync().await.ok();
    rig.perfion().unmap(Product, CARE);
    rig.undo(&run).await.ok();
    rig.snapshot_with_ids().assert_same_items(&before);
}

#[tokio::test]
async fn references_to_files_and_to_new_products_are_restored() {
    const MANUAL: &str = "Metafield|custom|manual|file_reference";
    const PAIR: &str = "Metafield|custom|pair|product_reference";
    let rig = shirt().await;
    rig.edit(Product, "shirt", MANUAL, &address("first.pdf"));
    rig.sync().await.ok();
    let before = rig.snapshot().products["shirt"].clone();
    add_product(&rig, "cap", "Cap", "CAP");
    rig.edit(Product, "shirt", MANUAL, &address("second.pdf"));
    rig.edit(Product, "shirt", PAIR, "cap");
    let plan = rig.plan().await.ok();
    let run = rig.carry_out(&plan).await.ok();
    assert_eq!(rig.snapshot().products["shirt"]["metafields"]["custom.pair"]["value"], "cap");
    assert_eq!(warnings(&rig.undo(&run).await.ok()), "");
    assert_eq!(rig.snapshot().products["shirt"], before);
}

#[tokio::test]
async fn a_creation_is_taken_off_sale_and_stays_so() {
    let rig = shirt().await;
    let run = rig.sync().await.ok();
    assert!(!run.file().contains("\"undo\""));
    let created = rig.snapshot_with_ids();
    let undo = rig.undo(&run).await.ok();
    rig.sync().await.ok().assert_wrote_nothing();
    assert_eq!(product(&rig, "shirt")["status"], "DRAFT");
    assert_eq!(collection(&rig, "Tops")["publications"], json!({}));
    rig.undo(&undo).await.ok();
    rig.snapshot_with_ids().assert_same_items(&created);
}

#[tokio::test]
async fn a_deactivation_is_taken_back_and_a_deletion_is_named() {
    let rig = shirt().await;
    add_product(&rig, "cap", "Cap", "CAP");
    rig.perfion().add_category("Hats", None, &[("Title", "Hats")]).unwrap();
    let remove_by = |mode: &str| {
        ["SyncType", "CategorySyncType"]
            .map(|name| rig.perfion().set_setting(name, Some(&format!("Add, Update, {mode}"))))
    };
    remove_by("Deactivate");
    rig.sync().await.ok();
    let before = rig.snapshot_with_ids();
    rig.perfion().hide(["cap", "Hats"]);
    let run = rig.sync().await.ok();
    assert_eq!((run.summary.products.deactivated, run.summary.categories.deactivated), (1, 1));
    let withdrawn = rig.snapshot_with_ids();
    let undo = rig.undo(&run).await.ok();
    rig.snapshot_with_ids().assert_same_items(&before);
    rig.undo(&undo).await.ok();
    rig.snapshot_with_ids().assert_same_items(&withdrawn);

    remove_by("Delete");
    let deletion = rig.sync().await.ok();
    for (run, words) in [(&deletion, "it was deleted"), (&run, "no longer in the shop")] {
        let undo = rig.undo(run).await.ok();
        undo.assert_wrote_nothing();
        assert!(undo.product("cap").warnings.concat().contains(words), "{undo:#?}");
    }
}

#[tokio::test]
async fn a_variant_that_the_run_added_keeps_its_fields() {
    let rig = synced_shirt().await;
    add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
    rig.edit(Variant, "shirt/1", "Price", "12");
    let undo = rig.undo(&rig.sync().await.ok()).await.ok();
    let variants = &product(&rig, "shirt")["variants"];
    assert_eq!(column(variants, "price"), json!(["10.00", "11.00", "5.00"]));
    assert_eq!(variants[2]["sku"], "SH-L");
    assert!(warnings(&undo).contains("Variant of the variant L"));
}

#[tokio::test]
async fn an_apps_tag_and_earlier_sales_outlast_an_undo_and_the_mending_of_the_source() {
    let (rig, mut expected, _) = spoilt().await;
    import(&rig, false);
    rig.sync().await.ok();
    let shirt = product(&rig, "shirt");
    merchant_sets_stock(&rig, &shirt["variants"][0], 6);
    import(&rig, true);
    let run = rig.sync().await.ok();
    merchant::add_tag(rig.shop(), &shirt["id"], "mine");
    assert_eq!(warnings(&rig.undo(&run).await.ok()), "");
    assert_agrees_with_the_source(&rig, false).await;

    let shirt = expected.products.get_mut("shirt").unwrap();
    shirt["tags"] = json!(["mine", "new", "Sale"]);
    shirt["variants"][0]["stock"]["Main warehouse"] = json!(6);
    rig.snapshot().assert_same_items(&expected);
}

#[tokio::test]
async fn products_share_reads_and_calls() {
    let rig = Rig::generated(25).await;
    rig.sync().await.ok();
    let before = rig.snapshot();
    (1..=25).for_each(|n| rig.edit(Variant, &format!("p{n}/1"), STOCK, "777"));
    let undo = rig.undo(&rig.sync().await.ok()).await.ok();
    let requests = rig.shop().stats().requests;
    assert!(undo.summary.products.updated == 25 && requests < 25, "{requests} requests");
    rig.snapshot().assert_same_items(&before);
}

#[tokio::test]
async fn changes_that_make_no_sense_are_left() {
    let rig = synced_shirt().await;
    rig.edit(Product, "shirt", "Title", "Wrong");
    let mut run = rig.sync().await.ok();
    let changes = json!([
        {"field": "Title", "old": null, "new": "Wrong"},
        {"field": "Status", "old": "GONE", "new": "ACTIVE"},
        {"field": "Metafield shelfsync.key", "old": "other", "new": "shirt"},
        {"field": "Metafield custom.x", "old": "1", "new": null, "undo": {"old": "{"}},
        {"field": "Published on Online Store", "old": "from then", "new": "true"},
        {"field": "Collections", "old": "x", "new": null, "undo": {"old": "x,-1,99999999"}},
        {"field": "Option  [da]", "old": "x", "new": null},
        {"variant": "S", "field": "Price", "old": "much", "new": "10.00"},
        {"variant": "S", "field": "Price", "old": "3", "new": "10.00", "undo": {"at": "1"}},
        {"variant": "S", "field": "Stock", "old": "1e99", "new": "0", "undo": {"at": "/1"}},
    ]);
    run.items
        .iter_mut()
        .for_each(|item| item.changes = serde_json::from_value(changes.clone()).unwrap());
    run.items.retain(|item| item.outcome == Outcome::Updated);
    let undo = rig.undo(&run).await.ok();
    undo.assert_wrote_nothing();
    assert!(warnings(&undo).contains("Not restored: Title, Status"));
}
