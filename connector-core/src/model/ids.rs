//! What items are, and the three names that each one has.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// What is synced as a whole. A product includes its variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A category, or collection.
    Category,
    /// A product with its variants.
    Product,
}

impl Kind {
    /// The word for several of them.
    pub fn plural(self) -> &'static str {
        match self {
            Self::Category => "categories",
            Self::Product => "products",
        }
    }
}

/// What has mappings and sync values of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Entity {
    /// A category.
    Category,
    /// A product.
    Product,
    /// One variant of a product.
    Variant,
}

impl From<Kind> for Entity {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Category => Self::Category,
            Kind::Product => Self::Product,
        }
    }
}

impl fmt::Display for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Category => "category",
            Self::Product => "product",
            Self::Variant => "variant",
        })
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Entity::from(*self).fmt(f)
    }
}

macro_rules! identifier {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(Arc<str>);

        impl $name {
            /// Trims the text. Blank text identifies nothing, and gives `None`.
            pub fn new(text: &str) -> Option<Self> {
                let text = text.trim();
                (!text.is_empty()).then(|| Self(text.into()))
            }

            /// The text, which is never blank.
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl From<u64> for $name {
            fn from(number: u64) -> Self {
                Self(number.to_string().into())
            }
        }

        impl TryFrom<String> for $name {
            type Error = &'static str;

            fn try_from(text: String) -> Result<Self, Self::Error> {
                Self::new(&text).ok_or("a key or id cannot be blank")
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }
    };
}

identifier! {
    /// The value of an item's key field: its name in the channel.
    Key
}
identifier! {
    /// The source's own id of an item, which it has even when it has no key.
    SourceId
}
identifier! {
    /// The shop's id of an item, in the form that SyncID holds.
    ShopId
}

impl Key {
    /// Stands for the item with this id, in a [`RunRequest`](crate::RunRequest).
    pub fn of_item(id: &SourceId) -> Self {
        Self(format!("(item {id})").into())
    }

    /// The id in a key that [`Self::of_item`] made.
    pub(crate) fn item(&self) -> Option<SourceId> {
        SourceId::new(self.0.strip_prefix("(item ")?.strip_suffix(')')?)
    }
}

impl ShopId {
    /// Stands for the id that an item would get, in a run that writes nothing.
    pub(crate) fn planned(key: &Key) -> Self {
        Self(format!("(new {key})").into())
    }
}
