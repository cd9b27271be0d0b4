//! `shelfsync demo`: a short story, told by real runs and checked as it goes.

mod edits;

use std::path::Path;
use std::sync::Arc;

use clap::Args;
use connector_core::{Engine, ItemReport, Kind, Outcome, RunRequest, Summary};
use connector_sandbox::{Entity, Plan, Sandbox};
use tokio_util::sync::CancellationToken;

use super::sandbox::{self, Stage};
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::output::plan::Collector;
use crate::output::progress::Progress;
use crate::output::terminal::{self, BOLD, paint};
use crate::output::{self, escape};
use crate::wiring::wire;
use edits::Edit;

#[derive(Args)]
pub(crate) struct DemoArgs {
    #[command(flatten)]
    stage: Stage,
}

/// The story did not go as told.
struct Surprise(Exit, String);

struct Demo<'a> {
    sandbox: Sandbox,
    engine: Engine,
    collector: Arc<Collector>,
    stop: &'a CancellationToken,
}

struct Run {
    summary: Summary,
    items: Vec<ItemReport>,
    mutations: u64,
}

pub(crate) async fn demo(args: &DemoArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let is_built_in = args.stage.catalogue.is_none();
    let (plan, pace) = if is_built_in {
        (Plan::Standard, "the standard plan's rate limit")
    } else {
        (Plan::Unlimited, "no rate limit")
    };
    let sandbox = sandbox::start(args.stage.options()?.plan(plan)).await?;
    let collector = Arc::new(Collector::new(false));
    let engine = wire(channel_file(&sandbox)?)?.engine;
    let engine = engine.observed_by(Arc::new(Progress::default())).observed_by(collector.clone());
    terminal::print(&format!(
        "Two stand-ins are running on this machine:\n  Perfion at {}, with {} products\n  \
         Shopify at {}, empty, with {pace}\n",
        sandbox.perfion_url(),
        sandbox.perfion().keys(Entity::Product).len(),
        sandbox.shop_url(),
    ));
    match (Demo { sandbox, engine, collector, stop }).tell(is_built_in).await {
        Ok(()) => {
            terminal::print("\nTo try your own edits: shelfsync sandbox --dir sandbox\n");
            Ok(Exit::Done)
        }
        Err(Surprise(exit, message)) => {
            terminal::error(&message);
            Ok(exit)
        }
    }
}

/// The environment is left out on purpose: it may point at a real shop.
fn channel_file(sandbox: &Sandbox) -> Result<Document, Failure> {
    let text = format!(
        "[perfion]\nurl = '{}'\nchannel = '{}'\ntoken = '{}'\n[shopify]\nurl = '{}'\ntoken = '{}'",
        sandbox.perfion_url(),
        sandbox.channel(),
        sandbox.perfion().credentials().token,
        sandbox.shop_url(),
        sandbox.shopify().token(),
    );
    Ok(Document::parse(Path::new("demo"), &text)?)
}

impl Demo<'_> {
    /// A catalogue that is not `flawless` may have items that fail from the start.
    async fn tell(&self, flawless: bool) -> Result<(), Surprise> {
        chapter("1. The first sync fills the shop");
        let first = self.run(RunRequest::default()).await?;
        for item in first.items.iter().filter(|item| item.outcome == Outcome::Failed) {
            let error = item.error.as_deref().unwrap_or_default();
            detail(&format!("The {} {} failed: {error}", item.kind, item.name));
        }
        let created = first
            .items
            .iter()
            .filter(|item| item.kind == Kind::Product && item.outcome == Outcome::Created);
        let products: Vec<_> =
            created.filter_map(|item| Some(item.key.as_ref()?.to_string())).collect();
        expect(!products.is_empty(), "No product reached the shop.")?;
        expect(!(flawless && first.summary.has_failures()), "The first sync had failures.")?;

        chapter("2. An editor works in Perfion");
        let edits = edits::make(self.sandbox.perfion(), products)
            .map_err(|error| Surprise(Exit::ItemsFailed, error.to_string()))?;
        edits.iter().for_each(|edit| detail(&format!("{} {}", edit.product, edit.description)));

        chapter("3. `shelfsync plan` shows what would happen");
        let mut request = RunRequest::default();
        request.plan_only = true;
        let plan = self.run(request).await?;
        plan.follows(&edits)?;
        expect(plan.mutations == 0, "The plan wrote to the shop.")?;

        chapter("4. The next sync writes only the difference");
        self.run(RunRequest::default()).await?.follows(&edits)?;
        for Edit { product, .. } in edits.iter().filter(|edit| edit.expected == Outcome::Failed) {
            let message =
                self.sandbox.perfion().get(Entity::Product, product, "SyncMsg").unwrap_or_default();
            expect(!message.is_empty(), "The failed product has no SyncMsg.")?;
            detail(&format!("The editor finds this in the SyncMsg of {product}:"));
            detail(&format!("  {message}"));
        }

        chapter("5. A forced sync compares every item, and finds nothing to write");
        let mut request = RunRequest::default();
        request.force = true;
        expect(self.run(request).await?.mutations == 0, "The forced sync wrote to the shop.")
    }

    /// Makes a run and shows it, with its cost as the shop counted it.
    async fn run(&self, request: RunRequest) -> Result<Run, Surprise> {
        self.sandbox.shopify().reset_stats();
        let summary = self.engine.sync(&request, self.stop).await;
        let (items, stats) = (self.collector.take(), self.sandbox.shopify().stats());
        let mutations = stats.mutations.values().sum();
        if request.plan_only {
            terminal::print(&output::plan::render(&summary, &items));
        } else {
            terminal::print(&output::summary::render(&summary));
            let (points, requests) = (stats.points, stats.requests);
            detail(&format!(
                "Shopify:    {points} API points, {requests} requests, {mutations} writes"
            ));
        }
        match summary.stopped {
            Some(_) => Err(Surprise(Exit::of(&summary), "The demo was stopped.".into())),
            None => Ok(Run { summary, items, mutations }),
        }
    }
}

impl Run {
    fn follows(&self, edits: &[Edit]) -> Result<(), Surprise> {
        edits.iter().try_for_each(|Edit { product, expected, .. }| {
            let is_it = |item: &ItemReport| {
                item.kind == Kind::Product && item.name == *product && item.outcome == *expected
            };
            expect(
                self.items.iter().any(is_it),
                &format!("{product} should be reported as {expected}."),
            )
        })
    }
}

fn expect(holds: bool, otherwise: &str) -> Result<(), Surprise> {
    if holds { Ok(()) } else { Err(Surprise(Exit::ItemsFailed, otherwise.into())) }
}

fn chapter(title: &str) {
    terminal::print(&format!("\n{}\n", paint(BOLD.underline(), title)));
}

fn detail(text: &str) {
    terminal::print(&format!("  {}\n", escape(text)));
}
