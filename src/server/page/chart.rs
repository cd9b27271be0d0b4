//! A bar for each of the latest runs.

use maud::{Markup, html};

use super::runs::{ending, what_it_did};
use super::visit::Visit;
use super::words::counted;
use crate::server::journal::{CHART_RUNS, Ending, PastRun};

const STEP: usize = 10;
const HEIGHT: f64 = 60.0;
/// The height of a run that did nothing, and the least of any part.
const STUB: f64 = 3.0;
/// A few runs get wider bars, down to this many to the chart.
const FEWEST_PLACES: usize = 16;

/// How many items each part of a run's bar stands for, from the bottom up.
fn parts(run: &PastRun) -> [(&'static str, usize); 3] {
    let (products, categories) = (run.products, run.categories);
    [
        ("written", run.written),
        ("warning", products.held + categories.held),
        ("bad", products.failed + categories.failed),
    ]
}

fn total(run: &PastRun) -> usize {
    parts(run).iter().map(|(_, count)| count).sum()
}

/// The section of the status page.
pub(super) fn section(visit: &Visit) -> Markup {
    let records = visit.server.journal.records();
    let runs = Vec::from_iter(records.runs.latest());
    html! {
        div #chart data-live {
            @if !runs.is_empty() { section .card { h2 { "Items per run" } (chart(&runs)) } }
        }
    }
}

/// `runs` has the newest first, which is drawn on the right.
fn chart(runs: &[&PastRun]) -> Markup {
    let most = runs.iter().map(|run| total(run)).max().unwrap_or(0);
    let places = runs.len().clamp(FEWEST_PLACES, CHART_RUNS);
    let label = format!(
        "The last {}. The largest had {}.",
        counted(runs.len(), "run"),
        counted(most, "item")
    );
    html! {
        svg .chart role="img" aria-label=(label) preserveAspectRatio="none"
            viewBox={ "0 0 " (places * STEP) " " (HEIGHT + 2.0 * STUB) } {
            @for (at, run) in runs.iter().take(places).enumerate() {
                g {
                    title {
                        (run.started.strftime("%F %T")) ": "
                        (ending(run.ending).1) ". " (what_it_did(run))
                    }
                    (bar(run, (places - 1 - at) * STEP, most))
                }
            }
        }
        p .legend {
            span .written { "written" } span .warning { "held" } span .bad { "failed or stopped" }
        }
    }
}

/// Heights go by the square root, so that one edit still shows beside a first load.
fn bar(run: &PastRun, x: usize, most: usize) -> Markup {
    let (total, mut y) = (total(run) as f64, HEIGHT + 2.0 * STUB);
    let whole = HEIGHT * (total / most.max(1) as f64).sqrt();
    let parts = parts(run).into_iter().filter(|(_, count)| *count > 0);
    let mut parts =
        Vec::from_iter(parts.map(|(class, count)| (class, STUB.max(whole * count as f64 / total))));
    match (run.ending, parts.last_mut()) {
        (Ending::Stopped, Some(top)) => top.0 = "bad",
        (Ending::Interrupted, None) => parts.push(("unknown", HEIGHT / 4.0)),
        (Ending::Stopped, None) => parts.push(("bad", HEIGHT / 4.0)),
        (_, None) => parts.push(("unknown", STUB)),
        _ => {}
    }
    let placed = parts.into_iter().map(|(class, height)| {
        y -= height;
        (class, format!("{y:.1}"), format!("{height:.1}"))
    });
    html! {
        @for (class, y, height) in placed {
            rect class=(class) x=(x + 1) y=(y) width=(STEP - 2) height=(height) {}
        }
    }
}
