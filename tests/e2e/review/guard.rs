//! Damage at scale waits for a person, by the direct route and by bulk operations.

use rust_decimal::Decimal;

use super::*;

/// Asserts that nothing of `damage` is written until a saved plan approves it, and gives the shop
/// as it is then.
async fn held_until_approved(bulk: &str, damage: impl Fn(&Rig)) -> Rig {
    let rig = loaded(PRODUCTS, bulk).await;
    let before = rig.snapshot();
    damage(&rig);
    for _ in 0..2 {
        let held = shelfsync(&rig, "sync --json", 3).await.says(&["plan --out", "sync --plan"]);
        assert_eq!(held.json()["stopped"]["cause"], "change_guard");
        assert_eq!(held.json()["products"]["held"], PRODUCTS);
    }
    rig.snapshot().assert_same_items(&before);
    assert!(rig.message("p1").contains("approval"), "{}", rig.message("p1"));

    shelfsync(&rig, "plan --out plan.jsonl", 3).await.says(&["[held]", "--plan plan.jsonl"]);
    rig.shop().reset_stats();
    let approved = shelfsync(&rig, "sync --json --plan plan.jsonl", 0).await.json();
    assert_eq!(approved["products"]["updated"], PRODUCTS);
    assert_eq!(rig.shop().stats().bulk_lines.is_empty(), bulk == "never");
    assert_eq!(rig.message("p1"), "");
    rig.assert_settled().await;
    rig
}

fn times(factor: &'static str) -> impl Fn(&str) -> String {
    move |price| {
        let [price, factor] = [price, factor].map(|own| own.parse::<Decimal>().unwrap());
        format!("{:.2}", (price * factor).round_dp(2))
    }
}

#[tokio::test]
async fn prices_that_an_import_zeroes_or_gives_in_cents_are_not_written_until_approved() {
    for bulk in ROUTES {
        for (factor, first_price) in [("0", "0.00"), ("100", "1295.00")] {
            let rig = held_until_approved(bulk, |rig| edit_variants(rig, "Price", times(factor)));
            assert_eq!(prices(&rig.await)[0], first_price);
        }
    }
}

#[tokio::test]
async fn prices_that_a_rule_zeroes_are_not_written_until_approved() {
    for bulk in ROUTES {
        let rig = loaded(PRODUCTS, bulk).await;
        let before = prices(&rig);
        configure(&rig, "[fields.variant]\nPrice = '0'");
        shelfsync(&rig, "sync --force --json", 3).await.says(&["change_guard"]);
        assert_eq!(prices(&rig), before);
        // The held products are due now, so the plan needs no --force.
        shelfsync(&rig, "plan --out plan.jsonl", 3).await;
        shelfsync(&rig, "sync --plan plan.jsonl", 0).await;
        assert_eq!(prices(&rig), ["0.00"; PRODUCTS * 3]);
    }
}

#[tokio::test]
async fn unpublishing_every_product_is_not_written_until_approved() {
    for bulk in ROUTES {
        let rig = held_until_approved(bulk, |rig| edit_products(rig, "Publish", "false")).await;
        assert_eq!(rig.snapshot().products["p1"]["publications"], json!({}));
    }
}

#[tokio::test]
async fn blanking_every_description_is_not_written_until_approved() {
    for bulk in ROUTES {
        let rig = held_until_approved(bulk, |rig| edit_products(rig, "BodyHtml", "")).await;
        assert_eq!(rig.snapshot().products["p1"]["descriptionHtml"], "");
    }
}

#[tokio::test]
async fn zeroing_all_stock_is_not_written_until_approved() {
    for bulk in ROUTES {
        let zero = |rig: &Rig| {
            for field in ["Quantity_RefLoc_Main", "Quantity_RefLoc_City"] {
                edit_variants(rig, field, |_| "0".into());
            }
        };
        let rig = held_until_approved(bulk, zero).await;
        assert_eq!(rig.snapshot().products["p1"]["variants"][0]["stock"]["City store"], 0);
    }
}

#[tokio::test]
async fn a_rise_of_every_price_by_a_quarter_needs_no_approval() {
    for bulk in ROUTES {
        let rig = loaded(PRODUCTS, bulk).await;
        let risen = Vec::from_iter(prices(&rig).iter().map(|price| times("1.25")(price)));
        edit_variants(&rig, "Price", times("1.25"));
        shelfsync(&rig, "sync", 0).await;
        assert_eq!(prices(&rig), risen);
    }
}

#[tokio::test]
async fn an_approval_covers_the_removals_that_were_reviewed_and_no_others() {
    for bulk in ROUTES {
        let rig = loaded(2 * PRODUCTS + 1, bulk).await;
        let keys = |first: usize| (first..first + PRODUCTS).map(|n| format!("p{n}"));
        rig.perfion().hide(keys(1));
        shelfsync(&rig, "plan --out plan.jsonl", 3).await.says(&["would be deleted", "12 held"]);
        rig.perfion().show_all();
        rig.perfion().hide(keys(13));
        let left = shelfsync(&rig, "sync --json --plan plan.jsonl", 1).await.json();
        assert_eq!([&left["products"]["deleted"], &left["products"]["failed"]], [0, PRODUCTS]);
        assert_eq!(rig.snapshot().products.len(), 2 * PRODUCTS + 1);

        rig.perfion().hide(keys(1));
        shelfsync(&rig, "sync --plan plan.jsonl", 0).await;
        let shop = rig.snapshot().products;
        assert!(keys(1).all(|key| !shop.contains_key(&key)));
        assert!(keys(13).all(|key| shop.contains_key(&key)));
    }
}

#[tokio::test]
async fn the_channel_file_sets_the_factor_and_can_return_to_warnings() {
    let rig = loaded(PRODUCTS, "never").await;
    edit_variants(&rig, "Price", times("2"));
    configure(&rig, "[guard]\nprice_factor = 1.5");
    shelfsync(&rig, "sync", 3).await;
    edit_variants(&rig, "Price", times("0"));
    rewrite_channel(&rig, "[guard]", "[guard]\nchanges = 'warn'");
    assert_ne!(shelfsync(&rig, "sync --json", 0).await.json()["warnings"], json!([]));
    assert_eq!(prices(&rig), ["0.00"; PRODUCTS * 3]);
}
