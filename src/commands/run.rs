//! `shelfsync run`: the manager, with the HTTP port and the gateway beside it.

use std::sync::Arc;

use connector_core::{Manager, RunRequest, Trigger};
use tokio_util::sync::CancellationToken;

use super::open::{Opened, open_for_writing, with_results};
use crate::adapters::{Wired, wire};
use crate::cli::RunArgs;
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::server::{AdminServer, Advice, GuardAdvice};

pub(crate) async fn run(args: &RunArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    run_channel(wire(Document::load(&args.config)?)?, args.request(), stop, || ()).await
}

/// Keeps the channel synced until `stop`. `on_started` is called once the lock is held and the
/// ports are bound.
pub(crate) async fn run_channel(
    wired: Wired,
    first: RunRequest,
    stop: &CancellationToken,
    on_started: impl FnOnce(),
) -> Result<Exit, Failure> {
    let Opened { wired, lock: _lock, .. } = open_for_writing(wired, false)?;
    let (mut wired, _) = with_results(wired);
    let (mut http, trigger) = (wired.http.take(), Trigger::default());
    let server = match &mut http {
        Some(options) => Some(AdminServer::bind(options, &wired, &trigger, stop).await?),
        None => None,
    };
    let Wired { engine, gateway, .. } = wired;
    let advice = GuardAdvice { advice: Advice::new(http.as_ref()), trigger: trigger.clone() };
    let mut engine = engine.observed_by(Arc::new(advice));
    if let Some(server) = &server {
        engine = engine.observed_by(server.observer());
    }
    // Each server has a task of its own, so that no step of a run keeps a caller waiting.
    let gateway_task = match gateway {
        Some(gateway) => Some(tokio::spawn(gateway.bind().await?.serve(stop.clone()))),
        None => None,
    };
    // The HTTP port outlasts the manager, so that a waiting caller hears how the last run ended.
    let close = CancellationToken::new();
    let server_task = server.map(|server| tokio::spawn(server.serve(close.clone())));
    tracing::info!("shelfsync {} started.", env!("CARGO_PKG_VERSION"));
    on_started();
    Manager::new(engine).triggered_by(trigger).run(first, stop).await;
    close.cancel();
    for (task, name) in [(server_task, "HTTP port"), (gateway_task, "gateway")] {
        if let Some(task) = task {
            task.await
                .map_err(|_| Failure::System(format!("An internal error ended the {name}.")))?;
        }
    }
    tracing::info!("shelfsync stopped.");
    Ok(Exit::Done)
}
