//! The catalogue as a source delivers it.

mod channel;
mod ids;
mod item;

pub use channel::{Channel, Language, Mapping, OutputKind, Settings};
pub use ids::{Entity, Key, Kind, ShopId, SourceId};
pub use item::{Attributes, CategoryRef, Field, Item, Media, MediaKind, Relation, SyncState};
