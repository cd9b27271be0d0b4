//! The runs that a trigger calls for.

use std::sync::{Arc, Mutex};

use tokio::time::{Instant, sleep, sleep_until};

use super::rig::*;
use crate::*;

/// A manager with a trigger, on the default schedule of ten minutes.
struct Called {
    rig: Rig,
    runs: Arc<Runs>,
}

/// The minute at which each run began, and what it was asked.
struct Runs(Instant, Trigger, Mutex<Vec<String>>);

impl Observer for Runs {
    fn observe(&self, event: &Event<'_>) {
        if let (Event::Started(_), Some(request)) = (event, self.1.state().running) {
            let mut words = vec![(self.0.elapsed().as_secs() / 60).to_string()];
            words.extend(request.plan_only.then(|| "plan".into()));
            words.extend(request.force.then(|| "force".into()));
            words.extend(request.keys.iter().map(Key::to_string));
            words.extend((request.allow_removals > 0).then(|| "approved".into()));
            self.2.lock().unwrap().push(words.join(" "));
        }
    }
}

fn keyed(name: &str, force: bool) -> RunRequest {
    RunRequest { keys: vec![key(name)], force, ..RunRequest::default() }
}

fn approval(allow_removals: usize) -> RunRequest {
    RunRequest { allow_removals, ..RunRequest::default() }
}

impl Called {
    fn around(rig: Rig, trigger: Trigger, first: RunRequest) -> Self {
        let runs = Arc::new(Runs(Instant::now(), trigger.clone(), Mutex::default()));
        let manager = Manager::new(rig.engine().observed_by(runs.clone())).triggered_by(trigger);
        let stop = rig.stop.clone();
        tokio::spawn(async move { manager.run(first, &stop).await });
        Self { rig, runs }
    }

    /// With three products, in the second minute.
    async fn idle() -> Self {
        let called = Self::around(Rig::synced(3).await, Trigger::default(), RunRequest::default());
        assert_eq!(called.until(1).await, ["0"]);
        called
    }

    fn trigger(&self) -> &Trigger {
        &self.runs.1
    }

    /// The runs since the last look, once that minute has begun.
    async fn until(&self, minute: u32) -> Vec<String> {
        sleep_until(self.runs.0 + SECOND * (minute * 60 + 10)).await;
        std::mem::take(&mut self.runs.2.lock().unwrap())
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_runs_at_once_and_leaves_the_schedule_alone() {
    let called = Called::idle().await;
    called.rig.edit(Product, "p1", |product| set(product, "Price", "11"));
    let summary = called.trigger().call_and_wait(keyed("p1", false)).await.unwrap();
    assert_eq!(summary.products.skipped, 1);
    let summary = called.trigger().call_and_wait(keyed("p1", true)).await.unwrap();
    assert_eq!(summary.products.updated, 1);
    assert_eq!(called.until(20).await, ["1 p1", "1 force p1", "10", "20"]);
}

#[tokio::test(start_paused = true)]
async fn a_call_does_not_use_up_the_first_force() {
    let trigger = Trigger::default();
    trigger.call(keyed("p1", false)).unwrap();
    let called = Called::around(Rig::synced(3).await, trigger, forced());
    assert_eq!(called.until(10).await, ["0 force", "0 p1", "10"]);
}

#[tokio::test(start_paused = true)]
async fn calls_during_a_run_merge_and_a_keys_force_stays_with_the_key() {
    let plain = RunRequest::default;
    for (calls, runs) in [
        (vec![keyed("p1", false), plain(), keyed("p2", false), plain()], &["1 p0", "3"][..]),
        (vec![keyed("p1", true), keyed("p2", true)], &["1 p0", "3 force p1 p2"]),
        (vec![keyed("p1", true), plain()], &["1 p0", "3 force p1", "5"]),
    ] {
        let called = Called::idle().await;
        called.rig.script(|call| (*call == Call::Open).then_some(Fault::Slow(120 * SECOND)));
        called.trigger().call(keyed("p0", false)).unwrap();
        for call in calls {
            sleep(SECOND).await;
            called.trigger().call(call).unwrap();
        }
        assert_eq!(called.until(9).await, runs);
    }
}

#[tokio::test(start_paused = true)]
async fn a_schedule_that_is_always_due_lets_a_call_in() {
    let called = Called::idle().await;
    called.rig.script(|call| (*call == Call::Open).then_some(Fault::Slow(900 * SECOND)));
    assert_eq!(called.until(11).await, ["10"]);
    called.trigger().call(keyed("p0", false)).unwrap();
    assert_eq!(called.until(41).await, ["25 p0", "40"]);
}

#[tokio::test(start_paused = true)]
async fn approvals_are_not_summed_and_an_outage_ends_them() {
    let called = Called::idle().await;
    called.rig.keep_products(0);
    called.trigger().call(approval(2)).unwrap();
    let summary = called.trigger().call_and_wait(approval(2)).await.unwrap();
    assert_eq!(summary.products.held, 3);

    called.rig.script(|call| refuse(*call == Call::Open, Error::fatal("Down.")));
    let summary = called.trigger().call_and_wait(approval(3)).await.unwrap();
    assert!(matches!(summary.stopped, Some(Stop::Outage(_))));
    called.rig.script(|_| None);
    assert_eq!(called.until(10).await, ["1 approved", "1 approved", "2", "10"]);
    assert_eq!(called.rig.in_shop().await, 3);
    assert_eq!(called.trigger().call_and_wait(approval(3)).await.unwrap().products.deleted, 3);
}

#[tokio::test(start_paused = true)]
async fn a_call_waits_out_an_invalid_configuration_but_an_approval_does_not() {
    let called = Called::idle().await;
    called.rig.setting("SyncType", "often");
    for _ in 0..2 {
        let answer = called.trigger().call_and_wait(approval(3)).await;
        assert!(matches!(answer, Err(Refusal::ApprovalLapsed(_))), "{answer:?}");
    }
    let answer = called.trigger().call_and_wait(keyed("p1", true)).await;
    assert!(matches!(answer, Err(Refusal::PutOff(Stop::Configuration(_)))), "{answer:?}");
    assert!(called.until(4).await.is_empty());
    called.rig.setting("SyncType", "Update");
    called.trigger().call(keyed("p2", true)).unwrap();
    assert_eq!(called.until(5).await, ["4 force p1 p2"]);
}

#[tokio::test(start_paused = true)]
async fn a_call_waits_out_an_outage_of_either_side() {
    for down in [Call::Channel, Call::Open] {
        let called = Called::idle().await;
        called.rig.script(move |call| refuse(*call == down, Error::fatal("Down.")));
        called.trigger().call(keyed("p1", true)).unwrap();
        sleep(150 * SECOND).await;
        called.rig.script(|_| None);
        assert!(called.until(3).await.len() <= 3);
        assert_eq!(called.until(9).await, ["4 force p1"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_back_that_calls_again_comes_to_an_end_and_hides_no_edit() {
    for request in [keyed("p1", true), forced()] {
        let called = Called::idle().await;
        let (trigger, echo) = (called.trigger().clone(), request.clone());
        called.rig.script(move |call| {
            if matches!(call, Call::WriteBack(..)) {
                trigger.call(echo.clone()).unwrap();
            }
            (*call == Call::Open).then_some(Fault::Slow(SECOND))
        });
        for (minute, price) in [(2, "11"), (3, "12"), (4, "11")] {
            called.rig.edit(Product, "p1", |product| set(product, "Price", price));
            called.trigger().call(request.clone()).unwrap();
            assert_eq!(called.until(minute).await.len(), 2, "the edit's run, and one echo");
            assert_eq!(called.rig.shop.products().await[1].price, price.parse().ok());
        }
        assert_eq!(called.trigger().call_and_wait(forced()).await.unwrap().products.unchanged, 3);
        called.rig.stop.cancel();
    }
}

#[tokio::test(start_paused = true)]
async fn so_does_one_whose_item_fails_in_new_words_each_time() {
    let called = Called::idle().await;
    let (trigger, mut attempt) = (called.trigger().clone(), 0);
    called.rig.script(move |call| {
        if matches!(call, Call::WriteBack(..)) {
            trigger.call(keyed("p1", true)).unwrap();
        }
        attempt += 1;
        refuse(matches!(call, Call::Apply(_)), Error::item(format!("Refused, case {attempt}.")))
            .or((*call == Call::Open).then_some(Fault::Slow(SECOND)))
    });
    called.rig.edit(Product, "p1", |product| set(product, "Price", "11"));
    called.trigger().call(keyed("p1", true)).unwrap();
    assert_eq!(called.until(9).await, ["1 force p1"; 2]);
}

#[tokio::test(start_paused = true)]
async fn a_good_edit_after_a_bad_one_gets_its_run_however_often_they_alternate() {
    let called = Called::idle().await;
    for (minute, price) in (2..).zip(["11", "free", "11", "dear", "free", "11"]) {
        called.rig.edit(Product, "p1", |product| set(product, "Price", price));
        called.trigger().call(keyed("p1", true)).unwrap();
        assert_eq!(called.until(minute).await.len(), 1);
        let messages = called.rig.messages();
        assert_eq!(messages.iter().any(|message| message.contains(price)), price != "11");
        assert_eq!(messages.len(), usize::from(price != "11"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_scheduled_run_renews_the_date_that_a_repeated_call_leaves() {
    let rig = Rig::synced(1).await;
    rig.setting("FullSyncFrequencyInMin", "5");
    let called = Called::around(rig, Trigger::default(), RunRequest::default());
    called.until(1).await;
    let written = called.rig.source.write_backs();
    called.trigger().call_and_wait(forced()).await.unwrap();
    assert_eq!(called.rig.source.write_backs(), written);
    called.until(5).await;
    assert_eq!(called.rig.source.write_backs(), written + 1);
}

#[tokio::test(start_paused = true)]
async fn a_service_that_refuses_us_is_tried_once_a_minute_however_many_calls_come() {
    let (fatal, unusable) = (Error::fatal("Refused."), Error::configuration("No scope."));
    for (down, error) in
        [(Call::Channel, fatal.clone()), (Call::Open, fatal), (Call::Open, unusable)]
    {
        let (called, refused) = (Called::idle().await, down.clone());
        let before = called.rig.times(|call| *call == down).len();
        called.rig.script(move |call| refuse(*call == refused, error.clone()));
        for second in 0..170 {
            called.trigger().call(keyed("p1", true)).unwrap();
            called.trigger().call(keyed(&format!("k{second}"), false)).unwrap();
            sleep(SECOND).await;
        }
        assert_eq!(called.rig.times(|call| *call == down).len() - before, 3, "{down:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_edit_that_an_outage_may_have_hidden_is_synced_once_the_source_is_back() {
    let called = Called::idle().await;
    let (source, mut is_down) = (called.rig.source.clone(), false);
    called.rig.script(move |call| {
        let fault = refuse(is_down, Error::temporary("HTTP 503."));
        if !is_down && matches!(call, Call::WriteBack(..)) {
            source.save(Product, item("p1", &[("Price", "77")]));
            is_down = true;
        }
        fault
    });
    called.rig.source.save(Product, item("p1", &[("Price", "11")]));
    let summary = called.trigger().call_and_wait(keyed("p1", false)).await.unwrap();
    assert!(summary.warnings[0].ends_with("`shelfsync sync --force --key p1`."), "{summary:?}");
    called.rig.script(|_| None);
    called.until(4).await;
    assert_eq!(called.rig.shop.products().await[1].price, "77".parse().ok());
}

#[tokio::test(start_paused = true)]
async fn a_stop_answers_those_who_wait() {
    let called = Called::idle().await;
    called.rig.script(|call| (*call == Call::Open).then_some(Fault::Slow(3600 * SECOND)));
    let stop = async {
        sleep(SECOND).await;
        called.rig.stop.cancel();
    };
    let wait = |request| called.trigger().call_and_wait(request);
    let (first, second, ()) = tokio::join!(wait(keyed("p1", true)), wait(keyed("p2", false)), stop);
    let mut answers = [first, second].map(|answer| answer.map(|summary| summary.stopped));
    answers.sort_by_key(Result::is_err);
    assert!(matches!(answers, [Ok(Some(Stop::Interrupted(_))), Err(Refusal::Ended)]));
    assert_eq!(called.trigger().call(forced()), Err(Refusal::Ended));
}

#[tokio::test(start_paused = true)]
async fn a_refused_category_write_back_makes_no_endless_trigger_loop() {
    let rig = Rig::new(0);
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("p", "c"));
    let trigger = Trigger::default();
    let Called { rig, .. } = Called::around(rig, trigger.clone(), RunRequest::default());
    rig.script(move |call| {
        if matches!(call, Call::WriteBack(Entity::Product, ..)) {
            trigger.call(keyed("p", true)).unwrap();
        }
        refuse(matches!(call, Call::WriteBack(Entity::Category, ..)), Error::item("No right."))
            .or((*call == Call::Open).then_some(Fault::Slow(SECOND)))
    });
    sleep(300 * SECOND).await;
    let runs = rig.times(|call| *call == Call::Open).len();
    assert!(runs < 6, "{runs} runs in five minutes");
}

#[tokio::test(start_paused = true)]
async fn a_called_run_that_succeeds_with_a_warning_replaces_the_old_error() {
    let rig = Rig::new(0);
    rig.source.save(Category, item("c", &[]));
    rig.source.save(Product, in_category("p", "c"));
    rig.script(|call| refuse(matches!(call, Call::Apply(_)), Error::item("Shop refuses.")));
    let trigger = Trigger::default();
    let Called { rig, .. } = Called::around(rig, trigger.clone(), RunRequest::default());
    sleep(10 * SECOND).await;
    rig.script(|call| refuse(*call == Call::Apply("c".into()), Error::item("No.")));
    trigger.call_and_wait(keyed("p", true)).await.unwrap();
    sleep(3600 * SECOND).await;
    assert_eq!(rig.in_shop().await, 1);
    assert!(!rig.messages().concat().contains("Shop refuses"), "{:?}", rig.messages());
}

#[tokio::test(start_paused = true)]
async fn a_pause_keeps_back_the_schedule_and_calls_but_not_a_person() {
    let called = Called::idle().await;
    let trigger = called.trigger();
    trigger.pause(jiff::Timestamp::now());
    assert_eq!(trigger.call_and_wait(keyed("p1", true)).await.unwrap_err(), Refusal::Paused);
    assert_eq!(called.until(25).await, [""; 0]);
    assert_eq!(trigger.state().next_run, None);
    trigger.call_manually(RunRequest::default()).unwrap();
    assert_eq!(called.until(26).await, ["25"]);
    trigger.call(approval(1)).unwrap();
    assert_eq!(called.until(27).await, ["26 approved"]);
    trigger.resume();
    assert_eq!(called.until(38).await, ["27", "27 force p1", "37"]);
}

#[tokio::test(start_paused = true)]
async fn work_between_runs_overlaps_none_and_outlasts_a_stop() {
    let called = Called::idle().await;
    let trigger = called.trigger();
    called.rig.script(|call| (*call == Call::Open).then_some(Fault::Slow(120 * SECOND)));
    trigger.call(keyed("p0", false)).unwrap();
    sleep(SECOND).await;
    let work = async {
        assert_eq!(called.runs.0.elapsed().as_secs() / 60, 3);
        assert_eq!(called.until(15).await, ["1 p0"]);
        called.rig.stop.cancel();
        sleep(60 * SECOND).await;
        assert!(!trigger.state().has_ended);
    };
    trigger.between_runs(work).await.unwrap();
    assert_eq!(trigger.between_runs(async {}).await, Err(Refusal::Ended));
}
