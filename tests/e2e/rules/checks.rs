//! What each verdict does to the shop and to the sync values.

use super::*;

#[tokio::test]
async fn a_held_product_stays_as_it_is_and_due_until_it_is_corrected() {
    for (then, code, message) in [("fail", 1, "Variant shirt/2: Too dear."), ("skip", 0, "")] {
        let ruled = Ruled::synced().await;
        let before = ruled.snapshot_with_ids();
        ruled.set_rules(&check("variant", "Price > 100", then, "Too dear."));
        // None of this makes it due: the forced run must.
        ruled.perfion().set(Variant, "shirt/2", "Price", "110").unwrap();
        ruled.perfion().set(Product, "shirt", "Title", "Blouse").unwrap();
        ruled.perfion().set(Product, "shirt", "SyncMsg", "An old error.").unwrap();
        let plan = ruled.expect(code, &["plan", "--force"]).await;
        assert_has(plan.item("shirt")["reason"].as_str().unwrap(), &["channel.toml, line 3"]);
        ruled.writes_nothing(code).await;
        assert_eq!(ruled.snapshot_with_ids(), before);
        assert_eq!((&*ruled.message("shirt"), ruled.is_due("shirt")), (message, true));

        ruled.perfion().set(Variant, "shirt/2", "Price", "99").unwrap();
        ruled.settle().await;
        assert_eq!(ruled.product("shirt")["title"], "Blouse");
        assert_eq!((&*ruled.message("shirt"), ruled.is_due("shirt")), ("", false));
    }
}

#[tokio::test]
async fn a_failed_check_holds_back_no_withdrawal_but_a_switch_that_cannot_be_computed_hides_nothing()
 {
    let broken = "[fields.product]\nStatus = '{{ Title | int > 0 }}'\n".to_owned();
    for (rules, status) in
        [(check("variant", "Price > 1", "fail", "Too dear."), "DRAFT"), (broken, "ACTIVE")]
    {
        let ruled = Ruled::synced().await;
        ruled.set_rules(&rules);
        ruled.edit(Product, "shirt", "Status", "Draft");
        ruled.perfion().remove(Variant, "shirt/1").unwrap();
        ruled.expect(1, &["sync"]).await;
        let shirt = ruled.product("shirt");
        assert_eq!(
            (shirt["status"].as_str(), shirt["variants"].as_array().unwrap().len()),
            (Some(status), 1)
        );
    }
}

#[tokio::test]
async fn checks_run_in_order_and_see_computed_values() {
    let rules = [
        "[fields.product]\nTitle = '{{ Vendor }} {{ Title }}'\nLength = '{{ Title | length }}'\n",
        &check("product", "Length < 9", "warn", "{{ Title }} is short."),
        &check("product", "Vendor == 'Bolt'", "fail", "No bolts."),
        &check("product", "key == 'cap'", "stop", "Never reached."),
        &check("product", "Tags", "warn", "It has tags."),
    ];
    let ruled = Ruled::shopify(&rules.concat()).await;
    assert_eq!(ruled.expect(1, &["sync"]).await.summary["warnings"], json!([]));
    assert_eq!(ruled.message("cap"), "No bolts. Bolt Cap is short.");
    assert_eq!(ruled.message("shirt"), "Acme Shirt is short. It has tags.");
    assert!(!ruled.is_due("shirt"));

    ruled.edit(Product, "shirt", "Title", "Long shirt");
    ruled.edit(Product, "shirt", "Tags", "");
    ruled.expect(1, &["sync"]).await;
    assert_eq!(ruled.message("shirt"), "");
}

#[tokio::test]
async fn products_stay_in_a_held_category_and_join_one_that_is_released() {
    for (then, code) in [("fail", 1), ("skip", 0)] {
        let ruled = Ruled::synced().await;
        ruled.set_rules(&check("category", "Title is matching('Draft')", then, "A draft."));
        ruled.edit(Category, "Hats", "Title", "Draft hats");
        ruled.perfion().add_category("New", None, &[("Title", "Draft")]).unwrap();
        ruled.perfion().set_categories("cap", &["Hats", "New"]).unwrap();
        ruled.writes_nothing(code).await;
        assert_eq!(ruled.product("cap")["collections"], json!(["Hats"]));
        assert_eq!(ruled.message("cap").is_empty(), then == "skip");
        assert_eq!(ruled.expect(code, &["sync"]).await.summary["products"]["skipped"], 2);

        ruled.perfion().set(Category, "New", "Title", "News").unwrap();
        ruled.expect(code, &["sync"]).await;
        assert_eq!(ruled.product("cap")["collections"], json!(["Hats", "New"]));
    }
}
