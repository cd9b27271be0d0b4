//! Measures the connector against its targets for speed and scale. It needs Linux's `/proc`.
//!
//! `cargo bench --bench scale -- [ROW]... [--scale FACTOR] [--chart FILE.svg]`

mod baseline;
mod chart;
mod measure;
mod process;
mod rows;
mod sandbox;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use measure::{Results, Scale};
use rows::Row;

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

/// Prints a Markdown table of targets and measured values. Fails only if a run fails.
#[derive(Parser)]
struct Arguments {
    /// The rows to measure; all by default.
    rows: Vec<Row>,
    /// Multiply every catalogue size by this, for a quick check.
    #[arg(long, default_value_t = 1.0)]
    scale: f64,
    /// Write a chart of CPU time against catalogue size.
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Fallible<ExitCode> {
    let Arguments { rows, scale, chart, .. } = Arguments::parse();
    let rows = if rows.is_empty() { Row::value_variants() } else { &rows };
    let results = Results::measure(rows.iter().flat_map(|row| row.needs()), Scale(scale)).await;
    if scale != 1.0 {
        println!("Sizes are scaled by {scale}. The targets are for the full sizes.\n");
    }
    print!("{}", rows::table(rows, &results));
    if let Some(path) = chart {
        std::fs::write(path, chart::draw(&results)?)?;
    }
    Ok(if results.failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
