//! What the routes share.

use std::sync::Arc;

use connector_core::{Shop, Stop, Trigger};
use tokio::sync::{Mutex, Semaphore};
use tokio_util::sync::CancellationToken;

use super::Advice;
use super::access::Access;
use super::history::HistoryRecorder;
use crate::adapters::{Gateway, Identity, Traffic, Wired};
use crate::config::HttpOptions;

/// This is below the limit on connections, so that waiting callers leave room for a health check.
const MAX_WAITING_CALLERS: usize = 64;

pub(super) struct ServerState {
    pub(super) title: String,
    pub(super) identity: Identity,
    pub(super) access: Access,
    pub(super) trigger: Trigger,
    pub(super) recorder: Arc<HistoryRecorder>,
    pub(super) shop: Arc<dyn Shop>,
    /// Set if the channel has a gateway.
    pub(super) traffic: Option<Traffic>,
    pub(super) stop: CancellationToken,
    /// Each caller that waits for its run holds one.
    pub(super) permits: Semaphore,
    /// Locked while a plan is received, so that only one at a time takes room on the disk.
    pub(super) upload: Mutex<()>,
}

/// Why the channel cannot be synced.
pub(super) struct NotReady {
    /// A fixed sentence, which needs no token to read.
    pub(super) what: &'static str,
    pub(super) detail: Option<String>,
}

impl ServerState {
    pub(super) fn new(
        options: &HttpOptions,
        wired: &Wired,
        trigger: &Trigger,
        stop: &CancellationToken,
    ) -> Self {
        Self {
            title: format!("{} → {}", wired.identity.channel, wired.shop.profile().name),
            identity: wired.identity.clone(),
            access: Access::new(options),
            trigger: trigger.clone(),
            recorder: Arc::new(HistoryRecorder::new(trigger.clone(), Advice::new(Some(options)))),
            shop: Arc::clone(&wired.shop),
            traffic: wired.gateway.as_ref().map(Gateway::traffic),
            stop: stop.clone(),
            permits: Semaphore::new(MAX_WAITING_CALLERS),
            upload: Mutex::default(),
        }
    }

    pub(super) fn not_ready(&self) -> Option<NotReady> {
        let state = self.trigger.state();
        let last =
            self.recorder.history().recent.front().and_then(|run| run.summary.stopped.clone());
        let (what, stop) = match (state.obstacle, last) {
            _ if self.stop.is_cancelled() || state.has_ended => ("shelfsync is stopping.", None),
            _ if !state.has_read => ("The configuration has not been read yet.", None),
            (stop @ Some(Stop::Outage(_)), _) => ("The configuration cannot be read.", stop),
            (stop @ Some(_), _) | (None, stop @ Some(Stop::Configuration(_))) => {
                ("The configuration is invalid.", stop)
            }
            (None, stop @ Some(Stop::Outage(_))) => ("An outage stopped the last run.", stop),
            (None, _) => return None,
        };
        Some(NotReady { what, detail: stop.map(|stop| stop.to_string()) })
    }
}
