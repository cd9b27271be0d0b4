//! Reads due items ahead of their turn, for what must be known before anything is written.

use super::fetch::Fetcher;
use super::outcome::Recorder;
use super::services::Services;
use super::task::{Task, Work, put_in_order};
use super::write::ShopWriter;
use crate::plan::{Damage, Step};
use crate::{Detail, Key, Kind, Phase};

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
            self.0.reporter.progress.enter(Phase::Checking);
            tracing::info!("Checking the due {noun} ({count}) before anything is written.");
        }
        // The item that stopped the last run has a SyncMsg, and so comes early.
        tasks.sort_by_key(|task| task.step.item.message.is_none());
        let (services, halting, mut is_whole) = (self.0, &self.0.outages.halting, true);
        let mut fetcher = Fetcher::new(services, kind, &tasks);
        fetcher.detail = Detail::WithoutBytes;
        while let Some(mut chunk) = halting.run_until_cancelled(fetcher.next()).await? {
            Recorder { services, kind }.halt_at_stop(&mut chunk).await?;
            is_whole &= !chunk.iter().any(is_unread);
        }
        (!halting.is_cancelled()).then_some(is_whole)
    }

    /// Whether all the due products inside or outside the run's scope could be compared, and the
    /// damage that they would do.
    pub(super) async fn damage(&self, in_scope: bool) -> Option<(bool, Vec<(&'a Key, Damage)>)> {
        let tasks = self.due(Kind::Product, |own| own.in_scope == in_scope && own.id.is_some());
        let writer = ShopWriter { services: self.0, kind: Kind::Product, kept: None };
        if !tasks.is_empty() {
            self.0.reporter.progress.enter(Phase::Checking);
            writer.announce(&tasks).await?;
        }
        let (halting, mut is_whole, mut found) = (&self.0.outages.halting, true, Vec::new());
        let mut fetcher = Fetcher::new(self.0, Kind::Product, &tasks);
        while let Some(mut chunk) = halting.run_until_cancelled(fetcher.next()).await? {
            writer.compare_chunk(&mut chunk).await;
            let is_uncompared = |work: &Work<'_>| work.is_open() && work.comparison.is_none();
            // A product that fails may still lose variants, and its comparison does not count them.
            let may_drop = |work: &Work<'_>| {
                work.task.step.variants_differ && !matches!(work.comparison, Some(Ok(_)))
            };
            is_whole &=
                !chunk.iter().any(|own| is_unread(own) || is_uncompared(own) || may_drop(own));
            let damage =
                |work: Work<'a>| Some((work.task.key, writer.assess(&mut work.comparison?.ok()?)));
            found.extend(chunk.into_iter().filter_map(damage).filter(|(_, own)| !own.is_none()));
        }
        (!halting.is_cancelled()).then_some((is_whole, found))
    }

    fn due(&self, kind: Kind, is_wanted: impl Fn(&Step) -> bool) -> Vec<Task<'a>> {
        let steps = self.0.plan.section(kind).steps.iter().filter(|step| is_wanted(step));
        let due = steps.filter(|step| step.action.may_sync());
        let mut tasks = Vec::from_iter(due.filter_map(Task::new));
        put_in_order(&mut tasks);
        tasks
    }
}

fn is_unread(work: &Work<'_>) -> bool {
    work.job.is_none() && work.result.is_err()
}
