//! `shelfsync run`: the manager, with the HTTP port, the alerts and the gateway beside it.

use std::sync::Arc;

use connector_core::{Manager, RunRequest};
use tokio_util::sync::CancellationToken;

use super::open::{Opened, open_for_writing, with_results};
use crate::adapters::{Wired, wire};
use crate::alerts::Alerts;
use crate::cli::RunArgs;
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::monitor::Monitor;
use crate::server::{AdminServer, Advice, GuardAdvice, Service};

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
    let unobserved = wired.engine.clone();
    let Opened { mut wired, report, lock: _lock } = open_for_writing(wired, false)?;
    let monitor = Arc::new(Monitor::new(&wired.log, &first, stop));
    let service = Service { monitor: Arc::clone(&monitor), report, unobserved };
    let server = AdminServer::bind(&mut wired, service).await?;
    let alerts = Alerts::of_service(&wired, &monitor)?.map(Arc::new);
    let (Wired { engine, gateway, http, .. }, _) = with_results(wired);
    let trigger = monitor.trigger.clone();
    let advice = GuardAdvice { advice: Advice::new(http.as_ref()), trigger: trigger.clone() };
    let mut engine = engine.observed_by(Arc::new(advice)).observed_by(monitor.clone());
    if let Some(server) = &server {
        engine = engine.observed_by(server.observer());
    }
    if let Some(alerts) = &alerts {
        engine = engine.observed_by(alerts.clone());
    }
    // Each server has a task of its own, so that no step of a run keeps a caller waiting.
    let gateway_task = match gateway {
        Some(gateway) => Some(tokio::spawn(gateway.bind().await?.serve(stop.clone()))),
        None => None,
    };
    // The HTTP port outlasts the manager, so that a waiting caller hears how the last run ended.
    let close = CancellationToken::new();
    let server_task = server.map(|server| tokio::spawn(server.serve(close.clone())));
    let alerts_task = alerts.map(|alerts| tokio::spawn(alerts.serve()));
    tracing::info!("shelfsync {} started.", env!("CARGO_PKG_VERSION"));
    monitor.pause_notice().inspect(|notice| tracing::warn!("{notice}"));
    on_started();
    Manager::new(engine).triggered_by(trigger).run(first, stop).await;
    close.cancel();
    for (task, name) in
        [(server_task, "HTTP port"), (gateway_task, "gateway"), (alerts_task, "alerts")]
    {
        if let Some(task) = task {
            task.await
                .map_err(|_| Failure::System(format!("An internal error ended the {name}.")))?;
        }
    }
    tracing::info!("shelfsync stopped.");
    Ok(Exit::Done)
}
