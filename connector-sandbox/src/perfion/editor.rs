//! Editing the stand-in from inside the process.

use super::PerfionStandIn;
use super::item::{DEFAULT_LANGUAGE, Entity, FeatureId, Item, ItemId, LanguageId};
use super::schema::{DataType, Feature, KEY, Language, Origin};
use super::store::{Binary, Change, Store};

/// An edit named something that the stand-in does not have. Nothing was changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    /// No item has the key.
    #[error("no {0:?} has the key {1:?}")]
    UnknownKey(Entity, String),
    /// No feature is mapped to the name.
    #[error("no {0:?} feature is mapped to {1:?}; map it first")]
    Unmapped(Entity, String),
    /// No language has the culture.
    #[error("no language has the culture {0:?}; add it first")]
    UnknownCulture(String),
}

fn find(store: &Store, entity: Entity, key: &str) -> Result<ItemId, EditError> {
    store.with_key(entity, key).next().ok_or_else(|| EditError::UnknownKey(entity, key.into()))
}

fn mapped(store: &Store, entity: Entity, to: &str) -> Result<FeatureId, EditError> {
    store
        .schema
        .mapping(entity, to)
        .and_then(|mapping| mapping.feature())
        .ok_or_else(|| EditError::Unmapped(entity, to.into()))
}

fn change(
    store: &Store,
    entity: Entity,
    to: &str,
    language: LanguageId,
    values: &[&str],
) -> Result<Change, EditError> {
    let feature = mapped(store, entity, to)?;
    let stored = values.iter().map(|value| match store.schema.features[feature].data_type {
        DataType::Selectable(target) if !value.is_empty() => {
            find(store, target, value).map(|id| id.to_string())
        }
        _ => Ok((*value).into()),
    });
    Ok(Change { feature, language, values: stored.collect::<Result<_, _>>()? })
}

impl PerfionStandIn {
    /// The keys of all items of a kind, oldest first, hidden ones too.
    pub fn keys(&self, entity: Entity) -> Vec<String> {
        let store = self.store();
        store.ids(entity).iter().map(|id| store.key(*id).into()).collect()
    }

    /// The keys of a product's variants.
    pub fn variants_of(&self, product: &str) -> Vec<String> {
        let store = self.store();
        let variants =
            find(&store, Entity::Product, product).map_or(&[][..], |id| store.children(id));
        variants.iter().map(|id| store.key(*id).into()).collect()
    }

    /// A field's first value in the default language.
    pub fn get(&self, entity: Entity, key: &str, to: &str) -> Option<String> {
        self.get_values(entity, key, to).into_iter().next()
    }

    /// All of a field's values in the default language.
    pub fn get_values(&self, entity: Entity, key: &str, to: &str) -> Vec<String> {
        let store = self.store();
        let item = find(&store, entity, key).ok().and_then(|id| store.item(id));
        match item.zip(store.schema.mapping(entity, to).map(|mapping| &mapping.from)) {
            Some((item, Origin::Feature(feature))) => store
                .texts(item, *feature, DEFAULT_LANGUAGE)
                .into_iter()
                .map(String::from)
                .collect(),
            Some((_, Origin::Literal(text))) => vec![text.clone()],
            None => Vec::new(),
        }
    }

    /// Sets a field, unchecked; an empty value clears it. Setting `Key` changes the item's key.
    pub fn set(&self, entity: Entity, key: &str, to: &str, value: &str) -> Result<(), EditError> {
        self.set_values(entity, key, to, &[value])
    }

    /// Sets several values: texts, keys for a relation, or GUIDs for images and attachments.
    pub fn set_values(
        &self,
        entity: Entity,
        key: &str,
        to: &str,
        values: &[&str],
    ) -> Result<(), EditError> {
        let mut store = self.store();
        let (id, change) =
            (find(&store, entity, key)?, change(&store, entity, to, DEFAULT_LANGUAGE, values)?);
        store.apply(id, &[change]);
        Ok(())
    }

    /// Sets a field in one culture, and makes its feature localisable.
    pub fn set_localised(
        &self,
        entity: Entity,
        key: &str,
        to: &str,
        culture: &str,
        value: &str,
    ) -> Result<(), EditError> {
        let mut store = self.store();
        let language =
            store.schema.languages.iter().position(|language| language.culture == culture);
        let language = language.ok_or_else(|| EditError::UnknownCulture(culture.into()))?;
        let (id, change) =
            (find(&store, entity, key)?, change(&store, entity, to, language, &[value])?);
        store.schema.features[change.feature].localisable = true;
        store.apply(id, &[change]);
        Ok(())
    }

    /// Puts a product in exactly these categories.
    pub fn set_categories(&self, product: &str, categories: &[&str]) -> Result<(), EditError> {
        self.set_values(Entity::Product, product, "Collections", categories)
    }

    /// Sets the products of a `RelatedProduct` mapping.
    pub fn set_related(&self, product: &str, to: &str, related: &[&str]) -> Result<(), EditError> {
        self.set_values(Entity::Product, product, to, related)
    }

    /// Adds a product with `(To name, value)` fields.
    pub fn add_product(&self, key: &str, fields: &[(&str, &str)]) -> Result<(), EditError> {
        self.add(Entity::Product, None, key, fields)
    }

    /// Adds a variant to a product.
    pub fn add_variant(
        &self,
        product: &str,
        key: &str,
        fields: &[(&str, &str)],
    ) -> Result<(), EditError> {
        self.add(Entity::Variant, Some((Entity::Product, product)), key, fields)
    }

    /// Adds a category, at the root or below `parent`.
    pub fn add_category(
        &self,
        key: &str,
        parent: Option<&str>,
        fields: &[(&str, &str)],
    ) -> Result<(), EditError> {
        self.add(Entity::Category, parent.map(|parent| (Entity::Category, parent)), key, fields)
    }

    fn add(
        &self,
        entity: Entity,
        parent: Option<(Entity, &str)>,
        key: &str,
        fields: &[(&str, &str)],
    ) -> Result<(), EditError> {
        let mut store = self.store();
        let mut item =
            Item::new(entity, parent.map_or(Ok(0), |(entity, key)| find(&store, entity, key))?);
        item.put(KEY, key);
        for (to, value) in fields {
            let change = change(&store, entity, to, DEFAULT_LANGUAGE, &[value])?;
            change.values.iter().for_each(|value| item.put(change.feature, value));
        }
        store.insert(item);
        Ok(())
    }

    /// Removes an item with its variants or subcategories.
    pub fn remove(&self, entity: Entity, key: &str) -> Result<(), EditError> {
        let mut store = self.store();
        let id = find(&store, entity, key)?;
        store.remove(vec![id]);
        Ok(())
    }

    /// Stores a file and returns its GUID, the value for an image or attachment field.
    pub fn add_binary(&self, file_name: &str, mime: &str, bytes: &[u8]) -> String {
        let guid = uuid::Uuid::new_v4().to_string();
        let binary =
            Binary { file_name: file_name.into(), mime: mime.into(), bytes: bytes.to_vec().into() };
        self.store().binaries.insert(guid.clone(), binary);
        guid
    }

    /// Maps a feature named after `to`, replacing any mapping of that name.
    ///
    /// An `Attachment` mapping also sets a missing `FileServiceUrl`, without which none is output.
    pub fn map(&self, entity: Entity, to: &str, output_kind: &str) {
        let schema = &mut self.store().schema;
        schema.map(entity, to, output_kind);
        if output_kind.starts_with("Attachment") {
            schema
                .settings
                .entry("FileServiceUrl".into())
                .or_insert_with(|| format!("{}/Perfion/File.aspx", self.state.base_url));
        }
    }

    /// Maps a fixed text: as an attribute if `to` is `Target@name`, otherwise as a field.
    pub fn map_literal(&self, entity: Entity, to: &str, text: &str) {
        let output_kind = if to.contains('@') { "Attribute" } else { "Field" };
        self.store().schema.map_from(entity, to, output_kind, Origin::Literal(text.into()));
    }

    /// Gives a mapping another To name. Its feature stays.
    pub fn rename_mapping(&self, entity: Entity, to: &str, new_to: &str) {
        for mapping in &mut self.store().schema.mappings {
            if mapping.entity == entity && mapping.to == to {
                mapping.to = new_to.into();
            }
        }
    }

    /// Makes the feature behind a mapping a two-state Boolean, which has no value while it is false.
    pub fn make_boolean(&self, entity: Entity, to: &str) -> Result<(), EditError> {
        self.edit_feature(entity, to, |feature| feature.data_type = DataType::Boolean)
    }

    /// Has variants and subcategories inherit the feature behind a mapping.
    pub fn make_inheritable(&self, entity: Entity, to: &str) -> Result<(), EditError> {
        self.edit_feature(entity, to, |feature| feature.inheritable = true)
    }

    /// Gives the feature behind a mapping a unit, which only the configuration tells.
    pub fn set_unit(&self, entity: Entity, to: &str, unit: &str) -> Result<(), EditError> {
        self.edit_feature(entity, to, |feature| feature.unit = Some(unit.into()))
    }

    fn edit_feature(
        &self,
        entity: Entity,
        to: &str,
        edit: impl FnOnce(&mut Feature),
    ) -> Result<(), EditError> {
        let mut store = self.store();
        let feature = mapped(&store, entity, to)?;
        edit(&mut store.schema.features[feature]);
        Ok(())
    }

    /// Perfion's id of an item.
    pub fn item_id(&self, entity: Entity, key: &str) -> Result<u32, EditError> {
        find(&self.store(), entity, key)
    }

    /// Removes a mapping. The feature keeps its values.
    pub fn unmap(&self, entity: Entity, to: &str) {
        self.store().schema.mappings.retain(|mapping| mapping.entity != entity || mapping.to != to);
    }

    /// Sets a channel setting, or removes it.
    pub fn set_setting(&self, name: &str, value: Option<&str>) {
        let settings = &mut self.store().schema.settings;
        match value {
            Some(value) => settings.insert(name.into(), value.into()),
            None => settings.shift_remove(name),
        };
    }

    /// Adds a language, and appends it to the `Languages` setting.
    pub fn add_language(&self, code: &str, culture: &str) {
        self.store().schema.add_language(Language { code: code.into(), culture: culture.into() });
    }

    /// Keeps items with these keys out of the channel. The Query API still reaches them.
    pub fn hide(&self, keys: impl IntoIterator<Item = impl AsRef<str>>) {
        let keys: Vec<String> = keys.into_iter().map(|key| key.as_ref().into()).collect();
        self.store().hidden.extend(keys);
    }

    /// Returns every hidden item to the channel.
    pub fn show_all(&self) {
        self.store().hidden.clear();
    }
}
