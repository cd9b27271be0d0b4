//! Turns the source's items into what Sana is to see.

mod culture;
mod forms;
mod media;
mod review;

use std::collections::HashSet;
use std::sync::Arc;

use connector_core::field_rules::Format;
use connector_core::{
    Channel, Entity, Field, Item, Key, Mapping, OutputKind, Result, Review, values,
};

pub(crate) use culture::lcid_of;
use forms::ValueType;
pub(crate) use forms::is_date_format;
pub(crate) use media::file_name;
pub(crate) use review::review;

use crate::changes::{VISIBLE, is_false};
use crate::stored::{
    Definition, Definitions, FieldValue, SEPARATOR, StoredItem, Supplier, Suppliers,
};
use crate::{SanaOptions, files, xml};

pub(crate) const SETTINGS: &[&str] =
    &[ATTACHMENTS_SOURCE, RELATED_SOURCE, CATEGORIES_SOURCE, IMAGE_SERVICE, FILE_SERVICE];
const ATTACHMENTS_SOURCE: &str = "SanaAttachmentsSource";
const RELATED_SOURCE: &str = "SanaRelatedProductsSource";
const CATEGORIES_SOURCE: &str = "SanaCategoriesSource";
const IMAGE_SERVICE: &str = "ImageServiceUrl";
const FILE_SERVICE: &str = "FileServiceUrl";

pub(crate) const PREFIX: &str = "Perfion__";
const FALLBACK_CULTURE: &str = "en-US";

/// How one channel's names become Sana's.
pub(crate) struct FieldMap {
    channel: Arc<Channel>,
    options: Arc<SanaOptions>,
    /// `None` if neither the channel file nor the source names one.
    default_culture: Option<String>,
    pub(crate) supply: Suppliers,
    /// The names, in lower case, whose place a computed field takes.
    overridden: HashSet<(Entity, String)>,
}

impl FieldMap {
    pub(crate) fn new(channel: Arc<Channel>, options: Arc<SanaOptions>) -> Result<Self> {
        let first = channel.languages.first().map(|language| &language.culture);
        let default_culture = options.default_culture.as_ref().or(first).cloned();
        let (supply, overridden) = (supply(&channel)?, HashSet::new());
        let mut map = Self { channel, options, default_culture, supply, overridden };
        map.overridden =
            map.channel.mappings.iter().filter_map(|own| map.overridden_by(own)).collect();
        Ok(map)
    }

    /// Sana has one field for a name with and without the prefix. Gives the other spelling, if
    /// that does not count.
    fn overridden_by(&self, Mapping { entity, to, .. }: &Mapping) -> Option<(Entity, String)> {
        let other =
            values::strip_prefix(to, PREFIX).map_or_else(|| format!("{PREFIX}{to}"), Into::into);
        let is_same = self.name(*entity, to)?.eq_ignore_ascii_case(&self.name(*entity, &other)?);
        let counts = self.channel.names_in_force(*entity, &[to, &other]).any(|name| name == other);
        (is_same && !counts).then(|| (*entity, other.to_ascii_lowercase()))
    }

    pub(crate) fn default_culture(&self) -> &str {
        self.default_culture.as_deref().unwrap_or(FALLBACK_CULTURE)
    }

    /// What cannot be passed on is left out, with a warning.
    pub(crate) fn record(
        &self,
        entity: Entity,
        item: &Item,
        warnings: &mut Vec<String>,
    ) -> StoredItem {
        let mut record =
            StoredItem { fields: self.fields(entity, item, warnings), ..StoredItem::default() };
        if entity == Entity::Category {
            record.parent.clone_from(&item.parent);
            return record;
        }
        record.images = media::images(item, warnings);
        if self.supply.attachments == Supplier::Perfion {
            record.attachments = media::attachments(&self.channel, entity, item, warnings);
        }
        if entity == Entity::Variant {
            return record;
        }
        if self.supply.related == Supplier::Perfion {
            record.related = distinct(item.relations.iter().flat_map(|relation| {
                relation.keys.iter().map(|key| (key.clone(), relation_type(&relation.name)))
            }));
        }
        if self.supply.categories == Supplier::Perfion {
            record.categories = distinct(item.categories.iter().map(|place| place.key.clone()));
        }
        let variant = |variant: &Item| -> Option<(Key, StoredItem)> {
            Some((variant.key.clone()?, self.record(Entity::Variant, variant, warnings)))
        };
        record.variants = item.variants.iter().filter_map(variant).collect();
        record
    }

    /// Gives `record` the item's `Visible` if that is false, and changes nothing else.
    pub(crate) fn hide(&self, entity: Entity, item: &Item, record: &mut StoredItem) {
        let is_switch = |field: &FieldValue| field.name.eq_ignore_ascii_case(VISIBLE);
        let is_off = |FieldValue { value, .. }: &FieldValue| {
            is_false(Some(value)) || Some(value) == self.options.false_text.as_ref()
        };
        let switch = self.fields(entity, item, &mut Vec::new()).into_iter().find(is_switch);
        let Some(off) = switch.filter(is_off) else { return };
        match record.fields.iter_mut().find(|own| is_switch(own)) {
            Some(own) => own.value = off.value,
            None => record.fields.push(off),
        }
    }

    fn fields(&self, entity: Entity, item: &Item, warnings: &mut Vec<String>) -> Vec<FieldValue> {
        let default = self.default_culture();
        let is_default = |culture: &str| culture.trim().eq_ignore_ascii_case(default.trim());
        let cultures = || item.fields.iter().filter_map(|field| field.culture.as_deref());
        if self.default_culture.is_none() && cultures().count() > 0 && !cultures().any(is_default) {
            warnings.push(format!("Nothing is in {default}. Set sana.default_culture."));
        }
        let (mut fields, mut taken) = (Vec::new(), HashSet::new());
        for field in &item.fields {
            let Some(mut name) = self.name(entity, &field.name) else { continue };
            if self.overridden.contains(&(entity, field.name.to_ascii_lowercase())) {
                continue;
            }
            if let Some(culture) = field.culture.as_deref().filter(|own| !is_default(own)) {
                let Some(lcid) = culture::lcid_or_warn(culture, warnings) else { continue };
                name = self.localised(&name, lcid);
            }
            let value = self.value(entity, field, warnings);
            // Fields do not merge: the first of a name wins.
            if !value.is_empty() && taken.insert(name.to_lowercase()) {
                fields.push(FieldValue { name, value, attributes: attributes(field, warnings) });
            }
        }
        fields
    }

    /// The field's values, joined. One that does not suit its type stays as it is, with a warning.
    fn value(&self, entity: Entity, field: &Field, warnings: &mut Vec<String>) -> String {
        let mapped = self.channel.mapping(entity, &field.name).and_then(|m| m.data_type.as_deref());
        let value_type = match field.name.eq_ignore_ascii_case(VISIBLE) {
            true => ValueType::Boolean,
            false => ValueType::of(mapped.or(field.attribute(0, "type"))),
        };
        let write = |text: &String| {
            value_type.write(text, &self.options).unwrap_or_else(|why| {
                warnings.push(why.explain(&field.name, text));
                text.clone()
            })
        };
        let values = field.values.iter().filter(|value| !value.trim().is_empty());
        Vec::from_iter(values.map(write)).join(SEPARATOR)
    }

    fn localised(&self, name: &str, lcid: u32) -> String {
        self.options.localised_name.replace("{lcid}", &lcid.to_string()).replace("{name}", name)
    }

    /// Sana's name for a field, unless it is the key or steers the sync.
    fn name(&self, entity: Entity, name: &str) -> Option<String> {
        let is = |other: &str| other.eq_ignore_ascii_case(name);
        let mapped_as =
            |kind| self.channel.mappings_of(entity).any(|m| m.kind == kind && is(&m.to));
        let is_only_key = mapped_as(OutputKind::Key) && !mapped_as(OutputKind::Field);
        if is_only_key
            || is(&self.options.names.id)
            || Review::SYNC_FIELDS.iter().any(|own| is(own))
        {
            return None;
        }
        Some(match self.options.names.known_fields.iter().find(|known| is(known)) {
            Some(known) => known.clone(),
            None => format!("{PREFIX}{}", values::strip_prefix(name, PREFIX).unwrap_or(name)),
        })
    }

    fn define(&self, name: &str, data_type: Option<&str>) -> Option<(String, Definition)> {
        let data_type = ValueType::of(data_type).name(&self.options.names).to_owned();
        let definition = Definition { caption: name.to_owned(), data_type };
        Some((self.name(Entity::Product, name)?, definition))
    }

    /// The product fields that the mappings name.
    pub(crate) fn mapped_definitions(&self) -> Definitions {
        let mappings: Vec<_> = self.channel.mappings_of(Entity::Product).collect();
        // In reverse, so that the first of a name wins here too.
        let named = mappings.into_iter().rev().filter(|m| is_field(m) && !m.is_wild_card());
        named.filter_map(|m| self.define(&m.to, m.data_type.as_deref())).collect()
    }

    /// The fields of one product. Those of a wild card are known in no other way.
    pub(crate) fn definitions_in(&self, product: &Item) -> Vec<(String, Definition)> {
        let fields = product.fields.iter();
        let unnamed = fields.filter(|f| self.channel.mapping(Entity::Product, &f.name).is_none());
        unnamed.filter_map(|field| self.define(&field.name, field.attribute(0, "type"))).collect()
    }
}

fn is_field(mapping: &Mapping) -> bool {
    matches!(mapping.kind, OutputKind::Field | OutputKind::VariantDimension)
}

/// What the field of that mapping name holds.
pub(crate) fn format_of(name: &str) -> Format {
    let name = values::strip_prefix(name, PREFIX).unwrap_or(name);
    let is_html = ["Description", "LongDescription", "BodyHtml"]
        .iter()
        .any(|own| own.eq_ignore_ascii_case(name));
    if is_html { Format::Html } else { Format::Text }
}

/// Where no setting says who supplies a part, Perfion does if the channel maps it.
fn supply(channel: &Channel) -> Result<Suppliers> {
    let choices = [("Perfion", Supplier::Perfion), ("ERP", Supplier::Erp)];
    let supplier = |setting, is_mapped| -> Result<_> {
        let set = channel.settings.parse(setting, |text| values::choice(text, &choices))?;
        Ok(set.unwrap_or(if is_mapped { Supplier::Perfion } else { Supplier::Erp }))
    };
    let maps = |kind| channel.mapping_of_kind(Entity::Product, kind).is_some();
    let services = [IMAGE_SERVICE, FILE_SERVICE].map(|name| channel.settings.get(name));
    let services = services.into_iter().filter_map(|address| address?.parse().ok());
    let maps_categories = channel.syncs(Entity::Category) || maps(OutputKind::RelatedCategory);
    Ok(Suppliers {
        attachments: supplier(ATTACHMENTS_SOURCE, channel.mappings.iter().any(media::attaches))?,
        related: supplier(RELATED_SOURCE, maps(OutputKind::RelatedProduct))?,
        categories: supplier(CATEGORIES_SOURCE, maps_categories)?,
        file_hosts: services.filter_map(|url| files::host_of(&url)).collect(),
    })
}

fn attributes(field: &Field, warnings: &mut Vec<String>) -> Vec<(String, String)> {
    let of_only_value = field.value_attributes.first().filter(|_| field.values.len() == 1);
    let mut taken = HashSet::from(["name".to_owned(), "value".to_owned()]);
    let mut attributes = Vec::new();
    for (name, value) in of_only_value.into_iter().chain([&field.attributes]).flat_map(|a| a.iter())
    {
        if !xml::is_name(name) || name.eq_ignore_ascii_case("value") {
            let field = &field.name;
            warnings.push(format!("{field} cannot have the attribute {name}. Rename it."));
        } else if !value.is_empty() && taken.insert(name.to_lowercase()) {
            attributes.push((name.to_owned(), value.to_owned()));
        }
    }
    attributes
}

/// What stands in parentheses in the mapping's name, or 1.
fn relation_type(name: &str) -> String {
    let within = name.split_once('(').and_then(|(_, rest)| rest.rsplit_once(')'));
    let written = within.map(|(text, _)| text.trim().trim_matches('\''));
    written.filter(|text| !text.is_empty()).unwrap_or("1").to_owned()
}

/// The first of each, in order.
pub(crate) fn distinct<T: Eq + std::hash::Hash>(all: impl IntoIterator<Item = T>) -> Vec<T> {
    all.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect()
}
