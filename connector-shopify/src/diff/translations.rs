//! Compares translations. One that we did not write is never removed.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use connector_core::{Change, UndoData};
use serde_json::{Value, json};

use super::{Changes, Diff, DiffOptions, Gallery, Sides, Variants};
use crate::gid::{Gid, digest};
use crate::live::{self, Translatable};
use crate::mapping::{Desired, TextOwner, Variant};
use crate::stamp::is_same_file;
use crate::undo_data::{self, FOREIGN};

/// One text in one locale, which the source has or which we once wrote.
#[derive(Debug)]
struct Slot {
    text: usize,
    locale: String,
    /// `None` while the resource is yet to be created.
    resource: Option<Gid>,
    /// The variant that has the text, if it exists.
    variant: Option<Gid>,
    /// The entries by which the record may list it, the best first.
    claims: Vec<String>,
}

/// `TranslationInput`s, by resource.
pub(crate) type Registrations = BTreeMap<Gid, Vec<Value>>;

/// Keys, by resource and locale.
pub(crate) type Removals = BTreeMap<(Gid, String), Vec<&'static str>>;

#[derive(Debug, Default)]
pub(crate) struct Translations {
    slots: Vec<Slot>,
    pub(crate) register: Registrations,
    pub(crate) remove: Removals,
    /// Our translations of an option that is about to be renamed, and of its values. The record
    /// lists them under the old name, so they must go before that name does. So must those of the
    /// values of an option that is about to be linked.
    pub(crate) renamed: Removals,
}

/// How the record lists a translation. Stored in shops, so its inputs must not change.
pub(crate) fn claim(variants: &[Variant], owner: &TextOwner, key: &str, locale: &str) -> String {
    let owner = match owner {
        TextOwner::Item => json!(["item"]),
        TextOwner::Option(name) => json!(["option", name]),
        TextOwner::OptionValue { option, value } => json!(["value", option, value]),
        TextOwner::Metafield(name) => json!(["metafield", name]),
        TextOwner::VariantMetafield { variant, name } => {
            json!(["variant", variants.get(*variant).map(|own| &own.key), name])
        }
        TextOwner::Image(source) => json!(["image", source]),
    };
    digest(json!([owner, key, locale]).to_string().as_bytes(), 8)
}

/// How the record lists a translation of a variant's metafield once that has an id, which lasts
/// when the variant's key changes.
pub(crate) fn claim_by_id(metafield: &Gid, locale: &str) -> String {
    digest(json!([metafield, locale]).to_string().as_bytes(), 8)
}

/// The resource of a text that the owner's names are enough to find.
pub(crate) fn resource_of<'a>(live: &'a live::Item, owner: &TextOwner) -> Option<&'a Gid> {
    let option = |name: &str| live.options.iter().find(|option| option.name == name);
    match owner {
        TextOwner::Item => Some(&live.resource.id).filter(|_| live.resource.exists()),
        TextOwner::Option(name) => Some(&option(name)?.id),
        TextOwner::OptionValue { option: name, value } => {
            Some(&option(name)?.option_values.iter().find(|own| own.name == *value)?.id)
        }
        TextOwner::Metafield(name) => Some(&live.resource.metafield(name)?.id),
        TextOwner::VariantMetafield { .. } | TextOwner::Image(_) => None,
    }
}

/// Whether the text is that of a metafield which is empty in the source, and is to stay in the shop.
fn is_kept(desired: &Desired, owner: &TextOwner) -> bool {
    let (fields, name) = match owner {
        TextOwner::Metafield(name) => (&desired.fields, name),
        TextOwner::VariantMetafield { variant, name } => {
            (&desired.variants.list[*variant].fields, name)
        }
        _ => return false,
    };
    let mut own = fields.metafields.iter().filter(|own| own.value().spec.name == *name);
    own.any(|own| {
        own.value().elements.is_empty() && (desired.keeps_metafields || own.when(false).is_none())
    })
}

fn of_renamed_options(sides: &Sides<'_>, new_links: &BTreeSet<usize>) -> Removals {
    let (names, mut removals) = (&sides.desired.variants.options, Removals::new());
    for (at, option) in sides.live.options.iter().enumerate() {
        let is_renamed = at < names.len() && !names.contains(&option.name);
        if !is_renamed && new_links.iter().all(|at| names[*at] != option.name) {
            continue;
        }
        let values = option.option_values.iter().map(|own| {
            (
                &own.id,
                TextOwner::OptionValue { option: option.name.clone(), value: own.name.clone() },
            )
        });
        for (id, owner) in
            values.chain(is_renamed.then(|| (&option.id, TextOwner::Option(option.name.clone()))))
        {
            for locale in &sides.mapper.shop_info.other_locales {
                if sides.stored.translations.contains(&claim(&[], &owner, "name", locale)) {
                    removals.insert((id.clone(), locale.clone()), vec!["name"]);
                }
            }
        }
    }
    removals
}

impl Translations {
    /// Finds the resource of each text that has, or had, a translation of ours.
    pub(super) fn locate(sides: &Sides<'_>, images: &Gallery, variants: &Variants) -> Self {
        let (desired, live) = (sides.desired, sides.live);
        let pairs: HashMap<_, _> =
            variants.work.iter().map(|work| (work.desired, work.live)).collect();
        let variant = |owner: &TextOwner| match owner {
            TextOwner::VariantMetafield { variant, .. } => {
                Some(&live.variants[(*pairs.get(variant)?)?].resource)
            }
            _ => None,
        };
        let resource = |owner: &TextOwner| match owner {
            TextOwner::VariantMetafield { name, .. } => Some(&variant(owner)?.metafield(name)?.id),
            TextOwner::Image(source) => {
                images.present.iter().find(|(own, _)| is_same_file(own, source)).map(|(_, id)| id)
            }
            _ => resource_of(live, owner),
        };
        let (claimed, mut seen) = (&sides.stored.translations, BTreeSet::new());
        let mut slots = Vec::new();
        for (at, text) in desired.texts.iter().enumerate() {
            for locale in &sides.mapper.shop_info.other_locales {
                let is_desired = text.translations.contains_key(locale);
                if !is_desired && (claimed.is_empty() || is_kept(desired, &text.owner)) {
                    continue;
                }
                let (variant, resource) = (variant(&text.owner), resource(&text.owner));
                let claim = claim(&desired.variants.list, &text.owner, text.key, locale);
                let by_id = variant.and(resource).map(|id| claim_by_id(id, locale));
                let claims = Vec::from_iter(by_id.into_iter().chain([claim.clone()]));
                let is_claimed = claims.iter().any(|own| claimed.contains(own));
                if (is_desired || is_claimed) && seen.insert(claim) {
                    slots.push(Slot {
                        text: at,
                        locale: locale.clone(),
                        resource: resource.cloned(),
                        variant: variant.map(|own| own.id.clone()),
                        claims,
                    });
                }
            }
        }
        Self {
            slots,
            renamed: of_renamed_options(sides, &variants.shape.new_links),
            ..Self::default()
        }
    }

    /// Whether the item has any translation to look after.
    pub(crate) fn exist(&self) -> bool {
        !self.slots.is_empty()
    }

    /// The resources whose translations must be read, by locale.
    pub(crate) fn to_read(&self) -> BTreeMap<String, BTreeSet<Gid>> {
        let mut reads: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for slot in &self.slots {
            reads.entry(slot.locale.clone()).or_default().extend(slot.resource.clone());
        }
        reads
    }
}

impl Diff {
    /// Compares with what was read for [`Translations::to_read`], by locale and resource.
    pub(crate) fn add_translations(
        &mut self,
        diff_options: &DiffOptions,
        (desired, item): (&Desired, &live::Item),
        live: &HashMap<(String, Gid), Translatable>,
    ) {
        let Translations { slots, register, remove, .. } = &mut self.translations;
        let (claimed, no_id) = (&mut self.record.translations, Gid::default());
        // An image that is left as it is has no slots, and its translations stay ours.
        if !diff_options.leaves_fields() {
            claimed.clear();
        }
        for Slot { text, locale, resource, variant, claims } in slots.iter() {
            let text = &desired.texts[*text];
            let found = resource.clone().and_then(|id| live.get(&(locale.clone(), id)));
            let old = found.and_then(|found| found.translation(text.key));
            let new = desired.translation(text, locale, old.and_then(|old| old.value.as_deref()));
            let new = new.as_ref();
            let digest = found.and_then(|found| found.digest(text.key));
            // A metafield that is made anew loses its translations, so the report must have them.
            let is_remade = || match &text.owner {
                TextOwner::Metafield(name) => self.metafields.deletes(name),
                TextOwner::VariantMetafield { variant, name } => (self.variants.work.iter())
                    .any(|work| work.desired == *variant && work.metafields.deletes(name)),
                _ => false,
            };
            let differs = match new {
                None => old.is_some(),
                Some(_) if old.is_some_and(|old| !old.outdated && old.value.as_ref() == new) => {
                    is_remade()
                }
                // Without a digest the shop has no such text, and only another change can give it one.
                Some(_) => digest.is_some() || !self.changes.is_empty(),
            };
            if differs {
                let field = format!("{} [{locale}]", text.label);
                let mut change =
                    Change::new(field, old.and_then(|old| old.value.clone()), new.cloned());
                let mut changes = Changes::new(diff_options, &item.resource.id);
                match &text.owner {
                    TextOwner::VariantMetafield { variant: at, .. } => {
                        let label = desired.variants.list[*at].label();
                        changes = changes.of_variant(label, variant.as_ref().unwrap_or(&no_id));
                    }
                    // This tells it from a variant's in a version 1 report, which looks the same.
                    TextOwner::Metafield(_) => change = change.with_undo(UndoData::default()),
                    _ => {}
                }
                let is_ours = claims.iter().any(|own| self.stored.translations.contains(own));
                if !changes.admit(undo_data::mark_old(change, FOREIGN, old.is_some() && !is_ours)) {
                    continue;
                }
                self.changes.extend(changes.list);
                match (resource.clone(), new, digest) {
                    (Some(id), None, _) => {
                        remove.entry((id, locale.clone())).or_default().push(text.key)
                    }
                    (Some(id), Some(new), Some(digest)) => {
                        register.entry(id).or_default().push(input(locale, text.key, new, digest));
                    }
                    _ => {}
                }
            }
            claims.iter().for_each(|own| _ = claimed.remove(own));
            claimed.extend(new.and(claims.first()).cloned());
        }
    }
}

/// A `TranslationInput`. `digest` is that of the text which it translates.
pub(crate) fn input(locale: &str, key: &str, value: &str, digest: &str) -> Value {
    json!({ "locale": locale, "key": key, "value": value, "translatableContentDigest": digest })
}
