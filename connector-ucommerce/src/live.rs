//! Reads the rows of a chunk of items.

use std::collections::HashMap;

use connector_core::Result;

use crate::sql::tables::*;
use crate::sql::{Database, Filter, Id, Row, Value};

/// Rows by the row that they belong to.
#[derive(Default)]
pub(crate) struct RowsByOwner(HashMap<Option<Id>, Vec<Row>>);

impl RowsByOwner {
    fn by(column: &str, rows: Vec<Row>) -> Self {
        Self::grouped(rows, |row| row.link(column))
    }

    fn grouped(rows: Vec<Row>, owner: impl Fn(&Row) -> Option<Id>) -> Self {
        let mut grouped = Self::default();
        rows.into_iter().for_each(|row| grouped.0.entry(owner(&row)).or_default().push(row));
        grouped
    }

    /// An owner that does not exist yet has none.
    pub(crate) fn of(&self, owner: Option<&Row>) -> &[Row] {
        owner.and_then(|owner| self.0.get(&Some(owner.id))).map_or(&[], Vec::as_slice)
    }
}

/// What the database holds of some products or categories.
#[derive(Default)]
pub(crate) struct Live {
    /// The products or categories themselves, and those that have one of their `Guid`s or SKUs.
    pub(crate) item_rows: Vec<Row>,
    pub(crate) variants: RowsByOwner,
    pub(crate) descriptions: RowsByOwner,
    /// By description.
    pub(crate) description_values: RowsByOwner,
    pub(crate) values: RowsByOwner,
    pub(crate) tiers: RowsByOwner,
    pub(crate) memberships: RowsByOwner,
    pub(crate) relations: RowsByOwner,
    prices: HashMap<Id, Row>,
    /// The tiers of any product, by the price that they use.
    price_users: RowsByOwner,
}

/// The products with those ids, and their variants.
pub(crate) fn families(ids: &[Id]) -> Filter {
    Filter::one_of("ProductId", ids.to_vec()).or(Filter::one_of("ParentProductId", ids.to_vec()))
}

/// The variants of all products.
pub(crate) fn all_variants() -> Filter {
    Filter::Within(
        "ParentProductId",
        PRODUCT,
        "ProductId",
        Box::new(Filter::Null("ParentProductId")),
    )
}

/// The reads of these tiers, and of their prices.
fn tiers_by_id(ids: &[Id]) -> [(Table, Filter); 2] {
    let chosen = Filter::one_of("ProductPriceId", ids.to_vec());
    [(PRODUCT_PRICE, chosen.clone()), (PRICE, chosen.owns(PRODUCT_PRICE, "PriceId"))]
}

impl Live {
    /// All of the products `ids`, and the bare rows of those that `others` chooses.
    /// `known_tiers` is what the [index](crate::tier_index) has for them.
    pub(crate) async fn products(
        database: &Database,
        ids: &[Id],
        others: Filter,
        known_tiers: Option<&[Id]>,
    ) -> Result<Self> {
        let own = families(ids).owns(PRODUCT, "ProductId");
        let priced = own.owns(PRODUCT_PRICE, "PriceId");
        let scan = [(PRODUCT_PRICE, priced.clone()), (PRICE, priced)];
        let mut parts = Filter::parts(known_tiers.unwrap_or_default());
        let [first_tiers, first_prices] = match known_tiers {
            Some(_) => tiers_by_id(parts.next().unwrap_or_default()),
            None => scan.clone(),
        };
        let [
            products,
            descriptions,
            description_values,
            values,
            mut tiers,
            mut prices,
            memberships,
            relations,
        ] = database
            .read([
                (PRODUCT, families(ids).or(others.and(Filter::Null("ParentProductId")))),
                (PRODUCT_DESCRIPTION, own.clone()),
                (DESCRIPTION_PROPERTY, own.owns(PRODUCT_DESCRIPTION, "ProductDescriptionId")),
                (PRODUCT_PROPERTY, own.clone()),
                first_tiers,
                first_prices,
                (MEMBERSHIP, own.clone()),
                (RELATION, own),
            ])
            .await?;
        for part in parts {
            let [more_tiers, more_prices] = database.read(tiers_by_id(part)).await?;
            tiers.extend(more_tiers);
            prices.extend(more_prices);
        }
        // A tier has gone since the index was read, so another may have come in its place.
        if known_tiers.is_some_and(|known| known.len() != tiers.len()) {
            [tiers, prices] = database.read(scan).await?;
        }
        tiers.sort_by_key(|row| row.id);
        let (item_rows, variants) =
            products.into_iter().partition(|row| row.link("ParentProductId").is_none());
        Ok(Self {
            item_rows,
            variants: RowsByOwner::by("ParentProductId", variants),
            descriptions: RowsByOwner::by("ProductId", descriptions),
            description_values: RowsByOwner::by("ProductDescriptionId", description_values),
            values: RowsByOwner::by("ProductId", values),
            price_users: RowsByOwner::by("PriceId", tiers.clone()),
            tiers: RowsByOwner::by("ProductId", tiers),
            prices: prices.into_iter().map(|row| (row.id, row)).collect(),
            memberships: RowsByOwner::by("ProductId", memberships),
            relations: RowsByOwner::by("ProductId", relations),
        })
    }

    /// All of the categories `ids`, and the bare rows of those that `others` chooses.
    pub(crate) async fn categories(
        database: &Database,
        value_table: Table,
        ids: &[Id],
        others: Filter,
    ) -> Result<Self> {
        let own = Filter::one_of("CategoryId", ids.to_vec());
        let valued = match value_table {
            ENTITY_PROPERTY => Filter::Within("EntityId", CATEGORY, "Guid", Box::new(own.clone())),
            _ => own.clone(),
        };
        let [item_rows, descriptions, values] = database
            .read([
                (CATEGORY, own.clone().or(others)),
                (CATEGORY_DESCRIPTION, own),
                (value_table, valued),
            ])
            .await?;
        let by_guid = |row: &Row| {
            item_rows.iter().find(|item| *row.get("EntityId") == Value::Guid(item.guid()))
        };
        let values = RowsByOwner::grouped(values, |row| {
            row.link("CategoryId").or_else(|| Some(by_guid(row)?.id))
        });
        Ok(Self {
            descriptions: RowsByOwner::by("CategoryId", descriptions),
            values,
            item_rows,
            ..Self::default()
        })
    }

    pub(crate) fn price(&self, tier: &Row) -> Option<&Row> {
        self.prices.get(&tier.link("PriceId")?)
    }

    /// Whether changing that price would change another tier too.
    pub(crate) fn is_shared(&self, price: &Row) -> bool {
        self.price_users.of(Some(price)).len() > 1
    }
}
