//! `shelfsync plan`: what a run would do. It takes no lock and writes no file.

use std::sync::Arc;

use serde_json::json;
use tokio_util::sync::CancellationToken;

use crate::adapters::wire;
use crate::cli::SyncArgs;
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::logging;
use crate::output::plan::Collector;
use crate::output::progress::Progress;
use crate::output::{self, json, terminal};

pub(crate) async fn plan(args: &SyncArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let wired = wire(Document::load(&args.run.config)?)?;
    let progress = Arc::new(Progress::default());
    logging::to_terminal(&wired.log, progress.clone());
    let mut request = args.request();
    request.plan_only = true;
    let collector = Arc::new(Collector::new(!request.keys.is_empty()));
    let engine = wired.engine.observed_by(progress).observed_by(collector.clone());
    let summary = engine.sync(&request, stop).await;
    let items = collector.take();
    if args.json {
        let mut object = json!(summary);
        object["items"] = json!(items);
        terminal::print(&json::line(&object));
    } else {
        terminal::print(&output::plan::render(&summary, &items));
    }
    Ok(Exit::of(&summary))
}
