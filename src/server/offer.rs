//! What the page offers for approval: the monitor's held items as a sorted list, and the saved plan
//! that makes exactly those. It is made when somebody looks, and never by a run.

use std::io::{BufReader, Seek};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use connector_core::{Event, Observer, SavedPlan, Summary};
use tempfile::SpooledTempFile;

use super::listing::{Listing, unreadable};
use super::state::ServerState;
use crate::adapters::Identity;
use crate::exit::Failure;
use crate::monitor::Part;
use crate::output::plan::Spool;
use crate::plan_file;

/// A plan up to this size needs no temporary folder.
const MAX_PLAN_IN_MEMORY: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Offers {
    /// Locked while the next is made, so that it is made once.
    latest: tokio::sync::Mutex<Option<Arc<Offer>>>,
    /// The version that was last approved, and its plan, which lives while it waits or runs.
    approval: Mutex<(String, Weak<SavedPlan>)>,
}

/// It never changes: a run that holds something else leads to a new one.
pub(super) struct Offer {
    pub(super) items: Listing,
    /// Stands for all that an approval would make. A form sends it back.
    pub(super) version: String,
}

impl ServerState {
    /// What was held when the last run ended. `None` also if a run has changed that before anybody
    /// looked.
    pub(super) async fn offer(self: &Arc<Self>) -> Result<Option<Arc<Offer>>, Failure> {
        let mut latest = self.offers.latest.lock().await;
        let wanted = {
            let held = &self.monitor.history().held;
            let version = held.version().map(|version| format!("{version:016x}"));
            latest.take_if(|offer| Some(&offer.version) != version.as_ref());
            version
                .filter(|_| latest.is_none() && !held.is_changing())
                .map(|own| (own, held.parts()))
        };
        if let Some((version, parts)) = wanted {
            let items = self.off_runtime(move |_| list(&parts)).await?;
            *latest = Some(Arc::new(Offer { items, version }));
        }
        Ok(latest.clone())
    }
}

fn list(parts: &[Part]) -> Result<Listing, Failure> {
    let spool = Spool::new(false);
    for part in parts {
        spool.observe(&Event::Item(&part.read().map_err(unreadable)?));
    }
    Listing::new(spool.take()?)
}

impl Offers {
    /// The offer's saved plan, as `plan --out` and `sync --plan` would pass it.
    pub(super) fn approve(
        &self,
        offer: &Offer,
        identity: &Identity,
    ) -> Result<Arc<SavedPlan>, Failure> {
        let mut file = SpooledTempFile::new(MAX_PLAN_IN_MEMORY);
        plan_file::write(&mut file, identity, &Summary::default(), &mut offer.items.items())
            .and_then(|()| file.rewind())
            .map_err(unreadable)?;
        let plan = SavedPlan::read(BufReader::new(file), &identity.channel, &identity.shop);
        let plan =
            plan.map_err(|error| Failure::System(format!("The plan cannot be used. {error}")));
        let plan = Arc::new(plan?);
        *self.approval() = (offer.version.clone(), Arc::downgrade(&plan));
        Ok(plan)
    }

    /// Whether the last approval was of this version.
    pub(super) fn was_approved(&self, version: &str) -> bool {
        !version.is_empty() && self.approval().0 == version
    }

    /// Whether an approval of this version waits or runs.
    pub(super) fn is_under_way(&self, version: &str) -> bool {
        let (approved, plan) = &*self.approval();
        approved == version && plan.strong_count() > 0
    }

    fn approval(&self) -> MutexGuard<'_, (String, Weak<SavedPlan>)> {
        self.approval.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
