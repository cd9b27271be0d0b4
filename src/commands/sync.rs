//! `shelfsync sync`: one run.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::capture;
use super::open::{Opened, open_for_writing, with_results};
use crate::adapters::wire;
use crate::alerts::Alerts;
use crate::cli::ScopeArgs;
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::monitor::Monitor;
use crate::output::{self, json, terminal};
use crate::plan_file;
use crate::server::Advice;

const DESPITE_PAUSE: &str = "Syncing was paused on the status page, but a single sync runs all the \
    same. If a run was undone and the source is not mended, this one writes its changes again.";

#[derive(Args)]
pub(crate) struct SyncArgs {
    #[command(flatten)]
    pub(crate) scope: ScopeArgs,
    /// Make exactly the changes that `plan --out` saved, with no further approval.
    #[arg(long, value_name = "FILE", conflicts_with_all = ["force", "keys", "allow_removals"])]
    plan: Option<PathBuf>,
}

pub(crate) async fn sync(args: &SyncArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    capture::during(args.scope.capture.as_deref(), make_run(args, stop)).await
}

async fn make_run(args: &SyncArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let SyncArgs { scope, plan } = args;
    let (wired, mut request) = (wire(Document::load(&scope.run.config)?)?, scope.request());
    capture::require_replies(scope.capture.as_deref(), &wired)?;
    if let Some(path) = plan {
        request.saved_plan = Some(Arc::new(plan_file::load(path, &wired.identity)?));
    }
    let advice = Advice::new(wired.http.as_ref());
    let (route, how) = match plan {
        Some(path) => ("/sync/plan", advice.for_plan(path)),
        None => ("/sync", advice.for_request(&request)),
    };
    let monitor = Monitor::new(&wired.log, &request, stop);
    let is_paused = monitor.pause_notice().is_some();
    let pause = match is_paused && plan.is_none() && request.allow_removals == 0 {
        true => " It is paused, and puts that run off: use Sync now on its status page.",
        false => "",
    };
    let advise = |failure| match failure {
        Failure::AlreadyRunning(message) => Failure::AlreadyRunning(format!(
            "{message} If it is `shelfsync run` or the service, ask it for this run with POST \
             {route}.{pause} {how}"
        )),
        other => other,
    };
    let Opened { wired, report, lock } = open_for_writing(wired, scope.json).map_err(advise)?;
    let (mut wired, results) = with_results(wired);
    let alerts = Alerts::of_one_run(&mut wired, monitor)?;
    let warning = is_paused.then_some(DESPITE_PAUSE).inspect(|own| tracing::warn!("{own}"));
    let mut summary = wired.engine.sync(&request, stop).await;
    summary.warnings.splice(..0, warning.map(str::to_owned));
    let (run, results) = (report.last_run(), results.and_then(|own| own.last_written()));
    terminal::print(&if scope.json || wired.log.is_json_on_stdout() {
        let mut object = json!(summary);
        object["run"] = json!(run.map(|run| run.id));
        if let Some(path) = results {
            object["results"] = json!(path.to_string_lossy());
        }
        json::line(&object)
    } else {
        output::summary::render(&summary)
            + &output::summary::where_results_are(results.as_deref())
            + &output::summary::how_to_undo(&scope.run.config, run)
    });
    if let Some(alerts) = alerts {
        alerts.send_now(lock).await;
    }
    Ok(Exit::of(&summary))
}
