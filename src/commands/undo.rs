//! `shelfsync undo`: the plan that reverses a run, and with `--yes` the reversal itself.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use connector_core::Summary;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::open::{Opened, open_for_writing};
use crate::adapters::{Wired, wire};
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::logging::{self, Archive, ArchivedRun, short_id};
use crate::output::plan::View;
use crate::output::progress::Progress;
use crate::output::terminal::{self, argument};
use crate::output::{escape, summary};
use crate::undo::choice::{self, Choice};
use crate::undo::{Extent, reverse};

#[derive(Args)]
pub(crate) struct UndoArgs {
    /// The channel file.
    #[arg(short, long, value_name = "FILE", default_value = crate::cli::CHANNEL_FILE)]
    config: PathBuf,
    /// The run's id, or its first characters. By default, the last run that wrote.
    #[arg(long, value_name = "ID", value_parser = run_id)]
    run: Option<String>,
    /// Carry the undo out. Without this, nothing is written.
    #[arg(long, conflicts_with_all = ["summary", "fields"])]
    pub(crate) yes: bool,
    #[command(flatten)]
    view: View,
    /// Print one JSON object on standard output.
    #[arg(long)]
    pub(crate) json: bool,
}

/// An empty id would fit every run, and is what a script gives when its variable is not set.
fn run_id(text: &str) -> Result<String, &'static str> {
    Some(text.trim().to_owned()).filter(|id| !id.is_empty()).ok_or("a run's id cannot be blank")
}

pub(crate) async fn undo(args: &UndoArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let wired = wire(Document::load(&args.config)?)?;
    let summary = match args.yes {
        true => carry_out(args, wired, stop).await?,
        false => preview(args, wired, stop).await?,
    };
    Ok(Exit::of(&summary))
}

async fn preview(
    args: &UndoArgs,
    wired: Wired,
    stop: &CancellationToken,
) -> Result<Summary, Failure> {
    let archive = Archive::open(&wired.log)?;
    let Choice { run, warnings } = choice::choose(&archive, args.run.as_deref(), &wired.identity)?;
    let progress = Arc::new(Progress::default());
    logging::to_terminal(&wired.log, progress.clone());
    let (mut summary, mut items) =
        reverse(wired.engine.observed_by(progress), &run, Extent::Preview, stop).await?;
    summary.warnings.splice(..0, warnings);
    summary.warnings.extend(args.view.unmatched_fields(&items));
    terminal::stream(|out| {
        if args.json {
            let mut object = json!(summary);
            object["undoes"] = json!(run.id);
            return args.view.write_json(out, &object, &mut items);
        }
        let reverses = format!("This plan reverses the run {}.", choice::describe(&run));
        writeln!(out, "{reverses}\n")?;
        args.view.write_text(out, &summary, &mut items)?;
        if summary.stopped.is_none() && summary.categories.updated + summary.products.updated > 0 {
            writeln!(out, "To carry it out: {}", command(args, &run))?;
        }
        write!(out, "{}", choice::alternatives(&archive, &run))
    })?;
    Ok(summary)
}

async fn carry_out(
    args: &UndoArgs,
    wired: Wired,
    stop: &CancellationToken,
) -> Result<Summary, Failure> {
    // The lock comes first, so that no run can write between the choice and the undo.
    let Opened { wired, report, lock: _lock } = open_for_writing(wired, args.json)?;
    let Choice { run, warnings } =
        choice::choose(&Archive::open(&wired.log)?, args.run.as_deref(), &wired.identity)?;
    tracing::info!("Reversing the run {}.", choice::describe(&run));
    // A process that is killed cannot say so afterwards.
    let command = command(args, &run);
    tracing::info!("If this undo is cut short, finish it with: {command}");
    let (mut summary, mut items) = reverse(wired.engine, &run, Extent::Whole, stop)
        .await
        .map_err(|failure| Failure::System(format!("{failure} To finish it: {command}")))?;
    summary.warnings.splice(..0, warnings);
    let finish_with = (Exit::of(&summary) != Exit::Done).then_some(command);
    if items.with_warnings > 0 {
        summary.warnings.push(format!(
            "Items that were not restored in full, or have another warning: {}. The log names them.",
            items.with_warnings
        ));
    }
    terminal::stream(|out| {
        if args.json || wired.log.is_json_on_stdout() {
            let mut object = json!(summary);
            object["run"] = json!(report.last_run().map(|own| own.id));
            object["finish_with"] = json!(finish_with);
            object["undoes"] = json!(run.id);
            return args.view.write_json(out, &object, &mut items);
        }
        writeln!(out, "Undo of the run {}.", choice::describe(&run))?;
        let next = match &finish_with {
            Some(command) => format!("To finish it: {command}\n"),
            None => summary::how_to_undo(&args.config, report.last_run()),
        };
        write!(out, "{}{next}", summary::render(&summary))
    })?;
    Ok(summary)
}

/// The command that reverses the run. It gives the id, since another run may have written by then.
fn command(args: &UndoArgs, run: &ArchivedRun) -> String {
    let (config, id) = (argument(&args.config), escape(short_id(&run.id)));
    format!("shelfsync undo -c {config} --run {id} --yes")
}
