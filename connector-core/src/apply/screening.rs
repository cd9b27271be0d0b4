//! Looks for a `stop` among all the due items, before the run's first write.

use std::collections::HashSet;

use super::Run;
use super::pipeline::{OUTAGE_STREAK, put_in_order, take_item};
use super::scope::Scope;
use super::task::Task;
use crate::plan::{Fate, Survey, Verdict};
use crate::{Detail, Key};

/// How far a screening that found no `stop` has got.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Screened {
    All,
    /// Some items could not be read. Their turn in the run may still stop it.
    Partly,
}

impl Run<'_> {
    /// Reads the due items an extra time, if a check could stop the run at one of them.
    /// `None` means that the run has halted.
    pub(super) async fn screen(
        &self,
        survey: &Survey,
        scope: &Scope,
        arriving: &HashSet<Key>,
    ) -> Option<Screened> {
        let kind = survey.kind;
        if !self.evaluator.as_ref().is_some_and(|evaluator| evaluator.can_stop(kind)) {
            return Some(Screened::All);
        }
        let mut tasks = self.due_tasks(survey, scope, arriving);
        if !tasks.is_empty() {
            let (count, noun) = (tasks.len(), kind.plural());
            tracing::info!("Checking the due {noun} ({count}) before anything is written.");
        }
        // The item that stopped the last run has a SyncMsg, and so comes early.
        put_in_order(&mut tasks);
        tasks.sort_by_key(|task| task.message.is_some());
        let mut chunks = Vec::from_iter(tasks.chunks(self.engine.options.chunk_size.get()));
        let (mut screened, mut streak) = (Screened::All, 0);
        while let Some(chunk) = chunks.pop() {
            let read = self.read(kind, chunk, Detail::WithoutBytes);
            match (self.health.halting().run_until_cancelled(read).await?, chunk) {
                (Ok(mut items), _) => {
                    streak = 0;
                    for task in chunk {
                        if let Ok(Some(item)) = take_item(&mut items, task) {
                            self.shape(kind, &mut task.clone(), item).await?;
                        }
                    }
                }
                (Err(error), _) if error.stops_the_run() => return None,
                (Err(error), [task]) => {
                    screened = Screened::Partly;
                    streak += usize::from(error.is_transient() && !task.is_known_for(&error));
                    if streak == OUTAGE_STREAK {
                        self.halt_for_streak(self.engine.source.name(), &error);
                        return None;
                    }
                }
                // One item may be what spoils the chunk.
                (Err(_), _) => chunks.extend(chunk.chunks(1)),
            }
        }
        Some(screened)
    }

    fn due_tasks(&self, survey: &Survey, scope: &Scope, arriving: &HashSet<Key>) -> Vec<Task> {
        let judge = self.judge(survey.kind, arriving);
        let items = survey.listing.items.iter().zip(&survey.matching.verdicts);
        items
            .filter(|(item, _)| scope.has(item.key.as_ref()) && !survey.leaves_alone(item))
            .filter_map(|(item, verdict)| {
                let Fate::Sync(reason) = judge.item(item, verdict, &survey.shop) else {
                    return None;
                };
                let id = match verdict {
                    Verdict::Linked { entry, .. } => Some(survey.shop[*entry].id.clone()),
                    _ => None,
                };
                Some(Task::new(item, item.key.as_ref()?, id, reason))
            })
            .collect()
    }
}
