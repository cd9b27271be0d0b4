//! What is kept of a due item between its listing and its report.

use super::rounds::Progress;
use super::shaping::Shaped;
use crate::plan::Listed;
use crate::{Error, ItemReport, Key, Kind, Outcome, ShopId, SourceId};

/// An item that the rules chose.
#[derive(Clone, Debug)]
pub(super) struct Task {
    pub(super) key: Key,
    pub(super) source_id: SourceId,
    pub(super) id: Option<ShopId>,
    pub(super) reason: String,
    /// SyncMsg as it was listed.
    pub(super) message: Option<String>,
    /// Whether it was listed with a SyncDate.
    pub(super) is_dated: bool,
    pub(super) variants: Variants,
    pub(super) progress: Progress,
    /// Why the field rules failed on it when it was listed, so that its match is not to be trusted.
    pub(super) rule_error: Option<Box<Error>>,
    /// Set when it is fetched, if there are field rules.
    pub(super) shaped: Option<Box<Shaped>>,
}

/// What may happen to shop variants that the product no longer has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variants {
    /// The removal guard has not seen them yet.
    Ask,
    RemoveUpTo(usize),
    Keep,
}

impl Task {
    pub(super) fn new(item: &Listed, key: &Key, id: Option<ShopId>, reason: String) -> Self {
        Self {
            key: key.clone(),
            source_id: item.id.clone(),
            id,
            reason,
            message: item.message.clone(),
            is_dated: item.sync_date.is_some(),
            variants: Variants::Ask,
            progress: Progress::default(),
            rule_error: item.rule_error.clone(),
            shaped: None,
        }
    }

    /// Whether an earlier run blamed this item for the same error, which is then no sign of an outage.
    pub(super) fn is_known_for(&self, error: &Error) -> bool {
        self.message.as_ref().is_some_and(|message| message.starts_with(&error.to_string()))
    }

    pub(super) fn report(&self, kind: Kind, outcome: Outcome) -> ItemReport {
        let by_check = self.check_reason();
        ItemReport {
            key: Some(self.key.clone()),
            shop_id: self.id.clone(),
            is_held_by_check: by_check.is_some(),
            ..ItemReport::new(
                kind,
                self.key.to_string(),
                outcome,
                by_check.unwrap_or_else(|| self.reason.clone()),
            )
        }
    }
}
