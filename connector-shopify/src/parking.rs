//! Handles that pass from one item to another.

use connector_core::{Change, Kind, Parking, Result, UniqueValue};
use serde_json::json;

use crate::attributes;
use crate::gid::Gid;
use crate::live::Resource;
use crate::session::SessionState;

/// The handle that `change` gives its item.
pub(crate) fn claimed_handle(change: &Change) -> Option<UniqueValue> {
    let is_handle = change.variant.is_none() && change.field == attributes::HANDLE.name();
    change.new.as_deref().filter(|_| is_handle).map(UniqueValue::new)
}

/// Whether the item has a placeholder as its handle. No customer knows that address, so it needs
/// no redirect.
pub(crate) fn is_parked(item: &Resource) -> bool {
    item.exists() && item.handle == placeholder(&item.id)
}

fn placeholder(id: &Gid) -> Option<String> {
    id.shop_id().map(|id| format!("moved-{id}"))
}

impl SessionState {
    /// Leaves no redirect, since another item is about to have the old address.
    pub(crate) async fn park(&self, kind: Kind, id: &Gid, to: Parking<'_>) -> Result<()> {
        let handle = match to {
            Parking::Placeholder => placeholder(id),
            Parking::Value(handle) => Some(handle.to_owned()),
        };
        self.invalidate(id);
        let input = json!({ "handle": handle, "redirectNewHandle": false });
        self.update_item(kind, id, input, "the handle").await
    }
}
