//! An approval names what was reviewed, and covers nothing else.

use std::sync::Arc;

use super::rig::*;
use crate::change_file::{FileError, Header, Mode, Writer};
use crate::*;

async fn plan_file(rig: &Rig) -> String {
    let summary = rig.run(RunRequest { plan_only: true, ..RunRequest::default() }).await;
    let (mut bytes, header) = (Vec::new(), Header::new("Web", "shop", Mode::Plan, summary.started));
    let mut writer = Writer::begin(&mut bytes, "1".into(), &header).unwrap();
    rig.reports().iter().for_each(|item| writer.write(&Event::Item(item)).unwrap());
    writer.write(&Event::Finished(&summary)).unwrap();
    String::from_utf8(bytes).unwrap()
}

async fn approval(rig: &Rig) -> RunRequest {
    let saved = SavedPlan::read(plan_file(rig).await.as_bytes(), "web", "shop").unwrap();
    RunRequest { saved_plan: Some(Arc::new(saved)), ..RunRequest::default() }
}

#[tokio::test(start_paused = true)]
async fn it_makes_held_changes_of_every_sort_with_no_further_approval() {
    let rig = Rig::new(40);
    let save = |variants| {
        (0..6).for_each(|n| rig.source.save(Product, with_variants(&format!("v{n}"), variants)))
    };
    save(3);
    rig.sync().await;
    save(1);
    rig.import(0..15, "Price", "0");
    rig.source.edit(Product, |items| drop(items.drain(20..40)));
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("new", "c"));
    let approval = approval(&rig).await;
    let Summary { stopped, products, .. } = rig.run(approval.clone()).await;
    assert_eq!(
        (stopped, products),
        (None, Counts { created: 1, updated: 21, deleted: 20, ..Counts::default() })
    );
    assert_eq!(rig.run(approval).await.products, Counts { unchanged: 22, ..Counts::default() });
    assert_eq!(rig.run(forced()).await.products, Counts { unchanged: 27, ..Counts::default() });
}

#[tokio::test(start_paused = true)]
async fn what_differs_from_the_saved_plan_is_left_and_named_and_nothing_else_is_touched() {
    let rig = Rig::synced(6).await;
    rig.import(0..4, "Price", "11");
    let approval = approval(&rig).await;
    rig.import(0..1, "Price", "12");
    rig.import(1..2, "Title", "One more change");
    rig.import(2..3, "SyncProduct", "false");
    rig.import(4..5, "Price", "11");
    rig.keep_products(5);
    let counts = rig.run(approval).await.products;
    assert_eq!(counts, Counts { updated: 1, failed: 3, ..Counts::default() });
    assert!(
        ["p0", "p1", "p2"].iter().all(|name| rig
            .report(name)
            .error
            .unwrap()
            .contains("saved plan"))
    );
    assert_eq!((rig.priced("10").await, rig.priced("11").await), (5, 1));
}

#[tokio::test(start_paused = true)]
async fn a_held_product_that_an_approval_left_stays_held_until_it_is_approved_or_mended() {
    let (rig, trigger) = (Rig::synced(40).await, Trigger::default());
    rig.import(0..15, "Price", "0");
    let (manager, stop) =
        (Manager::new(rig.engine()).triggered_by(trigger.clone()), rig.stop.clone());
    tokio::spawn(async move { manager.run(RunRequest::default(), &stop).await });
    let call = async |request| trigger.call_and_wait(request).await.unwrap().products;
    call(forced()).await;
    let reviewed = approval(&rig).await;
    rig.import(0..2, "Price", "0.01");
    assert_eq!(call(reviewed).await, Counts { updated: 13, failed: 2, ..Counts::default() });

    tokio::time::sleep(2 * 3600 * SECOND).await;
    assert_eq!(call(forced()).await.held, 2);
    assert_eq!(call(RunRequest { keys: vec![key("p0")], ..forced() }).await.held, 1);
    rig.import(0..1, "Price", "11");
    assert_eq!((call(forced()).await.held, rig.priced("11").await), (1, 1));
    assert_eq!(call(approval(&rig).await).await.updated, 1);
    rig.import(0..1, "Price", "0");
    assert_eq!((call(forced()).await.held, rig.priced("0").await), (0, 14));
}

#[tokio::test(start_paused = true)]
async fn approving_twelve_removals_removes_none_of_twelve_others() {
    let rig = Rig::synced(40).await;
    let reviewed = rig.source.edit(Product, |items| items.split_off(28));
    let approval = approval(&rig).await;
    rig.source.edit(Product, |items| drop(items.splice(..12, reviewed)));
    assert_eq!(rig.run(approval).await.products, Counts { failed: 12, ..Counts::default() });
    assert_eq!(rig.in_shop().await, 40);
}

#[tokio::test(start_paused = true)]
async fn only_one_whole_plan_of_this_channel_and_shop_is_read() {
    let rig = Rig::new(2);
    let text = plan_file(&rig).await;
    let read = |text: &str, channel, shop| SavedPlan::read(text.as_bytes(), channel, shop).err();
    assert!(read(&format!("\u{feff}{}", text.replace('\n', "\r\n\r\n")), "Web", "shop").is_none());
    for (channel, shop) in [("Other", "shop"), ("Web", "other")] {
        assert!(matches!(read(&text, channel, shop), Some(FileError::Foreign { .. })));
    }
    let later = read(&text.replace("\"version\":2", "\"version\":3"), "Web", "shop");
    assert!(matches!(later, Some(FileError::Version(3))));
    for other in [text.repeat(2), text.replace("\"mode\":\"plan\"", "\"mode\":\"sync\"")] {
        assert!(matches!(read(&other, "Web", "shop"), Some(FileError::NoPlan)));
    }
    assert!((0..text.len() - 1).all(|end| read(&text[..end], "Web", "shop").is_some()));
}
