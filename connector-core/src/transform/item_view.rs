//! An item as a template sees it. Values are looked up on demand, and each access is recorded.

use std::sync::Arc;

use connector_template::{Object, Value};

use super::names::{self, Builtin};
use super::render_context::{Access, RenderContext};
use crate::{Channel, Entity, Field, Item, Key, Mapping, Media, OutputKind, Review};
use crate::{SYNC_VALUES, values};

/// These are lists even when they have one value.
const ALWAYS_LISTS: [&str; 2] = ["Images", "Tags"];

/// Whose values a view shows.
#[derive(Clone, Debug)]
enum Viewed {
    Root,
    Variant(usize),
    /// The item is `None` if the channel does not deliver it.
    Category(Key, Option<Arc<Item>>),
}

/// Which names a view has: all of the item's, or only those under `fields` or `languages`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Namespace {
    Item,
    Fields,
    Languages,
}

#[derive(Clone, Debug)]
pub(super) struct ItemView {
    context: Arc<RenderContext>,
    viewed: Viewed,
    culture: Option<Arc<str>>,
    /// Whether the template named the culture, which is then the same in every rendering.
    is_chosen_culture: bool,
    namespace: Namespace,
}

impl ItemView {
    /// What a template sees of the context's item, or of its variant at that position.
    pub(super) fn value(
        context: &Arc<RenderContext>,
        variant: Option<usize>,
        culture: Option<&str>,
    ) -> Value {
        Value::object(Self {
            context: Arc::clone(context),
            viewed: variant.map_or(Viewed::Root, Viewed::Variant),
            culture: culture.map(Into::into),
            is_chosen_culture: false,
            namespace: Namespace::Item,
        })
    }

    fn channel(&self) -> &Channel {
        &self.context.evaluator.rules.source
    }

    fn entity(&self) -> Entity {
        match self.viewed {
            Viewed::Root => self.context.kind.into(),
            Viewed::Variant(_) => Entity::Variant,
            Viewed::Category(..) => Entity::Category,
        }
    }

    fn item(&self) -> Option<&Item> {
        match &self.viewed {
            Viewed::Root => Some(&self.context.item),
            Viewed::Variant(at) => self.context.item.variants.get(*at),
            Viewed::Category(_, item) => item.as_deref(),
        }
    }

    fn key(&self) -> Option<&Key> {
        match &self.viewed {
            Viewed::Category(key, _) => Some(key),
            _ => self.item()?.key.as_ref(),
        }
    }

    fn of(&self, viewed: Viewed) -> Value {
        Value::object(Self { viewed, ..self.clone() })
    }

    fn category(&self, key: &Key) -> Value {
        self.of(Viewed::Category(key.clone(), self.context.evaluator.categories.get(key).cloned()))
    }

    fn builtin(&self, builtin: Builtin) -> Option<Value> {
        let in_namespace = |namespace| Some(Value::object(Self { namespace, ..self.clone() }));
        match (builtin, self.entity()) {
            (Builtin::Key, _) => Some(self.key()?.as_str().into()),
            (Builtin::Images, _) => Some(self.images()),
            (Builtin::Variants, Entity::Product) => Some(
                (0..self.item()?.variants.len()).map(|at| self.of(Viewed::Variant(at))).collect(),
            ),
            (Builtin::Parent, Entity::Variant) => Some(self.of(Viewed::Root)),
            (Builtin::Parent, Entity::Category) => {
                Some(self.category(self.item()?.parent.as_ref()?))
            }
            (Builtin::Categories, Entity::Product | Entity::Variant) => Some(
                self.context.item.categories.iter().map(|own| self.category(&own.key)).collect(),
            ),
            (Builtin::Variants | Builtin::Parent | Builtin::Categories, _) => None,
            (Builtin::Culture | Builtin::Language, _) => {
                self.mark_localised(Access::Translated);
                let culture = self.culture.as_deref()?;
                let language = culture.split(['-', '_']).next().unwrap_or(culture);
                Some(if builtin == Builtin::Culture { culture } else { language }.into())
            }
            (Builtin::Languages, _) => in_namespace(Namespace::Languages),
            (Builtin::Fields, _) => in_namespace(Namespace::Fields),
        }
    }

    fn in_language(&self, name: &str) -> Option<Value> {
        let cultures = self.context.cultures();
        let culture = names::culture_named(self.channel(), name)
            .or_else(|| values::closest_culture(cultures.iter().copied(), |own| Some(own), name))
            .unwrap_or(name);
        let (culture, namespace) = (Some(culture.into()), Namespace::Item);
        Some(Value::object(Self { culture, is_chosen_culture: true, namespace, ..self.clone() }))
    }

    fn images(&self) -> Value {
        let rules = &self.context.evaluator.rules;
        let mappings = [&rules.source, &rules.delivered].map(|own| own.mappings_of(self.entity()));
        let gives_images = |own: &&Mapping| names::gives_images(own, rules.compiled.format_of);
        let mappings = mappings.into_iter().flatten().filter(gives_images);
        let mut images = Vec::new();
        for image in mappings.filter_map(|mapping| self.values(&mapping.to)).flatten() {
            if !images.contains(&image) {
                images.push(image);
            }
        }
        images.into_iter().collect()
    }

    fn mark_localised(&self, access: Access) {
        if !self.is_chosen_culture {
            self.context.mark(Access::Localised);
            self.context.mark(access);
        } else if matches!(access, Access::Translated) {
            self.context.mark(access);
        }
    }

    /// The values that are not blank. `None` if only other languages have any.
    fn values(&self, name: &str) -> Option<Vec<String>> {
        let Some(item) = self.item() else { return Some(Vec::new()) };
        if !matches!(self.viewed, Viewed::Category(..)) {
            self.context.require(self.entity(), name);
        }
        let (owner, attribute) = names::split_attribute(name).unzip();
        let owner = owner.unwrap_or(name);
        if attribute.is_some() && self.context.is_reduced {
            self.context.mark(Access::NotListed);
        }
        let fields = item.fields_named(owner).filter(|field| field.filled().next().is_some());
        let media = item.media.iter().filter(|media| media.name.eq_ignore_ascii_case(owner));
        let found = fields
            .map(|field| (field.culture.as_deref(), field_values(field, attribute)))
            .chain(media.map(|media| (media.culture.as_deref(), media_value(media, attribute))));
        let (mut values, mut is_translated, mut has_others) = (Vec::new(), false, false);
        for (culture, own) in found {
            match (culture, &self.culture) {
                (Some(culture), Some(wanted)) if !culture.eq_ignore_ascii_case(wanted) => {
                    has_others = true;
                }
                _ => {
                    is_translated |= culture.is_some();
                    values.extend(own.into_iter().map(str::to_owned));
                }
            }
        }
        if has_others && !is_translated && values.is_empty() {
            self.mark_localised(Access::Untranslated);
            return None;
        } else if has_others || is_translated {
            self.mark_localised(Access::Translated);
        }
        values.extend(self.links_and_sync_values(item, name));
        Some(values)
    }

    fn links_and_sync_values(&self, item: &Item, name: &str) -> Vec<String> {
        let mapping = names::mapping(self.channel(), self.entity(), name);
        if mapping.is_some_and(|own| own.kind == OutputKind::RelatedCategory) {
            return item.categories.iter().map(|own| own.key.to_string()).collect();
        } else if !Review::SYNC_FIELDS.iter().any(|own| own.eq_ignore_ascii_case(name)) {
            let relations = item.relations.iter().filter(|own| own.name.eq_ignore_ascii_case(name));
            return relations.flat_map(|own| &own.keys).map(Key::to_string).collect();
        }
        let date = item.sync.date.map(|date| date.to_string());
        let stored = [item.sync.id.clone(), date, item.sync.message.clone()];
        let named = SYNC_VALUES.into_iter().zip(stored);
        named.filter(|(own, _)| own.eq_ignore_ascii_case(name)).filter_map(|own| own.1).collect()
    }

    fn field(&self, name: &str) -> Option<Value> {
        let Some(mut values) = self.values(name) else {
            let is_probed = !self.is_chosen_culture && self.context.has(Access::Probing);
            return is_probed.then(|| Value::placeholder(MISSING_MARK));
        };
        match values.len() {
            0 => None,
            1 if !ALWAYS_LISTS.iter().any(|own| own.eq_ignore_ascii_case(name)) => {
                values.pop().map(Value::from)
            }
            _ => Some(values.into_iter().collect()),
        }
    }

    /// The names of the fields that the item has, each once.
    fn field_names(&self) -> Vec<&str> {
        if self.context.is_reduced {
            self.context.mark(Access::NotListed);
        }
        let mut names: Vec<&str> = Vec::new();
        for field in self.item().into_iter().flat_map(|item| &item.fields) {
            if !names.contains(&field.name.as_str()) {
                names.push(&field.name);
            }
        }
        names
    }
}

fn field_values<'a>(field: &'a Field, attribute: Option<&str>) -> Vec<&'a str> {
    let filled = field.values.iter().enumerate().filter(|(_, value)| !value.trim().is_empty());
    match attribute {
        Some(name) => filled.filter_map(|(at, _)| field.attribute(at, name)).collect(),
        None => filled.map(|(_, value)| value.as_str()).collect(),
    }
}

fn media_value<'a>(media: &'a Media, attribute: Option<&str>) -> Vec<&'a str> {
    Vec::from_iter(attribute.map_or(Some(label(media)), |name| media.attributes.get(name)))
}

/// What stands for a file in a template: its address, or the name of an embedded one.
pub(super) fn label(media: &Media) -> &str {
    media.label().unwrap_or(&media.name)
}

impl Object for ItemView {
    fn get(&self, name: &str) -> Option<Value> {
        match (self.namespace, Builtin::named(self.channel(), self.entity(), name)) {
            (Namespace::Languages, _) => self.in_language(name),
            (Namespace::Item, Some(builtin)) => self.builtin(builtin),
            _ => self.field(name),
        }
    }

    fn names(&self) -> Vec<&str> {
        match self.namespace {
            Namespace::Languages => self.context.cultures(),
            _ => self.field_names(),
        }
    }
}

/// What a missing translation prints as while probing. Unicode reserves it, so no text has it.
pub(super) const MISSING_MARK: char = '\u{fdd0}';
