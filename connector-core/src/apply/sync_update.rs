//! The new SyncID, SyncDate and SyncMsg of one item, before they are sent.

use crate::plan::Step;
use crate::{Kind, ShopId, Target, Update, values};

/// What a String feature is taken to hold.
pub(crate) const MESSAGE_LIMIT: usize = 255;

/// New sync values for one item or variant. The date is set when they are sent.
#[derive(Clone, Debug)]
pub(super) struct SyncUpdate {
    pub(super) target: Target,
    pub(super) id: Update<ShopId>,
    pub(super) date: Update<()>,
    pub(super) message: Update<String>,
}

/// The updates for one product or category.
#[derive(Debug)]
pub(super) struct ItemUpdate {
    pub(super) kind: Kind,
    pub(super) item: SyncUpdate,
    pub(super) variants: Vec<SyncUpdate>,
    /// Of the item as it was synced.
    pub(super) fingerprint: u64,
}

impl SyncUpdate {
    /// Changes nothing yet.
    pub(super) fn to(target: Target) -> Self {
        Self { target, id: Update::Keep, date: Update::Keep, message: Update::Keep }
    }

    /// Empties SyncDate, which makes the item due.
    pub(super) fn clear_date(target: Target) -> Self {
        Self { date: Update::Clear, ..Self::to(target) }
    }

    /// Leaves a listed item due, with this message. `None` clears a message whose cause has gone.
    pub(super) fn due(step: &Step, message: Option<&str>) -> Self {
        let date = if step.item.sync_date.is_some() { Update::Clear } else { Update::Keep };
        let mut update = Self { date, ..Self::to(step.target()) };
        update.set_message(step.item.message.as_deref(), message);
        update
    }

    /// Makes SyncMsg say `message`, or nothing, unless it does already.
    pub(super) fn set_message(&mut self, stored: Option<&str>, message: Option<&str>) {
        let is_break = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
        let parts = message.unwrap_or_default().split(is_break).filter(|part| !part.is_empty());
        let line = Vec::from_iter(parts).join(" ");
        let line = values::shorten(line.trim(), MESSAGE_LIMIT);
        self.message = match &*line {
            same if same == stored.unwrap_or_default().trim() => Update::Keep,
            "" => Update::Clear,
            _ => Update::Set(line.into_owned()),
        };
    }

    /// Drops what would only replace a stored date by a later one, or a message by another.
    pub(super) fn drop_renewals(&mut self, has_date: bool, has_message: bool) {
        if has_date && self.date == Update::Set(()) {
            self.date = Update::Keep;
        }
        if has_message && matches!(self.message, Update::Set(_)) {
            self.message = Update::Keep;
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.id == Update::Keep && self.date == Update::Keep && self.message == Update::Keep
    }

    /// For an item that is written without its variants.
    pub(super) fn of(self, kind: Kind) -> ItemUpdate {
        ItemUpdate { kind, item: self, variants: Vec::new(), fingerprint: 0 }
    }
}

impl ItemUpdate {
    pub(super) fn name(&self) -> String {
        let Target { id, key } = &self.item.target;
        format!("the {} {}", self.kind, key.as_ref().map_or(id.as_str(), |key| key.as_str()))
    }
}
