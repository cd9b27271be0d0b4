//! Reads the rows of a chunk of items.

use std::collections::HashMap;

use connector_core::Result;

use crate::sql::tables::*;
use crate::sql::{Database, Filter, Id, Row, Value};

/// Rows by the row that they belong to.
#[derive(Default)]
pub(crate) struct Owned(HashMap<Option<Id>, Vec<Row>>);

impl Owned {
    fn by(column: &str, rows: Vec<Row>) -> Self {
        Self::grouped(rows, |row| row.link(column))
    }

    fn grouped(rows: Vec<Row>, owner: impl Fn(&Row) -> Option<Id>) -> Self {
        let mut owned = Self::default();
        rows.into_iter().for_each(|row| owned.0.entry(owner(&row)).or_default().push(row));
        owned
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
    pub(crate) heads: Vec<Row>,
    pub(crate) variants: Owned,
    pub(crate) descriptions: Owned,
    /// By description.
    pub(crate) description_values: Owned,
    pub(crate) values: Owned,
    pub(crate) tiers: Owned,
    pub(crate) memberships: Owned,
    pub(crate) relations: Owned,
    prices: HashMap<Id, Row>,
    /// The tiers of any product, by the price that they use.
    price_users: Owned,
}

/// The products with those ids, and their variants.
pub(crate) fn families(ids: &[Id]) -> Filter {
    Filter::one_of("ProductId", ids.to_vec()).or(Filter::one_of("ParentProductId", ids.to_vec()))
}

impl Live {
    /// All of the products `ids`, and the bare rows of those that `others` chooses.
    pub(crate) async fn products(database: &Database, ids: &[Id], others: Filter) -> Result<Self> {
        let own = families(ids).owns(PRODUCT, "ProductId");
        let priced = own.owns(PRODUCT_PRICE, "PriceId");
        let [
            products,
            descriptions,
            description_values,
            values,
            tiers,
            prices,
            memberships,
            relations,
        ] = database
            .read([
                (PRODUCT, families(ids).or(others.and(Filter::Null("ParentProductId")))),
                (PRODUCT_DESCRIPTION, own.clone()),
                (DESCRIPTION_PROPERTY, own.owns(PRODUCT_DESCRIPTION, "ProductDescriptionId")),
                (PRODUCT_PROPERTY, own.clone()),
                (PRODUCT_PRICE, priced.clone()),
                (PRICE, priced),
                (MEMBERSHIP, own.clone()),
                (RELATION, own),
            ])
            .await?;
        let (heads, variants) =
            products.into_iter().partition(|row| row.link("ParentProductId").is_none());
        Ok(Self {
            heads,
            variants: Owned::by("ParentProductId", variants),
            descriptions: Owned::by("ProductId", descriptions),
            description_values: Owned::by("ProductDescriptionId", description_values),
            values: Owned::by("ProductId", values),
            price_users: Owned::by("PriceId", tiers.clone()),
            tiers: Owned::by("ProductId", tiers),
            prices: prices.into_iter().map(|row| (row.id, row)).collect(),
            memberships: Owned::by("ProductId", memberships),
            relations: Owned::by("ProductId", relations),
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
        let [heads, descriptions, values] = database
            .read([
                (CATEGORY, own.clone().or(others)),
                (CATEGORY_DESCRIPTION, own),
                (value_table, valued),
            ])
            .await?;
        let by_guid =
            |row: &Row| heads.iter().find(|head| *row.get("EntityId") == Value::Guid(head.guid()));
        let values =
            Owned::grouped(values, |row| row.link("CategoryId").or_else(|| Some(by_guid(row)?.id)));
        Ok(Self {
            descriptions: Owned::by("CategoryId", descriptions),
            values,
            heads,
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
