//! Applies the field rules to a fetched item, and acts on what they find.

use super::Run;
use super::task::Task;
use super::write_back::{Note, Record};
use crate::transform::{Finding, Findings, Verdict};
use crate::{Comparison, Error, Item, ItemReport, Kind, Outcome, Receipt, Result, Stop};
use crate::{Target, Update};

/// What the field rules made of an item in this pass.
#[derive(Clone, Debug)]
pub(super) struct Shaped {
    /// Of the item as the source has it, which is what a later read is compared with.
    pub(super) fingerprint: u64,
    findings: Findings,
}

impl Task {
    fn hold(&self) -> Option<&Finding> {
        self.shaped.as_ref()?.findings.hold.as_ref()
    }

    /// Whether a check holds it back quietly.
    pub(super) fn is_skipped(&self) -> bool {
        self.hold().is_some_and(|hold| hold.verdict == Verdict::Skip)
    }

    /// What stands for the comparison of an item that must not reach the shop.
    pub(super) fn held_back(&self) -> Option<Result<Comparison>> {
        if !self.is_skipped() {
            let error = self.hold().map(Finding::error);
            return error.or_else(|| self.rule_error.as_deref().cloned()).map(Err);
        }
        let receipt = Receipt { id: self.id.clone(), check_again: true, ..Receipt::default() };
        Some(Ok(Comparison::new(receipt)))
    }

    /// The messages of the checks that warn.
    pub(super) fn check_warnings(&self) -> impl Iterator<Item = String> {
        let shaped = self.shaped.iter().filter(|_| !self.is_skipped());
        shaped.flat_map(|own| &own.findings.warnings).map(|own| own.error().to_string())
    }

    /// The reason for the report, if a check holds it back.
    pub(super) fn check_reason(&self) -> Option<String> {
        let hold = self.hold()?;
        let reason = format!("the check at {}", hold.check.as_ref()?);
        Some(if self.is_skipped() { format!("{reason}: {}", hold.error()) } else { reason })
    }
}

impl Run<'_> {
    /// The item as the shop is to get it. `None` means that a check has stopped the run.
    pub(super) async fn shape(&self, kind: Kind, task: &mut Task, item: Item) -> Option<Item> {
        let Some(evaluator) = &self.evaluator else { return Some(item) };
        let fingerprint = item.fingerprint(self.source_channel, kind.into());
        let (item, findings) = evaluator.apply(kind, item);
        task.shaped = Some(Box::new(Shaped { fingerprint, findings }));
        match task.hold().filter(|hold| hold.verdict == Verdict::Stop) {
            Some(hold) => self.stop_at(kind, task, &item, hold.error()).await,
            None => return Some(item),
        }
        None
    }

    /// The item stays due, so that every run stops at it until it is corrected.
    async fn stop_at(&self, kind: Kind, task: &Task, item: &Item, error: Error) {
        let message = error.to_string();
        let mut note = Note::to(Target::new(task.source_id.clone(), None));
        note.say(item.sync.message.as_deref(), Some(&message));
        if item.sync.date.is_some() {
            note.date = Update::Clear;
        }
        // Before the halt, which drops this call.
        self.write_notes(vec![Record::new(kind, note)]).await;
        let report = task.report(kind, Outcome::Failed);
        let stop = format!("A check stopped the run at the {kind} {}: {message}", task.key);
        self.tally.item(&ItemReport { error: Some(message), ..report });
        self.health.halt_with(Stop::Check(stop));
    }
}
