//! What a build has in place of the sources and shops that its Cargo features leave out.

use crate::exit::Failure;

/// The feature of a source or shop that this build lacks. It has the name of the adapter's table.
#[derive(Clone, Copy)]
pub(crate) struct LeftOut(pub(crate) &'static str);

impl From<LeftOut> for Failure {
    fn from(LeftOut(name): LeftOut) -> Self {
        Self::Configuration(format!(
            "This shelfsync was built without [{name}]. Build it again with the default features, \
             or add {name} to --features."
        ))
    }
}

/// The tables that a channel file may name: those of the `built` adapters, and then the other
/// `features`.
pub(super) fn choices<Adapter>(
    built: impl Iterator<Item = (&'static str, Adapter)>,
    features: &[&'static str],
) -> Vec<(&'static str, Result<Adapter, LeftOut>)> {
    let mut choices = Vec::from_iter(built.map(|(table, adapter)| (table, Ok(adapter))));
    for &feature in features {
        if choices.iter().all(|(table, _)| *table != feature) {
            choices.push((feature, Err(LeftOut(feature))));
        }
    }
    choices
}

/// Only Perfion has replies to capture.
#[cfg(not(feature = "perfion"))]
pub(super) mod capture {
    pub(crate) struct Exchange {
        pub(crate) operation: &'static str,
        pub(crate) request: Vec<u8>,
        pub(crate) status: u16,
        pub(crate) reply: Vec<u8>,
    }

    pub(crate) async fn capture<T>(work: impl Future<Output = T>) -> (T, Vec<Exchange>) {
        (work.await, Vec::new())
    }
}

/// Only Sana has a gateway. These types have no values, so the code that takes one never runs.
#[cfg(not(feature = "sana"))]
pub(super) mod gateway {
    use std::time::Duration;

    use tokio_util::sync::CancellationToken;

    pub(crate) enum Gateway {}
    pub(crate) enum Traffic {}

    pub(crate) struct TrafficCounts {
        pub(crate) enriched: u64,
        pub(crate) answered: u64,
        pub(crate) relayed: u64,
        pub(crate) failed: u64,
        pub(crate) matched_products: u64,
        pub(crate) unmatched_products: u64,
    }

    impl Gateway {
        pub(crate) fn traffic(&self) -> Traffic {
            match *self {}
        }

        pub(crate) fn drain_time(&self) -> Duration {
            match *self {}
        }

        pub(crate) async fn bind(self) -> connector_core::Result<Self> {
            match self {}
        }

        pub(crate) async fn serve(self, _: CancellationToken) {
            match self {}
        }
    }

    impl Traffic {
        pub(crate) fn counts(&self) -> TrafficCounts {
            match *self {}
        }
    }
}
