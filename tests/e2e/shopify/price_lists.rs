//! Fixed prices in the merchant's price lists.

use connector_core::Harm;
use connector_sandbox::Fault;

use super::*;

const EUR: &str = "Price|Europe";
const EUR_BEFORE: &str = "CompareAtPrice|Europe";
const JPY: &str = "Price|japan";
const UPDATE: &str = "priceListFixedPricesUpdate";

fn list(rig: &Rig, name: &str) -> Value {
    let query = "{ priceLists(first: 9) { nodes { id name prices(first: 250, originType: FIXED) {
        nodes { variant { sku } price { amount } compareAtPrice { amount } } } } } }";
    let lists = rig.merchant(query, json!({}));
    let mut lists = lists["priceLists"]["nodes"].as_array().unwrap().iter();
    lists.find(|own| own["name"] == name).unwrap().clone()
}

/// Each fixed price as `SKU price` or `SKU price/compare-at`.
fn fixed(rig: &Rig, name: &str) -> Vec<String> {
    let show = |own: &Value| {
        let amounts = [&own["price"], &own["compareAtPrice"]].into_iter();
        let amounts =
            amounts.filter_map(|own| Some(own["amount"].as_str()?.trim_end_matches(".0")));
        format!("{} {}", own["variant"]["sku"].as_str().unwrap(), Vec::from_iter(amounts).join("/"))
    };
    let mut all =
        Vec::from_iter(list(rig, name)["prices"]["nodes"].as_array().unwrap().iter().map(show));
    all.sort();
    all
}

fn merchant_sets(rig: &Rig, variant: usize, price: u32, compare_at: Option<u32>) {
    let money = |amount| json!({"amount": amount, "currencyCode": "EUR"});
    let id = &product(rig, "shirt")["variants"][variant]["id"];
    let row =
        json!({"variantId": id, "price": money(price), "compareAtPrice": compare_at.map(money)});
    rig.merchant(
        "mutation($id: ID!, $row: PriceListPriceInput!) {
            priceListFixedPricesUpdate(priceListId: $id, pricesToAdd: [$row], variantIdsToDelete: []) { userErrors { message } } }",
        json!({"id": list(rig, "Europe")["id"], "row": row}),
    );
}

async fn priced() -> Vec<Rig> {
    shirt_on_each_route(|rig| {
        rig.edit(Variant, "shirt/1", EUR, "9,5");
        rig.edit(Variant, "shirt/1", EUR_BEFORE, "12");
        rig.edit(Variant, "shirt/2", EUR, "10");
    })
    .await
}

#[tokio::test]
async fn prices_are_written_in_each_lists_currency_as_planned_and_undone() {
    for rig in priced().await {
        assert_eq!(fixed(&rig, "Europe"), ["SH-M 10", "SH-S 9.5/12"]);
        rig.assert_settled().await;
        let before = shirt_record(&rig);
        rig.edit(Variant, "shirt/1", EUR, "");
        rig.edit(Variant, "shirt/2", EUR, "11");
        rig.edit(Variant, "shirt/2", JPY, "1500.4");
        let plan = rig.plan().await.ok();
        let expected = [
            "Price|Europe: 9.50 -> ",
            "CompareAtPrice|Europe: 12.00 -> ",
            "Price|Europe: 10.00 -> 11.00",
            "Price|Japan:  -> 1500",
        ];
        assert_eq!(
            (changes(&plan, "shirt"), plan.mutation_count()),
            (expected.map(String::from).into(), 0)
        );
        let run = rig.carry_out(&plan).await.ok();
        let warnings = run.product("shirt").warnings.concat();
        assert!(
            warnings.contains("taken as 1500") && warnings.contains("Price|Europe is empty"),
            "{warnings}"
        );
        assert_eq!([fixed(&rig, "Europe"), fixed(&rig, "Japan")], [["SH-M 11"], ["SH-M 1500"]]);
        rig.assert_settled().await;

        [EUR, EUR_BEFORE, JPY].iter().for_each(|to| rig.perfion().unmap(Variant, to));
        rig.undo(&run).await.ok();
        assert_eq!(
            [fixed(&rig, "Europe"), fixed(&rig, "Japan")],
            [&["SH-M 10", "SH-S 9.5/12"][..], &[]]
        );
        assert_eq!(shirt_record(&rig), before);
    }
}

#[tokio::test]
async fn an_empty_value_never_removes_what_the_merchant_has_set() {
    for rig in priced().await {
        merchant_sets(&rig, 0, 7, Some(8));
        merchant_sets(&rig, 1, 10, Some(30));
        rig.edit(Variant, "shirt/1", EUR, "");
        rig.edit(Variant, "shirt/1", EUR_BEFORE, "");
        rig.edit(Variant, "shirt/2", EUR, "11");
        settle(&rig).await;
        assert_eq!(fixed(&rig, "Europe"), ["SH-M 11/30", "SH-S 7/8"]);

        rig.edit(Variant, "shirt/1", EUR, "6");
        let run = settle(&rig).await;
        rig.undo(&run).await.ok();
        rig.edit(Variant, "shirt/1", EUR, "");
        settle(&rig).await;
        assert_eq!(fixed(&rig, "Europe"), ["SH-M 11/30", "SH-S 7/8"]);
    }
}

#[tokio::test]
async fn a_price_is_still_ours_wherever_its_write_was_cut_off() {
    for fault in [Fault::DropBefore, Fault::DropAfter] {
        let mut rig = priced().await.swap_remove(0);
        rig.edit(Variant, "shirt/2", EUR, "11");

        rig.options.retry = connector_core::Retry::new(0, std::time::Duration::ZERO);
        rig.sandbox.shop_faults().next(UPDATE, 1, fault);
        assert!(rig.sync().await.product("shirt").error.is_some());
        rig.edit(Variant, "shirt/2", EUR, "");
        settle(&rig).await;
        assert_eq!(fixed(&rig, "Europe"), ["SH-S 9.5/12"]);
    }
}

#[tokio::test]
async fn a_product_without_variants_has_its_own_and_creation_only_holds() {
    for mut rig in shirt_on_each_route(|_| ()).await {
        rig.options.creation_only = vec!["DefaultVariantPrice|*".into()];
        rig.perfion().add_product("cap", &[("Title", "Cap")]).unwrap();
        for (to, value) in
            [("Price", "5"), ("Sku", "CAP"), ("DefaultVariantPrice|Europe", "4"), (JPY, "600")]
        {
            rig.edit(Product, "cap", to, value);
        }
        settle(&rig).await;
        rig.edit(Product, "cap", "DefaultVariantPrice|Europe", "3");
        rig.edit(Product, "cap", JPY, "700");
        settle(&rig).await;
        assert_eq!([fixed(&rig, "Europe"), fixed(&rig, "Japan")], [["CAP 4"], ["CAP 700"]]);
    }
}

#[tokio::test]
async fn the_guard_holds_prices_in_cents_first_prices_of_zero_and_removals() {
    for (to, value, harm) in
        [(EUR, "900", Harm::Price), (JPY, "0", Harm::Price), (EUR, "", Harm::Blanked)]
    {
        let mut rig = Rig::generated(2).await;
        rig.options.guard.items = 1;
        let set =
            |to, value| ["p1/1", "p2/1"].iter().for_each(|key| rig.edit(Variant, key, to, value));
        set(EUR, "9");
        rig.sync().await.ok();
        let before = fixed(&rig, "Europe");
        set(to, value);
        let run = rig.sync().await;
        let change = &run.product("p1").changes[0];
        assert_eq!((change.held, change.harm), (true, Some(harm)));
        assert_eq!((fixed(&rig, "Europe"), fixed(&rig, "Japan")), (before, Vec::new()));
    }
}

#[tokio::test]
async fn a_refused_or_denied_price_fails_alone_and_keeps_the_product_off_sale() {
    for is_denied in [false, true] {
        for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Publish", "false")).await {
            rig.edit(Product, "shirt", "Publish", "true");
            rig.edit(Product, "shirt", "Title", "Top");
            rig.edit(Variant, "shirt/1", EUR, "9");
            if is_denied {
                rig.shop().deny("priceLists", "")
            } else {
                rig.shop().refuse(UPDATE, "")
            }
            assert_fails(
                &rig,
                "shirt",
                &["Not written", if is_denied { "price lists" } else { "Price|Europe of S" }],
            )
            .await;
            let shirt = product(&rig, "shirt");
            assert_eq!([&shirt["title"], &shirt["status"]], ["Top", "DRAFT"]);
            rig.shop().allow_all();
            settle(&rig).await;
            assert_eq!(fixed(&rig, "Europe"), ["SH-S 9"]);
        }
    }
}

#[tokio::test]
async fn an_unknown_list_is_named_with_the_nearest_and_check_names_them_all() {
    let rig = shirt().await;
    let output = String::from_utf8(rig.binary(&["check"]).await.stdout).unwrap();
    assert!(output.contains("Europe (EUR), Japan (JPY)"), "{output}");
    rig.edit(Variant, "shirt/1", "Price|Europa", "9");
    let check = rig.binary(&["check"]).await;
    let output = String::from_utf8(check.stdout).unwrap();
    assert!(output.contains("The nearest is Europe") && !check.status.success(), "{output}");
}

#[tokio::test]
async fn a_list_that_the_shop_lacks_fails_only_its_prices_and_stops_no_undo() {
    for rig in priced().await {
        let rename = |name: &str, new: &str| {
            rig.merchant(
                "mutation($id: ID!, $name: String!) { priceListUpdate(id: $id, input: {name: $name}) { userErrors { message } } }",
                json!({"id": list(&rig, name)["id"], "name": new}),
            )
        };
        rig.edit(Variant, "shirt/2", EUR, "11");
        let repricing = settle(&rig).await;
        rename("Europe", "EU");
        rig.undo(&repricing).await.ok();
        assert_eq!(fixed(&rig, "EU"), ["SH-M 10", "SH-S 9.5/12"]);

        rig.edit(Product, "shirt", "Title", "Top");
        for (key, price) in [("cap", "4"), ("hat", "")] {
            rig.perfion().add_product(key, &[("Title", key)]).unwrap();
            for (to, value) in
                [("Price", "5"), ("Sku", key), ("Publish", "true"), ("Price|Asia", price)]
            {
                rig.edit(Product, key, to, value);
            }
        }
        rig.edit(Variant, "shirt/1", "Price|Asia", "3");
        let run = rig.sync().await;
        assert!(run.summary.warnings.concat().contains("The nearest is"));
        for key in ["shirt", "cap"] {
            let error = format!("{:?}", run.product(key).error);
            assert!(error.contains("Not written: Price|Asia"), "{key}: {error}");
        }
        assert!(run.product("hat").error.is_none());
        assert_eq!(product(&rig, "shirt")["title"], "Top");
        let channels = |key| product(&rig, key)["publications"].clone();
        assert_ne!(channels("cap"), channels("hat"));

        rename("EU", "Europe");
        rename("Japan", "Asia");
        settle(&rig).await;
        assert_eq!((channels("cap"), fixed(&rig, "Asia").len()), (channels("hat"), 2));
    }
}

#[tokio::test]
async fn a_fixed_price_is_the_merchants_once_either_amount_is() {
    for rig in priced().await {
        rig.edit(Variant, "shirt/1", EUR, "9");
        settle(&rig).await;
        merchant_sets(&rig, 0, 7, Some(12));
        merchant_sets(&rig, 1, 10, Some(15));
        for (key, to) in [("shirt/1", EUR), ("shirt/1", EUR_BEFORE), ("shirt/2", EUR)] {
            rig.edit(Variant, key, to, "");
        }
        settle(&rig).await;
        assert_eq!(fixed(&rig, "Europe"), ["SH-M 10/15", "SH-S 7/12"]);

        rig.edit(Variant, "shirt/1", EUR, "8");
        rig.perfion().remove(Variant, "shirt/2").unwrap();
        let run = rig.sync().await.ok();
        let warnings = run.product("shirt").warnings.concat();
        assert!(warnings.contains("variant M is removed, and with it the price 10"), "{warnings}");
        assert_eq!(fixed(&rig, "Europe"), ["SH-S 8"]);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn a_first_price_is_judged_by_what_was_shown_and_holds_its_compare_at_price() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = Rig::generated(2).await;
        (rig.options.guard.items, rig.shopify_options.bulk) = (1, bulk);
        let set = |values: &[(&str, &str)]| {
            for (to, value) in values {
                ["p1/1", "p2/1"].iter().for_each(|key| rig.edit(Variant, key, to, value));
            }
        };
        let held = async || {
            let run = rig.sync().await;
            Vec::from_iter(run.product("p1").changes.iter().map(|own| own.held))
        };
        set(&[("Price", "100"), ("CompareAtPrice", "")]);
        rig.sync().await.ok();
        set(&[(EUR, "0.9")]);
        assert_eq!((held().await, fixed(&rig, "Europe").len()), (vec![true], 0));
        set(&[(EUR, "90"), (EUR_BEFORE, "120")]);
        assert_eq!(held().await, [false; 2]);
        let before = (fixed(&rig, "Europe"), product(&rig, "p1"));
        set(&[(EUR, ""), (EUR_BEFORE, ""), ("Price", "9000"), ("CompareAtPrice", "12000")]);
        assert_eq!(held().await, [true; 4]);
        assert_eq!((fixed(&rig, "Europe"), product(&rig, "p1")), before);
    }
}

#[tokio::test]
async fn only_a_stamp_with_prices_has_the_later_version() {
    let rig = synced_shirt().await;
    for (price, version) in [("", 2), ("9", 3), ("", 2)] {
        rig.edit(Variant, "shirt/1", EUR, price);
        settle(&rig).await;
        assert_eq!(shirt_record(&rig)["version"], version);
    }
}

#[tokio::test]
async fn the_bulk_route_shares_lines_and_reads_prices_from_one_export() {
    let mut rig = Rig::generated(6).await;
    rig.shopify_options.bulk = Bulk::Always;
    rig.perfion().map_literal(Variant, EUR, "9");
    rig.perfion().map_literal(Variant, JPY, "900");
    let run = rig.sync().await.ok();
    assert_eq!((calls(&rig, UPDATE), run.mutations.get(UPDATE)), (2, None));
    assert_eq!(fixed(&rig, "Japan").len(), 18);
    rig.sandbox.shop_faults().next("query ReadPrices", 99, Fault::Refuse(403));
    rig.assert_settled().await;
}

#[tokio::test]
async fn prices_are_read_without_their_export_and_lists_without_their_catalogs() {
    let rig = priced().await.swap_remove(1);
    rig.shop().deny("catalog", "PriceLists");
    rig.shop().refuse("bulkOperationRunQuery", "ExportPrices");
    rig.edit(Variant, "shirt/2", EUR, "");
    rig.sync().await.ok();
    assert_eq!(fixed(&rig, "Europe"), ["SH-S 9.5/12"]);
    rig.assert_settled().await;
}

#[tokio::test]
async fn a_list_is_found_by_the_title_of_its_catalog() {
    let prepare = |rig: &Rig| {
        assert!(rig.shop().rename_catalog("Europe", "Euro area"));
        rig.edit(Variant, "shirt/1", "Price|euro area", "9");
    };
    for rig in shirt_on_each_route(prepare).await {
        assert_eq!(fixed(&rig, "Europe"), ["SH-S 9"]);
    }
}
