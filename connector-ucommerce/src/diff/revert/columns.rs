//! Takes back changes to the columns of a product, variant or category.

use connector_core::{Change, Entity};

use super::is_variant_sku;
use crate::diff::{Diff, Draft, reader};
use crate::setup::fold;
use crate::sql::tables::PRODUCT;
use crate::sql::{Row, Value};
use crate::write::WITHDRAWN_BY;

pub(super) fn definition_column(entity: Entity) -> &'static str {
    if entity == Entity::Category { "DefinitionId" } else { "ProductDefinitionId" }
}

/// The value that a plan shows as `text`.
fn parse(column: &str, text: Option<&str>) -> Option<Value> {
    match column {
        "DisplayOnSite" | "AllowOrdering" | "Deleted" => text?.parse().ok().map(Value::Bit),
        "Weight" => reader::amount(text?).ok().map(Value::Decimal),
        "SortOrder" => text?.parse().ok().map(Value::Int),
        "Sku" | "VariantSku" => text.map(Value::from),
        "Name" | "DisplayName" => Some(text.unwrap_or_default().into()),
        _ => Some(text.into()),
    }
}

impl Diff<'_> {
    /// `name` is the column as the field map calls it.
    pub(super) fn restore_column(
        &self,
        entity: Entity,
        draft: &mut Draft<'_>,
        name: &'static str,
        change: &Change,
    ) -> Option<()> {
        match name {
            "Definition" => {
                let named = &self.session.setup.definitions(entity).named;
                let column = definition_column(entity);
                let restored = named.find(Some(change.new.as_ref()?)).ok()?.id;
                let holds = named.name_of(draft.row?.link(column)) == change.old;
                (holds && draft.cells.iter().all(|(own, _)| *own != column))
                    .then(|| draft.cells.push((column, restored.into())))
            }
            "IsDeleted" => {
                self.restore_cell(draft, "Deleted", change)?;
                // The run brought back a category that had left the channel. So may a later one.
                let is_mapped = self.session.field_map.of(entity).source_of(name).is_some();
                if !is_mapped && *draft.get("Deleted") == Value::Bit(true) {
                    draft.cells.push(("ModifiedBy", WITHDRAWN_BY.into()));
                }
                Some(())
            }
            "Sku" => {
                let (sku, own) = (fold(change.new.as_ref()?), draft.row?.id);
                let has_it = |row: &Row| row.id != own && fold(row.text("Sku")) == sku;
                let is_free = !self.live.item_rows.iter().any(has_it);
                is_free.then(|| self.restore_cell(draft, name, change))?
            }
            _ => self.restore_cell(draft, name, change),
        }
    }

    pub(super) fn restore_cell(
        &self,
        draft: &mut Draft<'_>,
        column: &'static str,
        change: &Change,
    ) -> Option<()> {
        let text = change.new.as_deref();
        self.session.schema.check(draft.table, column, text.unwrap_or_default()).ok()?;
        let value = parse(column, text)?;
        let is_open =
            draft.table.columns.contains(&column) && draft.cells.iter().all(|own| own.0 != column);
        (is_open && draft.old(column).shown() == change.old)
            .then(|| draft.cells.push((column, value)))
    }

    /// Drops the changes that would give two variants one SKU, and frees the SKUs that pass on.
    pub(super) fn free_skus(&mut self, variants: &mut [(&Row, Vec<&Change>)]) {
        let restored = |(row, changes): &(&Row, Vec<&Change>)| {
            let mut draft = Draft::new(PRODUCT, Some(row));
            let mut skus = changes.iter().filter(|own| is_variant_sku(own));
            skus.find_map(|own| self.restore_cell(&mut draft, "VariantSku", own))?;
            draft.get("VariantSku").shown().map(|sku| fold(&sku))
        };
        let old = Vec::from_iter(variants.iter().map(|(row, _)| fold(row.text("VariantSku"))));
        let mut new = Vec::from_iter(variants.iter().map(restored));
        // A variant that keeps its SKU may in turn be in the way of another.
        let collides = |new: &[Option<String>], at: usize| {
            let has_it =
                |other: usize| Some(new[other].as_ref().unwrap_or(&old[other])) == new[at].as_ref();
            new[at].is_some() && (0..old.len()).any(|other| other != at && has_it(other))
        };
        while let Some(at) = (0..old.len()).find(|at| collides(&new, *at)) {
            new[at] = None;
            variants[at].1.retain(|own| !is_variant_sku(own));
        }
        for (at, (row, _)) in variants.iter().enumerate() {
            if new[at].is_some() && new.iter().flatten().any(|sku| *sku == old[at]) {
                self.park_sku(row);
            }
        }
    }
}
