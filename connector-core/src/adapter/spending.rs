//! What a shop's API has charged.

/// Totals since the [`Shop`](crate::Shop) was made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Spending {
    /// The requests that the API answered.
    pub requests: u64,
    /// Those of them that it refused for want of budget.
    pub throttled: u64,
    /// What it charged, in its own unit.
    pub points: f64,
}
