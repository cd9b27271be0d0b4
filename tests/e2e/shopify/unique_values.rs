//! Handles that pass from one item to another within a run.

use connector_sandbox::Entity::{self, Category};
use connector_shopify::Bulk;

use super::*;

/// Runs a test on each route, with the products and categories `a` to `c`, each at its key.
async fn on_both(test: impl AsyncFn(Rig)) {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        for key in ["a", "b", "c"] {
            add_product(&rig, key, key, key);
            rig.perfion().add_category(&key.to_uppercase(), None, &[("Title", key)]).unwrap();
            rig.edit(Product, key, "Handle", key);
            rig.edit(Category, &key.to_uppercase(), "Handle", key);
        }
        rig.sync().await.ok();
        test(rig).await;
    }
}

fn give(rig: &Rig, entity: Entity, handles: &[(&str, &str)]) {
    handles.iter().for_each(|(key, handle)| rig.edit(entity, key, "Handle", handle));
}

fn handles<const N: usize>(rig: &Rig, keys: [&str; N]) -> [Value; N] {
    keys.map(|key| product(rig, key)["handle"].take())
}

/// Syncs without a failure, and shows that a plan foresaw each change of a handle.
async fn as_planned(rig: &Rig) {
    let [planned, done] = [rig.plan().await.ok(), settle(rig).await].map(|run| {
        let changes = run.items.into_iter().flat_map(|item| item.changes);
        let mut changes = Vec::from_iter(changes.filter(|change| change.field == "Handle"));
        changes.sort();
        changes
    });
    assert_eq!(planned, done);
}

#[tokio::test]
async fn handles_can_be_swapped_or_go_round_a_ring() {
    on_both(async |rig| {
        give(&rig, Product, &[("a", "b"), ("b", "c"), ("c", "a")]);
        give(&rig, Category, &[("A", "b"), ("B", "a")]);
        as_planned(&rig).await;
        assert_eq!(handles(&rig, ["a", "b", "c"]), ["b", "c", "a"]);
        assert_eq!(collection(&rig, "A")["handle"], "b");
        let redirects =
            rig.merchant("{ urlRedirects(first: 9) { nodes { path target } } }", Value::Null);
        assert!(!redirects.to_string().contains("moved"), "{redirects}");
    })
    .await;
}

#[tokio::test]
async fn a_handle_passes_down_a_chain_to_a_new_product() {
    on_both(async |rig| {
        add_product(&rig, "new", "New", "NEW");
        give(&rig, Product, &[("new", "a"), ("a", "b"), ("b", "fresh")]);
        as_planned(&rig).await;
        assert_eq!(handles(&rig, ["new", "a", "b"]), ["a", "b", "fresh"]);
    })
    .await;
}

#[tokio::test]
async fn an_item_that_is_removed_gives_up_its_handle() {
    for sync_type in ["Add, Update, Delete", "Add, Update, Deactivate"] {
        on_both(async |rig| {
            rig.perfion().set_setting("SyncType", Some(sync_type));
            rig.perfion().remove(Product, "b").unwrap();
            rig.perfion().remove(Category, "B").unwrap();
            give(&rig, Product, &[("a", "b")]);
            give(&rig, Category, &[("A", "b")]);
            as_planned(&rig).await;
            assert_eq!([&product(&rig, "a")["handle"], &collection(&rig, "A")["handle"]], ["b"; 2]);
        })
        .await;
    }
}

#[tokio::test]
async fn a_plan_names_the_holder_of_a_handle_and_the_sync_writes_the_rest() {
    on_both(async |rig| {
        give(&rig, Product, &[("a", "B")]);
        rig.edit(Product, "a", "Title", "Renamed");
        let error = rig.plan().await.product("a").error.clone().unwrap_or_default();
        assert!(error.contains("The handle \"b\" belongs to another product (b)."), "{error}");
        assert_fails(&rig, "a", &[&error]).await;
        assert_eq!(product(&rig, "a")["title"], "Renamed");
    })
    .await;
}

#[tokio::test]
async fn a_saved_plan_carries_out_a_swap() {
    on_both(async |rig| {
        give(&rig, Product, &[("a", "b"), ("b", "a")]);
        rig.carry_out(&rig.plan().await.ok()).await.ok();
        assert_eq!(handles(&rig, ["a", "b"]), ["b", "a"]);
    })
    .await;
}

#[tokio::test]
async fn a_handle_that_is_written_only_at_creation_is_never_given_up() {
    on_both(async |mut rig| {
        rig.options.creation_only = vec!["Handle".into()];
        rig.options.match_by = Vec::new();
        rig.perfion().set_setting("SyncType", Some("Add, Update, Deactivate"));
        rig.perfion().remove(Product, "c").unwrap();
        add_product(&rig, "new", "New", "NEW");
        give(&rig, Product, &[("a", "b"), ("b", "a"), ("new", "c")]);
        assert_fails(&rig, "new", &["another product (c)"]).await;
        assert_eq!(handles(&rig, ["a", "b", "c"]), ["a", "b", "c"]);
    })
    .await;
}
