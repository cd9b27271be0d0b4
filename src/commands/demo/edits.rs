//! What an editor does in Perfion between the demo's runs.

use connector_core::{Outcome, values};
use connector_sandbox::{EditError, Entity, PerfionStandIn};

/// One edit, and what the next run must make of it.
pub(super) struct Edit {
    pub(super) product: String,
    pub(super) description: String,
    pub(super) expected: Outcome,
}

/// Makes up to four edits, each to another of `products`, as far as the catalogue allows.
pub(super) fn make(
    perfion: &PerfionStandIn,
    products: Vec<String>,
) -> Result<Vec<Edit>, EditError> {
    let (mut products, mut edits) = (products, Vec::new());
    if !products.is_empty() {
        let product = products.remove(0);
        let old = perfion.get(Entity::Product, &product, "Title").unwrap_or_default();
        let title = format!("{}, new season", values::shorten(&old, 100));
        perfion.set(Entity::Product, &product, "Title", &title)?;
        let description = format!("is renamed to \"{title}\"");
        edits.push(Edit { product, description, expected: Outcome::Updated });
    }
    for expected in [Outcome::Updated, Outcome::Failed] {
        let found = products
            .iter()
            .enumerate()
            .find_map(|(i, key)| Some((i, priced_variant(perfion, key)?)));
        let Some((index, (variant, old))) = found else { break };
        let price = match expected {
            Outcome::Failed => "call us",
            _ if values::decimal(&old) == values::decimal("59.95") => "64.95",
            _ => "59.95",
        };
        perfion.set(Entity::Variant, &variant, "Price", price)?;
        let description = format!("gets the price \"{price}\" on {variant}");
        edits.push(Edit { product: products.remove(index), description, expected });
    }
    for edit in &mut edits {
        if make_due(perfion, &edit.product)? {
            edit.description.push_str(", and its SyncDate is cleared");
        }
    }
    if let Some(product) = products.pop() {
        perfion.remove(Entity::Product, &product)?;
        edits.push(Edit { product, description: "is removed".into(), expected: Outcome::Deleted });
    }
    Ok(edits)
}

/// An edit alone does not make a product due; clearing its SyncDate does. False if it has none.
pub(super) fn make_due(perfion: &PerfionStandIn, product: &str) -> Result<bool, EditError> {
    match perfion.get(Entity::Product, product, "SyncDate") {
        Some(_) => perfion.set(Entity::Product, product, "SyncDate", "").map(|()| true),
        None => Ok(false),
    }
}

/// The key and price of one of a product's variants, whose key no other variant has.
fn priced_variant(perfion: &PerfionStandIn, product: &str) -> Option<(String, String)> {
    perfion.variants_of(product).into_iter().find_map(|variant| {
        let price = perfion.get(Entity::Variant, &variant, "Price")?;
        let with_this_key =
            perfion.keys(Entity::Variant).iter().filter(|key| **key == variant).count();
        (with_this_key == 1).then_some((variant, price))
    })
}
