//! What observers hear of how far a run has come.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::Instant;
use tracing::instrument::WithSubscriber;
use tracing::{Dispatch, Metadata, span};

use super::rig::*;
use crate::*;

/// A progress, with its time and the number of items that had been reported by then.
type Moment = (Instant, usize, Progress);

/// How many items have been reported, and each progress.
#[derive(Default)]
struct Heard(Mutex<(usize, Vec<Moment>)>);

impl Observer for Heard {
    fn observe(&self, event: &Event<'_>) {
        let (reported, all) = &mut *self.0.lock().unwrap();
        match event {
            Event::Item(_) => *reported += 1,
            Event::Progress(own) => all.push((Instant::now(), *reported, (*own).clone())),
            _ => {}
        }
    }
}

impl Heard {
    /// Also asserts what must hold of every run.
    fn all(&self) -> Vec<(Instant, usize, Progress)> {
        let all = self.0.lock().unwrap().1.clone();
        assert!(all.is_sorted_by_key(|(.., own)| own.done), "{all:?}");
        assert!(all.is_sorted_by_key(|(.., own)| own.percent), "{all:?}");
        assert!(all.iter().all(|(.., own)| own.done <= own.total), "{all:?}");
        all
    }

    fn phases(&self) -> Vec<Phase> {
        let mut phases = Vec::from_iter(self.all().into_iter().map(|(.., own)| own.phase));
        phases.dedup();
        phases
    }

    fn last(&self) -> String {
        self.all().pop().unwrap().2.to_string()
    }
}

async fn listen(rig: &Rig, request: RunRequest) -> Arc<Heard> {
    let heard = Arc::new(Heard::default());
    rig.engine().observed_by(heard.clone()).sync(&request, &rig.stop).await;
    heard
}

fn slow_down(rig: &Rig, is_slow: fn(&Call) -> bool) {
    rig.script(move |call| is_slow(call).then_some(Fault::InTurn(SECOND)));
}

#[tokio::test(start_paused = true)]
async fn a_product_counts_once_the_shop_has_it_and_not_only_when_it_is_reported() {
    let rig = Rig::new(150);
    slow_down(&rig, |call| matches!(call, Call::Apply(_)));
    rig.let_writes_linger(200 * SECOND);
    let heard = listen(&rig, RunRequest::default()).await;
    let all = heard.all();
    let (at, reported, half) = all.iter().find(|(.., own)| own.done == 75).unwrap();
    assert_eq!(((*at - all[0].0).as_secs(), *reported), (75, 0));
    assert!(
        half.to_string().starts_with("Writing products: 75 of 150 items, 45% of the work, about ")
    );
    let (.., written) = all.iter().find(|(.., own)| own.done == 150).unwrap();
    assert_eq!((written.phase, written.percent), (Phase::Waiting, Some(90)));
    assert!(written.to_string().contains(": last steps for 150 items, 90% of the work"));
    assert_eq!(heard.last(), "Finishing: 150 of 150 items, 100% of the work");
}

#[tokio::test(start_paused = true)]
async fn the_time_left_is_close_to_the_time_that_the_run_then_takes() {
    let rig = Rig::new(300);
    slow_down(&rig, |call| matches!(call, Call::Apply(_)));
    let all = listen(&rig, RunRequest::default()).await.all();
    let end = all.last().unwrap().0;
    let middle = Vec::from_iter(all.iter().filter(|(.., own)| (15..290).contains(&own.done)));
    assert!(middle.len() >= 275);
    for (at, _, progress) in middle {
        let (told, taken) = (progress.time_left.unwrap(), end - *at);
        assert!(told.abs_diff(taken) <= taken / 10 + 2 * SECOND, "{told:?} for {taken:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn each_phase_is_named_and_removals_are_in_the_total_from_the_start() {
    let rig = Rig::synced(30).await;
    rig.keep_products(28);
    rig.import(0..3, "Price", "11");
    slow_down(&rig, |call| !matches!(call, Call::WriteBack(..) | Call::Recheck));
    let heard = listen(&rig, RunRequest::default()).await;
    let expected = [
        Phase::Starting,
        Phase::Listing,
        Phase::Comparing(Product),
        Phase::Writing(Product),
        Phase::Checking,
        Phase::Removing(Product),
        Phase::Finishing,
    ];
    assert_eq!(heard.phases(), expected);
    assert!(heard.all().iter().all(|(.., own)| [0, 5].contains(&own.total)));
    assert_eq!(heard.last(), "Finishing: 5 of 5 items, 100% of the work");
}

#[tokio::test(start_paused = true)]
async fn a_plan_never_says_that_it_writes_or_removes() {
    let rig = Rig::synced(30).await;
    rig.keep_products(28);
    rig.import(0..3, "Price", "11");
    slow_down(&rig, |_| true);
    let heard = listen(&rig, RunRequest { plan_only: true, ..RunRequest::default() }).await;
    let writes = |phase: &Phase| matches!(phase, Phase::Writing(_) | Phase::Removing(_));
    assert!(!heard.phases().iter().any(writes), "{:?}", heard.phases());
    assert_eq!(heard.last(), "Finishing: 5 of 5 items, 100% of the work");
}

#[tokio::test(start_paused = true)]
async fn items_that_fail_or_wait_for_the_guard_count_once_even_in_a_run_for_keys() {
    let rig = Rig::synced(40).await;
    rig.import(0..30, "Price", "0");
    rig.import(30..35, "Price", "11");
    rig.script(|call| match call {
        Call::Apply(key) if key == "p30" => Some(Fault::Refuse(Error::item("No."))),
        _ => Some(Fault::Slow(SECOND)),
    });
    let keys = Vec::from_iter((25..35).map(|n| key(&format!("p{n}"))));
    let heard = listen(&rig, RunRequest { keys, ..RunRequest::default() }).await;
    assert_eq!(heard.last(), "Finishing: 10 of 10 items, 100% of the work");
    let heard = listen(&rig, RunRequest::default()).await;
    assert_eq!(heard.last(), "Finishing: 31 of 31 items, 100% of the work");
}

#[tokio::test(start_paused = true)]
async fn a_run_that_is_stopped_does_not_claim_to_be_done() {
    let rig = Rig::new(100);
    slow_down(&rig, |call| matches!(call, Call::Apply(_)));
    let stop = async {
        tokio::time::sleep(Duration::from_millis(5500)).await;
        rig.stop.cancel();
    };
    let (heard, ()) = tokio::join!(listen(&rig, RunRequest::default()), stop);
    let last = heard.all().pop().unwrap().2;
    assert_eq!((last.done, last.total), (rig.in_shop().await, 100));
    assert!(last.done < 50);
}

#[tokio::test(start_paused = true)]
async fn an_undo_has_a_share_and_a_time_left_only_if_it_knows_how_many_items_come() {
    for knows in [true, false] {
        let (rig, heard) = (Rig::synced(100).await, Arc::new(Heard::default()));
        slow_down(&rig, |call| matches!(call, Call::Apply(_)));
        let engine = rig.engine().observed_by(heard.clone());
        let items = rig.reports().into_iter();
        match knows {
            true => engine.undo(items, false, &rig.stop).await,
            false => engine.undo(items.filter(|_| true), false, &rig.stop).await,
        };
        let (.., half) = heard.all().into_iter().find(|(.., own)| own.done == 50).unwrap();
        assert_eq!((half.percent, half.time_left.is_some()), (knows.then_some(50), knows));
    }
}

#[tokio::test(start_paused = true)]
async fn a_flush_moves_the_count_and_one_that_fails_does_not_move_it_back() {
    let tracker = ProgressTracker::new("Shopify");
    tracker.expect(100);
    let tickets = Vec::from_iter((0..100).map(|_| tracker.ticket()));
    tickets.iter().for_each(|own| tracker.reach(*own, report::Milestone::Queued));
    tracker.begin_flush(tickets.iter().copied());
    assert_eq!(tracker.read().to_string(), "Waiting for Shopify: 0 of 100 items, 10% of the work");
    tokio::time::advance(60 * SECOND).await;
    tracker.flushed(Phase::Writing(Product), 50.0);
    let line = "Writing products: 50 of 100 items, 43% of the work, about 2 min left";
    assert_eq!(tracker.read().to_string(), line);
    tracker.end_flush(std::iter::empty());
    assert_eq!(tracker.read().to_string(), "Writing products: 50 of 100 items, 43% of the work");
}

/// Keeps the log's lines about progress, each with its time.
#[derive(Default)]
struct Log(Mutex<Vec<(Instant, String)>>);

impl tracing::Subscriber for Log {
    fn event(&self, event: &tracing::Event<'_>) {
        event.record(&mut |_: &tracing::field::Field, value: &dyn std::fmt::Debug| {
            let line = Some(format!("{value:?}")).filter(|line| line.contains("% of the work"));
            self.0.lock().unwrap().extend(line.map(|line| (Instant::now(), line)));
        });
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        *metadata.level() == tracing::Level::INFO
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

#[tokio::test(start_paused = true)]
async fn the_log_of_a_long_run_tells_of_it_now_and_then() {
    let (rig, log, began) = (Rig::new(100), Arc::new(Log::default()), Instant::now());
    slow_down(&rig, |call| matches!(call, Call::Apply(_)));
    // With only one subscriber, a test on another thread could switch a line off for all.
    let _second = Dispatch::new(Log::default());
    rig.sync().with_subscriber(Arc::clone(&log)).await;
    let lines = log.0.lock().unwrap();
    assert_eq!(Vec::from_iter(lines.iter().map(|(at, _)| (*at - began).as_secs())), [30, 60, 90]);
    let first = &lines[0].1;
    assert!(first.starts_with("Writing products: ") && first.ends_with(" s left."), "{first}");
}
