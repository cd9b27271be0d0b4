//! The changes and removals that await approval, and the saved plan that makes exactly those.

use std::collections::HashSet;
use std::io::{BufReader, Seek};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use connector_core::{Event, ItemReport, Observer, Outcome, SavedPlan, Summary};
use serde_json::json;
use sha2::{Digest, Sha256};
use tempfile::SpooledTempFile;

use super::listing::{Listing, unreadable};
use crate::adapters::Identity;
use crate::exit::Failure;
use crate::monitor::{Monitor, awaits_approval};
use crate::output::plan::Spool;
use crate::plan_file;

/// A plan up to this size needs no temporary folder.
const MAX_PLAN_IN_MEMORY: usize = 4 << 20;

/// It never changes: a run that holds something else makes a new one.
pub(in crate::server) struct HeldChanges {
    pub(in crate::server) items: Listing,
    /// A digest of all that an approval would make. A form sends it back.
    pub(in crate::server) version: String,
    /// It lives for as long as the approval waits or runs.
    approval: Mutex<Weak<SavedPlan>>,
}

/// What is left to do for an item, if the guard holds any of it. Its other changes are written.
pub(super) fn part_of(item: &ItemReport) -> Option<ItemReport> {
    let mut part = awaits_approval(item).then(|| item.clone())?;
    part.changes.retain(|change| change.held);
    if !matches!(part.intended, Some(Outcome::Deleted | Outcome::Deactivated)) {
        part.intended = Some(Outcome::Updated);
    }
    // The warnings say that it is held.
    (part.outcome, part.warnings) = (Outcome::Held, Vec::new());
    Some(part)
}

impl HeldChanges {
    /// What the run has just held, and what the monitor still counts of the `earlier` ones.
    pub(super) fn after_run(
        earlier: Option<Arc<Self>>,
        in_run: &Spool,
        monitor: &Monitor,
    ) -> Result<Option<Arc<Self>>, Failure> {
        let (mut fresh, count) = (in_run.take()?, monitor.history().held.count());
        if count == 0 {
            return Ok(None);
        }
        if fresh.read().next().is_none()
            && earlier.as_ref().is_some_and(|own| own.items.count == count)
        {
            return Ok(earlier);
        }
        let (all, mut renewed) = (Spool::new(false), HashSet::new());
        for item in fresh.read() {
            let item = item.map_err(unreadable)?;
            all.observe(&Event::Item(&item));
            renewed.insert((item.kind, item.name));
        }
        if let Some(earlier) = &earlier {
            for item in earlier.items.items().read() {
                let item = item.map_err(unreadable)?;
                let is_held = monitor.history().held.has(item.kind, &item.name);
                if is_held && !renewed.contains(&(item.kind, item.name.clone())) {
                    all.observe(&Event::Item(&item));
                }
            }
        }
        let (mut items, mut digest) = (all.take()?, Sha256::new());
        for item in items.read() {
            let ItemReport { kind, name, shop_id, intended, changes, .. } =
                item.map_err(unreadable)?;
            digest.update(json!([kind, name, shop_id, intended, changes]).to_string());
        }
        let version = hex::encode(digest.finalize());
        Ok(Some(match earlier.filter(|own| own.version == version) {
            Some(same) => same,
            None => {
                Arc::new(Self { items: Listing::new(items)?, version, approval: Mutex::default() })
            }
        }))
    }

    /// The saved plan of these changes, as `plan --out` and `sync --plan` would pass it.
    pub(in crate::server) fn approve(
        &self,
        identity: &Identity,
    ) -> Result<Arc<SavedPlan>, Failure> {
        let mut file = SpooledTempFile::new(MAX_PLAN_IN_MEMORY);
        plan_file::write(&mut file, identity, &Summary::default(), &mut self.items.items())
            .and_then(|()| file.rewind())
            .map_err(unreadable)?;
        let plan = SavedPlan::read(BufReader::new(file), &identity.channel, &identity.shop);
        let plan =
            plan.map_err(|error| Failure::System(format!("The plan cannot be used. {error}")));
        let plan = Arc::new(plan?);
        *self.approval.lock().unwrap_or_else(PoisonError::into_inner) = Arc::downgrade(&plan);
        Ok(plan)
    }

    /// Whether an approval of them waits or runs.
    pub(in crate::server) fn is_approved(&self) -> bool {
        self.approval.lock().unwrap_or_else(PoisonError::into_inner).strong_count() > 0
    }
}
