//! Compares a product's options, its set of variants, and each variant.

use std::collections::HashSet;

use connector_core::{Change, Error, Result};
use serde_json::{Value, json};

use super::{Changes, Images, Metafields, Sides, images, no_input, pairing, pin};
use crate::attributes;
use crate::gid::Gid;
use crate::live;
use crate::mapping::Variant;
use crate::scalar::Scalar;
use crate::undo_data;

#[derive(Debug, Default)]
pub(crate) struct Variants {
    /// Whether the options, or the variants' set, values or order, differ.
    pub(crate) is_reshaped: bool,
    pub(crate) removed: usize,
    /// In the desired order.
    pub(crate) work: Vec<VariantWork>,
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
}

/// What is to happen to a variant's image.
#[derive(Debug, PartialEq)]
pub(crate) enum VariantImage {
    Keep,
    /// It keeps a working image until the one that replaces it is ready.
    Await,
    Unlink,
    /// To the product's image with this source digest.
    Link(String),
}

#[derive(Debug)]
pub(crate) struct StockWork {
    pub(crate) location: Gid,
    pub(crate) quantity: i64,
    /// Stock at a location that is not active for the variant could not be sold.
    pub(crate) activate: bool,
}

impl Variants {
    pub(super) fn new(
        sides: &Sides<'_>,
        images: &Images,
        changes: &mut Changes<'_>,
    ) -> Result<Self> {
        let (desired, live) = (&sides.desired.variants, sides.live);
        let mut diff = Self::default();
        if desired.list.is_empty() {
            return Ok(diff);
        }
        let pairs = pairing::pair(desired, live);
        let may_reshape =
            !live.resource.exists() || desired.set_is_ours && !sides.diff_options.keep_variants;
        if may_reshape {
            diff.compare_shape(sides, &pairs, changes);
        }
        let blank = live::Variant::default();
        for (at, (variant, pair)) in desired.list.iter().zip(pairs).enumerate() {
            // With variants switched off, the product's own price fits only a lone variant.
            let is_foreign = !desired.set_is_ours && live.variants.len() > 1;
            if is_foreign || pair.is_none() && !may_reshape {
                continue;
            }
            let mut work = VariantWork {
                desired: at,
                live: pair,
                input: no_input(),
                image: VariantImage::Keep,
                metafields: Metafields::default(),
                stock: Vec::new(),
            };
            let theirs = pair.map_or(&blank, |at| &live.variants[at]);
            let mut own_changes = changes.of_variant(variant.label(), &theirs.resource.id);
            work.compare(sides, images, (variant, theirs), &mut own_changes)
                .map_err(|error| variant.key.iter().fold(error, Error::in_variant))?;
            changes.list.extend(own_changes.list);
            diff.work.push(work);
        }
        Ok(diff)
    }

    fn compare_shape(
        &mut self,
        sides: &Sides<'_>,
        pairs: &[Option<usize>],
        changes: &mut Changes<'_>,
    ) {
        let (desired, live, before) = (&sides.desired.variants, sides.live, changes.list.len());
        let label = live::Variant::label;
        let old_options: Vec<_> = live.options.iter().map(|option| option.name.as_str()).collect();
        if old_options != desired.options {
            changes.add_structural(Change::new(
                "Options",
                Some(old_options.join(", ")),
                Some(desired.options.join(", ")),
            ));
        }
        for (variant, pair) in desired.list.iter().zip(pairs) {
            let theirs = pair.map(|at| &live.variants[at]);
            if !theirs.is_some_and(|theirs| theirs.option_values().eq(&variant.values)) {
                let change = Change::new("Variant", theirs.map(label), Some(variant.label()));
                changes.add_structural(change.of_variant(variant.label()));
            }
        }
        let kept: HashSet<_> = pairs.iter().flatten().collect();
        for (_, gone) in live.variants.iter().enumerate().filter(|(at, _)| !kept.contains(at)) {
            self.removed += usize::from(!pairing::is_placeholder(gone));
            changes.add_structural(
                Change::new("Variant", Some(label(gone)), Some("(removed)".into()))
                    .of_variant(label(gone)),
            );
        }
        if desired.order_is_ours && !pairs.iter().flatten().is_sorted() {
            let old: Vec<_> = live.variants.iter().map(label).collect();
            let new: Vec<_> = desired.list.iter().map(Variant::label).collect();
            changes.add_structural(Change::new(
                "Position",
                Some(old.join(", ")),
                Some(new.join(", ")),
            ));
        }
        self.is_reshaped = changes.list.len() > before;
        // Any reshaping also sets the order of all variants.
        if let Some(first) = changes.list.get_mut(before) {
            pin(first, &desired.list.iter().map(Variant::label).collect());
        }
    }
}

impl VariantWork {
    fn compare(
        &mut self,
        sides: &Sides<'_>,
        images: &Images,
        (desired, live): (&Variant, &live::Variant),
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
                return Err(Error::item("Price is empty. Enter a price, or 0 if it is free."));
            }
            let mut old = attribute.read(&live.resource.fields);
            if **attribute == attributes::TAX_CODE {
                old = Scalar::text(stored.tax_code.as_deref().unwrap_or_default());
            }
            if old != *new && changes.admit(attribute.change(&old, new)) {
                attribute.write(new, &mut self.input);
                if **attribute == attributes::TAX_CODE {
                    record.tax_code = new.as_text().map(str::to_owned);
                }
            }
        }
        self.metafields = Metafields::new(
            sides,
            (&desired.fields, &live.resource),
            creating,
            &mut record,
            changes,
        );
        if record != stored {
            // The record goes first, so that no value is ever stored before the record lists it.
            self.metafields.set.insert(0, record.input());
        }
        self.compare_stock(desired, live, creating, changes);
        self.compare_image(sides, images, (desired, live), changes);
        Ok(())
    }

    fn compare_stock(
        &mut self,
        desired: &Variant,
        live: &live::Variant,
        creating: bool,
        changes: &mut Changes<'_>,
    ) {
        for stock in desired.stock.iter().filter_map(|own| own.when(creating)) {
            let level = live.level(&stock.location).filter(|level| level.is_active);
            let old = level.map(|level| level.available);
            // Shopify may refuse a negative quantity, and none can be sold either way.
            let quantity = stock.quantity.unwrap_or(0).max(0);
            if old == stock.quantity || old == Some(quantity) {
                continue;
            }
            let mut change = Change::new(
                &stock.mapping,
                old.map(|old| old.to_string()),
                Some(quantity.to_string()),
            );
            pin(&mut change, &json!(stock.location));
            if changes.admit(change.of_stock().with_undo(undo_data::at_location(&stock.location))) {
                self.stock.push(StockWork {
                    location: stock.location.clone(),
                    quantity,
                    activate: old.is_none(),
                });
            }
        }
    }

    /// An image that the merchant chose for a variant stays until the source has one of its own.
    fn compare_image(
        &mut self,
        sides: &Sides<'_>,
        images: &Images,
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
                old.and_then(images::file_name),
                new.map(|i| i.file.name.clone()),
            );
            if changes.admit(images.mark(images::with_images(change, new))) {
                let works = old.is_some_and(|old| {
                    old.status == live::MediaStatus::Ready && !images.is_leaving(&old.id)
                });
                self.image = match source {
                    None => VariantImage::Unlink,
                    Some(source) if works && !images.is_ready(source) => VariantImage::Await,
                    Some(source) => VariantImage::Link(source.clone()),
                };
            }
        }
    }
}
