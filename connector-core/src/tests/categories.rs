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
