//! The command line.

mod examples;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use connector_core::{Key, RunRequest};

/// The channel file of every command that is given no other.
pub(crate) const CHANNEL_FILE: &str = "shop.toml";

/// Keeps a web shop equal to a spreadsheet, or to a channel of the Perfion PIM.
#[derive(Parser)]
#[command(version, after_help = examples::ALL)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Sync, edit and sync again between stand-in servers. Needs no account.
    #[cfg(feature = "sandbox")]
    #[command(after_help = examples::DEMO)]
    Demo(crate::commands::demo::DemoArgs),
    /// Write a channel file, and list what to set up.
    #[command(after_help = examples::INIT)]
    Init(crate::commands::init::InitArgs),
    /// Check the channel file, the source and the shop, with a remedy for each failure.
    #[command(after_help = examples::CHECK)]
    Check(crate::commands::check::CheckArgs),
    /// Show what `sync` would do, field by field. Changes nothing in the source or the shop.
    #[command(after_help = examples::PLAN)]
    Plan(crate::commands::plan::PlanArgs),
    /// Make one run.
    #[command(after_help = examples::SYNC)]
    Sync(crate::commands::sync::SyncArgs),
    /// Sync on the channel's schedule, until stopped.
    #[command(after_help = examples::RUN)]
    Run(RunArgs),
    /// Show the plan that reverses a run, or carry it out.
    #[command(after_help = examples::UNDO)]
    Undo(crate::commands::undo::UndoArgs),
    /// Show one item's changes over time, from the reports.
    #[command(after_help = examples::HISTORY)]
    History(crate::commands::history::HistoryArgs),
    /// Write the channel as the shop would get it, or its untranslated texts. Touches no shop.
    #[command(after_help = examples::EXPORT)]
    Export(crate::commands::export::ExportArgs),
    /// Install and control a channel's Windows service.
    Service(crate::commands::service::ServiceArgs),
    /// Serve a stand-in Perfion and shop on loopback, until stopped.
    #[cfg(feature = "sandbox")]
    #[command(after_help = examples::SANDBOX)]
    Sandbox(crate::commands::sandbox::SandboxArgs),
    /// Print the completion script for a shell.
    #[command(after_help = examples::COMPLETIONS)]
    Completions(crate::commands::completions::CompletionsArgs),
}

impl Command {
    pub(crate) fn wants_json(&self) -> bool {
        match self {
            Self::Plan(args) => args.scope.json,
            Self::Sync(args) => args.scope.json,
            Self::Undo(args) => args.json,
            _ => false,
        }
    }

    pub(crate) fn is_plan(&self) -> bool {
        matches!(self, Self::Plan(_)) || matches!(self, Self::Undo(args) if !args.yes)
    }
}

#[derive(Args)]
pub(crate) struct RunArgs {
    /// The channel file.
    #[arg(short, long, value_name = "FILE", default_value = CHANNEL_FILE)]
    pub(crate) config: PathBuf,
    /// Treat every item as due, for one run. Permissions and NoUpdate still hold.
    #[arg(long)]
    force: bool,
}

impl RunArgs {
    pub(crate) fn request(&self) -> RunRequest {
        let mut request = RunRequest::default();
        request.force = self.force;
        request
    }
}

/// The flags that `plan` and `sync` share.
#[derive(Args)]
pub(crate) struct ScopeArgs {
    #[command(flatten)]
    pub(crate) run: RunArgs,
    /// Take only the item with this key; a variant's stands for its product. May be repeated.
    #[arg(long = "key", value_name = "KEY", value_parser = key)]
    keys: Vec<Key>,
    /// Approve up to N removals each of products, categories and variants.
    #[arg(long, value_name = "N", default_value_t = 0)]
    allow_removals: usize,
    /// Save Perfion's raw replies in this folder, without secrets, for a bug report.
    #[arg(long, value_name = "DIR")]
    pub(crate) capture: Option<PathBuf>,
    /// Print one JSON object on standard output.
    #[arg(long)]
    pub(crate) json: bool,
}

impl ScopeArgs {
    pub(crate) fn request(&self) -> RunRequest {
        let mut request = self.run.request();
        request.keys.clone_from(&self.keys);
        request.allow_removals = self.allow_removals;
        request
    }
}

pub(crate) fn key(text: &str) -> Result<Key, &'static str> {
    Key::try_from(text.to_owned())
}
