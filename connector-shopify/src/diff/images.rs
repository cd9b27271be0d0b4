//! Compares images, videos and 3D models. The record says which media are ours; all others are left
//! where they are.

use std::collections::HashMap;

use connector_core::{Change, Error, Result};
use serde_json::{Value, json};
use url::Url;

use super::gallery::{adopted, file_name, moves, recorded, without_merchants};
use super::{Changes, Part, Sides, pin};
use crate::gid::Gid;
use crate::live::{Media, MediaStatus};
use crate::mapping::{GalleryItem, MOST_MEDIA, Variant, last_segment};
use crate::media::Section;
use crate::stamp::{OwnMedia, StampRecord};
use crate::undo_data;

#[derive(Debug, Default)]
pub(crate) struct Gallery {
    /// The media of each desired image that the shop has, by source digest.
    pub(crate) present: HashMap<String, Gid>,
    pub(crate) add: Vec<GalleryItem>,
    /// Ours and no longer desired. They stay in the shop's files, where others may use them.
    pub(crate) detach: Vec<Gid>,
    /// Ours and no longer desired, but staying until what replaces them is ready.
    pub(crate) spared: Vec<Gid>,
    /// Ours, no longer desired, and never finished, so they cannot be detached.
    pub(crate) delete: Vec<Gid>,
    /// `FileUpdateInput`s.
    pub(crate) alt_texts: Vec<Value>,
    /// `MoveInput`s, for the gallery as it is after the removals.
    pub(crate) moves: Vec<Value>,
    /// The desired images that are not ready, with their names.
    pub(crate) unsettled: Vec<(Gid, String)>,
    /// Whether alt text must wait until an image is ready.
    pub(crate) is_postponed: bool,
    /// Whether the additions fit only after the removals.
    pub(crate) needs_room: bool,
    /// Whether the guard holds the images as they are.
    pub(super) is_withheld: bool,
    /// Whether the product loses its last image of ours, and gets none.
    loses_all: bool,
    /// All our media, those that are to go included.
    ours: Vec<OwnMedia>,
    /// The desired media that the shop has, in the desired order.
    order: Vec<Gid>,
    /// The sections that gain or lose media.
    changing: Vec<Section>,
    others: Vec<Gid>,
}

impl Gallery {
    /// Compares each section of the gallery that is ours to set, and then their order.
    pub(super) fn of_product(
        sides: &Sides<'_>,
        record: &mut StampRecord,
        changes: &mut Changes<'_>,
    ) -> Result<Self> {
        let (gallery, mut all) = (&sides.live.media, Self::default());
        let desired =
            |section| Some((section, sides.desired.section(section)?.when(sides.creating)?));
        let sections = Vec::from_iter(Section::ALL.into_iter().filter_map(desired));
        if sections.is_empty() {
            return Ok(all);
        }
        // Entries without an id are told apart by `other_media`, which is cleared next. So they get
        // their ids now, in the sections that are not compared too.
        for section in Section::ALL {
            if sides.stored.section(section).is_some_and(has_pending) {
                let found = recorded(sides.stored, section, gallery).into_iter().flatten();
                *record.section_mut(section) =
                    found.map(|(source, media)| entry(&source, media)).collect();
            }
        }
        record.other_media.clear();
        let mut last = Section::Images;
        for (section, desired) in sections {
            let taken =
                gallery.iter().filter(|media| !all.is_leaving(&media.id)).count() + all.add.len();
            match Self::of_section(sides, (section, desired), taken, record, changes)? {
                Some(own) => {
                    last = if own.order.is_empty() { last } else { section };
                    all.append(own);
                }
                None => {
                    all.is_withheld |= section == Section::Images;
                    all.hold_place(sides, section);
                }
            }
        }
        all.others = gallery.iter().map(|m| m.id.clone()).filter(|id| !all.is_ours(id)).collect();
        all.needs_room = gallery.len() + all.add.len() > MOST_MEDIA;
        let has_change = !all.changing.is_empty() || !all.moves.is_empty();
        all.moves = all.moves_in(gallery);
        let misplaced =
            Change::new(last.name(), Some("out of place".into()), Some("after the images".into()));
        if !has_change && !all.moves.is_empty() && !changes.admit(misplaced) {
            all.moves.clear();
        }
        Ok(all)
    }

    /// `None` if its change is not admitted. `taken` is how many of the gallery's places are in
    /// use.
    fn of_section(
        sides: &Sides<'_>,
        (section, desired): (Section, &[GalleryItem]),
        taken: usize,
        record: &mut StampRecord,
        changes: &mut Changes<'_>,
    ) -> Result<Option<Self>> {
        let gallery = &sides.live.media;
        let ours = recorded(sides.stored, section, gallery)
            .unwrap_or_else(|| adopted(desired, section, gallery, sides.diff_options.was_linked));
        let is_emptied = desired.is_empty();
        let desired = &*without_merchants(desired, &ours, gallery);
        let mut diff = Self::default();
        let mut kept = Vec::new();
        for image in desired {
            let media = ours
                .iter()
                .rfind(|(source, _)| *source == image.file.source)
                .map(|(_, media)| *media);
            // A video or model that has failed is not sent again, since it may be very large.
            let retries = sides.diff_options.retry_images && section == Section::Images;
            match media.filter(|media| media.status != MediaStatus::Failed || !retries) {
                None => diff.add.push(image.clone()),
                Some(media) => {
                    diff.keep(image, media, changes);
                    kept.push((image, media));
                }
            }
        }
        let dropped =
            || ours.iter().filter(|(_, media)| kept.iter().all(|(_, own)| own.id != media.id));
        for (_, media) in dropped() {
            match media.status {
                MediaStatus::Ready
                    if sides.diff_options.keeps_shape() && section == Section::Images => {}
                MediaStatus::Ready => diff.detach.push(media.id.clone()),
                _ => diff.delete.push(media.id.clone()),
            }
        }
        diff.ours = ours.iter().map(|(source, media)| entry(source, media)).collect();
        let remaining = taken - diff.detach.len() - diff.delete.len();
        if remaining + diff.add.len() > MOST_MEDIA {
            let is_foreign = |media: &&Media| {
                Section::ALL
                    .into_iter()
                    .flat_map(|own| sides.stored.section(own))
                    .flatten()
                    .chain(&diff.ours)
                    .all(|own| own.id.as_ref() != Some(&media.id))
            };
            return Err(Error::item(format!(
                "With the {} that were added in the shop, the product would have more images than \
                 Shopify's limit of {MOST_MEDIA}. Remove some.",
                gallery.iter().filter(is_foreign).count()
            )));
        }
        let differs = [diff.add.len(), diff.detach.len(), diff.delete.len()] != [0; 3];
        let loses_all = is_emptied && !diff.detach.is_empty();
        diff.loses_all = loses_all && section == Section::Images;
        diff.changing.extend(differs.then_some(section));
        diff.spare(sides, desired, MOST_MEDIA - remaining);
        diff.moves = diff.moves_in(gallery);
        if differs || !diff.moves.is_empty() {
            let is_desired = |name: &String| desired.iter().any(|own| own.file.name == *name);
            let name = |media: &Media| match kept.iter().find(|(_, own)| own.id == media.id) {
                Some((image, _)) => image.file.name.clone(),
                None => match file_name(media) {
                    // An undo shows this text as what it brings back.
                    Some(name) if section != Section::Images && !is_desired(&name) => name,
                    Some(name) => format!("{name} (dropped)"),
                    None => "(a failed image)".into(),
                },
            };
            let old: Vec<_> =
                gallery.iter().filter(|media| diff.is_ours(&media.id)).map(name).collect();
            let new: Vec<_> = desired.iter().map(|image| image.file.name.as_str()).collect();
            let change = with_images(
                Change::new(section.name(), Some(old.join(", ")), Some(new.join(", "))),
                desired,
            );
            let change = match section {
                Section::Images => change,
                _ => {
                    let shown = gallery.iter().map(|media| Some(&media.id));
                    let old =
                        shown.filter_map(|id| diff.ours.iter().find(|own| own.id.as_ref() == id));
                    let new = Vec::from_iter(desired.iter().map(pending));
                    change.with_undo(undo_data::gallery(&Vec::from_iter(old.cloned()), &new))
                }
            };
            // To the guard, losing all videos or models is a field blanked.
            let is_blanked = loses_all && !diff.loses_all;
            if !changes.admit(if is_blanked { change } else { diff.mark(change) }) {
                return Ok(None);
            }
        }
        let entries: Vec<_> = (dropped().filter(|(_, media)| !diff.is_leaving(&media.id)))
            .map(|(source, media)| entry(source, media))
            .chain(kept.iter().map(|(image, media)| entry(&image.file.source, media)))
            .collect();
        // A product without videos or models keeps its record as it is, and so its version.
        if section == Section::Images || !entries.is_empty() || record.section(section).is_some() {
            *record.section_mut(section) = entries;
        }
        Ok(Some(diff))
    }

    /// Keeps videos or models that stay as they are behind the images, which may still change.
    fn hold_place(&mut self, sides: &Sides<'_>, section: Section) {
        let gallery = &sides.live.media;
        let ours = recorded(sides.stored, section, gallery).unwrap_or_default();
        let is_ours = |id: &Gid| ours.iter().any(|(_, own)| own.id == *id);
        let ids = gallery.iter().map(|media| media.id.clone());
        self.order.extend(ids.filter(|id| section != Section::Images && is_ours(id)));
    }

    fn append(&mut self, section: Self) {
        self.present.extend(section.present);
        self.add.extend(section.add);
        self.detach.extend(section.detach);
        self.spared.extend(section.spared);
        self.delete.extend(section.delete);
        self.alt_texts.extend(section.alt_texts);
        self.moves.extend(section.moves);
        self.unsettled.extend(section.unsettled);
        self.ours.extend(section.ours);
        self.order.extend(section.order);
        self.changing.extend(section.changing);
        self.is_postponed |= section.is_postponed;
        self.loses_all |= section.loses_all;
    }

    fn moves_in(&self, gallery: &[Media]) -> Vec<Value> {
        let staying = gallery.iter().map(|media| &media.id).filter(|id| !self.is_leaving(id));
        moves(&mut Vec::from_iter(staying), &Vec::from_iter(&self.order))
    }

    /// Takes out of `detach` the images whose replacements have not proved good: all of them while
    /// none of the product's own images is ready, and otherwise those that variants still need.
    /// They share `room` places with the additions, which alone always fit.
    fn spare(&mut self, sides: &Sides<'_>, desired: &[GalleryItem], room: usize) {
        if self.detach.is_empty() || desired.is_empty() {
            return;
        }
        let variants = &sides.desired.variants;
        let wanted: Vec<_> = (variants.list.iter())
            .map(|variant| variant.image.as_ref()?.when(sides.creating)?.as_ref())
            .collect();
        let sources = || desired.iter().map(|image| &image.file.source);
        let mut own: Vec<_> = sources().filter(|own| !wanted.contains(&Some(own))).collect();
        if own.is_empty() {
            own.extend(sources());
        }
        if own.iter().any(|source| self.is_ready(source)) {
            let is_unlinked = |source: &str, variant: &Variant| {
                !self.is_ready(source)
                    || !sides.diff_options.scope.has(&Part::image_of(variant.label()))
            };
            let needed: Vec<_> = (wanted.iter().zip(&variants.list).zip(&sides.ownership.pairs))
                .filter(|((source, variant), _)| {
                    source.is_some_and(|own| is_unlinked(own, variant))
                })
                .filter_map(|(_, at)| sides.live.variants[(*at)?].image())
                .collect();
            let spared = self.detach.iter().filter(|id| needed.contains(id));
            self.spared = spared.take(room - self.add.len()).cloned().collect();
        } else {
            // A full gallery gives up one place, so that a replacement can be tried.
            let trial = usize::from(self.unsettled.is_empty());
            self.spared = self.detach.iter().take(room.saturating_sub(trial)).cloned().collect();
            self.add.truncate(room - self.spared.len());
        }
        self.detach.retain(|id| !self.spared.contains(id));
    }

    /// Whether the shop has the desired image with this source digest, and has processed it.
    pub(super) fn is_ready(&self, source: &str) -> bool {
        self.present.get(source).is_some_and(|id| self.unsettled.iter().all(|(own, _)| own != id))
    }

    /// A collection's one image is set by the call that stores the record, so it needs no id.
    pub(super) fn of_collection(
        sides: &Sides<'_>,
        record: &mut StampRecord,
        input: &mut Value,
        changes: &mut Changes<'_>,
    ) -> Self {
        let mut diff = Self::default();
        let Some(desired) = sides.desired.images.as_ref().and_then(|own| own.when(sides.creating))
        else {
            return diff;
        };
        let live = sides.live.resource.image.as_ref();
        let old =
            live.and_then(|own| Url::parse(own.url.as_ref()?).ok()).map(|url| last_segment(&url));
        let stored = sides.stored.images.iter().flatten().next().filter(|_| old.is_some());
        match (desired.first(), stored) {
            (None, None) => {}
            (None, Some(_)) => {
                if !changes.admit(Change::new("Image", old, None).removing_all_images()) {
                    return diff;
                }
                input["image"] = Value::Null;
            }
            (Some(image), Some(stored)) if stored.source == image.file.source => {
                let old_alt = live.and_then(|own| own.alt_text.as_deref()).unwrap_or_default();
                if let Some(alt) = image.alt.as_ref().filter(|alt| *alt != old_alt)
                    && changes.admit(Change::new(
                        "AltText",
                        Some(old_alt.into()),
                        Some(alt.clone()),
                    ))
                {
                    input["image"] = json!({ "altText": alt });
                }
            }
            (Some(image), _) => {
                let change = Change::new("Image", old, Some(image.file.name.clone()));
                if !changes.admit(with_images(change, [image]).of_part()) {
                    return diff;
                }
                diff.add.push(image.clone());
            }
        }
        record.images = Some(desired.iter().map(pending).collect());
        diff
    }

    /// Makes a product's record claim the images that are being added, and those not yet removed.
    pub(super) fn claim_pending(&self, record: &mut StampRecord) {
        for &section in &self.changing {
            let ours =
                self.ours.iter().filter(|own| own.id.as_ref().map(Section::of) == Some(section));
            let added = self.add.iter().filter(|own| own.content_type.section() == section);
            let entries = ours.cloned().chain(added.map(pending));
            *record.section_mut(section) = entries.collect();
        }
        if !self.changing.is_empty() && !self.add.is_empty() {
            record.other_media.clone_from(&self.others);
        }
    }

    /// Marks a change to the gallery, or to a variant's image, for the guard.
    pub(super) fn mark(&self, change: Change) -> Change {
        if self.loses_all { change.removing_all_images() } else { change.of_part() }
    }

    pub(crate) fn is_ours(&self, id: &Gid) -> bool {
        self.ours.iter().any(|own| own.id.as_ref() == Some(id))
    }

    pub(super) fn is_leaving(&self, id: &Gid) -> bool {
        self.detach.contains(id) || self.delete.contains(id)
    }

    fn keep(&mut self, image: &GalleryItem, media: &Media, changes: &mut Changes<'_>) {
        self.present.insert(image.file.source.clone(), media.id.clone());
        self.order.push(media.id.clone());
        let is_ready = media.status == MediaStatus::Ready;
        if !is_ready {
            self.unsettled.push((media.id.clone(), image.file.name.clone()));
        }
        match image.alt.as_ref().filter(|alt| *alt != media.alt.as_deref().unwrap_or_default()) {
            Some(alt) if is_ready => {
                let field = format!("AltText of {}", image.file.name);
                if changes.admit(Change::new(field, media.alt.clone(), Some(alt.clone()))) {
                    self.alt_texts.push(json!({ "id": media.id, "alt": alt }));
                }
            }
            Some(_) => self.is_postponed = true,
            None => {}
        }
    }
}

/// Pins the images that a change shows by their names alone.
pub(super) fn with_images<'a>(
    mut change: Change,
    images: impl IntoIterator<Item = &'a GalleryItem>,
) -> Change {
    let hidden = images.into_iter().map(|image| json!([image.file.source, image.alt]));
    pin(&mut change, &hidden.collect());
    change
}

fn pending(image: &GalleryItem) -> OwnMedia {
    OwnMedia { source: image.file.source.clone(), id: None }
}

fn entry(source: &str, media: &Media) -> OwnMedia {
    OwnMedia { source: source.into(), id: Some(media.id.clone()) }
}

fn has_pending(entries: &[OwnMedia]) -> bool {
    entries.iter().any(|entry| entry.id.is_none())
}
