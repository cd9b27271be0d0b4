//! Ways in which a real shop might differ from what a client assumes of it.

use super::ShopifyStandIn;
use super::store::Store;

/// One behaviour that is not the stand-in's own. None is known of a real shop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Deviation {
    /// `productByIdentifier` finds nothing by a custom id.
    LookUpsMissCustomIds,
    /// `productSet` by a custom id always tries to create a product.
    UpsertsAlwaysCreate,
    /// Two items may have the same custom id.
    CustomIdsMayRepeat,
    /// The first read of a product's `collections` lacks one that it has just joined.
    MembershipsLag,
    /// `productSet` takes a product out of its collections if it is sent none.
    OmittedCollectionsAreLeft,
    /// `collectionUpdate` refuses `sourcesToCreate`.
    LaterSourcesAreRefused,
    /// A collection takes an image whose address is dead.
    DeadImagesAreAccepted,
    /// `productSet` clears the tags if it is sent none.
    OmittedTagsAreCleared,
    /// `productSet` leaves the option values of an existing variant as they are.
    OptionValuesStay,
    /// A synchronous `productSet` that is refused still writes its title.
    RefusedTitlesAreWritten,
    /// An asynchronous `productSet` that fails reports no errors.
    OperationErrorsAreLost,
    /// A description's `<br/>` becomes `<br>`.
    HtmlIsRewritten,
    /// An apostrophe in a handle becomes a hyphen.
    ApostrophesBecomeHyphens,
    /// An empty part of `seo` leaves the old text.
    EmptySeoIsIgnored,
    /// A weight keeps two decimals.
    WeightsAreRounded,
    /// A variant's `taxCode` is refused.
    TaxCodesAreRefused,
    /// `tagsAdd` replaces all the tags.
    AddedTagsReplace,
    /// `productUpdate` deletes the metafields that its list lacks.
    UpdatesReplaceMetafields,
    /// `metafieldsDelete` succeeds, and deletes nothing.
    MetafieldsAreNotDeleted,
    /// An empty product type is among the translatable content.
    EmptyTextsHaveDigests,
    /// New media go before the old.
    NewMediaComeFirst,
    /// `productSet` ignores a variant's `file`.
    VariantFilesAreIgnored,
    /// `productReorderMedia` succeeds, and moves nothing.
    MediaAreNotMoved,
    /// A stored file's name gets a prefix.
    FilesAreRenamed,
    /// A search finds no file.
    SearchesMissFiles,
    /// `inventoryBulkToggleActivation` succeeds, and activates nothing.
    LocationsAreNotActivated,
    /// A stock call that is repeated under its idempotency key runs again.
    RepeatedCallsRunAgain,
    /// A stock call that reuses a key with other parameters runs.
    ReusedKeysAreAccepted,
    /// A bulk line that sets stock succeeds, and sets none.
    BulkStockIsIgnored,
    /// Point of Sale has no channel, and its catalog's title has no name.
    PublicationsLackNames,
    /// `publishablePublish` drops the date.
    PublishDatesAreDropped,
    /// `publicationUpdate` succeeds, and changes nothing.
    PublicationUpdatesAreIgnored,
    /// A search of a price list's prices finds nothing if it has `OR`.
    PriceFiltersMatchNothing,
    /// A fixed price that is sent again without a compare-at price keeps its old one.
    OmittedCompareAtPricesStay,
    /// A `unitPriceMeasurement` of null is ignored.
    UnitPricesAreNotCleared,
    /// A measurement other than weight, volume and dimension is refused.
    NewerMeasurementsAreRefused,
    /// A `rich_text_field` loses its bold text's marks.
    RichTextIsRewritten,
    /// A linked option's metafield does not get the option's values.
    LinkedMetafieldsStayEmpty,
    /// `referencesToRemove` leaves an external video on its product.
    ExternalVideosStayAttached,
}

impl Store {
    /// Whether the running call meets this deviation. The merchant's never does.
    pub(super) fn deviates(&self, deviation: Deviation) -> bool {
        self.controls().is_some_and(|controls| controls.deviation == Some(deviation))
    }
}

impl ShopifyStandIn {
    /// Makes the shop behave otherwise in one way towards the app; `None` ends that.
    pub fn deviate(&self, deviation: Option<Deviation>) {
        self.engine().store.controls.deviation = deviation;
    }
}
