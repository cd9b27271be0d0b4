//! What the back office has configured. We look it up by name, and never create any of it.

use std::collections::{HashMap, HashSet};

use connector_core::{Channel, Entity, Error, Result, Review, Settings};

use crate::field_map::FieldMap;
use crate::property::{DataType, Property};
use crate::sql::tables::{DATA_TYPE, ENTITY_PROPERTY, FIELD, SETUP};
use crate::sql::{Database, Filter, Id, Row, Value};

/// The definition type of categories.
const CATEGORY_TYPE: Value = Value::Int(1);

/// A name as SQL Server's usual collation compares it.
pub(crate) fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}

/// The rows of one setup table, such as stores or price groups, found by name.
pub(crate) struct NameLookup {
    noun: &'static str,
    /// The setting that chooses one where an item does not, and its value.
    setting: Option<(&'static str, Option<String>)>,
    rows: Vec<Row>,
}

impl NameLookup {
    /// The one with that name, or else the one that the setting names, or else the only one.
    pub(crate) fn find(&self, name: Option<&str>) -> Result<&Row> {
        self.find_among(name, |_| true)
    }

    fn find_among(&self, name: Option<&str>, is_offered: impl Fn(&Row) -> bool) -> Result<&Row> {
        let name = name.or_else(|| self.setting.as_ref()?.1.as_deref());
        let offered = || self.rows.iter().filter(|row| is_offered(row));
        let has_name = |row: &&Row| name.is_none_or(|name| fold(name) == fold(row.text("Name")));
        let noun = self.noun;
        let problem = match (name, &offered().filter(has_name).collect::<Vec<_>>()[..]) {
            (_, [row]) => return Ok(row),
            (Some(name), []) => {
                format!("Ucommerce has no {noun} \"{name}\". Create it there, or correct the name")
            }
            (Some(name), _) => {
                format!("Ucommerce has more than one {noun} \"{name}\". Rename all but one")
            }
            (None, []) => format!("Ucommerce has no {noun}. Create one there"),
            (None, _) => {
                let setting = self.setting.as_ref().map_or("", |(setting, _)| setting);
                format!("No {noun} is chosen. Name one in the setting {setting}")
            }
        };
        let names: Vec<_> = offered().map(|row| row.text("Name")).collect();
        let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        Err(Error::item(format!("{problem}. It has: {names}.")))
    }

    pub(crate) fn name_of(&self, id: Option<Id>) -> Option<String> {
        let row = self.rows.iter().find(|row| Some(row.id) == id);
        row.map(|row| row.text("Name").to_owned()).or(id.map(|id| id.to_string()))
    }

    fn is_set(&self) -> bool {
        matches!(self.setting, Some((_, Some(_))))
    }
}

/// The definitions of products or of categories.
pub(crate) struct Definitions {
    pub(crate) named: NameLookup,
    /// Each definition and one that it inherits from.
    parents: Vec<(Option<Id>, Option<Id>)>,
    /// By folded name, each with its definition.
    fields: HashMap<String, Vec<(Option<Id>, Property)>>,
}

impl Definitions {
    fn new(
        named: NameLookup,
        column: &str,
        parents: &[Row],
        fields: &[Row],
        types: &HashMap<Id, DataType>,
    ) -> Self {
        let parent_column = format!("Parent{column}");
        let parents =
            parents.iter().map(|row| (row.link(column), row.link(&parent_column))).collect();
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for row in fields {
            let data_type = row.link("DataTypeId").and_then(|id| types.get(&id)).cloned();
            let property = Property {
                id: row.id,
                is_multilingual: row.is("Multilingual"),
                data_type: data_type.unwrap_or(DataType::Text),
            };
            by_name.entry(fold(row.text("Name"))).or_default().push((row.link(column), property));
        }
        Self { named, parents, fields: by_name }
    }

    /// Whether any definition has such a field.
    pub(crate) fn knows(&self, name: &str) -> bool {
        self.fields.contains_key(&fold(name))
    }

    /// Whether any field of that name is of a type that we cannot tell.
    pub(crate) fn has_unknown_type(&self, name: &str) -> bool {
        let mut fields = self.fields.get(&fold(name)).into_iter().flatten();
        fields.any(|(_, own)| matches!(own.data_type, DataType::Unknown))
    }

    /// The enum fields of these definitions.
    pub(crate) fn enum_fields(&self) -> Vec<Id> {
        let is_ours = |owner: &Option<Id>| self.named.rows.iter().any(|row| Some(row.id) == *owner);
        let fields = self.fields.values().flatten().filter(|(owner, _)| is_ours(owner));
        let enums = fields.filter(|(_, own)| matches!(own.data_type, DataType::Choice { .. }));
        enums.map(|(_, own)| own.id).collect()
    }

    /// The definition's own field of that name, or else that of its nearest ancestors.
    pub(crate) fn field(&self, definition: Option<Id>, name: &str) -> Result<Option<&Property>> {
        let Some(fields) = self.fields.get(&fold(name)) else { return Ok(None) };
        let (mut level, mut seen) = (vec![definition], HashSet::from([definition]));
        while !level.is_empty() {
            let mut found = fields.iter().filter(|(owner, _)| level.contains(owner));
            match (found.next(), found.next()) {
                (Some((_, property)), None) => return Ok(Some(property)),
                (Some(_), Some(_)) => {
                    return Err(Error::item(format!(
                        "The definition {} has more than one field {name}. Rename all but one.",
                        self.named.name_of(definition).unwrap_or_default()
                    )));
                }
                (None, _) => {}
            }
            let parents = self.parents.iter().filter(|(child, _)| level.contains(child));
            level =
                parents.map(|(_, parent)| *parent).filter(|parent| seen.insert(*parent)).collect();
        }
        Ok(None)
    }
}

pub(crate) struct Setup {
    stores: NameLookup,
    catalogs: NameLookup,
    price_groups: NameLookup,
    pub(crate) relation_types: NameLookup,
    products: Definitions,
    categories: Definitions,
}

/// The property `Editor` of each data type. Only that tells the kind of one that a site has made.
async fn read_editors(database: &Database) -> Result<Vec<Row>> {
    let of_types = Filter::Within("EntityId", DATA_TYPE, "Guid", Box::new(Filter::All));
    let is_editor = Filter::one_of("Name", ["Editor"]).owns(FIELD, "DefinitionFieldId");
    let [editors] = database.read([(ENTITY_PROPERTY, of_types.and(is_editor))]).await?;
    Ok(editors)
}

impl Setup {
    pub(crate) async fn read(database: &Database, settings: &Settings) -> Result<Self> {
        let mut sets = database.read(SETUP.map(|table| (table, Filter::All))).await?;
        sets.iter_mut().for_each(|rows| rows.retain(|row| !row.is("Deleted")));
        let [
            stores,
            catalogs,
            price_groups,
            relation_types,
            products,
            product_parents,
            product_fields,
            mut categories,
            category_parents,
            category_fields,
            types,
            choices,
        ] = sets;
        categories.retain(|row| *row.get("DefinitionTypeId") == CATEGORY_TYPE);
        let editors = read_editors(database).await?;
        let data_type = |row: &Row| {
            let editor = editors.iter().find(|own| own.get("EntityId") == row.get("Guid"));
            let editor = editor.map(|own| own.text("Value")).filter(|own| !own.trim().is_empty());
            let own = choices.iter().filter(|choice| choice.link("DataTypeId") == Some(row.id));
            (row.id, DataType::new(editor.unwrap_or(row.text("DefinitionName")), own))
        };
        let types = types.iter().map(data_type).collect();
        let named = |noun, setting: Option<&'static str>, rows| {
            let setting = setting.map(|name| (name, settings.get(name).map(str::to_owned)));
            NameLookup { noun, setting, rows }
        };
        let products = named("product definition", Some("UcommerceProductDefinition"), products);
        let categories =
            named("category definition", Some("UcommerceCategoryDefinition"), categories);
        Ok(Self {
            stores: named("store", Some("UcommerceStore"), stores),
            catalogs: named("catalog", Some("UcommerceCatalog"), catalogs),
            price_groups: named("price group", None, price_groups),
            relation_types: named("relation type", None, relation_types),
            products: Definitions::new(
                products,
                "ProductDefinitionId",
                &product_parents,
                &product_fields,
                &types,
            ),
            categories: Definitions::new(
                categories,
                "DefinitionId",
                &category_parents,
                &category_fields,
                &types,
            ),
        })
    }

    pub(crate) fn definitions(&self, entity: Entity) -> &Definitions {
        if entity == Entity::Category { &self.categories } else { &self.products }
    }

    pub(crate) fn has_enums(&self) -> bool {
        [&self.products, &self.categories].iter().any(|own| !own.enum_fields().is_empty())
    }

    /// A catalog's name is unique only within its store.
    pub(crate) fn catalog(&self, store: Option<&str>, catalog: Option<&str>) -> Result<&Row> {
        let store = self.stores.find(store)?.id;
        self.catalogs.find_among(catalog, |row| row.link("ProductCatalogGroupId") == Some(store))
    }

    /// The names of a catalog's store and of itself.
    pub(crate) fn catalog_names(&self, id: Option<Id>) -> [Option<String>; 2] {
        let catalog = self.catalogs.rows.iter().find(|row| Some(row.id) == id);
        let store = catalog.and_then(|row| row.link("ProductCatalogGroupId"));
        [self.stores.name_of(store), self.catalogs.name_of(id)]
    }

    /// A catalog as a plan shows it.
    pub(crate) fn catalog_name(&self, id: Option<Id>) -> Option<String> {
        let [store, catalog] = self.catalog_names(id);
        Some(format!("{} of {}", catalog?, store.unwrap_or_default()))
    }

    /// The catalog that a plan shows under that name.
    pub(crate) fn catalog_shown_as(&self, name: &str) -> Option<Id> {
        let mut ids = self.catalogs.rows.iter().map(|row| row.id);
        ids.find(|id| self.catalog_name(Some(*id)).is_some_and(|own| own == name))
    }

    /// A price group for a row that only needs to refer to one.
    pub(crate) fn any_price_group(&self) -> Option<Id> {
        let of_catalog = || self.catalogs.rows.iter().find_map(|row| row.link("PriceGroupId"));
        self.price_groups.rows.first().map(|row| row.id).or_else(of_catalog)
    }

    /// The price group with that name. With no name, that of the channel's catalog.
    pub(crate) fn price_group(&self, name: Option<&str>) -> Result<Value> {
        match name {
            Some(_) => Ok(self.price_groups.find(name)?.id.into()),
            None => Ok(self.catalog(None, None)?.get("PriceGroupId").clone()),
        }
    }

    /// Checks all that the settings and mappings name, so that a fault stops the run at its start.
    pub(crate) fn review(&self, channel: &Channel, field_map: &FieldMap, review: &mut Review) {
        for named in [&self.stores, &self.products.named, &self.categories.named] {
            if named.is_set() {
                review.take(named.find(None));
            }
        }
        if self.catalogs.is_set() && review.errors.is_empty() && self.stores.find(None).is_ok() {
            review.take(self.catalog(None, None));
        }
        for entity in [Entity::Category, Entity::Product, Entity::Variant] {
            let (mapped, definitions) = (field_map.of(entity), self.definitions(entity));
            for name in &mapped.relations {
                review.take(self.relation_types.find(Some(name)));
            }
            let mut tiers: Vec<(Value, i32, &str)> = Vec::new();
            for price in &mapped.prices {
                let Some(group) = review.take(self.price_group(price.group.as_deref())) else {
                    continue;
                };
                if let Some((.., other)) =
                    tiers.iter().find(|(g, q, _)| *g == group && *q == price.quantity)
                {
                    review.errors.push(format!(
                        "The {entity} mappings {other} and {} fill the same price. Keep one.",
                        price.name
                    ));
                }
                tiers.push((group, price.quantity, &price.name));
            }
            let unknown = mapped.fields.iter().filter(|name| !definitions.knows(name));
            for mapping in unknown.filter_map(|name| channel.mapping(entity, name)) {
                let known = definitions.fields.keys().map(String::as_str);
                review.unknown_mapping(&format!("{entity} definition field"), mapping, known);
            }
        }
        let mut seen = HashSet::new();
        review.errors.retain(|error| seen.insert(error.clone()));
    }
}
