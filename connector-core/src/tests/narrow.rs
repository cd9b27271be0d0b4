//! A run for a few keys lists no products, unless its work depends on the others.

use super::rig::*;
use crate::*;

fn keyed(names: &[&str]) -> RunRequest {
    RunRequest { keys: names.iter().map(|name| key(name)).collect(), ..RunRequest::default() }
}

fn has_listed(rig: &Rig) -> bool {
    rig.calls().iter().any(|call| matches!(call, Call::Page(Product, _) | Call::List(Product)))
}

#[tokio::test]
async fn an_edit_of_a_linked_product_lists_no_products_by_key_or_by_id() {
    let rig = Rig::synced(30).await;
    let by_id = Key::of_item(&SourceId::new("p2").unwrap());
    rig.import(1..4, "Price", "11");
    let summary =
        rig.run(RunRequest { keys: vec![key("p1"), by_id], ..RunRequest::default() }).await;
    assert_eq!((summary.products.updated, rig.priced("11").await, has_listed(&rig)), (2, 2, false));
    assert!(rig.stored(Product, "p1").sync.date.is_some());
}

#[tokio::test]
async fn the_rule_tables_still_decide() {
    let rig = Rig::synced(3).await;
    rig.edit(Product, "p1", |product| set(product, "Price", "11"));
    assert_eq!(rig.run(keyed(&["p1"])).await.products.skipped, 1);
    assert_eq!((rig.priced("11").await, has_listed(&rig)), (0, false));
}

#[tokio::test]
async fn what_is_uncertain_is_decided_by_the_whole_lists() {
    type Edit = fn(&Rig);
    let cases: [(&str, Edit, Outcome); 7] = [
        ("new", |rig| rig.source.save(Product, item("new", &[])), Outcome::Created),
        ("p2", |rig| rig.keep_products(2), Outcome::Deleted),
        (
            "p1",
            |rig| rig.edit(Product, "p1", |own| set(own, "SyncProduct", "false")),
            Outcome::Deleted,
        ),
        ("p1", |rig| rig.edit(Product, "p1", |own| own.sync.id = None), Outcome::Unchanged),
        ("q", |rig| rig.edit(Product, "p1", |own| own.key = Key::new("q")), Outcome::Updated),
        ("p1", |rig| rig.edit(Product, "p2", |own| own.key = Key::new("p1")), Outcome::Failed),
        (
            "copy",
            |rig| {
                let sync = rig.stored(Product, "p1").sync;
                rig.source.edit(Product, |all| all.push(Item { sync, ..item("copy", &[]) }));
            },
            Outcome::Created,
        ),
    ];
    for (at, (name, edit, outcome)) in cases.into_iter().enumerate() {
        let rig = Rig::synced(3).await;
        edit(&rig);
        rig.run(keyed(&[name])).await;
        assert_eq!((rig.reports()[0].outcome, has_listed(&rig)), (outcome, true), "case {at}");
    }
}

#[tokio::test]
async fn a_bad_import_that_comes_one_key_at_a_time_is_held() {
    let rig = Rig::synced(30).await;
    rig.import(0..30, "Price", "0");
    let summary = rig.run(keyed(&["p1"])).await;
    assert!(matches!(summary.stopped, Some(Stop::ChangeGuard(_))), "{summary:?}");
    assert_eq!((rig.report("p1").outcome, rig.priced("0").await), (Outcome::Held, 0));
}

#[tokio::test]
async fn a_handle_is_not_taken_from_a_product_that_was_not_asked_for() {
    let rig = Rig::new(2);
    rig.import(0..1, "Handle", "taken");
    rig.sync().await;
    rig.import(1..2, "Handle", "taken");
    rig.run(keyed(&["p1"])).await;
    assert!(rig.report("p1").error.unwrap().contains("belongs to another product (p0)"));
}

#[tokio::test]
async fn certain_products_go_first_and_each_item_is_reported_once() {
    let rig = Rig::new(0);
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("old", "c"));
    rig.sync().await;
    rig.source.save(Product, in_category("new", "c"));
    rig.source
        .save(Product, Item { fields: item("Renamed", &[]).fields, ..in_category("old", "c") });
    let summary = rig.run(keyed(&["new", "old"])).await;
    assert_eq!((summary.products.created, summary.products.updated), (1, 1));
    assert_eq!(rig.report("c").outcome, Outcome::Skipped);
    let at = |call: Call| rig.calls().iter().position(|own| *own == call).unwrap();
    assert!(at(Call::Apply("old".into())) < at(Call::List(Product)));
}

#[tokio::test]
async fn a_new_category_makes_all_its_members_due() {
    let rig = Rig::synced(2).await;
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("p0", "c"));
    rig.edit(Product, "p1", |own| own.categories = in_category("p1", "c").categories);
    rig.run(keyed(&["p0"])).await;
    assert_eq!(rig.stored(Product, "p1").sync.date, None);
}

#[tokio::test]
async fn without_sync_ids_the_stamp_links_a_product_without_a_list() {
    let rig = Rig::new(3);
    rig.source.configure(|channel| channel.mappings.retain(|own| own.to != "SyncID"));
    rig.sync().await;
    rig.import(1..2, "Price", "11");
    assert_eq!((rig.run(keyed(&["p1"])).await.products.updated, has_listed(&rig)), (1, false));
}

#[tokio::test]
async fn a_product_that_has_left_is_removed_though_a_category_has_its_key() {
    let rig = Rig::synced(3).await;
    rig.source.save(Category, item("p2", &[]));
    rig.sync().await;
    rig.keep_products(2);
    assert_eq!(rig.run(keyed(&["p2"])).await.products.deleted, 1);
}

#[tokio::test]
async fn a_loss_that_is_only_warned_of_is_weighed_against_the_whole_channel() {
    let mut rig = Rig::synced(30).await;
    rig.options.guard.holds_changes = false;
    rig.import(0..2, "Price", "0");
    assert_eq!(rig.run(keyed(&["p0", "p1"])).await.warnings, [""; 0]);
}
