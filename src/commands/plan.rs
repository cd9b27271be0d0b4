//! `shelfsync plan`: what a run would do. It takes no lock, and writes no file but `--out`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::capture;
use crate::adapters::wire;
use crate::cli::ScopeArgs;
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::output::destination::{self, Destination};
use crate::output::plan::{Spool, View};
use crate::output::progress::Progress;
use crate::output::terminal::{self, argument};
use crate::{logging, plan_file};

#[derive(Args)]
pub(crate) struct PlanArgs {
    #[command(flatten)]
    pub(crate) scope: ScopeArgs,
    #[command(flatten)]
    view: View,
    /// Save every change, held ones included, for `sync --plan`.
    #[arg(short, long, value_name = "FILE", conflicts_with = "fields")]
    out: Option<PathBuf>,
}

pub(crate) async fn plan(args: &PlanArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    capture::during(args.scope.capture.as_deref(), make_plan(args, stop)).await
}

async fn make_plan(args: &PlanArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let PlanArgs { scope, view, out } = args;
    let config = &scope.run.config;
    let wired = wire(Document::load(config)?)?;
    capture::require_replies(scope.capture.as_deref(), &wired)?;
    let source = wired.source_file();
    let draft = out.as_deref().map(|path| open(path, config, source.as_deref())).transpose()?;
    let progress = Arc::new(Progress::default());
    logging::to_terminal(&wired.log, progress.clone());
    let mut request = scope.request();
    request.plan_only = true;
    let spool = Arc::new(Spool::new(!request.keys.is_empty()));
    let engine = wired.engine.observed_by(progress).observed_by(spool.clone());
    let mut summary = engine.sync(&request, stop).await;
    let mut items = spool.take()?;

    let mut next_step = String::new();
    if let Some((mut draft, path)) = draft.zip(out.as_deref()) {
        if summary.ran_to_the_end() {
            plan_file::write(&mut draft, &wired.identity, &summary, &mut items)
                .and_then(|()| draft.finish())
                .map_err(Failure::system(&format!("save the plan in {}", path.display())))?;
            next_step = format!(
                "The plan is saved. To make exactly its changes, held ones included: shelfsync \
                 sync -c {} --plan {}\n",
                argument(config),
                argument(path)
            );
        } else {
            let path = path.display();
            summary.warnings.push(format!("The plan is incomplete, so {path} was not written."));
        }
    }
    summary.warnings.extend(view.unmatched_fields(&items));
    terminal::stream(|out| match scope.json {
        true => view.write_json(out, &json!(summary), &mut items),
        false => view.write_text(out, &summary, &mut items).and(write!(out, "{next_step}")),
    })?;
    Ok(Exit::of(&summary))
}

/// A file that cannot be written is refused before the plan is made.
fn open(path: &Path, config: &Path, source: Option<&Path>) -> Result<Destination, Failure> {
    let refuse = |why| Failure::Configuration(format!("{why} Choose another --out."));
    if destination::is_same_file(path, config) {
        return Err(refuse("The plan would replace the channel file.".to_owned()));
    }
    if source.is_some_and(|source| destination::is_same_file(path, source)) {
        return Err(refuse("The plan would replace the product file.".to_owned()));
    }
    Destination::open(Some(path))
        .map_err(|cause| refuse(format!("Cannot write to {}: {cause}.", path.display())))
}
