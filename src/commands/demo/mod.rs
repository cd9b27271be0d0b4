//! `shelfsync demo`: a short story, told by real runs and checked as it goes.

mod edits;
mod shops;

use std::path::Path;
use std::sync::Arc;

use clap::Args;
use connector_core::{Engine, ItemReport, Kind, Outcome, RunRequest, Summary};
use connector_sandbox::{Entity, Plan, Sandbox};
use tokio_util::sync::CancellationToken;

use super::sandbox::{self, Shop, Stage};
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
    shop: Shop,
    engine: Engine,
    collector: Arc<Collector>,
    stop: &'a CancellationToken,
}

struct Run {
    summary: Summary,
    items: Vec<ItemReport>,
    writes: u64,
}

pub(crate) async fn demo(args: &DemoArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let is_built_in = args.stage.catalogue.is_none();
    let (shop, plan) =
        (args.stage.shop, if is_built_in { Plan::Standard } else { Plan::Unlimited });
    let sandbox = sandbox::start(args.stage.options()?.plan(plan)).await?;
    let collector = Arc::new(Collector::new(false));
    // The environment is left out on purpose: it may point at a real shop.
    let engine = wire(Document::parse(Path::new("demo"), &sandbox.channel_file())?)?.engine;
    let engine = engine.observed_by(Arc::new(Progress::default())).observed_by(collector.clone());
    terminal::print(&format!(
        "Two stand-ins are running on this machine:\n  Perfion at {}, with {} products\n  {}\n",
        sandbox.perfion_url(),
        sandbox.perfion().keys(Entity::Product).len(),
        shop.introduction(&sandbox, plan),
    ));
    match (Demo { sandbox, shop, engine, collector, stop }).tell(is_built_in).await {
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
        expect(plan.writes == 0, "The plan wrote to the shop.")?;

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
        expect(self.run(request).await?.writes == 0, "The forced sync wrote to the shop.")
    }

    /// Makes a run and shows it, with its cost as the shop counted it.
    async fn run(&self, request: RunRequest) -> Result<Run, Surprise> {
        let summary = self.engine.sync(&request, self.stop).await;
        let (items, cost) = (self.collector.take(), self.shop.take_cost(&self.sandbox));
        if request.plan_only {
            terminal::print(&output::plan::render(&summary, &items));
        } else {
            terminal::print(&output::summary::render(&summary));
            detail(&cost.line);
        }
        match summary.stopped {
            Some(_) => Err(Surprise(Exit::of(&summary), "The demo was stopped.".into())),
            None => Ok(Run { summary, items, writes: cost.writes }),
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
