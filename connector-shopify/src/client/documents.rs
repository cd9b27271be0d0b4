//! Every GraphQL document that we can send.
//!
//! They are constants, so all of them can be checked against Shopify's schema. No user's text is
//! ever part of one, except the names and locales in an export, which takes no variables. A
//! mutation's payload is always called `result`.

/// A named GraphQL document.
pub(crate) struct Document {
    pub(crate) name: &'static str,
    pub(crate) text: &'static str,
}

macro_rules! documents {
    ($($constant:ident = $name:literal $(+ $fragment:literal)*;)*) => {
        $(pub(crate) const $constant: Document = Document {
            name: $name,
            text: concat!(
                include_str!(concat!("../graphql/", $name, ".graphql")),
                $(include_str!(concat!("../graphql/fragments/", $fragment, ".graphql")),)*
            ),
        };)*

        #[cfg(test)]
        const ALL: &[Document] = &[$($constant),*];
    };
}

documents! {
    SHOP = "Shop";
    OPENING = "Opening" + "PublicationPage" + "LocationPage" + "DefinitionPage";
    LOCATIONS = "Locations" + "LocationPage";
    PUBLICATIONS = "Publications" + "PublicationPage";
    LOCALES = "Locales";
    PRICE_LISTS = "PriceLists";
    TAXONOMY_CATEGORIES = "TaxonomyCategories";
    FIND_CATEGORY = "FindCategory";
    METAOBJECTS = "Metaobjects";
    READ_VALIDATIONS = "ReadValidations";
    READ_METAOBJECT_DEFINITION = "ReadMetaobjectDefinition";
    DEFINITIONS = "Definitions" + "DefinitionPage";
    LIST_PRODUCTS = "ListProducts" + "Stamp";
    LOOK_UP_PRODUCTS = "LookUpProducts" + "Stamp";
    LIST_COLLECTIONS = "ListCollections" + "Stamp" + "Publications";
    LIST_VARIANTS = "ListVariants";
    COUNT_PRODUCTS = "CountProducts";
    COUNT_VARIANTS = "CountVariants";
    EXPORT_PRODUCT_LIST = "ExportProductList" + "Stamp";
    EXPORT_VARIANT_LIST = "ExportVariantList";
    EXPORT_PRODUCTS = "ExportProducts" + "ProductFields" + "Stamp" + "Media";
    EXPORT_VARIANTS = "ExportVariants" + "VariantFields" + "InventoryFields";
    EXPORT_TRANSLATIONS = "ExportTranslations";
    EXPORT_PRICES = "ExportPrices" + "FixedPrice";
    RUN_BULK_QUERY = "RunBulkQuery" + "Operation";
    RUN_BULK_MUTATION = "RunBulkMutation" + "Operation";
    READ_BULK_OPERATION = "ReadBulkOperation" + "Operation";
    LIST_BULK_OPERATIONS = "ListBulkOperations" + "Operation";
    FIND_PRODUCT = "FindProduct";
    FIND_COLLECTION = "FindCollection";
    FIND_FILE = "FindFile";
    READ_PRODUCTS = "ReadProducts" + "Stamp" + "Metafields" + "Publications" + "Media"
        + "MediaNames" + "ProductFields" + "Variant" + "VariantFields" + "InventoryFields";
    READ_VARIANTS = "ReadVariants" + "Variant" + "VariantFields" + "InventoryFields";
    READ_MOVED_VARIANTS = "ReadMovedVariants" + "Stamp";
    READ_MEDIA = "ReadMedia" + "Media" + "MediaNames";
    READ_MEMBERSHIPS = "ReadMemberships";
    READ_PRICES = "ReadPrices" + "FixedPrice";
    READ_COLLECTIONS = "ReadCollections" + "Stamp" + "Metafields" + "Publications";
    READ_TRANSLATIONS = "ReadTranslations";
    READ_ITEM_STATE = "ReadItemState" + "Stamp" + "Publications";
    READ_RECORD_PARTS = "ReadRecordParts";
    READ_MEDIA_STATUS = "ReadMediaStatus";
    CREATE_PRODUCT = "CreateProduct";
    IMPORT_PRODUCT = "ImportProduct";
    SET_VARIANTS = "SetVariants";
    START_PRODUCT_SET = "StartProductSet";
    READ_PRODUCT_OPERATION = "ReadProductOperation";
    UPDATE_PRODUCT = "UpdateProduct";
    UPDATE_VARIANTS = "UpdateVariants";
    DELETE_VARIANTS = "DeleteVariants";
    UPDATE_PRICES = "UpdatePrices";
    ADD_TAGS = "AddTags";
    REMOVE_TAGS = "RemoveTags";
    DELETE_PRODUCT = "DeleteProduct";
    CREATE_COLLECTION = "CreateCollection";
    UPDATE_COLLECTION = "UpdateCollection";
    DELETE_COLLECTION = "DeleteCollection";
    CREATE_DEFINITION = "CreateDefinition";
    UPDATE_DEFINITION = "UpdateDefinition";
    ENABLE_DEFINITION = "EnableDefinition";
    UPSERT_METAOBJECT = "UpsertMetaobject";
    SET_METAFIELDS = "SetMetafields";
    DELETE_METAFIELDS = "DeleteMetafields";
    ACTIVATE_STOCK = "ActivateStock";
    SET_STOCK = "SetStock";
    PUBLISH = "Publish";
    UNPUBLISH = "Unpublish";
    UPDATE_PUBLICATION = "UpdatePublication";
    REGISTER_TRANSLATIONS = "RegisterTranslations";
    REMOVE_TRANSLATIONS = "RemoveTranslations";
    STAGE_UPLOADS = "StageUploads";
    CREATE_FILES = "CreateFiles";
    UPDATE_FILES = "UpdateFiles";
    DELETE_FILES = "DeleteFiles";
    REORDER_MEDIA = "ReorderMedia";
    FIND_SCRATCH = "FindScratch" + "Stamp";
    FIND_DEFINITION = "FindDefinition";
    DELETE_DEFINITION = "DeleteDefinition";
    READ_SOURCES = "ReadSources";
    OWN_LOCATIONS = "OwnLocations";
}

#[cfg(test)]
#[path = "documents_test.rs"]
mod tests;
