//! What is to be done: from the two sides' lists to a [`Plan`].
//!
//! `listing` reads the whole lists, and `narrow` a few products; no other file here does any I/O.
//! `matching` pairs the items, `decider` puts each before the [`rules`], `planner` assembles the
//! answers, and `guard` judges the removals and harmful changes.

mod actions;
mod decider;
mod evidence;
mod guard;
mod hierarchy;
mod listed;
mod listing;
mod losses;
mod matching;
mod narrow;
mod planner;
mod requested;
pub mod rules;
mod saved;
mod scope;

pub(crate) use actions::{Holdings, Plan, RemovalStep, Step, StepAction};
pub(crate) use guard::{Guard, Objection};
pub(crate) use listing::{KEYS_PER_READ, Lister};
pub(crate) use losses::{Damage, Loss, Losses, Ruling};
pub(crate) use matching::Matched;
pub(crate) use narrow::{MOST_NARROW_KEYS, Narrow};
pub(crate) use planner::Planner;
pub(crate) use requested::Requested;
pub use saved::SavedPlan;
#[cfg(test)]
pub(crate) use {
    evidence::ShopList,
    listed::{Listed, ListedItem},
    matching::{Claim, Match, Matching, match_items},
    narrow::agree,
};
