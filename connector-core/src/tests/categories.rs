//! A product ends up in its category, however late the category arrives.

use super::rig::*;
use crate::*;

fn rig() -> Rig {
    let rig = Rig::new(0);
    rig.source.save(Category, item("other", &[]));
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("p", "c"));
    rig
}

async fn assert_placed_by_the_next_run(rig: &Rig) {
    assert_eq!(rig.shop.products().await[0].categories, []);
    rig.sync().await;
    let id = rig.stored(Category, "c").sync.id.and_then(|id| ShopId::new(&id)).unwrap();
    assert_eq!(rig.shop.products().await[0].categories, [id]);
    assert_eq!(rig.messages(), [""; 0]);
    assert_eq!(rig.sync().await.products.skipped, 1);
}

#[tokio::test(start_paused = true)]
async fn after_its_creation_failed() {
    let rig = rig();
    rig.script(|call| refuse(*call == Call::Apply("c".into()), Error::item("No.")));
    rig.sync().await;
    assert!(rig.messages()[0].starts_with("Not placed in the category c"));
    assert_eq!(rig.sync().await.products.skipped, 1, "waiting costs nothing");
    rig.script(|_| None);
    assert_placed_by_the_next_run(&rig).await;
}

#[tokio::test(start_paused = true)]
async fn after_the_reply_to_its_creation_was_lost() {
    let mut rig = rig();
    rig.source.configure(|channel| channel.mappings.retain(|mapping| mapping.to != "SyncMsg"));
    rig.options.retry = Retry::new(0, SECOND);
    rig.script(|call| (*call == Call::Apply("c".into())).then_some(Fault::LoseReply));
    rig.sync().await;
    assert_placed_by_the_next_run(&rig).await;
}

#[tokio::test(start_paused = true)]
async fn after_it_was_rejected() {
    let rig = rig();
    rig.run(RunRequest { keys: vec![key("c")], ..RunRequest::default() }).await;
    rig.edit(Category, "other", |item| item.key = Key::new("c"));
    rig.sync().await;
    rig.edit(Category, "other", |item| item.key = Key::new("other"));
    assert_placed_by_the_next_run(&rig).await;
}

#[tokio::test(start_paused = true)]
async fn after_it_was_deactivated() {
    let rig = rig();
    rig.setting("SyncType", "Add, Update, Deactivate");
    rig.sync().await;
    rig.edit(Category, "c", |item| set(item, "SyncCollection", "false"));
    rig.run(forced()).await;
    rig.edit(Category, "c", |item| set(item, "SyncCollection", "true"));
    assert_placed_by_the_next_run(&rig).await;
}

#[tokio::test(start_paused = true)]
async fn after_the_run_died_just_after_its_write_back() {
    let rig = Rig::new(1);
    rig.sync().await;
    rig.source.save(Category, item("c", &[]));
    rig.edit(Product, "p0", |item| item.categories = in_category("p0", "c").categories);
    let mut is_dead = false;
    rig.script(move |call| {
        let fault = refuse(is_dead, Error::fatal("Killed."));
        is_dead |= *call == Call::Recheck;
        fault
    });
    assert!(rig.sync().await.stopped.is_some());
    rig.script(|_| None);
    assert_placed_by_the_next_run(&rig).await;
}

#[tokio::test(start_paused = true)]
async fn whatever_its_sync_msg_says_and_whichever_sync_values_are_mapped() {
    let faults: [fn(&Rig, bool); 2] = [
        |rig, is_on| {
            rig.script(move |call| {
                refuse(is_on && *call == Call::Apply("c".into()), Error::item("No."))
            });
        },
        |rig, is_on| {
            rig.edit(Category, "other", |own| own.key = Key::new(if is_on { "c" } else { "other" }))
        },
    ];
    for ((fault, exists), unmapped) in faults
        .into_iter()
        .zip([false, true])
        .flat_map(|f| ["", "SyncMsg", "SyncID"].map(|to| (f, to)))
    {
        let rig = rig();
        rig.source.configure(|channel| channel.mappings.retain(|mapping| mapping.to != unmapped));
        if exists {
            rig.run(RunRequest { keys: vec![key("c")], ..RunRequest::default() }).await;
        }
        fault(&rig, true);
        rig.sync().await;
        rig.edit(Product, "p", |item| item.sync.message = None);
        fault(&rig, false);
        rig.sync().await;
        assert_eq!(rig.shop.products().await[0].categories.len(), 1, "without {unmapped}");
        assert_eq!(rig.sync().await.products.skipped, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_category_outside_the_channel_is_ignored_until_it_enters() {
    let rig = rig();
    let place_in = |keys: [&str; 2]| {
        let categories = keys.map(|name| CategoryRef::new(key(name), None)).into();
        rig.source.save(Product, Item { categories, ..item("p", &[]) });
    };
    for inside in ["c", "other"] {
        place_in([inside, "outside"]);
        rig.sync().await;
        let id = rig.stored(Category, inside).sync.id.and_then(|id| ShopId::new(&id)).unwrap();
        assert_eq!(rig.shop.products().await[0].categories, [id]);
        assert_eq!(rig.messages(), [""; 0]);
    }
    rig.source.save(Category, item("outside", &[]));
    rig.sync().await;
    assert_eq!(rig.shop.products().await[0].categories.len(), 2);
}

#[tokio::test(start_paused = true)]
async fn no_product_leaves_the_categories_whose_removal_is_held() {
    let rig = rig();
    rig.sync().await;
    rig.source.edit(Category, Vec::clear);
    assert_eq!(rig.run(forced()).await.categories.held, 2);
    assert_eq!(rig.shop.products().await[0].categories.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn an_empty_category_list_strips_no_membership_when_deletion_is_not_allowed() {
    let rig = Rig::new(0);
    rig.setting("SyncType", "Add, Update");
    for n in 0..30 {
        rig.source.save(Category, item(&format!("c{n}"), &[]));
        rig.source.save(Product, in_category(&format!("p{n}"), &format!("c{n}")));
    }
    rig.sync().await;
    let saved = rig.source.edit(Category, std::mem::take);
    let summary = rig.run(forced()).await;
    let placed =
        async || rig.shop.products().await.iter().filter(|p| !p.categories.is_empty()).count();
    let during = placed().await;
    rig.source.edit(Category, |items| *items = saved);
    rig.sync().await;
    rig.sync().await;
    assert_eq!((during, placed().await), (30, 30), "{summary:?}");
}

#[tokio::test(start_paused = true)]
async fn a_category_that_leaves_the_channel_and_returns_still_has_its_members() {
    let rig = Rig::new(0);
    rig.setting("SyncType", "Add, Update");
    rig.source.save(Category, item("other", &[]));
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("p", "c"));
    rig.sync().await;
    let gone = rig.source.edit(Category, |items| items.pop().unwrap());
    rig.run(forced()).await;
    rig.source.edit(Category, |items| items.push(gone));
    rig.sync().await;
    rig.sync().await;
    assert_eq!(rig.shop.products().await[0].categories.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_failing_category_without_sync_id_costs_its_members_nothing() {
    let rig = Rig::new(0);
    rig.source.configure(|channel| channel.mappings.retain(|m| m.to != "SyncID"));
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("p", "c"));
    rig.script(|call| refuse(*call == Call::Apply("c".into()), Error::item("No.")));
    rig.sync().await;
    let before = rig.source.write_backs();
    for _ in 0..6 {
        rig.sync().await;
    }
    assert_eq!(rig.source.write_backs(), before);
}
