//! One run: list both sides, match, plan, apply, guard, apply what waited, report.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use jiff::Timestamp;

use super::narrow::Rest;
use crate::adapter::Reader;
use crate::apply::{
    Applier, EchoFilter, Holders, OutageDetector, RecentLosses, Services, SourceWriter,
};
use crate::plan::{Lister, Matched, Objection, Plan, Planner, Requested};
use crate::report::Reporter;
use crate::transform::Evaluator;
use crate::{
    Configuration, Engine, Key, Kind, Links, Phase, RunContext, RunRequest, Session, SourceId, Stop,
};

/// What one run has before it has read anything.
pub(super) struct Run<'a> {
    pub(super) engine: &'a Engine,
    pub(super) configuration: &'a Configuration,
    pub(super) request: &'a RunRequest,
    pub(super) echoes: EchoFilter<'a>,
    pub(super) recent: &'a RecentLosses,
    pub(super) reporter: &'a Reporter<'a>,
    pub(super) outages: Arc<OutageDetector>,
    /// For the whole plan and for the narrow one. They are kept here so that they can still be asked
    /// after the run has run out of time.
    pub(super) writers: [OnceLock<SourceWriter>; 2],
}

impl Run<'_> {
    /// The whole run. It gives the guard's objection, or `None` if there is none or the run halts.
    async fn sync(&self, session: &dyn Session, links: &Links) -> Option<Objection> {
        let Self { engine, configuration, request, reporter, ref outages, .. } = *self;
        let (options, profile) = (&engine.options, engine.shop.profile());
        let (source, channel) = (Arc::clone(&engine.source), Arc::clone(&configuration.channel));
        let reader = &Reader { source, channel, retry: options.retry };
        let rules = configuration.rules.as_ref();
        let evaluator = Evaluator::load(rules, reader, options, session.main_culture());
        let evaluator = outages.require(evaluator).await?;
        let (requested, evaluator) = (&Requested::new(&request.keys), evaluator.as_ref());
        let lister = Lister { reader, session, evaluator, options, profile, requested };

        reporter.progress.enter(Phase::Listing);
        // A run for a few keys first does all that needs no whole list.
        let Rest { keys, settled_categories } = self.sync_narrowly(&lister, links).await?;

        // List both sides, and match them.
        reporter.progress.enter(Phase::Listing);
        let requested = &Requested::new(&keys);
        let (lister, keys) = (&Lister { requested, ..lister }, requested.keys());
        let categories = outages.require(lister.both_sides(Kind::Category, &keys)).await?;
        let products = outages.require(lister.both_sides(Kind::Product, &keys)).await?;
        let keys = requested.resolve([&categories, &products]);
        let request = &RunRequest { keys, ..request.clone() };
        let filter = outages.require(lister.filter(&products)).await?;
        lister.unheeded_switch(&categories).inspect(|warning| reporter.warn(warning));

        // Decide everything, once.
        let plan = &self.plan(lister, request, [categories, products], filter, &settled_categories);
        plan.unmet.iter().for_each(|report| reporter.item(report.clone()));

        // Apply it. Removals and harmful changes wait for the guard.
        let services = self.services(plan, false, lister, links, request);
        let mut applier = Applier::new(&services);
        applier.apply().await?;
        let (ruling, objection) = applier.judge().await?;
        applier.apply_deferred(ruling).await;
        self.warn_of_losses(plan);
        objection
    }

    pub(super) fn plan(
        &self,
        lister: &Lister<'_>,
        request: &RunRequest,
        [categories, products]: [Matched; 2],
        filter: Option<HashSet<SourceId>>,
        settled_categories: &HashSet<Key>,
    ) -> Arc<Plan> {
        let planner = Planner {
            rules: lister.profile.rules,
            configuration: self.configuration,
            request,
            filter,
            outside_categories: lister.outside_categories(&categories, &products),
            settled_categories,
            now: Timestamp::now(),
        };
        Arc::new(planner.plan(categories, products))
    }

    pub(super) fn services<'s>(
        &'s self,
        plan: &'s Arc<Plan>,
        is_narrow: bool,
        lister: &'s Lister<'s>,
        links: &'s Links,
        request: &'s RunRequest,
    ) -> Services<'s> {
        let Self { echoes, recent, reporter, ref outages, .. } = *self;
        let Lister { reader, session, options, .. } = *lister;
        let new_writer =
            || SourceWriter::new(reader, plan, links, outages, options, request.plan_only);
        Services {
            plan,
            is_narrow,
            lister,
            reader,
            session,
            links,
            options,
            request,
            outages,
            write_back: self.writers[usize::from(is_narrow)].get_or_init(new_writer),
            echoes,
            recent,
            reporter,
            holders: [&plan.categories, &plan.products].map(|own| Holders::new(&own.holdings)),
        }
    }

    pub(super) fn warn_of_losses(&self, plan: &Plan) {
        for section in [&plan.products, &plan.categories] {
            let limits = self.engine.options.guard;
            self.reporter.warn_of_losses(section.kind, section.steps.len(), limits);
        }
    }

    /// Opens the shop's session around [`Self::sync`], and closes it however that ends.
    async fn in_session(&self) -> Option<Objection> {
        let Self { engine: Engine { shop, options, .. }, request, outages, .. } = self;
        let context =
            self.configuration.context(options, outages.halting.clone(), request.plan_only);
        let context = RunContext { progress: self.reporter.progress.clone(), ..context };
        let session = outages.require(options.retry.run(|| shop.open(context.clone()))).await?;
        let objection = self.sync(&*session, &context.links).await;
        self.reporter.progress.enter(Phase::Finishing);
        session.take_warnings().iter().for_each(|warning| self.reporter.warn(warning));
        if !request.plan_only {
            let halt = |error| outages.halt(Stop::of(&error));
            let is_whole = request.is_whole() && !outages.halting.is_cancelled();
            if is_whole && !self.reporter.every_product_failed() {
                session.complete().await.unwrap_or_else(halt);
            }
            session.finish().await.unwrap_or_else(halt);
            for writer in self.writers.iter().filter_map(OnceLock::get) {
                writer.retract_unverified().await.unwrap_or_else(halt);
            }
        }
        objection
    }

    /// Gives the run [`SyncOptions::stop_timeout`](crate::SyncOptions::stop_timeout) to wind down
    /// once it halts. Says why it stopped.
    pub(super) async fn with_stop_timeout(self) -> Option<Stop> {
        let objection =
            self.outages.in_time(self.engine.options.stop_timeout, self.in_session()).await;
        let writers = || self.writers.iter().filter_map(OnceLock::get);
        self.reporter.unverified(writers().flat_map(SourceWriter::unverified).collect());
        writers().flat_map(SourceWriter::warnings).for_each(|own| self.reporter.warn(&own));
        self.engine.source.take_warnings().iter().for_each(|warning| self.reporter.warn(warning));
        objection.iter().flat_map(|own| own.needed).for_each(|n| self.reporter.needs_approval(n));
        self.outages.stop().or(objection.map(|objection| objection.stop))
    }
}
