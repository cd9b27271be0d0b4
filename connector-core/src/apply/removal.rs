//! Confirms the deletion lists with a second read, and carries them out.

use std::collections::{HashMap, HashSet};

use futures::StreamExt;

use super::Run;
use super::filter::spare_outside_filter;
use super::health::Side;
use super::write_back::{Note, Record};
use crate::plan::{Candidate, Fate, Matcher, Removals, Survey};
use crate::{Event, ItemReport, Key, Kind, Outcome, Removal, ShopId, Stamp, Target, Update};

/// One kind's deletion list, after the second read.
pub(super) struct DeletionList<'a> {
    survey: &'a Survey,
    candidates: Vec<Candidate<'a>>,
}

fn is_removal(candidate: &Candidate<'_>) -> bool {
    matches!(candidate.fate, Fate::Remove(..))
}

fn key_of<'a>(candidate: &Candidate<'a>) -> Option<&'a Key> {
    match candidate.item {
        Some(item) => item.key.as_ref(),
        None => candidate.entry.stamp.as_ref().and_then(Stamp::plain_key),
    }
}

impl Run<'_> {
    /// The deletion lists, with each removal that a second read does not confirm turned to a skip.
    pub(super) async fn confirm_removals<'a>(
        &self,
        surveys: &[&'a Survey],
    ) -> Option<Vec<DeletionList<'a>>> {
        let (scope, none) = (self.scope(), HashSet::new());
        let is_filtered = surveys.iter().any(|survey| survey.chosen.is_some());
        let mut lists = Vec::new();
        for &survey in surveys {
            let judge = self.judge(survey.kind, &none);
            let mut candidates =
                judge.deletion_list(&survey.listing.items, &survey.shop, &survey.matching);
            candidates.retain(|candidate| scope.has(key_of(candidate)));
            if is_filtered {
                spare_outside_filter(survey, &mut candidates);
            }
            if candidates.iter().any(is_removal) {
                let confirmed = self.read_again(survey, &candidates).await?;
                for candidate in candidates.iter_mut().filter(|candidate| is_removal(candidate)) {
                    // An item that was switched off and is now absent waits for the next run.
                    if confirmed.get(&candidate.entry.id) != Some(&candidate.item.is_some()) {
                        let reason = "a second read did not confirm that the channel lacks it";
                        candidate.fate = Fate::Skip(reason.to_owned());
                    }
                }
            }
            lists.push(DeletionList { survey, candidates });
        }
        Some(lists)
    }

    /// The shop ids that a fresh listing would remove too, and whether each is still listed.
    async fn read_again(
        &self,
        survey: &Survey,
        candidates: &[Candidate<'_>],
    ) -> Option<HashMap<ShopId, bool>> {
        let (lister, kind, none) = (self.lister(), survey.kind, HashSet::new());
        let removals = candidates.iter().filter(|candidate| is_removal(candidate));
        let keys: Vec<_> = removals.filter_map(key_of).cloned().collect();
        let mut listing = self.health.unless_halted(lister.list(kind)).await?;
        self.health.unless_halted(lister.look_up(&mut listing, kind, &keys)).await?;
        let matching = Matcher::new(&listing.items, &survey.shop)
            .finish(&survey.clues, &self.engine.options.match_by);
        let again = self.judge(kind, &none).deletion_list(&listing.items, &survey.shop, &matching);
        // An entry with no key cannot be asked for, so only a complete listing proves its absence.
        let proven = |candidate: &&Candidate<'_>| listing.complete || key_of(candidate).is_some();
        let again = again.iter().filter(|candidate| is_removal(candidate)).filter(proven);
        Some(
            again.map(|candidate| (candidate.entry.id.clone(), candidate.item.is_some())).collect(),
        )
    }

    /// What the removal guard has against these removals, if anything.
    pub(super) fn objection(
        &self,
        lists: &[DeletionList<'_>],
        variants: Option<Removals>,
    ) -> Option<String> {
        let items = lists.iter().map(|DeletionList { survey, candidates }| {
            Removals::of_items(survey, candidates.iter().filter(|c| is_removal(c)).count())
        });
        let all: Vec<_> = items.chain(variants).collect();
        let (message, needed) =
            Removals::objection(&all, self.engine.options.guard, self.request.allow_removals)?;
        self.tally.needs_approval(needed);
        Some(message)
    }

    /// Removes the lists' items, or reports them as held.
    pub(super) async fn remove(&self, lists: Vec<DeletionList<'_>>, held: bool) {
        for DeletionList { survey, candidates } in lists {
            self.tally
                .announce(&Event::Queued(candidates.iter().filter(|c| is_removal(c)).count()));
            futures::stream::iter(candidates)
                .take_until(self.health.halting().cancelled())
                .for_each_concurrent(self.engine.options.concurrency.get(), |candidate| {
                    self.remove_one(survey.kind, candidate, held)
                })
                .await;
        }
    }

    async fn remove_one(&self, kind: Kind, candidate: Candidate<'_>, held: bool) {
        let key = key_of(&candidate).cloned();
        let Candidate { entry, item, fate } = candidate;
        let name = key.as_ref().map_or_else(|| entry.label.clone(), Key::to_string);
        let report = |outcome, reason| ItemReport {
            key: key.clone(),
            shop_id: Some(entry.id.clone()),
            ..ItemReport::new(kind, name.clone(), outcome, reason)
        };
        let (removal, reason) = match fate {
            Fate::Remove(removal, reason) => (removal, reason),
            Fate::Skip(reason) | Fate::Sync(reason) | Fate::Fail(reason) => {
                return self.tally.item(&report(Outcome::Skipped, reason));
            }
        };
        let mut report = match removal {
            _ if held => report(Outcome::Held, reason),
            Removal::Delete => report(Outcome::Deleted, reason),
            Removal::Deactivate => report(Outcome::Deactivated, reason),
        };
        if !held && !self.request.plan_only {
            let remove = || self.session.remove(kind, &entry.id, removal);
            match self.health.call(Side::Shop, remove).await {
                Ok(()) => {}
                Err(error) if error.stops_the_run() => return,
                Err(error) => {
                    (report.outcome, report.error) = (Outcome::Failed, Some(error.to_string()));
                }
            }
            if let Some(item) = item {
                let mut note = Note::to(Target::new(item.id.clone(), item.key.clone()));
                note.say(item.message.as_deref(), report.error.as_deref());
                note.date = Update::Clear;
                if report.outcome == Outcome::Deleted {
                    note.id = Update::Clear;
                }
                self.write_notes(vec![Record::new(kind, note)]).await;
            }
        }
        if report.outcome == Outcome::Deleted {
            self.context.links.set_deleted(kind, &entry.id);
        }
        self.tally.item(&report);
    }
}
