//! One product, variant or category.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use connector_core::xml::Element;
use connector_core::{
    CategoryRef, Channel, Entity, Error, Field, Item, Key, Media, MediaKind, OutputKind, Relation,
    Result, SourceId, values,
};

use super::list::members;
use super::unrecognised;
use crate::inferred::{self, Names, listed};
use crate::projection::Projection;
use crate::sync_fields::SyncField;

/// What a value counts for besides its text, in bytes. Even an empty one takes memory in a shop.
const VALUE_OVERHEAD: usize = 64;
const FIELDS: Names = ("Field", "Fields");
const FILES: [(MediaKind, Names); 2] = [
    (MediaKind::Image, ("Image", "Images")),
    (MediaKind::Attachment, ("Attachment", "Attachments")),
];

/// How much a reply may hand on to the shop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ItemLimits {
    /// For each embedded file.
    pub(crate) file_mb: usize,
    /// For all other text together.
    pub(crate) text_bytes: usize,
}

/// Reads the items of one reply, and drops what was not asked for.
pub(crate) struct ItemReader<'a> {
    pub(super) channel: &'a Channel,
    projection: &'a Projection<'a>,
    limits: ItemLimits,
    key_fields: Vec<(Entity, &'a str)>,
}

impl<'a> ItemReader<'a> {
    pub(crate) fn new(
        channel: &'a Channel,
        projection: &'a Projection<'a>,
        limits: ItemLimits,
    ) -> Self {
        let keys = channel.mappings.iter().filter(|mapping| mapping.kind == OutputKind::Key);
        let key_fields = keys.map(|mapping| (mapping.entity, mapping.to.as_str())).collect();
        Self { channel, projection, limits, key_fields }
    }

    /// Refuses a list whose text is over the limit, before any of it is copied.
    pub(super) fn check_size(&self, list: &Element<'_>) -> Result<()> {
        // The fields of a reduced listing never reach the shop.
        let overhead = if self.projection.include.is_empty() { VALUE_OVERHEAD } else { 0 };
        if text_size(list, overhead) <= self.limits.text_bytes {
            return Ok(());
        }
        Err(Error::item(
            "Perfion's reply holds too much text. If it is sound, raise perfion.max_reply_mb.",
        ))
    }

    pub(super) fn read(&self, entity: Entity, element: &Element<'_>) -> Result<Item> {
        let id = element.attribute("id").and_then(SourceId::new);
        let id = id.ok_or_else(|| unrecognised(&format!("a {entity} has no id")))?;
        let mut item = Item::new(id, None);
        for element in listed(element, FIELDS) {
            let field = field(element)?;
            match SyncField::named(&field.name) {
                Some(sync_field) => sync_field.read(&field, &mut item.sync),
                None if field.values.iter().all(String::is_empty) => {}
                None => item.fields.push(field),
            }
        }
        item.key = match self.key_fields.iter().find(|(own, _)| *own == entity) {
            Some((_, name)) => item.text(name).and_then(Key::new),
            None => inferred::key_without_mapping(entity, element),
        };
        self.add_media(entity, element, &mut item)?;
        add_relations(element, &mut item)?;
        if entity == Entity::Product && self.projection.variants {
            for variant in members(element, Entity::Variant)? {
                item.variants.push(self.read(Entity::Variant, variant)?);
            }
        }
        Ok(item)
    }

    fn add_media(&self, entity: Entity, element: &Element<'_>, item: &mut Item) -> Result<()> {
        for (kind, names) in FILES.into_iter().filter(|_| self.projection.media) {
            for file in listed(element, names) {
                let text = |name| file.child_text(name).map(str::to_owned);
                let mut media = media(kind, file)?;
                media.id = text("Guid");
                media.file_name = text("OriginalFileName").or_else(|| text("ConstructedFileName"));
                media.url = text("Url");
                media.mime_type = text("MimeType");
                if let Some(base64) = file.child_text("Bytes").filter(|_| self.projection.bytes) {
                    media.bytes =
                        Some(self.decode(base64, |why| bad_file(entity, item, &media, why))?);
                }
                item.media.push(media);
            }
        }
        for link in listed(element, ("Url", "Urls")) {
            let Some(address) = inferred::link(link) else { continue };
            let mut media = media(MediaKind::Link, link)?;
            media.url = Some(address.to_owned());
            item.media.push(media);
        }
        Ok(())
    }

    /// `bad_file` makes the error from the end of a sentence about the file.
    fn decode(&self, base64: &str, bad_file: impl Fn(&str) -> Error) -> Result<Bytes> {
        let symbols = || base64.bytes().filter(|byte| !byte.is_ascii_whitespace());
        let size = symbols().filter(|byte| *byte != b'=').count().saturating_mul(3) / 4;
        let limit = self.limits.file_mb;
        if size > limit.saturating_mul(1 << 20) {
            return Err(bad_file(&format!(
                "is over the limit of {limit} MB. Use a smaller file, map it as Url, or raise \
                 perfion.max_file_mb."
            )));
        }
        let decoded = (BASE64_STANDARD.decode(base64))
            .or_else(|_| BASE64_STANDARD.decode(symbols().collect::<Vec<_>>()));
        decoded
            .map(Bytes::from)
            .map_err(|error| bad_file("is not valid base64. Upload it again.").caused_by(error))
    }
}

/// The bytes of text that reading could copy out of the element, embedded files aside, with
/// `overhead` for each field or other part.
fn text_size(element: &Element<'_>, overhead: usize) -> usize {
    let attributes = element.attributes.iter().map(|(name, value)| name.len() + value.len());
    let content = match element {
        _ if element.is("Bytes") => 0,
        _ if element.is("Field") => element.markup.len(),
        _ => {
            element.text.len()
                + element.children.iter().map(|child| text_size(child, overhead)).sum::<usize>()
        }
    };
    overhead + attributes.sum::<usize>() + content
}

fn bad_file(entity: Entity, item: &Item, media: &Media, why: &str) -> Error {
    let owner = item.key.as_ref().map_or_else(|| format!("(item {})", item.id), Key::to_string);
    let file = media.file_name.as_ref().or(media.id.as_ref()).unwrap_or(&media.name);
    Error::item(format!("The file \"{file}\" in {} of the {entity} {owner} {why}", media.name))
}

/// The name of the mapping that gave the element.
fn name<'e>(element: &'e Element<'_>) -> Result<&'e str> {
    element.attribute("name").ok_or_else(|| unrecognised("a value has no name"))
}

fn media(kind: MediaKind, element: &Element<'_>) -> Result<Media> {
    let mut media = Media::new(kind, name(element)?);
    media.culture = element.attribute("culture").map(str::to_owned);
    media.attributes = inferred::extra_attributes(element);
    Ok(media)
}

fn field(element: &Element<'_>) -> Result<Field> {
    // `$GetAll()` gives XML, which is a value like any other.
    let content = |element: &Element<'_>| match element.children.is_empty() {
        true => element.text.to_string(),
        false => element.markup.to_owned(),
    };
    let values = match element.child("Value") {
        Some(_) => element.all("Value").map(content).collect(),
        None => vec![content(element)],
    };
    let mut field = Field::new(name(element)?, values);
    field.culture = element.attribute("culture").map(str::to_owned);
    field.attributes = inferred::extra_attributes(element);
    if element.all("Value").any(|value| !value.attributes.is_empty()) {
        field.value_attributes = element.all("Value").map(inferred::extra_attributes).collect();
    }
    Ok(field)
}

fn add_relations(element: &Element<'_>, item: &mut Item) -> Result<()> {
    for relation in listed(element, ("RelatedProduct", "RelatedProducts")) {
        let name = name(relation)?;
        let keys = listed(relation, FIELDS).flat_map(related_keys);
        match item.relations.iter_mut().find(|known| known.name == name) {
            Some(known) => known.keys.extend(keys),
            None => item.relations.push(Relation::new(name, keys.collect())),
        }
    }
    for relation in listed(element, ("RelatedCategory", "RelatedCategories")) {
        for field in listed(relation, FIELDS) {
            let order = field.attribute("relatedorder").and_then(|text| values::integer(text).ok());
            item.categories.extend(related_keys(field).map(|key| CategoryRef::new(key, order)));
        }
    }
    Ok(())
}

fn related_keys(field: &Element<'_>) -> impl Iterator<Item = Key> {
    [field].into_iter().chain(field.all("Value")).filter_map(|value| Key::new(&value.text))
}
