//! Compares each of a product's variants.

use connector_core::{Change, Entity, Error, Result};
use serde_json::Value;

use super::claims::Plain;
use super::prices::{self, PriceWork};
use super::shape::Shape;
use super::stock::{self, StockWork};
use super::{Changes, Gallery, Metafields, Sides, gallery, images, no_input, ownership};
use crate::attributes;
use crate::gid::Gid;
use crate::live;
use crate::mapping::Variant;
use crate::prices::PriceRow;
use crate::scalar::Scalar;
use crate::stamp::{OwnVariant, key_digest};
use crate::undo_data::{self, HIDDEN};

/// The most stock rows in one `productSet`.
const MOST_QUANTITIES: usize = 50_000;

#[derive(Debug, Default)]
pub(crate) struct Variants {
    pub(crate) shape: Shape,
    /// In the desired order.
    pub(crate) work: Vec<VariantWork>,
    /// Whether the call that creates the new variants can take their stock too.
    pub(crate) stock_fits: bool,
    /// The record's entries of our variants that are to be removed.
    pub(crate) leaving: Vec<OwnVariant>,
}

/// What differs in one variant.
#[derive(Debug)]
pub(crate) struct VariantWork {
    /// Its position among the desired variants.
    pub(crate) desired: usize,
    /// Its position among the live ones, if it has one.
    pub(crate) live: Option<usize>,
    /// Its plain fields that differ.
    pub(crate) input: Value,
    pub(crate) image: VariantImage,
    pub(crate) metafields: Metafields,
    pub(crate) stock: Vec<StockWork>,
    pub(crate) prices: Vec<PriceWork>,
}

/// What is to happen to a variant's image.
#[derive(Debug, PartialEq)]
pub(crate) enum VariantImage {
    Keep,
    /// It stays as it is until its new image is ready.
    Await,
    Unlink,
    /// To the product's image with this source digest.
    Link(String),
}

impl Variants {
    /// Also gives the record's list of variants. The stock of one that exists already enters it
    /// only when that has been written.
    pub(super) fn new(
        sides: &Sides<'_>,
        shape: Shape,
        images: &Gallery,
        changes: &mut Changes<'_>,
    ) -> Result<(Self, Vec<OwnVariant>)> {
        let (desired, live, ownership) = (&sides.desired.variants, sides.live, &sides.ownership);
        let mut diff = Self { shape, ..Self::default() };
        let (mut own, mut new, blank) =
            (ownership.own.clone(), Vec::new(), live::Variant::default());
        for (at, (variant, &pair)) in desired.list.iter().zip(&ownership.pairs).enumerate() {
            let entry = match pair {
                Some(at) => own[at].get_or_insert_default(),
                None if diff.shape.differs => new.push_mut(OwnVariant {
                    key: key_digest(variant.key.as_ref()),
                    label: Some(variant.label()),
                    ..OwnVariant::default()
                }),
                None => continue,
            };
            let mut work = VariantWork {
                desired: at,
                live: pair,
                input: no_input(),
                image: VariantImage::Keep,
                metafields: Metafields::default(),
                stock: Vec::new(),
                prices: Vec::new(),
            };
            let theirs = pair.map_or(&blank, |at| &live.variants[at]);
            let mut own_changes = changes.of_variant(variant.label(), &theirs.resource.id);
            work.compare(sides, images, (variant, theirs), entry, &mut own_changes)
                .map_err(|error| variant.key.iter().fold(error, Error::in_variant))?;
            changes.list.extend(own_changes.list);
            changes.warnings.extend(own_changes.warnings);
            diff.work.push(work);
        }
        let created = || diff.work.iter().filter(|work| work.live.is_none());
        diff.stock_fits = created().map(|work| work.stock.len()).sum::<usize>() <= MOST_QUANTITIES;
        for (entry, work) in new.iter_mut().zip(created()).filter(|_| diff.stock_fits) {
            let rows = work.stock.iter();
            entry.stock.extend(rows.filter_map(|row| Some((row.location.shop_id()?, row.figure))));
        }
        if diff.shape.differs {
            for at in &ownership.dropped {
                changes.warnings.extend(prices::warn_of_lost(
                    sides,
                    &live.variants[*at],
                    own[*at].as_ref(),
                ));
            }
            diff.leaving = ownership.dropped.iter().filter_map(|at| own[*at].take()).collect();
        }
        Ok((diff, ownership::list(own.into_iter().flatten().chain(new))))
    }
}

impl VariantWork {
    /// Its fixed prices to write, once it has this id.
    pub(crate) fn price_rows(&self, id: &Gid) -> impl Iterator<Item = PriceRow> {
        self.prices.iter().map(|own| PriceRow {
            list: own.list.clone(),
            variant: id.clone(),
            fixed: own.fixed,
        })
    }

    fn compare(
        &mut self,
        sides: &Sides<'_>,
        images: &Gallery,
        (desired, live): (&Variant, &live::Variant),
        entry: &mut OwnVariant,
        changes: &mut Changes<'_>,
    ) -> Result<()> {
        let creating = sides.creating || self.live.is_none();
        let stored = live.resource.record()?;
        let mut record = stored.clone();
        for (attribute, new) in
            desired.fields.attributes.iter().filter_map(|own| own.when(creating))
        {
            // Shopify has no empty price: clearing it would give the product away.
            if **attribute == attributes::PRICE && *new == Scalar::Empty {
                let mapping = sides.mapper.context.channel.mapping(Entity::Variant, "Price");
                let place = match desired.row.zip(mapping.filter(|own| own.rule.is_none())) {
                    Some((row, mapping)) => format!("Row {row}, column {}", mapping.from),
                    None => "Price".to_owned(),
                };
                return Err(Error::item(format!(
                    "{place} is empty. Enter a price, or 0 if it is free."
                )));
            }
            let mut old = attribute.read(&live.resource);
            if **attribute == attributes::TAX_CODE {
                old = Scalar::text(stored.tax_code.as_deref().unwrap_or_default());
            }
            let is_hidden = attribute.is_hidden(&live.resource);
            let change = (old != *new)
                .then(|| undo_data::mark_old(attribute.change(&old, new), HIDDEN, is_hidden));
            let outputs = (&mut self.input, &mut entry.fields);
            let is_written =
                Plain { attribute, old: &old, new }.settle(sides, change, outputs, changes);
            if is_written && **attribute == attributes::TAX_CODE {
                record.tax_code = new.as_text().map(str::to_owned);
            }
        }
        self.metafields = Metafields::new(
            sides,
            (&desired.fields, &live.resource),
            (Entity::Variant, creating),
            &mut record,
            changes,
        );
        if record != *stored {
            // The record goes first, so that no value is ever stored before the record lists it.
            self.metafields.set.splice(..0, record.inputs());
        }
        self.prices = prices::compare(sides, (desired, live), creating, entry, changes);
        self.stock = stock::compare(sides, (desired, live), creating, entry, changes);
        self.compare_image(sides, images, (desired, live), changes);
        Ok(())
    }

    /// An image that the merchant chose for a variant stays until the source has one of its own.
    fn compare_image(
        &mut self,
        sides: &Sides<'_>,
        images: &Gallery,
        (desired, live): (&Variant, &live::Variant),
        changes: &mut Changes<'_>,
    ) {
        let gallery = sides.desired.images.as_ref().and_then(|own| own.when(sides.creating));
        let Some((source, gallery)) =
            desired.image.as_ref().and_then(|i| i.when(sides.creating)).zip(gallery)
        else {
            return;
        };
        let differs = match source {
            Some(source) => images.present.get(source).is_none_or(|id| Some(id) != live.image()),
            None => live.image().is_some_and(|id| images.is_ours(id)),
        };
        if differs && !images.is_withheld {
            let old = sides.live.media.iter().find(|media| Some(&media.id) == live.image());
            let new = gallery.iter().find(|image| Some(&image.file.source) == source.as_ref());
            let change = Change::new(
                "Image",
                old.and_then(gallery::file_name),
                new.map(|i| i.file.name.clone()),
            );
            if changes.admit(images.mark(images::with_images(change, new))) {
                self.image = match source {
                    None => VariantImage::Unlink,
                    // Only the call that creates a product can link an image that is not ready.
                    Some(source) if sides.live.resource.exists() && !images.is_ready(source) => {
                        VariantImage::Await
                    }
                    Some(source) => VariantImage::Link(source.clone()),
                };
            }
        }
    }
}
