//! When the manager reads the configuration, and when it runs.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::Timestamp;
use tokio::task::JoinHandle;
use tokio::time::Instant;

use super::rig::*;
use crate::transform::{Check, FieldRules, Verdict};
use crate::*;

/// A manager of one product, started at midnight.
struct Service {
    rig: Rig,
    runs: Arc<Runs>,
    task: JoinHandle<()>,
}

/// The minute at which each run ended, and whether it compared the product that was in step.
struct Runs(Instant, Mutex<Vec<(u64, bool)>>);

impl Observer for Runs {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Finished(summary) = event {
            let run = (self.0.elapsed().as_secs() / 60, summary.products.unchanged == 1);
            self.1.lock().unwrap().push(run);
        }
    }
}

impl Service {
    async fn start(settings: &[(&str, &str)], first: RunRequest) -> Self {
        let rig = Rig::synced(1).await;
        settings.iter().for_each(|(name, value)| rig.setting(name, value));
        Self::around(rig, first)
    }

    fn around(rig: Rig, first: RunRequest) -> Self {
        let (start, stop) = (Instant::now(), rig.stop.clone());
        let runs = Arc::new(Runs(start, Mutex::default()));
        let mut manager = Manager::new(rig.engine().observed_by(runs.clone()));
        manager.clock = Box::new(move || Timestamp::UNIX_EPOCH + start.elapsed());
        let task = tokio::spawn(async move { manager.run(first, &stop).await });
        Self { rig, runs, task }
    }

    async fn with(settings: &[(&str, &str)]) -> Self {
        Self::start(settings, RunRequest::default()).await
    }

    /// Waits until the middle of that minute, and gives the minutes of all runs and of full ones.
    async fn until(&self, minute: u64) -> (Vec<u64>, Vec<u64>) {
        tokio::time::sleep_until(self.runs.0 + Duration::from_secs(minute * 60 + 30)).await;
        let runs = self.runs.1.lock().unwrap();
        let full = runs.iter().filter(|(_, is_full)| *is_full);
        (runs.iter().map(|run| run.0).collect(), full.map(|run| run.0).collect())
    }

    fn readings(&self) -> Vec<u64> {
        let times = self.rig.times(|call| *call == Call::Channel);
        times.iter().skip(1).map(|time| time.as_secs() / 60).collect()
    }
}

#[tokio::test(start_paused = true)]
async fn by_default_it_reads_and_syncs_at_once_and_every_ten_minutes() {
    let service = Service::with(&[]).await;
    assert_eq!(service.until(35).await, (vec![0, 10, 20, 30], vec![]));
    assert_eq!(service.readings(), [0, 10, 20, 30]);
}

#[tokio::test(start_paused = true)]
async fn each_interval_has_its_own_setting() {
    let settings = [("SyncFrequencyInMin", "4"), ("ConfigurationUpdateFrequencyInMin", "7")];
    let service = Service::with(&settings).await;
    assert_eq!(service.until(15).await.0, [0, 4, 8, 12]);
    assert_eq!(service.readings(), [0, 7, 14]);
}

#[tokio::test(start_paused = true)]
async fn delta_and_full_runs_follow_their_intervals_and_cron_schedules() {
    let (delta, full) = ("DeltaSyncFrequencyInMin", "FullSyncFrequencyInMin");
    let (delta_cron, full_cron) = ("DeltaSyncCronSchedule", "FullSyncCronSchedule");
    for (settings, runs, full_runs) in [
        (vec![(delta, "25")], vec![0, 25, 50], vec![]),
        (vec![(full, "0")], vec![0, 60], vec![]),
        (vec![(delta, "20"), (full, "50")], vec![0, 20, 40, 50, 70], vec![0, 50]),
        (vec![(delta, "0"), (full, "30")], vec![0, 30, 60], vec![0, 30, 60]),
        (vec![(delta, "0")], vec![], vec![]),
        (vec![("SyncFrequencyInMin", "0")], vec![], vec![]),
        (vec![(delta, "0"), (delta_cron, "5,35 * * * *")], vec![5, 35, 65], vec![]),
        (vec![(delta, "0"), (delta_cron, "0 7 * * * *")], vec![7, 67], vec![]),
        (vec![(delta, "40"), (delta_cron, "15 0 * * *")], vec![0, 15, 55], vec![]),
        (vec![(delta, "45"), (full_cron, "3 1 * * *")], vec![0, 45, 63], vec![63]),
    ] {
        let service = Service::with(&settings).await;
        assert_eq!(service.until(70).await, (runs, full_runs), "{settings:?}");
        service.rig.stop.cancel();
    }
}

#[tokio::test(start_paused = true)]
async fn force_holds_for_the_first_run_only_even_with_no_schedule() {
    let service = Service::start(&[], forced()).await;
    assert_eq!(service.until(15).await, (vec![0, 10], vec![0]));
    let service = Service::start(&[("DeltaSyncFrequencyInMin", "0")], forced()).await;
    assert_eq!(service.until(70).await, (vec![0], vec![0]));
}

#[tokio::test(start_paused = true)]
async fn a_full_run_that_an_outage_prevented_is_made_up_for() {
    let service = Service::start(&[], forced()).await;
    service.rig.script(|call| refuse(*call == Call::Open, Error::fatal("Down.")));
    service.until(15).await;
    service.rig.script(|_| None);
    assert_eq!(service.until(35).await, (vec![0, 10, 20, 30], vec![20]));
}

#[tokio::test(start_paused = true)]
async fn a_changed_setting_takes_effect_at_the_next_reading() {
    let service = Service::with(&[]).await;
    service.until(1).await;
    service.rig.setting("SyncFrequencyInMin", "3");
    assert_eq!(service.until(17).await.0, [0, 10, 13, 16]);
}

#[tokio::test(start_paused = true)]
async fn a_new_cron_schedule_does_not_make_up_for_times_before_it_was_set() {
    let service = Service::with(&[("DeltaSyncFrequencyInMin", "0")]).await;
    service.until(25).await;
    service.rig.setting("FullSyncCronSchedule", "5 * * * *");
    assert_eq!(service.until(70).await.1, [65]);
}

#[tokio::test(start_paused = true)]
async fn nothing_is_synced_while_the_configuration_is_invalid() {
    for invalid in ["SyncType", "SyncFrequencyInMin", "DeltaSyncCronSchedule"] {
        let service = Service::with(&[]).await;
        service.until(5).await;
        service.rig.setting(invalid, "often");
        assert_eq!(service.until(35).await.0, [0], "{invalid}");
        service.rig.setting(invalid, "");
        assert_eq!(service.until(55).await.0, [0, 40, 50], "{invalid}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_unreachable_source_is_asked_again_every_minute() {
    let service = Service::with(&[]).await;
    service.rig.script(|_| refuse(true, Error::temporary("Down.")));
    service.until(2).await;
    service.rig.script(|_| None);
    assert_eq!(service.until(15).await.0, [3, 13]);
}

#[tokio::test(start_paused = true)]
async fn it_survives_a_panic_in_a_reading_or_a_run() {
    for victim in [Call::Channel, Call::Open] {
        let service = Service::with(&[]).await;
        let mut victim = Some(victim);
        service.rig.script(move |call| victim.take_if(|v| v == call).map(|_| panic!("a defect")));
        assert_eq!(service.until(25).await.0, [10, 20]);
    }
}

#[tokio::test(start_paused = true)]
async fn it_stops_at_once_when_it_is_idle_or_only_reading() {
    for stuck in [None, Some(Call::Channel), Some(Call::Open), Some(Call::Page(Product, 0))] {
        let service = Service::with(&[]).await;
        let hang = move |call: &Call| Some(call) == stuck.as_ref();
        service.rig.script(move |call| hang(call).then_some(Fault::Slow(3600 * SECOND)));
        service.until(1).await;
        let asked = Instant::now();
        service.rig.stop.cancel();
        service.task.await.unwrap();
        assert_eq!(asked.elapsed(), Duration::ZERO);
    }
}

#[tokio::test(start_paused = true)]
async fn runs_go_on_after_a_check_has_stopped_one() {
    let mut rig = Rig::new(1);
    let checks = [Check::new(Entity::Product, "Price > 5", Verdict::Stop, 1)];
    rig.options.rules =
        FieldRules::new("shop.toml".as_ref(), &rig.shop.profile(), &[], &checks).unwrap();
    assert!(matches!(rig.sync().await.stopped, Some(Stop::Check(_))));
    let service = Service::around(rig, RunRequest::default());
    assert_eq!(service.until(10).await.0, [0, 10]);
    assert_eq!(service.rig.in_shop().await, 0);
    service.rig.edit(Product, "p0", |product| set(product, "Price", "5"));
    service.until(20).await;
    assert_eq!((service.rig.in_shop().await, service.rig.messages()), (1, Vec::new()));
}
