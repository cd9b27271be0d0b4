//! The optional HTTP port of `shelfsync run`: health, metrics, a status page and `POST /sync`.

mod access;
mod advice;
mod connection;
mod held;
mod history;
mod metrics;
mod page;
mod plan_call;
mod reply;
mod routes;
mod state;
mod sync;
mod sync_call;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use connector_core::{Observer, Trigger};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::adapters::Wired;
use crate::config::HttpOptions;
use crate::exit::Failure;
pub(crate) use advice::{Advice, GuardAdvice};
use state::ServerState;

const MAX_CONNECTIONS: usize = 256;

/// A server whose address is bound. It answers once it is served.
pub(crate) struct AdminServer {
    listener: TcpListener,
    state: Arc<ServerState>,
}

impl AdminServer {
    /// Binds the address. With port 0 the system chooses one, which is written to `options`.
    pub(crate) async fn bind(
        options: &mut HttpOptions,
        wired: &Wired,
        trigger: &Trigger,
        stop: &CancellationToken,
    ) -> Result<Self, Failure> {
        let wanted = options.listen;
        let refused = |error| {
            Failure::Configuration(format!(
                "Cannot listen on {wanted}: {error}. Stop what uses it, or change http.listen: \
                 each channel needs a port of its own."
            ))
        };
        let listener = TcpListener::bind(wanted).await.map_err(refused)?;
        options.listen = listener.local_addr().map_err(refused)?;
        let state = Arc::new(ServerState::new(options, wired, trigger, stop));
        tracing::info!("The HTTP port is at {}/", options.local_url());
        if !state.access.is_loopback && options.token.is_none() {
            tracing::warn!(
                "http.listen is not on loopback and http.token is not set, so only /healthz and \
                 /readyz answer."
            );
        }
        Ok(Self { listener, state })
    }

    /// The engine must be given this observer, or the page and the metrics show no runs.
    pub(crate) fn observer(&self) -> Arc<dyn Observer> {
        self.state.recorder.clone()
    }

    /// Answers until `close` is cancelled.
    pub(crate) async fn serve(self, close: CancellationToken) {
        connection::serve(self.listener, routes::router(self.state), MAX_CONNECTIONS, close).await;
    }
}
