//! Compares stock. Customers change the shop's quantity, so the source's figure is compared with
//! the one that we last sent.

use connector_core::{Change, SharedPart};
use serde_json::json;

use super::{Changes, DiffOptions, Sides, pin};
use crate::attributes::INVENTORY_POLICY;
use crate::gid::Gid;
use crate::live;
use crate::mapping::{Stock, Variant};
use crate::stamp::{OwnVariant, StockCall};
use crate::undo_data;

/// Shopify's floor.
const FEWEST: i64 = -1_000_000_000;

/// One quantity to write.
#[derive(Debug)]
pub(crate) struct StockWork {
    pub(crate) location: Gid,
    pub(crate) quantity: i64,
    /// The source's figure. It is the quantity, unless the variant brings its stock along.
    pub(crate) figure: i64,
    /// `None` if the location is not active for the variant. Stock there could not be sold.
    pub(crate) from: Option<i64>,
}

/// A negative figure counts backorders, which only a variant that may be oversold can have.
fn figure(stock: &Stock, (desired, live): (&Variant, &live::Variant)) -> i64 {
    let mut mapped =
        desired.fields.attributes.iter().filter_map(|own| own.when(!live.resource.exists()));
    let policy = mapped.find(|(own, _)| **own == INVENTORY_POLICY).map(|(_, value)| value.clone());
    let policy = policy.unwrap_or_else(|| INVENTORY_POLICY.read(&live.resource));
    let floor = if policy.as_text() == Some("CONTINUE") { FEWEST } else { 0 };
    stock.quantity.unwrap_or(0).max(floor)
}

/// The quantities to write. A figure that the shop already has goes straight into `entry`.
pub(super) fn compare(
    sides: &Sides<'_>,
    (desired, live): (&Variant, &live::Variant),
    creating: bool,
    entry: &mut OwnVariant,
    changes: &mut Changes<'_>,
) -> Vec<StockWork> {
    let source_wins = sides.mapper.context.source_wins(SharedPart::Stock);
    let mut work = Vec::new();
    for stock in desired.stock.iter().filter_map(|own| own.when(creating)) {
        let Some(location) = stock.location.shop_id() else { continue };
        let (quantity, sent) =
            (figure(stock, (desired, live)), entry.stock.get(&location).copied());
        let from = live.available(&stock.location);
        if sent == Some(quantity) && !source_wins || sides.live.unread.stock.is_some() {
            continue;
        }
        // Backorders that the shop counted itself stay, if the source has the same figure.
        let has_own_count = from == stock.quantity && from != sent;
        if has_own_count || from == Some(quantity) {
            entry.stock.insert(location, quantity);
            continue;
        }
        let moved = desired.sync_id.as_ref().and_then(|id| sides.diff_options.moved.get(id));
        let moved = moved.filter(|_| sent.is_none() && !source_wins);
        let figure = quantity;
        let quantity = moved.and_then(|own| own.left_of(figure, &stock.location)).unwrap_or(figure);
        let shown = from.map(|from| from.to_string());
        let mut change = Change::new(&stock.mapping, shown, Some(quantity.to_string()));
        pin(&mut change, &json!(stock.location));
        let undo = undo_data::stock(&stock.location, sent, quantity);
        if changes.admit(change.of_stock().with_undo(undo)) {
            work.push(StockWork { location: stock.location.clone(), quantity, figure, from });
        }
    }
    work
}

/// For a stamp that does not say what was sent. Less in the shop than in the source may be due to
/// sales, so that figure counts as sent. More cannot be, so that figure is still to be written.
pub(super) fn assume_sent(
    options: &DiffOptions,
    (desired, live): (&Variant, &live::Variant),
    entry: &mut OwnVariant,
    warnings: &mut Vec<String>,
) {
    let is_tracked = live.is_tracked();
    for stock in desired.stock.iter().filter_map(|own| own.when(false)).filter(|_| is_tracked) {
        let Some(available) = live.available(&stock.location) else { continue };
        let quantity = figure(stock, (desired, live));
        entry.stock.extend(stock.location.shop_id().map(|at| (at, quantity.max(available))));
        if options.synced.is_none() && available < quantity {
            warnings.push(in_doubt(live, available, quantity));
        }
    }
}

/// Notes the rows of the record's stock call as sent, if they `were_set`. If that is not known,
/// only what the shop has now can tell.
pub(super) fn note_unconfirmed(
    (call, were_set): (&StockCall, Option<bool>),
    live: &live::Item,
    own: &mut [Option<OwnVariant>],
    warnings: &mut Vec<String>,
) {
    for (variant, entry) in live.variants.iter().zip(own).filter(|_| were_set != Some(false)) {
        let Some(entry) = entry else { continue };
        for row in call.rows.iter().filter(|row| Some(&row.variant) == entry.id.as_ref()) {
            let available = variant.available(&Gid::new("Location", &row.location));
            match available.filter(|_| were_set.is_none()) {
                Some(now) if now == row.from || now > row.quantity => continue,
                Some(now) if now < row.quantity => {
                    warnings.push(in_doubt(variant, now, row.quantity))
                }
                _ => {}
            }
            entry.stock.insert(row.location.clone(), row.sent());
        }
    }
}

fn in_doubt(variant: &live::Variant, available: i64, quantity: i64) -> String {
    format!(
        "The stock of {} stays at {available}: the shop may have had the {quantity} already, and \
         sold the rest. The next change of the figure is written.",
        variant.label()
    )
}
