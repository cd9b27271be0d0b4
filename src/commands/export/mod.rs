//! `shelfsync export`: the channel as a shop would get it, as JSON Lines or CSV, or its untranslated
//! texts as XLIFF.

mod csv;
mod jsonl;
mod record;
mod xliff;

use std::collections::HashSet;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueEnum};
use connector_core::{ErrorClass, Export, Key, Kind, LanguagePair};
use tokio_util::sync::CancellationToken;

use crate::adapters::{SourceAdapter, WiredSource, wire_source};
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::logging;
use crate::output::destination::{Destination, is_same_file};
use crate::output::progress::Progress;
use record::{ExportRecord, Status};

#[derive(Args)]
pub(crate) struct ExportArgs {
    /// The channel file.
    #[arg(short, long, value_name = "FILE", default_value = crate::cli::CHANNEL_FILE)]
    config: PathBuf,
    /// By default xliff with --language, csv if the output's name ends in .csv, and otherwise jsonl.
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write to this file instead of standard output. It appears whole or not at all.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Take only the product or category with this key. May be repeated.
    #[arg(long = "key", value_name = "KEY", value_parser = crate::cli::key)]
    keys: Vec<Key>,
    /// For xliff: the language that is lacking, as a code (DAN) or a culture (da-DK).
    #[arg(long, value_name = "LANGUAGE")]
    language: Option<String>,
    /// For xliff: the language to translate from. By default, the channel's first other one.
    #[arg(long, value_name = "LANGUAGE", requires = "language")]
    source_language: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// One JSON object for each category and product.
    Jsonl,
    /// One row for each category, product and variant.
    Csv,
    /// The texts that lack --language, as XLIFF 2.0 that Perfion can import.
    Xliff,
}

impl ExportArgs {
    /// `None` is standard output.
    fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    fn format(&self) -> Format {
        let extension = self.file().and_then(Path::extension);
        let ends_in = |text| extension.is_some_and(|own| own.eq_ignore_ascii_case(text));
        match self.format {
            Some(format) => format,
            None if ends_in("csv") => Format::Csv,
            None if self.language.is_some() || ends_in("xlf") || ends_in("xliff") => Format::Xliff,
            None => Format::Jsonl,
        }
    }

    /// `None` unless the format is XLIFF.
    fn languages(&self) -> Result<Option<LanguagePair>, Failure> {
        let refuse = |why: &str| Err(Failure::Configuration(why.to_owned()));
        match (self.language.clone(), self.format() == Format::Xliff) {
            (Some(target), true) => {
                Ok(Some(LanguagePair::new(self.source_language.clone(), target)))
            }
            (None, false) => Ok(None),
            (None, true) => refuse(
                "XLIFF needs the language that is lacking. Add --language, as in --language DAN.",
            ),
            (Some(_), false) => refuse(
                "--language is only for --format xliff. The other formats hold every language.",
            ),
        }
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
    let languages = args.languages()?;
    let wired = wire_source(Document::load(&args.config)?)?;
    logging::to_terminal(&wired.log, Arc::new(Progress::default()));
    let (mut totals, destination) = (Totals::default(), args.destination(wired.file.as_deref())?);
    let work = async {
        match languages {
            Some(languages) => xliff::write(args, languages, wired, destination).await,
            None => write(args, wired, destination, &mut totals).await,
        }
    };
    match stop.run_until_cancelled(work).await {
        Some(Ok(())) => {}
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
        Format::Jsonl | Format::Xliff => None,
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
    out.into_inner().map_err(io::Error::from)?.finish()?;
    warn_of_absent_items(args, wired.adapter, totals.products, |key| totals.has(key));
    totals.log();
    Ok(())
}

/// Warns of each `--key` that has found no item, or else of a channel without products.
fn warn_of_absent_items(
    args: &ExportArgs,
    source: &SourceAdapter,
    products: usize,
    is_found: impl Fn(&Key) -> bool,
) {
    for key in args.keys.iter().filter(|key| !is_found(key)) {
        tracing::warn!(
            "{key} is not exported: it is not in the channel, or is outside the filter."
        );
    }
    if products == 0 && args.keys.is_empty() {
        tracing::warn!("No product is exported: {}", source.why_empty);
    }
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

    fn has(&self, key: &Key) -> bool {
        let has = |kind| self.keys.contains(&(kind, key.as_str().to_lowercase()));
        has(Kind::Product) || has(Kind::Category)
    }

    fn log(&self) {
        let Self { categories, products, failing, .. } = self;
        let failing = match failing {
            0 => String::new(),
            _ => format!(" Failing in the source or the field rules: {failing}."),
        };
        tracing::info!(
            "Exported: categories {categories}, products {products}.{failing} No shop was asked: \
             `shelfsync plan --force` shows what the shop's rules make of them."
        );
    }
}
