//! The stand-ins' counters, as `/sandbox/stats` gives them.

use std::collections::BTreeMap;

use serde::Deserialize;

/// What the Shopify stand-in has counted.
#[derive(Clone, Default, Deserialize)]
pub(crate) struct Stats {
    pub(crate) requests: u64,
    pub(crate) throttled: u64,
    pub(crate) points: u64,
    pub(crate) bulk_queries: u64,
    mutations: BTreeMap<String, u64>,
    bulk_lines: BTreeMap<String, u64>,
}

impl Stats {
    pub(crate) fn since(mut self, earlier: &Self) -> Self {
        self.requests -= earlier.requests;
        self.throttled -= earlier.throttled;
        self.points -= earlier.points;
        self.bulk_queries -= earlier.bulk_queries;
        for (now, before) in
            [(&mut self.mutations, &earlier.mutations), (&mut self.bulk_lines, &earlier.bulk_lines)]
        {
            now.retain(|name, count| {
                *count -= before.get(name).unwrap_or(&0);
                *count > 0
            });
        }
        self
    }

    /// Mutations by name, on either route.
    pub(crate) fn writes(&self) -> BTreeMap<&str, u64> {
        let mut writes = BTreeMap::new();
        for (name, count) in self.mutations.iter().chain(&self.bulk_lines) {
            *writes.entry(name.as_str()).or_default() += count;
        }
        writes
    }
}

/// What the Perfion stand-in has counted.
#[derive(Debug, Default, Deserialize)]
pub(crate) struct PerfionStats {
    pub(crate) requests: u64,
    pub(crate) bytes_sent: u64,
    pub(crate) full_products: u64,
}

impl PerfionStats {
    pub(crate) fn since(self, earlier: &Self) -> Self {
        Self {
            requests: self.requests - earlier.requests,
            bytes_sent: self.bytes_sent - earlier.bytes_sent,
            full_products: self.full_products - earlier.full_products,
        }
    }
}
