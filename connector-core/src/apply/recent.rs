//! What a service's runs have taken from the shop in the last hour, without an approval.
//!
//! The guard adds it to each run's own losses, so that a stream of small runs cannot slip past it.
//! For the same reason it remembers the held products that an approval had to leave.

use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::plan::{Loss, Losses};
use crate::{Key, RunRequest};

const WINDOW: Duration = Duration::from_secs(3600);

/// When each item last suffered each loss, and how much of it.
type Entries = HashMap<(Loss, Box<str>), (Instant, usize)>;

/// It outlives the runs.
#[derive(Default)]
pub(crate) struct RecentLosses {
    entries: Mutex<Entries>,
    /// The held products that an approval left, and that no run has cleared since.
    left: Mutex<HashSet<Key>>,
}

impl RecentLosses {
    /// Notes a loss of the item `name`, unless the run only plans or came with an approval for it.
    pub(super) fn add(&self, request: &RunRequest, loss: Loss, name: &str, count: usize) {
        if !request.plan_only && !approves(request, loss) {
            self.entries().insert((loss, name.into()), (Instant::now(), count));
        }
    }

    /// Forgets what is over an hour old.
    pub(super) fn expire(&self) {
        let mut entries = self.entries();
        entries.retain(|_, (at, _)| at.elapsed() < WINDOW);
        entries.shrink_to_fit();
    }

    /// The losses, but for the harm to those products that `is_counted` already.
    pub(super) fn losses(&self, is_counted: impl Fn(Loss, &str) -> bool) -> Losses {
        let entries = self.entries();
        let others = entries.iter().filter(|((loss, name), _)| !is_counted(*loss, name));
        others.map(|((loss, _), (_, count))| (*loss, *count)).collect()
    }

    /// The products whose damage is held however few they are.
    pub(super) fn left(&self) -> MutexGuard<'_, HashSet<Key>> {
        self.left.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn approves(request: &RunRequest, loss: Loss) -> bool {
    request.saved_plan.is_some() || request.allow_removals > 0 && !matches!(loss, Loss::Harm(_))
}
