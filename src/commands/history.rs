//! `shelfsync history`: one item's changes over time. It reads only the reports.

use std::path::PathBuf;

use clap::Args;
use connector_core::change_file::Mode;
use connector_core::{ItemReport, Key};
use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;

use crate::config::{Document, LogOptions};
use crate::exit::{Exit, Failure};
use crate::logging::{Archive, is_repeated, short_id};
use crate::output::plan::item::{because, details, label};
use crate::output::terminal::{self, BOLD, paint};
use crate::output::{escape, json, summary};

#[derive(Args)]
pub(crate) struct HistoryArgs {
    /// The channel file.
    #[arg(short, long, value_name = "FILE", default_value = crate::cli::CHANNEL_FILE)]
    config: PathBuf,
    /// The key of a product or category.
    #[arg(long, value_name = "KEY", value_parser = crate::cli::key)]
    key: Key,
    /// Print one JSON object on standard output.
    #[arg(long)]
    json: bool,
}

/// What one run made of the item.
#[derive(Serialize)]
struct Entry {
    run: String,
    started: Timestamp,
    mode: Mode,
    undoes: Option<String>,
    #[serde(flatten)]
    item: ItemReport,
}

pub(crate) fn history(args: &HistoryArgs) -> Result<Exit, Failure> {
    let archive = Archive::open(&LogOptions::take(&mut Document::load(&args.config)?)?)?;
    let mut entries = Vec::new();
    archive.for_each_item(|run, item| {
        if item.key.as_ref() == Some(&args.key) || item.name == args.key.as_str() {
            let header = run.header.clone();
            let (started, mode, undoes) = (header.started, header.mode, header.undoes);
            entries.push(Entry { run: run.id.clone(), started, mode, undoes, item });
        }
    })?;
    terminal::print(&match &entries[..] {
        _ if args.json => json::line(&json!({ "key": args.key, "items": entries })),
        [] => {
            let (folder, key) = (archive.folder.display(), &args.key);
            escape(&format!(
                "The reports in {folder} have no change to {key}. Give the key of a product or \
                 category, spelt as the source has it."
            )) + "\n"
        }
        _ => Vec::from_iter(entries.chunk_by(|a, b| is_repeated(&a.item, &b.item)).map(render))
            .join("\n"),
    });
    Ok(Exit::Done)
}

/// The first of some equal entries, and how often it was repeated.
fn render(entries: &[Entry]) -> String {
    let [Entry { run, started, undoes, item, .. }, repeats @ ..] = entries else {
        return String::new();
    };
    let undoes = undoes.as_ref().map(|id| format!(", the undo of {}", short_id(id)));
    let when =
        format!("{}, run {}{}", summary::time(*started), short_id(run), undoes.unwrap_or_default());
    let what = escape(&format!("{} {} {}", item.kind, label(item), item.outcome));
    let reason = because(item);
    let mut text = format!("{}\n  {what}{reason}\n{}", paint(BOLD, &when), details(item));
    if let Some(last) = repeats.last() {
        let (count, until) = (repeats.len(), summary::time(last.started));
        let noun = if count == 1 { "run" } else { "runs" };
        text += &format!("  The same in {count} more {noun}, until {until}.\n");
    }
    text
}
