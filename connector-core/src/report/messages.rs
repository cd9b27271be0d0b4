//! The items' messages for the summary, where the source cannot store them.

use std::collections::BTreeSet;

use crate::{ItemReport, Outcome, values};

const MOST_SHOWN: usize = 20;
const LONGEST: usize = 1000;

/// Keeps the first messages and counts the others, so that its size is bounded.
#[derive(Default)]
pub(super) struct Messages {
    /// Failures come before warnings, and then the rows in their order.
    first: BTreeSet<(bool, Option<u32>, String)>,
    more: usize,
}

impl Messages {
    pub(super) fn add(&mut self, report: &ItemReport) {
        let Some(message) = report.message() else { return };
        let ItemReport { kind, name, outcome, row, .. } = report;
        let place = row.map(|row| format!(" (row {row})")).unwrap_or_default();
        let line = format!("{kind} {name}{place}, {outcome}: {message}");
        let line = values::shorten(&line, LONGEST).into_owned();
        self.first.insert((*outcome != Outcome::Failed, *row, line));
        if self.first.len() > MOST_SHOWN {
            self.first.pop_last();
            self.more += 1;
        }
    }

    pub(super) fn into_lines(self) -> Vec<String> {
        let rest = (self.more > 0).then(|| format!("Further items with a message: {}.", self.more));
        self.first.into_iter().map(|(.., line)| line).chain(rest).collect()
    }
}
