//! What the routes share.

use std::sync::Arc;

use connector_core::{RunRequest, Shop};
use tokio::sync::{Mutex, Semaphore};

use super::access::Access;
use super::journal::Journal;
use super::offer::Offers;
use super::undoer::Undoer;
use super::{Advice, Service};
use crate::adapters::{Gateway, Identity, Names, Traffic, Wired};
use crate::config::{HttpOptions, LogOptions};
use crate::exit::Failure;
use crate::monitor::{self, Monitor};

/// This is below the limit on connections, so that waiting callers leave room for a health check.
const MAX_WAITING_CALLERS: usize = 64;

pub(super) struct ServerState {
    pub(super) names: Names,
    pub(super) identity: Identity,
    pub(super) access: Access,
    pub(super) advice: Advice,
    pub(super) monitor: Arc<Monitor>,
    pub(super) journal: Arc<Journal>,
    pub(super) offers: Offers,
    pub(super) undoer: Undoer,
    pub(super) log: LogOptions,
    pub(super) shop: Arc<dyn Shop>,
    /// Whether every run compares every item, since the source cannot record that one is synced.
    pub(super) is_always_due: bool,
    /// Set if the channel has a gateway.
    pub(super) traffic: Option<Traffic>,
    /// Each caller that waits for its run holds one.
    pub(super) permits: Semaphore,
    /// Locked while a plan is received, so that only one at a time takes room on the disk.
    pub(super) upload: Mutex<()>,
    /// Locked while a page reads reports, so that those pages take one thread at most.
    disk: Arc<Mutex<()>>,
}

impl ServerState {
    pub(super) fn new(options: &HttpOptions, wired: &Wired, service: Service) -> Self {
        let Service { monitor, report, unobserved } = service;
        let is_always_due = !wired.source_capabilities.stores_sync_values;
        let journal = Arc::new(Journal::new(&monitor, &report, is_always_due));
        let observed = wired.engine.clone().observed_by(journal.clone());
        Self {
            names: wired.names(),
            identity: wired.identity.clone(),
            access: Access::new(options),
            advice: Advice::new(Some(options)),
            monitor,
            journal,
            offers: Offers::default(),
            undoer: Undoer::new(unobserved, observed),
            log: wired.log.clone(),
            shop: Arc::clone(&wired.shop),
            is_always_due,
            traffic: wired.gateway.as_ref().map(Gateway::traffic),
            permits: Semaphore::new(MAX_WAITING_CALLERS),
            upload: Mutex::default(),
            disk: Arc::default(),
        }
    }

    /// Which items a run takes, in a few words.
    pub(super) fn scope(&self, request: &RunRequest) -> String {
        monitor::scope(request, self.is_always_due)
    }

    /// Reads reports for a page, which may take long. Nothing that a run or an action needs waits
    /// for its turn.
    pub(super) async fn in_reports<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let turn = Arc::clone(&self.disk).lock_owned().await;
        self.off_runtime(move |server| (work(server), turn).0).await
    }

    /// Does blocking work off the threads that serve and sync.
    pub(super) async fn off_runtime<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let server = Arc::clone(self);
        let done = tokio::task::spawn_blocking(move || work(&server)).await;
        done.unwrap_or_else(|_| Err(Failure::System(INTERNAL_ERROR.to_owned())))
    }
}

pub(super) const INTERNAL_ERROR: &str = "An internal error ended this; please report it.";
