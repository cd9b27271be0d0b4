//! Stand-in Perfion and shop servers for shelfsync.
//!
//! They speak the real protocols on loopback ports, keep state and enforce the real limits.
//! They share no code with the connectors, and never open an outgoing connection.

mod catalogue;
mod faults;
mod perfion;
mod sana;
mod sandbox;
pub mod shopify;
mod soap;
pub mod ucommerce;
mod xml;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use catalogue::{Catalogue, CatalogueError};
pub use faults::{Fault, Faults, Moment};
pub use perfion::{Credentials, EditError, Entity, PerfionShape, PerfionStandIn, PerfionStats};
pub use sana::{ErpDialect, ErpRequest, ErpStandIn, SanaCall, SanaNode};
pub use sandbox::{Error, Options, Sandbox, ShopKind};
pub use shopify::{Deviation, Plan, ShopifyStandIn};
pub use ucommerce::{UcommerceSchema, UcommerceStandIn};

/// Locks even after a panic elsewhere, so that one failed request does not stop a server.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
