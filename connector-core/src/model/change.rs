//! One field's change. Plans, the guard, reports and undo all use this one type.

use std::collections::BTreeSet;
use std::fmt;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::values;

/// One field's old and new value. `None` is empty.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// The variant that the field belongs to, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
    /// The field, by its mapping name where it has one.
    pub field: String,
    /// The shop's value.
    pub old: Option<String>,
    /// The source's value.
    pub new: Option<String>,
    /// What the shop's adapter needs in order to undo it, beyond the members above.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undo: Option<UndoData>,
    /// A digest of what the new value stands for but does not show, such as an image's address. A
    /// saved plan holds for that digest only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    /// The harm that the engine has found in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub harm: Option<Harm>,
    /// Whether the guard keeps it from being written.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub held: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    role: Option<Role>,
    /// The price that customers saw while the field was empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    basis: Option<Box<str>>,
}

/// A change in the shop's own terms. Only the adapter that made it reads it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct UndoData {
    /// Where the value is kept, such as a variant's id.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub at: String,
    /// The old value as the shop stores it, if that is not how it is shown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old: Option<String>,
    /// Likewise the new value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new: Option<String>,
}

/// What a field means, where the guard must know. Any other field can only be blanked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Role {
    Price,
    Stock,
    OffSale,
    LastImages,
    Part,
    Fallback,
    Giveaway,
}

/// A kind of change that needs a person's approval when it hits many products.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Harm {
    /// A price goes to zero, or up or down by the guard's factor or more.
    Price,
    /// A field loses its value.
    Blanked,
    /// A product loses all its images.
    ImagesRemoved,
    /// A product is taken off sale.
    OffSale,
    /// Stock goes to zero.
    OutOfStock,
}

impl Harm {
    pub(crate) const ALL: [Self; 5] =
        [Self::Price, Self::Blanked, Self::ImagesRemoved, Self::OffSale, Self::OutOfStock];
}

impl fmt::Display for Harm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Price => "a price set to zero or changed by a large factor",
            Self::Blanked => "a field blanked",
            Self::ImagesRemoved => "all images removed",
            Self::OffSale => "taken off sale",
            Self::OutOfStock => "stock set to zero",
        })
    }
}

impl Change {
    /// A change of `field`. Empty text counts as no value.
    pub fn new(field: impl Into<String>, old: Option<String>, new: Option<String>) -> Self {
        let filled = |value: Option<String>| value.filter(|text| !text.is_empty());
        let (field, old, new) = (field.into(), filled(old), filled(new));
        Self {
            variant: None,
            field,
            old,
            new,
            undo: None,
            digest: None,
            harm: None,
            held: false,
            role: None,
            basis: None,
        }
    }

    /// Stands for a write of our own stamp alone. An undo passes over it.
    pub fn stamp_renewal() -> Self {
        Self::new("Stamp", Some("out of date".into()), Some("current".into()))
    }

    /// Names the variant that the field belongs to.
    #[must_use]
    pub fn of_variant(self, variant: impl Into<String>) -> Self {
        Self { variant: Some(variant.into()), ..self }
    }

    /// Marks the field as a price that customers see.
    #[must_use]
    pub fn of_price(self) -> Self {
        Self { role: Some(Role::Price), ..self }
    }

    /// Marks the field as a price that is empty, so that customers have seen `shown` until now.
    #[must_use]
    pub fn replacing_price(self, shown: Decimal) -> Self {
        Self { basis: Some(shown.to_string().into()), ..self.of_price() }
    }

    /// Marks the change as one that makes a product free, although the field had no price before.
    #[must_use]
    pub fn giving_away(self) -> Self {
        Self { role: Some(Role::Giveaway), ..self }
    }

    /// Marks the field as a quantity in stock.
    #[must_use]
    pub fn of_stock(self) -> Self {
        Self { role: Some(Role::Stock), ..self }
    }

    /// Marks the change as one that takes a product off sale, anywhere that it is on sale now.
    #[must_use]
    pub fn taking_off_sale(self) -> Self {
        Self { role: Some(Role::OffSale), ..self }
    }

    /// Marks the change as one of those that together leave a product with none of its images.
    #[must_use]
    pub fn removing_all_images(self) -> Self {
        Self { role: Some(Role::LastImages), ..self }
    }

    /// Marks the field as one part among several, such as an image, so that losing it blanks nothing.
    #[must_use]
    pub fn of_part(self) -> Self {
        Self { role: Some(Role::Part), ..self }
    }

    /// Marks the new value as one that stands in for an empty one, which the shop does not take.
    #[must_use]
    pub fn falling_back(self) -> Self {
        Self { role: Some(Role::Fallback), ..self }
    }

    /// Adds what an undo needs.
    #[must_use]
    pub fn with_undo(self, undo: UndoData) -> Self {
        Self { undo: Some(undo), ..self }
    }

    /// The change that takes this one back.
    #[must_use]
    pub fn reversed(self) -> Self {
        let undo = self.undo.map(|own| UndoData { old: own.new, new: own.old, at: own.at });
        let role = self.role.filter(|role| {
            !matches!(role, Role::OffSale | Role::LastImages | Role::Fallback | Role::Giveaway)
        });
        Self {
            old: self.new,
            new: self.old,
            undo,
            digest: None,
            harm: None,
            held: false,
            role,
            basis: None,
            ..self
        }
    }

    /// The changes of two passes over one item, as one list from before the first to after the later.
    pub(crate) fn join(mut first: Vec<Self>, later: Vec<Self>) -> Vec<Self> {
        // A plan's second pass finds the first one's changes again, and every pass the held ones.
        let (known, mut added) = (BTreeSet::from_iter(first.iter().cloned()), Vec::new());
        for change in later.into_iter().filter(|change| !known.contains(change)) {
            match first.iter_mut().find(|own| own.held == change.held && own.is_same_field(&change))
            {
                Some(earlier) => earlier.continue_with(change),
                None => added.push(change),
            }
        }
        first.extend(added);
        first
    }

    /// Makes it end where a `later` change of the same field ends.
    fn continue_with(&mut self, later: Self) {
        let old = self.undo.take().and_then(|undo| undo.old);
        self.digest = later.digest;
        (self.new, self.undo) = (later.new, later.undo.map(|undo| UndoData { old, ..undo }));
    }

    /// Whether both are changes of one field of one item or variant.
    pub fn is_same_field(&self, other: &Self) -> bool {
        (&self.variant, &self.field) == (&other.variant, &other.field)
    }

    /// Whether it was [marked](Self::taking_off_sale) as taking a product off sale.
    pub fn takes_off_sale(&self) -> bool {
        self.role == Some(Role::OffSale)
    }

    /// Whether it takes a product off sale, or may remove a variant.
    pub(crate) fn withdraws(&self) -> bool {
        self.takes_off_sale() || self.field == "Variant"
    }

    /// The old and the new price, if the field is a price and both are numbers.
    pub fn prices(&self) -> Option<(Decimal, Decimal)> {
        self.role.filter(|role| *role == Role::Price).and_then(|_| self.numbers())
    }

    fn numbers(&self) -> Option<(Decimal, Decimal)> {
        let number = |text: Option<&str>| values::decimal(text?).ok();
        number(self.old.as_deref().or(self.basis.as_deref())).zip(number(self.new.as_deref()))
    }

    /// Its harm, where a price may change by less than `price_factor`.
    pub(crate) fn find_harm(&self, price_factor: Decimal) -> Option<Harm> {
        let is_blanked = self.old.is_some() && self.new.is_none();
        let is_far_above = |high: Decimal, low: Decimal| {
            low.checked_mul(price_factor).is_some_and(|limit| high >= limit)
        };
        let is_number = matches!(self.role, Some(Role::Price | Role::Stock));
        match (self.role, is_number.then(|| self.numbers()).flatten()) {
            (Some(Role::OffSale), _) => Some(Harm::OffSale),
            (Some(Role::Giveaway), _) => Some(Harm::Price),
            (Some(Role::LastImages), _) => Some(Harm::ImagesRemoved),
            (Some(Role::Fallback), _) => self.old.is_some().then_some(Harm::Blanked),
            // Giving a price to what was free is how a price of zero is mended.
            (Some(Role::Price), Some((old, new))) => (old > Decimal::ZERO
                && (is_far_above(old, new) || is_far_above(new, old)))
            .then_some(Harm::Price),
            (Some(Role::Stock), Some((old, new))) => {
                (old > Decimal::ZERO && new <= Decimal::ZERO).then_some(Harm::OutOfStock)
            }
            // The removal guard judges the removal of variants.
            _ if self.role == Some(Role::Part) || self.field == "Variant" => None,
            _ => is_blanked.then_some(Harm::Blanked),
        }
    }

    /// The verb for a change that is alarming when it hits a whole catalogue.
    pub(crate) fn loss(&self) -> Option<&'static str> {
        match self.prices() {
            Some((_, new)) => new.is_zero().then_some("zeroes"),
            None => (self.old.is_some() && self.new.is_none()).then_some("blanks"),
        }
    }
}
