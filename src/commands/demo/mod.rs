//! `shelfsync demo`: real runs between stand-ins, each checked against what it should do.

mod bad_import;
mod edits;
mod sana;
mod shops;

use std::cell::Cell;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use connector_core::{Engine, ItemReport, Kind, Outcome, RunRequest, Stop, Summary};
use connector_sandbox::{Entity, Plan, Sandbox};
use tokio_util::sync::CancellationToken;

use super::sandbox::{self, Shop, StandInArgs};
use crate::adapters::{Identity, Wired, wire};
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::output::plan::{Items, Spool, View};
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

impl<E: std::error::Error> From<E> for DemoError {
    fn from(error: E) -> Self {
        Self::new(error.to_string())
    }
}

struct Demo<'a> {
    sandbox: Sandbox,
    shop: Shop,
    engine: Engine,
    /// Set if the shop has a gateway.
    sana: Option<SanaClient>,
    identity: Identity,
    spool: Arc<Spool>,
    steps_shown: Cell<u8>,
    stop: &'a CancellationToken,
}

struct RunResult {
    summary: Summary,
    items: Vec<ItemReport>,
    writes: u64,
}

pub(crate) async fn demo(args: &DemoArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let is_built_in = args.stand_ins.catalogue.is_none();
    // The standard plan's bucket would run dry, and keep the reader waiting.
    let (shop, plan) =
        (args.stand_ins.shop, if is_built_in { Plan::Plus } else { Plan::Unlimited });
    let sandbox = sandbox::start(args.stand_ins.options()?.plan(plan)).await?;
    let spool = Arc::new(Spool::new(false));
    let folder = tempfile::tempdir().map_err(Failure::system("make a temporary folder"))?;
    // The environment is left out on purpose: it may point at a real shop.
    let Wired { engine, gateway, identity, .. } =
        wire(Document::parse(&folder.path().join("demo"), &sandbox.channel_file())?)?;
    let serving = stop.child_token();
    let sana = match gateway {
        Some(gateway) => Some(SanaClient::start(gateway, &sandbox, serving.clone()).await?),
        None => None,
    };
    let _serving = serving.drop_guard();
    let engine = engine.observed_by(Arc::new(Progress::default())).observed_by(spool.clone());
    terminal::print(&format!(
        "Two stand-ins are running on this machine:\n  Perfion at {}, with {} products\n  {}\n",
        sandbox.perfion_url(),
        sandbox.perfion().keys(Entity::Product).len(),
        shop.introduction(&sandbox, plan),
    ));
    let demo = Demo { sandbox, shop, engine, sana, identity, spool, steps_shown: 0.into(), stop };
    match demo.run_steps(is_built_in).await {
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
        self.heading("The first sync fills the shop");
        let first = self.run(RunRequest::default()).await?;
        for item in first.items.iter().filter(|item| item.outcome == Outcome::Failed) {
            let error = item.error.as_deref().unwrap_or_default();
            print_detail(&format!("The {} {} failed: {error}", item.kind, item.name));
        }
        let created = first
            .items
            .iter()
            .filter(|item| item.kind == Kind::Product && item.outcome == Outcome::Created);
        let mut products: Vec<_> =
            created.filter_map(|item| Some(item.key.as_ref()?.to_string())).collect();
        ensure(!products.is_empty(), "No product reached the shop.")?;
        ensure(!(is_built_in && first.summary.has_failures()), "The first sync had failures.")?;

        self.heading("An editor works in Perfion");
        let edits = edits::make(self.sandbox.perfion(), products.clone())?;
        edits
            .iter()
            .for_each(|edit| print_detail(&format!("{} {}", edit.product, edit.description)));

        self.heading("`shelfsync plan` shows what would happen");
        let mut request = RunRequest::default();
        request.plan_only = true;
        let plan = self.run(request).await?;
        plan.ensure_outcomes(&edits)?;
        ensure(plan.writes == 0, "The plan wrote to the shop.")?;

        self.heading("The next sync writes only the difference");
        self.run(RunRequest::default()).await?.ensure_outcomes(&edits)?;
        for Edit { product, .. } in edits.iter().filter(|edit| edit.expected == Outcome::Failed) {
            let message =
                self.sandbox.perfion().get(Entity::Product, product, "SyncMsg").unwrap_or_default();
            ensure(!message.is_empty(), "The failed product has no SyncMsg.")?;
            print_detail(&format!("The editor finds this in the SyncMsg of {product}:"));
            print_detail(&format!("  {message}"));
        }

        self.heading("A forced sync compares every item, and finds nothing to write");
        let mut request = RunRequest::default();
        request.force = true;
        ensure(self.run(request).await?.writes == 0, "The forced sync wrote to the shop.")?;

        let removed = edits.iter().find(|edit| edit.expected == Outcome::Deleted);
        products.retain(|key| removed.is_none_or(|edit| edit.product != *key));
        self.show_bad_import(&products).await?;

        match self.sana.as_ref().zip(edits.first()) {
            Some((sana, renamed)) => sana.compare(&renamed.product, |own| self.heading(own)).await,
            None => Ok(()),
        }
    }

    fn heading(&self, title: &str) {
        self.steps_shown.set(self.steps_shown.get() + 1);
        let title = format!("{}. {title}", self.steps_shown.get());
        terminal::print(&format!("\n{}\n", paint(BOLD.underline(), &title)));
    }

    async fn run(&self, request: RunRequest) -> Result<RunResult, DemoError> {
        let summary = self.engine.sync(&request, self.stop).await;
        self.show(summary, self.spool.take()?, &View::default()).await
    }

    /// Shows a run, with its cost as the shop counted it.
    async fn show(
        &self,
        summary: Summary,
        mut items: Items,
        view: &View,
    ) -> Result<RunResult, DemoError> {
        if summary.plan_only {
            terminal::stream(|out| view.write_text(out, &summary, &mut items))?;
        } else {
            terminal::print(&output::summary::render(&summary));
        }
        if !matches!(summary.stopped, None | Some(Stop::ChangeGuard(_))) {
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
        if !summary.plan_only {
            print_detail(&cost.line);
        }
        let items = items.read().collect::<Result<_, _>>()?;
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

fn print_detail(text: &str) {
    terminal::print(&format!("  {}\n", escape(text)));
}
