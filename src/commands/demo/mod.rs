//! `shelfsync demo`: real runs between stand-ins, each checked against what it should do.

mod edits;
mod sana;
mod shops;

use std::sync::Arc;

use clap::{Args, ValueEnum};
use connector_core::{Engine, ItemReport, Kind, Outcome, RunRequest, Summary};
use connector_sandbox::{Entity, Plan, Sandbox};
use tokio_util::sync::CancellationToken;

use super::sandbox::{self, Shop, StandInArgs};
use crate::adapters::{Wired, wire};
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::output::plan::Collector;
use crate::output::progress::Progress;
use crate::output::terminal::{self, BOLD, paint};
use crate::output::{self, escape};
use edits::Edit;
use sana::SanaClient;

#[derive(Args)]
pub(crate) struct DemoArgs {
    #[command(flatten)]
    stand_ins: StandInArgs,
}

/// A step of the demo did not have the result that it announces.
struct DemoError {
    exit: Exit,
    message: String,
}

impl DemoError {
    fn new(message: impl Into<String>) -> Self {
        Self { exit: Exit::ItemsFailed, message: message.into() }
    }
}

struct Demo<'a> {
    sandbox: Sandbox,
    shop: Shop,
    engine: Engine,
    /// Set if the shop has a gateway.
    sana: Option<SanaClient>,
    collector: Arc<Collector>,
    stop: &'a CancellationToken,
}

struct RunResult {
    summary: Summary,
    items: Vec<ItemReport>,
    writes: u64,
}

pub(crate) async fn demo(args: &DemoArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let is_built_in = args.stand_ins.catalogue.is_none();
    let (shop, plan) =
        (args.stand_ins.shop, if is_built_in { Plan::Standard } else { Plan::Unlimited });
    let sandbox = sandbox::start(args.stand_ins.options()?.plan(plan)).await?;
    let collector = Arc::new(Collector::new(false));
    let folder = tempfile::tempdir().map_err(Failure::system("make a temporary folder"))?;
    // The environment is left out on purpose: it may point at a real shop.
    let Wired { engine, gateway, .. } =
        wire(Document::parse(&folder.path().join("demo"), &sandbox.channel_file())?)?;
    let serving = stop.child_token();
    let sana = match gateway {
        Some(gateway) => Some(SanaClient::start(gateway, &sandbox, serving.clone()).await?),
        None => None,
    };
    let _serving = serving.drop_guard();
    let engine = engine.observed_by(Arc::new(Progress::default())).observed_by(collector.clone());
    terminal::print(&format!(
        "Two stand-ins are running on this machine:\n  Perfion at {}, with {} products\n  {}\n",
        sandbox.perfion_url(),
        sandbox.perfion().keys(Entity::Product).len(),
        shop.introduction(&sandbox, plan),
    ));
    match (Demo { sandbox, shop, engine, sana, collector, stop }).run_steps(is_built_in).await {
        Ok(()) => {
            let name = shop.to_possible_value();
            let name = name.as_ref().map_or("", |name| name.get_name());
            terminal::print(&format!(
                "\nTo try your own edits:  shelfsync sandbox --dir sandbox --shop {name}\n\
                 To set up a real shop:  shelfsync init --shop {name}\n"
            ));
            Ok(Exit::Done)
        }
        Err(DemoError { exit, message }) => {
            terminal::error(&message);
            Ok(exit)
        }
    }
}

impl Demo<'_> {
    /// Only a user's own catalogue may have items that fail in the first run.
    async fn run_steps(&self, is_built_in: bool) -> Result<(), DemoError> {
        print_heading("1. The first sync fills the shop");
        let first = self.run(RunRequest::default()).await?;
        for item in first.items.iter().filter(|item| item.outcome == Outcome::Failed) {
            let error = item.error.as_deref().unwrap_or_default();
            print_detail(&format!("The {} {} failed: {error}", item.kind, item.name));
        }
        let created = first
            .items
            .iter()
            .filter(|item| item.kind == Kind::Product && item.outcome == Outcome::Created);
        let products: Vec<_> =
            created.filter_map(|item| Some(item.key.as_ref()?.to_string())).collect();
        ensure(!products.is_empty(), "No product reached the shop.")?;
        ensure(!(is_built_in && first.summary.has_failures()), "The first sync had failures.")?;

        print_heading("2. An editor works in Perfion");
        let edits = edits::make(self.sandbox.perfion(), products)
            .map_err(|error| DemoError::new(error.to_string()))?;
        edits
            .iter()
            .for_each(|edit| print_detail(&format!("{} {}", edit.product, edit.description)));

        print_heading("3. `shelfsync plan` shows what would happen");
        let mut request = RunRequest::default();
        request.plan_only = true;
        let plan = self.run(request).await?;
        plan.ensure_outcomes(&edits)?;
        ensure(plan.writes == 0, "The plan wrote to the shop.")?;

        print_heading("4. The next sync writes only the difference");
        self.run(RunRequest::default()).await?.ensure_outcomes(&edits)?;
        for Edit { product, .. } in edits.iter().filter(|edit| edit.expected == Outcome::Failed) {
            let message =
                self.sandbox.perfion().get(Entity::Product, product, "SyncMsg").unwrap_or_default();
            ensure(!message.is_empty(), "The failed product has no SyncMsg.")?;
            print_detail(&format!("The editor finds this in the SyncMsg of {product}:"));
            print_detail(&format!("  {message}"));
        }

        print_heading("5. A forced sync compares every item, and finds nothing to write");
        let mut request = RunRequest::default();
        request.force = true;
        ensure(self.run(request).await?.writes == 0, "The forced sync wrote to the shop.")?;

        match self.sana.as_ref().zip(edits.first()) {
            Some((sana, renamed)) => sana.compare(&renamed.product).await,
            None => Ok(()),
        }
    }

    /// Makes a run and shows it, with its cost as the shop counted it.
    async fn run(&self, request: RunRequest) -> Result<RunResult, DemoError> {
        let summary = self.engine.sync(&request, self.stop).await;
        let items = self.collector.take();
        if request.plan_only {
            terminal::print(&output::plan::render(&summary, &items));
        } else {
            terminal::print(&output::summary::render(&summary));
        }
        if summary.stopped.is_some() {
            return Err(DemoError {
                exit: Exit::of(&summary),
                message: "The demo was stopped.".into(),
            });
        }
        let cost = match &self.sana {
            Some(sana) => sana.take_cost().await?,
            None => self
                .shop
                .take_cost(&self.sandbox)
                .ok_or_else(|| DemoError::new("The shop has no gateway."))?,
        };
        if !request.plan_only {
            print_detail(&cost.line);
        }
        Ok(RunResult { summary, items, writes: cost.writes })
    }
}

impl RunResult {
    fn ensure_outcomes(&self, edits: &[Edit]) -> Result<(), DemoError> {
        edits.iter().try_for_each(|Edit { product, expected, .. }| {
            let is_expected = |item: &ItemReport| {
                item.kind == Kind::Product && item.name == *product && item.outcome == *expected
            };
            ensure(
                self.items.iter().any(is_expected),
                &format!("{product} should be reported as {expected}."),
            )
        })
    }
}

fn ensure(holds: bool, otherwise: &str) -> Result<(), DemoError> {
    if holds { Ok(()) } else { Err(DemoError::new(otherwise)) }
}

fn print_heading(title: &str) {
    terminal::print(&format!("\n{}\n", paint(BOLD.underline(), title)));
}

fn print_detail(text: &str) {
    terminal::print(&format!("  {}\n", escape(text)));
}
