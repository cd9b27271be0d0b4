//! After a refusal, finds the parts of an item that Shopify refuses, and writes all the others.
//!
//! Each attempt is the ordinary write, on a comparison that looks at fewer parts. A group of parts
//! that is refused is halved, until only those at fault are left.

use std::collections::BTreeSet;

use connector_core::{Change, Error, ErrorClass, Receipt, Result};

use super::ItemWrite;
use crate::attributes::PRICE;
use crate::diff::{Part, Scope, sale};
use crate::prices::Amount;

/// How often one item's variants are halved. After that, a field fails in all that are left.
const MOST_VARIANT_SPLITS: usize = 16;
/// How many parts a message names.
const NAMED: usize = 4;

/// The order in which parts are tried.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    OffSale,
    Shape,
    Fields,
    /// Last, and not at all if the product would go on sale with old prices, stock or variants, or
    /// where it is to be hidden.
    OnSale,
}

impl Turn {
    fn of(change: &Change) -> Self {
        match () {
            () if sale::hides(change) => Self::OffSale,
            () if Part::of(change) == Some(Part::shape()) => Self::Shape,
            () if sale::shows(change) => Self::OnSale,
            () => Self::Fields,
        }
    }
}

/// Gives the refusal of what was sent, if there is one. A failure of the service stays an error.
pub(super) fn refusal(result: Result<()>) -> Result<Option<Error>> {
    match result {
        Err(error) if error.class() == ErrorClass::Item => Ok(Some(error)),
        other => other.map(|()| None),
    }
}

impl ItemWrite {
    /// Goes on after the whole write has met `first`. Gives the parts that are not written.
    pub(super) async fn isolate(
        &mut self,
        first: Error,
        receipt: &mut Receipt,
    ) -> Result<BTreeSet<Part>> {
        if self.live.resource.exists() {
            if let Some(error) = refusal(self.refresh(receipt).await)? {
                return Err(summary(&BTreeSet::new(), &[first, error.clone()]).unwrap_or(error));
            }
        } else {
            self.create_bare(first.clone(), receipt).await?;
        }
        let group = |turn| {
            let changes = self.diff.changes.iter().filter(|change| Turn::of(change) == turn);
            (turn, Vec::from_iter(BTreeSet::from_iter(changes.filter_map(Part::of))))
        };
        // The next group is the last.
        let mut groups =
            Vec::from([Turn::OnSale, Turn::Fields, Turn::Shape, Turn::OffSale].map(group));
        groups.retain(|(_, parts)| !parts.is_empty());
        let mut known = (groups.len() == 1).then_some(first);
        let (mut left, mut splits, mut stays_hidden) = (BTreeSet::new(), 0, false);
        while let Some((turn, mut parts)) = groups.pop() {
            if turn == Turn::OnSale && stays_hidden {
                left.extend(parts);
                continue;
            }
            let refused = match known.take() {
                Some(error) => Some(error),
                None => self.attempt(Scope::Only(parts.iter().cloned().collect()), receipt).await?,
            };
            let Some(error) = refused else { continue };
            let middle = between_fields(&parts).or_else(|| {
                splits += usize::from(parts.len() > 1);
                (parts.len() > 1 && splits <= MOST_VARIANT_SPLITS).then_some(parts.len() / 2)
            });
            match middle {
                Some(middle) => groups.extend([(turn, parts.split_off(middle)), (turn, parts)]),
                None => {
                    let is_vital = |part: &Part| {
                        let mut quantities = self.session.mapper.field_map.quantities.iter();
                        part.field == PRICE.name()
                            || matches!(Amount::parse(&part.field), Some((Amount::Price, _)))
                            || quantities.any(|own| own.name == part.field)
                    };
                    stays_hidden |=
                        turn != Turn::Fields && turn != Turn::OnSale || parts.iter().any(is_vital);
                    left.extend(parts);
                    self.problems.push(error);
                }
            }
        }
        let rest = if left.is_empty() { Scope::All } else { Scope::Except(left.clone()) };
        let refused = self.attempt(rest, receipt).await?;
        self.problems.extend(refused);
        Ok(left)
    }

    /// Creates the item with its plain fields and variants alone, and compares all of it again.
    async fn create_bare(&mut self, first: Error, receipt: &mut Receipt) -> Result<()> {
        let sent = self.diff.changes.len();
        self.rescope(Scope::Only(BTreeSet::new()), receipt).await?;
        if self.diff.changes.len() == sent {
            return Err(first);
        }
        self.write_all(receipt).await?;
        self.rescope(Scope::All, receipt).await
    }

    /// Writes the parts in `scope`, and gives the refusal if there is one.
    async fn attempt(&mut self, scope: Scope, receipt: &mut Receipt) -> Result<Option<Error>> {
        self.rescope(scope, receipt).await?;
        refusal(self.write_all(receipt).await)
    }

    async fn rescope(&mut self, scope: Scope, receipt: &mut Receipt) -> Result<()> {
        self.diff_options.scope = scope;
        if self.is_stale && self.live.resource.exists() {
            return self.refresh(receipt).await;
        }
        self.diff = self.session.diff(&self.diff_options, &self.desired, &self.live).await?;
        Ok(())
    }
}

/// The place nearest the middle of sorted `parts` at which another field begins.
fn between_fields(parts: &[Part]) -> Option<usize> {
    let places = (1..parts.len()).filter(|at| parts[at - 1].field != parts[*at].field);
    places.min_by_key(|at| at.abs_diff(parts.len() / 2))
}

/// One error for all of an item's problems. The parts come first, since SyncMsg is short.
pub(crate) fn summary(left: &BTreeSet<Part>, problems: &[Error]) -> Option<Error> {
    let mut sentences = indexmap::IndexSet::new();
    if !left.is_empty() {
        let mut names = Vec::from_iter(left.iter().take(NAMED).map(Part::to_string));
        names.extend((left.len() > NAMED).then(|| format!("and {} more", left.len() - NAMED)));
        sentences.insert(format!("Not written: {}.", names.join(", ")));
    }
    sentences.extend(problems.iter().map(Error::to_string));
    Some(problems.first()?.clone().reworded(Vec::from_iter(sentences).join(" ")))
}
