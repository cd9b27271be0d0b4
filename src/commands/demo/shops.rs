//! The parts of the demo that differ between shops.

use connector_sandbox::{Plan, Sandbox};

use crate::commands::sandbox::Shop;

/// What a run cost, as the shop counted it.
pub(super) struct Cost {
    pub(super) writes: u64,
    pub(super) line: String,
}

impl Shop {
    pub(super) fn introduction(self, sandbox: &Sandbox, plan: Plan) -> String {
        match self {
            Self::Shopify => {
                let pace = match plan {
                    Plan::Unlimited => "no rate limit",
                    _ => "the Plus plan's rate limit",
                };
                format!("Shopify at {}, empty, with {pace}", sandbox.shop_url())
            }
            Self::Ucommerce => {
                format!("Ucommerce's SQL Server at {}, empty", sandbox.ucommerce().address())
            }
            Self::Sana => format!("Sana's ERP at {}, with the same keys", sandbox.shop_url()),
        }
    }

    /// The cost since the last call. It is `None` for Sana, whose ERP takes no part in a run.
    pub(super) fn take_cost(self, sandbox: &Sandbox) -> Option<Cost> {
        match self {
            Self::Shopify => {
                let stats = sandbox.shopify().stats();
                sandbox.shopify().reset_stats();
                let writes = stats.mutations.values().sum();
                let line = format!(
                    "Shopify:    {} API points, {} requests, {writes} writes",
                    stats.points, stats.requests
                );
                Some(Cost { writes, line })
            }
            Self::Ucommerce => {
                let stats = sandbox.ucommerce().stats();
                sandbox.ucommerce().reset_stats();
                let line = format!(
                    "Ucommerce:  {} round trips, {} rows written, {} re-index calls",
                    stats.round_trips, stats.rows_written, stats.reindex_calls
                );
                Some(Cost { writes: stats.rows_written, line })
            }
            Self::Sana => None,
        }
    }
}
