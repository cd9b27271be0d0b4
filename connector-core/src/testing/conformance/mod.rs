//! The promises that every [`Shop`] keeps, checked through the real engine.
//!
//! An adapter implements [`Fixture`] and calls [`run`]:
//!
//! ```
//! use connector_core::testing::{MemoryShop, conformance};
//!
//! # tokio::runtime::Runtime::new().unwrap().block_on(async {
//! conformance::run(async || MemoryShop::default()).await.assert_kept();
//! # });
//! ```

mod bench;
mod cases;
mod sample;

use std::sync::Arc;

use async_trait::async_trait;
use rust_decimal::Decimal;

pub use sample::{Category, Product, Variant};

use crate::{Channel, Field, Key, Shop, ShopId};
use bench::Bench;

/// One empty shop, its adapter, and a way to look into the shop that bypasses the adapter.
///
/// What is declared selects the cases: variants and categories by [`Fixture::channel`], and
/// deactivation by the shop's profile. Sync values are checked where the channel maps them.
#[async_trait]
pub trait Fixture: Send + Sync {
    /// The adapter, connected to this shop.
    fn shop(&self) -> Arc<dyn Shop>;

    /// A valid channel that maps the fields below. The suite sets `SyncType` itself.
    fn channel(&self) -> Channel;

    /// A category's values under the adapter's mapping names.
    fn category_fields(&self, category: &Category) -> Vec<Field>;

    /// A product's own values under the adapter's mapping names. It must be on sale.
    fn product_fields(&self, product: &Product) -> Vec<Field>;

    /// A variant's values under the adapter's mapping names.
    fn variant_fields(&self, variant: &Variant) -> Vec<Field>;

    /// Whether a price that is no number fails its product.
    fn checks_prices(&self) -> bool {
        true
    }

    /// Every category that the shop holds and has not deleted, in any order.
    async fn categories(&self) -> Vec<StoredCategory>;

    /// Every product that the shop holds, hidden ones too, in any order.
    async fn products(&self) -> Vec<StoredProduct>;

    /// How many writes the shop has received, even those that changed nothing.
    async fn writes(&self) -> usize;
}

/// A category as the shop holds it.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredCategory {
    /// Its id, in the form that SyncID holds.
    pub id: ShopId,
    /// Its title.
    pub title: String,
}

/// A product as the shop holds it.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredProduct {
    /// The key that the shop knows it by, if any.
    pub key: Option<Key>,
    /// Its id, in the form that SyncID holds.
    pub id: ShopId,
    /// Its title.
    pub title: String,
    /// Whether customers can see it.
    pub active: bool,
    /// What it sells for. Checked only for a product that has no variants in the source.
    pub price: Option<Decimal>,
    /// Its variants. Checked only for a product that has some in the source.
    pub variants: Vec<StoredVariant>,
    /// The ids of its categories.
    pub categories: Vec<ShopId>,
}

/// A variant as the shop holds it.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredVariant {
    /// Its id, in the form that SyncID holds.
    pub id: ShopId,
    /// Its stock-keeping unit.
    pub sku: String,
    /// What it sells for.
    pub price: Option<Decimal>,
}

/// The promises, by how they fared.
#[derive(Debug, Default)]
#[non_exhaustive]
#[must_use = "call `assert_kept`"]
pub struct Report {
    /// Those that the shop kept.
    pub kept: Vec<&'static str>,
    /// Those that need something that the shop does not declare.
    pub skipped: Vec<&'static str>,
    /// Those that it broke, each with what was seen.
    pub broken: Vec<(&'static str, String)>,
}

pub use Report as Findings;

impl Report {
    /// Panics if a promise was broken, and names them all.
    #[track_caller]
    pub fn assert_kept(&self) {
        let broken = self.broken.iter().map(|(promise, seen)| format!("\n- {promise}\n  {seen}"));
        assert!(self.broken.is_empty(), "Broken promises:{}", broken.collect::<String>());
    }
}

/// Checks each promise on a shop of its own, which `fresh` makes.
pub async fn run<F: Fixture + 'static>(fresh: impl AsyncFn() -> F) -> Report {
    let mut report = Report::default();
    for &cases::Case(promise, needs, check) in cases::ALL {
        let bench = Bench::new(Box::new(fresh().await));
        if !bench.offers(needs) {
            report.skipped.push(promise);
            continue;
        }
        match check(bench).await {
            Ok(()) => report.kept.push(promise),
            Err(seen) => report.broken.push((promise, seen)),
        }
    }
    report
}
