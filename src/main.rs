//! The shelfsync command.

mod adapters;
mod alerts;
mod cli;
mod commands;
mod config;
mod exit;
mod lock;
mod logging;
mod monitor;
mod output;
mod plan_file;
mod server;
mod signals;
mod undo;

use std::process::ExitCode;

use clap::Parser;
use tokio::runtime::{Builder, Runtime};

use cli::{Cli, Command};
use exit::{Exit, Failure};

/// With the system's allocator, a large run spends a third of its CPU time allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let exit = match Cli::try_parse() {
        Ok(cli) => run(cli.command),
        Err(usage) => output::terminal::print_usage(&usage),
    };
    let exit = if output::terminal::has_failed() { exit.without_output() } else { exit };
    ExitCode::from(exit as u8)
}

fn run(command: Command) -> Exit {
    let (wants_json, is_plan) = (command.wants_json(), command.is_plan());
    start(command).unwrap_or_else(|failure| {
        output::terminal::error(&failure.to_string());
        if wants_json {
            output::terminal::print(&output::json::line(&failure.as_summary(is_plan)));
        }
        failure.exit()
    })
}

fn start(command: Command) -> Result<Exit, Failure> {
    let threads = Runtime::new().map_err(Failure::system("start threads"))?;
    // Signals are heard on these threads, whatever blocks the command.
    let stop = threads.block_on(async { signals::watch() });
    let stop = stop.map_err(Failure::system("listen for signals"))?;
    // A single run serves nobody meanwhile, and takes a tenth less CPU time on one thread.
    let is_single_run = matches!(command, Command::Sync(_) | Command::Plan(_));
    let alone = is_single_run.then(|| Builder::new_current_thread().enable_all().build());
    let alone = alone.transpose().map_err(Failure::system("start threads"))?;
    let result = alone.as_ref().unwrap_or(&threads).block_on(async {
        match command {
            Command::Init(args) => commands::init::init(&args).await,
            Command::Check(args) => Ok(commands::check::check(&args, &stop).await),
            Command::Completions(args) => Ok(commands::completions::completions(&args)),
            Command::Sync(args) => commands::sync::sync(&args, &stop).await,
            Command::Plan(args) => commands::plan::plan(&args, &stop).await,
            Command::Run(args) => commands::run::run(&args, &stop).await,
            Command::Undo(args) => commands::undo::undo(&args, &stop).await,
            Command::History(args) => commands::history::history(&args),
            Command::Service(args) => commands::service::service(&args, &stop).await,
            Command::Export(args) => commands::export::export(&args, &stop).await,
            #[cfg(feature = "sandbox")]
            Command::Demo(args) => commands::demo::demo(&args, &stop).await,
            #[cfg(feature = "sandbox")]
            Command::Sandbox(args) => commands::sandbox::serve(&args, &stop).await,
        }
    });
    // A name look-up that hangs must not delay the exit.
    alone.into_iter().chain([threads]).for_each(Runtime::shutdown_background);
    result
}
