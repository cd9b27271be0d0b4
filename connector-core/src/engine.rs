//! One run: configure, list both sides, match, plan, apply, guard, apply what waited, report.

use std::sync::{Arc, OnceLock};

use jiff::Timestamp;
use tokio_util::sync::CancellationToken;

use crate::adapter::Reader;
use crate::apply::{
    Applier, EchoFilter, Holders, OutageDetector, RecentLosses, Services, SourceWriter,
};
use crate::plan::{Lister, Objection, Planner, Requested};
use crate::report::Reporter;
use crate::transform::Evaluator;
use crate::{Configuration, Kind, Links, Observer, Result, RunRequest, Session, Shop, Source};
use crate::{Stop, Summary, SyncOptions};

/// Keeps one shop equal to one channel. It holds no state between runs.
pub struct Engine {
    pub(crate) source: Arc<dyn Source>,
    pub(crate) shop: Arc<dyn Shop>,
    pub(crate) options: SyncOptions,
    pub(crate) observers: Vec<Arc<dyn Observer>>,
}

/// What one run has before it has read anything.
struct Run<'a> {
    engine: &'a Engine,
    configuration: &'a Configuration,
    request: &'a RunRequest,
    echoes: EchoFilter<'a>,
    recent: &'a RecentLosses,
    reporter: &'a Reporter<'a>,
    outages: Arc<OutageDetector>,
    /// It is kept here so that it can still be asked after the run has run out of time.
    writer: OnceLock<SourceWriter>,
}

impl Run<'_> {
    /// The whole run. It gives the guard's objection, or `None` if there is none or the run halts.
    async fn sync(&self, session: &dyn Session, links: &Links) -> Option<Objection> {
        let Self { engine, configuration, request, echoes, recent, reporter, ref outages, .. } =
            *self;
        let (options, profile) = (&engine.options, engine.shop.profile());
        let (source, channel) = (Arc::clone(&engine.source), Arc::clone(&configuration.channel));
        let reader = &Reader { source, channel, retry: options.retry };
        let rules = configuration.rules.as_ref();
        let evaluator = Evaluator::load(rules, reader, options, session.main_culture());
        let evaluator = outages.require(evaluator).await?;

        // List both sides, and match them.
        let (requested, evaluator) = (&Requested::new(&request.keys), evaluator.as_ref());
        let lister = &Lister { reader, session, evaluator, options, profile, requested };
        let keys = requested.keys();
        let categories = outages.require(lister.both_sides(Kind::Category, &keys)).await?;
        let products = outages.require(lister.both_sides(Kind::Product, &keys)).await?;
        let keys = requested.resolve([&categories, &products]);
        let request = &RunRequest { keys, ..request.clone() };
        let filter = outages.require(lister.filter(&products)).await?;
        lister.unheeded_switch(&categories).inspect(|warning| reporter.warn(warning));

        // Decide everything, once.
        let outside_categories = lister.outside_categories(&categories, &products);
        let (rules, now) = (profile.rules, Timestamp::now());
        let planner = Planner { rules, configuration, request, filter, outside_categories, now };
        let plan = &Arc::new(planner.plan(categories, products));
        plan.unmet.iter().for_each(|report| reporter.item(report.clone()));

        // Apply it. Removals and harmful changes wait for the guard.
        let new_writer =
            || SourceWriter::new(reader, plan, links, outages, options, request.plan_only);
        let write_back = self.writer.get_or_init(new_writer);
        let services = Services {
            plan,
            lister,
            reader,
            session,
            links,
            options,
            request,
            outages,
            write_back,
            echoes,
            recent,
            reporter,
            holders: [&plan.categories, &plan.products].map(|own| Holders::new(&own.holdings)),
        };
        let mut applier = Applier::new(&services);
        applier.apply().await?;
        let (ruling, objection) = applier.judge().await?;
        applier.apply_deferred(ruling).await;

        for section in [&plan.products, &plan.categories] {
            reporter.warn_of_losses(section.kind, section.steps.len(), options.guard);
        }
        objection
    }

    /// Opens the shop's session around [`Self::sync`], and closes it however that ends.
    async fn in_session(&self) -> Option<Objection> {
        let Self { engine: Engine { shop, options, .. }, request, outages, .. } = self;
        let context =
            self.configuration.context(options, outages.halting.clone(), request.plan_only);
        let session = outages.require(options.retry.run(|| shop.open(context.clone()))).await?;
        let objection = self.sync(&*session, &context.links).await;
        session.take_warnings().iter().for_each(|warning| self.reporter.warn(warning));
        if !request.plan_only {
            let halt = |error| outages.halt(Stop::of(&error));
            let is_whole = request.keys.is_empty()
                && request.saved_plan.is_none()
                && !outages.halting.is_cancelled();
            if is_whole && !self.reporter.every_product_failed() {
                session.complete().await.unwrap_or_else(halt);
            }
            session.finish().await.unwrap_or_else(halt);
            if let Some(writer) = self.writer.get() {
                writer.retract_unverified().await.unwrap_or_else(halt);
            }
        }
        objection
    }

    /// Gives the run [`SyncOptions::stop_timeout`] to wind down once it halts. Says why it stopped.
    async fn with_stop_timeout(self) -> Option<Stop> {
        let objection =
            self.outages.in_time(self.engine.options.stop_timeout, self.in_session()).await;
        if let Some(writer) = self.writer.get() {
            self.reporter.unverified(writer.unverified());
            writer.warnings().iter().for_each(|warning| self.reporter.warn(warning));
        }
        self.engine.source.take_warnings().iter().for_each(|warning| self.reporter.warn(warning));
        objection.iter().flat_map(|own| own.needed).for_each(|n| self.reporter.needs_approval(n));
        self.outages.stop().or(objection.map(|objection| objection.stop))
    }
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
        match stop.run_until_cancelled(self.configure()).await {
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
        let reporter = Reporter::start(&self.observers, request.plan_only);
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
        let (engine, writer) = (self, OnceLock::new());
        let run = Run {
            engine,
            configuration,
            request,
            echoes,
            recent,
            reporter: &reporter,
            outages,
            writer,
        };
        let stopped = Box::pin(run.with_stop_timeout()).await;
        reporter.finish(stopped)
    }
}
