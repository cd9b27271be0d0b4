//! What the commands print, for people and for programs.

pub(crate) mod destination;
pub(crate) mod json;
pub(crate) mod plan;
pub(crate) mod progress;
pub(crate) mod summary;
pub(crate) mod table;
pub(crate) mod terminal;
mod text;
pub(crate) mod workbook;

pub(crate) use text::{around_difference, escape};
