//! Decides which of the shop's variants are ours, and what stock each was last sent.

use std::collections::HashMap;

use connector_core::SharedPart;
use jiff::Timestamp;

use super::{DiffOptions, pairing, stock};
use crate::live;
use crate::mapping::{Desired, Mapper};
use crate::stamp::{OwnVariant, StampRecord, key_digest};

/// The third side of a product's variants, beside the source and the shop.
pub(super) struct Ownership {
    /// For each desired variant, the position of its live one.
    pub(super) pairs: Vec<Option<usize>>,
    /// For each live variant, what the record is to say of it, if it is ours.
    pub(super) own: Vec<Option<OwnVariant>>,
    /// The positions of the live variants that the source lacks, and that are to go.
    pub(super) dropped: Vec<usize>,
    /// The positions of those that it lacks, and that stay: others made them, or none may go.
    pub(super) others: Vec<usize>,
    /// Whether the source decides the options and the set of variants.
    pub(super) set_is_ours: bool,
}

/// For each live variant, its entry in the record.
pub(crate) fn recorded(record: &StampRecord, live: &live::Item) -> Vec<Option<OwnVariant>> {
    let entries = || record.variants.iter().flatten();
    let by_id: HashMap<_, _> = entries().filter_map(|own| Some((own.id.as_ref()?, own))).collect();
    let by_label: HashMap<_, _> =
        entries().filter_map(|own| Some((own.label.as_ref()?, own))).collect();
    let entry = |variant: &live::Variant| {
        let id = variant.resource.id.shop_id()?;
        let entry = by_id.get(&id).or_else(|| by_label.get(&variant.label()))?;
        Some(OwnVariant { id: Some(id), label: None, ..OwnVariant::clone(entry) })
    };
    live.variants.iter().map(entry).collect()
}

impl Ownership {
    pub(super) fn new(
        (mapper, options): (&Mapper, &DiffOptions),
        (desired, live): (&Desired, &live::Item),
        (stored, was_stock_set): (&StampRecord, Option<bool>),
        warnings: &mut Vec<String>,
    ) -> Self {
        let mut own = recorded(stored, live);
        let desired = &desired.variants;
        // With variants switched off, the product's own fields fit only a lone variant.
        let is_foreign = !desired.set_is_ours && live.variants.len() > 1;
        let channel = &mapper.context.channel;
        let has_own_options =
            channel.leaves_options() && !live.variants.iter().all(pairing::is_placeholder);
        let set_is_ours = desired.set_is_ours && !has_own_options;
        let pairs = if is_foreign {
            vec![None; desired.list.len()]
        } else if has_own_options {
            pairing::pair_without_options(desired, live)
        } else {
            pairing::pair(desired, live, &own)
        };
        if desired.set_is_ours && has_own_options && pairs.contains(&None) {
            warnings.push(
                "The variant's columns, such as price and stock, are not written: the shop has \
                 several variants, and the file does not say which is meant. Add the option \
                 columns, or the variant's SKU."
                    .to_owned(),
            );
        }
        let has_forgotten = live.resource.stamp_key.is_some() && stored.variants.is_none();
        let mut is_paired = vec![false; own.len()];
        for (variant, at) in desired.list.iter().zip(&pairs) {
            let Some(at) = *at else { continue };
            let entry = own[at].get_or_insert_with(|| claim(&live.variants[at]));
            (entry.key, is_paired[at]) = (key_digest(variant.key.as_ref()), true);
            if has_forgotten {
                stock::assume_sent(options, (variant, &live.variants[at]), entry, warnings);
            }
        }
        if let Some(call) = &stored.sending {
            stock::note_unconfirmed((call, was_stock_set), live, &mut own, warnings);
        }

        let paired = Vec::from_iter(pairs.iter().flatten().map(|at| &live.variants[*at]));
        let takes_all = mapper.context.source_wins(SharedPart::Variants);
        let (mut dropped, mut others) = (Vec::new(), Vec::new());
        for (at, variant) in live.variants.iter().enumerate() {
            if is_paired[at] || !set_is_ours {
                continue;
            }
            if has_forgotten && was_ours(variant, &paired, options.synced) {
                // Its key is not known, and no variant of the source has this one.
                own[at] = Some(OwnVariant { key: "?".into(), ..claim(variant) });
            }
            let may_go = own[at].is_some() || takes_all;
            if pairing::is_placeholder(variant) || may_go && !channel.keeps_variants() {
                dropped.push(at);
                continue;
            }
            others.push(at);
            if may_go {
                warnings.push(channel.kept_variant_warning(&variant.label()));
                continue;
            }
            warnings.extend(has_forgotten.then(|| {
                format!(
                    "The shop also has the variant {}, which is left as the merchant's. If it \
                     should not be on sale, delete it in the shop.",
                    variant.label()
                )
            }));
        }
        Self { pairs, own, dropped, others, set_is_ours }
    }

    /// Whether the source has dropped a variant of ours, or has one that the product lacks.
    pub(super) fn has_news(&self, desired: &Desired) -> bool {
        let mut pairs = desired.variants.list.iter().zip(&self.pairs);
        self.dropped.iter().any(|at| self.own[*at].is_some())
            || pairs.any(|(variant, pair)| pair.is_none() && variant.key.is_some())
    }
}

/// Whether a variant that the source lacks is ours, in a product whose stamp does not say. Release
/// 0.1.0 removed all other variants at each sync, so any that it has seen was its own.
pub(crate) fn was_ours(
    variant: &live::Variant,
    offered: &[&live::Variant],
    synced: Option<Timestamp>,
) -> bool {
    let second = |time: Option<Timestamp>| time.map(Timestamp::as_second);
    let setup =
        |own: &live::Variant| (second(own.created_at()), own.sku().is_some(), own.is_tracked());
    // One call creates its variants within a second, and sets them up alike.
    offered.iter().any(|own| number(variant) < number(own) || setup(variant) == setup(own))
        || variant.created_at().is_some() && second(variant.created_at()) < second(synced)
        || variant.resource.record().is_ok_and(|own| *own != StampRecord::default())
}

/// The record's list. It has one order, so that equal lists compare equal.
pub(super) fn list(entries: impl IntoIterator<Item = OwnVariant>) -> Vec<OwnVariant> {
    let mut list = Vec::from_iter(entries);
    list.sort_by(|one, other| one.key.cmp(&other.key));
    list
}

fn claim(variant: &live::Variant) -> OwnVariant {
    OwnVariant { id: variant.resource.id.shop_id(), ..OwnVariant::default() }
}

/// Shopify numbers variants in the order of their creation.
fn number(variant: &live::Variant) -> Option<u64> {
    variant.resource.id.shop_id()?.as_str().parse().ok()
}
