//! The parts of an item, each of which can be written without the others.

use std::collections::BTreeSet;
use std::fmt;

use connector_core::Change;

use super::{LINK_OF, NEW_ENTRIES};
use crate::media::Section;

/// One field of an item or of a variant, or a product's whole shape.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Part {
    pub(crate) field: String,
    variant: Option<String>,
}

/// The parts that a comparison looks at. It leaves the others, and the record's claims on them.
#[derive(Clone, Debug, Default)]
pub(crate) enum Scope {
    #[default]
    All,
    Only(BTreeSet<Part>),
    Except(BTreeSet<Part>),
}

impl Part {
    /// The options, and the set and order of the variants.
    pub(crate) fn shape() -> Self {
        Self { field: "Variants".into(), variant: None }
    }

    /// One section of the gallery.
    pub(crate) fn section(section: Section) -> Self {
        Self { field: section.name().into(), variant: None }
    }

    /// The link from the variant with this label to its image.
    pub(crate) fn image_of(variant: String) -> Self {
        Self { field: "Image".into(), variant: Some(variant) }
    }

    /// `None` for a change to the stamp, or for new entries, which go with any part.
    pub(crate) fn of(change: &Change) -> Option<Self> {
        match change.field.as_str() {
            "Key" | "Stamp" => None,
            "Options" | "Variant" | "Position" => Some(Self::shape()),
            field if field.starts_with(NEW_ENTRIES) => None,
            // A link goes only as its option is replaced.
            field if field.starts_with(LINK_OF) && change.old.is_some() => Some(Self::shape()),
            field => Some(Self { field: field.into(), variant: change.variant.clone() }),
        }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.field)?;
        self.variant.iter().try_for_each(|variant| write!(f, " of {variant}"))
    }
}

impl Scope {
    pub(crate) fn has(&self, part: &Part) -> bool {
        match self {
            Self::All => true,
            Self::Only(parts) => parts.contains(part),
            Self::Except(parts) => !parts.contains(part),
        }
    }

    pub(crate) fn is_all(&self) -> bool {
        matches!(self, Self::All)
    }

    /// Whether a wider write is still to follow.
    pub(crate) fn is_interim(&self) -> bool {
        matches!(self, Self::Only(_))
    }
}
