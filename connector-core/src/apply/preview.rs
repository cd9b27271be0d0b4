//! Reads due items ahead of their turn, for what must be known before anything is written.

use super::fetch::Fetcher;
use super::outcome::Recorder;
use super::services::Services;
use super::task::{Task, Work, put_in_order};
use super::write::ShopWriter;
use crate::plan::{Action, Step};
use crate::{Detail, Kind};

/// Looks at due items, and changes nothing in the shop. Each method gives `None` if the run halts.
pub(super) struct Preview<'a>(pub(super) &'a Services<'a>);

impl<'a> Preview<'a> {
    /// Halts the run if a check would `stop` it at any due item. Gives whether all could be read;
    /// one that could not may still stop the run when its turn comes.
    pub(super) async fn precheck(&self, kind: Kind) -> Option<bool> {
        if !self.0.lister.evaluator.is_some_and(|evaluator| evaluator.can_stop(kind)) {
            return Some(true);
        }
        let mut tasks = self.due(kind, |step| step.in_scope);
        if !tasks.is_empty() {
            let (count, noun) = (tasks.len(), kind.plural());
            tracing::info!("Checking the due {noun} ({count}) before anything is written.");
        }
        // The item that stopped the last run has a SyncMsg, and so comes early.
        tasks.sort_by_key(|task| task.step.item.message.is_none());
        Some(self.read(kind, &tasks, None).await?.0)
    }

    /// Whether all the due products inside or outside the run's scope could be compared, and how
    /// many variants they would lose.
    pub(super) async fn count_variants(&self, in_scope: bool) -> Option<(bool, usize)> {
        let tasks = self.due(Kind::Product, |own| own.in_scope == in_scope && own.id.is_some());
        let writer = ShopWriter { run: self.0, kind: Kind::Product, may_queue: false };
        if !tasks.is_empty() {
            writer.announce(&tasks).await?;
        }
        self.read(Kind::Product, &tasks, Some(writer)).await
    }

    fn due(&self, kind: Kind, is_wanted: impl Fn(&Step) -> bool) -> Vec<Task<'a>> {
        let steps = self.0.plan.section(kind).steps.iter().filter(|step| is_wanted(step));
        let due =
            steps.filter(|step| matches!(step.action, Action::Sync | Action::SyncIfPlaced(_)));
        let mut tasks = Vec::from_iter(due.filter_map(Task::new));
        put_in_order(&mut tasks);
        tasks
    }

    /// Compares the items if there is a `writer` to do it, and otherwise looks for a `stop`.
    async fn read(
        &self,
        kind: Kind,
        tasks: &[Task<'a>],
        writer: Option<ShopWriter<'a>>,
    ) -> Option<(bool, usize)> {
        let (run, mut is_whole, mut variants) = (self.0, true, 0);
        let needs_bytes = writer.is_some() && run.lister.profile.needs_bytes;
        let detail = if needs_bytes { Detail::Full } else { Detail::WithoutBytes };
        let mut fetcher = Fetcher::new(run, kind, tasks, detail);
        while let Some(mut chunk) = run.outages.halting.run_until_cancelled(fetcher.next()).await? {
            match &writer {
                Some(writer) => writer.compare_chunk(&mut chunk).await,
                None => Recorder { run, kind }.halt_at_stop(&mut chunk).await?,
            }
            let is_unknown = |work: &Work<'_>| match work.job {
                Some(_) => writer.is_some() && work.is_open() && work.comparison.is_none(),
                None => work.result.is_err(),
            };
            is_whole &= !chunk.iter().any(is_unknown);
            let comparisons = chunk.into_iter().filter_map(|work| work.comparison?.ok());
            variants += comparisons.map(|own| own.removed_variants).sum::<usize>();
        }
        (!run.outages.halting.is_cancelled()).then_some((is_whole, variants))
    }
}
