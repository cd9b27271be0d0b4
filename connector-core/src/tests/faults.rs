//! Lost replies, failed write-backs and outages.

use super::rig::*;
use crate::*;

type Calls = fn(&Call) -> bool;

fn assert_outage(rig: &Rig, summary: &Summary, words: &str) {
    assert!(
        matches!(&summary.stopped, Some(Stop::Outage(why)) if why.contains(words)),
        "{summary:?}"
    );
    assert_eq!(rig.messages(), [""; 0]);
    assert!(summary.seconds < 120.0, "{summary:?}");
}

async fn assert_healed(rig: &Rig, products: usize) {
    rig.script(|_| None);
    let summary = rig.sync().await;
    assert_eq!((summary.has_failures(), summary.stopped), (false, None));
    let stored = rig.shop.products().await;
    assert_eq!(stored.len(), products);
    for product in stored {
        let item = rig.stored(Product, product.key.unwrap().as_str());
        assert_eq!(item.sync.id, Some(product.id.to_string()));
    }
}

#[tokio::test(start_paused = true)]
async fn a_creation_whose_reply_is_lost_is_not_repeated() {
    let rig = Rig::new(3);
    rig.source.save(Category, item("c", &[]));
    rig.script(|call| matches!(call, Call::Apply(_)).then_some(Fault::LoseReply));
    let summary = rig.sync().await;
    assert_eq!((summary.categories.created, summary.products.created), (1, 3));
    assert_eq!(rig.shop.writes().await, 4);
    assert_eq!(rig.stored(Category, "c").sync.id.as_deref(), Some("1"));
}

#[tokio::test(start_paused = true)]
async fn a_failed_write_back_is_retried_and_then_healed_by_the_next_run() {
    let rig = Rig::new(1);
    let is_write_back =
        |call: &Call| matches!(call, Call::WriteBack(_, _, v) if v.id != Update::Keep);
    rig.script(move |call| refuse(is_write_back(call), Error::temporary("Busy.")));
    assert_eq!(rig.sync().await.products.failed, 1);
    assert_eq!(rig.times(is_write_back).len(), 4);
    rig.setting("SyncType", "Add");
    assert_healed(&rig, 1).await;
}

#[tokio::test(start_paused = true)]
async fn an_item_that_always_breaks_a_call_fails_alone() {
    let breaks: [Calls; 2] = [
        |call| *call == Call::Apply("p7".into()),
        |call| matches!(call, Call::Fetch(_, keys) if keys.contains(&"p7".into())),
    ];
    for breaks in breaks {
        let rig = Rig::new(30);
        rig.script(move |call| refuse(breaks(call), Error::temporary("HTTP 500.")));
        let summary = rig.sync().await;
        assert_eq!((summary.products.created, summary.stopped), (29, None));
        assert_eq!(rig.messages(), ["HTTP 500."]);
    }
}

#[tokio::test(start_paused = true)]
async fn many_neighbours_that_always_break_a_call_block_nothing() {
    fn is_bad(name: &str) -> bool {
        name[1..].parse().is_ok_and(|n: usize| n < 40)
    }
    let breaks: [Calls; 2] = [
        |call| matches!(call, Call::Apply(name) if is_bad(name)),
        |call| matches!(call, Call::Fetch(_, keys) if keys.iter().any(|key| is_bad(key))),
    ];
    for breaks in breaks {
        fastrand::seed(1);
        let rig = Rig::new(200);
        rig.script(move |call| refuse(breaks(call), Error::temporary("HTTP 500.")));
        for _ in 0..3 {
            rig.sync().await;
        }
        assert_eq!(rig.in_shop().await, 160);
        rig.keep_products(199);
        let summary = rig.sync().await;
        assert_eq!((summary.products.failed, summary.products.deleted), (40, 1));
    }
}

#[tokio::test(start_paused = true)]
async fn the_lost_write_back_of_a_deletion_is_healed() {
    let rig = Rig::synced(2).await;
    rig.edit(Product, "p0", |item| set(item, "SyncProduct", "false"));
    rig.script(|call| refuse(matches!(call, Call::WriteBack(..)), Error::temporary("Busy.")));
    assert_eq!(rig.sync().await.products.deleted, 1);
    assert!(rig.stored(Product, "p0").sync.id.is_some());
    assert_healed(&rig, 1).await;
    assert_eq!(rig.stored(Product, "p0").sync, SyncState::default());
}

#[tokio::test(start_paused = true)]
async fn an_outage_stops_the_run_early_and_reaches_no_sync_msg() {
    let down = Error::temporary("No answer.");
    let outages: [(Calls, _, _); 7] = [
        (|c| matches!(c, Call::Apply(_) | Call::ProbeShop), &down, "MemoryShop is not available"),
        (|c| matches!(c, Call::Compare | Call::ProbeShop), &down, "MemoryShop is not available"),
        (|c| matches!(c, Call::Apply(_)), &down, "10 items in a row"),
        (|c| matches!(c, Call::Apply(_)), &Error::fatal("The token is refused."), "token"),
        (|c| matches!(c, Call::Fetch(..) | Call::ProbeSource), &down, "MemorySource is not"),
        (|c| matches!(c, Call::Fetch(..)), &down, "10 items in a row"),
        (|c| matches!(c, Call::Page(..)), &down, "No answer."),
    ];
    for (is_hit, error, words) in outages {
        let (rig, error) = (Rig::new(200), error.clone());
        rig.script(move |call| refuse(is_hit(call), error.clone()));
        let summary = rig.sync().await;
        assert_outage(&rig, &summary, words);
        assert!(summary.products.failed <= 40, "{summary:?}");
        assert_healed(&rig, 200).await;
    }
}

/// Counts the log's error lines.
struct ErrorLines(std::sync::atomic::AtomicUsize);

impl tracing::Subscriber for ErrorLines {
    fn enabled(&self, metadata: &tracing::Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() == tracing::Level::ERROR
    }
    fn event(&self, _: &tracing::Event<'_>) {
        self.0.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    }
    fn new_span(&self, _: &tracing::span::Attributes<'_>) -> tracing::Id {
        tracing::Id::from_u64(1)
    }
    fn record(&self, _: &tracing::Id, _: &tracing::span::Record<'_>) {}
    fn record_follows_from(&self, _: &tracing::Id, _: &tracing::Id) {}
    fn enter(&self, _: &tracing::Id) {}
    fn exit(&self, _: &tracing::Id) {}
}

#[tokio::test(start_paused = true)]
async fn a_source_that_goes_down_before_the_write_back_is_logged_once() {
    let lines = std::sync::Arc::new(ErrorLines(0.into()));
    // With one subscriber alone, tracing would let another test's thread switch a log line off.
    let _second = tracing::Dispatch::new(ErrorLines(0.into()));
    let _logging = tracing::subscriber::set_default(lines.clone());
    let rig = Rig::new(50);
    let is_hit = |call: &Call| matches!(call, Call::WriteBack(..) | Call::ProbeSource);
    rig.script(move |call| refuse(is_hit(call), Error::temporary("No answer.")));
    assert_outage(&rig, &rig.sync().await, "MemorySource is not available");
    assert_eq!(lines.0.load(std::sync::atomic::Ordering::Relaxed), 1);
    assert_healed(&rig, 50).await;
}
