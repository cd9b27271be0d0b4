//! Reads products' fixed prices directly. They belong to the list, so no product query has them.

use std::collections::HashMap;

use connector_core::Result;
use serde::Deserialize;
use serde_json::json;

use super::FixedPrice;
use crate::client::{cost, documents};
use crate::gid::Gid;
use crate::live::{self, Money, Node};
use crate::paging::{Listed, Paged};
use crate::session::SessionState;

/// Keeps the search text short.
const PRODUCTS_PER_READ: usize = 25;

/// A price in a list as a query or an export gives it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct StoredPrice {
    variant: Node,
    price: Money,
    compare_at_price: Option<Money>,
    origin_type: String,
}

impl StoredPrice {
    /// `None` if it is relative: it follows from the variant's own price.
    pub(crate) fn fixed(&self) -> Option<FixedPrice> {
        let compare_at = self.compare_at_price.as_ref().map(|own| own.amount.normalize());
        (self.origin_type == "FIXED")
            .then(|| FixedPrice { price: self.price.amount.normalize(), compare_at })
    }

    pub(crate) fn add_to(&self, variant: &mut live::Variant, list: &Gid) {
        match self.fixed() {
            Some(fixed) => variant.prices.push((list.clone(), fixed)),
            None => variant.relative_prices.push((list.clone(), self.price.amount.normalize())),
        }
    }
}

impl Listed for StoredPrice {
    fn identity(&self) -> String {
        self.variant.identity()
    }
}

/// The search text for the prices of these products.
pub(crate) fn search<'a>(products: impl Iterator<Item = &'a Gid>) -> String {
    let terms = products.filter_map(Gid::shop_id).map(|id| format!("product_id:{id}"));
    Vec::from_iter(terms).join(" OR ")
}

impl SessionState {
    /// Gives the products' variants their prices in these lists.
    pub(crate) async fn read_prices(
        &self,
        lists: &[Gid],
        products: &mut [&mut live::Item],
    ) -> Result<()> {
        for part in products.chunks_mut(PRODUCTS_PER_READ) {
            let search = search(part.iter().map(|own| &own.resource.id));
            let count =
                part.iter().map(|own| own.variants.len()).sum::<usize>().clamp(1, cost::PAGE);
            for list in lists {
                let paged = Paged {
                    client: &self.client,
                    retry: self.mapper.context.retry,
                    document: &documents::READ_PRICES,
                    variables: json!({ "id": list, "products": search, "count": count }),
                    points: 1.0 + cost::connection(count, 4.0),
                };
                let prices =
                    paged.all(|own: StoredPrice| Ok((own.variant.id.clone(), own))).await?;
                let prices: HashMap<_, _> = prices.into_iter().collect();
                for variant in part.iter_mut().flat_map(|own| &mut own.variants.nodes) {
                    variant.prices.retain(|(own, _)| own != list);
                    variant.relative_prices.retain(|(own, _)| own != list);
                    if let Some(stored) = prices.get(&variant.resource.id) {
                        stored.add_to(variant, list);
                    }
                }
            }
        }
        Ok(())
    }
}
