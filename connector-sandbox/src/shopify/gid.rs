//! Global ids.

use std::fmt;

use serde::{Serialize, Serializer};

macro_rules! kinds {
    ($($kind:ident)*) => {
        /// The GraphQL type that an id names.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(super) enum Kind { $($kind),* }

        impl Kind {
            pub(super) fn name(self) -> &'static str {
                match self { $(Self::$kind => stringify!($kind)),* }
            }

            fn named(name: &str) -> Option<Self> {
                match name { $(stringify!($kind) => Some(Self::$kind),)* _ => None }
            }
        }
    };
}

kinds!(Product ProductOption ProductOptionValue ProductVariant InventoryItem Collection
    CollectionConditionsSource MediaImage GenericFile Metafield MetafieldDefinition Location
    Publication UrlRedirect Shop BulkOperation ProductSetOperation Metaobject MetaobjectDefinition
    PriceList Video ExternalVideo Model3d);

/// An id. Numbers rise with age and are never shared between kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Gid {
    pub number: u64,
    pub kind: Kind,
}

impl Gid {
    /// Sorts before every id that the shop gives out.
    pub(super) const MIN: Self = Self::bound(0);
    /// Sorts after every id that the shop gives out.
    pub(super) const MAX: Self = Self::bound(u64::MAX);

    /// Sorts before every other id with this number.
    pub(super) const fn bound(number: u64) -> Self {
        Self { number, kind: Kind::Product }
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let (kind, number) = text.strip_prefix("gid://shopify/")?.split_once('/')?;
        Some(Self { number: number.parse().ok()?, kind: Kind::named(kind)? })
    }

    /// A variant's inventory item, which takes the next number.
    pub(super) fn item(self) -> Self {
        Self { number: self.number + 1, kind: Kind::InventoryItem }
    }

    /// The variant of an inventory item.
    pub(super) fn variant(self) -> Option<Self> {
        let number = self.number.checked_sub(1)?;
        (self.kind == Kind::InventoryItem).then_some(Self { number, kind: Kind::ProductVariant })
    }
}

const CONTENT_TYPES: [(Kind, &str); 5] = [
    (Kind::MediaImage, "IMAGE"),
    (Kind::GenericFile, "FILE"),
    (Kind::Video, "VIDEO"),
    (Kind::ExternalVideo, "EXTERNAL_VIDEO"),
    (Kind::Model3d, "MODEL_3D"),
];

impl Kind {
    /// The `MetafieldOwnerType` of the kinds that can have metafields.
    pub(super) fn owner_type(self) -> Option<String> {
        matches!(self, Self::Product | Self::ProductVariant | Self::Collection)
            .then(|| self.name().to_uppercase())
    }

    /// The `FileContentType` of the kinds that are files.
    pub(super) fn content_type(self) -> Option<&'static str> {
        CONTENT_TYPES.iter().find(|(kind, _)| *kind == self).map(|(_, name)| *name)
    }

    pub(super) fn from_content_type(name: &str) -> Option<Self> {
        CONTENT_TYPES.iter().find(|(_, known)| *known == name).map(|(kind, _)| *kind)
    }

    /// Whether this is a hosted video or a 3D model, which only a staged upload can give.
    pub(super) fn needs_staging(self) -> bool {
        matches!(self, Self::Video | Self::Model3d)
    }

    pub(super) fn from_owner_type(name: Option<&str>) -> Self {
        match name {
            Some("PRODUCTVARIANT") => Self::ProductVariant,
            Some("COLLECTION") => Self::Collection,
            _ => Self::Product,
        }
    }
}

impl fmt::Display for Gid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "gid://shopify/{}/{}", self.kind.name(), self.number)
    }
}

impl Serialize for Gid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
