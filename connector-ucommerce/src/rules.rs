//! The vendor's six tables. The row numbers in the log are positions here, so the order is fixed.

use connector_core::rules::Action::{NoSync, NoSyncAndDelete, Sync};
use connector_core::rules::Condition::*;
use connector_core::rules::{Rule, RuleSet, Tables};

#[rustfmt::skip]
pub(crate) const RULES: RuleSet = RuleSet {
    categories: Tables {
        creation: &[
            Rule(AddNotAllowed,     NoSync,          "the channel's SyncType does not allow Add"),
            Rule(NoUpdate,          NoSync,          "its own SyncType is NoUpdate"),
            Rule(SwitchedOff,       NoSync,          "its SyncCategory is false"),
            Rule(Always,            Sync,            "the shop does not have it"),
        ],
        update: &[
            Rule(UpdateNotAllowed,  NoSync,          "the channel's SyncType does not allow Update"),
            Rule(NoUpdate,          NoSync,          "its own SyncType is NoUpdate"),
            Rule(SwitchedOff,       NoSyncAndDelete, "its SyncCategory is false"),
            Rule(HiddenOnBothSides, NoSync,          "it is marked as deleted on both sides"),
            Rule(NoSyncDate,        Sync,            "its SyncDate is empty"),
            Rule(NoMaxAge,          NoSync,          "its SyncDate is set, and DataMaxAgeInMin is not in use"),
            Rule(YoungerThanMaxAge, NoSync,          "its SyncDate is within DataMaxAgeInMin"),
            Rule(Always,            Sync,            "its SyncDate is older than DataMaxAgeInMin"),
        ],
        deletion: &[
            Rule(RemovalNotAllowed, NoSync,          "the channel's SyncType does not allow Delete for it"),
            Rule(HiddenInShop,      NoSync,          "it is deleted already"),
            Rule(Always,            Sync,            "the channel does not offer it"),
        ],
    },
    products: Tables {
        creation: RuleSet::STANDARD.products.creation,
        update: &[
            Rule(UpdateNotAllowed,  NoSync,          "the channel's SyncType does not allow Update"),
            Rule(NoUpdate,          NoSync,          "its own SyncType is NoUpdate"),
            Rule(SwitchedOff,       NoSyncAndDelete, "its SyncProduct is false"),
            Rule(NoSyncDate,        Sync,            "its SyncDate is empty"),
            Rule(NoMaxAge,          NoSync,          "its SyncDate is set, and DataMaxAgeInMin is not in use"),
            Rule(YoungerThanMaxAge, NoSync,          "its SyncDate is within DataMaxAgeInMin"),
            Rule(Always,            Sync,            "its SyncDate is older than DataMaxAgeInMin"),
        ],
        deletion: &[
            Rule(RemovalNotAllowed, NoSync,          "the channel's SyncType does not allow Delete for it"),
            Rule(Always,            Sync,            "the channel does not offer it"),
        ],
    },
};

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use connector_core::Kind::{self, Category, Product};
    use connector_core::rules::{Action, Facts, List};

    use super::*;

    type Cause = fn(&mut Facts);

    const NO_ADD: Cause = |facts| facts.cannot_add = true;
    const NO_UPDATES: Cause = |facts| facts.cannot_update = true;
    const NO_DELETE: Cause = |facts| facts.cannot_remove = true;
    const FROZEN: Cause = |facts| facts.no_update = true;
    const OFF: Cause = |facts| facts.switched_off = true;
    const DELETED: Cause = |facts| facts.hidden_in_shop = true;
    const BOTH_DELETED: Cause =
        |facts| (facts.hidden_in_shop, facts.hidden_in_source) = (true, true);
    const UNDATED: Cause = |facts| facts.age = None;
    const AGELESS: Cause = |facts| facts.max_age = None;
    const FRESH: Cause = |facts| facts.age = Some(Duration::from_secs(60));
    const OTHERWISE: Cause = |_| ();

    /// From the last row up, the causes pile up: so each row is shown to beat all below it.
    #[track_caller]
    fn assert_rows(kind: Kind, list: List, rows: &[(Cause, Action)]) {
        let mut facts = Facts::default();
        (facts.age, facts.max_age) = (Some(Duration::from_secs(61)), Some(Duration::from_secs(60)));
        for (at, (cause, action)) in rows.iter().enumerate().rev() {
            cause(&mut facts);
            let decision = RULES.decide(kind, list, &facts);
            assert_eq!((decision.row, decision.action), (at + 1, *action));
        }
    }

    #[test]
    fn creation() {
        let rows = [(NO_ADD, NoSync), (FROZEN, NoSync), (OFF, NoSync), (OTHERWISE, Sync)];
        assert_rows(Category, List::Creation, &rows);
        assert_rows(Product, List::Creation, &rows);
    }

    #[test]
    fn update() {
        let first = [(NO_UPDATES, NoSync), (FROZEN, NoSync), (OFF, NoSyncAndDelete)];
        let dates = [(UNDATED, Sync), (AGELESS, NoSync), (FRESH, NoSync), (OTHERWISE, Sync)];
        assert_rows(
            Category,
            List::Update,
            &[&first[..], &[(BOTH_DELETED, NoSync)], &dates].concat(),
        );
        assert_rows(Product, List::Update, &[&first[..], &dates].concat());
    }

    #[test]
    fn deletion() {
        let rows = [(NO_DELETE, NoSync), (DELETED, NoSync), (OTHERWISE, Sync)];
        assert_rows(Category, List::Deletion, &rows);
        assert_rows(Product, List::Deletion, &[(NO_DELETE, NoSync), (DELETED, Sync)]);
    }

    #[test]
    fn a_category_that_only_one_side_has_deleted_is_updated() {
        for in_shop in [true, false] {
            let mut facts = Facts::default();
            (facts.hidden_in_shop, facts.hidden_in_source) = (in_shop, !in_shop);
            assert_eq!(RULES.decide(Category, List::Update, &facts).row, 5);
        }
    }
}
