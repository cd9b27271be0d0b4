//! `shelfsync export`: the channel as a shop would get it, as JSON Lines or CSV.

mod csv;
mod jsonl;
mod record;

use std::collections::HashSet;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueEnum};
use connector_core::{ErrorClass, Export, Key, Kind};
use tokio_util::sync::CancellationToken;

use crate::adapters::{WiredSource, wire_source};
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::logging;
use crate::output::destination::{Destination, is_same_file};
use crate::output::progress::Progress;
use record::{ExportRecord, Status};

#[derive(Args)]
pub(crate) struct ExportArgs {
    /// The channel file.
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
    /// By default csv if the output's name ends in .csv, and otherwise jsonl.
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write to this file instead of standard output. It appears whole or not at all.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Take only the product or category with this key. May be repeated.
    #[arg(long = "key", value_name = "KEY", value_parser = crate::cli::key)]
    keys: Vec<Key>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// One JSON object for each category and product.
    Jsonl,
    /// One row for each category, product and variant.
    Csv,
}

impl ExportArgs {
    /// `None` is standard output.
    fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    fn format(&self) -> Format {
        let extension = self.file().and_then(Path::extension);
        let is_csv = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
        self.format.unwrap_or(if is_csv { Format::Csv } else { Format::Jsonl })
    }

    fn cannot_write(&self, cause: &io::Error) -> String {
        let name = self.file().map_or("standard output".into(), Path::to_string_lossy);
        format!("Cannot write to {name}: {cause}.")
    }

    fn destination(&self, source: Option<&Path>) -> Result<Destination, Failure> {
        let refuse = |why| Failure::Configuration(format!("{why} Choose another --output."));
        if self.file().is_some_and(|file| is_same_file(file, &self.config)) {
            return Err(refuse("The export would replace the channel file.".to_owned()));
        }
        if self.file().zip(source).is_some_and(|(file, source)| is_same_file(file, source)) {
            return Err(refuse("The export would replace the product file.".to_owned()));
        }
        Destination::open(self.file()).map_err(|cause| refuse(self.cannot_write(&cause)))
    }
}

/// Why an export ended early.
#[derive(Debug, thiserror::Error)]
enum ExportError {
    #[error(transparent)]
    Source(#[from] connector_core::Error),
    #[error(transparent)]
    Output(#[from] io::Error),
}

pub(crate) async fn export(args: &ExportArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let wired = wire_source(Document::load(&args.config)?)?;
    let why_empty = wired.adapter.why_empty;
    logging::to_terminal(&wired.log, Arc::new(Progress::default()));
    let (mut totals, destination) = (Totals::default(), args.destination(wired.file.as_deref())?);
    match stop.run_until_cancelled(write(args, wired, destination, &mut totals)).await {
        Some(Ok(())) => totals.log(&args.keys, why_empty),
        // A reader such as `head` closes the pipe when it has read enough.
        Some(Err(ExportError::Output(cause))) if cause.kind() == ErrorKind::BrokenPipe => {}
        Some(Err(ExportError::Output(cause))) => {
            return Err(Failure::System(args.cannot_write(&cause)));
        }
        Some(Err(ExportError::Source(error))) if error.class() == ErrorClass::Configuration => {
            return Err(error.into());
        }
        Some(Err(ExportError::Source(error))) => {
            return Err(Failure::System(format!("The export is not complete. {error}")));
        }
        None => return Err(Failure::System("The export was stopped before its end.".into())),
    }
    Ok(if totals.failing == 0 { Exit::Done } else { Exit::ItemsFailed })
}

async fn write(
    args: &ExportArgs,
    wired: WiredSource,
    destination: Destination,
    totals: &mut Totals,
) -> Result<(), ExportError> {
    let mut export = Export::open(wired.source, wired.options, &args.keys).await?;
    let mut out = BufWriter::new(destination);
    let columns = match args.format() {
        Format::Csv => {
            Some(csv::Columns::begin(export.channel(), args.file().is_some(), &mut out)?)
        }
        Format::Jsonl => None,
    };
    while let Some(chunk) = export.next_chunk().await? {
        for exported in chunk {
            let record = ExportRecord::new(exported, &mut totals.keys);
            totals.count(&record);
            match &columns {
                Some(columns) => columns.write(&record, &mut out)?,
                None => jsonl::write(&record, &mut out)?,
            }
        }
        out.flush()?;
    }
    export.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(out.into_inner().map_err(io::Error::from)?.finish()?)
}

#[derive(Default)]
struct Totals {
    /// The keys that were exported, in lower case.
    keys: HashSet<(Kind, String)>,
    categories: usize,
    products: usize,
    failing: usize,
}

impl Totals {
    fn count(&mut self, record: &ExportRecord) {
        match record.kind {
            Kind::Category => self.categories += 1,
            Kind::Product => self.products += 1,
        }
        self.failing += usize::from(record.status == Status::Failed);
    }

    fn log(&self, asked_for: &[Key], why_empty: &str) {
        for key in asked_for {
            let has = |kind| self.keys.contains(&(kind, key.as_str().to_lowercase()));
            if !has(Kind::Product) && !has(Kind::Category) {
                tracing::warn!(
                    "{key} is not exported: it is not in the channel, or is outside the filter."
                );
            }
        }
        if self.products == 0 && asked_for.is_empty() {
            tracing::warn!("No product is exported: {why_empty}");
        }
        let Self { categories, products, failing, .. } = self;
        tracing::info!(
            "Exported: categories {categories}, products {products}. Would fail: {failing}."
        );
    }
}
