//! Compares translations. One that we did not write is never removed.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use connector_core::Change;
use serde_json::{Value, json};

use super::{Diff, Images, Sides, Variants};
use crate::gid::{Gid, digest};
use crate::live::Translatable;
use crate::mapping::{Desired, TextOwner};

/// One text in one locale, which the source has or which we once wrote.
#[derive(Debug)]
struct Slot {
    text: usize,
    locale: String,
    /// `None` while the resource is yet to be created.
    resource: Option<Gid>,
}

/// Keys, by resource and locale.
pub(crate) type Removals = BTreeMap<(Gid, String), Vec<&'static str>>;

#[derive(Debug, Default)]
pub(crate) struct Translations {
    slots: Vec<Slot>,
    /// `TranslationInput`s, by resource.
    pub(crate) register: BTreeMap<Gid, Vec<Value>>,
    pub(crate) remove: Removals,
    /// Our translations of an option that is about to be renamed, and of its values. The record
    /// lists them under the old name, so they must go before that name does.
    pub(crate) renamed: Removals,
}

/// How the record lists a translation. Stored in shops, so its inputs must not change.
fn claim(desired: &Desired, owner: &TextOwner, key: &str, locale: &str) -> String {
    let owner = match owner {
        TextOwner::Item => json!(["item"]),
        TextOwner::Option(name) => json!(["option", name]),
        TextOwner::OptionValue { option, value } => json!(["value", option, value]),
        TextOwner::Metafield(name) => json!(["metafield", name]),
        TextOwner::VariantMetafield { variant, name } => {
            json!(["variant", desired.variants.list[*variant].key, name])
        }
        TextOwner::Image(source) => json!(["image", source]),
    };
    digest(json!([owner, key, locale]).to_string().as_bytes(), 8)
}

/// How the record lists a translation of a variant's metafield once that has an id, which lasts
/// when the variant's key changes.
fn claim_by_id(owner: &TextOwner, resource: Option<&Gid>, locale: &str) -> Option<String> {
    let id = resource.filter(|_| matches!(owner, TextOwner::VariantMetafield { .. }))?;
    Some(digest(json!([id, locale]).to_string().as_bytes(), 8))
}

fn of_renamed_options(sides: &Sides<'_>) -> Removals {
    let (names, mut removals) = (&sides.desired.variants.options, Removals::new());
    let options = sides.live.options.iter().take(names.len());
    for option in options.filter(|option| !names.contains(&option.name)) {
        let values = option.option_values.iter().map(|own| {
            (
                &own.id,
                TextOwner::OptionValue { option: option.name.clone(), value: own.name.clone() },
            )
        });
        for (id, owner) in values.chain([(&option.id, TextOwner::Option(option.name.clone()))]) {
            for locale in &sides.mapper.shop_info.other_locales {
                if sides.stored.translations.contains(&claim(sides.desired, &owner, "name", locale))
                {
                    removals.insert((id.clone(), locale.clone()), vec!["name"]);
                }
            }
        }
    }
    removals
}

impl Translations {
    /// Finds the resource of each text that has, or had, a translation of ours.
    pub(super) fn locate(sides: &Sides<'_>, images: &Images, variants: &Variants) -> Self {
        let (desired, live) = (sides.desired, sides.live);
        let option = |name: &str| live.options.iter().find(|option| option.name == name);
        let pairs: HashMap<_, _> =
            variants.work.iter().map(|work| (work.desired, work.live)).collect();
        let resource = |owner: &TextOwner| match owner {
            TextOwner::Item => Some(&live.resource.id).filter(|_| live.resource.exists()),
            TextOwner::Option(name) => Some(&option(name)?.id),
            TextOwner::OptionValue { option: name, value } => {
                Some(&option(name)?.option_values.iter().find(|own| own.name == *value)?.id)
            }
            TextOwner::Metafield(name) => Some(&live.resource.metafield(name)?.id),
            TextOwner::VariantMetafield { variant, name } => {
                Some(&live.variants[(*pairs.get(variant)?)?].resource.metafield(name)?.id)
            }
            TextOwner::Image(source) => images.present.get(source),
        };
        let (claimed, mut seen) = (&sides.stored.translations, BTreeSet::new());
        let mut slots = Vec::new();
        for (at, text) in desired.texts.iter().enumerate() {
            for locale in &sides.mapper.shop_info.other_locales {
                let is_desired = text.translations.contains_key(locale);
                if !is_desired && claimed.is_empty() {
                    continue;
                }
                let claim = claim(desired, &text.owner, text.key, locale);
                let by_id = claim_by_id(&text.owner, resource(&text.owner), locale);
                let is_claimed = by_id.iter().chain([&claim]).any(|own| claimed.contains(own));
                if (is_desired || is_claimed) && seen.insert(claim) {
                    slots.push(Slot {
                        text: at,
                        locale: locale.clone(),
                        resource: resource(&text.owner).cloned(),
                    });
                }
            }
        }
        Self { slots, renamed: of_renamed_options(sides), ..Self::default() }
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
        desired: &Desired,
        live: &HashMap<(String, Gid), Translatable>,
    ) {
        let Translations { slots, register, remove, .. } = &mut self.translations;
        self.record.translations.clear();
        for Slot { text, locale, resource } in slots.iter() {
            let text = &desired.texts[*text];
            let found = resource.clone().and_then(|id| live.get(&(locale.clone(), id)));
            let old =
                found.and_then(|found| found.translations.iter().find(|own| own.key == text.key));
            let old_value = old.and_then(|old| old.value.clone());
            let change =
                |new| Change::new(format!("{} [{locale}]", text.label), old_value.clone(), new);
            let Some(new) = text.translations.get(locale) else {
                if let Some(found) = found.filter(|_| old.is_some()) {
                    remove
                        .entry((found.resource_id.clone(), locale.clone()))
                        .or_default()
                        .push(text.key);
                    self.changes.push(change(None));
                }
                continue;
            };
            let by_id = claim_by_id(&text.owner, resource.as_ref(), locale);
            let claim = by_id.unwrap_or_else(|| claim(desired, &text.owner, text.key, locale));
            self.record.translations.insert(claim);
            if old.is_some_and(|old| !old.outdated && old.value.as_ref() == Some(new)) {
                continue;
            }
            let content = found
                .and_then(|found| found.translatable_content.iter().find(|c| c.key == text.key));
            match (found, content.and_then(|content| content.digest.as_ref())) {
                (Some(found), Some(digest)) => register.entry(found.resource_id.clone()).or_default().push(
                    json!({ "locale": locale, "key": text.key, "value": new, "translatableContentDigest": digest }),
                ),
                // The shop has no such text to translate, and nothing else here would give it one.
                _ if self.changes.is_empty() => continue,
                _ => {}
            }
            self.changes.push(change(Some(new.clone())));
        }
    }
}
