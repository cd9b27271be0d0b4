//! What an administrator does in Ucommerce's back office.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, ToSql};

use super::UcommerceStandIn;

pub(crate) const STORE: &str = "Main store";
pub(crate) const CATALOG: &str = "Main catalog";
pub(crate) const PRODUCT_DEFINITION: &str = "Product";
pub(crate) const CATEGORY_DEFINITION: &str = "Default Category Definition";
const BASE_DEFINITION: &str = "Base";
const DATA_TYPES: [&str; 10] = [
    "ShortText",
    "LongText",
    "RichText",
    "Number",
    "Boolean",
    "Date",
    "DateTime",
    "Media",
    "Content",
    "ImagePickerMultiSelect",
];

/// The back office could not do what a test asked.
#[derive(Debug, thiserror::Error)]
#[error("the Ucommerce stand-in's back office failed: {0}")]
pub struct BackOfficeError(String);

impl From<rusqlite::Error> for BackOfficeError {
    fn from(cause: rusqlite::Error) -> Self {
        Self(cause.to_string())
    }
}

type Result<T> = std::result::Result<T, BackOfficeError>;

/// A field that the product definition starts with.
pub(crate) struct SeedField {
    pub(crate) name: String,
    pub(crate) is_long: bool,
    pub(crate) is_for_variants: bool,
    pub(crate) is_inherited: bool,
}

/// The back office. Nothing here is counted or meets a fault. Each `add_` method returns the id of
/// the new row.
impl UcommerceStandIn {
    /// The committed rows that a query in SQLite's dialect finds, each an object by column name.
    ///
    /// A bit is 0 or 1, a decimal is text with four places, and a GUID is text in lower case.
    pub fn query(&self, sql: &str) -> Result<Vec<serde_json::Value>> {
        let reader = self.state.database.reader()?;
        let mut statement = reader.prepare(sql)?;
        let names: Vec<_> = statement.column_names().map(str::to_owned).collect();
        let rows = statement.query_map([], |row| {
            let cells = names.iter().enumerate();
            cells.map(|(index, name)| Ok((name.as_str(), json(row.get_ref(index)?)))).collect()
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    /// Runs statements in SQLite's dialect as one transaction, and counts the rows changed.
    ///
    /// Keys are enforced but lengths are not. Tables may be altered. It fails if a client's
    /// transaction stays open for ten seconds.
    pub fn execute(&self, sql: &str) -> Result<u64> {
        self.edit(|db| {
            let before = db.total_changes();
            db.execute_batch(sql)?;
            Ok(db.total_changes() - before)
        })
    }

    /// Adds a field to a product definition. `data_type` is `ShortText`, `LongText`, `RichText`,
    /// `Number`, `Boolean`, `Date`, `DateTime`, `Media`, `Content`, `ImagePickerMultiSelect` or
    /// the name of an enum.
    pub fn add_product_field(
        &self,
        definition: &str,
        name: &str,
        data_type: &str,
        multilingual: bool,
        variant: bool,
    ) -> Result<i64> {
        self.edit(|db| {
            let owner = id(db, "ProductDefinition", "Name", definition)?;
            let data_type = id(db, "DataType", "TypeName", data_type)?;
            let columns = "ProductDefinitionId, Name, DataTypeId, Multilingual, IsVariantProperty";
            let values: [&dyn ToSql; _] = [&owner, &name, &data_type, &multilingual, &variant];
            insert(db, "ProductDefinitionField", columns, &values)
        })
    }

    /// Adds a field to a category definition, with the data types of a product field.
    pub fn add_category_field(
        &self,
        definition: &str,
        name: &str,
        data_type: &str,
        multilingual: bool,
    ) -> Result<i64> {
        self.edit(|db| {
            let owner = id(db, "Definition", "Name", definition)?;
            let data_type = id(db, "DataType", "TypeName", data_type)?;
            let columns = "DefinitionId, Name, DataTypeId, Multilingual";
            insert(db, "DefinitionField", columns, &[&owner, &name, &data_type, &multilingual])
        })
    }

    /// Adds a site's own data type. Only its property `Editor`, such as `Boolean`, tells its kind.
    pub fn add_data_type(&self, name: &str, editor: &str) -> Result<i64> {
        self.edit(|db| add_data_type(db, name, editor))
    }

    /// Adds a site's own data type of the kind `Enum` or `EnumMultiSelect`.
    pub fn add_enum(&self, name: &str, values: &[&str], multi_select: bool) -> Result<i64> {
        self.edit(|db| {
            let kind = if multi_select { "EnumMultiSelect" } else { "Enum" };
            let data_type = add_data_type(db, name, kind)?;
            for (place, value) in (0_i64..).zip(values) {
                let columns = "DataTypeId, Value, SortOrder";
                insert(db, "DataTypeEnum", columns, &[&data_type, value, &place])?;
            }
            Ok(data_type)
        })
    }

    /// Adds a product definition, which inherits the fields of `parent`.
    pub fn add_definition(&self, name: &str, parent: Option<&str>) -> Result<i64> {
        self.edit(|db| {
            let child = insert(db, "ProductDefinition", "Name", &[&name])?;
            inherit(db, "ProductDefinition", child, parent)
        })
    }

    /// Adds a category definition, which inherits the fields of `parent`.
    pub fn add_category_definition(&self, name: &str, parent: Option<&str>) -> Result<i64> {
        self.edit(|db| {
            let child = insert(db, "Definition", "Name, DefinitionTypeId", &[&name, &1])?;
            inherit(db, "Definition", child, parent)
        })
    }

    /// Adds a price group, in a currency of the same name.
    pub fn add_price_group(&self, name: &str) -> Result<i64> {
        self.edit(|db| {
            let currency = insert(db, "Currency", "ISOCode", &[&name])?;
            insert(db, "PriceGroup", "Name, CurrencyId", &[&name, &currency])
        })
    }

    /// Adds a catalog with the price group `USD`, and its store if that is new.
    pub fn add_catalog(&self, store: &str, name: &str) -> Result<i64> {
        self.edit(|db| {
            let store = match find(db, "ProductCatalogGroup", "Name", store)? {
                Some(known) => known,
                None => {
                    let currency = id(db, "Currency", "ISOCode", "USD")?;
                    insert(db, "ProductCatalogGroup", "Name, CurrencyId", &[&store, &currency])?
                }
            };
            let prices = id(db, "PriceGroup", "Name", "USD")?;
            let columns = "ProductCatalogGroupId, Name, PriceGroupId";
            let catalog = insert(db, "ProductCatalog", columns, &[&store, &name, &prices])?;
            let columns = "ProductCatalogId, PriceGroupId";
            insert(db, "ProductCatalogPriceGroupRelation", columns, &[&catalog, &prices])?;
            Ok(catalog)
        })
    }

    /// Adds a type of product relation.
    pub fn add_relation_type(&self, name: &str) -> Result<i64> {
        self.edit(|db| insert(db, "ProductRelationType", "Name", &[&name]))
    }

    pub(super) fn seed(&self, fields: &[SeedField]) -> Result<()> {
        self.edit(|db| {
            let version = "SchemaVersion, AssemblyVersion";
            insert(db, "SystemVersion", version, &[&1, &"9.6.3.22094"])?;
            for (kind, name) in
                [("Category", CATEGORY_DEFINITION), ("Catalog", "Default Catalog Definition")]
            {
                let kind = insert(db, "DefinitionType", "Name", &[&kind])?;
                insert(db, "Definition", "Name, DefinitionTypeId", &[&name, &kind])?;
            }
            DATA_TYPES.iter().try_for_each(|name| {
                let columns = "TypeName, DefinitionName, BuiltIn";
                insert(db, "DataType", columns, &[name, name, &true]).map(drop)
            })
        })?;
        self.add_price_group("USD")?;
        self.add_price_group("EUR")?;
        self.add_catalog(STORE, CATALOG)?;
        self.add_relation_type("Default")?;
        self.add_definition(BASE_DEFINITION, None)?;
        self.add_definition(PRODUCT_DEFINITION, Some(BASE_DEFINITION))?;
        fields.iter().try_for_each(|field| {
            let owner = if field.is_inherited { BASE_DEFINITION } else { PRODUCT_DEFINITION };
            let kind = if field.is_long { "LongText" } else { "ShortText" };
            self.add_product_field(owner, &field.name, kind, false, field.is_for_variants).map(drop)
        })
    }

    fn edit<T>(&self, change: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let busy = || BackOfficeError("a client's transaction is still open".into());
        let writing = self.state.database.write_soon().ok_or_else(busy)??;
        let outcome = change(&writing)?;
        writing.commit()?;
        Ok(outcome)
    }
}

fn add_data_type(db: &Connection, name: &str, editor: &str) -> Result<i64> {
    let field = match find(db, "DefinitionField", "Name", "Editor")? {
        Some(known) => known,
        None => {
            let kind = insert(db, "DefinitionType", "Name", &[&"Data Type"])?;
            let owner = insert(db, "Definition", "Name, DefinitionTypeId", &[&"Data Type", &kind])?;
            let text = id(db, "DataType", "TypeName", "ShortText")?;
            let columns = "DefinitionId, Name, DataTypeId";
            insert(db, "DefinitionField", columns, &[&owner, &"Editor", &text])?
        }
    };
    let data_type = insert(db, "DataType", "TypeName, DefinitionName", &[&name, &""])?;
    let sql = "SELECT Guid FROM uCommerce_DataType WHERE rowid = ?";
    let guid: String = db.query_row(sql, [data_type], |row| row.get(0))?;
    let (columns, values): (_, &[&dyn ToSql]) =
        match db.column_exists(None::<&str>, "uCommerce_EntityProperty", "Version")? {
            true => ("EntityId, DefinitionFieldId, Value, Version", &[&guid, &field, &editor, &1]),
            false => ("EntityId, DefinitionFieldId, Value", &[&guid, &field, &editor]),
        };
    insert(db, "EntityProperty", columns, values)?;
    Ok(data_type)
}

fn insert(db: &Connection, table: &str, columns: &str, values: &[&dyn ToSql]) -> Result<i64> {
    let places = vec!["?"; values.len()].join(", ");
    db.execute(&format!("INSERT INTO uCommerce_{table} ({columns}) VALUES ({places})"), values)?;
    Ok(db.last_insert_rowid())
}

fn find(db: &Connection, table: &str, column: &str, name: &str) -> Result<Option<i64>> {
    let sql = format!("SELECT rowid FROM uCommerce_{table} WHERE {column} = ?");
    Ok(db.query_row(&sql, [name], |row| row.get(0)).optional()?)
}

fn id(db: &Connection, table: &str, column: &str, name: &str) -> Result<i64> {
    find(db, table, column, name)?
        .ok_or_else(|| BackOfficeError(format!("there is no {table} named {name:?}")))
}

fn inherit(db: &Connection, table: &str, child: i64, parent: Option<&str>) -> Result<i64> {
    if let Some(parent) = parent {
        let (parent, columns) =
            (id(db, table, "Name", parent)?, format!("{table}Id, Parent{table}Id"));
        insert(db, &format!("{table}Relation"), &columns, &[&child, &parent])?;
    }
    Ok(child)
}

fn json(value: ValueRef) -> serde_json::Value {
    match value {
        ValueRef::Null => serde_json::Value::Null,
        ValueRef::Integer(number) => number.into(),
        ValueRef::Real(number) => number.into(),
        ValueRef::Text(text) => String::from_utf8_lossy(text).into(),
        ValueRef::Blob(bytes) => hex::encode(bytes).into(),
    }
}
