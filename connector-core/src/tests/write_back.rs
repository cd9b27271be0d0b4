//! SyncID, SyncDate and SyncMsg.

use super::rig::*;
use crate::*;

#[tokio::test(start_paused = true)]
async fn success_sets_id_and_date_and_clears_the_message_on_every_entity() {
    let rig = Rig::new(0);
    let (mut category, mut product) = (item("c", &[]), with_variants("p", 1));
    for sync in [&mut category.sync, &mut product.sync, &mut product.variants[0].sync] {
        sync.message = Some("An old error.".to_owned());
    }
    rig.source.save(Category, category);
    rig.source.save(Product, product);
    let before = jiff::Timestamp::now() - SECOND;
    rig.sync().await;
    let (product, stored) = (rig.stored(Product, "p"), rig.shop.products().await.remove(0));
    for (item, id) in [
        (&rig.stored(Category, "c"), &rig.shop.categories().await[0].id),
        (&product, &stored.id),
        (&product.variants[0], &stored.variants[0].id),
    ] {
        assert_eq!((item.sync.id.as_deref(), &item.sync.message), (Some(id.as_str()), &None));
        assert!(item.sync.date > Some(before));
    }
}

#[tokio::test(start_paused = true)]
async fn sync_id_is_saved_when_a_later_step_fails() {
    let rig = Rig::new(0);
    rig.source.save(Product, with_variants("p", 1));
    let error = Error::item("The image is\r\nbroken.");
    rig.script(move |call| matches!(call, Call::Apply(_)).then(|| Fault::FailAfter(error.clone())));
    assert_eq!(rig.sync().await.products.failed, 1);
    let (product, message) = (rig.stored(Product, "p"), Some("The image is broken.".to_owned()));
    assert_eq!(product.sync, SyncState { id: Some("1".to_owned()), date: None, message });
    assert_eq!(product.variants[0].sync.id.as_deref(), Some("2"));
}

#[tokio::test(start_paused = true)]
async fn a_variant_s_error_is_on_the_product_and_on_that_variant_alone() {
    let rig = Rig::new(0);
    let mut product = with_variants("p", 2);
    set(&mut product.variants[1], "Price", "free");
    rig.source.save(Product, product);
    rig.sync().await;
    let Item { sync, variants, .. } = rig.stored(Product, "p");
    assert!(sync.message.as_ref().unwrap().starts_with("Variant p-1: Price is \"free\""));
    assert_eq!([&variants[0].sync.message, &variants[1].sync.message], [&None, &sync.message]);
}

#[tokio::test(start_paused = true)]
async fn an_unchanged_message_is_not_written_again() {
    let rig = Rig::new(3);
    rig.edit(Product, "p0", |item| set(item, "Price", "free"));
    rig.edit(Product, "p1", |item| item.key = None);
    rig.source.save(Product, item("unreadable", &[]));
    rig.script(|call| match call {
        Call::Apply(_) => refuse(true, Error::item("Too\nlong 🍵 ".repeat(50))),
        Call::Fetch(_, keys) => refuse(keys.contains(&"unreadable".into()), Error::item("Big.")),
        _ => None,
    });
    rig.sync().await;
    assert_eq!(rig.messages().len(), 4);
    assert!(rig.messages().iter().all(|message| message.encode_utf16().count() <= 255));
    let written = rig.source.write_backs();
    assert_eq!(rig.sync().await.products.failed, 4);
    assert_eq!(rig.source.write_backs(), written);
}

#[tokio::test(start_paused = true)]
async fn items_with_the_same_values_share_calls() {
    let rig = Rig::synced(100).await;
    assert_eq!(rig.run(forced()).await.products.unchanged, 100);
    let size = |call| if let Call::WriteBack(_, targets, _) = call { Some(targets) } else { None };
    assert_eq!(Vec::from_iter(rig.calls().into_iter().filter_map(size)), [100]);
}

#[tokio::test(start_paused = true)]
async fn a_refused_shared_call_is_repeated_for_each_item() {
    let rig = Rig::synced(5).await;
    let mut calls = 0;
    rig.script(move |call| {
        let Call::WriteBack(..) = call else { return None };
        calls += 1;
        refuse(calls <= 2, Error::item("Locked."))
    });
    let counts = rig.run(forced()).await.products;
    assert_eq!((counts.unchanged, counts.failed), (4, 1));
}

#[tokio::test(start_paused = true)]
async fn a_forced_item_that_fails_is_due_again() {
    let rig = Rig::synced(1).await;
    rig.edit(Product, "p0", |item| set(item, "Price", "free"));
    rig.run(forced()).await;
    rig.edit(Product, "p0", |item| set(item, "Price", "12"));
    assert_eq!(rig.sync().await.products.updated, 1);
    assert_eq!(rig.messages(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn an_edit_made_while_the_item_is_synced_reaches_the_shop_by_the_next_run() {
    let moments: [fn(&Call) -> bool; 3] = [
        |call| *call == Call::Compare,
        |call| matches!(call, Call::WriteBack(Entity::Product, ..)),
        |call| *call == Call::Recheck,
    ];
    for (moment, in_variant) in moments.into_iter().flat_map(|m| [(m, false), (m, true)]) {
        let rig = Rig::new(0);
        let mut product = with_variants("p", 1);
        rig.source.save(Product, product.clone());
        set(if in_variant { &mut product.variants[0] } else { &mut product }, "Price", "77");
        let (source, mut edit) = (rig.source.clone(), Some(product));
        rig.script(move |call| {
            source.save(Product, edit.take_if(|_| moment(call))?);
            None
        });
        rig.sync().await;
        assert_eq!(rig.sync().await.products.updated, 1);
        assert_eq!(rig.report("p").changes[0].new.as_deref(), Some("77"));
        assert_eq!(rig.sync().await.products.skipped, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn an_item_without_a_key_gets_its_error_and_no_other_item_does() {
    let rig = Rig::new(3);
    rig.edit(Product, "p1", |item| item.key = None);
    rig.sync().await;
    assert_eq!(rig.messages(), ["The key field is empty. Give the item a key."]);
    assert!(rig.stored(Product, "p1").sync.message.is_some());
}

#[tokio::test(start_paused = true)]
async fn a_date_that_could_not_be_verified_is_taken_back_when_the_source_answers_again() {
    let rig = Rig::new(1);
    let (source, mut refusals) = (rig.source.clone(), None);
    rig.script(move |call| match &mut refusals {
        None if matches!(call, Call::WriteBack(..)) => {
            source.save(Product, item("p0", &[("Price", "77")]));
            // Enough for the second read and the probe, with their retries.
            refusals = Some(0..8);
            None
        }
        left => refuse(left.as_mut()?.next().is_some(), Error::temporary("HTTP 503.")),
    });
    let summary = rig.sync().await;
    assert!(matches!(summary.stopped, Some(Stop::Outage(_))) && summary.warnings.is_empty());
    assert_eq!(rig.sync().await.products.updated, 1);
}
