//! What can be measured: a shop, its size and a run on it.

use std::time::Duration;

pub(crate) const TINY: usize = 1_000;
pub(crate) const SMALL: usize = 10_000;
pub(crate) const LARGE: usize = 100_000;
pub(crate) const PERFION_LATENCY: Duration = Duration::from_millis(100);

/// A shop, its number of products before scaling, and a run on it.
pub(crate) type Case = (Shop, usize, Step);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shop {
    /// With no rate limit.
    Shopify,
    /// The same, synced by the released binary.
    ShopifyReleased,
    /// The same, in English, Danish and German.
    ShopifyInLanguages,
    /// The same, with every variant priced in the lists Europe and Japan.
    ShopifyWithPrices,
    /// The same, with a CSV file as the source. It stays empty.
    ShopifyFromFile,
    /// On the Standard plan, with 200 ms of latency and no bulk operations.
    ShopifyDirect,
    Ucommerce,
    Sana,
}

impl Shop {
    pub(crate) fn sandbox_options(self) -> &'static [&'static str] {
        match self {
            Self::Shopify
            | Self::ShopifyReleased
            | Self::ShopifyWithPrices
            | Self::ShopifyFromFile => &["--plan", "unlimited"],
            Self::ShopifyInLanguages => &["--plan", "unlimited", "--languages", "3"],
            Self::ShopifyDirect => &["--plan", "standard", "--latency-ms", "200"],
            Self::Ucommerce => &["--shop", "ucommerce"],
            Self::Sana => &["--shop", "sana"],
        }
    }

    pub(crate) fn is_shopify(self) -> bool {
        !matches!(self, Self::Ucommerce | Self::Sana)
    }
}

/// In the order in which they run on one shop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    Plan,
    Load,
    Idle,
    Force,
    /// Repeats the reads of `Force`.
    Floor,
    ForceWithLatency,
    Changed,
    Key,
    KeyWithLatency,
    Watch,
    Baseline,
    Held,
    SavePlan,
    ApplyPlan,
    Undo,
}

impl Step {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Plan => "plan of the first load",
            Self::Load => "first load",
            Self::Idle => "nothing due",
            Self::Force => "forced, unchanged",
            Self::Floor => "floor",
            Self::ForceWithLatency => "forced, unchanged, with latency",
            Self::Changed => "forced, 1% changed",
            Self::Key => "one key",
            Self::KeyWithLatency => "one key, with latency",
            Self::Watch => "watching",
            Self::Baseline => "baseline",
            Self::Held => "a run that is held",
            Self::SavePlan => "`plan --out`",
            Self::ApplyPlan => "`sync --plan`",
            Self::Undo => "`undo --yes`",
        }
    }
}
