//! What each command does.

mod capture;
pub(crate) mod check;
pub(crate) mod completions;
#[cfg(feature = "sandbox")]
pub(crate) mod demo;
pub(crate) mod export;
pub(crate) mod history;
pub(crate) mod init;
mod open;
pub(crate) mod plan;
pub(crate) mod run;
#[cfg(feature = "sandbox")]
pub(crate) mod sandbox;
pub(crate) mod service;
pub(crate) mod sync;
pub(crate) mod undo;
