//! An item's metafield values.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use connector_core::values::{Adjustments, Invalid};
use connector_core::{Error, Field, Key, Kind, Link, Result};
use serde_json::{Value, json};

use super::reader::{Reader, joined, unit_of};
use super::{Fields, File, Text, TextOwner};
use crate::gid::Gid;
use crate::media::ContentType;
use crate::metafields::{Encoder, Namespace, Spec, Type, rich_text};
use crate::metaobjects::Entry;
use crate::undo_data;

/// One mapped metafield of one item.
#[derive(Debug)]
pub(crate) struct Metafield {
    pub(crate) spec: Arc<Spec>,
    pub(crate) encoder: Encoder,
    /// Empty if the source has no value.
    pub(crate) elements: Vec<Element>,
    /// The value for people: keys and file names rather than ids that are yet to be given.
    pub(crate) shown: String,
    pub(crate) description: Option<String>,
}

#[derive(Debug)]
pub(crate) enum Element {
    Value(Value),
    /// A reference to a file that may have to be sent first.
    File(File),
    /// A metaobject that the source names, and that may have to be created first.
    Entry(Arc<Entry>),
}

impl Metafield {
    pub(crate) fn type_name(&self) -> String {
        self.encoder.value_type.name(self.encoder.is_list)
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &File> {
        self.elements
            .iter()
            .filter_map(|e| if let Element::File(file) = e { Some(file) } else { None })
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &Arc<Entry>> {
        self.elements
            .iter()
            .filter_map(|e| if let Element::Entry(entry) = e { Some(entry) } else { None })
    }

    /// The value to store, if `files` has the ids of all that it refers to, and its entries exist.
    pub(crate) fn value(&self, files: &BTreeMap<String, Gid>) -> Option<String> {
        self.join(|file| files.get(&file.source).cloned(), |entry| entry.id().cloned())
    }

    /// The value for an undo, with a placeholder for each id that a plan does not have.
    pub(crate) fn planned_value(&self, files: &BTreeMap<String, Gid>) -> Option<String> {
        let file = |file: &File| {
            files.get(&file.source).cloned().or_else(|| Some(undo_data::pending_file(&file.source)))
        };
        self.join(file, Entry::planned_id)
    }

    fn join(
        &self,
        file_id: impl Fn(&File) -> Option<Gid>,
        entry_id: impl Fn(&Entry) -> Option<Gid>,
    ) -> Option<String> {
        let resolve = |element: &Element| match element {
            Element::Value(value) => Some(value.clone()),
            Element::File(file) => file_id(file).map(|id| json!(id)),
            Element::Entry(entry) => entry_id(entry).map(|id| json!(id)),
        };
        self.encoder.join(self.elements.iter().map(resolve).collect::<Option<_>>()?).ok()
    }
}

impl Reader<'_> {
    /// Adds the mapped metafields to `fields`, and their translations to `texts`, under `owner`.
    pub(super) fn add_metafields(
        &self,
        fields: &mut Fields,
        owner: impl Fn(String) -> TextOwner,
        texts: &mut Vec<Text>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        for spec in &self.mapper.field_map.of(self.entity).metafields {
            let spec = &self.as_read(spec);
            let label = format!("The metafield {}", spec.name);
            let read =
                self.metafield((spec, &label), &mut fields.lacks_target, &owner, texts, warnings);
            let metafield = self.unless_unusable(&spec.mapping, &label, warnings, read)?.flatten();
            fields.metafields.extend(metafield.map(|own| self.managed(&spec.mapping, own)));
        }
        Ok(())
    }

    /// `None` if it is to be left as it is.
    fn metafield(
        &self,
        (spec, label): (&Arc<Spec>, &str),
        lacks_target: &mut bool,
        owner: impl Fn(String) -> TextOwner,
        texts: &mut Vec<Text>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Metafield>> {
        let related = self.related(&spec.mapping);
        let field = self.field(&spec.mapping).or(related.as_ref());
        let mut shown = field.map(joined).unwrap_or_default().into_owned();
        let encoder = match spec.takes_shop_type.then(|| self.as_defined(spec, field)) {
            None | Some(Ok(None)) => self.encoder(spec, field)?,
            Some(Ok(Some(encoder))) => encoder,
            Some(Err(why)) => {
                let warning = format!("{label} is left as it is. {why}");
                self.warn(warnings, field.map(|_| warning).into_iter());
                return Ok(None);
            }
        };
        let mut adjustments = Adjustments::default();
        let read = field.map(|field| self.elements(spec, &encoder, field, &mut adjustments));
        let mut elements = match read.transpose() {
            // The option says what is lacking, and decides the value once it is linked.
            Err(_) if self.links_to(&spec.name) => return Ok(None),
            Err(why) => return Err(why.in_field(label, &shown)),
            Ok(Some(Err(key))) => {
                warnings.push(format!("{label} is left as it is: the shop has no item {key} yet."));
                *lacks_target = true;
                return Ok(None);
            }
            Ok(Some(Ok(elements))) => elements,
            Ok(None) => Vec::new(),
        };
        for media in self.media_of(&spec.mapping) {
            let file = File::of(media, ContentType::Image)?;
            shown += &format!("{}{}", if shown.is_empty() { "" } else { ", " }, file.name);
            let url = media.url.as_deref().unwrap_or_default();
            let mut address = || encoder.element(url, None, &mut adjustments);
            elements.push(match encoder.value_type.is_file() {
                true => Element::File(file),
                false => Element::Value(address().map_err(|why| why.in_field(label, &shown))?),
            });
        }
        join_checked(&encoder, &elements).map_err(|why| why.in_field(label, &shown))?;
        self.warn(warnings, adjustments.explain(label, &shown));
        // An empty one is listed too, so that the report has the translations that go with it.
        if encoder.value_type.is_translatable() {
            let translations = self.translations(&spec.mapping, |field| {
                if elements.is_empty() {
                    return Ok(None);
                }
                // What is adjusted has been warned of in the main language.
                let elements = self.elements(spec, &encoder, field, &mut Adjustments::default())?;
                join_checked(&encoder, &elements.unwrap_or_default())
            })?;
            let label = format!("Metafield {}", spec.name);
            texts.push(Text { owner: owner(spec.name.clone()), key: "value", label, translations });
        }
        let description = field.and_then(|field| field.attribute(0, "description")).map(Into::into);
        Ok(Some(Metafield { spec: Arc::clone(spec), encoder, elements, shown, description }))
    }

    /// The unit that the source has for the whole field, if that is a measurement.
    fn feature_unit(&self, encoder: &Encoder, field: &Field) -> Option<&str> {
        matches!(encoder.value_type, Type::Measurement(_)).then_some(())?;
        self.mapper.context.channel.mapping(self.entity, &field.name)?.unit.as_deref()
    }

    /// The keys of a RelatedProduct mapping, as a field.
    fn related(&self, name: &str) -> Option<Field> {
        let relation =
            self.item.relations.iter().find(|own| own.name.eq_ignore_ascii_case(name))?;
        Some(Field::new(name, relation.keys.iter().map(Key::to_string).collect()))
    }

    /// The encoder for the type that the shop defines, if it defines one; or why the field cannot
    /// be written as that.
    fn as_defined(&self, spec: &Spec, field: Option<&Field>) -> Result<Option<Encoder>, String> {
        let Some(defined) = self.shop_type(spec) else {
            return match Namespace::of(&spec.namespace) {
                // The only optional columns without a type of their own are those of metaobjects.
                Namespace::Ordinary if self.is_optional(&spec.mapping) => {
                    Err("It needs a definition that names its metaobjects; add one in the shop."
                        .into())
                }
                Namespace::Ordinary => Ok(None),
                _ => Err("It needs a definition, which only Shopify or its app can add.".into()),
            };
        };
        let encoder = Encoder::named(&defined, &self.mapper.shop_info)
            .ok_or_else(|| format!("Its type {defined} cannot be written; set it in the shop."))?;
        if let Some(field) = field {
            let elements = self.elements(spec, &encoder, field, &mut Adjustments::default());
            let value = elements.and_then(|own| join_checked(&encoder, &own.unwrap_or_default()));
            value
                .map_err(|why| why.explain(&format!("As {defined}, its value"), &joined(field)))?;
        }
        Ok(Some(encoder))
    }

    /// The shop's definition decides between one line and several; any other difference fails.
    fn encoder(&self, spec: &Spec, field: Option<&Field>) -> Result<Encoder> {
        let defined = self.mapper.definitions.type_of(self.entity, &spec.name);
        let has_lines = field.is_some_and(|field| field.filled().any(|value| value.contains('\n')));
        let lines = [Type::SingleLine, Type::MultiLine].into_iter();
        let as_defined = lines
            .filter(|_| spec.value_type.is_text())
            .find(|own| Some(own.name(spec.is_list)) == defined);
        let value_type = as_defined.unwrap_or(match spec.value_type {
            Type::Text if has_lines && !spec.is_list => Type::MultiLine,
            Type::Text => Type::SingleLine,
            other => other,
        });
        let own = value_type.name(spec.is_list);
        if let Some(defined) = defined.filter(|defined| *defined != own && field.is_some()) {
            return Err(Error::item(format!(
                "The shop defines the metafield {} as {defined}, but it is mapped as {own}. Change \
                 the mapping or the definition.",
                spec.name
            )));
        }
        Ok(Encoder::new(value_type, spec.is_list, &self.mapper.shop_info))
    }

    /// The field's values; or the key of an item that one refers to, and that the shop lacks.
    fn elements(
        &self,
        spec: &Spec,
        encoder: &Encoder,
        field: &Field,
        adjustments: &mut Adjustments,
    ) -> Result<Result<Vec<Element>, Key>, Invalid> {
        // The source did not know that it is a list, and so has not split it.
        let is_unsplit = spec.takes_shop_type && encoder.is_list;
        let field = &*if is_unsplit { Cow::Owned(split(field)) } else { Cow::Borrowed(field) };
        if encoder.value_type.is_text() && !encoder.is_list {
            let separator = if encoder.value_type == Type::MultiLine { "\n" } else { ", " };
            let text = field.filled().collect::<Vec<_>>().join(separator);
            let element = (!text.is_empty())
                .then(|| encoder.element(&text, None, adjustments))
                .transpose()?;
            return Ok(Ok(element.map(Element::Value).into_iter().collect()));
        }
        let mut elements = Vec::new();
        for (at, text) in field.values.iter().enumerate() {
            let Some(key) = Key::new(text) else { continue };
            if encoder.value_type == Type::Metaobject {
                for element in self.references(spec, encoder, text)? {
                    // Shopify refuses a list that has an entry twice.
                    let is_same = |own: &Element| match (own, &element) {
                        (Element::Entry(own), Element::Entry(new)) => own.handle == new.handle,
                        _ => false,
                    };
                    if !elements.iter().any(is_same) {
                        elements.push(element);
                    }
                }
                continue;
            }
            let is_gid = Gid::split(text).is_some();
            let kind = match encoder.value_type {
                Type::Collection if !is_gid => Some(Kind::Category),
                Type::Product if !is_gid => Some(Kind::Product),
                _ => None,
            };
            elements.push(
                match kind.map(|kind| (kind, self.mapper.context.links.get(kind, &key))) {
                    Some((kind, Link::Shop(id))) => Element::Value(json!(Gid::of(kind, &id))),
                    Some((_, Link::Excluded)) => continue,
                    Some(_) => return Ok(Err(key)),
                    None if encoder.value_type.is_file() && !is_gid => {
                        Element::File(File::at(text)?)
                    }
                    None => {
                        let unit = unit_of(field, at).or_else(|| self.feature_unit(encoder, field));
                        match encoder.element(text, unit, adjustments)? {
                            tree if encoder.value_type == Type::RichText
                                && rich_text::is_empty(&tree) =>
                            {
                                continue;
                            }
                            value => Element::Value(value),
                        }
                    }
                },
            );
        }
        Ok(Ok(elements))
    }
}

/// Splits each value that is a JSON array, or has several lines, or else semicolons.
pub(super) fn split(field: &Field) -> Field {
    let text = |own: &Value| own.as_str().map_or_else(|| own.to_string(), str::to_owned);
    let parts = |value: &str| match serde_json::from_str::<Vec<Value>>(value) {
        Ok(array) => Vec::from_iter(array.iter().map(text)),
        Err(_) => {
            let separator = if value.contains('\n') { '\n' } else { ';' };
            value.split(separator).map(|part| part.trim().to_owned()).collect()
        }
    };
    Field::new(&field.name, field.filled().flat_map(parts).collect())
}

/// Checks the elements as one value, and gives it. Files and entries stand in as null.
fn join_checked(encoder: &Encoder, elements: &[Element]) -> Result<Option<String>, Invalid> {
    if elements.len() > 1 && !encoder.is_list {
        return Err(Invalid::new(match encoder.value_type.has_list() {
            true => "has several values; keep one, or map it as a list",
            false => "has several values; keep one",
        }));
    }
    let value = |element: &Element| {
        if let Element::Value(value) = element { value.clone() } else { Value::Null }
    };
    (!elements.is_empty()).then(|| encoder.join(elements.iter().map(value).collect())).transpose()
}
