//! Which `ProductPrice` rows belong to which product.
//!
//! Ucommerce has no index for that: none on `PriceId`, and in Classic none on `ProductId`. A read
//! for each chunk would scan the table each time, so a large pass reads it once instead.

use std::collections::{HashMap, HashSet};

use connector_core::Result;

use crate::live::all_variants;
use crate::sql::tables::{PRODUCT, PRODUCT_PRICE};
use crate::sql::{Database, Filter, Id};

/// For fewer products, the server's scans cost less than fetching the table.
const LEAST_PRODUCTS: usize = 200;

/// For each product, its own tiers, its variants', and another user of each shared price.
#[derive(Default)]
pub(crate) struct TierIndex(HashMap<Id, Vec<Id>>);

impl TierIndex {
    /// The index for a pass over these products. It is empty if they are few.
    pub(crate) async fn read(database: &Database, products: &[Id]) -> Result<Self> {
        if products.len() < LEAST_PRODUCTS {
            return Ok(Self::default());
        }
        let [variants, tiers] = database
            .read([
                (PRODUCT.only(&["ParentProductId"]), all_variants()),
                (PRODUCT_PRICE.only(&["ProductId", "PriceId"]), Filter::All),
            ])
            .await?;
        let parents: HashMap<_, _> =
            variants.into_iter().map(|row| (row.id, row.link("ParentProductId"))).collect();
        let owner = |id: Id| parents.get(&id).copied().flatten().unwrap_or(id);
        let mut tiers = Vec::from_iter(
            tiers.into_iter().map(|row| (row.link("PriceId"), row.link("ProductId"), row.id)),
        );
        tiers.sort_unstable();
        let mut index: HashMap<_, _> = products.iter().map(|id| (*id, Vec::new())).collect();
        for users in tiers.chunk_by(|a, b| a.0 == b.0) {
            for (at, (_, product, tier)) in users.iter().enumerate() {
                let Some(own) = product.and_then(|id| index.get_mut(&owner(id))) else { continue };
                // One other user is enough to show that the price is shared.
                let other = users.get(usize::from(at == 0)).map(|(.., other)| *other);
                own.extend([*tier].into_iter().chain(other));
            }
        }
        Ok(Self(index))
    }

    /// The tiers of these products, if all are known. Each product is answered for only once,
    /// since a write may follow the read.
    pub(crate) fn take(&mut self, products: &[Id]) -> Option<Vec<Id>> {
        let known = Vec::from_iter(products.iter().map(|id| self.0.remove(id)));
        let known: Vec<_> = known.into_iter().collect::<Option<_>>()?;
        let mut seen = HashSet::new();
        Some(known.into_iter().flatten().filter(|id| seen.insert(*id)).collect())
    }
}
