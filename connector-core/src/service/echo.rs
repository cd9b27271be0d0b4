//! Ends the loop in which a run's write-back makes the source call for another run.
//!
//! Such a call looks like one for an edit, so it cannot just be dropped. Instead, when calls keep
//! naming an item, a plan is made first. It writes nothing and so causes no call. The item gets its
//! run only if the plan finds something, and not what the last run was already made for.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::queue::Call;
use crate::{Event, Key, Observer, Outcome};

/// How late an echo may come.
const REMEMBERED_FOR: Duration = Duration::from_secs(600);
/// How many runs in a row an item gets without a plan.
const TRUSTED_RUNS: u8 = 2;
const MOST_REMEMBERED: usize = 50_000;

/// An item, or `None` for the whole channel.
type Subject = Option<Key>;

/// A digest of what a plan would do.
type Finding = u64;

struct Streak {
    runs: u8,
    last: Instant,
    /// What the last run was made for, if a plan preceded it.
    finding: Option<Finding>,
}

#[derive(Default)]
pub(super) struct Echoes(Mutex<Memory>);

#[derive(Default)]
struct Memory {
    streaks: HashMap<Subject, Streak>,
    /// Of the plan for the call that is being served.
    findings: Option<HashMap<Subject, Finding>>,
    is_planning: bool,
}

fn subjects(call: &Call) -> impl Iterator<Item = Subject> {
    call.keys.iter().cloned().map(Some).chain(call.keys.is_empty().then_some(None))
}

impl Echoes {
    /// Whether `call` needs a plan first. One that somebody waits for or approves with never does.
    pub(super) fn suspects(&self, call: &Call) -> bool {
        let mut memory = self.memory();
        memory.streaks.retain(|_, streak| streak.last.elapsed() < REMEMBERED_FOR);
        let is_repeated = |own| memory.streaks.get(&own).is_some_and(|s| s.runs >= TRUSTED_RUNS);
        let suspects =
            call.waiters.is_empty() && !call.approves() && subjects(call).any(is_repeated);
        memory.findings = suspects.then(HashMap::new);
        suspects
    }

    /// Takes the echoes out of `call`, after its plan. Says whether anything is left.
    pub(super) fn sift(&self, call: &mut Call) -> bool {
        let Memory { streaks, findings, .. } = &mut *self.memory();
        let mut is_news = |subject: Subject| {
            let streak = streaks.get_mut(&subject).filter(|streak| streak.runs >= TRUSTED_RUNS);
            let Some(streak) = streak else { return true };
            let (tried, found) =
                (streak.finding.take(), findings.as_ref().and_then(|all| all.get(&subject)));
            found.is_some_and(|found| Some(*found) != tried)
        };
        if call.keys.is_empty() {
            return is_news(None);
        }
        call.keys.retain(|key| is_news(Some(key.clone())));
        !call.keys.is_empty()
    }

    /// Notes that `call` got its run.
    pub(super) fn remember(&self, call: &Call) {
        let Memory { streaks, findings, .. } = &mut *self.memory();
        let (findings, last) = (findings.take().unwrap_or_default(), Instant::now());
        for subject in subjects(call) {
            let runs = streaks.remove(&subject).map_or(1, |streak| streak.runs.saturating_add(1));
            let finding = findings.get(&subject).copied();
            if streaks.len() < MOST_REMEMBERED {
                streaks.insert(subject, Streak { runs, last, finding });
            }
        }
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Echoes {
    fn observe(&self, event: &Event<'_>) {
        let Memory { findings: Some(findings), is_planning, .. } = &mut *self.memory() else {
            return;
        };
        match event {
            Event::Started(summary) => *is_planning = summary.plan_only,
            Event::Item(item) if *is_planning => {
                let is_at_rest = matches!(item.outcome, Outcome::Unchanged | Outcome::Skipped);
                if is_at_rest && !item.is_held_by_check && item.warnings.is_empty() {
                    return;
                }
                let mut hasher = DefaultHasher::new();
                (&item.name, item.outcome as u8, &item.error, &item.warnings).hash(&mut hasher);
                for change in &item.changes {
                    (&change.variant, &change.field, &change.old, &change.new).hash(&mut hasher);
                }
                // A sum, since items are reported in any order.
                for subject in item.key.clone().map(Some).into_iter().chain([None]) {
                    let finding = findings.entry(subject).or_default();
                    *finding = finding.wrapping_add(hasher.finish());
                }
            }
            _ => {}
        }
    }
}
