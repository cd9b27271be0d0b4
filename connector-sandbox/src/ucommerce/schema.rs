//! Ucommerce's two schemas, as SQLite tables.

use std::str::FromStr;

/// A new GUID, by built-in functions only, so that any SQLite client can insert.
pub(super) const NEW_GUID: &str = "(lower(hex(randomblob(4)) || '-' || hex(randomblob(2)) || '-' \
    || hex(randomblob(2)) || '-' || hex(randomblob(2)) || '-' || hex(randomblob(6))))";
pub(super) const NOW: &str = "(strftime('%Y-%m-%dT%H:%M:%f0000', 'now'))";

/// The generation of Ucommerce's database.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum UcommerceSchema {
    /// Ucommerce 8 and 9, with SKUs of 30 characters.
    Classic,
    /// Ucommerce 10.
    #[default]
    NextGen,
}

/// A name that is no [`UcommerceSchema`].
#[derive(Debug, thiserror::Error)]
#[error("unknown schema {0:?}: use classic or next-gen")]
pub struct UnknownSchema(String);

impl FromStr for UcommerceSchema {
    type Err = UnknownSchema;

    fn from_str(name: &str) -> Result<Self, UnknownSchema> {
        match name {
            "classic" => Ok(Self::Classic),
            "next-gen" => Ok(Self::NextGen),
            _ => Err(UnknownSchema(name.into())),
        }
    }
}

/// Each table, without its prefix, its identity and its `Guid`.
///
/// A column is a name, a type and an optional `=default`. A number or `max` is the length of a
/// text, `->T` a foreign key, `=>T` one that cascades in Next Gen, and `?` allows NULL.
/// `classic:` and `next:` limit an entry to one schema.
const TABLES: &[(&str, &str)] = &[
    ("SystemVersion", "SchemaVersion int, AssemblyVersion 512?"),
    ("Currency", "ISOCode 50, Deleted bit =0, classic:ExchangeRate int =100, EXTERNAL"),
    ("DefinitionType", "Name 512, Deleted bit =0, SortOrder int =0"),
    (
        "Definition",
        "Name 512, DefinitionTypeId ->DefinitionType, Description max ='', Deleted bit =0, \
         BuiltIn bit =0, SortOrder int =0",
    ),
    ("DefinitionRelation", "DefinitionId int, ParentDefinitionId int, SortOrder int =0"),
    (
        "DataType",
        "TypeName 50, DefinitionName 512, ValidationExpression 512 ='', \
         DefinitionId ->Definition?, Nullable bit =1, BuiltIn bit =0, Deleted bit =0",
    ),
    ("DataTypeEnum", "DataTypeId =>DataType, Value 1024, Deleted bit =0, SortOrder int =0"),
    (
        "DataTypeEnumDescription",
        "DataTypeEnumId =>DataTypeEnum, CultureCode 60, DisplayName 512, Description max?",
    ),
    (
        "DefinitionField",
        "DefinitionId ->Definition, DataTypeId =>DataType, Name 512, DefaultValue max?, \
         SortOrder int =0, Multilingual bit =0, DisplayOnSite bit =1, RenderInEditor bit =1, \
         BuiltIn bit =0, Deleted bit =0, classic:Searchable bit =0",
    ),
    (
        "PriceGroup",
        "Name 128, CurrencyId ->Currency, VATRate decimal(18,4) ='0.0000', Description max?, \
         Deleted bit =0, EXTERNAL, next:BasePriceGroupId ->PriceGroup?",
    ),
    ("ProductCatalogGroup", "Name 128, CurrencyId ->Currency, Deleted bit =0, next:Secret max?"),
    (
        "ProductCatalog",
        "ProductCatalogGroupId =>ProductCatalogGroup, Name 60, PriceGroupId ->PriceGroup, \
         ShowPricesIncludingVAT bit =1, DisplayOnWebSite bit =1, LimitedAccess bit =0, \
         Deleted bit =0, SortOrder int =0, classic:DefinitionId ->Definition?, \
         next:DefinitionId ->Definition =2",
    ),
    (
        "ProductCatalogPriceGroupRelation",
        "ProductCatalogId =>ProductCatalog, PriceGroupId =>PriceGroup, SortOrder int =0",
    ),
    ("ProductRelationType", "Name 128, Description max?"),
    ("ProductDefinition", "Name 512, Description max?, Deleted bit =0, SortOrder int =0"),
    (
        "ProductDefinitionRelation",
        "ProductDefinitionId =>ProductDefinition, ParentProductDefinitionId ->ProductDefinition, \
         SortOrder int =0",
    ),
    (
        "ProductDefinitionField",
        "ProductDefinitionId =>ProductDefinition, DataTypeId =>DataType, Name 512, \
         SortOrder int =0, Multilingual bit =0, IsVariantProperty bit =0, DisplayOnSite bit =1, \
         RenderInEditor bit =1, Searchable bit =0, Facet bit =0, Deleted bit =0",
    ),
    (
        "Product",
        "ParentProductId ->Product?, classic:Sku 30, classic:VariantSku 30?, next:Sku 400?, \
         next:VariantSku 400?, Name 512, DisplayOnSite bit =1, AllowOrdering bit =1, \
         ThumbnailImageMediaId max?, PrimaryImageMediaId max?, classic:Weight decimal(18,4), \
         next:Weight decimal(18,4) ='0.0000', ProductDefinitionId ->ProductDefinition, \
         Rating float? =0, classic:CreatedBy 50?, classic:ModifiedBy 50?, \
         classic:CreatedOn time =now, classic:ModifiedOn time =now, AUDIT, EXTERNAL",
    ),
    (
        "ProductDescription",
        "ProductId =>Product, CultureCode 60, DisplayName 512, ShortDescription max?, \
         LongDescription max?, AUDIT",
    ),
    (
        "ProductDescriptionProperty",
        "ProductDescriptionId =>ProductDescription, \
         ProductDefinitionFieldId =>ProductDefinitionField, Value max?",
    ),
    (
        "ProductProperty",
        "ProductId =>Product, ProductDefinitionFieldId =>ProductDefinitionField, Value max?",
    ),
    ("Price", "Amount money, PriceGroupId =>PriceGroup, AUDIT, EXTERNAL"),
    ("ProductPrice", "ProductId =>Product, PriceId ->Price, MinimumQuantity int =1, AUDIT"),
    (
        "ProductRelation",
        "ProductId =>Product, RelatedProductId ->Product, \
         ProductRelationTypeId =>ProductRelationType, AUDIT",
    ),
    ("classic:ProductReview", "ProductId ->Product, Rating int?, ReviewText max?"),
    ("classic:ProductReviewComment", "ProductReviewId ->ProductReview, Comment max?"),
    (
        "Category",
        "Name 60, ProductCatalogId ->ProductCatalog, ParentCategoryId ->Category?, \
         DefinitionId ->Definition =1, ImageMediaId max?, DisplayOnSite bit =1, \
         classic:Deleted bit, next:Deleted bit =0, classic:SortOrder int, next:SortOrder int =0, \
         CreatedOn time =now, CreatedBy 255?, ModifiedOn time, ModifiedBy 50?",
    ),
    (
        "CategoryDescription",
        "CategoryId =>Category, CultureCode 60, DisplayName 512, Description max?, \
         classic:RenderAsContent bit, next:RenderAsContent bit =0, AUDIT",
    ),
    (
        "classic:CategoryProperty",
        "CategoryId ->Category, DefinitionFieldId ->DefinitionField, CultureCode 60?, Value max",
    ),
    (
        "EntityProperty",
        "EntityId uniqueidentifier, DefinitionFieldId ->DefinitionField, CultureCode 60?, \
         Value max, classic:Version int",
    ),
    (
        "CategoryProductRelation",
        "CategoryId =>Category, ProductId =>Product, classic:SortOrder int, \
         next:SortOrder int =0, AUDIT",
    ),
];
const AUDIT: &str =
    "next:CreatedBy 50, next:ModifiedBy 50, next:CreatedOn time =now, next:ModifiedOn time =now";
const EXTERNAL: &str = "next:ExternalIdentifier 255?";

/// A table, the columns, and which rows. A blob equals no text, so it stands in for NULL.
const UNIQUE: &[(&str, &str, &str)] = &[
    ("Product", "ifnull(Sku, x'') COLLATE NOCASE, ifnull(VariantSku, x'') COLLATE NOCASE", ""),
    ("ProductDescription", "ProductId, CultureCode", ""),
    ("ProductDescriptionProperty", "ProductDescriptionId, ProductDefinitionFieldId", ""),
    ("ProductProperty", "ProductId, ProductDefinitionFieldId", ""),
    ("ProductRelation", "ProductId, RelatedProductId, ProductRelationTypeId", ""),
    ("CategoryDescription", "CategoryId, CultureCode", ""),
    ("CategoryProductRelation", "CategoryId, ProductId", ""),
    ("ProductCatalog", "Name, ProductCatalogGroupId", "WHERE Deleted = 0"),
    (
        "classic:CategoryProperty",
        "CategoryId, DefinitionFieldId, ifnull(CultureCode, x'') COLLATE NOCASE",
        "",
    ),
];

/// The real schemas' other indexes, less those on flags and on references to the back office's
/// few rows: without statistics, SQLite uses any index that it has.
///
/// Ucommerce does not index `ProductPrice.PriceId` or `EntityProperty.EntityId`, nor in Classic
/// `ProductPrice.ProductId`.
const LOOK_UPS: &[(&str, &str)] = &[
    ("Product", "Sku"),
    ("Product", "VariantSku"),
    ("Product", "ParentProductId"),
    ("next:ProductPrice", "ProductId"),
    ("ProductRelation", "RelatedProductId"),
    ("Category", "ParentCategoryId"),
    ("CategoryProductRelation", "ProductId"),
    ("classic:ProductReview", "ProductId"),
    ("classic:ProductReviewComment", "ProductReviewId"),
];

const NEXT_GEN_ONLY: &str = r#"
CREATE TABLE UCommerce_SchemaVersion (
    Id INTEGER PRIMARY KEY AUTOINCREMENT,
    ScriptName nvarchar(255) NOT NULL,
    Applied datetime NOT NULL
);
INSERT INTO UCommerce_SchemaVersion (ScriptName, Applied) VALUES ('073', '2024-07-01T00:00:00');
CREATE TRIGGER T_uCommerce_PRODUCT_DELETE BEFORE DELETE ON uCommerce_Product BEGIN
    DELETE FROM uCommerce_ProductRelation WHERE RelatedProductId = OLD.ProductId;
    DELETE FROM uCommerce_ProductRelation WHERE RelatedProductId IN
        (SELECT ProductId FROM uCommerce_Product WHERE ParentProductId = OLD.ProductId);
    DELETE FROM uCommerce_Product WHERE ParentProductId = OLD.ProductId;
END;"#;

impl UcommerceSchema {
    /// The statements that create the empty tables.
    pub(super) fn ddl(self) -> String {
        let mut statements = Vec::new();
        for (table, columns) in TABLES {
            let Some(table) = self.having(table) else { continue };
            let columns = columns.replace("AUDIT", AUDIT).replace("EXTERNAL", EXTERNAL);
            let columns = columns.split(", ").filter_map(|entry| self.having(entry));
            statements.push(format!(
                "CREATE TABLE uCommerce_{table} ({table}Id INTEGER PRIMARY KEY AUTOINCREMENT, {}, \
                 Guid uniqueidentifier NOT NULL UNIQUE DEFAULT {NEW_GUID})",
                columns.map(|entry| self.column(entry)).collect::<Vec<_>>().join(", ")
            ));
        }
        statements.extend(UNIQUE.iter().filter_map(|(table, columns, rows)| {
            let table = self.having(table)?;
            Some(format!("CREATE UNIQUE INDEX UX_{table} ON uCommerce_{table} ({columns}) {rows}"))
        }));
        statements.extend(LOOK_UPS.iter().filter_map(|(table, column)| {
            let table = self.having(table)?;
            // SQLite would take `IS NULL` on these for selective. It uses no filtered index on a
            // column that cannot be null.
            let is_often_null = column.starts_with("Parent") || *column == "VariantSku";
            let rows =
                if is_often_null { format!("WHERE {column} IS NOT NULL") } else { String::new() };
            Some(format!("CREATE INDEX IX_{table}_{column} ON uCommerce_{table} ({column}) {rows}"))
        }));
        if self == Self::NextGen {
            statements.push(NEXT_GEN_ONLY.into());
        }
        statements.join(";\n")
    }

    fn having(self, entry: &str) -> Option<&str> {
        match entry.split_once(':') {
            Some((only, rest)) => ((only == "next") == (self == Self::NextGen)).then_some(rest),
            None => Some(entry),
        }
    }

    fn column(self, entry: &str) -> String {
        let mut words = entry.split(' ');
        let [name, kind, default] = [(); 3].map(|()| words.next().unwrap_or_default());
        let (kind, required) = kind.strip_suffix('?').map_or((kind, "NOT NULL"), |kind| (kind, ""));
        let kind = match (kind.split_once('>'), kind, self) {
            (Some(("=", parent)), _, Self::NextGen) => {
                format!("int REFERENCES uCommerce_{parent} ON DELETE CASCADE")
            }
            (Some((_, parent)), ..) => format!("int REFERENCES uCommerce_{parent}"),
            (_, "time", Self::Classic) => "datetime".into(),
            (_, "time", Self::NextGen) => "datetimeoffset".into(),
            // The word `text` in the type stops SQLite from turning the digits into a float.
            (_, "money" | "decimal(18,4)", _) => format!("\"{kind} text\""),
            _ if kind == "max" || kind.parse::<u32>().is_ok() => {
                format!("\"nvarchar({kind})\" COLLATE NOCASE")
            }
            _ => kind.into(),
        };
        let default = match default.strip_prefix('=') {
            Some("now") => format!("DEFAULT {NOW}"),
            Some(value) => format!("DEFAULT {value}"),
            None => String::new(),
        };
        format!("{name} {kind} {required} {default}")
    }
}
