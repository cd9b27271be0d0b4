//! The traits that a source and a shop implement, and what the engine exchanges with them.

mod comparison;
mod context;
mod entry;
mod likeness;
mod modification;
mod queue;
mod reader;
mod shop;
mod source;
mod unique;
mod untranslated;
mod variant_set;

pub(crate) use comparison::Slot;
pub use comparison::{Comparison, Job, Receipt, Reversal, Revert, Withdrawal, Write};
pub use context::{Link, Links, RunContext};
pub use entry::{Clue, Description, MatchBy, ShopEntry, Stamp};
pub use likeness::Likeness;
pub use modification::Modification;
pub use queue::{Flushed, Workload};
pub(crate) use reader::{Pager, Reader};
pub use shop::{Profile, Removal, RemovalOrder, Session, Shop, Spending};
pub use source::{
    Capabilities, Detail, Page, Selection, Source, Target, Targets, Update, WriteBack,
};
pub use unique::{Parking, UniqueValue};
pub use untranslated::{LanguagePair, Untranslated};
pub use variant_set::VariantSet;
