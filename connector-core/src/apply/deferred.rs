//! The tasks that must wait, each with its reason.
//!
//! Only the task is held here. Its next pass fetches the item, unless that is [kept](super::kept) and
//! unchanged, and compares it again. So a lost write, or an edit made meanwhile, is just a difference.

use std::sync::{Mutex, PoisonError};

use super::task::{Task, Wait};
use crate::Key;
use crate::plan::Damage;

#[derive(Default)]
pub(super) struct Deferred<'p>(Mutex<Vec<(Task<'p>, Wait)>>);

impl<'p> Deferred<'p> {
    pub(super) fn add(&self, task: Task<'p>, wait: Wait) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((task, wait));
    }

    /// Takes out the tasks whose wait `has_ended`.
    pub(super) fn take(&self, has_ended: impl Fn(Wait) -> bool) -> Vec<(Task<'p>, Wait)> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // Those that are taken may be a whole catalogue, so it is the others that move.
        let waiting = all.extract_if(.., |(_, wait)| !has_ended(*wait)).collect();
        std::mem::replace(&mut all, waiting)
    }

    /// Whether a task waits for a unique value.
    pub(super) fn awaits_holder(&self) -> bool {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().any(|(_, wait)| matches!(wait, Wait::Holder(_)))
    }

    /// The damage of each task that waits for the guard.
    pub(super) fn damage(&self) -> Vec<(&'p Key, Damage)> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let damage = |(task, wait): &(Task<'p>, Wait)| match wait {
            Wait::Guard(damage) => Some((task.key, *damage)),
            Wait::Queue | Wait::Links | Wait::Holder(_) => None,
        };
        all.iter().filter_map(damage).collect()
    }
}
