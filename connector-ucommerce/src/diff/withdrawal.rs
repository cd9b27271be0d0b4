//! What a product that has failed must stop offering.

use std::sync::Arc;

use connector_core::{Comparison, Entity, Item, Job, Kind, Withdrawal};

use super::pairing::{is_in_doubt, pair, unpaired};
use super::{Diff, Draft, Reader};
use crate::live::Live;
use crate::session::SessionState;
use crate::sql::tables::PRODUCT;
use crate::sql::{Row, Value};

/// `row` is the product's.
pub(crate) fn compare_withdrawal(
    session: &Arc<SessionState>,
    live: &Live,
    job: &Job,
    row: &Row,
    what: Withdrawal,
) -> Comparison {
    let mut diff = Diff { was_listed: true, ..Diff::new(session, live, Some(row)) };
    let rows = live.variants.of(Some(row));
    let pairs = pair(session, live, &job.item, rows, row.guid());
    let free = unpaired(&pairs, rows);
    if what.variants && !pairs.iter().any(|pair| is_in_doubt(session, pair, &free, row.guid())) {
        let dropped = free.into_iter();
        dropped.filter(|row| session.owns_variant(row)).for_each(|row| diff.remove_variant(row));
    }
    if what.product {
        diff.switch_off(Entity::Product, &job.item, row);
        for pair in &pairs {
            let Some((key, variant)) = pair.item.key.as_ref().zip(pair.row) else { continue };
            let is_stamped = variant.guid() == session.stamper.variant_guid(row.guid(), key);
            diff.variant = Some(key.clone());
            diff.location.variant = (!is_stamped).then_some(variant.id);
            diff.switch_off(Entity::Variant, pair.item, variant);
        }
    }
    diff.finish(Kind::Product, row.guid(), None)
}

impl Diff<'_> {
    /// Writes those of the item's switches that are false. One that cannot be read stays as it is.
    fn switch_off(&mut self, entity: Entity, item: &Item, row: &Row) {
        let reader = Reader::new(self.session, entity, item, false);
        let mut draft = Draft::new(PRODUCT, Some(row));
        for column in ["DisplayOnSite", "AllowOrdering"] {
            let off = reader.switch(column).ok().flatten().filter(|own| *own == Value::Bit(false));
            // Only a text can be refused, for its length.
            let _ = self.set(&mut draft, column, reader.label(column), off);
        }
        self.save(draft, row.guid(), false);
    }
}
