//! Reads what an undo of some items needs, and compares each with it.

use std::collections::BTreeSet;
use std::sync::Arc;

use connector_core::paging::check_keyed;
use connector_core::{Change, Comparison, Kind, Result, Reversal, Revert};

use crate::diff::revert::{self, LinkChange, Targets};
use crate::session::SessionState;
use crate::setup::fold;
use crate::sql::tables::{CATEGORY, PRODUCT};
use crate::sql::{Filter, Id, Row, SERVICE, Value};
use crate::undo_data::Reference;

fn changes_of(reversal: &Reversal) -> &[Change] {
    if let Revert::Changes(changes) = &reversal.revert { changes } else { &[] }
}

/// Answers in the order of `reversals`.
pub(crate) async fn compare(
    session: &Arc<SessionState>,
    kind: Kind,
    reversals: &[Reversal],
) -> Result<Vec<Comparison>> {
    let ids = Vec::from_iter(reversals.iter().filter_map(|own| Id::of(&own.id)));
    // An SKU that is to be restored may be another product's by now.
    let skus =
        Vec::from_iter(reversals.iter().filter(|_| kind == Kind::Product).filter_map(|own| {
            let is_sku =
                |own: &&Change| own.variant.is_none() && own.field.eq_ignore_ascii_case("Sku");
            changes_of(own).iter().find(is_sku)?.new.as_deref()
        }));
    let live = session.read(kind, &ids, Filter::one_of("Sku", skus.iter().copied())).await?;
    let has_sku = |row: &Row| skus.iter().any(|sku| fold(sku) == fold(row.text("Sku")));
    let by_id = live.item_rows.iter().filter(|row| ids.contains(&row.id) || !has_sku(row));
    check_keyed(SERVICE, ids.iter().copied(), by_id.map(|row| row.id))?;

    let changes = || reversals.iter().flat_map(changes_of);
    let targets = read_targets(session, kind, changes()).await?;
    let row_of = |own: &Reversal| live.item_rows.iter().find(|row| Some(row.id) == Id::of(&own.id));
    if kind == Kind::Category && changes().any(revert::is_move) {
        let [rows] = session.database.read([(CATEGORY, Filter::All)]).await?;
        session.data().tree.listed = rows.into_iter().map(|row| (row.id.shop_id(), row)).collect();
        // A run moves parents before their children, so the way back has no cycle in reverse.
        for (row, own) in reversals.iter().rev().filter_map(|own| Some((row_of(own)?, own))) {
            revert::choose_place(session, &targets, row, changes_of(own));
        }
    }
    let compare = |own| revert::compare(session, &live, &targets, kind, row_of(own), &own.revert);
    Ok(reversals.iter().map(compare).collect())
}

/// The categories and products that the changes link to or unlink from.
async fn read_targets(
    session: &SessionState,
    kind: Kind,
    changes: impl Iterator<Item = &Change>,
) -> Result<Targets> {
    let links = Vec::from_iter(changes.filter_map(|own| LinkChange::read(session, kind, own)));
    let mut targets = Targets::default();
    for (kind, table, rows) in [
        (Kind::Category, CATEGORY, &mut targets.categories),
        (Kind::Product, PRODUCT, &mut targets.products),
    ] {
        let own = links.iter().filter(|own| own.kind() == kind);
        let references = Vec::from_iter(BTreeSet::from_iter(own.flat_map(LinkChange::references)));
        for part in Filter::parts(&references) {
            let (mut ids, mut guids) = (Vec::new(), Vec::new());
            for reference in part {
                match *reference {
                    Reference::Id(id) => ids.push(id),
                    Reference::Guid(guid) => guids.push(Value::Guid(guid)),
                }
            }
            let filter = Filter::one_of(table.id(), ids).or(Filter::one_of("Guid", guids));
            let [found] = session.database.read([(table.only(&["Guid"]), filter)]).await?;
            rows.extend(found.into_iter().map(|row| (row.id, row)));
        }
    }
    Ok(targets)
}
