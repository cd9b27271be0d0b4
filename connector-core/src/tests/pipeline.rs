//! How due items flow: chunks, prefetching, concurrency and stopping.

use std::time::Duration;

use super::rig::*;
use crate::*;

fn is_apply(call: &Call) -> bool {
    matches!(call, Call::Apply(_))
}

fn is_fetch(call: &Call) -> bool {
    matches!(call, Call::Fetch(..))
}

fn slow_writes(products: usize, time: Duration) -> Rig {
    let rig = Rig::new(products);
    rig.script(move |call| is_apply(call).then_some(Fault::Slow(time)));
    rig
}

async fn sync_and_stop_after(rig: &Rig, time: Duration) -> Summary {
    let stop = async {
        tokio::time::sleep(time).await;
        rig.stop.cancel();
    };
    tokio::join!(rig.sync(), stop).0
}

#[tokio::test(start_paused = true)]
async fn items_are_fetched_in_chunks_of_25() {
    let rig = Rig::synced(60).await;
    let size = |call| if let Call::Fetch(_, keys) = call { Some(keys.len()) } else { None };
    assert_eq!(Vec::from_iter(rig.calls().into_iter().filter_map(size)), [25, 25, 10]);
}

#[tokio::test(start_paused = true)]
async fn twenty_items_are_written_at_a_time_with_no_gap_at_a_chunk_s_end() {
    let rig = Rig::new(200);
    rig.script(|call| match call {
        Call::Apply(_) => Some(Fault::Slow(10 * SECOND)),
        Call::Fetch(..) | Call::Compare | Call::WriteBack(..) => Some(Fault::Slow(SECOND)),
        _ => None,
    });
    assert_eq!(rig.sync().await.products.created, 200);
    let starts: Vec<_> = rig.times(is_apply).iter().map(Duration::as_secs).collect();
    assert_eq!(starts, Vec::from_iter((0..200).map(|n| 2 + n / 20 * 10)));
}

#[tokio::test(start_paused = true)]
async fn one_slow_item_holds_up_no_other() {
    let rig = Rig::new(100);
    rig.script(|call| (*call == Call::Apply("p0".into())).then_some(Fault::Slow(60 * SECOND)));
    assert_eq!(rig.sync().await.products.created, 100);
    assert!(rig.times(is_apply).iter().all(|start| *start < SECOND));
}

#[tokio::test(start_paused = true)]
async fn it_reads_ahead_but_only_a_few_chunks() {
    let rig = slow_writes(500, 10 * SECOND);
    sync_and_stop_after(&rig, 5 * SECOND).await;
    let chunks = rig.times(is_fetch).len();
    assert!((2..=4).contains(&chunks), "{chunks}");
}

#[tokio::test(start_paused = true)]
async fn a_stuck_write_back_stops_the_reading_too() {
    let rig = Rig::new(1000);
    rig.script(|call| matches!(call, Call::WriteBack(..)).then_some(Fault::Slow(600 * SECOND)));
    sync_and_stop_after(&rig, 60 * SECOND).await;
    assert!(rig.times(is_fetch).len() <= 15);
}

#[tokio::test(start_paused = true)]
async fn a_stop_finishes_and_writes_back_the_items_in_flight() {
    let rig = slow_writes(100, 10 * SECOND);
    let summary = sync_and_stop_after(&rig, 5 * SECOND).await;
    assert!(matches!(summary.stopped, Some(Stop::Interrupted(_))));
    assert_eq!((summary.products.created, summary.seconds as u64), (20, 10));
    let items = rig.source.items(Product);
    assert_eq!(items.iter().filter(|i| i.sync.id.is_some() && i.sync.date.is_some()).count(), 20);
    assert_eq!(rig.calls().last(), Some(&Call::Finish));
}

#[tokio::test(start_paused = true)]
async fn a_stop_does_not_wait_beyond_its_bound() {
    let summary = sync_and_stop_after(&slow_writes(5, 3600 * SECOND), 5 * SECOND).await;
    assert!(matches!(summary.stopped, Some(Stop::Interrupted(_))));
    assert_eq!(summary.seconds as u64, 5 + 25);
}

#[tokio::test(start_paused = true)]
async fn a_stopped_run_removes_nothing() {
    let rig = Rig::synced(3).await;
    rig.keep_products(2);
    rig.source.save(Product, item("new", &[]));
    rig.script(|call| is_apply(call).then_some(Fault::Slow(10 * SECOND)));
    sync_and_stop_after(&rig, SECOND).await;
    assert_eq!(rig.in_shop().await, 4);
}

#[tokio::test(start_paused = true)]
async fn it_reads_less_far_ahead_when_items_hold_large_files() {
    // The clones share their bytes, so the test itself holds them once.
    let bytes = Some(bytes::Bytes::from(vec![0; 4 << 20]));
    let image = Media { bytes, ..Media::new(MediaKind::Image, "Images") };
    let rig = Rig::new(500);
    rig.source
        .edit(Product, |items| items.iter_mut().for_each(|own| own.media = vec![image.clone()]));
    rig.script(|call| matches!(call, Call::WriteBack(..)).then_some(Fault::Slow(10 * SECOND)));
    assert_eq!(rig.sync().await.products.created, 500);
    assert_eq!(rig.times(is_fetch).iter().filter(|began| **began < 5 * SECOND).count(), 2);
}
