//! The runs that were asked for and have not begun.
//!
//! Calls merge into as few runs as give each all that it asked for, without forcing an item or
//! approving a removal that no call did.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use tokio::sync::oneshot;

use super::trigger::Refusal;
use crate::{Key, RunRequest, SavedPlan, Summary};

/// Calls merge into two runs at most, unless they approve removals.
const MOST_RUNS: usize = 8;
pub(super) const MOST_KEYS: usize = 10_000;

pub(super) type Waiter = oneshot::Sender<Result<Summary, Refusal>>;

/// One run, for one or more calls.
pub(super) struct Call {
    /// Empty for the whole channel.
    pub(super) keys: BTreeSet<Key>,
    pub(super) force: bool,
    pub(super) allow_removals: usize,
    pub(super) saved_plan: Option<Arc<SavedPlan>>,
    /// Whether a person asked for it now, so that neither a pause nor a back-off delays it.
    pub(super) is_manual: bool,
    pub(super) waiters: Vec<Waiter>,
}

impl Call {
    pub(super) fn new(request: RunRequest, waiter: Option<Waiter>) -> Self {
        let RunRequest { force, keys, allow_removals, saved_plan, .. } = request;
        let (keys, waiters) = (BTreeSet::from_iter(keys), Vec::from_iter(waiter));
        Self { keys, force, allow_removals, saved_plan, is_manual: false, waiters }
    }

    pub(super) fn request(&self) -> RunRequest {
        let Self { force, allow_removals, .. } = *self;
        let (keys, saved_plan) = (self.keys.iter().cloned().collect(), self.saved_plan.clone());
        RunRequest { force, keys, allow_removals, saved_plan, plan_only: false }
    }

    pub(super) fn approves(&self) -> bool {
        self.allow_removals > 0 || self.saved_plan.is_some()
    }

    /// Whether it is served while the manager is paused. Only a person gives an approval.
    pub(super) fn passes_pause(&self) -> bool {
        self.is_manual || self.approves()
    }

    pub(super) fn answer(&mut self, answer: &Result<Summary, Refusal>) {
        // A caller may have stopped waiting.
        self.waiters.drain(..).for_each(|waiter| drop(waiter.send(answer.clone())));
    }

    /// Whether this run, as it is, does all that `other` asks.
    fn covers(&self, other: &Self) -> bool {
        if self.saved_plan.is_some() || other.saved_plan.is_some() {
            return false;
        }
        if other.is_manual && !self.is_manual {
            return false;
        }
        if other.approves() {
            return (&self.keys, self.force) == (&other.keys, other.force)
                && self.allow_removals >= other.allow_removals;
        }
        let has_keys =
            self.keys.is_empty() || !other.keys.is_empty() && other.keys.is_subset(&self.keys);
        has_keys && (self.force || !other.force)
    }

    /// Whether the two differ only in which keys they name.
    fn is_like(&self, other: &Self) -> bool {
        (self.force, self.is_manual) == (other.force, other.is_manual)
            && [self, other].iter().all(|call| !call.keys.is_empty() && !call.approves())
    }

    fn adopt_waiters(&mut self, other: &mut Self) {
        self.waiters.retain(|waiter| !waiter.is_closed());
        self.waiters.append(&mut other.waiters);
    }
}

#[derive(Default)]
pub(super) struct Queue(pub(super) VecDeque<Call>);

impl Queue {
    pub(super) fn add(&mut self, mut call: Call) -> Result<(), Refusal> {
        let runs = &mut self.0;
        let at = if let Some(at) = runs.iter().position(|run| run.covers(&call)) {
            runs[at].adopt_waiters(&mut call);
            return Ok(());
        } else if let Some(at) = runs.iter().position(|run| run.is_like(&call)) {
            if runs[at].keys.len() + call.keys.difference(&runs[at].keys).count() > MOST_KEYS {
                return Err(Refusal::Full);
            }
            call.keys.append(&mut runs[at].keys);
            call.adopt_waiters(&mut runs[at]);
            runs.remove(at);
            at
        } else {
            let staying = runs.iter().filter(|run| !call.covers(run)).count();
            if staying >= MOST_RUNS || call.keys.len() > MOST_KEYS {
                return Err(Refusal::Full);
            }
            runs.len()
        };
        // It takes the place of the first run that it replaces, so that none is put off.
        let at = runs.iter().position(|run| call.covers(run)).map_or(at, |first| first.min(at));
        runs.retain_mut(|run| {
            let is_replaced = call.covers(run);
            if is_replaced {
                call.adopt_waiters(run);
            }
            !is_replaced
        });
        runs.insert(at, call);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Keys by their letters, `!` for force, `*` for manual, and a number for the approval.
    fn call(text: &str) -> Call {
        let keys = text.matches(char::is_alphabetic).filter_map(Key::new).collect();
        let allow_removals = text.trim_matches(|c: char| !c.is_numeric()).parse().unwrap_or(0);
        Call {
            keys,
            force: text.contains('!'),
            allow_removals,
            saved_plan: None,
            is_manual: text.contains('*'),
            waiters: Vec::new(),
        }
    }

    #[test]
    fn merging_loses_nothing_and_widens_neither_force_nor_approval() {
        for (calls, runs) in [
            (&["", "", ""][..], &[""][..]),
            (&["a", "b", "a"], &["ab"]),
            (&["a", "", "b"], &[""]),
            (&["a!", "b!", "a"], &["ab!"]),
            (&["a!", "", "b!"], &["ab!", ""]),
            (&["a!", "b"], &["a!", "b"]),
            (&["b", "a!", "b!"], &["ab!"]),
            (&["a!", "", "!"], &["!"]),
            (&["5", "7", "5"], &["7"]),
            (&["", "a", "5", "b"], &["5"]),
            (&["a5", "b", ""], &["a5", ""]),
            (&["a5", "b5"], &["a5", "b5"]),
            (&["a9", "5"], &["a9", "5"]),
            (&["5", "!"], &["5", "!"]),
            (&["a", "*", "*"], &["*"]),
            (&["!", "*"], &["!", "*"]),
            (&["a", "b*"], &["a", "b*"]),
        ] {
            let (mut queue, mut answers) = (Queue::default(), Vec::new());
            for text in calls {
                let (waiter, answer) = oneshot::channel();
                answers.push(answer);
                queue.add(Call { waiters: vec![waiter], ..call(text) }).unwrap();
            }
            let parts = |call: &Call| (call.keys.clone(), call.force, call.allow_removals);
            let expected = Vec::from_iter(runs.iter().map(|text| parts(&call(text))));
            assert_eq!(Vec::from_iter(queue.0.iter().map(parts)), expected, "{calls:?}");
            assert_eq!(queue.0.iter().map(|run| run.waiters.len()).sum::<usize>(), calls.len());
        }
    }

    #[test]
    fn a_full_queue_refuses_and_keeps_what_it_has() {
        let mut queue = Queue::default();
        let keys = (0..MOST_KEYS as u64).map(Key::from).collect();
        queue.add(Call { keys, ..call("!") }).unwrap();
        assert_eq!(queue.add(call("a!")), Err(Refusal::Full));
        for letter in "abcdefg".chars() {
            queue.add(call(&format!("{letter}1"))).unwrap();
        }
        assert_eq!(queue.add(call("h1")), Err(Refusal::Full));
        assert_eq!((queue.0.len(), queue.0[0].keys.len()), (MOST_RUNS, MOST_KEYS));
        assert_eq!(queue.add(call("!")), Ok(()));
    }
}
