//! `shelfsync check`: whether a channel is ready to sync. It opens no log, and only `--write`
//! writes or takes the lock.

mod folders;
mod render;
mod write;

use std::path::{Path, PathBuf};

use clap::Args;
use connector_core::{CheckStatus, Checklist, Engine, Error};
use tokio_util::sync::CancellationToken;

use super::capture;
use crate::adapters::{self, Wired, wire, wire_source};
use crate::config::{Document, HttpOptions};
use crate::exit::{Exit, Failure};
use crate::output::{json, terminal};
use crate::{lock, logging};

#[derive(Args)]
pub(crate) struct CheckArgs {
    /// The channel file.
    #[arg(short, long, value_name = "FILE", default_value = crate::cli::CHANNEL_FILE)]
    config: PathBuf,
    /// Save Perfion's raw replies in this folder, without secrets, for a bug report.
    #[arg(long, value_name = "DIR")]
    capture: Option<PathBuf>,
    /// Also try writing to the source and the shop, and take it all back. Without it, nothing is written.
    #[arg(long)]
    write: bool,
    /// Print one JSON object on standard output.
    #[arg(long)]
    json: bool,
}

pub(crate) async fn check(args: &CheckArgs, stop: &CancellationToken) -> Exit {
    let mut list = Checklist::default();
    let (mut reads, mut refusal) = (0, None);
    let work = async {
        let wired = stop.run_until_cancelled(run_checks(&args.config, &mut list)).await;
        reads = list.checks().len();
        let wired = wired?;
        let folder = args.capture.as_deref();
        refusal = wired.as_ref().and_then(|wired| capture::require_replies(folder, wired).err());
        if args.write {
            write::check_writes(wired.as_ref(), &mut list, stop).await;
        }
        (!stop.is_cancelled()).then_some(())
    };
    let (finished, exchanges) = match args.capture {
        Some(_) => adapters::capture(work).await,
        None => (work.await, Vec::new()),
    };
    if finished.is_none() {
        list.fail("Interrupted", &Error::temporary("The check was stopped before its end."));
    }
    if let Some(refusal) = refusal {
        list.begin("Capture");
        list.fail("Replies", &Error::configuration(refusal.to_string()));
    } else if let Some(folder) = &args.capture {
        capture::save(folder, &exchanges, &mut list);
    }
    let has = |status| list.checks().iter().any(|check| check.status == status);
    let exit = match (has(CheckStatus::Failed), has(CheckStatus::Unreachable)) {
        (true, _) => Exit::BadConfiguration,
        (false, true) => Exit::Stopped,
        (false, false) => Exit::Done,
    };
    terminal::print(&match args.json {
        true => {
            let checks = write::shareable(list.checks(), if args.write { reads } else { 0 });
            json::line(&serde_json::json!({ "ok": exit == Exit::Done, "checks": checks }))
        }
        false => render::render(list.checks(), &args.config),
    });
    exit
}

/// The checks that only read. Gives the channel, if its file loads.
async fn run_checks(path: &Path, list: &mut Checklist) -> Option<Wired> {
    list.begin("Channel file");
    let load = || Document::load(path).map_err(Failure::from);
    // The `[http]` table is taken out first, so that a fault in it holds back no other check.
    let loaded = load().and_then(|mut document| {
        let http = HttpOptions::take(&mut document);
        Ok((wire(document)?, http))
    });
    match loaded {
        Ok((mut wired, http)) => {
            list.pass("File", format!("{} loads, and any rules in it compile.", path.display()));
            match http {
                Ok(http) => wired.http = http,
                Err(failure) => list.fail("HTTP port", &Error::configuration(failure.to_string())),
            }
            wired.engine.check(list).await;
            logging::check_folder(&wired.log, list);
            folders::check(&std::env::temp_dir(), &lock::shared_folders(), list);
            Some(wired)
        }
        Err(failure) => {
            list.fail("File", &Error::configuration(failure.to_string()));
            match load().and_then(wire_source) {
                Ok(wired) => Engine::check_source(&*wired.source, &wired.options, list).await,
                Err(_) => list.skip("Connections", "the file is valid"),
            }
            None
        }
    }
}
