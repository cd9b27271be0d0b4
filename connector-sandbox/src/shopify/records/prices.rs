//! Price lists and their prices.

use rust_decimal::{Decimal, RoundingStrategy};

#[derive(Clone, Default)]
pub(in crate::shopify) struct PriceList {
    pub name: String,
    pub currency: String,
    /// The title of its catalog, if that is not its own name.
    pub catalog_title: Option<String>,
    /// The codes of its market's countries, separated by spaces. Empty without a market.
    pub countries: &'static str,
    /// By how much a price that is not fixed differs from the variant's own.
    pub percentage: Decimal,
    pub decreases: bool,
    pub drops_compare_at: bool,
}

impl PriceList {
    /// Rounds to the decimals of the list's currency.
    pub(in crate::shopify) fn round(&self, amount: Decimal) -> Decimal {
        let decimals = match self.currency.as_str() {
            "BIF" | "CLP" | "DJF" | "GNF" | "ISK" | "JPY" | "KMF" | "KRW" | "PYG" | "RWF"
            | "UGX" | "VND" | "VUV" | "XAF" | "XOF" | "XPF" => 0,
            "BHD" | "IQD" | "JOD" | "KWD" | "LYD" | "OMR" | "TND" => 3,
            _ => 2,
        };
        amount.round_dp_with_strategy(decimals, RoundingStrategy::MidpointAwayFromZero)
    }
}

/// A variant's price in a price list.
#[derive(Clone, Copy)]
pub(in crate::shopify) struct Price {
    pub amount: Decimal,
    pub compare_at: Option<Decimal>,
}
