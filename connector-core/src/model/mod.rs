//! The catalogue as a source delivers it.

mod change;
mod channel;
mod fingerprint;
mod ids;
mod item;
mod sync_fields;

pub use change::{Change, Harm, UndoData};
pub use channel::{Channel, Language, Mapping, OutputKind, Settings};
pub use ids::{Entity, Key, Kind, ShopId, SourceId};
pub use item::{Attributes, CategoryRef, Field, Item, Media, MediaKind, Relation, SyncState};
pub use sync_fields::SYNC_VALUES;
pub(crate) use sync_fields::{Switches, switch_names};
