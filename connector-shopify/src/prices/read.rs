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

/// A fixed price as a query or an export gives it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct StoredPrice {
    variant: Node,
    price: Money,
    compare_at_price: Option<Money>,
    /// Only an export has it.
    #[serde(rename = "__parentId")]
    pub(crate) list: Option<Gid>,
}

impl StoredPrice {
    pub(crate) fn fixed(&self) -> FixedPrice {
        let compare_at = self.compare_at_price.as_ref().map(|own| own.amount.normalize());
        FixedPrice { price: self.price.amount.normalize(), compare_at }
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
    /// Gives the products' variants their fixed prices in these lists.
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
                    paged.all(|own: StoredPrice| Ok((own.fixed(), own.variant.id))).await?;
                let prices: HashMap<_, _> = prices.into_iter().map(|(own, id)| (id, own)).collect();
                for variant in part.iter_mut().flat_map(|own| &mut own.variants.nodes) {
                    let fixed = prices.get(&variant.resource.id);
                    variant.prices.retain(|(own, _)| own != list);
                    variant.prices.extend(fixed.map(|fixed| (list.clone(), *fixed)));
                }
            }
        }
        Ok(())
    }
}
