//! The rows, the runs that each needs, and the table.

use clap::ValueEnum;

use crate::case::{Case, LARGE, SMALL, Shop, Step, TINY};
use crate::measure::Results;
use crate::targets::Line;
use crate::{Arguments, targets};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Row {
    /// `sync --key` for one edited product, among 1,000 and among 100,000.
    Key,
    /// From an edit to the shop while 100,000 are watched, and a watch that finds nothing.
    Watch,
    /// First load, direct route, Standard plan, 200 ms latency.
    Direct,
    /// The same, beside the vendor's computed figure.
    Vendor,
    /// First load of 100,000, bulk route.
    Bulk,
    /// First load and forced run of 10,000 in three languages.
    Languages,
    /// First load and forced run of 10,000 with prices in two lists.
    Prices,
    /// Forced run over 10,000, 1% changed.
    Changed,
    /// The same, beside productSet for every product.
    Baseline,
    /// Nothing due among 100,000.
    Idle,
    /// Forced run over 100,000 unchanged.
    Force,
    /// The same, beside a program that only downloads and tokenises.
    Floor,
    /// First load and forced run of 100,000, beside the released binary.
    Released,
    /// Forced run and one key among 10,000, with 100 ms of latency on Perfion's side.
    Latency,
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
    /// The README's first two commands from cold, beside an earlier checkout.
    Build,
}

impl Row {
    pub(crate) fn needs(self) -> Vec<Case> {
        use Step::{Changed, Force, Idle, Load};
        let on =
            |shop, size, steps: &[Step]| steps.iter().map(|step| (shop, size, *step)).collect();
        let both_sizes = |shop, steps: &[Step]| {
            steps.iter().flat_map(|step| [(shop, SMALL, *step), (shop, LARGE, *step)]).collect()
        };
        match self {
            Self::Key => [TINY, LARGE].map(|size| (Shop::Shopify, size, Step::Key)).into(),
            Self::Watch => on(Shop::Shopify, LARGE, &[Step::Watch]),
            Self::Direct | Self::Vendor => on(Shop::ShopifyDirect, 300, &[Load]),
            Self::Bulk => on(Shop::Shopify, LARGE, &[Load]),
            Self::Languages => on(Shop::ShopifyInLanguages, SMALL, &[Load, Force]),
            Self::Prices => on(Shop::ShopifyWithPrices, SMALL, &[Load, Force]),
            Self::Changed => on(Shop::Shopify, SMALL, &[Changed]),
            Self::Baseline => on(Shop::Shopify, SMALL, &[Changed, Step::Baseline]),
            Self::Idle => on(Shop::Shopify, LARGE, &[Idle]),
            Self::Force => on(Shop::Shopify, LARGE, &[Force]),
            Self::Floor => on(Shop::Shopify, LARGE, &[Force, Step::Floor]),
            Self::Released => [Load, Force]
                .map(|step| [(Shop::Shopify, LARGE, step), (Shop::ShopifyReleased, LARGE, step)])
                .concat(),
            Self::Latency => {
                on(Shop::Shopify, SMALL, &[Step::ForceWithLatency, Step::KeyWithLatency])
            }
            Self::Review => {
                on(Shop::Shopify, LARGE, &[Step::Held, Step::SavePlan, Step::ApplyPlan, Step::Undo])
            }
            Self::Growth => both_sizes(Shop::Shopify, &[Load, Idle, Force, Changed]),
            Self::Ucommerce => both_sizes(Shop::Ucommerce, &[Load, Force]),
            Self::Sana => both_sizes(Shop::Sana, &[Load, Force]),
            Self::File => both_sizes(Shop::ShopifyFromFile, &[Step::Plan]),
            Self::Build => Vec::new(),
        }
    }

    /// The option that it cannot be measured without, if that was not given.
    pub(crate) fn missing_option(self, arguments: &Arguments) -> Option<&'static str> {
        match self {
            Self::Released if arguments.released.is_none() => Some("--released"),
            Self::Build if arguments.earlier_tree.is_none() => Some("--earlier-tree"),
            _ => None,
        }
    }

    /// None if a run that it needs is missing.
    fn lines(self, results: &Results) -> Option<Vec<Line>> {
        let cases = self.needs();
        let runs = cases.iter().map(|case| results.runs.get(case)).collect::<Option<Vec<_>>>()?;
        let each = cases.iter().zip(&runs);
        let pairs = cases.iter().step_by(2).zip(runs.chunks(2));
        Some(match self {
            Self::Key => targets::key(runs[0], runs[1]),
            Self::Watch => targets::watch(runs[0]),
            Self::Direct => targets::direct(runs[0]),
            Self::Vendor => vec![targets::vendor(runs[0])],
            Self::Bulk => targets::bulk(runs[0]),
            Self::Languages => targets::languages(runs[0], runs[1]),
            Self::Prices => targets::prices(runs[0], runs[1]),
            Self::Changed => targets::changed(runs[0]),
            Self::Baseline => vec![targets::baseline(runs[0], runs[1])],
            Self::Idle => targets::idle(runs[0]),
            Self::Force => targets::force(runs[0]),
            Self::Floor => vec![targets::floor(runs[0], runs[1])],
            Self::Released => {
                pairs.map(|(case, pair)| targets::released(case.2, pair[0], pair[1])).collect()
            }
            Self::Latency => each.map(|(case, run)| targets::latency(case.2, run)).collect(),
            Self::Review => each.map(|(case, run)| targets::review(case.2, run)).collect(),
            Self::Growth | Self::Ucommerce | Self::Sana => {
                pairs.map(|(case, pair)| targets::growth(*case, pair[0], pair[1])).collect()
            }
            Self::File => vec![targets::file(runs[1]), targets::growth(cases[0], runs[0], runs[1])],
            Self::Build => vec![targets::build(results.builds?)],
        })
    }
}

pub(crate) fn table(rows: &[Row], results: &Results, arguments: &Arguments) -> String {
    let mut table = String::from("| Case | Target | Measured | Result |\n|---|---|---|---|\n");
    for row in rows {
        let Some(lines) = row.lines(results) else {
            let needs = row.missing_option(arguments).map(|option| format!("It needs `{option}`"));
            let reason = needs.as_deref().unwrap_or("A run failed");
            table += &format!("| {row:?} | | {reason} | **not measured** |\n");
            continue;
        };
        let mut above = String::new();
        for Line { case, measured, target } in lines {
            let shown = if case == above { "" } else { &case };
            let (target, result) = match &target {
                Some((target, true)) => (target.as_str(), "met"),
                Some((target, false)) => (target.as_str(), "**missed**"),
                None => ("", ""),
            };
            table += &format!("| {shown} | {target} | {measured} | {result} |\n");
            above = case;
        }
    }
    table
}
