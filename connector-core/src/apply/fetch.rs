//! The pipeline's first stage: reads due items in full, and puts them through the field rules.

use std::collections::HashSet;
use std::time::Instant;

use super::kept::KeptItems;
use super::outage::{Side, Streak};
use super::services::Services;
use super::task::{Hold, Task, Work};
use crate::model::Switches;
use crate::transform::{Findings, Verdict};
use crate::{Detail, Error, Item, Kind, Result};

/// Fetches tasks, one chunk at a time.
pub(super) struct Fetcher<'a, 't> {
    services: &'a Services<'a>,
    kind: Kind,
    pub(super) detail: Detail<'static>,
    /// The items that an earlier pass has fetched.
    pub(super) kept: Option<&'t KeptItems<'a>>,
    /// The next one is last.
    chunks: Vec<&'t [Task<'a>]>,
    streak: Streak<'a, Work<'a>>,
}

impl<'a, 't> Fetcher<'a, 't> {
    /// For tasks that are to be compared, and so are read in the detail that the shop needs.
    pub(super) fn new(services: &'a Services<'a>, kind: Kind, tasks: &'t [Task<'a>]) -> Self {
        let needs_bytes = services.lister.profile.needs_bytes;
        let detail = if needs_bytes { Detail::Full } else { Detail::WithoutBytes };
        let chunks = tasks.chunks(services.options.chunk_size.get()).rev().collect();
        let streak = services.outages.streak(Side::Source);
        Self { services, kind, detail, kept: None, chunks, streak }
    }

    /// The next items, including those that could not be read. `None` at the end, or once the run
    /// has halted.
    pub(super) async fn next(&mut self) -> Option<Vec<Work<'a>>> {
        let Services { outages, reader, .. } = self.services;
        while !outages.halting.is_cancelled() {
            let Some(chunk) = self.chunks.pop() else {
                return Some(std::mem::take(&mut self.streak.held)).filter(|held| !held.is_empty());
            };
            let restored = chunk.iter().map(|task| self.kept?.restore(task));
            if let Some(works) = restored.collect() {
                return Some(works);
            }
            let keys = Vec::from_iter(chunk.iter().map(|task| task.key.clone()));
            let (kind, detail, began) = (self.kind, self.detail, Instant::now());
            let fetched = outages.call(Side::Source, || reader.by_keys(kind, &keys, detail)).await;
            match (fetched, chunk) {
                (Ok(mut items), _) => {
                    let mut works = self.streak.worked(began);
                    works.extend(chunk.iter().map(|task| self.prepare(task.clone(), &mut items)));
                    return Some(works);
                }
                (Err(error), _) if error.stops_the_run() => break,
                (Err(error), [task]) if task.has_failed_before() => {
                    return Some(vec![Work::new(task.clone(), Err(error))]);
                }
                (Err(error), [task]) => {
                    let work = Work::new(task.clone(), Err(error.clone()));
                    if let Some(work) = self.streak.failed(work, &error, began) {
                        return Some(vec![work]);
                    }
                }
                // One item may be what spoils the chunk, so each gets its own chance.
                (Err(_), _) => self.chunks.extend(chunk.chunks(1).rev()),
            }
        }
        None
    }

    /// Takes the task's item out of `items`, and finds whatever must keep it from the shop.
    fn prepare(&self, task: Task<'a>, items: &mut Vec<Item>) -> Work<'a> {
        let (Services { reader, lister, .. }, kind, key) = (self.services, self.kind, task.key);
        let skip = |reason| Hold { reason, is_by_check: false, stops_the_run: false };
        let mut work = Work::new(Task { kept: None, ..task }, Ok(()));
        let with_key =
            Vec::from_iter((0..items.len()).filter(|at| items[*at].key.as_ref() == Some(key)));
        let mut item = match with_key[..] {
            [at] if items[at].id == work.task.step.item.id => items.swap_remove(at),
            [] | [_] => {
                work.hold = Some(skip("it was listed, but not found by its key".to_owned()));
                return work;
            }
            _ => {
                let message = format!("Several items have the key {key}. Give each its own.");
                return Work { result: Err(Error::item(message)), ..work };
            }
        };
        work.fingerprint = item.fingerprint(&reader.channel, kind.into());
        let unread = item.error.take();
        work.is_misread = unread.is_some();
        work.warnings.append(&mut item.warnings);
        let (item, Findings { warnings, hold }) = match lister.evaluator {
            Some(evaluator) => evaluator.apply(kind, item),
            None => (item, Findings::default()),
        };
        work.is_computed = work.task.step.item.rule_error.is_none()
            && hold.as_ref().is_none_or(|finding| finding.check.is_some());
        // The item's own switches have the last word, since they may have changed after the listing.
        let switches = Switches::of(kind, &item).map_err(Error::item);
        let changed = switches.as_ref().ok().filter(|own| **own != work.task.step.item.switches);
        let is_new = work.task.id.is_none();
        let rule = changed.and_then(|own| lister.profile.rules.overrule(kind, is_new, *own));
        if let Some(reason) = rule {
            work.hold = Some(skip(reason));
        } else if let Some(message) = unread {
            work.result = Err(Error::item(message));
        } else if let Some(finding) = &hold {
            let (is_skip, error) = (finding.verdict == Verdict::Skip, finding.error());
            work.hold = finding.check.as_ref().map(|check| Hold {
                reason: match is_skip {
                    true => format!("the check at {check}: {error}"),
                    false => format!("the check at {check}"),
                },
                is_by_check: true,
                stops_the_run: finding.verdict == Verdict::Stop,
            });
            work.result = if is_skip { Ok(()) } else { Err(error) };
        } else if let Some(error) = &work.task.step.item.rule_error {
            // A field that it was matched by could not be computed, so the match is not trusted.
            work.result = Err(Error::clone(error));
        } else {
            work.result = switches.and_then(|_| check_variant_keys(&item));
        }
        if work.hold.is_none() || work.result.is_err() {
            work.warnings.extend(warnings.iter().map(|warning| warning.error().to_string()));
        }
        if let Some(error) = work.task.error.take() {
            work.result = work.result.and(Err(*error));
        }
        Work { job: Some(work.task.job(item)), ..work }
    }
}

/// Leaving a faulty variant out would remove it from the shop, so the whole product fails.
fn check_variant_keys(product: &Item) -> Result<()> {
    let mut seen = HashSet::new();
    for variant in &product.variants {
        let message = match &variant.key {
            None => format!("The variant with item id {} has no key. Give it one.", variant.id),
            Some(key) if !seen.insert(key) => {
                format!("Several variants have the key {key}. Give each its own.")
            }
            Some(_) => continue,
        };
        return Err(Error::item(message));
    }
    Ok(())
}
