//! A channel's settings and mappings.

use std::any::Any;
use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::{Entity, Error, Item, Kind, Result, SYNC_VALUES, values};

/// What the source is configured to deliver.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Channel {
    /// The channel's name.
    pub name: String,
    /// Its settings, with the channel file's overrides once an engine has read it.
    pub settings: Settings,
    /// Its mappings, in the source's order.
    pub mappings: Vec<Mapping>,
    /// Its languages, where the source reports them.
    pub languages: Vec<Language>,
    /// The names of those parts of its description that the source could not read.
    pub unread: Vec<String>,
    /// What the source finds doubtful about the channel as a whole. Each run reports it once.
    pub warnings: Vec<String>,
    /// Whether the source is a table: its mappings are columns, and it can lose rows unnoticed.
    pub is_table: bool,
    /// Whether the source says too little to tell which variants a product has, as a price list
    /// does. Shops ask [`Self::leaves_options`].
    pub lacks_options: bool,
    /// Whether the source cannot store sync values, so that no shop may demand their mappings.
    pub(crate) lacks_sync_values: bool,
    /// It is only ever read, so a panic cannot leave it half-changed.
    snapshot: Option<Arc<AssertUnwindSafe<Box<dyn Any + Send + Sync>>>>,
}

impl Channel {
    /// A channel with no settings or mappings.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Keeps the source's data as it was when the channel was read. A run passes its channel to
    /// every read, so it sees one version even if another run reads a later one meanwhile.
    pub fn set_snapshot(&mut self, snapshot: impl Any + Send + Sync) {
        self.snapshot = Some(Arc::new(AssertUnwindSafe(Box::new(snapshot))));
    }

    /// What [`Self::set_snapshot`] was given, if it is a `T`.
    pub fn snapshot<T: Any>(&self) -> Option<&T> {
        self.snapshot.as_ref()?.0.downcast_ref()
    }

    pub(crate) fn has_snapshot(&self) -> bool {
        self.snapshot.is_some()
    }

    /// The mappings of one entity.
    pub fn mappings_of(&self, entity: Entity) -> impl Iterator<Item = &Mapping> {
        self.mappings.iter().filter(move |mapping| mapping.entity == entity)
    }

    /// The first mapping with that target name, ignoring case.
    pub fn mapping(&self, entity: Entity, to: &str) -> Option<&Mapping> {
        self.mappings_of(entity).find(|mapping| mapping.to.eq_ignore_ascii_case(to))
    }

    /// Which of several names for one field count, in the order given: those that a field rule
    /// computes if there are any, and otherwise all.
    pub fn names_in_force<'a>(
        &self,
        entity: Entity,
        names: &[&'a str],
    ) -> impl Iterator<Item = &'a str> {
        let is_computed =
            move |name: &&str| self.mapping(entity, name).is_some_and(|own| own.rule.is_some());
        let any_is_computed = names.iter().any(is_computed);
        names.iter().copied().filter(move |name| !any_is_computed || is_computed(name))
    }

    /// The first mapping of that output kind.
    pub fn mapping_of_kind(&self, entity: Entity, kind: OutputKind) -> Option<&Mapping> {
        self.mappings_of(entity).find(|mapping| mapping.kind == kind)
    }

    /// Whether items of this entity are synced: they are mapped, and not switched off.
    pub fn syncs(&self, entity: Entity) -> bool {
        let switch = match entity {
            Entity::Product => return true,
            Entity::Category => "SyncCategories",
            Entity::Variant => "VariantSupportEnabled",
        };
        let mapped = self.mappings_of(entity).any(|mapping| mapping.kind != OutputKind::Context);
        mapped && !self.settings.is_off(switch)
    }

    /// The names of the entity's mappings that give none of `items` a value. Those whose values
    /// are not synced, are only inputs, or are ours to write are left out.
    pub fn never_delivered(&self, entity: Entity, items: &[&Item]) -> Vec<&str> {
        let delivers = |mapping: &Mapping, item: &Item| {
            let is_it = |name: &str| name.eq_ignore_ascii_case(&mapping.to);
            item.text(&mapping.to).is_some()
                || item.media.iter().any(|media| is_it(&media.name))
                || item.relations.iter().any(|relation| is_it(&relation.name))
                || mapping.kind == OutputKind::Key && item.key.is_some()
                || mapping.kind == OutputKind::RelatedCategory && !item.categories.is_empty()
        };
        let expected = self.mappings_of(entity).filter(|mapping| match mapping.kind {
            OutputKind::Context | OutputKind::Attribute => false,
            OutputKind::Image | OutputKind::Attachment if !self.syncs_media() => false,
            _ if SYNC_VALUES.iter().any(|name| name.eq_ignore_ascii_case(&mapping.to)) => false,
            _ => !mapping.is_wild_card() && !mapping.is_input && self.syncs(entity),
        });
        let missing = expected.filter(|mapping| !items.iter().any(|item| delivers(mapping, item)));
        let mut names = Vec::from_iter(missing.map(|mapping| mapping.to.as_str()));
        names.dedup();
        names
    }

    /// Whether the options and the set of variants are the shop's own, because neither the source
    /// nor a field rule gives options.
    pub fn leaves_options(&self) -> bool {
        self.lacks_options && self.mapping(Entity::Product, "Options").is_none()
    }

    /// The kinds that are [synced](Self::syncs), with categories first.
    pub(crate) fn synced_kinds(&self) -> impl Iterator<Item = Kind> {
        [Kind::Category, Kind::Product].into_iter().filter(|kind| self.syncs((*kind).into()))
    }

    /// Whether images and attachments are synced.
    pub fn syncs_media(&self) -> bool {
        !self.settings.is_off("SyncMedia")
    }
}

/// How a mapping's values are delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputKind {
    /// Says which items the entity consists of; delivers nothing.
    Context,
    /// The key.
    Key,
    /// A field.
    Field,
    /// A field that names the fields in which a product's variants differ.
    VariantDimension,
    /// Images.
    Image,
    /// Files.
    Attachment,
    /// An address.
    Link,
    /// Links to products.
    RelatedProduct,
    /// Links to categories.
    RelatedCategory,
    /// A decoration of another mapping, named `Target@attribute`.
    Attribute,
    /// A kind that we do not know.
    Other,
}

/// One rule by which the source turns its data into a named value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mapping {
    /// The entity that it applies to.
    pub entity: Entity,
    /// Where the value comes from, in the source's own terms.
    pub from: String,
    /// The name that the shop adapter sees.
    pub to: String,
    /// How it is delivered.
    pub kind: OutputKind,
    /// The source's name for the type of the value, where it reports one.
    pub data_type: Option<String>,
    /// The unit of its numbers, where the source reports one.
    pub unit: Option<String>,
    /// Whether our own write-back changes the value, as it does a modification date.
    pub volatile: bool,
    /// The file and line of the field rule that computes it, if one does.
    pub rule: Option<String>,
    /// Whether the source itself, a field rule or a check reads it, so that it has a use even if
    /// the shop has none.
    pub is_input: bool,
    /// Whether the shop's own definition of the field decides its type, where the name gives none.
    /// A value that does not fit that type is then left out with a warning.
    pub takes_shop_type: bool,
    /// Whether it follows from a column that a file may have without its owner's choice. A value
    /// that the shop cannot use is then left out with a warning, and an empty one removes only what
    /// we have written.
    pub is_optional: bool,
}

impl Mapping {
    /// A mapping of unknown type that write-back does not affect.
    pub fn new(entity: Entity, from: &str, to: &str, kind: OutputKind) -> Self {
        let (from, to) = (from.trim().to_owned(), to.trim().to_owned());
        Self {
            entity,
            from,
            to,
            kind,
            data_type: None,
            unit: None,
            volatile: false,
            rule: None,
            is_input: false,
            takes_shop_type: false,
            is_optional: false,
        }
    }

    /// Whether it delivers many fields, under names that only the items tell.
    pub fn is_wild_card(&self) -> bool {
        self.to.is_empty() || self.to.contains('*') || self.from.starts_with('*')
    }
}

/// A language of the source, and a culture that it is delivered as.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Language {
    /// The source's code, such as `DAN`.
    pub code: String,
    /// The culture on fields, such as `da-DK`.
    pub culture: String,
}

impl Language {
    /// The language `code`, delivered as `culture`.
    pub fn new(code: impl Into<String>, culture: impl Into<String>) -> Self {
        Self { code: code.into(), culture: culture.into() }
    }
}

/// Settings as people type them: names ignore case, and stray spaces count for nothing.
#[derive(Clone, Debug, Default)]
pub struct Settings(BTreeMap<String, (String, String)>);

impl Settings {
    /// Sets or replaces a setting.
    pub fn set(&mut self, name: &str, value: &str) {
        let name = values::trim(name);
        self.0.insert(name.to_lowercase(), (name.to_owned(), values::trim(value).to_owned()));
    }

    /// A setting's value, unless it is blank.
    pub fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.0.get(&values::trim(name).to_lowercase())?;
        Some(value.as_str()).filter(|value| !value.is_empty())
    }

    /// Every name and value, blank ones too.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.values().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Reads a setting with `parse`, whose error says what is expected.
    pub fn parse<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, values::Invalid>,
    ) -> Result<Option<T>> {
        let Some(text) = self.get(name) else { return Ok(None) };
        parse(text).map(Some).map_err(|invalid| {
            Error::configuration(invalid.explain(&format!("The setting {name}"), text))
        })
    }

    /// Whether a switch is set, and set to false.
    pub fn is_off(&self, name: &str) -> bool {
        self.get(name).is_some_and(|text| values::boolean(text) == Ok(false))
    }
}

impl<N: AsRef<str>, V: AsRef<str>> FromIterator<(N, V)> for Settings {
    fn from_iter<T: IntoIterator<Item = (N, V)>>(pairs: T) -> Self {
        let mut settings = Self::default();
        for (name, value) in pairs {
            settings.set(name.as_ref(), value.as_ref());
        }
        settings
    }
}
