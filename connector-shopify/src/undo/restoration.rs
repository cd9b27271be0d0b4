//! Gathers what one item's undo writes, and restores plain fields and stock.

use std::collections::{BTreeMap, HashSet};

use connector_core::values::Adjustments;
use connector_core::{Change, Kind, Result, values};
use serde_json::{Value, json};

use super::field::Field;
use super::links::Relink;
use super::memberships::CollectionList;
use super::prices::PendingPrices;
use super::translations::{RestoredText, Slot};
use super::videos::GallerySteps;
use crate::attributes::{self, Attribute};
use crate::diff::{Publish, Tags, is_kept_as, tags};
use crate::gid::Gid;
use crate::live::{self, Resource};
use crate::mapping::Mapper;
use crate::prices::PriceRow;
use crate::scalar::{Scalar, ScalarType};
use crate::shop_info::ShopInfo;
use crate::stamp::{StampRecord, Withdrawn};
use crate::undo_data::{self, CLAIMED, HIDDEN, WITHDRAWN};
use crate::unit_price::UnitPrice;

/// How far one change has been taken back. There is none for a value that someone else has set.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Progress {
    /// The shop holds what the run wrote.
    Due,
    /// An earlier attempt has restored the value, though perhaps not yet the record's claim on it.
    Done,
}

impl Progress {
    pub(super) fn of(holds_old: bool, holds_new: bool) -> Option<Self> {
        holds_old.then_some(Self::Due).or(holds_new.then_some(Self::Done))
    }
}

/// One item, and the inputs that restore it.
pub(super) struct Restoration {
    pub(super) kind: Kind,
    pub(super) live: live::Item,
    /// The record as the shop has it.
    pub(super) stored: StampRecord,
    /// The record once all is written.
    pub(super) record: StampRecord,
    pub(super) changes: Vec<Change>,
    pub(super) warnings: Vec<String>,
    pub(super) input: Value,
    /// By position among the live variants.
    pub(super) variants: BTreeMap<usize, VariantRestoration>,
    /// Rows for the item's metafields and its variants'.
    pub(super) delete_metafields: Vec<Value>,
    pub(super) set_metafields: Vec<Value>,
    pub(super) relinks: Vec<Relink>,
    pub(super) gallery: GallerySteps,
    pub(super) stock: Vec<Value>,
    pub(super) pending_prices: PendingPrices,
    pub(super) prices: Vec<PriceRow>,
    pub(super) tags: Tags,
    pub(super) join: Vec<Gid>,
    pub(super) leave: Vec<Gid>,
    pub(super) publications: Vec<Publish>,
    pub(super) texts: Vec<RestoredText>,
    pub(super) translations: Vec<Slot>,
}

pub(super) struct VariantRestoration {
    pub(super) input: Value,
    pub(super) stored: StampRecord,
    pub(super) record: StampRecord,
}

impl Restoration {
    pub(super) fn new(kind: Kind, live: live::Item) -> Result<Self> {
        let stored = live.resource.record()?.clone();
        Ok(Self {
            kind,
            live,
            record: stored.clone(),
            stored,
            changes: Vec::new(),
            warnings: Vec::new(),
            input: json!({}),
            variants: BTreeMap::new(),
            delete_metafields: Vec::new(),
            set_metafields: Vec::new(),
            relinks: Vec::new(),
            gallery: GallerySteps::default(),
            stock: Vec::new(),
            pending_prices: PendingPrices::new(),
            prices: Vec::new(),
            tags: Tags::default(),
            join: Vec::new(),
            leave: Vec::new(),
            publications: Vec::new(),
            texts: Vec::new(),
            translations: Vec::new(),
        })
    }

    /// Lists the change and adds its inputs, if the shop holds its old value. `all` are the item's
    /// changes.
    pub(super) fn add(
        &mut self,
        mapper: &Mapper,
        (collections, ready_files): (Option<&CollectionList>, &HashSet<Gid>),
        field: Field<'_>,
        (change, all): (&Change, &[Change]),
    ) {
        let variant = change.variant.as_ref().and_then(|label| self.find_variant(label, change));
        if change.variant.is_some() && variant.is_none() {
            return;
        }
        let progress = match field {
            Field::Attribute(own) if *own == attributes::TAGS => self.restore_tags(change),
            Field::Attribute(own) => {
                self.restore_attribute(&mapper.shop_info, own, variant, change)
            }
            Field::Metafield(name) => self.restore_metafield(mapper, name, variant, change),
            Field::Link(option) => self.restore_link(mapper, option, (change, all)),
            Field::Media(section) => self.restore_media(section, ready_files, change),
            Field::Stock(location) => self.restore_stock(&location, variant, change),
            Field::FixedPrice(list, amount) => {
                return variant
                    .into_iter()
                    .for_each(|at| self.add_price((list.clone(), amount), at, change));
            }
            Field::Publication(id) => self.restore_publication(id, change),
            Field::Collections => collections.and_then(|all| self.restore_memberships(all, change)),
            Field::Translation { label, locale } => {
                return self.add_translation(mapper, (label, locale), variant, change);
            }
        };
        if progress == Some(Progress::Due) {
            self.changes.push(change.clone());
        }
    }

    pub(super) fn has_work(&self) -> bool {
        !self.changes.is_empty()
            || !self.translations.is_empty()
            || self.record != self.stored
            || self.variants.values().any(|own| own.record != own.stored)
    }

    /// The variant at that position, or else the item itself.
    pub(super) fn resource(&self, variant: Option<usize>) -> &Resource {
        variant.map_or(&self.live.resource, |at| &self.live.variants[at].resource)
    }

    /// The input and the record of that variant, or else of the item itself.
    pub(super) fn outputs(&mut self, variant: Option<usize>) -> (&mut Value, &mut StampRecord) {
        match variant.and_then(|at| self.variants.get_mut(&at)) {
            Some(own) => (&mut own.input, &mut own.record),
            None => (&mut self.input, &mut self.record),
        }
    }

    /// A version 1 report has only the label.
    fn find_variant(&mut self, label: &str, change: &Change) -> Option<usize> {
        let id = undo_data::variant(change);
        let at = self.live.variants.iter().position(|own| match &id {
            Some(id) => own.resource.id == *id,
            None => own.label() == label,
        })?;
        let stored = self.resource(Some(at)).record().ok()?.clone();
        let blank = || VariantRestoration { input: json!({}), record: stored.clone(), stored };
        self.variants.entry(at).or_insert_with(blank);
        Some(at)
    }

    fn restore_attribute(
        &mut self,
        shop_info: &ShopInfo,
        attribute: &Attribute,
        variant: Option<usize>,
        change: &Change,
    ) -> Option<Progress> {
        let old = scalar(attribute, change.old.as_deref())?;
        let new = scalar(attribute, change.new.as_deref())?;
        let is_tax_code = *attribute == attributes::TAX_CODE;
        let live = match is_tax_code {
            true => Scalar::text(self.outputs(variant).1.tax_code.as_deref().unwrap_or_default()),
            false => attribute.read(self.resource(variant)),
        };
        let title = attributes::TITLE.read(&self.live.resource);
        let holds = |value| is_kept_as(attribute, (&live, value), Some(&title), shop_info);
        let progress = Progress::of(holds(&old), holds(&new))?;
        self.note_attribute(attribute, new != Scalar::Empty, progress);
        let id = variant.and_then(|at| self.live.variants[at].resource.id.shop_id());
        let claims = match id {
            Some(id) => self.record.variant_mut(&id).map(|own| &mut own.fields),
            None => Some(&mut self.record.fields),
        };
        if let Some(claims) = claims {
            claims.set(
                attribute,
                if undo_data::marks(change, CLAIMED).1 { &new } else { &Scalar::Empty },
            );
        }
        if progress == Progress::Due {
            let (input, record) = self.outputs(variant);
            attribute.write((&old, &new), input);
            if undo_data::marks(change, HIDDEN).1 {
                attribute.show(false, input);
            }
            if is_tax_code {
                record.tax_code = new.as_text().map(str::to_owned);
            }
            match undo_data::marks(change, WITHDRAWN) {
                (true, _) => record.withdrawn = None,
                (_, true) => {
                    record.withdrawn =
                        Some(Withdrawn { status: change.old.clone(), ..Withdrawn::default() });
                }
                _ => {}
            }
        }
        Some(progress)
    }

    /// Takes back each addition and each removal, if the additions stand. Other tags stay.
    fn restore_tags(&mut self, change: &Change) -> Option<Progress> {
        let written = scalar(&attributes::TAGS, change.old.as_deref())?;
        let former = scalar(&attributes::TAGS, change.new.as_deref())?;
        let (written, mut removed) =
            (tags::folded(tags::list(&written)), tags::list(&former).to_vec());
        let added = &written - &tags::folded(&removed);
        removed.retain(|tag| !written.contains(&tag.to_lowercase()));
        let steps = Tags::between(&self.live.resource, &removed, |tag| added.contains(tag));
        let stands = steps.remove.len() == added.len() && !steps.is_empty();
        let progress = Progress::of(stands, steps.is_empty())?;
        self.record.tags = &(&self.record.tags - &added) | &tags::folded(&removed);
        self.tags = steps;
        Some(progress)
    }

    /// A location that the run activated stays active, with nothing in stock.
    fn restore_stock(
        &mut self,
        location: &Gid,
        variant: Option<usize>,
        change: &Change,
    ) -> Option<Progress> {
        let quantity =
            |text: &Option<String>| text.as_ref().map_or(Some(0), |own| own.parse::<i32>().ok());
        let (old, new) = (quantity(&change.old)?, quantity(&change.new)?);
        let variant = &self.live.variants[variant?];
        let holds = |quantity: i32| variant.available(location) == Some(quantity.into());
        let progress = Progress::of(holds(old) && old != new, holds(new))?;
        // The run's figure no longer counts as sent, so a source that is mended restocks nothing.
        let entry = variant.resource.id.shop_id().and_then(|id| self.record.variant_mut(&id));
        if let Some((entry, location)) = entry.zip(location.shop_id()) {
            entry.stock.remove(&location);
            entry.stock.extend(undo_data::last_sent(change).map(|sent| (location, sent)));
        }
        if progress == Progress::Due {
            // Shopify compares again as it writes, so a sale since our read survives too.
            self.stock.push(json!({
                "inventoryItemId": variant.resource.inventory_item.id, "locationId": location,
                "quantity": new, "changeFromQuantity": old,
            }));
        }
        Some(progress)
    }
}

/// Reads a value as a change shows it. `None` if the field cannot hold it.
fn scalar(attribute: &Attribute, text: Option<&str>) -> Option<Scalar> {
    let Some(text) = text.filter(|text| !text.trim().is_empty()) else {
        let is_required = [attributes::TITLE, attributes::HANDLE, attributes::PRICE]
            .contains(attribute)
            || matches!(attribute.scalar_type, ScalarType::Switch | ScalarType::Choice { .. });
        return (!is_required).then_some(Scalar::Empty);
    };
    let stored = match attribute.scalar_type {
        ScalarType::Switch => Scalar::Switch(text.parse().ok()?),
        ScalarType::Tags => Scalar::tags(text.split(',')),
        ScalarType::Money | ScalarType::Price => Scalar::money(values::decimal(text).ok()?),
        ScalarType::Weight => {
            let (value, unit) = text.split_once(' ')?;
            Scalar::stored_weight(value, unit)?
        }
        ScalarType::UnitPrice => {
            Scalar::UnitPrice(UnitPrice::parse(text, &mut Adjustments::default()).ok()?.into())
        }
        ScalarType::Taxonomy => crate::taxonomy::parse_shown(text).ok()?,
        ScalarType::Choice { values } if !values.contains(&text) => return None,
        _ => Scalar::text(text),
    };
    Some(stored).filter(|own| *own != Scalar::Empty)
}
