//! The reduced view of an item, by which the two sides are matched.

use std::fmt;

use serde::Deserialize;

use crate::{Key, Likeness, ShopId, UniqueValue, VariantSet};

/// One item in the shop's reduced list.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShopEntry {
    /// The shop's id.
    pub id: ShopId,
    /// A name by which a person finds it in the shop.
    pub label: String,
    /// Its title, if the list has it at no cost. Plans show it beside a removal.
    pub title: Option<Box<str>>,
    /// Whether customers can see it.
    pub active: bool,
    /// Our mark, if we have ever written the item.
    pub stamp: Option<Stamp>,
    /// The clues that come with the list at no cost.
    pub clues: Vec<Clue>,
    /// The item that it lies below, in a shop that nests them.
    pub parent: Option<ShopId>,
    /// Its step in a [`MatchBy::Path`], in the shop's normal form.
    pub path_name: Option<String>,
    /// A product's variants, if the list tells them.
    pub variants: Option<VariantSet>,
    /// The value that no other item may have, if the shop has such a field.
    pub unique: Option<UniqueValue>,
    /// What else may agree with a SyncID.
    pub likeness: Likeness,
    /// The sealed stamp of the key that it was last synced under, if the shop keeps that beside its
    /// first stamp or in place of one. It identifies the item as a stamp does, and makes it due
    /// when its key has changed.
    pub synced_as: Option<Stamp>,
    /// Whether an earlier release took it over and left no trace of its key. It is then treated as
    /// if its stamp were [outdated](Stamp::outdated).
    pub lacks_key: bool,
}

impl ShopEntry {
    /// An active item with no stamp.
    pub fn new(id: ShopId, label: impl Into<String>) -> Self {
        Self {
            id,
            label: label.into(),
            title: None,
            active: true,
            stamp: None,
            clues: Vec::new(),
            parent: None,
            path_name: None,
            variants: None,
            unique: None,
            likeness: Likeness::default(),
            synced_as: None,
            lacks_key: false,
        }
    }

    /// The latest that the shop says about which item it is.
    pub(crate) fn latest_stamp(&self) -> Option<&Stamp> {
        self.synced_as.as_ref().or(self.stamp.as_ref())
    }

    /// The key in its stamp, unless that is sealed.
    pub(crate) fn stamped_key(&self) -> Option<&Key> {
        self.stamp.as_ref().filter(|stamp| !stamp.sealed).map(|stamp| &stamp.key)
    }
}

/// The mark that a shop keeps on an item that we manage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stamp {
    /// The item's key, or a digest of it if the stamp is sealed.
    pub key: Key,
    /// Whether it was fixed when the item was created, and holds only a
    /// [digest](Description::digest). It says what the item was created for, so a SyncID overrules
    /// it, and once that key has gone, a clue does too.
    pub sealed: bool,
    /// Whether it was written for another channel than this one.
    pub foreign: bool,
    /// Whether we deactivated it. If the source offers it again, it is due.
    pub withdrawn: bool,
    /// Whether its creation was interrupted. It is due, under the rules for creation.
    pub unfinished: bool,
    /// Whether an earlier release wrote it, and left out something that this one must remember. If
    /// nothing else makes the item due, it gets a [job for its stamp](crate::Job::only_stamp).
    pub outdated: bool,
}

impl Stamp {
    /// This channel's mark on a finished item.
    pub fn new(key: Key) -> Self {
        let (withdrawn, unfinished, outdated) = (false, false, false);
        Self { key, sealed: false, foreign: false, withdrawn, unfinished, outdated }
    }
}

/// A way to recognise an item that has no valid SyncID. They are tried in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MatchBy {
    /// Our own stamp. Always tried, since it is what prevents duplicates.
    Stamp,
    /// The item's address in the shop.
    Handle,
    /// A stock-keeping unit, exactly.
    Sku,
    /// A barcode, exactly.
    Barcode,
    /// A category's name and those of its ancestors, in a shop that nests them.
    Path,
}

impl MatchBy {
    pub(crate) const ALL: &[Self] =
        &[Self::Stamp, Self::Handle, Self::Sku, Self::Barcode, Self::Path];
}

impl fmt::Display for MatchBy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Stamp => "stamp",
            Self::Handle => "handle",
            Self::Sku => "SKU",
            Self::Barcode => "barcode",
            Self::Path => "path",
        })
    }
}

/// A value that two sides may share, already in the shop's normal form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clue {
    pub(crate) way: MatchBy,
    pub(crate) is_of_variant: bool,
    pub(crate) value: Box<str>,
}

impl Clue {
    /// `None` for a blank value, which identifies nothing.
    pub fn new(way: MatchBy, value: &str) -> Option<Self> {
        (!value.trim().is_empty()).then(|| Self { way, is_of_variant: false, value: value.into() })
    }

    /// A variant's value, in a shop where the product has one of the same way. It matches only
    /// another variant's, and is tried after the product's.
    #[must_use]
    pub fn of_variant(self) -> Self {
        Self { is_of_variant: true, ..self }
    }
}

/// What a source item's reduced fields mean to a shop.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Description {
    /// Whether the source wants it hidden from customers.
    pub hidden: bool,
    /// How it could be recognised in the shop.
    pub clues: Vec<Clue>,
    /// What a [sealed](Stamp::sealed) stamp holds in place of its key.
    pub digest: Option<Key>,
    /// Its step in a [`MatchBy::Path`], in the shop's normal form.
    pub path_name: Option<String>,
    /// A product's variants, named as in [`ShopEntry::variants`].
    pub variants: Option<VariantSet>,
    /// What else may agree with its SyncID, as in [`ShopEntry::likeness`].
    pub likeness: Likeness,
}
