//! Remembers that Shopify has reported its daily limit on new variants.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use connector_core::{Error, Result};
use tokio::time::Instant;

use super::errors::VARIANT_LIMIT;

/// How long creations are not even tried after that.
const PAUSE: Duration = Duration::from_secs(5 * 60);

#[derive(Default)]
pub(crate) struct VariantLimit(Mutex<Option<Instant>>);

impl VariantLimit {
    /// Fails at once while the limit is known to be reached.
    pub(crate) fn check(&self) -> Result<()> {
        match self.reached_at().filter(|time| time.elapsed() < PAUSE) {
            Some(_) => Err(Error::item(VARIANT_LIMIT)),
            None => Ok(()),
        }
    }

    /// Lets a new run find out for itself whether variants can be created.
    pub(crate) fn reset(&self) {
        *self.reached_at() = None;
    }

    /// Notes that the limit is reached, and gives the error for it.
    pub(super) fn mark_reached(&self) -> Error {
        *self.reached_at() = Some(Instant::now());
        Error::item(VARIANT_LIMIT)
    }

    fn reached_at(&self) -> MutexGuard<'_, Option<Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
