//! A product's own row and those of its variants.

use std::collections::HashSet;

use connector_core::{Change, Entity, Error, Item, Key, Kind, Result};
use uuid::Uuid;

use super::content::Owner;
use super::pairing::{Pair, is_in_doubt, pair, unpaired};
use super::{ComparedItem, Diff, Draft, IMAGES, Reader};
use crate::mark;
use crate::setup::fold;
use crate::sql::tables::PRODUCT;
use crate::sql::{Id, Row, Value};
use crate::write::placeholder_sku;

impl Draft<'_> {
    /// The row of one of this product's variants, which follows a change of its SKU or definition.
    pub(super) fn of_variant<'v>(&self, variant: &'v Row) -> Draft<'v> {
        let mut cells = self.cells.clone();
        cells.retain(|(column, _)| matches!(*column, "Sku" | "ProductDefinitionId"));
        // The author stays, so that a variant of the merchant's does not come to look like ours.
        if !cells.is_empty() {
            cells.push(("ModifiedBy", variant.get("ModifiedBy").clone()));
        }
        Draft { cells, ..Draft::new(PRODUCT, Some(variant)) }
    }
}

impl<'a> Diff<'a> {
    pub(super) fn family(
        &mut self,
        ComparedItem { job, row, guid }: ComparedItem<'_>,
    ) -> Result<()> {
        let reader = Reader::new(self.session, Entity::Product, &job.item, row.is_none());
        let mut draft = Draft::new(PRODUCT, row);
        // Inserts are sorted by their columns, so this first one puts a product before its
        // variants.
        draft.default("ParentProductId", Value::Null);
        self.set(&mut draft, "Sku", reader.label("Sku"), reader.required("Sku", || reader.sku()))?;
        if reader.text("Sku") == Some(None) {
            self.mark_fallback(reader.label("Sku"));
        }
        let definition = self.definition(&reader, &mut draft, "ProductDefinitionId")?;
        let sku = draft.get("Sku").shown().unwrap_or_default();
        let name = reader.required("Name", || reader.own_name().unwrap_or_else(|| sku.clone()));
        self.body(&reader, &mut draft, name, guid, definition)?;
        self.variants(&job.item, job.keep_variants, &draft, guid, definition)?;
        self.variant = None;
        self.mark_item(Kind::Product, &mut draft, &job.key);
        self.save(draft, guid, true);
        for &at in self.lost_images.iter().filter(|_| !self.has_image) {
            let change = &mut self.comparison.changes[at];
            *change = change.clone().removing_all_images();
        }
        Ok(())
    }

    /// Compares the columns and related rows that products and variants both have.
    fn body(
        &mut self,
        reader: &Reader<'_>,
        draft: &mut Draft<'_>,
        name: Option<Value>,
        guid: Uuid,
        definition: Option<Id>,
    ) -> Result<()> {
        // A name that was the SKU before has only followed that.
        let falls_back = reader.entity == Entity::Product
            && reader.own_name().is_none()
            && draft.old("Name") != draft.old("Sku");
        self.set(draft, "Name", reader.label("Name"), name)?;
        if falls_back {
            self.mark_fallback(reader.label("Name"));
        }
        for (column, value) in [
            ("DisplayOnSite", reader.switch("DisplayOnSite")?),
            ("AllowOrdering", reader.switch("AllowOrdering")?),
            ("Weight", reader.amount("Weight")?),
            ("PrimaryImageMediaId", reader.optional_text("PrimaryImageMediaId")),
            ("ThumbnailImageMediaId", reader.optional_text("ThumbnailImageMediaId")),
        ] {
            self.set(draft, column, reader.label(column), value)?;
        }
        self.has_image |= IMAGES.iter().any(|column| draft.get(column).shown().is_some());
        draft.default("DisplayOnSite", Value::Bit(true));
        draft.default("AllowOrdering", Value::Bit(true));
        draft.default("Weight", Value::Decimal(0.into()));
        let (id, name) = (draft.reference(guid), draft.get("Name").clone());
        let owner = Owner { reader, row: draft.row, id, guid, definition, name };
        self.content(&owner)?;
        self.prices(&owner)?;
        self.memberships(&owner)?;
        self.relations(&owner)
    }

    fn variants(
        &mut self,
        item: &Item,
        keep: bool,
        product: &Draft<'_>,
        guid: Uuid,
        definition: Option<Id>,
    ) -> Result<()> {
        let rows = self.live.variants.of(product.row);
        let session = self.session;
        let channel = &session.context.channel;
        let are_synced = channel.syncs(Entity::Variant);
        let mut pairs =
            if are_synced { pair(session, self.live, item, rows, guid) } else { Vec::new() };
        let free = unpaired(&pairs, rows);
        let in_doubt = |pair: &Pair<'_>| is_in_doubt(session, pair, &free, guid);
        if let Some(pair) = pairs.iter().find(|pair| in_doubt(pair)) {
            let row = pair.item.row.unwrap_or_default();
            let problem = format!(
                "Row {row} has no SKU, so it is not known which of the shop's variants it is, and \
                 its variant columns are not written. Enter its SKU in the column Variant SKU, or \
                 in the one that is mapped to Sku."
            );
            if !channel.leaves_options() {
                return Err(Error::item(problem));
            }
            self.warn(problem);
            pairs.retain(|pair| !in_doubt(pair));
        }
        let keeps_all = channel.keeps_variants();
        let is_dropped = |row: &&Row| are_synced && session.owns_variant(row);
        for row in free.iter().filter(|row| keeps_all && is_dropped(row)) {
            self.warn(channel.kept_variant_warning(row.text("VariantSku")));
        }
        let stays = |row: &&Row| keep || keeps_all || !is_dropped(row);
        let (kept, gone): (Vec<_>, Vec<_>) = free.into_iter().partition(stays);
        let desired_skus = check_skus(&pairs, &kept)?;
        gone.into_iter().for_each(|row| self.remove_variant(row));
        for row in kept {
            self.has_image |= IMAGES.iter().any(|column| !row.text(column).is_empty());
            self.save(product.of_variant(row), row.guid(), false);
        }
        for (row, sku) in pairs.iter().filter_map(|pair| Some((pair.row?, fold(&pair.sku)))) {
            let old = fold(row.text("VariantSku"));
            if old != sku && desired_skus.contains(&old) {
                self.park_sku(row);
            }
        }
        let taken: HashSet<_> = rows.iter().map(Row::guid).collect();
        for (pair, key) in pairs.iter().filter_map(|pair| Some((pair, pair.item.key.as_ref()?))) {
            let stamp = self.session.stamper.variant_guid(guid, key);
            self.variant = Some(key.clone());
            self.location.variant = pair.row.filter(|row| row.guid() != stamp).map(|row| row.id);
            let fresh = Some(stamp).filter(|own| !taken.contains(own));
            let own_guid = pair.row.map(Row::guid).or(fresh).unwrap_or_else(Uuid::new_v4);
            let mut draft = Draft::new(PRODUCT, pair.row);
            draft.default("ParentProductId", product.reference(guid));
            self.variant((pair, key), draft, product, own_guid, definition)
                .map_err(|error| error.in_variant(key))?;
        }
        Ok(())
    }

    fn variant(
        &mut self,
        (pair, key): (&Pair<'_>, &Key),
        mut draft: Draft<'_>,
        product: &Draft<'_>,
        guid: Uuid,
        definition: Option<Id>,
    ) -> Result<()> {
        let reader = Reader::new(self.session, Entity::Variant, pair.item, pair.row.is_none());
        let first = self.comparison.changes.len();
        self.set(
            &mut draft,
            "VariantSku",
            reader.label("VariantSku"),
            Some(pair.sku.as_str().into()),
        )?;
        for (column, label) in [("Sku", "Product SKU"), ("ProductDefinitionId", "Definition")] {
            let (old, new) = (draft.old(column), product.get(column));
            // A variant that only follows its product's change gets no line of its own.
            let follows =
                pair.row.is_none() || old == product.old(column) || old.shown() == new.shown();
            if follows || self.admit(Change::new(label, old.shown(), new.shown())) {
                draft.put(column, new.clone());
            }
        }
        let inherited = || product.get("Name").shown().unwrap_or_default();
        let follows =
            reader.mapped.source_of("Name").is_none() && draft.old("Name") == product.old("Name");
        let name = reader.required("Name", || reader.own_name().unwrap_or_else(inherited));
        let name = name.or_else(|| follows.then(|| Value::Text(inherited())));
        self.body(&reader, &mut draft, name, guid, definition)?;
        let is_unmarked =
            |row| self.session.stamper.read(guid).is_none() && mark::read(row).is_none();
        if pair.row.is_some_and(is_unmarked) {
            self.mark(&mut draft, key, first);
        }
        let differs = self.comparison.changes.len() > first;
        self.save(draft, guid, differs);
        match pair.row {
            Some(row) => {
                drop(self.comparison.receipt.variants.insert(key.clone(), row.id.shop_id()))
            }
            None => self.new_variants.push((key.clone(), guid)),
        }
        Ok(())
    }

    /// The unique index is checked after each statement, so an SKU that is passed on is freed first.
    pub(super) fn park_sku(&mut self, variant: &Row) {
        let parked = placeholder_sku(variant.id);
        self.script.update(PRODUCT, variant.id, vec![("VariantSku", parked)]);
    }

    pub(super) fn remove_variant(&mut self, row: &Row) {
        // `Job::keep_variants` is what holds a removal back.
        let change = Change::new("Variant", Some(row.text("VariantSku").to_owned()), None);
        self.comparison.changes.push(change.of_part());
        self.comparison.removed_variants += 1;
        self.script.delete_product(row.id);
        let prices = self.live.tiers.of(Some(row)).iter().filter_map(|tier| tier.link("PriceId"));
        prices.for_each(|id| self.script.release_price(id));
    }
}

/// The folded SKUs that the variants will have, if no two have the same.
fn check_skus(pairs: &[Pair<'_>], kept: &[&Row]) -> Result<HashSet<String>> {
    let mut skus: HashSet<_> = kept.iter().map(|row| fold(row.text("VariantSku"))).collect();
    match pairs.iter().find(|pair| !skus.insert(fold(&pair.sku))) {
        Some(Pair { item, sku, .. }) => {
            let message = format!(
                "Another variant of this product has the SKU \"{sku}\". Give each its own."
            );
            Err(item.key.iter().fold(Error::item(message), Error::in_variant))
        }
        None => Ok(skus),
    }
}
