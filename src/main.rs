//! The shelfsync command.

mod adapters;
mod cli;
mod commands;
mod config;
mod exit;
mod lock;
mod logging;
mod output;
mod plan_file;
mod server;
mod signals;

use std::process::ExitCode;

use clap::Parser;

use cli::{Cli, Command};
use exit::{Exit, Failure};

/// With the system's allocator, a large run spends a third of its CPU time allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let (wants_json, is_plan) = (command.wants_json(), command.is_plan());
    let exit = start(command).unwrap_or_else(|failure| {
        output::terminal::error(&failure.to_string());
        if wants_json {
            output::terminal::print(&output::json::line(&failure.as_summary(is_plan)));
        }
        failure.exit()
    });
    ExitCode::from(exit as u8)
}

fn start(command: Command) -> Result<Exit, Failure> {
    let runtime = tokio::runtime::Runtime::new().map_err(Failure::system("start threads"))?;
    let result = runtime.block_on(async {
        let stop = signals::watch().map_err(Failure::system("listen for signals"))?;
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
    runtime.shutdown_background();
    result
}
