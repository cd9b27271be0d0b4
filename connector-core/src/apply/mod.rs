//! One run, from the configuration to the summary.

mod arrivals;
mod check;
mod dependencies;
mod filter;
mod health;
mod item;
mod pipeline;
mod removal;
mod rounds;
mod scope;
mod screening;
mod shaping;
mod stages;
mod tally;
mod task;
mod write_back;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use crate::config::Policy;
use crate::config::Schedule;
use crate::transform::{BoundRules, Categories, Evaluator};
use crate::{
    Channel, Links, Observer, Result, Review, RunContext, RunRequest, Session, Shop, Source, Stop,
    Summary, SyncOptions, values,
};
use health::Health;
use tally::Tally;
use write_back::Writer;

/// Keeps one shop equal to one channel. It holds no state between runs.
pub struct Engine {
    source: Arc<dyn Source>,
    shop: Arc<dyn Shop>,
    options: SyncOptions,
    observers: Vec<Arc<dyn Observer>>,
}

/// A channel's configuration as an engine read and reviewed it.
#[derive(Clone, Debug)]
pub struct Configuration {
    channel: Arc<Channel>,
    rules: Option<Arc<BoundRules>>,
    review: Review,
    policy: Policy,
    pub(crate) schedule: Schedule,
}

impl Configuration {
    /// The settings, with the operator's overrides, and the mappings.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// What is wrong with them.
    pub fn review(&self) -> &Review {
        &self.review
    }
}

/// What the parts of one run share.
struct Run<'a> {
    engine: &'a Engine,
    policy: &'a Policy,
    request: &'a RunRequest,
    /// The channel as the source has it. The context has it as the field rules deliver it.
    source_channel: &'a Channel,
    evaluator: Option<Arc<Evaluator>>,
    context: RunContext,
    session: Arc<dyn Session>,
    health: Arc<Health>,
    tally: &'a Tally<'a>,
    writer: Writer,
    journal: rounds::Journal,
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
        Ok(self.review(self.options.read_channel(&*self.source).await?))
    }

    fn review(&self, channel: Arc<Channel>) -> Configuration {
        let (profile, mut review) = (self.shop.profile(), Review::default());
        let policy = Policy::read(&channel, &profile, &mut review);
        let schedule = Schedule::read(&channel.settings, &mut review);
        let rules = self.options.rules.bind(&channel, profile.reduced_fields, &mut review);
        let delivered = rules.as_ref().map_or(&channel, |rules| &rules.delivered);
        self.shop.review(delivered, &mut review);
        for pattern in &self.options.creation_only {
            // A misspelt name would overwrite what the shop owns, so it is no mere warning.
            if !delivered.mappings.iter().any(|mapping| values::matches(pattern, &mapping.to)) {
                review.errors.push(format!(
                    "creation_only names {pattern}, which the channel does not map. Correct the \
                     name, or take it out."
                ));
            }
        }
        Configuration { channel, rules, review, policy, schedule }
    }

    fn context(
        &self,
        Configuration { channel, rules, .. }: &Configuration,
        stopping: CancellationToken,
        read_only: bool,
    ) -> RunContext {
        RunContext {
            channel: Arc::clone(rules.as_ref().map_or(channel, |rules| &rules.delivered)),
            links: Links::default(),
            retry: self.options.retry,
            stopping,
            read_only,
            creation_only: self.options.creation_only.as_slice().into(),
        }
    }

    /// Reads the configuration and makes one run. Whatever goes wrong is in the summary.
    ///
    /// When `stop` is cancelled, no more items are started, and those in flight get
    /// [`SyncOptions::stop_timeout`] to finish and be written back.
    pub async fn sync(&self, request: &RunRequest, stop: &CancellationToken) -> Summary {
        let tally = Tally::start(self, request);
        let stopped = match stop.run_until_cancelled(self.configure()).await {
            None => Some(health::interrupted()),
            Some(Err(error)) => Some(health::stop_for(&error)),
            Some(Ok(configuration)) => {
                configuration.review.warnings.iter().for_each(|warning| tally.warn(warning));
                self.execute(&configuration, request, stop, &tally).await
            }
        };
        tally.finish(stopped)
    }

    /// See [`Shop::needs_run`].
    pub(crate) async fn needs_run(&self) {
        self.shop.needs_run().await;
    }

    /// Makes one run with a configuration that was read earlier.
    pub(crate) async fn run(
        &self,
        configuration: &Configuration,
        request: &RunRequest,
        stop: &CancellationToken,
    ) -> Summary {
        let tally = Tally::start(self, request);
        let stopped = self.execute(configuration, request, stop, &tally).await;
        tally.finish(stopped)
    }

    async fn execute(
        &self,
        configuration: &Configuration,
        request: &RunRequest,
        stop: &CancellationToken,
        tally: &Tally<'_>,
    ) -> Option<Stop> {
        if !configuration.review.errors.is_empty() {
            return Some(Stop::Configuration(configuration.review.errors.join(" ")));
        }
        let health = Arc::new(Health::new(self, stop));
        let Configuration { channel, rules, .. } = configuration;
        let context = self.context(configuration, health.halting().clone(), request.plan_only);
        let work = async {
            let open = self.options.retry.run(|| self.shop.open(context.clone()));
            let session = health.unless_halted(open).await?;
            let mut evaluator = None;
            if let Some(rules) = rules {
                let read = Categories::read(rules, &*self.source, &self.options);
                let categories = health.unless_halted(read).await?;
                evaluator =
                    Some(Evaluator::new(Arc::clone(rules), categories, session.main_culture()));
            }
            let run = Run {
                engine: self,
                policy: &configuration.policy,
                request,
                source_channel: channel,
                evaluator,
                writer: Writer::new(self, channel, &health),
                journal: rounds::Journal::default(),
                context: context.clone(),
                session,
                health: Arc::clone(&health),
                tally,
            };
            let objection = run.all_stages().await;
            let is_whole = request.keys.is_empty() && !health.halting().is_cancelled();
            if !request.plan_only
                && is_whole
                && !tally.every_product_failed()
                && let Err(error) = run.session.complete().await
            {
                health.halt(&error);
            }
            if !request.plan_only
                && let Err(error) = run.session.finish().await
            {
                health.halt(&error);
            }
            objection
        };
        let out_of_time = async {
            health.halting().cancelled().await;
            tokio::time::sleep(self.options.stop_timeout).await;
            tracing::warn!("Some items did not finish in time. The next run completes them.");
        };
        let objection = tokio::select! {
            objection = work => objection,
            () = out_of_time => None,
        };
        health.stop().or(objection.map(Stop::RemovalGuard))
    }
}
