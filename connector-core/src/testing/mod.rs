//! For testing adapters: a source and a shop in memory, and the suites that all of them pass.

pub mod conformance;
mod shop;
mod source;
pub mod source_conformance;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use shop::MemoryShop;
pub use source::MemorySource;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
