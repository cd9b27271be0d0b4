//! The promises that every [`Source`] keeps, and on which the engine relies.
//!
//! An adapter implements [`Fixture`] and calls [`run`]. `docs/development/sources.md` has an
//! example.

mod cases;

use std::sync::Arc;

use async_trait::async_trait;

pub use super::conformance::Report;
use crate::Source;
use cases::Bench;

/// A source with a catalogue of at least three products, and what is known of that catalogue.
#[async_trait]
pub trait Fixture: Send + Sync {
    /// The adapter, connected to the catalogue.
    fn source(&self) -> Arc<dyn Source>;

    /// Every product that the catalogue holds, in any order. It must not ask the adapter.
    fn products(&self) -> Vec<Expected>;

    /// Spoils the data or the replies for good, for instance by cutting them off.
    async fn damage(&self);
}

/// A product as the catalogue holds it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Expected {
    /// Its key.
    pub key: String,
    /// The value of its field `Title`.
    pub title: String,
    /// How many variants it has.
    pub variants: usize,
}

impl Expected {
    /// A product with that many variants.
    pub fn new(key: impl Into<String>, title: impl Into<String>, variants: usize) -> Self {
        Self { key: key.into(), title: title.into(), variants }
    }
}

/// Checks each promise. It writes sync values if the source stores them, and damages it last.
pub async fn run(fixture: &dyn Fixture) -> Report {
    let mut report = Report::default();
    let source = fixture.source();
    let opened = Bench::open(&*source).await;
    let first = "The source answers, and gives its channel and its products.";
    record(&mut report, first, opened.as_ref().map(drop).map_err(Clone::clone));
    let Ok(bench) = opened else { return report };
    let mut note = |promise, result| record(&mut report, promise, result);
    note("Each product comes once, with its values.", bench.is_whole(fixture.products()));
    note("Ids are unique, and two reads give the same items.", bench.repeats().await);
    note("Pages of any size give the same items, and a true total.", bench.pages().await);
    note("A read by keys gives those products and no others.", bench.selects().await);
    note("A reduced read has what matching needs.", bench.reduces().await);
    note("Each category that an item names is listed.", bench.lists_categories().await);
    note("Variants that are switched off do not come.", bench.omits_variants().await);
    let stores = "Sync values reach only their target, and can be repeated and cleared.";
    match source.capabilities().stores_sync_values {
        true => record(&mut report, stores, bench.stores().await),
        false => report.skipped.push(stores),
    }
    fixture.damage().await;
    let refused = Bench::open(&*source).await.map(|own| own.count());
    let result = refused.map_or(Ok(()), |count| Err(format!("It gave {count} products.")));
    record(&mut report, "Damage is an error, never a smaller catalogue.", result);
    report
}

fn record(report: &mut Report, promise: &'static str, result: Result<(), String>) {
    match result {
        Ok(()) => report.kept.push(promise),
        Err(seen) => report.broken.push((promise, seen)),
    }
}
