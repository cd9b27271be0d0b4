//! Makes the runs that rows need, loading each shop once.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use serde::Deserialize;

use crate::process::{self, Usage};
use crate::sandbox::{Sandbox, Stats};
use crate::{Fallible, baseline};

/// The Standard plan's bucket holds 2,000 points, and refills while those are spent.
const POINTS_TO_SPEND_THE_BUCKET: u64 = 3000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shop {
    /// On the Standard plan, with 200 ms of latency and no bulk operations.
    ShopifyDirect,
    /// With no rate limit.
    Shopify,
    /// The same, with a CSV file as the source. It stays empty.
    ShopifyFromFile,
    Ucommerce,
    Sana,
}

/// In the order in which they run on one shop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    Plan,
    Load,
    Idle,
    Force,
    Changed,
    Baseline,
    Held,
    SavePlan,
    ApplyPlan,
    Undo,
}

impl Step {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Plan => "plan of the first load",
            Self::Load => "first load",
            Self::Idle => "nothing due",
            Self::Force => "forced, unchanged",
            Self::Changed => "forced, 1% changed",
            Self::Baseline => "baseline",
            Self::Held => "a run that is held",
            Self::SavePlan => "`plan --out`",
            Self::ApplyPlan => "`sync --plan`",
            Self::Undo => "`undo --yes`",
        }
    }

    /// The connector's arguments, and the exit code that it must end with.
    fn command(self) -> (&'static [&'static str], i32) {
        match self {
            Self::Plan => (&["plan", "--json"], 0),
            Self::Load | Self::Idle => (&["sync", "--json"], 0),
            Self::Force | Self::Changed | Self::Baseline => (&["sync", "--json", "--force"], 0),
            Self::Held => (&["sync", "--json", "--force"], 3),
            Self::SavePlan => (&["plan", "--out", "plan.jsonl"], 3),
            Self::ApplyPlan => (&["sync", "--json", "--plan", "plan.jsonl"], 0),
            Self::Undo => (&["undo", "--json", "--yes"], 0),
        }
    }
}

/// A shop, its number of products before scaling, and a run on it.
pub(crate) type Case = (Shop, usize, Step);

#[derive(Clone, Copy)]
pub(crate) struct Scale(pub(crate) f64);

impl Scale {
    fn of(self, size: usize) -> usize {
        ((size as f64 * self.0).round() as usize).max(1)
    }
}

#[derive(Default)]
pub(crate) struct Run {
    pub(crate) products: usize,
    /// The products that were edited in Perfion before it.
    pub(crate) changed: usize,
    pub(crate) usage: Usage,
    pub(crate) stats: Stats,
    /// Points a second, from when the initial bucket was spent to the last request.
    pub(crate) sustained_rate: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Results {
    pub(crate) runs: BTreeMap<Case, Run>,
    pub(crate) failed: bool,
}

impl Results {
    /// A failed run is reported, and ends the runs on its shop.
    pub(crate) async fn measure(cases: impl Iterator<Item = Case>, scale: Scale) -> Self {
        let mut shops = BTreeMap::<_, BTreeSet<Step>>::new();
        for (shop, size, step) in cases {
            let load = (step != Step::Plan).then_some(Step::Load);
            shops.entry((shop, size)).or_default().extend(load.into_iter().chain([step]));
        }
        let mut results = Self::default();
        for ((shop, size), steps) in shops {
            if let Err(error) = results.measure_shop(shop, size, steps, scale).await {
                eprintln!("{shop:?}, {} products, FAILED: {error}", scale.of(size));
                results.failed = true;
            }
        }
        results
    }

    async fn measure_shop(
        &mut self,
        shop: Shop,
        size: usize,
        steps: BTreeSet<Step>,
        scale: Scale,
    ) -> Fallible<()> {
        let options: &[&str] = match shop {
            Shop::ShopifyDirect => &["--plan", "standard", "--latency-ms", "200"],
            Shop::Shopify | Shop::ShopifyFromFile => &["--plan", "unlimited"],
            Shop::Ucommerce => &["--shop", "ucommerce"],
            Shop::Sana => &["--shop", "sana"],
        };
        let products = scale.of(size);
        let is_from_file = shop == Shop::ShopifyFromFile;
        let sandbox = Sandbox::start(if is_from_file { 1 } else { products }, options).await?;
        if is_from_file {
            sandbox.feed_from_file(products)?;
        }
        for step in steps {
            let label = step.label();
            let run = typical_run(&sandbox, shop, products, step).await;
            let run = run.map_err(|error| format!("{label}: {error}"))?;
            let Usage { cpu_seconds, wall_seconds, peak_megabytes } = run.usage;
            eprintln!(
                "{shop:?}, {products} products, {label}: {wall_seconds:.1} s, {cpu_seconds:.2} s of CPU, \
                 {peak_megabytes:.0} MB (sandbox {:.0} MB), {} points, {} requests, {:?}",
                sandbox.peak_megabytes(),
                run.stats.points,
                run.stats.requests,
                run.stats.writes(),
            );
            self.runs.insert((shop, size, step), run);
        }
        Ok(())
    }
}

/// A run with nothing due is so short that the median of several is taken.
async fn typical_run(sandbox: &Sandbox, shop: Shop, products: usize, step: Step) -> Fallible<Run> {
    let mut runs = Vec::new();
    for _ in 0..if step == Step::Idle { 5 } else { 1 } {
        runs.push(run(sandbox, shop, products, step).await?);
    }
    runs.sort_by(|a, b| a.usage.cpu_seconds.total_cmp(&b.usage.cpu_seconds));
    Ok(runs.swap_remove(runs.len() / 2))
}

async fn run(sandbox: &Sandbox, shop: Shop, products: usize, step: Step) -> Fallible<Run> {
    let stats = async || match shop {
        Shop::Shopify | Shop::ShopifyDirect | Shop::ShopifyFromFile => sandbox.stats().await,
        Shop::Ucommerce | Shop::Sana => Ok(Stats::default()),
    };
    let mut run = Run { products, ..Run::default() };
    if step == Step::Changed {
        let numbers = (1..=products).step_by(100);
        run.changed = numbers.clone().count();
        sandbox.retitle(numbers).await?;
    }
    if step == Step::Held {
        sandbox.zero_prices()?;
    }
    let before = stats().await?;
    if step == Step::Baseline {
        let started = Instant::now();
        baseline::send_all(sandbox, products).await?;
        run.usage.wall_seconds = started.elapsed().as_secs_f64();
    } else {
        let ((arguments, exit_code), direct) = (step.command(), shop == Shop::ShopifyDirect);
        let (usage, output) = tokio::select! {
            ended = process::run(sandbox.folder(), arguments, exit_code, direct) => ended?,
            () = watch_rate(sandbox, &mut run.sustained_rate), if direct => unreachable!(),
        };
        run.usage = usage;
        // The saved plan is checked by what the next step makes of it.
        if step != Step::SavePlan {
            let Summary { products } = serde_json::from_slice(&std::fs::read(output)?)?;
            check(&products, step, &run)?;
        }
    }
    run.stats = stats().await?.since(&before);
    Ok(run)
}

/// The part of `--json` that is checked.
#[derive(Deserialize)]
struct Summary {
    products: serde_json::Value,
}

/// A run that did other work than its case names measures nothing.
fn check(counts: &serde_json::Value, step: Step, run: &Run) -> Fallible<()> {
    let expected = match step {
        Step::Plan | Step::Load => vec![("created", run.products)],
        Step::Idle => vec![("created", 0), ("updated", 0), ("unchanged", 0)],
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
