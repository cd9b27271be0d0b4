//! Carries out one item's transaction.

use std::sync::Arc;

use async_trait::async_trait;
use connector_core::paging::check_keyed;
use connector_core::{Error, Key, Kind, Parking, Receipt, Result, Write};
use uuid::Uuid;

use crate::live::families;
use crate::session::SessionState;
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
    pub(crate) session: Arc<SessionState>,
    pub(crate) kind: Kind,
    pub(crate) guid: Uuid,
    pub(crate) script: Script,
    pub(crate) new_variants: Vec<(Key, Uuid)>,
    /// Where a category will lie.
    pub(crate) place: Option<(Key, Place)>,
}

#[async_trait]
impl Write for ItemWrite {
    async fn apply(self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        let Self { session, kind, guid, script, new_variants, place } = *self;
        let table = if kind == Kind::Category { CATEGORY } else { PRODUCT }.only(&["Guid"]);
        // The ids are read by the unique index on `Guid`. A scan could deadlock with the other open
        // transactions.
        let guids: Vec<_> = new_variants.iter().map(|(_, guid)| *guid).chain([guid]).collect();
        let outcome = Filter::parts(&guids)
            .map(|part| (table, Filter::one_of("Guid", part.iter().copied().map(Value::Guid))));
        let rows = session.commit(script, outcome.collect()).await?;
        let id_of = |guid| {
            rows.iter().find(|row| row.guid() == guid).map(|row| row.id.shop_id()).ok_or_else(gone)
        };
        receipt.id = Some(id_of(guid)?);
        for (key, guid) in new_variants {
            receipt.variants.insert(key, id_of(guid)?);
        }
        session.data().tree.placed.extend(place);
        Ok(())
    }
}

/// An SKU that stands in for a row's own while that passes to another row.
pub(crate) fn placeholder_sku(id: Id) -> Value {
    Value::Text(format!("~shelfsync~{id}"))
}

/// Changes the SKU of a product, which its variants have too.
pub(crate) async fn park(session: &SessionState, id: Id, to: Parking<'_>) -> Result<()> {
    let sku = match to {
        Parking::Placeholder => placeholder_sku(id),
        Parking::Value(sku) => sku.into(),
    };
    let [rows] = session.database.read([(PRODUCT.only(&["ModifiedBy"]), families(&[id]))]).await?;
    let mut script = Script::default();
    for row in rows {
        // A variant of the merchant's must not come to look like one of ours.
        let author = ("ModifiedBy", row.get("ModifiedBy").clone());
        script.update(PRODUCT, row.id, vec![("Sku", sku.clone()), author]);
    }
    session.commit(script, Vec::new()).await.map(drop)
}

/// Deletes a product for good, and marks a category as deleted.
pub(crate) async fn remove(session: &SessionState, kind: Kind, id: Id) -> Result<()> {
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
            session.database.read([(PRODUCT.only(&["ParentProductId"]), family), tiers]).await?;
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
    session.commit(script, Vec::new()).await.map(drop)
}
