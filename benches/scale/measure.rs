//! Makes the runs that rows need, loading each shop once.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use serde::Deserialize;

use crate::case::{Case, PERFION_LATENCY, Shop, Step};
use crate::floor::{self, Tokenised};
use crate::process::{BINARY, Process, Usage};
use crate::relay::Relay;
use crate::rows::Row;
use crate::sandbox::Sandbox;
use crate::stats::{PerfionStats, Stats};
use crate::watch::{self, Watched};
use crate::{Arguments, Fallible, baseline, cold_build};

/// The Standard plan's bucket holds 2,000 points, and refills while those are spent.
const POINTS_TO_SPEND_THE_BUCKET: u64 = 3000;
/// A run with nothing due is so short that the median of several is taken.
const IDLE_RUNS: usize = 3;
const VARIANTS_EACH: usize = 3;
const ZERO_PRICES: &str = r#"Price = "0""#;
const MARKET_PRICES: &str = r#"
"Price|Europe" = "{{ (Price * 0.9) | round(2) }}"
"Price|Japan" = "{{ (Price * 150) | round(0) }}"
"#;

#[derive(Default)]
pub(crate) struct Run {
    pub(crate) products: usize,
    /// The products that were edited in Perfion before it.
    pub(crate) changed: usize,
    pub(crate) usage: Usage,
    pub(crate) stats: Stats,
    pub(crate) perfion: PerfionStats,
    /// Its requests to Perfion, if they went through the relay.
    pub(crate) relayed: Vec<String>,
    /// Points a second, from when the initial bucket was spent to the last request.
    pub(crate) sustained_rate: Option<f64>,
    pub(crate) tokenised: Tokenised,
    pub(crate) watched: Watched,
}

#[derive(Default)]
pub(crate) struct Results {
    pub(crate) runs: BTreeMap<Case, Run>,
    /// The seconds of the README's two commands: in this checkout, and in the earlier one.
    pub(crate) builds: Option<[[f64; 2]; 2]>,
    pub(crate) failed: bool,
}

impl Results {
    /// A failed run is reported, and ends the runs on its shop.
    pub(crate) async fn measure(rows: &[Row], arguments: &Arguments) -> Self {
        // The largest come first, so that no job is left alone with one at the end.
        let mut shops = BTreeMap::<_, BTreeSet<Step>>::new();
        let rows = rows.iter().filter(|row| row.missing_option(arguments).is_none());
        for (shop, size, step) in rows.clone().flat_map(|row| row.needs()) {
            let load = (step != Step::Plan).then_some(Step::Load);
            shops.entry((Reverse(size), shop)).or_default().extend(load.into_iter().chain([step]));
        }
        let measured = stream::iter(shops).map(async |((Reverse(size), shop), steps)| {
            let mut runs = BTreeMap::new();
            let outcome = measure_shop(shop, size, steps, arguments, &mut runs).await;
            (shop, size, runs, outcome)
        });
        let mut measured = measured.buffer_unordered(arguments.jobs.get());
        let mut results = Self::default();
        while let Some((shop, size, runs, outcome)) = measured.next().await {
            results.runs.extend(runs.into_iter().map(|(step, run)| ((shop, size, step), run)));
            results.report(&format!("{shop:?} of {size}"), outcome);
        }
        if let Some(earlier) = &arguments.earlier_tree
            && rows.clone().any(|row| *row == Row::Build)
        {
            let builds = async {
                Ok([
                    cold_build::measure(Path::new(".")).await?,
                    cold_build::measure(earlier).await?,
                ])
            };
            results.builds = results.report("The build", builds.await);
        }
        results
    }

    fn report<T>(&mut self, subject: &str, outcome: Fallible<T>) -> Option<T> {
        self.failed |= outcome.is_err();
        outcome.inspect_err(|error| eprintln!("{subject} FAILED: {error}")).ok()
    }
}

async fn measure_shop(
    shop: Shop,
    size: usize,
    steps: BTreeSet<Step>,
    arguments: &Arguments,
    runs: &mut BTreeMap<Step, Run>,
) -> Fallible<()> {
    let products = ((size as f64 * arguments.scale).round() as usize).max(1);
    let is_from_file = shop == Shop::ShopifyFromFile;
    let generated = if is_from_file { 1 } else { products };
    let released = arguments.released.as_deref().filter(|_| shop == Shop::ShopifyReleased);
    let server = released.filter(|_| arguments.released_sandbox).unwrap_or(Path::new(BINARY));
    let sandbox = Sandbox::start(server, generated, shop.sandbox_options()).await?;
    if is_from_file {
        sandbox.feed_from_file(products)?;
    }
    if shop == Shop::ShopifyWithPrices {
        sandbox.add_rules(MARKET_PRICES)?;
    }
    let rig = Rig { sandbox, shop, products, binary: released.unwrap_or(Path::new(BINARY)) };
    for step in steps {
        let (label, mut repeats) = (step.label(), Vec::new());
        for _ in 0..if step == Step::Idle { IDLE_RUNS } else { 1 } {
            repeats.push(rig.run(step, runs).await.map_err(|error| format!("{label}: {error}"))?);
        }
        repeats.sort_by(|a, b| a.usage.cpu_seconds.total_cmp(&b.usage.cpu_seconds));
        let run = repeats.swap_remove(repeats.len() / 2);
        let Usage { cpu_seconds, wall_seconds, peak_megabytes } = run.usage;
        let sandbox = rig.sandbox.usage()?;
        eprintln!(
            "{shop:?}, {products} products, {label}: {wall_seconds:.1} s, {cpu_seconds:.2} s of CPU, \
             {peak_megabytes:.0} MB (sandbox so far {:.0} s, {:.0} MB), {} points, {} requests, {:?}, {:?}",
            sandbox.cpu_seconds,
            sandbox.peak_megabytes,
            run.stats.points,
            run.stats.requests,
            run.stats.writes(),
            run.perfion,
        );
        runs.insert(step, run);
    }
    Ok(())
}

/// One sandbox, and the connector that syncs it.
struct Rig<'a> {
    sandbox: Sandbox,
    shop: Shop,
    products: usize,
    binary: &'a Path,
}

impl Rig<'_> {
    async fn run(&self, step: Step, earlier: &BTreeMap<Step, Run>) -> Fallible<Run> {
        let Self { sandbox, products, .. } = self;
        let mut run = Run { products: *products, ..Run::default() };
        run.changed = self.prepare(step).await?;
        let (shop_before, perfion_before) = self.stats().await?;
        let mut output = None;
        match step {
            Step::Baseline => {
                let started = Instant::now();
                baseline::send_all(sandbox, *products).await?;
                run.usage.wall_seconds = started.elapsed().as_secs_f64();
            }
            Step::Floor => {
                let forced = earlier.get(&Step::Force).ok_or("the floor needs a forced run")?;
                (run.usage, run.tokenised) = floor::measure(sandbox, forced).await?;
            }
            Step::Watch => {
                let service = &mut self.connector(&["run"]);
                (run.usage, run.watched) = watch::measure(sandbox, service, *products).await?;
            }
            _ => output = Some(self.command(step, &mut run).await?),
        }
        let (shop, perfion) = self.stats().await?;
        (run.stats, run.perfion) = (shop.since(&shop_before), perfion.since(&perfion_before));
        // The saved plan is checked by what the next step makes of it.
        if let Some(output) = output.filter(|_| step != Step::SavePlan) {
            check_counts(&serde_json::from_slice(&std::fs::read(output)?)?, step, &run)?;
            self.check_shop(step).await?;
        }
        Ok(run)
    }

    /// Makes the edits that the step is to find, and gives the number of products edited.
    async fn prepare(&self, step: Step) -> Fallible<usize> {
        let (perfion, every_hundredth) = (&self.sandbox.perfion, (1..=self.products).step_by(100));
        match step {
            Step::Changed => {
                perfion.retitle(every_hundredth.clone()).await.map(|()| every_hundredth.count())
            }
            Step::Key | Step::KeyWithLatency => {
                perfion.edit(self.middle(), step.label()).await.map(|()| 1)
            }
            Step::Held => self.sandbox.add_rules(ZERO_PRICES).map(|()| 0),
            _ => Ok(0),
        }
    }

    /// Runs the step's command, and gives the file that has its output.
    async fn command(&self, step: Step, run: &mut Run) -> Fallible<PathBuf> {
        let key = format!("p{}", self.middle());
        let (arguments, exit_code): (&[&str], _) = match step {
            Step::Plan => (&["plan", "--json"], 0),
            Step::Load | Step::Idle => (&["sync", "--json"], 0),
            Step::Key | Step::KeyWithLatency => (&["sync", "--json", "--key", &key], 0),
            Step::Held => (&["sync", "--json", "--force"], 3),
            Step::SavePlan => (&["plan", "--out", "plan.jsonl"], 3),
            Step::ApplyPlan => (&["sync", "--json", "--plan", "plan.jsonl"], 0),
            Step::Undo => (&["undo", "--json", "--yes"], 0),
            _ => (&["sync", "--json", "--force"], 0),
        };
        // The floor needs the forced run's requests. Runs that are compared with it go the same way.
        let relay = match step {
            Step::Force => Some(Relay::start(&self.sandbox.perfion, Duration::ZERO).await?),
            Step::ForceWithLatency | Step::KeyWithLatency => {
                Some(Relay::start(&self.sandbox.perfion, PERFION_LATENCY).await?)
            }
            _ => None,
        };
        let (mut command, direct) = (self.connector(arguments), self.shop == Shop::ShopifyDirect);
        command.envs(relay.iter().map(|relay| ("SHELFSYNC_PERFION__URL", &relay.url)));
        command.envs(direct.then_some(("SHELFSYNC_SHOPIFY__BULK", "never")));
        let connector = Process::start(&mut command, self.sandbox.folder(), "connector")?;
        let (usage, output) = tokio::select! {
            ended = connector.finish(exit_code) => ended?,
            () = watch_rate(&self.sandbox, &mut run.sustained_rate), if direct => unreachable!(),
        };
        run.usage = usage;
        if let Some(relay) = relay {
            run.relayed = relay.into_requests();
            if run.relayed.is_empty() {
                return Err("no request passed the relay".into());
            }
        }
        Ok(output)
    }

    fn connector(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(self.binary);
        command.args(arguments).args(["--config", "channel.toml"]);
        command.current_dir(self.sandbox.folder());
        command
    }

    async fn stats(&self) -> Fallible<(Stats, PerfionStats)> {
        let shop =
            if self.shop.is_shopify() { self.sandbox.stats().await? } else { Stats::default() };
        // The release's own Perfion stand-in has no counters.
        match self.shop {
            Shop::ShopifyReleased => Ok((shop, PerfionStats::default())),
            _ => Ok((shop, self.sandbox.perfion.stats().await?)),
        }
    }

    /// The number of the product that a run for one key takes.
    fn middle(&self) -> usize {
        self.products.div_ceil(2)
    }

    /// Looks in the shop for the texts and prices that a summary's counts do not vouch for.
    async fn check_shop(&self, step: Step) -> Fallible<()> {
        if self.shop == Shop::ShopifyWithPrices {
            let counts = self.sandbox.fixed_prices().await?;
            if counts != [self.products * VARIANTS_EACH; 2] {
                return Err(format!("the price lists have {counts:?} fixed prices").into());
            }
        }
        let mut expected = Vec::new();
        if matches!(step, Step::Key | Step::KeyWithLatency) {
            expected.push((self.middle(), None, step.label().to_owned()));
        }
        if (self.shop, step) == (Shop::ShopifyInLanguages, Step::Load) {
            for number in (1..=self.products).rev().step_by(100) {
                expected.push((number, Some("da"), format!("Vare {number}")));
                expected.push((number, Some("de"), format!("Produkt {number}")));
            }
        }
        for (number, locale, title) in expected {
            let found = self.sandbox.title(number, locale).await?;
            if found != title {
                return Err(format!("p{number} has the title {found:?}, not {title:?}").into());
            }
        }
        Ok(())
    }
}

/// The part of `--json` that is checked.
#[derive(Deserialize)]
struct Summary {
    products: serde_json::Value,
}

/// A run that did other work than its case names measures nothing.
fn check_counts(Summary { products: counts }: &Summary, step: Step, run: &Run) -> Fallible<()> {
    let expected = match step {
        Step::Plan | Step::Load => vec![("created", run.products)],
        Step::Idle => vec![("created", 0), ("updated", 0), ("unchanged", 0)],
        Step::Key | Step::KeyWithLatency => vec![("created", 0), ("updated", 1), ("unchanged", 0)],
        Step::Held => vec![("held", run.products)],
        Step::ApplyPlan | Step::Undo => vec![("updated", run.products)],
        _ => vec![("updated", run.changed), ("unchanged", run.products - run.changed)],
    };
    match expected.into_iter().find(|(outcome, count)| counts[outcome] != *count) {
        Some((outcome, count)) => Err(format!("expected {count} {outcome}, not {counts}").into()),
        None => Ok(()),
    }
}

/// Keeps `rate` up to date, and never ends.
async fn watch_rate(sandbox: &Sandbox, rate: &mut Option<f64>) {
    let (mut start, mut latest) = (None, 0);
    loop {
        tokio::time::sleep(Duration::from_millis(20)).await;
        let Ok(Stats { points, .. }) = sandbox.stats().await else { continue };
        if points < POINTS_TO_SPEND_THE_BUCKET || points == std::mem::replace(&mut latest, points) {
            continue;
        }
        let (since, spent) = *start.get_or_insert((Instant::now(), points));
        *rate = (points > spent).then(|| (points - spent) as f64 / since.elapsed().as_secs_f64());
    }
}
