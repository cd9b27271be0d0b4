//! Reads prices from an export of each mapped list, into the shape that a direct read gives.

use connector_core::Result;
use serde_json::json;

use super::index::Index;
use crate::client::documents;
use crate::client::json::Allowance;
use crate::gid::Gid;
use crate::live::{Item, Variant};
use crate::prices::StoredPrice;
use crate::session::SessionState;

/// What the document has in the place of a list's id.
const LIST: &str = r#""gid://shopify/PriceList/0""#;

/// Each list with its export.
pub(super) type Exports = Vec<(Gid, Index)>;

impl SessionState {
    /// `None` if no list is mapped, or if an export has failed. They run one after another, since a
    /// shop takes only a few at once.
    pub(super) async fn export_prices(&self) -> Option<Exports> {
        let lists = &self.mapper.shop_info.price_lists.mapped;
        if lists.is_empty() {
            return None;
        }
        let export_each = async {
            let mut exports = Exports::new();
            for own in lists {
                let query =
                    documents::EXPORT_PRICES.text.replace(LIST, &json!(own.list.id).to_string());
                exports.push((own.list.id.clone(), self.indexed(query).await?));
            }
            Ok(exports)
        };
        let exported: Result<Exports> = export_each.await;
        if let Err(error) = &exported
            && !self.mapper.context.stopping.is_cancelled()
        {
            tracing::warn!("{error} The prices in price lists are read directly.");
        }
        exported.ok()
    }

    /// Whether the product has a fixed price wherever its record lists one. An unfinished
    /// product's record lists those that are still to be written.
    pub(super) fn has_recorded_prices(&self, product: &Item) -> bool {
        let lists = &self.mapper.shop_info.price_lists.mapped;
        let Ok(record) = product.resource.record() else { return false };
        if lists.is_empty() || record.unfinished {
            return true;
        }
        let entries = crate::diff::recorded_variants(record, product);
        product.variants.iter().zip(entries).all(|(variant, entry)| {
            let mut ids = lists.iter().map(|own| &own.list.id);
            entry.is_none_or(|entry| {
                ids.all(|id| entry.prices_in(id).is_none() || variant.fixed_price(id).is_some())
            })
        })
    }
}

/// Gives the variant its prices.
pub(super) fn add(
    exports: &Exports,
    variant: &mut Variant,
    allowance: &mut Allowance,
) -> Result<()> {
    for (list, index) in exports {
        for line in index.get(&variant.resource.id, allowance)?.iter() {
            line.parse::<StoredPrice>()?.add_to(variant, list);
        }
    }
    Ok(())
}
