//! A value that only one of a shop's items may have, such as a handle.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::num::NonZeroU64;

/// A digest of a value that only one item of a kind may have.
///
/// The engine orders the writes of a run so that such a value can pass from one item to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct UniqueValue(NonZeroU64);

impl UniqueValue {
    /// `value` is in a form in which it equals just those that the shop takes for the same.
    pub fn new(value: &str) -> Self {
        let digest = BuildHasherDefault::<DefaultHasher>::default().hash_one(value);
        Self(NonZeroU64::new(digest).unwrap_or(NonZeroU64::MIN))
    }
}

/// What an item's [`UniqueValue`] is changed to, outside its own comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parking<'a> {
    /// A value that no other item has or wants, made from the item's id.
    Placeholder,
    /// This value, as a [`Change`](crate::Change) showed it.
    Value(&'a str),
}
