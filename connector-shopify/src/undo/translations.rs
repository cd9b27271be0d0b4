//! Restores translations, and renews ours of the texts that the undo restores.
//!
//! A run that changes a text registers its translations again, and lists no change for that. They
//! would be outdated once the text goes back, so the undo does the same.

use std::collections::{BTreeMap, BTreeSet};

use connector_core::{Change, Entity, Kind};

use super::field::metafield_name;
use super::restoration::{Progress, Restoration};
use crate::attributes::Attribute;
use crate::diff::{self, Registrations, Removals};
use crate::gid::Gid;
use crate::live::{self, Translatable};
use crate::mapping::{Mapper, TRANSLATED, TextOwner};
use crate::shop_info::ShopInfo;
use crate::translations::LiveTranslations;
use crate::undo_data::{self, FOREIGN};

/// Where a text is, in terms that last when its metafield is made anew.
#[derive(Clone, PartialEq)]
struct Place {
    owner: TextOwner,
    /// The variant whose metafield it is.
    variant: Option<Gid>,
    key: &'static str,
}

impl Place {
    fn of_metafield(name: &str, variant: Option<Gid>) -> Self {
        Self { owner: TextOwner::Metafield(name.to_owned()), variant, key: "value" }
    }

    /// The item's own text or option that a change's label names.
    fn labelled(live: &live::Item, label: &str) -> Option<Self> {
        let place = |owner, key| Self { owner, variant: None, key };
        if let Some((_, key)) = TRANSLATED.iter().find(|(own, _)| own.name() == label) {
            return Some(place(TextOwner::Item, key));
        }
        let label = label.strip_prefix("Option ")?;
        live.options.iter().find_map(|own| {
            let (option, rest) = (own.name.clone(), label.strip_prefix(&own.name)?);
            let owner = match rest {
                "" => TextOwner::Option(option),
                _ => TextOwner::OptionValue { option, value: rest.strip_prefix(": ")?.to_owned() },
            };
            Some(place(owner, "name"))
        })
    }

    fn resource<'a>(&self, live: &'a live::Item) -> Option<&'a Gid> {
        match (&self.variant, &self.owner) {
            (Some(id), TextOwner::Metafield(name)) => Some(
                &live
                    .variants
                    .iter()
                    .find(|own| own.resource.id == *id)?
                    .resource
                    .metafield(name)?
                    .id,
            ),
            _ => diff::resource_of(live, &self.owner),
        }
    }

    fn claim(&self, live: &live::Item, locale: &str) -> Option<String> {
        match self.variant {
            Some(_) => Some(diff::claim_by_id(self.resource(live)?, locale)),
            None => Some(diff::claim(&[], &self.owner, self.key, locale)),
        }
    }
}

/// A translatable text that the undo restores.
pub(super) struct RestoredText {
    place: Place,
    has_value: bool,
    /// Whether it is a metafield that is made anew, and so loses its translations on the way.
    is_remade: bool,
    progress: Progress,
}

/// One text in one locale.
pub(super) struct Slot {
    place: Place,
    locale: String,
    /// `None` if the translation is only to be renewed.
    change: Option<Change>,
    /// What it is to be, once it has been compared.
    value: Option<String>,
    is_ours: bool,
}

impl Slot {
    fn new(place: Place, locale: &str, change: Option<Change>) -> Self {
        Self { place, locale: locale.to_owned(), change, value: None, is_ours: true }
    }

    fn found<'a>(&self, live: &live::Item, read: &'a LiveTranslations) -> Option<&'a Translatable> {
        read.get(&(self.locale.clone(), self.place.resource(live)?.clone()))
    }
}

/// Adds the slots' resources to those that are to be read, by locale.
pub(super) fn add_reads(
    slots: &[Slot],
    live: &live::Item,
    reads: &mut BTreeMap<String, BTreeSet<Gid>>,
) {
    for slot in slots {
        reads.entry(slot.locale.clone()).or_default().extend(slot.place.resource(live).cloned());
    }
}

impl Restoration {
    pub(super) fn note_attribute(
        &mut self,
        attribute: &Attribute,
        has_value: bool,
        progress: Progress,
    ) {
        if let Some((_, key)) = TRANSLATED.iter().find(|(own, _)| own == attribute) {
            let place = Place { owner: TextOwner::Item, variant: None, key };
            self.texts.push(RestoredText { place, has_value, is_remade: false, progress });
        }
    }

    pub(super) fn note_metafield(
        &mut self,
        name: &str,
        variant: Option<usize>,
        (has_value, is_remade): (bool, bool),
        progress: Progress,
    ) {
        let place = Place::of_metafield(name, variant.map(|_| self.resource(variant).id.clone()));
        self.texts.push(RestoredText { place, has_value, is_remade, progress });
    }

    pub(super) fn add_translation(
        &mut self,
        mapper: &Mapper,
        (label, locale): (&str, &str),
        variant: Option<usize>,
        change: &Change,
    ) {
        let of_variants = &mapper.field_map.of(Entity::Variant).metafields;
        let is_version_1 = change.undo.is_none() && self.kind == Kind::Product;
        let place = match metafield_name(label) {
            // A version 1 report does not say whether it was the product's or a variant's.
            Some(name) if is_version_1 && of_variants.iter().any(|own| own.name == name) => None,
            Some(name) => {
                Some(Place::of_metafield(name, variant.map(|_| self.resource(variant).id.clone())))
            }
            None => Place::labelled(&self.live, label),
        };
        self.translations.extend(place.map(|place| Slot::new(place, locale, Some(change.clone()))));
    }

    /// Adds a slot for each translation of ours whose text is restored, unless it has one.
    pub(super) fn add_renewals(&mut self, shop_info: &ShopInfo) {
        for RestoredText { place, .. } in self.texts.iter().filter(|own| own.has_value) {
            for locale in &shop_info.other_locales {
                let claim = place.claim(&self.live, locale);
                if claim.is_some_and(|own| self.stored.translations.contains(&own))
                    && !self
                        .translations
                        .iter()
                        .any(|own| own.place == *place && own.locale == *locale)
                {
                    self.translations.push(Slot::new(place.clone(), locale, None));
                }
            }
        }
    }

    /// Keeps only the slots that are to be written, and lists their changes.
    pub(super) fn compare_translations(&mut self, read: &LiveTranslations) {
        for mut slot in std::mem::take(&mut self.translations) {
            let found = slot.found(&self.live, read);
            let live = found.and_then(|found| found.translation(slot.place.key));
            let value = live.and_then(|own| own.value.clone());
            let text = self.texts.iter().find(|own| own.place == slot.place);
            let is_due = text.is_some_and(|own| own.progress == Progress::Due);
            let needs_renewal = live.is_some_and(|own| is_due || own.outdated);
            let Some(change) = slot.change.take() else {
                if needs_renewal {
                    self.translations.push(Slot { value, ..slot });
                }
                continue;
            };
            let has_text = text.map_or_else(
                || found.is_some_and(|found| found.digest(slot.place.key).is_some()),
                |own| own.has_value,
            );
            let is_lost = value.is_none() && text.is_some_and(|own| own.is_remade);
            let holds_old = value == change.old && (change.old != change.new || needs_renewal);
            let progress = Progress::of(holds_old || is_lost, value == change.new);
            let Some(progress) = progress.filter(|_| has_text || change.new.is_none()) else {
                continue;
            };
            slot.is_ours = change.new.is_some() && !undo_data::marks(&change, FOREIGN).1;
            if let Some(claim) =
                slot.place.claim(&self.live, &slot.locale).filter(|_| !slot.is_ours)
            {
                self.record.translations.remove(&claim);
            }
            if progress == Progress::Due {
                self.translations.push(Slot { value: change.new.clone(), ..slot });
                self.changes.push(change);
            }
        }
    }

    /// The calls for the slots, given the item and its translations as they are now that its texts
    /// are restored. The record claims those that are ours.
    pub(super) fn translation_inputs(
        &mut self,
        now: &live::Item,
        read: &LiveTranslations,
    ) -> (Removals, Registrations) {
        let (mut remove, mut register) = (Removals::new(), Registrations::new());
        for slot in &self.translations {
            let Slot { place, locale, .. } = slot;
            let Some(found) = slot.found(now, read) else { continue };
            let id = found.resource_id.clone();
            match (&slot.value, found.digest(place.key)) {
                (Some(value), Some(digest)) => {
                    register
                        .entry(id)
                        .or_default()
                        .push(diff::translation_input(locale, place.key, value, digest));
                    if let Some(former) = place.claim(&self.live, locale) {
                        self.record.translations.remove(&former);
                    }
                    self.record
                        .translations
                        .extend(place.claim(now, locale).filter(|_| slot.is_ours));
                }
                (None, _) if found.translation(place.key).is_some() => {
                    remove.entry((id, locale.clone())).or_default().push(place.key);
                }
                _ => {}
            }
        }
        (remove, register)
    }
}
