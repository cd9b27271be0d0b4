//! Measures the connector against its targets for speed and scale. It needs Linux's `/proc`.
//!
//! `cargo bench --bench scale -- --help` lists the rows and the options.

mod baseline;
mod case;
mod chart;
mod cold_build;
mod floor;
mod measure;
mod process;
mod relay;
mod rows;
mod sandbox;
mod stats;
mod targets;
mod watch;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use measure::Results;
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
    /// Measure this many shops at a time. It is quicker, but they disturb each other's times.
    #[arg(long, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// The binary of the last release, for the row `released`.
    #[arg(long, value_name = "FILE", value_parser = existing_path)]
    released: Option<PathBuf>,
    /// Let the released binary serve its own sandbox, in the place of this one's.
    ///
    /// The present stand-in counts more publications than it lists, so b40c053 would distrust its
    /// exports and read every product directly. That would make the comparison too easy.
    #[arg(long, requires = "released")]
    released_sandbox: bool,
    /// An earlier checkout of this project, for the row `build`.
    #[arg(long, value_name = "DIR", value_parser = existing_path)]
    earlier_tree: Option<PathBuf>,
    /// Write a chart of CPU time against catalogue size.
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
    /// Be the floor's program, and make the reads that this file lists.
    #[arg(long, hide = true)]
    replay: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

/// The path is made absolute, since each command runs in its shop's folder.
fn existing_path(text: &str) -> std::io::Result<PathBuf> {
    std::fs::canonicalize(text)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Fallible<ExitCode> {
    let arguments = Arguments::parse();
    let Arguments { rows, scale, chart, replay, .. } = &arguments;
    if let Some(reads) = replay {
        return floor::replay(reads).await.map(|()| ExitCode::SUCCESS);
    }
    let rows = if rows.is_empty() { Row::value_variants() } else { rows };
    let results = Results::measure(rows, &arguments).await;
    if *scale != 1.0 {
        println!("Sizes are scaled by {scale}. The targets are for the full sizes.\n");
    }
    print!("{}", rows::table(rows, &results, &arguments));
    if let Some(path) = chart {
        std::fs::write(path, chart::draw(&results)?)?;
    }
    Ok(if results.failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
