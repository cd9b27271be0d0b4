//! A manager with no schedule, so that only its watch and calls start runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use connector_core::{Engine, Event, Key, Manager, Observer, RunRequest, Summary, Trigger};
use futures::future::BoxFuture;
use tokio_util::sync::CancellationToken;

use super::Rig;

/// The manager moves only while one of these methods is awaited, so no run sees half an edit.
pub(crate) struct Watched<'a> {
    rig: &'a Rig,
    manager: BoxFuture<'static, ()>,
    trigger: Trigger,
    runs: Arc<Runs>,
}

#[derive(Default)]
struct Runs(AtomicUsize);

impl Observer for Runs {
    fn observe(&self, event: &Event<'_>) {
        self.0.fetch_add(matches!(event, Event::Started(_)).into(), Ordering::Relaxed);
    }
}

impl<'a> Watched<'a> {
    pub(crate) fn start(rig: &'a Rig, engine: Engine) -> Self {
        rig.perfion().set_setting("SyncFrequencyInMin", Some("0"));
        let (trigger, runs) = (Trigger::default(), Arc::<Runs>::default());
        let manager = Manager::new(engine.observed_by(runs.clone())).triggered_by(trigger.clone());
        let stop = CancellationToken::new();
        let manager = Box::pin(async move { manager.run(RunRequest::default(), &stop).await });
        Self { rig, manager, trigger, runs }
    }

    /// Lets it work until two whole polls have found nothing. Gives how many runs it made.
    pub(crate) async fn settle(&mut self) -> usize {
        let (perfion, before) = (self.rig.perfion(), self.runs.0.load(Ordering::Relaxed));
        perfion.clear_requests();
        let is_poll = |request: &&String| request.contains("\"ModifiedDate\"");
        let quiet = async {
            while perfion.requests().iter().rev().take_while(is_poll).count() < 6 {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        self.until(quiet).await;
        self.runs.0.load(Ordering::Relaxed) - before
    }

    /// A run for these keys, with its removals approved.
    pub(crate) async fn approve(&mut self, keys: Vec<Key>) -> Summary {
        let (mut request, trigger) = (RunRequest::default(), self.trigger.clone());
        (request.keys, request.allow_removals) = (keys, 1000);
        self.until(trigger.call_and_wait(request)).await.unwrap()
    }

    async fn until<T>(&mut self, end: impl Future<Output = T>) -> T {
        tokio::select! {
            () = &mut self.manager => panic!("the manager has ended"),
            end = tokio::time::timeout(Duration::from_secs(300), end) => end.expect("it never rests"),
        }
    }
}
