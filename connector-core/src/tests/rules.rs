//! Each row of the six tables.
//!
//! A row is tried with its own condition alone, and with the condition of each later row as well.

use std::time::Duration;

use crate::Kind::{self, Category, Product};
use crate::rules::Action::{self, NoSync, NoSyncAndDelete, Sync};
use crate::rules::List::{self, Creation, Deletion, Update};
use crate::rules::{Facts, RuleSet};

const HOUR: Duration = Duration::from_secs(3600);

type Situation = fn(&mut Facts);

const NO_ADD: Situation = |facts| facts.cannot_add = true;
const NO_UPDATES: Situation = |facts| facts.cannot_update = true;
const NO_REMOVAL: Situation = |facts| facts.cannot_remove = true;
const MARKED_NO_UPDATE: Situation = |facts| facts.no_update = true;
const SWITCHED_OFF: Situation = |facts| facts.switched_off = true;
const UNPUBLISHED: Situation =
    |facts| (facts.hidden_in_source, facts.hidden_in_shop, facts.skips_hidden) = (true, true, true);
const NO_DATE: Situation = |facts| facts.age = None;
const NO_MAX_AGE: Situation = |facts| facts.max_age = None;
const FRESH: Situation = |facts| facts.age = Some(HOUR);
const DEACTIVATED: Situation = |facts| (facts.deactivates, facts.hidden_in_shop) = (true, true);
const OTHERWISE: Situation = |_| ();

/// An item whose SyncDate has expired, which only the last row of any table fits.
fn expired() -> Facts {
    Facts { max_age: Some(HOUR), age: Some(HOUR + Duration::from_secs(1)), ..Facts::default() }
}

fn check_row(kind: Kind, list: List, row: usize, table: &[(Situation, Action)]) {
    let (own, action) = table[row - 1];
    for (later, _) in &table[row - 1..] {
        let mut facts = expired();
        later(&mut facts);
        own(&mut facts);
        let decision = RuleSet::STANDARD.decide(kind, list, &facts);
        assert_eq!((decision.row, decision.action), (row, action), "{facts:?}");
        assert!(decision.to_string().ends_with(&format!(" rule {row}: {}", decision.reason)));
    }
}

macro_rules! table {
    ($table:ident, $kind:expr, $list:expr; $($row:literal $name:ident: $when:expr => $then:expr,)+) => {
        mod $table {
            use super::*;
            const TABLE: &[(Situation, Action)] = &[$(($when, $then)),+];
            $(#[test] fn $name() { check_row($kind, $list, $row, TABLE); })+
        }
    };
}

table! { category_creation, Category, Creation;
    1 add_is_not_allowed: NO_ADD => NoSync,
    2 sync_collection_is_false: SWITCHED_OFF => NoSync,
    3 always: OTHERWISE => Sync,
}
table! { category_update, Category, Update;
    1 update_is_not_allowed: NO_UPDATES => NoSync,
    2 sync_collection_is_false: SWITCHED_OFF => NoSyncAndDelete,
    3 unpublished_on_both_sides: UNPUBLISHED => NoSync,
    4 sync_date_is_empty: NO_DATE => Sync,
    5 max_age_is_not_used: NO_MAX_AGE => NoSync,
    6 not_older_than_max_age: FRESH => NoSync,
    7 always: OTHERWISE => Sync,
}
table! { category_deletion, Category, Deletion;
    1 removal_is_not_allowed: NO_REMOVAL => NoSync,
    2 deactivated_already: DEACTIVATED => NoSync,
    3 always: OTHERWISE => Sync,
}
table! { product_creation, Product, Creation;
    1 add_is_not_allowed: NO_ADD => NoSync,
    2 marked_no_update: MARKED_NO_UPDATE => NoSync,
    3 sync_product_is_false: SWITCHED_OFF => NoSync,
    4 always: OTHERWISE => Sync,
}
table! { product_update, Product, Update;
    1 update_is_not_allowed: NO_UPDATES => NoSync,
    2 marked_no_update: MARKED_NO_UPDATE => NoSync,
    3 sync_product_is_false: SWITCHED_OFF => NoSyncAndDelete,
    4 unpublished_on_both_sides: UNPUBLISHED => NoSync,
    5 sync_date_is_empty: NO_DATE => Sync,
    6 max_age_is_not_used: NO_MAX_AGE => NoSync,
    7 not_older_than_max_age: FRESH => NoSync,
    8 always: OTHERWISE => Sync,
}
table! { product_deletion, Product, Deletion;
    1 removal_is_not_allowed: NO_REMOVAL => NoSync,
    2 deactivated_already: DEACTIVATED => NoSync,
    3 always: OTHERWISE => Sync,
}

#[test]
fn a_row_with_several_conditions_needs_them_all() {
    let partly: [(List, Situation, Situation); 5] = [
        (Update, UNPUBLISHED, |facts| facts.hidden_in_source = false),
        (Update, UNPUBLISHED, |facts| facts.hidden_in_shop = false),
        (Update, UNPUBLISHED, |facts| facts.skips_hidden = false),
        (Deletion, DEACTIVATED, |facts| facts.deactivates = false),
        (Deletion, DEACTIVATED, |facts| facts.hidden_in_shop = false),
    ];
    for (list, situation, except) in partly {
        let mut facts = expired();
        situation(&mut facts);
        except(&mut facts);
        for kind in [Category, Product] {
            assert_eq!(RuleSet::STANDARD.decide(kind, list, &facts).action, Sync, "{facts:?}");
        }
    }
}
