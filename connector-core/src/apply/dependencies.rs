//! Items that need others in the shop first: children their parents, and links their targets.

use std::collections::BTreeMap;

use super::Run;
use super::pipeline::put_in_order;
use super::task::Task;
use crate::plan::{Hierarchy, Listed};
use crate::{Event, Kind};

/// Why the item at that position cannot be synced, if it is its own ancestor.
pub(super) fn cycle_error(hierarchy: &Hierarchy, items: &[Listed], at: usize) -> Option<String> {
    let names: Vec<_> =
        hierarchy.cycle(at)?.into_iter().chain([at]).map(|at| items[at].name()).collect();
    Some(format!(
        "It is its own ancestor. Give one of these categories another parent: {}.",
        names.join(" is below ")
    ))
}

impl Run<'_> {
    /// Syncs the tasks, each of which comes with its depth. Gives back those that would lose
    /// variants unasked, with how many.
    pub(super) async fn sync_in_order(
        &self,
        kind: Kind,
        tasks: Vec<(usize, Task)>,
    ) -> Vec<(Task, usize)> {
        self.tally.announce(&Event::Queued(tasks.len()));
        let mut levels: BTreeMap<usize, Vec<Task>> = BTreeMap::new();
        for (depth, task) in tasks {
            levels.entry(depth).or_default().push(task);
        }
        let (links, mut stripping, mut unlinked) = (&self.context.links, Vec::new(), Vec::new());
        for mut level in levels.into_values() {
            put_in_order(&mut level);
            // New ids are shown only once all are there, so that no comparison depends on timing.
            links.expect(kind, level.iter().filter(|task| task.id.is_none()).map(|task| &task.key));
            let rest = self.sync_tasks(kind, level).await;
            links.reveal();
            stripping.extend(rest.stripping);
            unlinked.extend(rest.unlinked);
        }
        stripping.extend(self.sync_tasks(kind, unlinked).await.stripping);
        stripping
    }
}
