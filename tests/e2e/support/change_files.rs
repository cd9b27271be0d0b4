//! Saved plans and undos, made from a run's report by way of the file format.

use std::sync::Arc;

use connector_core::change_file::{self, Entry, Header, Mode, Writer};
use connector_core::{Change, Event, ItemReport, SavedPlan};
use tokio_util::sync::CancellationToken;

use super::{Reports, Rig, Run};

/// The items with only those members of a change that a version 1 report has.
pub(crate) fn as_version_1(items: &[ItemReport]) -> Vec<ItemReport> {
    let mut items = items.to_vec();
    for change in items.iter_mut().flat_map(|item| &mut item.changes) {
        let variant = change.variant.take();
        *change = Change::new(&change.field, change.old.take(), change.new.take());
        change.variant = variant;
    }
    items
}

impl Run {
    /// The run's report, as a file holds it.
    pub(crate) fn file(&self) -> String {
        let mode = if self.summary.plan_only { Mode::Plan } else { Mode::Sync };
        let (header, mut file) =
            (Header::new("channel", "shop", mode, self.summary.started), Vec::new());
        let mut writer = Writer::begin(&mut file, "run".into(), &header).unwrap();
        self.items.iter().for_each(|item| writer.write(&Event::Item(item)).unwrap());
        writer.write(&Event::Finished(&self.summary)).unwrap();
        String::from_utf8(file).unwrap()
    }

    /// The plan, as a later run reads it.
    pub(crate) fn saved(&self) -> Arc<SavedPlan> {
        Arc::new(SavedPlan::read(self.file().as_bytes(), "channel", "shop").unwrap())
    }
}

impl Rig {
    /// Saves the plan, and carries it out.
    pub(crate) async fn carry_out(&self, plan: &Run) -> Run {
        self.run(|request| request.saved_plan = Some(plan.saved())).await
    }

    pub(crate) async fn undo(&self, run: &Run) -> Run {
        self.undo_file(&run.file(), false).await
    }

    /// Undoes the run in a report. The shop's statistics are reset first.
    pub(crate) async fn undo_file(&self, file: &str, plan_only: bool) -> Run {
        let items =
            change_file::read(file.as_bytes()).filter_map(|line| match line.unwrap().entry {
                Entry::Item(item) => Some(item),
                _ => None,
            });
        let reports = Arc::new(Reports::default());
        let engine = self.engine().observed_by(reports.clone());
        self.shop().reset_stats();
        let summary = engine.undo(items, plan_only, &CancellationToken::new()).await;
        let items = std::mem::take(&mut *reports.0.lock().unwrap());
        Run { summary, items, mutations: self.shop().stats().mutations }
    }
}
