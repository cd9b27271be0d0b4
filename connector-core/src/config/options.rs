//! What the operator chooses for an engine, and for one run.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use rust_decimal::Decimal;
use serde::Deserialize;

use crate::transform::FieldRules;
use crate::{Harm, Key, MatchBy, Retry, SavedPlan, Settings};

/// The choices that hold for every run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SyncOptions {
    /// How many full items are fetched at a time. 25 by default.
    pub chunk_size: NonZeroUsize,
    /// How many items are written at a time. 20 by default.
    pub concurrency: NonZeroUsize,
    /// How many reduced items are listed at a time. 1,000 by default.
    pub page_size: NonZeroUsize,
    /// For calls to both sides.
    pub retry: Retry,
    /// The ways in which an item without a valid SyncID may be recognised. All by default.
    pub match_by: Vec<MatchBy>,
    /// Mapping names that are written when an item or variant is created, and are the shop's
    /// afterwards. A final `*` stands for any ending.
    pub creation_only: Vec<String>,
    /// The parts that are made equal to the source whatever others have done to them. None by
    /// default.
    pub source_wins: Vec<SharedPart>,
    /// When removals and harmful changes need approval.
    pub guard: GuardLimits,
    /// How long the items in flight get to finish after a request to stop. 25 s by default.
    pub stop_timeout: Duration,
    /// How often a [`Manager`](crate::Manager) asks the source between runs what has changed.
    /// Never, by default.
    pub watch: Option<Duration>,
    /// How far each such question reaches back before the last one, for changes that are saved late
    /// or dated by another clock. 15 s by default.
    pub watch_overlap: Duration,
    /// Settings that replace the source's.
    pub settings: Settings,
    /// Computed fields and checks. None by default.
    pub rules: FieldRules,
}

impl Default for SyncOptions {
    fn default() -> Self {
        let count = |n| NonZeroUsize::new(n).unwrap_or(NonZeroUsize::MIN);
        Self {
            chunk_size: count(25),
            concurrency: count(20),
            page_size: count(1000),
            retry: Retry::default(),
            match_by: MatchBy::ALL.to_vec(),
            creation_only: Vec::new(),
            source_wins: Vec::new(),
            guard: GuardLimits::default(),
            stop_timeout: Duration::from_secs(25),
            watch: None,
            watch_overlap: Duration::from_secs(15),
            settings: Settings::default(),
            rules: FieldRules::default(),
        }
    }
}

/// A part of a product that the merchant, customers or apps change too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SharedPart {
    /// The quantities. Ordinarily, one is written only when the source's figure has changed.
    Stock,
    /// The tags. Ordinarily, only those that we added are removed.
    Tags,
    /// The set of variants. Ordinarily, one that others added is removed only if `SyncType` lets
    /// us remove the merchant's own products.
    Variants,
}

/// Removals need approval when they pass both limits, or would leave nothing. So does each kind of
/// [`Harm`] when the products that it hits pass both.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct GuardLimits {
    /// A share of the channel's items in the shop. 10 by default.
    pub percent: u8,
    /// A number of items. 10 by default.
    pub items: usize,
    /// The share for stock that goes to zero, in place of `percent`. 50 by default.
    pub stock_percent: u8,
    /// A price that rises or falls by this factor or more is harmful. 5 by default.
    pub price_factor: Decimal,
    /// Whether harmful changes are held, as by default, or only warned of. Without it, a
    /// [`Manager`](crate::Manager) also judges each run's removals alone, not with the last hour's.
    pub holds_changes: bool,
}

impl Default for GuardLimits {
    fn default() -> Self {
        Self {
            percent: 10,
            items: 10,
            stock_percent: 50,
            price_factor: 5.into(),
            holds_changes: true,
        }
    }
}

impl GuardLimits {
    /// The limits for one kind of harm.
    pub(crate) fn of(self, harm: Harm) -> Self {
        if harm == Harm::OutOfStock { Self { percent: self.stock_percent, ..self } } else { self }
    }

    /// Whether `count` of `total` passes both limits.
    pub(crate) fn are_passed(&self, count: usize, total: usize) -> bool {
        count > self.items && count * 100 > total * usize::from(self.percent)
    }
}

/// What is asked of one run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunRequest {
    /// Treats every item as due. Permissions and `NoUpdate` still hold.
    pub force: bool,
    /// If not empty: only the items with these keys, and the categories of those products. A
    /// variant's key stands for its product, and [`Key::of_item`] for the item with that id.
    pub keys: Vec<Key>,
    /// Reports what would be done, and writes nothing anywhere.
    pub plan_only: bool,
    /// Approves up to this many removals each of products, categories and variants.
    pub allow_removals: usize,
    /// Makes exactly these changes, with no further approval, in place of what the other members
    /// ask for. `plan_only` still holds.
    pub saved_plan: Option<Arc<SavedPlan>>,
}

impl RunRequest {
    /// Whether it takes the whole channel: neither keys nor a saved plan limit it.
    pub(crate) fn is_whole(&self) -> bool {
        self.keys.is_empty() && self.saved_plan.is_none()
    }
}
