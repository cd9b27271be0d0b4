//! CPU time against catalogue size, as SVG. Both axes are logarithmic.

use crate::Fallible;
use crate::case::{LARGE, SMALL};
use crate::measure::{Results, Run};

const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f3c8d"];
const LEFT: f64 = 90.0;
const RIGHT: f64 = 450.0;
const TOP: f64 = 50.0;
const BOTTOM: f64 = 350.0;

pub(crate) fn draw(results: &Results) -> Fallible<String> {
    let small_runs = results.runs.iter().filter(|((_, size, _), _)| *size == SMALL);
    let series = Vec::from_iter(small_runs.filter_map(|(&(shop, _, step), small)| {
        let large = results.runs.get(&(shop, LARGE, step))?;
        Some((format!("{shop:?}, {}", step.label()), [small, large]))
    }));
    let (_, [small, large]) =
        series.first().ok_or("the chart needs one of the rows growth, ucommerce and sana")?;
    // A run can be shorter than one tick of the clock.
    let exponent = |run: &Run| run.usage.cpu_seconds.max(0.01).log10();
    let exponents = || series.iter().flat_map(|(_, runs)| runs.map(exponent));
    let low = exponents().fold(f64::MAX, f64::min).floor();
    let high = exponents().fold(low + 1.0, f64::max).ceil();
    let height = |exponent: f64| BOTTOM - (exponent - low) / (high - low) * (BOTTOM - TOP);

    let mut parts = vec![
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 400" font-family="sans-serif" font-size="13">"#.into(),
        r#"<rect width="720" height="400" fill="white"/>"#.into(),
        text(LEFT, 26.0, "start", "The connector's CPU time against catalogue size (logarithmic axes)"),
    ];
    for power in low as i32..=high as i32 {
        let y = height(power.into());
        parts.push(line([(LEFT, y), (RIGHT, y)], r##"stroke="#ddd""##));
        parts.push(text(LEFT - 10.0, y + 4.0, "end", &format!("{} s", 10_f64.powi(power))));
    }
    for (x, run) in [(LEFT, small), (RIGHT, large)] {
        parts.push(text(x, BOTTOM + 24.0, "middle", &format!("{} products", run.products)));
    }
    let lines = series.iter().zip(COLOURS.iter().cycle()).map(|((name, runs), colour)| {
        (name.as_str(), runs.map(exponent), format!(r#"stroke="{colour}" stroke-width="2""#))
    });
    let linear = [low, low + (large.products as f64 / small.products as f64).log10()];
    let guide =
        ("The slope of linear growth", linear, r#"stroke="grey" stroke-dasharray="5""#.into());
    for (place, (name, [from, to], style)) in lines.chain([guide]).enumerate() {
        let y = TOP + 24.0 * place as f64;
        parts.push(line([(LEFT, height(from)), (RIGHT, height(to))], &style));
        parts.push(line([(RIGHT + 24.0, y), (RIGHT + 48.0, y)], &style));
        parts.push(text(RIGHT + 56.0, y + 4.0, "start", name));
    }
    Ok(parts.join("\n") + "\n</svg>\n")
}

fn line([(x1, y1), (x2, y2)]: [(f64, f64); 2], style: &str) -> String {
    format!(r#"<line x1="{x1}" y1="{y1:.1}" x2="{x2}" y2="{y2:.1}" {style}/>"#)
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(r#"<text x="{x}" y="{y:.1}" text-anchor="{anchor}">{content}</text>"#)
}
