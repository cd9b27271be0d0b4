//! The optional HTTP port of `shelfsync run`: health, metrics, a status page and `POST /sync`.

mod access;
mod advice;
mod connection;
mod journal;
mod listing;
mod metrics;
mod offer;
mod page;
mod plan_call;
mod reply;
mod routes;
mod sessions;
mod state;
mod sync;
mod sync_call;
#[cfg(test)]
mod tests;
mod undoer;

use std::sync::Arc;

use connector_core::{Engine, Observer};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::adapters::Wired;
use crate::exit::Failure;
use crate::logging::Report;
use crate::monitor::Monitor;
pub(crate) use advice::{Advice, GuardAdvice};
use state::ServerState;

const MAX_CONNECTIONS: usize = 256;

/// The parts of the running service that the port shows and acts on.
pub(crate) struct Service {
    pub(crate) monitor: Arc<Monitor>,
    pub(crate) report: Arc<Report>,
    /// The channel's engine without observers, so that a preview leaves no report.
    pub(crate) unobserved: Engine,
}

/// A server whose address is bound. It answers once it is served.
pub(crate) struct AdminServer {
    listener: TcpListener,
    state: Arc<ServerState>,
}

impl AdminServer {
    /// Binds the address, if the channel has one. With port 0 the system chooses one, which is
    /// written to `wired`.
    pub(crate) async fn bind(wired: &mut Wired, service: Service) -> Result<Option<Self>, Failure> {
        let Some(mut options) = wired.http.take() else { return Ok(None) };
        let wanted = options.listen;
        let refused = |error| {
            Failure::Configuration(format!(
                "Cannot listen on {wanted}: {error}. Stop what uses it, or change http.listen: \
                 each channel needs a port of its own."
            ))
        };
        let listener = TcpListener::bind(wanted).await.map_err(refused)?;
        options.listen = listener.local_addr().map_err(refused)?;
        let state = Arc::new(ServerState::new(&options, wired, service));
        tracing::info!("The HTTP port is at {}/", options.local_url());
        if !state.access.is_loopback && options.token.is_none() {
            tracing::warn!(
                "http.listen is not on loopback and http.token is not set, so only /healthz and \
                 /readyz answer. {}",
                crate::config::how_to_set("http", "token")
            );
        }
        wired.http = Some(options);
        Ok(Some(Self { listener, state }))
    }

    /// The engine must be given this observer after the monitor, or the page shows no runs.
    pub(crate) fn observer(&self) -> Arc<dyn Observer> {
        self.state.journal.clone()
    }

    /// Answers until `close` is cancelled.
    pub(crate) async fn serve(self, close: CancellationToken) {
        let state = Arc::clone(&self.state);
        tokio::task::spawn_blocking(move || state.journal.recall(&state.log));
        connection::serve(self.listener, routes::router(self.state), MAX_CONNECTIONS, close).await;
    }
}
