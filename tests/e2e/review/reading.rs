//! A plan that a person can review.

use super::*;

async fn with_zeroed_prices() -> Rig {
    let rig = loaded(PRODUCTS, "never").await;
    edit_variants(&rig, "Price", |_| "0".into());
    rig.edit(Product, "p2", "Vendor", "Acme");
    rig
}

#[tokio::test]
async fn the_summary_is_one_screen_and_ends_a_long_plan() {
    let rig = with_zeroed_prices().await;
    let summary = shelfsync(&rig, "plan --summary", 3).await.says(&[
        "Price       12  p1: \"12.95\" -> \"0.00\"; p10:",
        "Vendor       1  p2: \"Tern & Gull\" -> \"Acme\"",
        "fall by 100%\n  to zero      36",
        "large factor: 12 items, held\n    p1 \"Product 1\": variant S: Price",
    ]);
    assert!(summary.out.lines().count() < 25, "{}", summary.out);
    let whole = shelfsync(&rig, "plan", 3).await.says(&[
        "! product p1 \"Product 1\" is held by the change guard\n",
        "Price = \"12.95\" -> \"0.00\" [held]\n",
        "Vendor = \"Tern & Gull\" -> \"Acme\"\n",
    ]);
    assert!(whole.out.ends_with(&summary.out), "{}", whole.out);
    assert!(!shelfsync(&rig, "plan --key p1", 3).await.out.contains("by field"));
}

#[tokio::test]
async fn a_field_narrows_the_plan_and_a_misspelt_one_gets_the_nearest() {
    let rig = with_zeroed_prices().await;
    let vendor = shelfsync(&rig, "plan --field VENDOR", 3).await.says(&["product p2", "12 held"]);
    assert!(
        !vendor.out.contains("product p1") && !vendor.out.contains("Price ="),
        "{}",
        vendor.out
    );
    let items = shelfsync(&rig, "plan --json --field ven*", 3).await.json()["items"].take();
    let [item] = &items.as_array().unwrap()[..] else { panic!("{items}") };
    assert_eq!(item["changes"].as_array().unwrap().len(), 1);
    assert!(item["reason"].as_str().unwrap().starts_with("update rule 5: "), "{item}");
    shelfsync(&rig, "plan --field Prise", 3).await.says(&["The nearest field with one is Price."]);
}
