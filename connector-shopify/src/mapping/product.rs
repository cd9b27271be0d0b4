//! A product as a whole.

use connector_core::{
    Channel, Clue, Description, Entity, Error, Item, Job, Kind, MatchBy, OutputKind, Result,
    VariantSet, values,
};
use indexmap::IndexMap;

use super::reader::Reader;
use super::{Desired, Fields, GalleryItem, Mapper, Memberships};
use crate::field_map::PUBLISH;
use crate::gid::Gid;
use crate::handle::Handle;
use crate::media::Section;
use crate::scalar::Scalar;
use crate::{attributes, stamp};

/// Shopify's limit on a product's media.
pub(crate) const MOST_MEDIA: usize = 250;

/// A product with its variants.
pub(crate) fn product(mapper: &Mapper, job: &Job) -> Result<Desired> {
    let reader = Reader { mapper, entity: Entity::Product, item: &job.item };
    let mut desired = reader.content(job)?;
    let mut images: Vec<_> =
        reader.images(&mut desired.texts)?.into_iter().map(|(_, image)| image).collect();
    desired.variants = reader.variants(&mut desired, &mut images)?;

    let images = distinct(images);
    if images.len() > MOST_MEDIA {
        return Err(Error::item(format!(
            "The product and its variants have {} images; Shopify's limit is {MOST_MEDIA}. Remove some.",
            images.len()
        )));
    }
    desired.images = reader.gallery(&[Entity::Product, Entity::Variant], images);
    desired.videos = reader.section(Section::Videos, &mut desired.warnings)?;
    desired.models = reader.section(Section::Models, &mut desired.warnings)?;
    if desired.media_count() > MOST_MEDIA {
        return Err(Error::item(format!(
            "The product has {} images, videos and models; Shopify's limit is \
             {MOST_MEDIA}. Remove some.",
            desired.media_count()
        )));
    }

    let channel = &mapper.context.channel;
    let mapping = channel.mapping_of_kind(Entity::Product, OutputKind::RelatedCategory);
    if let Some(mapping) = mapping.filter(|_| channel.syncs(Entity::Category)) {
        let (linked, complete) =
            mapper.context.links.categories_of(&job.item, &mut desired.warnings);
        let collections =
            linked.into_iter().map(|(key, id)| (key, Gid::of(Kind::Category, &id))).collect();
        desired.memberships =
            Some(reader.managed(&mapping.to, Memberships { collections, complete }));
    }
    Ok(desired)
}

/// Only where the product is on sale, if the source may want it hidden anywhere. A value that
/// cannot be read counts as not mapped.
pub(crate) fn hiding(mapper: &Mapper, job: &Job) -> Option<Desired> {
    let reader = Reader { mapper, entity: Entity::Product, item: &job.item };
    let mut status = mapper.field_map.of(Entity::Product).attributes.clone();
    status.retain(|(attribute, _)| **attribute == attributes::STATUS);
    let attributes = reader.attributes(&status, &mut Vec::new()).unwrap_or_default();
    let desired = Desired {
        fields: Fields { attributes, ..Fields::default() },
        publish: reader.publish().ok().flatten(),
        channels: reader.sales_channels().ok().flatten(),
        ..Desired::blank(job.key.clone())
    };
    let status = desired.fields.get(&attributes::STATUS).and_then(Scalar::as_text);
    let may_hide = attributes::is_off_sale(status)
        || desired.publish.as_ref().is_some_and(|publish| !publish.value())
        || desired.channels.is_some();
    may_hide.then_some(desired)
}

/// Each file once, where it first stands, with the first alt text that it has anywhere.
pub(super) fn distinct(images: Vec<GalleryItem>) -> Vec<GalleryItem> {
    let mut distinct: IndexMap<String, GalleryItem> = IndexMap::new();
    for image in images {
        let alt = image.alt.clone();
        let kept = distinct.entry(image.file.source.clone()).or_insert(image);
        if kept.alt.as_ref().is_none_or(String::is_empty) && alt.is_some() {
            kept.alt = alt;
        }
    }
    distinct.into_values().collect()
}

/// What a product or category in the reduced list means to Shopify.
pub(crate) fn describe(channel: &Channel, kind: Kind, item: &Item) -> Description {
    let mapped = |name: &&str| channel.mapping(kind.into(), name).is_some();
    let is_unpublished = channel
        .names_in_force(kind.into(), PUBLISH)
        .find(mapped)
        .is_some_and(|name| item.text(name).is_none_or(|text| values::boolean(text) == Ok(false)));
    let is_off_sale = mapped(&"Status")
        && item
            .text("Status")
            .is_none_or(|s| ["draft", "archived"].contains(&s.to_lowercase().as_str()));

    let mut description = Description::default();
    description.hidden = is_unpublished || is_off_sale;
    let handles = item.fields_named("Handle").flat_map(|field| field.filled());
    description.clues.extend(handles.flat_map(|text| Handle::new(text).clues()));
    if kind == Kind::Product && channel.syncs(Entity::Variant) {
        let keys = item.variants.iter().map(|variant| stamp::key_digest(variant.key.as_ref()));
        description.variants = Some(VariantSet::new([stamp::set_digest(keys)]));
    }
    let (entity, carriers) = match item.variants.is_empty() {
        true => (kind.into(), std::slice::from_ref(item)),
        false => (Entity::Variant, &item.variants[..]),
    };
    for (way, names) in [
        (MatchBy::Sku, ["Sku", "DefaultVariantSku"]),
        (MatchBy::Barcode, ["Barcode", "DefaultVariantBarcode"]),
    ] {
        let names = Vec::from_iter(channel.names_in_force(entity, &names));
        let texts =
            carriers.iter().filter_map(|carrier| names.iter().find_map(|name| carrier.text(name)));
        description.clues.extend(texts.filter_map(|text| Clue::new(way, text)));
    }
    description
}
