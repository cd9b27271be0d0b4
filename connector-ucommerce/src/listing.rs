//! The reduced view of both sides, by which items are matched and found due.

use std::collections::HashMap;

use connector_core::{
    Clue, Description, Entity, Item, Key, Kind, Likeness, MatchBy, Result, SharedPart, ShopEntry,
    ShopId, UniqueValue, VariantSet,
};

use crate::diff::Reader;
use crate::live::all_variants;
use crate::mark;
use crate::session::SessionState;
use crate::setup::fold;
use crate::sql::tables::{CATEGORY, PRODUCT};
use crate::sql::{Filter, Id, Row, Value};
use crate::write::WITHDRAWN_BY;

/// One thing that an item and a row may have in common.
#[derive(Hash)]
enum Trait {
    Name(String),
    VariantSku(String),
}

/// What a variant is called in a [`VariantSet`]: the best name that a sync makes equal on both sides.
#[derive(Hash)]
enum VariantName {
    Sku(String),
    Id(Option<Id>),
    /// Its place among the product's variants, so that only their number is compared.
    Position(usize),
}

/// A category's step in its path. A root's includes its catalog, since names repeat across those.
fn path_name(name: &str, root_of: Option<Id>) -> String {
    let catalog = root_of.map(|id| format!(" (catalog {id})"));
    fold(name) + &catalog.unwrap_or_default()
}

fn variant_clue(sku: &str) -> Option<Clue> {
    Clue::new(MatchBy::Sku, &fold(sku)).map(Clue::of_variant)
}

impl SessionState {
    pub(crate) async fn list_categories(&self) -> Result<Vec<ShopEntry>> {
        let [rows] = self.database.read([(CATEGORY, Filter::All)]).await?;
        let entry = |row: &Row| {
            let mut entry = self.entry(Kind::Category, row, &[]);
            entry.active = !row.is("Deleted");
            entry.parent = row.link("ParentCategoryId").map(Id::shop_id);
            if entry.active {
                let root_of = row.link("ProductCatalogId").filter(|_| entry.parent.is_none());
                entry.path_name = Some(path_name(&entry.label, root_of));
            } else if let Some(stamp) = &mut entry.stamp {
                stamp.withdrawn = row.text("ModifiedBy") == WITHDRAWN_BY;
            }
            entry
        };
        let entries = rows.iter().map(entry).collect();
        self.note_stamps(&rows);
        self.data().tree.listed = rows.into_iter().map(|row| (row.id.shop_id(), row)).collect();
        Ok(entries)
    }

    /// Every product, or `only` those with these ids.
    pub(crate) async fn list_products(&self, only: Option<&[Id]>) -> Result<Vec<ShopEntry>> {
        let products = PRODUCT.only(&["Guid", "Sku", "Name", "CreatedBy", "ModifiedBy"]);
        let variants =
            PRODUCT.only(&["Guid", "ParentProductId", "VariantSku", "CreatedBy", "ModifiedBy"]);
        let is_product = Filter::Null("ParentProductId");
        let (is_product, is_variant) = match only {
            None => (is_product, all_variants()),
            Some(ids) => {
                let in_column = |name| Filter::one_of(name, ids.iter().copied());
                (is_product.and(in_column("ProductId")), in_column("ParentProductId"))
            }
        };
        let [rows, variants] =
            self.database.read([(products, is_product), (variants, is_variant)]).await?;
        let mut by_product: HashMap<_, Vec<_>> = HashMap::new();
        for variant in &variants {
            by_product.entry(variant.link("ParentProductId")).or_default().push(variant);
        }
        let entry = |row: &Row| {
            let variants = by_product.get(&Some(row.id)).map_or(&[][..], Vec::as_slice);
            let mut entry = self.entry(Kind::Product, row, variants);
            let sku = fold(&entry.label);
            entry.clues = Vec::from_iter(Clue::new(MatchBy::Sku, &sku));
            entry.unique = Some(UniqueValue::new(&sku));
            entry.variants = self.variants_in_shop(variants);
            entry
        };
        self.note_stamps(&rows);
        self.data().listed_products.extend(rows.iter().map(|row| row.id));
        let entries = Vec::from_iter(rows.iter().map(entry));
        let ours =
            entries.iter().filter(|own| own.synced_as.as_ref().is_some_and(|own| !own.foreign));
        self.data().our_products.extend(ours.filter_map(|entry| Id::of(&entry.id)));
        Ok(entries)
    }

    /// The variants' SKUs of our own products. A `VariantSku` may be as little as `XL`, so it says
    /// too little to claim a product of the merchant's.
    pub(crate) async fn variant_clues(&self) -> Result<Vec<(ShopId, Clue)>> {
        let table = PRODUCT.only(&["ParentProductId", "VariantSku"]);
        let [variants] = self.database.read([(table, all_variants())]).await?;
        let ours = &self.data().our_products;
        let clue = |row: &Row| {
            let product = row.link("ParentProductId").filter(|id| ours.contains(id))?;
            Some((product.shop_id(), variant_clue(row.text("VariantSku"))?))
        };
        Ok(variants.iter().filter_map(clue).collect())
    }

    /// Whether a variant goes once the source lacks it: we created it or took it over, or the
    /// source wins.
    pub(crate) fn owns_variant(&self, row: &Row) -> bool {
        self.context.source_wins(SharedPart::Variants)
            || self.stamper.read(row.guid()).is_some()
            || mark::read(row).is_some()
            || mark::is_last_written_by_us(row)
    }

    pub(crate) fn describe(&self, kind: Kind, item: &Item) -> Description {
        let reader = Reader::new(self, kind.into(), item, true);
        let mut description = Description::default();
        description.digest = item.key.as_ref().and_then(|key| self.stamper.digest(kind, key));
        let sku = |item| fold(&Reader::new(self, Entity::Variant, item, true).sku());
        let traits = item.variants.iter().map(|variant| Trait::VariantSku(sku(variant)));
        let name = reader.own_name().map(|name| Trait::Name(fold(&name)));
        description.likeness = Likeness::new(traits.chain(name));
        if kind == Kind::Product {
            description.clues.extend(Clue::new(MatchBy::Sku, &fold(&reader.sku())));
            description
                .clues
                .extend(item.variants.iter().filter_map(|own| variant_clue(&sku(own))));
            let names = item.variants.iter().enumerate().map(|(at, variant)| {
                self.variant_name(sku(variant), variant.sync.id.as_deref().and_then(Id::parse), at)
            });
            let are_synced = self.context.channel.syncs(Entity::Variant);
            description.variants = are_synced.then(|| VariantSet::new(names));
            return description;
        }
        description.hidden = matches!(reader.switch("IsDeleted"), Ok(Some(Value::Bit(true))));
        let root_of = match item.parent {
            Some(_) => Ok(None),
            None => reader.catalog().map(Some),
        };
        let name = reader.own_name().or(item.key.as_ref().map(Key::to_string));
        description.path_name =
            name.zip(root_of.ok()).map(|(name, root_of)| path_name(&name, root_of));
        description
    }

    fn entry(&self, kind: Kind, row: &Row, variants: &[&Row]) -> ShopEntry {
        let label = row.text(if kind == Kind::Product { "Sku" } else { "Name" });
        let mut entry = ShopEntry::new(row.id.shop_id(), label);
        entry.stamp = self.stamper.read(row.guid());
        entry.synced_as = self.stamper.synced_as(kind, row);
        entry.lacks_key = entry.synced_as.is_none() && mark::is_last_written_by_us(row);
        let traits = variants.iter().map(|row| Trait::VariantSku(fold(row.text("VariantSku"))));
        entry.likeness = Likeness::new(traits.chain([Trait::Name(fold(row.text("Name")))]));
        entry
    }

    fn note_stamps(&self, rows: &[Row]) {
        let stamps = rows.iter().map(Row::guid).filter(|guid| self.stamper.read(*guid).is_some());
        self.data().listed_guids.extend(stamps);
    }

    fn variants_in_shop(&self, rows: &[&Row]) -> Option<VariantSet> {
        let (ours, others): (Vec<&Row>, Vec<&Row>) =
            rows.iter().partition(|row| self.owns_variant(row));
        let name = |(at, row): (usize, &&Row)| {
            self.variant_name(fold(row.text("VariantSku")), Some(row.id), at)
        };
        let others = others.iter().enumerate().map(name);
        let others = others.filter(|name| !matches!(name, VariantName::Position(_)));
        let set = || VariantSet::new(ours.iter().enumerate().map(name)).with_others(others);
        self.context.channel.syncs(Entity::Variant).then(set)
    }

    fn variant_name(&self, sku: String, id: Option<Id>, position: usize) -> VariantName {
        let mapping = self.field_map.of(Entity::Variant).source_of("VariantSku");
        if mapping.is_some_and(|name| !self.context.is_creation_only(name)) {
            VariantName::Sku(sku)
        } else if self.context.channel.mapping(Entity::Variant, "SyncID").is_some() {
            VariantName::Id(id)
        } else {
            VariantName::Position(position)
        }
    }
}
