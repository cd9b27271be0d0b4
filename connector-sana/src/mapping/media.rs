//! Images and attachments.

use connector_core::{Channel, Entity, Item, Mapping, Media, MediaKind, OutputKind, values};

use super::culture::{INVARIANT, lcid_of};
use crate::stored::{Attachment, AttachmentTarget, File};

pub(super) const IMAGE: &str = "Image";
pub(super) const ATTACHMENT: &str = "Attachment";

/// Whether the mapping gives Sana attachments.
pub(super) fn attaches(mapping: &Mapping) -> bool {
    matches!(mapping.kind, OutputKind::Attachment | OutputKind::Link)
        && mapping.entity != Entity::Category
        && mapping.to.eq_ignore_ascii_case(ATTACHMENT)
}

/// The images of all languages, in the source's order.
pub(super) fn images(item: &Item, warnings: &mut Vec<String>) -> Vec<File> {
    let is_image = |m: &&Media| m.kind == MediaKind::Image && m.name.eq_ignore_ascii_case(IMAGE);
    let mut images = Vec::new();
    for image in item.media.iter().filter(is_image).filter_map(|media| file(media, warnings)) {
        if !images.contains(&image) {
            images.push(image);
        }
    }
    images
}

pub(super) fn attachments(
    channel: &Channel,
    entity: Entity,
    item: &Item,
    warnings: &mut Vec<String>,
) -> Vec<Attachment> {
    let is_attachment =
        |m: &&Media| m.kind != MediaKind::Image && m.name.eq_ignore_ascii_case(ATTACHMENT);
    let mut all: Vec<_> = item.media.iter().filter(is_attachment).collect();
    // The source lists files and addresses apart, each in the order of their mappings.
    let first = channel.mappings_of(entity).find(|mapping| attaches(mapping));
    let links_lead = first.is_some_and(|mapping| mapping.kind == OutputKind::Link);
    all.sort_by_key(|media| (media.kind == MediaKind::Link) != links_lead);
    all.into_iter().filter_map(|media| attachment(media, warnings)).collect()
}

fn attachment(media: &Media, warnings: &mut Vec<String>) -> Option<Attachment> {
    let (target, derived) = if media.kind == MediaKind::Link {
        let address = media.url.as_deref()?.trim();
        match ["http://", "https://"].iter().find_map(|own| values::strip_prefix(address, own)) {
            Some(rest) => (AttachmentTarget::Url(address.to_owned()), rest),
            None => (AttachmentTarget::Url(format!("http://{address}")), address),
        }
    } else {
        let name = media.file_name.as_deref().unwrap_or_default();
        let stem = name.rsplit_once('.').map(|(stem, _)| stem).filter(|stem| !stem.is_empty());
        (AttachmentTarget::File(file(media, warnings)?), stem.unwrap_or(name))
    };
    let description = media.attributes.get("description").unwrap_or(derived).to_owned();
    Some(Attachment { target, description })
}

fn file(media: &Media, warnings: &mut Vec<String>) -> Option<File> {
    let name = file_name(media);
    if name.is_none() {
        let file = media.file_name.as_deref().unwrap_or("A file");
        warnings.push(format!("{file} in {} has no GUID. Upload it again.", media.name));
    }
    Some(File { name: name?, url: media.url.clone() })
}

/// `<guid>_<LCID>_<file name>`, by which Sana later asks for the file.
pub(crate) fn file_name(media: &Media) -> Option<String> {
    let lcid = media.culture.as_deref().and_then(lcid_of).unwrap_or(INVARIANT);
    let name = media.file_name.as_deref().unwrap_or_default().trim();
    // What XML cannot carry would come back as another name.
    let name = name.replace(|c| !connector_core::xml::can_carry(c), "_");
    Some(format!("{}_{lcid}_{name}", media.id.as_ref()?))
}
