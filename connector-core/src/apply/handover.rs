//! Lets keys and unique values pass from one item to another, by parking what is in the way.
//!
//! No customer sees a key, so its holder is parked before anything is written. Customers do see a
//! unique value, so an item waits for its holder to move on. Only a holder that is off sale, or one
//! member of a ring, is parked.

use std::collections::{BTreeMap, HashMap, HashSet};

use futures::StreamExt;

use super::holders::{Holder, Holders};
use super::outage::Side;
use super::services::Services;
use super::sync_update::SyncUpdate;
use super::task::{Task, Wait};
use crate::plan::{Step, StepAction};
use crate::{Change, Error, Key, Kind, Parking, Result, ShopId, values};

/// Tasks of which each waits for the next one's value, and the last for the first one's.
pub(super) type Ring<'a> = Vec<Task<'a>>;

/// Parks items of one kind.
#[derive(Clone, Copy)]
pub(super) struct Handover<'a> {
    pub(super) services: &'a Services<'a>,
    pub(super) kind: Kind,
}

impl<'a> Handover<'a> {
    /// Takes the due items' keys out of other items' stamps. Gives the error of each new item for
    /// which that failed: it would be taken for the other.
    pub(super) async fn free_keys(
        self,
        steps: impl Iterator<Item = &'a Step>,
    ) -> BTreeMap<&'a Key, Box<Error>> {
        let (Services { outages, session, options, request, .. }, kind) =
            (self.services, self.kind);
        let free = |step: &'a Step| async move {
            let holder = step.key_holder.as_ref().filter(|_| step.action == StepAction::Sync)?;
            let parked = Key::new(&format!("(moved {holder})"))?;
            let restamp = || session.restamp(kind, holder, &parked);
            let error =
                outages.call(Side::Shop, restamp).await.err().filter(|_| step.id.is_none())?;
            let message = format!("The shop's {kind} {holder} still has this key. {error}");
            Some((step.item.key.as_ref()?, Box::new(Error::item(message).caused_by(error))))
        };
        let steps = steps.filter(|step| step.key_holder.is_some() && !request.plan_only);
        let calls = futures::stream::iter(Vec::from_iter(steps.map(free)));
        let calls = calls.take_until(outages.halting.cancelled());
        let errors = calls.buffer_unordered(options.concurrency.get());
        errors.filter_map(std::future::ready).collect().await
    }

    /// What keeps a task from the value that it claims, if anything.
    pub(super) fn holder(self, task: &Task<'_>) -> Option<Holder> {
        self.holders().of(task.claim.as_ref()?.value, task.key, task.id.as_ref())
    }

    /// Parks the holders that we have taken off sale, where a task waits for one.
    pub(super) async fn park_withdrawn(self, waiting: &[(Task<'a>, Wait)]) {
        let Services { options, outages, reporter, .. } = self.services;
        for (task, _) in waiting.iter().take_while(|_| !outages.halting.is_cancelled()) {
            let (Some(Holder::Shop(id)), Some(claim)) = (self.holder(task), &task.claim) else {
                continue;
            };
            // A value that is written only at creation would not come back with its item.
            let is_ours =
                !options.creation_only.iter().any(|own| values::matches(own, &claim.change.field));
            if is_ours && self.holders().is_withdrawn(&id) && self.park(&id).await {
                reporter.warn(&format!(
                    "The deactivated {} {} gives up its {} to {}.",
                    self.kind,
                    self.name_of(&id),
                    self.services.lister.profile.unique_name,
                    task.key
                ));
            }
        }
    }

    /// Parks one member of a ring of tasks that wait for each other, for each of `most` rings.
    /// Gives those rings.
    pub(super) async fn open_rings(
        self,
        waiting: &mut [(Task<'a>, Wait)],
        most: usize,
    ) -> Vec<Ring<'a>> {
        let Services { write_back, reporter, outages, .. } = self.services;
        let mut opened = Vec::new();
        for ring in self.rings(waiting) {
            if opened.len() == most || outages.halting.is_cancelled() {
                break;
            }
            let Task { step, id: Some(id), .. } = &waiting[ring[0]].0 else { continue };
            // It is made due first, so that the next run moves it on if this one is killed.
            let due = step.item.sync_date.map(|_| SyncUpdate::clear_date(step.target()));
            let failures = write_back.write_all(Vec::from_iter(due.map(|own| own.of(self.kind))));
            let failures = failures.await;
            let is_due = failures.is_empty();
            reporter.write_back_failed(failures);
            if is_due && self.park(id).await {
                for Task { key, claim, .. } in ring.iter().map(|at| &waiting[*at].0) {
                    claim.iter().for_each(|claim| self.holders().promise(claim.value, key));
                }
                waiting[ring[0]].0.is_parked = true;
                opened.push(ring.iter().map(|at| waiting[*at].0.clone()).collect());
            }
        }
        opened
    }

    /// Moves on the rings at which a failure has left an item parked, and forgets the others. Says
    /// whether any item has got a value.
    pub(super) async fn mend_rings(self, rings: &mut Vec<Ring<'_>>) -> bool {
        let mut has_moved = false;
        for ring in std::mem::take(rings) {
            let is_parked = |own: &&Task<'_>| own.id.iter().any(|id| self.holders().is_parked(id));
            let Some(parked) = ring.iter().find(is_parked) else { continue };
            if self.mend(&ring, parked).await {
                has_moved = true;
                rings.push(ring);
            } else {
                self.services.reporter.warn(&format!(
                    "The {} {} has a placeholder as its {} until it can be synced.",
                    self.kind, parked.key, self.services.lister.profile.unique_name
                ));
            }
        }
        has_moved
    }

    /// Gives the parked member its old value if that is still free. Otherwise the member that failed
    /// gets just its new value, so that the rest can follow.
    async fn mend(self, ring: &Ring<'_>, parked: &Task<'_>) -> bool {
        if let Some(claim) = &parked.claim
            && self.give(parked, &claim.change.clone().reversed()).await
        {
            return true;
        }
        for task in ring {
            if let (Some(id), Some(claim)) = (&task.id, &task.claim)
                && !self.holders().has_moved(id)
                && self.give(task, &claim.change).await
            {
                return true;
            }
        }
        false
    }

    /// Makes one change to a unique value, if that is free, and says whether it did.
    async fn give(self, task: &Task<'_>, change: &Change) -> bool {
        let value = self.services.session.unique_value(self.kind, change);
        let (Some(id), Some(value), Some(text)) = (&task.id, value, &change.new) else {
            return false;
        };
        let is_given = self.holders().claim(value, task.key, Some(id))
            && self.set(id, Parking::Value(text)).await.is_ok();
        if is_given {
            self.holders().moved(id, value);
        }
        is_given
    }

    /// The error of a task whose value stays with another item.
    pub(super) fn collision(self, task: &Task<'_>) -> Option<Error> {
        let holder = match self.holder(task)? {
            Holder::Shop(id) => self.name_of(&id),
            Holder::Claimant(key) => key.to_string(),
        };
        let (kind, name) = (self.kind, self.services.lister.profile.unique_name);
        let value = task.claim.as_ref()?.change.new.as_ref()?;
        Some(Error::item(format!(
            "The {name} \"{value}\" belongs to another {kind} ({holder}). Give each {kind} its own."
        )))
    }

    /// The rings, each as positions in `waiting`. A task waits for one other at most.
    fn rings(self, waiting: &[(Task<'_>, Wait)]) -> Vec<Vec<usize>> {
        let positions: HashMap<_, _> =
            (0..waiting.len()).filter_map(|at| Some((waiting[at].0.id.as_ref()?, at))).collect();
        let next = |at: &usize| match self.holder(&waiting[*at].0)? {
            Holder::Shop(id) => positions.get(&id).copied(),
            Holder::Claimant(_) => None,
        };
        let mut seen = HashSet::new();
        let ring = |start| {
            let line = std::iter::successors(Some(start), next).take_while(|at| seen.insert(*at));
            let mut line = Vec::from_iter(line);
            let end = next(line.last()?)?;
            Some(line.split_off(line.iter().position(|at| *at == end)?))
        };
        (0..waiting.len()).filter_map(ring).collect()
    }

    /// Says whether the item has given up its value.
    async fn park(self, id: &ShopId) -> bool {
        let result = self.set(id, Parking::Placeholder).await;
        match &result {
            Ok(()) => self.holders().park(id),
            Err(error) => self.services.reporter.warn(&format!(
                "The {} {} could not give up its {}. {error}",
                self.kind,
                self.name_of(id),
                self.services.lister.profile.unique_name
            )),
        }
        result.is_ok()
    }

    async fn set(self, id: &ShopId, to: Parking<'_>) -> Result<()> {
        let Services { outages, session, request, .. } = self.services;
        match request.plan_only {
            true => Ok(()),
            false => outages.call(Side::Shop, || session.park(self.kind, id, to)).await,
        }
    }

    fn name_of(self, id: &ShopId) -> String {
        let Services { links, plan, .. } = self.services;
        let unlinked = || plan.section(self.kind).removals.iter().find(|own| own.id == *id);
        let key = links.key_of(self.kind, id).or_else(|| unlinked()?.key.clone());
        key.map_or_else(|| format!("id {id}"), |key| key.to_string())
    }

    fn holders(self) -> &'a Holders<'a> {
        self.services.holders(self.kind)
    }
}
