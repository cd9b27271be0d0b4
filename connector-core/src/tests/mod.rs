//! The engine's behaviour, between a source and a shop in memory and on a paused clock.

mod categories;
mod conformance;
mod faults;
mod guard;
mod harm;
mod identity;
mod layout;
mod manager;
mod matching;
mod narrow;
mod pipeline;
mod progress;
mod reads;
mod rig;
mod rules;
mod saved_plans;
mod selection;
mod settings;
mod trigger;
mod undo;
mod unique_values;
mod variants;
mod watch;
mod wire;
mod write_back;
