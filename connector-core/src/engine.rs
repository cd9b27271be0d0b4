//! The [`Engine`], which reads a channel's configuration and makes runs. `run` has one run's course.

mod narrow;
mod run;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use crate::adapter::Reader;
use crate::apply::{EchoFilter, OutageDetector, RecentLosses};
use crate::report::Reporter;
use crate::{
    Configuration, Observer, Result, RunRequest, Shop, Source, Stop, Summary, SyncOptions,
};
use run::Run;

/// Keeps one shop equal to one channel. It holds no state between runs.
#[derive(Clone)]
pub struct Engine {
    pub(crate) source: Arc<dyn Source>,
    pub(crate) shop: Arc<dyn Shop>,
    pub(crate) options: SyncOptions,
    pub(crate) observers: Vec<Arc<dyn Observer>>,
}

impl Engine {
    /// An engine that nobody watches yet.
    pub fn new(source: Arc<dyn Source>, shop: Arc<dyn Shop>, options: SyncOptions) -> Self {
        Self { source, shop, options, observers: Vec::new() }
    }

    /// Adds an observer of every run.
    #[must_use]
    pub fn observed_by(mut self, observer: Arc<dyn Observer>) -> Self {
        self.observers.push(observer);
        self
    }

    /// Reads the channel's configuration and reviews it. An invalid one is no error here.
    pub async fn configure(&self) -> Result<Configuration> {
        let channel = Reader::read_channel(&*self.source, &self.options).await?;
        Ok(Configuration::new(channel, &*self.source, &*self.shop, &self.options))
    }

    /// Reads the configuration and makes one run. Whatever goes wrong is in the summary.
    ///
    /// When `stop` is cancelled, no more items are started, and those in flight get
    /// [`SyncOptions::stop_timeout`] to finish and be written back.
    pub async fn sync(&self, request: &RunRequest, stop: &CancellationToken) -> Summary {
        let reporter = self.start(request);
        match reporter.follow(stop.run_until_cancelled(self.configure())).await {
            None => reporter.finish(Some(Stop::interrupted())),
            Some(Err(error)) => reporter.finish(Some(Stop::of(&error))),
            Some(Ok(configuration)) => {
                configuration.review().warnings.iter().for_each(|warning| reporter.warn(warning));
                let (echoes, recent) = Default::default();
                self.run(&configuration, request, echoes, &recent, reporter, stop).await
            }
        }
    }

    /// Announces a run.
    pub(crate) fn start(&self, request: &RunRequest) -> Reporter<'_> {
        let what = if request.plan_only { "Planning" } else { "Syncing" };
        let every = match request.saved_plan {
            Some(_) => ", as a saved plan says",
            None if request.force => ", taking every item",
            None => "",
        };
        tracing::info!("{what} {} to {}{every}.", self.source.name(), self.shop.profile().name);
        let (plan_only, is_approval) = (request.plan_only, request.saved_plan.is_some());
        let reporter =
            Reporter::start(self, Summary { plan_only, is_approval, ..Summary::default() });
        if !self.source.capabilities().stores_sync_values {
            reporter.keep_messages();
        }
        reporter
    }

    /// Makes the run that was announced, with a configuration that was read earlier.
    pub(crate) async fn run(
        &self,
        configuration: &Configuration,
        request: &RunRequest,
        echoes: EchoFilter<'_>,
        recent: &RecentLosses,
        reporter: Reporter<'_>,
        stop: &CancellationToken,
    ) -> Summary {
        let errors = &configuration.review().errors;
        if !errors.is_empty() {
            return reporter.finish(Some(Stop::Configuration(errors.join(" "))));
        }
        let (source, shop) = (Arc::clone(&self.source), Arc::clone(&self.shop));
        let outages = Arc::new(OutageDetector::new(source, shop, self.options.retry, stop));
        // A saved plan says by itself which items the run takes.
        let RunRequest { plan_only, saved_plan, .. } = request.clone();
        let saved = RunRequest { force: true, plan_only, saved_plan, ..RunRequest::default() };
        let request = if saved.saved_plan.is_some() { &saved } else { request };
        let (engine, writers) = (self, Default::default());
        let run = Run {
            engine,
            configuration,
            request,
            echoes,
            recent,
            reporter: &reporter,
            outages,
            writers,
        };
        let stopped = reporter.follow(Box::pin(run.with_stop_timeout())).await;
        reporter.finish(stopped)
    }
}
