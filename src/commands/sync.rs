//! `shelfsync sync`: one run.

use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::open::open_for_writing;
use crate::adapters::{Wired, wire};
use crate::cli::SyncArgs;
use crate::config::{Document, LogFormat};
use crate::exit::{Exit, Failure};
use crate::output::{self, json, terminal};
use crate::server::Advice;

pub(crate) async fn sync(args: &SyncArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let (wired, request) = (wire(Document::load(&args.run.config)?)?, args.request());
    let advice = Advice::new(wired.http.as_ref());
    let advise = |failure| match failure {
        Failure::AlreadyRunning(message) => Failure::AlreadyRunning(format!(
            "{message} If it is `shelfsync run` or the service, ask it for this run with POST \
             /sync. {}",
            advice.for_request(&request)
        )),
        other => other,
    };
    let (Wired { engine, log, .. }, _lock) = open_for_writing(wired, args.json).map_err(advise)?;
    let summary = engine.sync(&request, stop).await;
    // A log collector expects every line of standard output to be JSON.
    let text = match args.json || (log.uses_stdout() && log.format == LogFormat::Json) {
        true => json::line(&json!(summary)),
        false => output::summary::render(&summary),
    };
    terminal::print(&text);
    Ok(Exit::of(&summary))
}
