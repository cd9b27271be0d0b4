//! What a run tells those who watch it.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Change, Error, ErrorClass, Key, Kind, Progress, SavedPlan, ShopId};

/// Watches runs: a progress bar, a plan, a report file. It must not block for long.
pub trait Observer: Send + Sync {
    /// Called as things happen.
    fn observe(&self, event: &Event<'_>);
}

/// Something that happened in a run.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A run began. Nothing is counted yet.
    Started(&'a Summary),
    /// This many more items are to be compared or removed.
    Queued(usize),
    /// These changes are about to be sent, or this item was created and gets another pass.
    /// If the run is stopped or killed, no
    /// [`Event::Item`] may follow although they were made, so a record for an undo keeps them too.
    Writing(&'a ItemReport),
    /// An item's outcome is known. Each item is reported once.
    Item(&'a ItemReport),
    /// The run ended.
    Finished(&'a Summary),
    /// The run has come further, or its phase or the time left has changed. It comes at most four
    /// times a second, and once more before [`Event::Finished`].
    Progress(&'a Progress),
}

/// What became of an item, or in a plan what would.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// It is new in the shop.
    Created,
    /// The shop differed, and was changed.
    Updated,
    /// It was due, and the shop was equal already.
    Unchanged,
    /// A rule passed it over.
    Skipped,
    /// It is gone from the shop.
    Deleted,
    /// It is hidden in the shop.
    Deactivated,
    /// The guard kept it from being removed, or kept back the changes that are marked as held.
    Held,
    /// It was rejected, or a step failed.
    Failed,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Created => "created",
            Self::Updated => "updated",
            Self::Unchanged => "unchanged",
            Self::Skipped => "skipped",
            Self::Deleted => "deleted",
            Self::Deactivated => "deactivated",
            Self::Held => "held",
            Self::Failed => "failed",
        })
    }
}

/// What became of one item, and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ItemReport {
    /// A product or a category.
    pub kind: Kind,
    /// Its key, or else another name by which it can be found.
    pub name: String,
    /// Its title, where that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// The SKUs of a product and its variants, where it was read in full. A variant without one
    /// gives its key.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skus: Vec<String>,
    /// Its key, if it has one.
    pub key: Option<Key>,
    /// Its first row, where the source is a table.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub row: Option<u32>,
    /// Its id in the shop, if it has one.
    pub shop_id: Option<ShopId>,
    /// What became of it.
    pub outcome: Outcome,
    /// For an item that is held or has failed, the outcome that it would otherwise have had.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub intended: Option<Outcome>,
    /// The rule or finding behind the decision.
    pub reason: String,
    /// Each field that differed. For a failed item, some may have been written.
    pub changes: Vec<Change>,
    /// What the editor should know.
    pub warnings: Vec<String>,
    /// Why it failed.
    pub error: Option<String>,
    /// Whether it was due, and a check held it back.
    #[serde(skip)]
    pub is_held_by_check: bool,
    /// Of the item after the field rules, in a plan where it refers to items that are still to be created.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) fingerprint: Option<u64>,
}

impl ItemReport {
    /// Whether the run may have written anything of this item to the shop.
    pub fn has_written(&self) -> bool {
        let is_removed = matches!(self.outcome, Outcome::Deleted | Outcome::Deactivated);
        self.shop_id.is_some() && (is_removed || self.changes.iter().any(|change| !change.held))
    }

    /// Whether it has failed, and nothing is known to have been written of it.
    pub fn has_failed_whole(&self) -> bool {
        self.outcome == Outcome::Failed && self.intended != Some(Outcome::Updated)
    }

    /// Whether a saved plan left it alone, because its difference is no longer the saved one. It
    /// counts as failed, though nothing need be wrong with it.
    pub fn is_left_by_plan(&self) -> bool {
        self.error.as_ref().is_some_and(|error| error.contains(SavedPlan::LEFT))
    }

    /// What the editor should read about it: why it failed, and then its warnings.
    pub fn message(&self) -> Option<String> {
        let parts = Vec::from_iter(self.error.iter().chain(&self.warnings).map(String::as_str));
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    pub(crate) fn failed(kind: Kind, name: String, reason: &str, error: String) -> Self {
        Self { error: Some(error), ..Self::new(kind, name, Outcome::Failed, reason.to_owned()) }
    }

    pub(crate) fn new(kind: Kind, name: String, outcome: Outcome, reason: String) -> Self {
        Self {
            kind,
            name,
            title: None,
            skus: Vec::new(),
            intended: None,
            key: None,
            row: None,
            shop_id: None,
            outcome,
            reason,
            changes: Vec::new(),
            warnings: Vec::new(),
            error: None,
            is_held_by_check: false,
            fingerprint: None,
        }
    }
}

/// How many items had each [`Outcome`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each field counts the outcome of its name")]
pub struct Counts {
    pub created: usize,
    pub updated: usize,
    pub unchanged: usize,
    pub skipped: usize,
    pub deleted: usize,
    pub deactivated: usize,
    pub held: usize,
    pub failed: usize,
}

impl Counts {
    /// Counts one more item.
    pub fn add(&mut self, outcome: Outcome) {
        *match outcome {
            Outcome::Created => &mut self.created,
            Outcome::Updated => &mut self.updated,
            Outcome::Unchanged => &mut self.unchanged,
            Outcome::Skipped => &mut self.skipped,
            Outcome::Deleted => &mut self.deleted,
            Outcome::Deactivated => &mut self.deactivated,
            Outcome::Held => &mut self.held,
            Outcome::Failed => &mut self.failed,
        } += 1;
    }

    /// The counts in words that claim nothing was done.
    pub(crate) fn as_plan(&self) -> String {
        let parts = self.occurred().map(|(outcome, n)| match outcome {
            Outcome::Created => format!("{n} to create"),
            Outcome::Updated => format!("{n} to update"),
            Outcome::Deleted => format!("{n} to delete"),
            Outcome::Deactivated => format!("{n} to deactivate"),
            Outcome::Failed => format!("{n} would fail"),
            Outcome::Unchanged | Outcome::Skipped | Outcome::Held => format!("{n} {outcome}"),
        });
        let parts: Vec<_> = parts.collect();
        if parts.is_empty() { self.to_string() } else { parts.join(", ") }
    }

    /// The outcomes that occurred, with their counts.
    pub fn occurred(&self) -> impl Iterator<Item = (Outcome, usize)> + use<> {
        [
            (Outcome::Created, self.created),
            (Outcome::Updated, self.updated),
            (Outcome::Unchanged, self.unchanged),
            (Outcome::Skipped, self.skipped),
            (Outcome::Deleted, self.deleted),
            (Outcome::Deactivated, self.deactivated),
            (Outcome::Held, self.held),
            (Outcome::Failed, self.failed),
        ]
        .into_iter()
        .filter(|(_, count)| *count > 0)
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<_> = self.occurred().map(|(outcome, n)| format!("{n} {outcome}")).collect();
        if parts.is_empty() { f.write_str("none") } else { f.write_str(&parts.join(", ")) }
    }
}

/// Why a run did not do all that it set out to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(tag = "cause", content = "message", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The settings or mappings are invalid.
    #[error("{0}")]
    Configuration(String),
    /// A service is down, or refuses us.
    #[error("{0}")]
    Outage(String),
    /// Removals await approval. Everything else was done.
    #[error("{0}")]
    RemovalGuard(String),
    /// The process was asked to stop.
    #[error("{0}")]
    Interrupted(String),
    /// A check whose verdict is `stop` held for an item.
    #[error("{0}")]
    Check(String),
    /// Harmful changes await approval. Everything else was done.
    #[error("{0}")]
    ChangeGuard(String),
}

impl Stop {
    /// Whether the run did everything but what the guard holds for approval.
    pub fn is_hold(&self) -> bool {
        matches!(self, Self::RemovalGuard(_) | Self::ChangeGuard(_))
    }

    pub(crate) fn interrupted() -> Self {
        Self::Interrupted("Stopped on request. The next run does the rest.".to_owned())
    }

    /// For an error that no item can get past.
    pub(crate) fn of(error: &Error) -> Self {
        match error.class() {
            ErrorClass::Configuration => Self::Configuration(error.for_log()),
            _ => Self::Outage(error.for_log()),
        }
    }
}

/// A run as a whole.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// When it began.
    pub started: Timestamp,
    /// How long it took.
    pub seconds: f64,
    /// Whether it wrote nothing, and the counts say what would happen.
    pub plan_only: bool,
    /// What became of the categories.
    pub categories: Counts,
    /// What became of the products.
    pub products: Counts,
    /// What the operator should know about the run as a whole.
    pub warnings: Vec<String>,
    /// Where the source cannot store SyncMsg, the first items' messages, with the failures first.
    /// A last line counts the rest.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub messages: Vec<String>,
    /// Set if it did not do everything.
    pub stopped: Option<Stop>,
    /// If the guard objected, the [`allow_removals`](crate::RunRequest::allow_removals) that would
    /// satisfy it.
    #[serde(skip)]
    pub approval_needed: Option<usize>,
    /// Whether it carries out a saved plan.
    #[serde(skip)]
    pub is_approval: bool,
    /// For an undo, its [`UndoRequest::run`](crate::UndoRequest::run).
    #[serde(skip)]
    pub undoes: Option<String>,
    /// The items whose SyncDate may hide an edit.
    #[serde(skip)]
    pub(crate) unverified: Vec<Key>,
}

impl Summary {
    /// Whether it came to every item in its scope, though some may have failed or been held.
    pub fn ran_to_the_end(&self) -> bool {
        self.stopped.as_ref().is_none_or(Stop::is_hold)
    }

    /// Whether any item failed.
    pub fn has_failures(&self) -> bool {
        self.categories.failed + self.products.failed > 0
    }
}
