//! Carries out one item's transaction.

use std::sync::Arc;

use async_trait::async_trait;
use connector_core::paging::check_keyed;
use connector_core::{Error, Key, Kind, Receipt, Result, Write};
use uuid::Uuid;

use crate::live::families;
use crate::session::Shared;
use crate::sql::tables::{CATEGORY, PRODUCT, PRODUCT_PRICE};
use crate::sql::{Filter, Id, SERVICE, Script, Value};
use crate::tree::Place;

/// `ModifiedBy` of a category that we deleted because it left the channel.
pub(crate) const WITHDRAWN_BY: &str = "shelfsync (withdrawn)";

/// The error for a linked item that has gone since the shop was listed.
pub(crate) fn gone() -> Error {
    Error::item("Its row left the database during the run. The next run creates it again.")
}

pub(crate) struct ItemWrite {
    pub(crate) shared: Arc<Shared>,
    pub(crate) kind: Kind,
    pub(crate) key: Key,
    pub(crate) guid: Uuid,
    pub(crate) script: Script,
    pub(crate) new_variants: Vec<(Key, Uuid)>,
    /// Where a category will lie.
    pub(crate) place: Option<Place>,
}

#[async_trait]
impl Write for ItemWrite {
    async fn apply(self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        let Self { shared, kind, key, guid, script, new_variants, place } = *self;
        let table = if kind == Kind::Category { CATEGORY } else { PRODUCT }.only(&["Guid"]);
        // By the unique index alone: a scan would wait for the rows of the other open transactions,
        // while they wait for ours.
        let guids: Vec<_> = new_variants.iter().map(|(_, guid)| *guid).chain([guid]).collect();
        let outcome = Filter::parts(&guids)
            .map(|part| (table, Filter::one_of("Guid", part.iter().copied().map(Value::Guid))));
        let rows = shared.commit(script, outcome.collect()).await?;
        let id_of = |guid| {
            rows.iter().find(|row| row.guid() == guid).map(|row| row.id.shop_id()).ok_or_else(gone)
        };
        receipt.id = Some(id_of(guid)?);
        for (key, guid) in new_variants {
            receipt.variants.insert(key, id_of(guid)?);
        }
        shared.state().tree.placed.extend(place.map(|place| (key, place)));
        Ok(())
    }
}

/// Deletes a product for good, and marks a category as deleted.
pub(crate) async fn remove(shared: &Shared, kind: Kind, id: Id) -> Result<()> {
    let mut script = Script::default();
    if kind == Kind::Category {
        script.update(
            CATEGORY,
            id,
            vec![("Deleted", Value::Bit(true)), ("ModifiedBy", WITHDRAWN_BY.into())],
        );
    } else {
        let family = families(&[id]);
        let tiers = (PRODUCT_PRICE, family.owns(PRODUCT, "ProductId"));
        let [rows, tiers] =
            shared.database.read([(PRODUCT.only(&["ParentProductId"]), family), tiers]).await?;
        let owners = rows.iter().map(|row| row.link("ParentProductId").unwrap_or(row.id));
        check_keyed(SERVICE, [id], owners)?;
        rows.iter()
            .filter(|row| row.link("ParentProductId") == Some(id))
            .for_each(|variant| script.delete_product(variant.id));
        script.delete_product(id);
        tiers
            .iter()
            .filter_map(|tier| tier.link("PriceId"))
            .for_each(|id| script.release_price(id));
    }
    shared.commit(script, Vec::new()).await.map(drop)
}
