//! Compares an item's rows with what a run wrote, and gathers the writes that take it back.
//!
//! The changes are already reversed: `old` is what the run wrote, and `new` is to be restored. They
//! come from a file, so a field's name only ever chooses among our own columns and the shop's own
//! fields. A change that cannot be read or made is left out, and the engine names it.

mod columns;
mod content;
mod links;
mod place;

use std::sync::Arc;

use connector_core::{Change, Comparison, Entity, Key, Kind, Revert};

pub(crate) use links::{LinkChange, Targets};
pub(crate) use place::{choose_place, is_move};

use super::{Diff, Draft, reader};
use crate::field_map::{PriceMapping, columns_named};
use crate::live::Live;
use crate::session::SessionState;
use crate::sql::tables::{CATEGORY, PRODUCT};
use crate::sql::{Row, Value};
use crate::undo_data::Location;

/// `row` is the item's, if it still has one.
pub(crate) fn compare(
    session: &Arc<SessionState>,
    live: &Live,
    targets: &Targets,
    kind: Kind,
    row: Option<&Row>,
    revert: &Revert,
) -> Comparison {
    let mut diff = Diff::new(session, live, row);
    let Some(row) = row else {
        diff.warn("It is no longer in the shop.".to_owned());
        return diff.comparison;
    };
    let mut draft = Draft::new(if kind == Kind::Category { CATEGORY } else { PRODUCT }, Some(row));
    match revert {
        Revert::Changes(changes) => diff.restore_item(targets, kind, row, &mut draft, changes),
        Revert::Creation => diff.hide(row, &mut draft),
        Revert::Deactivation => diff.warn("Ucommerce has no deactivation to take back.".to_owned()),
    }
    diff.save(draft, row.guid(), true);
    diff.finish(kind, row.guid(), None)
}

impl Diff<'_> {
    fn hide(&mut self, row: &Row, draft: &mut Draft<'_>) {
        if self.session.stamper.read(row.guid()).is_none_or(|stamp| stamp.foreign) {
            self.warn(
                "It is left on sale: this channel did not create the item with that id.".to_owned(),
            );
        } else if draft.put("DisplayOnSite", Value::Bit(false)) {
            let [old, new] = [true, false].map(|switch| Value::Bit(switch).shown());
            self.comparison.changes.push(Change::new("DisplayOnSite", old, new).taking_off_sale());
        }
    }

    fn restore_item(
        &mut self,
        targets: &Targets,
        kind: Kind,
        row: &Row,
        draft: &mut Draft<'_>,
        changes: &[Change],
    ) {
        let own = Vec::from_iter(changes.iter().filter(|change| change.variant.is_none()));
        self.restore_row(targets, kind.into(), row, draft, &own);
        if kind == Kind::Category {
            return self.restore_place(row, draft, changes);
        }
        let rows = self.live.variants.of(Some(row));
        let mut variants = Vec::from_iter(rows.iter().map(|row| (row, Vec::new())));
        for change in changes {
            if let Some(at) = self.variant_of(row, rows, change) {
                variants[at].1.push(change);
            }
        }
        // A variant that had no SKU is one that the run added. Emptying it would restore nothing.
        for (_, changes) in &mut variants {
            if changes.iter().any(|own| is_variant_sku(own) && own.new.is_none()) {
                changes.clear();
            }
        }
        self.free_skus(&mut variants);
        for (variant, changes) in variants {
            let (mut own, first) = (draft.of_variant(variant), self.comparison.changes.len());
            self.restore_row(targets, Entity::Variant, variant, &mut own, &changes);
            self.save(own, variant.guid(), self.comparison.changes.len() > first);
        }
    }

    /// Finds a change's variant among `rows`: by its recorded id, or else by our stamp of its key,
    /// or else by an SKU that is the key.
    fn variant_of(&self, product: &Row, rows: &[Row], change: &Change) -> Option<usize> {
        let key = Key::new(change.variant.as_ref()?)?;
        if let Some(id) = Location::of(change).variant {
            return rows.iter().position(|row| row.id == id);
        }
        let stamp = self.session.stamper.variant_guid(product.guid(), &key);
        let by_sku = || rows.iter().position(|row| row.text("VariantSku") == key.as_str());
        rows.iter().position(|row| row.guid() == stamp).or_else(by_sku)
    }

    /// Takes back the changes of one product, variant or category, but for a category's place.
    fn restore_row(
        &mut self,
        targets: &Targets,
        entity: Entity,
        row: &Row,
        draft: &mut Draft<'_>,
        changes: &[&Change],
    ) {
        let kind = if entity == Entity::Category { Kind::Category } else { Kind::Product };
        let (mut content, mut seen) = (Vec::new(), Vec::new());
        for &change in changes {
            // A line that a damaged report repeats would add its rows twice.
            if seen.contains(&change) || kind == Kind::Category && is_move(change) {
                continue;
            }
            seen.push(change);
            let price = PriceMapping::parse(&change.field).filter(|_| kind == Kind::Product);
            let made = if let Some(links) = LinkChange::read(self.session, kind, change) {
                self.restore_links(targets, row, &links, change)
            } else if let Some(price) = price {
                self.restore_price(row, &price, change)
            } else if let Some(column) = columns_named(entity, &change.field).first() {
                self.restore_column(entity, draft, column, change)
            } else {
                content.push(change);
                None
            };
            self.list(made, change);
        }
        self.restore_content(entity, row, draft, &content);
    }

    /// Lists a change as it was given, if it is `made`.
    fn list(&mut self, made: Option<()>, change: &Change) {
        self.comparison.changes.extend(made.map(|()| change.clone()));
    }

    fn restore_price(&mut self, row: &Row, price: &PriceMapping, change: &Change) -> Option<()> {
        let group = self.session.setup.price_group(price.group.as_deref()).ok()?;
        let tier = self.tier(Some(row), group, price.quantity);
        let (mut held, mut written) = (tier.amounts(), Vec::from_iter(listed(change.old.as_ref())));
        held.sort();
        written.sort_unstable();
        let amount = |text| reader::amount(text).ok().map(Value::Decimal);
        let amounts: Vec<_> = listed(change.new.as_ref()).map(amount).collect::<Option<_>>()?;
        (held == written).then(|| self.write_tier(&row.id.into(), &tier, &amounts))
    }
}

fn is_variant_sku(change: &Change) -> bool {
    columns_named(Entity::Variant, &change.field) == ["VariantSku"]
}

/// The entries of a list as a plan shows it.
fn listed(text: Option<&String>) -> impl Iterator<Item = &str> {
    text.into_iter().flat_map(|text| text.split(", "))
}
