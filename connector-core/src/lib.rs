//! The shop-independent half of shelfsync.
//!
//! An [`Engine`] keeps a [`Shop`] equal to a [`Source`]. One run lists both sides, matches the
//! lists, lets the [`rules`] choose what is due, has the shop compare each due item with its live
//! state, writes the difference and reports back to the source. A [`Manager`] repeats that for
//! ever. An adapter implements one of the two traits, and proves itself with
//! the suite in [`testing`].

mod adapter;
mod apply;
mod check;
mod config;
mod engine;
mod export;
mod missing_translations;
mod model;
mod plan;
mod report;
mod service;
mod support;
pub mod testing;
#[cfg(test)]
mod tests;
pub mod transform;
mod undo;
mod write_check;

pub use adapter::{
    Capabilities, Clue, Comparison, Description, Detail, Flushed, Job, LanguagePair, Likeness,
    Link, Links, MatchBy, Modification, Page, Parking, Profile, Receipt, Removal, RemovalOrder,
    Reversal, Revert, RunContext, Selection, Session, Shop, ShopEntry, Source, Spending, Stamp,
    Target, Targets, UniqueValue, Untranslated, Update, VariantSet, Withdrawal, Workload, Write,
    WriteBack,
};
pub use config::{Configuration, GuardLimits, Review, RunRequest, SharedPart, SyncOptions};
pub use engine::Engine;
pub use export::{Export, Exported};
pub use missing_translations::MissingTranslations;
pub use model::{
    Attributes, CategoryRef, Change, Channel, Entity, Field, Harm, Item, Key, Kind, Language,
    Mapping, Media, MediaKind, OutputKind, Relation, SYNC_VALUES, Settings, ShopId, SourceId,
    SyncState, UndoData,
};
pub use plan::{SavedPlan, rules};
pub use report::change_file;
pub use report::{
    Check, CheckStatus, Checklist, Counts, Event, ItemReport, Observer, Outcome, Phase, Progress,
    ProgressTracker, Stop, Summary, Waiting,
};
pub use service::{Manager, ManagerState, Refusal, Trigger};
pub use support::{Batcher, Error, ErrorClass, RequestId, Result, Retry};
pub use support::{http, paging, text, values, xml};
pub use transform as field_rules;
pub use undo::{Previewed, UndoRequest};
