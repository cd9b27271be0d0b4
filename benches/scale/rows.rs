//! The targets, and the table that holds the runs to them.

use clap::ValueEnum;

use crate::measure::{Case, Results, Run, Shop, Step};
use crate::process::Usage;

pub(crate) const SMALL: usize = 10_000;
pub(crate) const LARGE: usize = 100_000;
const DIRECT: Case = (Shop::ShopifyDirect, 300, Step::Load);
const STANDARD_POINTS_A_SECOND: f64 = 100.0;
/// Computed from the vendor's task table for 1.x: 16 requests a product, at 2 a second.
const VENDOR_PRODUCTS_AN_HOUR: f64 = 3600.0 * 2.0 / 16.0;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Row {
    /// First load, direct route, Standard plan, 200 ms latency.
    Direct,
    /// The same, beside the vendor's computed figure.
    Vendor,
    /// First load of 100,000, bulk route.
    Bulk,
    /// Forced run over 10,000, 1% changed.
    Changed,
    /// The same, beside productSet for every product.
    Baseline,
    /// Nothing due among 100,000.
    Idle,
    /// Forced run over 100,000 unchanged.
    Force,
    /// Memory of a held run, `plan --out`, `sync --plan` and `undo --yes`, over 100,000.
    Review,
    /// Shopify's CPU time at 100,000 against 10,000.
    Growth,
    /// The same for Ucommerce.
    Ucommerce,
    /// The same for Sana.
    Sana,
    /// Memory and growth of a plan from a CSV file of 100,000.
    File,
}

/// A line of the table: case, target, measured value, and whether the target is met.
struct Line(String, &'static str, String, bool);

impl Row {
    pub(crate) fn needs(self) -> Vec<Case> {
        let both_sizes = |shop, steps: &[Step]| {
            steps.iter().flat_map(|step| [(shop, SMALL, *step), (shop, LARGE, *step)]).collect()
        };
        let changed = (Shop::Shopify, SMALL, Step::Changed);
        match self {
            Self::Direct | Self::Vendor => vec![DIRECT],
            Self::Bulk => vec![(Shop::Shopify, LARGE, Step::Load)],
            Self::Changed => vec![changed],
            Self::Baseline => vec![changed, (Shop::Shopify, SMALL, Step::Baseline)],
            Self::Idle => vec![(Shop::Shopify, LARGE, Step::Idle)],
            Self::Force => vec![(Shop::Shopify, LARGE, Step::Force)],
            Self::Review => [Step::Held, Step::SavePlan, Step::ApplyPlan, Step::Undo]
                .map(|step| (Shop::Shopify, LARGE, step))
                .into(),
            Self::Growth => {
                both_sizes(Shop::Shopify, &[Step::Load, Step::Idle, Step::Force, Step::Changed])
            }
            Self::Ucommerce => both_sizes(Shop::Ucommerce, &[Step::Load, Step::Force]),
            Self::File => both_sizes(Shop::ShopifyFromFile, &[Step::Plan]),
            Self::Sana => both_sizes(Shop::Sana, &[Step::Load, Step::Force]),
        }
    }

    /// None if a run that it needs is missing.
    fn lines(self, results: &Results) -> Option<Vec<Line>> {
        let cases = self.needs();
        let runs = cases.iter().map(|case| results.runs.get(case)).collect::<Option<Vec<_>>>()?;
        let run = runs[0];
        let (products, points, requests) = (run.products, run.stats.points, run.stats.requests);
        let each = points as f64 / products as f64;
        let writes = run.stats.writes();
        let case = match self {
            Self::Direct => {
                format!("First load of {products}, direct route, Standard plan, 200 ms latency")
            }
            Self::Vendor => "The direct load, beside the vendor's 1.x algorithm".into(),
            Self::Bulk => format!("First load of {products}, bulk route"),
            Self::Changed => format!("`--force` over {products}, {} changed", run.changed),
            Self::Baseline => {
                format!("`--force` with 1% changed, beside `productSet` for all {products}")
            }
            Self::Idle => format!("Nothing due among {products}"),
            Self::Force => format!("`--force` over {products} unchanged, no rate limit"),
            Self::Review => {
                let name = |step: Step| {
                    format!("Every price of {products} products set to 0: {}", step.label())
                };
                let lines = cases.iter().zip(runs).map(|(case, run)| memory(name(case.2), run));
                return Some(lines.collect());
            }
            Self::File => {
                let case =
                    format!("A plan for a CSV file of {}, with 3 variants each", runs[1].products);
                return Some(vec![memory(case, runs[1]), growth(cases[0], run, runs[1])]);
            }
            Self::Growth | Self::Ucommerce | Self::Sana => {
                let pairs = cases.chunks(2).zip(runs.chunks(2));
                return Some(pairs.map(|(case, pair)| growth(case[0], pair[0], pair[1])).collect());
            }
        };
        let line = |target, measured, met| Line(case.clone(), target, measured, met);
        let sustained = |target, judge: &dyn Fn(f64) -> (String, bool)| {
            let too_short = ("the load ended within the initial bucket".into(), false);
            let (measured, met) = run.sustained_rate.map_or(too_short, judge);
            line(target, measured, met)
        };
        let listed = Vec::from_iter(writes.iter().map(|(name, count)| format!("{count} `{name}`")));
        let listed = if listed.is_empty() { "no mutations".into() } else { listed.join(", ") };
        let spent = format!("{points} points in {requests} requests");
        Some(match self {
            Self::Direct => {
                let throttled = 100.0 * run.stats.throttled as f64 / requests as f64;
                vec![
                    sustained("At least 95% of the bucket's rate", &|rate| {
                        let used = 100.0 * rate / STANDARD_POINTS_A_SECOND;
                        (format!("{used:.1}%, after the initial bucket"), used >= 95.0)
                    }),
                    line(
                        "Under 1% of requests throttled",
                        format!("{throttled:.2}% of {requests}"),
                        throttled < 1.0,
                    ),
                    line("At most 33 points a product", format!("{each:.1}"), each <= 33.0),
                ]
            }
            Self::Vendor => vec![sustained("At least 23 times the products an hour", &|rate| {
                let ours = 3600.0 * rate / each;
                let times = ours / VENDOR_PRODUCTS_AN_HOUR;
                let vendor =
                    format!("{VENDOR_PRODUCTS_AN_HOUR} (computed: 16 requests at 2 a second)");
                (format!("{times:.1} times: {ours:.0} against {vendor}"), times >= 23.0)
            })],
            Self::Bulk => {
                vec![line(
                    "At most 0.1 points a product",
                    format!("{each:.3}: {spent}"),
                    each <= 0.1,
                )]
            }
            Self::Changed => vec![
                line("At most 2,500 points", spent, points <= 2500),
                line(
                    "Mutations only for the changed",
                    listed,
                    writes.values().all(|count| *count <= run.changed as u64),
                ),
            ],
            Self::Baseline => {
                let baseline = runs[1].stats.points;
                let times = baseline as f64 / points as f64;
                let measured = format!("{times:.1} times: {points} against {baseline}");
                vec![line("At least 50 times fewer points", measured, times >= 50.0)]
            }
            Self::Idle => vec![
                line("No change to the shop", listed, writes.is_empty()),
                line("At most 200 points", spent, points <= 200),
            ],
            _ => {
                let (cpu, peak) = (run.usage.cpu_seconds, run.usage.peak_megabytes);
                vec![
                    line("At most 60 s of CPU time", format!("{cpu:.1} s"), cpu <= 60.0),
                    line("At most 256 MB at peak", format!("{peak:.0} MB"), peak <= 256.0),
                ]
            }
        })
    }
}

fn memory(case: String, run: &Run) -> Line {
    let Usage { cpu_seconds, peak_megabytes, .. } = run.usage;
    Line(
        case,
        "At most 300 MB at peak",
        format!("{peak_megabytes:.0} MB, and {cpu_seconds:.1} s of CPU time"),
        peak_megabytes <= 300.0,
    )
}

fn growth((shop, _, step): Case, small: &Run, large: &Run) -> Line {
    let times = large.usage.cpu_seconds / small.usage.cpu_seconds;
    let used = |run: &Run| {
        let Usage { cpu_seconds, peak_megabytes, .. } = run.usage;
        let points = match run.stats.points {
            0 => String::new(),
            points => format!(", {points} points"),
        };
        format!("{cpu_seconds:.1} s ({peak_megabytes:.0} MB{points})")
    };
    Line(
        format!("{shop:?}, {}: {} against {}", step.label(), large.products, small.products),
        "At most 12 times the CPU time",
        format!("{times:.1} times: {} against {}", used(large), used(small)),
        times <= 12.0,
    )
}

pub(crate) fn table(rows: &[Row], results: &Results) -> String {
    let mut table = String::from("| Case | Target | Measured | Result |\n|---|---|---|---|\n");
    for row in rows {
        let Some(lines) = row.lines(results) else {
            table += &format!("| {row:?} | | A run failed | **not measured** |\n");
            continue;
        };
        let mut above = String::new();
        for Line(case, target, measured, met) in lines {
            let shown = if case == above { "" } else { &case };
            let result = if met { "met" } else { "**missed**" };
            table += &format!("| {shown} | {target} | {measured} | {result} |\n");
            above = case;
        }
    }
    table
}
