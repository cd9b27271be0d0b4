//! Tells which of a gallery's media are ours, and how to put them in order.

use std::borrow::Cow;

use serde_json::{Value, json};
use url::Url;

use crate::gid::Gid;
use crate::live::{Media, MediaStatus};
use crate::mapping::{GalleryItem, last_segment};
use crate::media::{ContentType, Section, external_video};
use crate::stamp::{OwnMedia, StampRecord};

/// Our media by the record. Entries without an id were stored by the very call that added their
/// images, so they are the first media that the record does not otherwise account for.
/// `None` if the section has never been synced.
pub(crate) fn recorded<'a>(
    record: &StampRecord,
    section: Section,
    gallery: &'a [Media],
) -> Option<Vec<(String, &'a Media)>> {
    let (entries, others) = (record.section(section)?, &record.other_media);
    let by_id =
        |entry: &OwnMedia| gallery.iter().find(|media| Some(&media.id) == entry.id.as_ref());
    let mut ours: Vec<_> =
        entries.iter().filter_map(|e| Some((e.source.clone(), by_id(e)?))).collect();
    let is_new = |media: &&Media| {
        Section::of(&media.id) == section
            && !others.contains(&media.id)
            && ours.iter().all(|(_, own)| own.id != media.id)
    };
    let new: Vec<_> = gallery.iter().filter(is_new).collect();
    let pending: Vec<_> = entries.iter().filter(|entry| entry.id.is_none()).collect();
    // If some pending images were deleted since, the others cannot be identified and are replaced.
    let source = |entry: &OwnMedia| {
        if new.len() < pending.len() { String::new() } else { entry.source.clone() }
    };
    ours.extend(pending.iter().zip(&new).map(|(entry, media)| (source(entry), *media)));
    Some(ours)
}

/// The media that another connector made from the desired images, so that they are not added twice.
pub(super) fn adopted<'a>(
    desired: &[GalleryItem],
    section: Section,
    gallery: &'a [Media],
    was_linked: bool,
) -> Vec<(String, &'a Media)> {
    let mut free: Vec<_> = gallery
        .iter()
        .filter(|media| Section::of(&media.id) == section && file_name(media).is_some())
        .collect();
    let (mut ours, mut unmatched) = (Vec::new(), Vec::new());
    for image in desired.iter().filter(|own| own.content_type != ContentType::ExternalVideo) {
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
        && section == Section::Images
        && unmatched.len() == free.len()
        && unmatched.iter().all(|file| file.is_hosted_by_source)
    {
        ours.extend(unmatched.into_iter().map(|file| file.source.clone()).zip(free));
    }
    ours
}

/// The desired media, but for the external videos that the merchant has added already.
pub(super) fn without_merchants<'a>(
    desired: &'a [GalleryItem],
    ours: &[(String, &Media)],
    gallery: &[Media],
) -> Cow<'a, [GalleryItem]> {
    let is_merchants = |video: &GalleryItem| {
        let is_it = |media: &Media| {
            media.status != MediaStatus::Failed
                && file_name(media).as_ref() == Some(&video.file.name)
                && ours.iter().all(|(_, own)| own.id != media.id)
        };
        video.content_type == ContentType::ExternalVideo
            && ours.iter().all(|(source, _)| *source != video.file.source)
            && gallery.iter().any(is_it)
    };
    match desired.iter().any(is_merchants) {
        true => desired.iter().filter(|own| !is_merchants(own)).cloned().collect(),
        false => desired.into(),
    }
}

pub(super) fn file_name(media: &Media) -> Option<String> {
    let external = || external_video(&Url::parse(media.origin_url.as_ref()?).ok()?)?.ok();
    let image = || Some(last_segment(&Url::parse(&media.image.as_ref()?.url).ok()?));
    media.filename.clone().or_else(external).or_else(image)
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
pub(crate) fn moves<'a>(gallery: &mut [&'a Gid], order: &[&'a Gid]) -> Vec<Value> {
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
