//! The tables, each with the columns that we read or write besides its id.

/// One table. Its names are the only text that is ever put into a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Table {
    /// Without `uCommerce_`.
    pub(crate) name: &'static str,
    pub(crate) columns: &'static [&'static str],
}

impl Table {
    pub(crate) fn id(self) -> String {
        format!("{}Id", self.name)
    }

    /// The same table, of which only these columns are read.
    pub(crate) const fn only(self, columns: &'static [&'static str]) -> Self {
        Self { name: self.name, columns }
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "dbo.uCommerce_{}", self.name)
    }
}

macro_rules! tables {
    ($($constant:ident = $name:ident: $($column:ident)*;)*) => {$(
        pub(crate) const $constant: Table =
            Table { name: stringify!($name), columns: &[$(stringify!($column)),*] };
    )*};
}

tables! {
    PRODUCT = Product: Guid ParentProductId Sku VariantSku Name DisplayOnSite AllowOrdering Weight
        PrimaryImageMediaId ThumbnailImageMediaId ProductDefinitionId CreatedBy ModifiedBy;
    PRODUCT_DESCRIPTION = ProductDescription: ProductId CultureCode DisplayName ShortDescription
        LongDescription;
    DESCRIPTION_PROPERTY = ProductDescriptionProperty: ProductDescriptionId
        ProductDefinitionFieldId Value;
    PRODUCT_PROPERTY = ProductProperty: ProductId ProductDefinitionFieldId Value;
    PRICE = Price: Amount PriceGroupId;
    PRODUCT_PRICE = ProductPrice: ProductId PriceId MinimumQuantity;
    RELATION = ProductRelation: ProductId RelatedProductId ProductRelationTypeId;
    MEMBERSHIP = CategoryProductRelation: CategoryId ProductId SortOrder;
    CATEGORY = Category: Guid ParentCategoryId ProductCatalogId DefinitionId Name ImageMediaId
        DisplayOnSite Deleted SortOrder CreatedBy ModifiedBy;
    CATEGORY_DESCRIPTION = CategoryDescription: CategoryId CultureCode DisplayName Description
        RenderAsContent;
    CATEGORY_PROPERTY = CategoryProperty: CategoryId DefinitionFieldId CultureCode Value;
    // Next Gen has no index on `EntityId`, so each chunk of categories scans this table.
    ENTITY_PROPERTY = EntityProperty: EntityId DefinitionFieldId CultureCode Value;

    REVIEW = ProductReview: ProductId;
    REVIEW_COMMENT = ProductReviewComment: ProductReviewId;

    STORE = ProductCatalogGroup: Name Deleted;
    CATALOG = ProductCatalog: ProductCatalogGroupId Name PriceGroupId Deleted;
    PRICE_GROUP = PriceGroup: Name Deleted;
    RELATION_TYPE = ProductRelationType: Name;
    PRODUCT_DEFINITION = ProductDefinition: Name Deleted;
    PRODUCT_INHERITANCE = ProductDefinitionRelation: ProductDefinitionId ParentProductDefinitionId;
    PRODUCT_FIELD = ProductDefinitionField: ProductDefinitionId DataTypeId Name Multilingual Deleted;
    DEFINITION = Definition: Name DefinitionTypeId Deleted;
    INHERITANCE = DefinitionRelation: DefinitionId ParentDefinitionId;
    FIELD = DefinitionField: DefinitionId DataTypeId Name Multilingual Deleted;
    DATA_TYPE = DataType: Guid DefinitionName;
    CHOICE = DataTypeEnum: Guid DataTypeId Value Deleted;
}

/// Those that we write, each after the ones that it refers to. A schema has one of the last two.
pub(crate) const WRITTEN: [Table; 12] = [
    CATEGORY,
    CATEGORY_DESCRIPTION,
    PRODUCT,
    PRODUCT_DESCRIPTION,
    DESCRIPTION_PROPERTY,
    PRODUCT_PROPERTY,
    PRICE,
    PRODUCT_PRICE,
    MEMBERSHIP,
    RELATION,
    CATEGORY_PROPERTY,
    ENTITY_PROPERTY,
];

/// Those that the back office fills, and we only read.
pub(crate) const SETUP: [Table; 12] = [
    STORE,
    CATALOG,
    PRICE_GROUP,
    RELATION_TYPE,
    PRODUCT_DEFINITION,
    PRODUCT_INHERITANCE,
    PRODUCT_FIELD,
    DEFINITION,
    INHERITANCE,
    FIELD,
    DATA_TYPE,
    CHOICE,
];
