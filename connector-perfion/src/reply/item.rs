//! One product, variant or category.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use connector_core::xml::Element;
use connector_core::{
    CategoryRef, Channel, Entity, Error, Field, Item, Key, Media, MediaKind, OutputKind, Relation,
    Result, SourceId, values,
};

use super::list::check_members;
use super::unrecognised;
use crate::dialect::Dialect;
use crate::findings::Findings;
use crate::inferred::{self, FIELDS, Names, listed};
use crate::projection::Projection;
use crate::sync_fields::SyncField;

/// What a value counts for besides its text, in bytes. Even an empty one takes memory in a shop.
const VALUE_OVERHEAD: usize = 64;
const FILES: [(MediaKind, Names); 2] =
    [(MediaKind::Image, inferred::IMAGES), (MediaKind::Attachment, inferred::ATTACHMENTS)];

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
    pub(super) projection: &'a Projection<'a>,
    pub(super) dialect: &'a Dialect,
    pub(super) findings: &'a Findings,
    limits: ItemLimits,
    key_fields: Vec<(Entity, &'a str)>,
}

impl<'a> ItemReader<'a> {
    pub(crate) fn new(
        channel: &'a Channel,
        projection: &'a Projection<'a>,
        dialect: &'a Dialect,
        findings: &'a Findings,
        limits: ItemLimits,
    ) -> Self {
        let keys = channel.mappings.iter().filter(|mapping| mapping.kind == OutputKind::Key);
        let key_fields = keys.map(|mapping| (mapping.entity, mapping.to.as_str())).collect();
        Self { channel, projection, dialect, findings, limits, key_fields }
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
        let (mut item, mut date) = (Item::new(id, None), None);
        self.check_repeats(entity, element)?;
        item.fields.reserve_exact(listed(element, FIELDS).count());
        for element in listed(element, FIELDS) {
            let (name, known) = (name(element)?, item.fields.len());
            self.add_field(name, element, &mut item.fields);
            let Some(sync_field) = SyncField::named(name) else { continue };
            for field in item.fields.drain(known..) {
                sync_field.read(&field, &mut item.sync);
                if sync_field == SyncField::Date && item.sync.date.is_none() {
                    date = field.filled().next().map(str::to_owned);
                }
            }
        }
        item.fields.retain(|field| !field.values.iter().all(String::is_empty));
        item.key = match self.key_fields.iter().find(|(own, _)| *own == entity) {
            Some((_, name)) => item.text(name).and_then(Key::new),
            None => inferred::key_without_mapping(entity, element),
        };
        if let Some(text) = date.filter(|_| item.sync.date.is_none()) {
            self.findings.add(format!("date {entity}"), || unreadable_date(entity, &item, &text));
        }
        self.add_dimensions(entity, element, &mut item)?;
        self.add_media(entity, element, &mut item)?;
        add_relations(element, &mut item)?;
        if entity == Entity::Product && self.projection.variants {
            if self.dialect.variant_block.as_ref().is_none_or(|own| element.child(own).is_none()) {
                check_members(element, Entity::Variant, self.dialect)?;
            }
            for variant in self.variants(element) {
                item.variants.push(self.read(Entity::Variant, variant)?);
            }
        }
        Ok(item)
    }

    pub(super) fn variants<'e, 'x>(&self, product: &'e Element<'x>) -> Vec<&'e Element<'x>> {
        let block = self.dialect.variant_block.as_deref();
        let stated =
            block.into_iter().flat_map(|own| product.all(own)).flat_map(inferred::items_in);
        let stated = Vec::from_iter(
            stated.filter(|own| own.attribute("id").is_some() || !self.dialect.ignores(own.name)),
        );
        // A misspelt name must not hide the variants that stand where they usually do.
        match stated.is_empty() {
            true => listed(product, inferred::item_names(Entity::Variant)).collect(),
            false => stated,
        }
    }

    /// The variants that a list has beside its products.
    pub(super) fn variants_beside<'e, 'x>(&self, section: &'e Element<'x>) -> Vec<&'e Element<'x>> {
        let wrapped =
            section.all(inferred::item_names(Entity::Product).1).flat_map(|own| &own.children);
        let parts = section.children.iter().chain(wrapped);
        let blocks =
            parts.filter(|own| self.projection.variants && self.dialect.holds_variants(own));
        blocks.flat_map(inferred::items_in).collect()
    }

    /// In a variant, each entry of the dimension block is a field. In a product, it is either the
    /// VariantDimension mapping's field, or one of the names that this lists.
    fn add_dimensions(&self, entity: Entity, element: &Element<'_>, item: &mut Item) -> Result<()> {
        let Some(block) = &self.dialect.dimension_block else { return Ok(()) };
        let mapping = self.channel.mapping_of_kind(entity, OutputKind::VariantDimension);
        let mut names = Vec::new();
        for entry in inferred::in_block(element, block) {
            let name = inferred::property(entry, &["Name"]).or(entry.trimmed());
            let name =
                name.ok_or_else(|| unrecognised(&format!("an entry of <{block}> has no name")))?;
            match mapping.filter(|own| !own.to.eq_ignore_ascii_case(name)) {
                Some(_) => names.push(name.to_owned()),
                None => self.add_field(self::name(entry)?, entry, &mut item.fields),
            }
        }
        item.fields
            .extend(mapping.filter(|_| !names.is_empty()).map(|own| Field::new(&own.to, names)));
        Ok(())
    }

    fn add_media(&self, entity: Entity, element: &Element<'_>, item: &mut Item) -> Result<()> {
        for (kind, names) in FILES.into_iter().filter(|_| self.projection.media) {
            for file in listed(element, names) {
                let text = |name| file.child_text(name).map(str::to_owned);
                let mut media = Media::new(kind, name(file)?);
                media.id = text("Guid");
                media.file_name = text("OriginalFileName").or_else(|| text("ConstructedFileName"));
                media.url = text("Url");
                media.mime_type = text("MimeType");
                if let Some(base64) = file.child_text("Bytes").filter(|_| self.projection.bytes) {
                    media.bytes =
                        Some(self.decode(base64, |why| bad_file(entity, item, &media, why))?);
                }
                self.add_file(file, media, item);
            }
        }
        for link in listed(element, inferred::URLS) {
            let Some(address) = inferred::link(link) else { continue };
            let mut media = Media::new(MediaKind::Link, name(link)?);
            media.url = Some(address.to_owned());
            self.add_file(link, media, item);
        }
        Ok(())
    }

    /// Adds it once for each of its cultures.
    fn add_file(&self, element: &Element<'_>, mut media: Media, item: &mut Item) {
        media.attributes = self.attributes(element);
        self.in_each_culture(element, media, |mut media, culture| {
            media.culture = culture;
            item.media.push(media);
        });
    }

    /// Adds it once for each culture, which the field or each of its values may give.
    fn add_field(&self, name: &str, element: &Element<'_>, fields: &mut Vec<Field>) {
        let mut add = |mut field: Field, localised: &Element<'_>| {
            field.attributes = self.attributes(element);
            self.in_each_culture(localised, field, |mut field, culture| {
                field.culture = culture;
                fields.push(field);
            });
        };
        let Some(values) = inferred::field::values(element) else {
            return add(Field::new(name, vec![content(element)]), element);
        };
        let mut by_locale = BTreeMap::<_, Vec<_>>::new();
        for value in values {
            by_locale.entry(self.locale(value).or(self.locale(element))).or_default().push(value);
        }
        for values in by_locale.into_values() {
            let mut field = Field::new(name, values.iter().map(|own| content(own)).collect());
            if values.iter().any(|own| !own.attributes.is_empty()) {
                field.value_attributes = values.iter().map(|own| self.attributes(own)).collect();
            }
            add(
                field,
                values.into_iter().find(|own| self.locale(own).is_some()).unwrap_or(element),
            );
        }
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

fn label(item: &Item) -> Key {
    item.key.clone().unwrap_or_else(|| Key::of_item(&item.id))
}

fn unreadable_date(entity: Entity, item: &Item, text: &str) -> String {
    format!(
        "The SyncDate of the {entity} {} is \"{}\", which cannot be read, so it counts as empty. \
         Map SyncDate from a Date feature, as a Field with no expression.",
        label(item),
        values::shorten(text, 40)
    )
}

fn bad_file(entity: Entity, item: &Item, media: &Media, why: &str) -> Error {
    let owner = label(item);
    let file = media.file_name.as_ref().or(media.id.as_ref()).unwrap_or(&media.name);
    Error::item(format!("The file \"{file}\" in {} of the {entity} {owner} {why}", media.name))
}

/// The name of the mapping that gave the element.
fn name<'e>(element: &'e Element<'_>) -> Result<&'e str> {
    element.attribute("name").ok_or_else(|| unrecognised("a value has no name"))
}

fn text<'e>(element: &'e Element<'_>) -> &'e str {
    inferred::value_attribute(element).unwrap_or(&element.text)
}

/// Inline HTML, and the XML that `$GetAll()` gives, are values like any other.
fn content(element: &Element<'_>) -> String {
    if element.children.is_empty() { text(element) } else { element.markup }.to_owned()
}

fn add_relations(element: &Element<'_>, item: &mut Item) -> Result<()> {
    for relation in listed(element, inferred::RELATED_PRODUCTS) {
        let name = name(relation)?;
        let keys = listed(relation, FIELDS).flat_map(related_keys);
        match item.relations.iter_mut().find(|known| known.name == name) {
            Some(known) => known.keys.extend(keys),
            None => item.relations.push(Relation::new(name, keys.collect())),
        }
    }
    for relation in listed(element, inferred::RELATED_CATEGORIES) {
        for field in listed(relation, FIELDS) {
            let order = field.attribute("relatedorder").and_then(|text| values::integer(text).ok());
            item.categories.extend(related_keys(field).map(|key| CategoryRef::new(key, order)));
        }
    }
    Ok(())
}

fn related_keys(field: &Element<'_>) -> impl Iterator<Item = Key> {
    [field]
        .into_iter()
        .chain(listed(field, ("Value", "Values")))
        .filter_map(|value| Key::new(text(value)))
}
