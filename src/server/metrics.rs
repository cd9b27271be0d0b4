//! `/metrics`. No label holds a user's text, so the number of series is fixed.

use std::fmt;
use std::sync::atomic::AtomicU64;

use connector_core::{Kind, ManagerState, Outcome, Spending};
use jiff::Timestamp;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;

use crate::adapters::TrafficCounts;
use crate::monitor::{History, RESULTS};

pub(super) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Counters = Family<Vec<(&'static str, String)>, Counter<u64, AtomicU64>>;

pub(super) fn render(
    history: &History,
    state: &ManagerState,
    is_ready: bool,
    spending: Option<Spending>,
    traffic: Option<TrafficCounts>,
) -> Result<String, fmt::Error> {
    let mut registry = Registry::with_prefix("shelfsync");
    registry.register("build", "The version", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
    let time = |time: Option<Timestamp>| time.map_or(0.0, |time| time.as_second() as f64);
    let last = history.last.as_ref();
    for (name, help, value) in [
        ("ready", "Whether the channel can be synced", f64::from(is_ready)),
        ("run_in_progress", "Whether a run is being made", f64::from(state.running.is_some())),
        (
            "paused",
            "Whether an operator has paused syncing",
            f64::from(state.paused_since.is_some()),
        ),
        ("runs_waiting", "Runs that were called for and have not begun", state.waiting_runs as f64),
        ("failing_items", "Items on the status page's list", history.failing.iter().len() as f64),
        ("held_items", "Items that the guard holds for approval", history.held.count() as f64),
        (
            "last_run_duration_seconds",
            "How long the last run took",
            last.map_or(0.0, |run| run.seconds),
        ),
        (
            "last_success_timestamp_seconds",
            "When a run of the whole channel last ended without being stopped, or 0",
            time(history.last_success),
        ),
        (
            "next_run_timestamp_seconds",
            "When the next run is scheduled, or 0",
            time(state.next_run),
        ),
        (
            "last_watch_timestamp_seconds",
            "When the watch last got an answer, or 0",
            time(state.last_watch),
        ),
    ] {
        registry.register(name, help, ConstGauge::new(value));
    }
    registry.register("runs", "Runs, by how they ended", runs(history));
    registry.register("items", "Items, by what became of them", items(history));
    if let Some(Spending { requests, throttled, points, .. }) = spending {
        registry.register(
            "shop_requests",
            "Requests that the shop answered",
            ConstCounter::new(requests),
        );
        registry.register(
            "shop_throttled",
            "Requests that the shop throttled",
            ConstCounter::new(throttled),
        );
        registry.register("shop_points", "Points that the shop charged", ConstCounter::new(points));
    }
    if let Some(own) = traffic {
        let calls = [
            ("enriched", own.enriched),
            ("answered", own.answered),
            ("relayed", own.relayed),
            ("failed", own.failed),
        ];
        let products = [("matched", own.matched_products), ("unmatched", own.unmatched_products)];
        registry.register(
            "gateway_calls",
            "Calls to the gateway, by how they were served",
            by_result(calls),
        );
        registry.register(
            "gateway_products",
            "The ERP's products, by whether the snapshot has them",
            by_result(products),
        );
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map(|()| text)
}

/// Each series is there from the start, so that `increase` sees its first step.
fn runs(history: &History) -> Counters {
    by_result(RESULTS.map(|result| (result, history.runs.get(result).copied().unwrap_or_default())))
}

fn by_result<const N: usize>(counts: [(&str, u64); N]) -> Counters {
    let counters = Counters::default();
    for (result, count) in counts {
        counters.get_or_create(&vec![("result", result.to_owned())]).inc_by(count);
    }
    counters
}

fn items(history: &History) -> Counters {
    use Outcome::*;
    let counters = Counters::default();
    for kind in [Kind::Category, Kind::Product] {
        for outcome in [Created, Updated, Unchanged, Skipped, Deleted, Deactivated, Held, Failed] {
            let labels = vec![("kind", kind.to_string()), ("outcome", outcome.to_string())];
            let count = history.items.get(&(kind, outcome)).copied().unwrap_or_default();
            counters.get_or_create(&labels).inc_by(count);
        }
    }
    counters
}
