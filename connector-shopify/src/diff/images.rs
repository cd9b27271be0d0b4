//! Compares images. The record says which media are ours; all others are left where they are.

use std::collections::HashMap;

use connector_core::{Change, Error, Result};
use serde_json::{Value, json};
use url::Url;

use super::{Changes, Part, Sides, pin};
use crate::gid::Gid;
use crate::live::{Media, MediaStatus};
use crate::mapping::{Image, MOST_MEDIA, Variant, last_segment};
use crate::stamp::{OwnImage, StampRecord};

#[derive(Debug, Default)]
pub(crate) struct Images {
    /// The media of each desired image that the shop has, by source digest.
    pub(crate) present: HashMap<String, Gid>,
    pub(crate) add: Vec<Image>,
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
    /// Whether the guard holds the gallery as it is.
    pub(super) is_withheld: bool,
    /// All our media, those that are to go included.
    ours: Vec<OwnImage>,
    others: Vec<Gid>,
}

impl Images {
    pub(super) fn of_product(
        sides: &Sides<'_>,
        record: &mut StampRecord,
        changes: &mut Changes<'_>,
    ) -> Result<Self> {
        let gallery = &sides.live.media;
        let Some(desired) = sides.desired.images.as_ref().and_then(|own| own.when(sides.creating))
        else {
            return Ok(Self::default());
        };
        let ours = match &sides.stored.images {
            Some(entries) => recorded(entries, &sides.stored.other_media, gallery),
            None => adopted(desired, gallery, sides.diff_options.was_linked),
        };
        let mut diff = Self::default();
        let mut kept = Vec::new();
        for image in desired {
            let media = ours
                .iter()
                .rfind(|(source, _)| *source == image.file.source)
                .map(|(_, media)| *media);
            match media.filter(|media| {
                media.status != MediaStatus::Failed || !sides.diff_options.retry_images
            }) {
                None => diff.add.push(image.clone()),
                Some(media) => {
                    diff.keep(image, media, changes);
                    kept.push((image, media));
                }
            }
        }
        let entry = |source: &str, media: &Media| OwnImage {
            source: source.into(),
            id: Some(media.id.clone()),
        };
        let dropped =
            || ours.iter().filter(|(_, media)| kept.iter().all(|(_, own)| own.id != media.id));
        for (_, media) in dropped() {
            match media.status {
                MediaStatus::Ready if sides.diff_options.keeps_shape() => {}
                MediaStatus::Ready => diff.detach.push(media.id.clone()),
                _ => diff.delete.push(media.id.clone()),
            }
        }
        diff.ours = ours.iter().map(|(source, media)| entry(source, media)).collect();
        diff.others = gallery.iter().map(|m| m.id.clone()).filter(|id| !diff.is_ours(id)).collect();

        let remaining = gallery.iter().filter(|media| !diff.is_leaving(&media.id)).count();
        if remaining + diff.add.len() > MOST_MEDIA {
            return Err(Error::item(format!(
                "With the {} that were added in the shop, the product would have more images than \
                 Shopify's limit of {MOST_MEDIA}. Remove some.",
                diff.others.len()
            )));
        }
        let differs = [diff.add.len(), diff.detach.len(), diff.delete.len()] != [0; 3];
        diff.spare(sides, desired, MOST_MEDIA - remaining);
        let entries = (dropped().filter(|(_, media)| !diff.is_leaving(&media.id)))
            .map(|(source, media)| entry(source, media))
            .chain(kept.iter().map(|(image, media)| entry(&image.file.source, media)))
            .collect();
        let mut staying: Vec<_> =
            gallery.iter().map(|m| &m.id).filter(|id| !diff.is_leaving(id)).collect();
        diff.needs_room = gallery.len() + diff.add.len() > MOST_MEDIA;
        diff.moves =
            moves(&mut staying, &kept.iter().map(|(_, media)| &media.id).collect::<Vec<_>>());
        if differs || !diff.moves.is_empty() {
            let name = |media: &Media| match kept.iter().find(|(_, own)| own.id == media.id) {
                Some((image, _)) => image.file.name.clone(),
                None => file_name(media)
                    .map_or("(a failed image)".into(), |name| format!("{name} (dropped)")),
            };
            let old: Vec<_> =
                gallery.iter().filter(|media| diff.is_ours(&media.id)).map(name).collect();
            let new: Vec<_> = desired.iter().map(|image| image.file.name.as_str()).collect();
            let change = Change::new("Images", Some(old.join(", ")), Some(new.join(", ")));
            if !changes.admit(diff.mark(with_images(change, desired))) {
                return Ok(Self { is_withheld: true, ..Self::default() });
            }
        }
        (record.images, record.other_media) = (Some(entries), Vec::new());
        Ok(diff)
    }

    /// Takes out of `detach` the images whose replacements have not proved good: all of them while
    /// none of the product's own images is ready, and otherwise those that variants still need.
    /// They share `room` places with the additions, which alone always fit.
    fn spare(&mut self, sides: &Sides<'_>, desired: &[Image], room: usize) {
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
        let is_pending = |entries: &Vec<OwnImage>| entries.iter().any(|entry| entry.id.is_none());
        let differs = !(self.add.is_empty() && self.detach.is_empty() && self.delete.is_empty());
        if differs && !record.images.as_ref().is_some_and(is_pending) {
            record.images =
                Some(self.ours.iter().cloned().chain(self.add.iter().map(pending)).collect());
            record.other_media = if self.add.is_empty() { Vec::new() } else { self.others.clone() };
        }
    }

    /// Marks a change to the gallery, or to a variant's image, for the guard.
    pub(super) fn mark(&self, change: Change) -> Change {
        let removes_all = !self.detach.is_empty() && self.present.is_empty() && self.add.is_empty();
        if removes_all { change.removing_all_images() } else { change.of_part() }
    }

    pub(crate) fn is_ours(&self, id: &Gid) -> bool {
        self.ours.iter().any(|own| own.id.as_ref() == Some(id))
    }

    pub(super) fn is_leaving(&self, id: &Gid) -> bool {
        self.detach.contains(id) || self.delete.contains(id)
    }

    fn keep(&mut self, image: &Image, media: &Media, changes: &mut Changes<'_>) {
        self.present.insert(image.file.source.clone(), media.id.clone());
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
    images: impl IntoIterator<Item = &'a Image>,
) -> Change {
    let hidden = images.into_iter().map(|image| json!([image.file.source, image.alt]));
    pin(&mut change, &hidden.collect());
    change
}

fn pending(image: &Image) -> OwnImage {
    OwnImage { source: image.file.source.clone(), id: None }
}

/// Our media by the record. Entries without an id were stored by the very call that added their
/// images, so they are the first media that the record does not otherwise account for.
fn recorded<'a>(
    entries: &[OwnImage],
    others: &[Gid],
    gallery: &'a [Media],
) -> Vec<(String, &'a Media)> {
    let by_id =
        |entry: &OwnImage| gallery.iter().find(|media| Some(&media.id) == entry.id.as_ref());
    let mut ours: Vec<_> =
        entries.iter().filter_map(|e| Some((e.source.clone(), by_id(e)?))).collect();
    let is_new = |media: &&Media| {
        !others.contains(&media.id) && ours.iter().all(|(_, own)| own.id != media.id)
    };
    let new: Vec<_> = gallery.iter().filter(is_new).collect();
    let pending: Vec<_> = entries.iter().filter(|entry| entry.id.is_none()).collect();
    // If some pending images were deleted since, the others cannot be identified and are replaced.
    let source = |entry: &OwnImage| {
        if new.len() < pending.len() { String::new() } else { entry.source.clone() }
    };
    ours.extend(pending.iter().zip(&new).map(|(entry, media)| (source(entry), *media)));
    ours
}

/// The media that another connector made from the desired images, so that they are not added twice.
fn adopted<'a>(
    desired: &[Image],
    gallery: &'a [Media],
    was_linked: bool,
) -> Vec<(String, &'a Media)> {
    let mut free: Vec<_> = gallery.iter().filter(|media| media.image.is_some()).collect();
    let (mut ours, mut unmatched) = (Vec::new(), Vec::new());
    for image in desired {
        let own = stem(&image.file.name);
        match free.iter().position(|media| file_name(media).is_some_and(|name| stem(&name) == own))
        {
            Some(at) if !own.is_empty() => ours.push((image.file.source.clone(), free.remove(at))),
            _ => unmatched.push(&image.file),
        }
    }
    // The source's own addresses hide the file name. But the connector that stored the SyncID
    // replaced the whole gallery on each update, so equal counts mean the same images.
    if was_linked
        && unmatched.len() == free.len()
        && unmatched.iter().all(|file| file.is_hosted_by_source)
    {
        ours.extend(unmatched.into_iter().map(|file| file.source.clone()).zip(free));
    }
    ours
}

pub(super) fn file_name(media: &Media) -> Option<String> {
    Some(last_segment(&Url::parse(&media.image.as_ref()?.url).ok()?))
}

/// A name without its extension, the UUID that Shopify adds to a repeated one, and the characters
/// that Shopify rewrites.
fn stem(name: &str) -> String {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let is_uuid = |(_, end): &(&str, &str)| uuid::Uuid::parse_str(end).is_ok();
    let stem = stem.rsplit_once('_').filter(is_uuid).map_or(stem, |(stem, _)| stem);
    stem.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// Puts our images in order, in the places that they have among the merchant's.
fn moves<'a>(gallery: &mut [&'a Gid], order: &[&'a Gid]) -> Vec<Value> {
    let mut next = order.iter().copied();
    let target: Vec<_> = gallery
        .iter()
        .map(|&id| if order.contains(&id) { next.next().unwrap_or(id) } else { id })
        .collect();
    let mut moves = Vec::new();
    for (place, id) in target.into_iter().enumerate() {
        if let Some(from) = gallery.iter().position(|own| *own == id).filter(|from| *from > place) {
            gallery[place..=from].rotate_right(1);
            moves.push(json!({ "id": id, "newPosition": place.to_string() }));
        }
    }
    moves
}
