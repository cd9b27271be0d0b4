//! The other ways in which a real server may answer, where Perfion's public record leaves it open.

/// One departure from the stand-in's usual answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PerfionShape {
    /// Settings and languages follow `</Channel>`, and the languages are all that Perfion has.
    SettingsAfterChannel,
    /// A setting is an element of its own name, as in `<SyncType>Add</SyncType>`.
    SettingsAsElements,
    /// Settings are in a block `Parameters`, and languages are not listed.
    SettingsAsParameters,
    /// Context mappings are not listed.
    NoContext,
    /// The base features are called `Article` and `Website`.
    OtherBaseFeatures,
    /// Variants are `ProductVariants/ProductVariant`.
    OtherVariantBlock,
    /// A VariantDimension mapping gives `Dimensions/Dimension`, one for each name.
    DimensionBlock,
    /// A field with one value is `<field name="…" value="…"/>`, directly in its item.
    ValuesAsAttributes,
    /// `FlattenHierarchy` is ignored.
    NestedCategories,
    /// Lists have no `TotalCount`.
    NoTotalCount,
    /// The first product has the `Index` 1, and 0 is refused.
    IndexFromOne,
    /// `IncludeMappings` and `ExcludeMappings` are refused.
    NoMappingLists,
    /// Of several `IncludeMappings`, only the first counts.
    OneIncludedMapping,
    /// `OrderBy` is refused.
    NoOrderBy,
    /// `refreshconfiguration` is refused.
    NoRefresh,
    /// The Query API reports a failure as `<Exception>`.
    QueryExceptions,
    /// The Query API answers an update with nothing, whether or not it was made.
    SilentUpdates,
}

impl PerfionShape {
    /// The second dialect: at each open point, another shape than the usual one.
    pub const SECOND_DIALECT: &[Self] = &[
        Self::SettingsAfterChannel,
        Self::SettingsAsElements,
        Self::NoContext,
        Self::OtherBaseFeatures,
        Self::OtherVariantBlock,
        Self::DimensionBlock,
        Self::ValuesAsAttributes,
        Self::NestedCategories,
        Self::NoTotalCount,
        Self::IndexFromOne,
        Self::NoMappingLists,
        Self::NoOrderBy,
        Self::NoRefresh,
        Self::QueryExceptions,
        Self::SilentUpdates,
    ];

    /// What the `[perfion]` table of a channel file must say for a server of this shape.
    pub(crate) fn channel_file_lines(self) -> &'static str {
        match self {
            Self::OtherBaseFeatures => {
                "product_feature = \"Article\"\ncategory_feature = \"Website\"\n"
            }
            Self::OtherVariantBlock => "variant_block = \"ProductVariants\"\n",
            Self::DimensionBlock => "dimension_block = \"Dimensions\"\n",
            Self::IndexFromOne => "first_index = 1\n",
            Self::NoMappingLists => "reduced_reads = false\n",
            Self::NoOrderBy => "order_by = false\n",
            Self::NoRefresh => "refresh_configuration = false\n",
            _ => "",
        }
    }
}
