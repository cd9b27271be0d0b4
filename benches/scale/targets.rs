//! The targets, and the lines that hold the runs to them.

use crate::case::{Case, PERFION_LATENCY, Shop, Step};
use crate::measure::Run;
use crate::process::Usage;
use crate::watch::{PERIOD, Traffic};

const STANDARD_POINTS_A_SECOND: f64 = 100.0;
/// Computed from the vendor's task table for 1.x: 16 requests a product, at 2 a second.
const VENDOR_PRODUCTS_AN_HOUR: f64 = 3600.0 * 2.0 / 16.0;

/// A line of the table.
pub(crate) struct Line {
    pub(crate) case: String,
    pub(crate) measured: String,
    /// The target, if there is one, and whether it is met.
    pub(crate) target: Option<(String, bool)>,
}

fn line(case: &str, target: &str, measured: String, is_met: bool) -> Line {
    Line { case: case.into(), measured, target: Some((target.into(), is_met)) }
}

pub(crate) fn key(few: &Run, many: &Run) -> Vec<Line> {
    let requests = |run: &Run| [run.perfion.requests, run.stats.requests];
    let cost = |run: &Run| {
        let ([perfion, shop], kilobytes) = (requests(run), run.perfion.bytes_sent as f64 / 1e3);
        line(
            &format!("`sync --key` for one edited product among {}", run.products),
            "At most 12 requests on each side, and 100 KB from Perfion",
            format!(
                "{perfion} to Perfion ({kilobytes:.1} KB) and {shop} to the shop, in {:.2} s",
                run.usage.wall_seconds
            ),
            perfion.max(shop) <= 12 && kilobytes <= 100.0,
        )
    };
    // A larger catalogue has longer keys, ids and titles.
    let times = many.perfion.bytes_sent as f64 / few.perfion.bytes_sent as f64;
    let same = line(
        "The two side by side",
        "The same requests, and bytes within 5%",
        format!("{:?} against {:?}, and {times:.3} times the bytes", requests(many), requests(few)),
        requests(many) == requests(few) && times <= 1.05,
    );
    vec![cost(few), cost(many), same]
}

pub(crate) fn watch(run: &Run) -> Vec<Line> {
    let (edits, seconds) = (run.watched.delays.len(), PERIOD.as_secs());
    let [median, high, longest] = [50, 95, 100].map(|percent| run.watched.percentile(percent));
    let Traffic { perfion_requests, perfion_bytes, shop_requests } = run.watched.idle;
    let kilobytes = perfion_bytes as f64 / 1e3;
    vec![
        line(
            &format!("Edit to shop among {}, `watch_seconds = {seconds}`", run.products),
            "At most 15 s at the 95th percentile",
            format!("{high:.1} s, of {edits} edits; median {median:.1} s, longest {longest:.1} s"),
            high <= 15.0,
        ),
        line(
            "A watch that finds nothing",
            "At most 3 requests and 10 KB from Perfion, and none to the shop",
            format!(
                "{perfion_requests} to Perfion ({kilobytes:.1} KB) and {shop_requests} to the shop"
            ),
            perfion_requests <= 3 && kilobytes <= 10.0 && shop_requests == 0,
        ),
    ]
}

pub(crate) fn direct(run: &Run) -> Vec<Line> {
    let case =
        format!("First load of {}, direct route, Standard plan, 200 ms latency", run.products);
    let (requests, each) = (run.stats.requests, points_each(run));
    let throttled = 100.0 * run.stats.throttled as f64 / requests as f64;
    vec![
        sustained(&case, "At least 95% of the bucket's rate", run, |rate| {
            let used = 100.0 * rate / STANDARD_POINTS_A_SECOND;
            (format!("{used:.1}%, after the initial bucket"), used >= 95.0)
        }),
        line(
            &case,
            "Under 1% of requests throttled",
            format!("{throttled:.2}% of {requests}"),
            throttled < 1.0,
        ),
        line(&case, "At most 33 points a product", format!("{each:.1}"), each <= 33.0),
    ]
}

pub(crate) fn vendor(run: &Run) -> Line {
    let case = "The direct load, beside the vendor's 1.x algorithm";
    sustained(case, "At least 23 times the products an hour", run, |rate| {
        let ours = 3600.0 * rate / points_each(run);
        let times = ours / VENDOR_PRODUCTS_AN_HOUR;
        let vendor = format!("{VENDOR_PRODUCTS_AN_HOUR} (computed: 16 requests at 2 a second)");
        (format!("{times:.1} times: {ours:.0} against {vendor}"), times >= 23.0)
    })
}

pub(crate) fn bulk(run: &Run) -> Vec<Line> {
    let case = format!("First load of {}, bulk route", run.products);
    vec![points(&case, run, 0.1), full_reads(&case, run)]
}

pub(crate) fn languages(load: &Run, forced: &Run) -> Vec<Line> {
    let case = format!("First load of {} in three languages, bulk route", load.products);
    vec![
        points(&case, load, 0.5),
        full_reads(&case, load),
        points("`--force` over them", forced, 0.1),
    ]
}

pub(crate) fn prices(load: &Run, forced: &Run) -> Vec<Line> {
    let case = format!("First load of {} with prices in two lists", load.products);
    let rerun = "`--force` over them";
    vec![
        points(&case, load, 2.0),
        points(rerun, forced, 0.1),
        line(rerun, "No change to the shop", mutations(forced), forced.stats.writes().is_empty()),
    ]
}

pub(crate) fn changed(run: &Run) -> Vec<Line> {
    let case = format!("`--force` over {}, {} changed", run.products, run.changed);
    let is_sparing = run.stats.writes().values().all(|count| *count <= run.changed as u64);
    vec![
        line(&case, "At most 2,500 points", spent(run), run.stats.points <= 2500),
        line(&case, "Mutations only for the changed", mutations(run), is_sparing),
    ]
}

pub(crate) fn baseline(ours: &Run, baseline: &Run) -> Line {
    let case = format!("`--force` with 1% changed, beside `productSet` for all {}", ours.products);
    let (ours, baseline) = (ours.stats.points, baseline.stats.points);
    let times = baseline as f64 / ours as f64;
    let measured = format!("{times:.1} times: {ours} against {baseline}");
    line(&case, "At least 50 times fewer points", measured, times >= 50.0)
}

pub(crate) fn idle(run: &Run) -> Vec<Line> {
    let case = format!("Nothing due among {}", run.products);
    vec![
        line(&case, "No change to the shop", mutations(run), run.stats.writes().is_empty()),
        line(&case, "At most 200 points", spent(run), run.stats.points <= 200),
    ]
}

pub(crate) fn force(run: &Run) -> Vec<Line> {
    let case = format!("`--force` over {} unchanged, no rate limit", run.products);
    let Usage { cpu_seconds: cpu, peak_megabytes: peak, .. } = run.usage;
    vec![
        line(&case, "At most 60 s of CPU time", format!("{cpu:.1} s"), cpu <= 60.0),
        line(&case, "At most 200 MB at peak", format!("{peak:.0} MB"), peak <= 200.0),
    ]
}

pub(crate) fn floor(forced: &Run, floor: &Run) -> Line {
    let (ours, least) = (forced.usage.cpu_seconds, floor.usage.cpu_seconds);
    let [xml, json] = [floor.tokenised.xml, floor.tokenised.json].map(|bytes| bytes as f64 / 1e6);
    Line {
        case: format!("`--force` over {} unchanged, beside the floor", forced.products),
        measured: format!(
            "{:.1} times the CPU time: {ours:.1} s against {least:.1} s, for {xml:.0} MB of XML and \
             {json:.0} MB of JSON",
            ours / least
        ),
        target: None,
    }
}

pub(crate) fn released(step: Step, ours: &Run, released: &Run) -> Line {
    let share = 100.0 * ours.usage.cpu_seconds / released.usage.cpu_seconds;
    // Under a point for each product shows that the released binary has taken the bulk route too.
    let cost = |run: &Run| format!("{} and {} points", used(run), run.stats.points);
    line(
        &format!("{} products, {}, beside the released binary", ours.products, step.label()),
        "At most half its CPU time, by the same route",
        format!("{share:.0}%: {} against {}", cost(ours), cost(released)),
        share <= 50.0 && released.stats.points < released.products as u64,
    )
}

pub(crate) fn latency(step: Step, run: &Run) -> Line {
    let (Usage { wall_seconds, cpu_seconds, .. }, requests) = (&run.usage, run.perfion.requests);
    Line {
        case: format!("{} products, {} of {PERFION_LATENCY:?}", run.products, step.label()),
        measured: format!(
            "{wall_seconds:.1} s, with {requests} requests to Perfion and {cpu_seconds:.1} s of CPU time"
        ),
        target: None,
    }
}

pub(crate) fn review(step: Step, run: &Run) -> Line {
    memory(&format!("Every price of {} products set to 0: {}", run.products, step.label()), run)
}

pub(crate) fn file(run: &Run) -> Line {
    memory(&format!("A plan for a CSV file of {}, with 3 variants each", run.products), run)
}

pub(crate) fn growth((shop, _, step): Case, small: &Run, large: &Run) -> Line {
    let times = large.usage.cpu_seconds / small.usage.cpu_seconds;
    let most = if shop == Shop::Sana { 11.0 } else { 12.0 };
    line(
        &format!("{shop:?}, {}: {} against {}", step.label(), large.products, small.products),
        &format!("At most {most} times the CPU time"),
        format!("{times:.1} times: {} against {}", used(large), used(small)),
        times <= most,
    )
}

pub(crate) fn build([[first, second], [earlier_first, earlier_second]]: [[f64; 2]; 2]) -> Line {
    let share = 100.0 * (first + second) / (earlier_first + earlier_second);
    line(
        "The README's first two commands, from cold",
        "At most 60% of the earlier checkout's time",
        format!(
            "{share:.0}%: {first:.0} s and {second:.0} s, against {earlier_first:.0} s and \
             {earlier_second:.0} s"
        ),
        share <= 60.0,
    )
}

fn sustained(case: &str, target: &str, run: &Run, judge: impl Fn(f64) -> (String, bool)) -> Line {
    let too_short = ("the load ended within the initial bucket".into(), false);
    let (measured, is_met) = run.sustained_rate.map_or(too_short, judge);
    line(case, target, measured, is_met)
}

fn points(case: &str, run: &Run, most: f64) -> Line {
    let (target, each) = (format!("At most {most} points a product"), points_each(run));
    line(case, &target, format!("{each:.3}: {}", spent(run)), each <= most)
}

fn full_reads(case: &str, run: &Run) -> Line {
    let (reads, products) = (run.perfion.full_products, run.products as u64);
    let measured = format!("{:.2}: {reads} in all", reads as f64 / products as f64);
    line(case, "At most 2 full reads of each product", measured, reads <= 2 * products)
}

fn memory(case: &str, run: &Run) -> Line {
    let Usage { cpu_seconds: cpu, peak_megabytes: peak, .. } = run.usage;
    let measured = format!("{peak:.0} MB, {cpu:.1} s of CPU time and {} points", run.stats.points);
    line(case, "At most 300 MB at peak", measured, peak <= 300.0)
}

fn points_each(run: &Run) -> f64 {
    run.stats.points as f64 / run.products as f64
}

fn spent(run: &Run) -> String {
    format!("{} points in {} requests", run.stats.points, run.stats.requests)
}

fn used(run: &Run) -> String {
    format!("{:.1} s ({:.0} MB)", run.usage.cpu_seconds, run.usage.peak_megabytes)
}

fn mutations(run: &Run) -> String {
    let writes = run.stats.writes();
    let listed = Vec::from_iter(writes.iter().map(|(name, count)| format!("{count} `{name}`")));
    if listed.is_empty() { "no mutations".into() } else { listed.join(", ") }
}
