//! The writes of one transaction, gathered in any order and sent in one that the keys allow.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use uuid::Uuid;

use super::tables::*;
use super::{Filter, Id, Schema, Statement, Value};

/// Who created or last changed a row.
pub(crate) const AUTHOR: &str = "shelfsync";

type Cells = Vec<(&'static str, Value)>;

/// Rows that can share an insert: the table's place in the order, and each column with the table
/// of the new row that it refers to, if it does.
type Shape = (Option<usize>, Table, Vec<(&'static str, Option<Table>)>);

/// Deletions go first, then updates as they were added, then insertions.
#[derive(Default)]
pub(crate) struct Script {
    products_to_delete: Vec<Id>,
    deletions: BTreeMap<Table, Vec<Id>>,
    filtered_deletions: Vec<(Table, Filter)>,
    released_prices: Vec<Id>,
    updates: Vec<(Table, Cells, Filter)>,
    insertions: BTreeMap<Shape, Vec<Vec<Value>>>,
}

impl Script {
    /// Adds a row, and gives what other new rows refer to it by.
    pub(crate) fn insert(&mut self, table: Table, cells: Cells) -> Value {
        self.insert_as(table, Uuid::new_v4(), cells)
    }

    pub(crate) fn insert_as(&mut self, table: Table, guid: Uuid, mut cells: Cells) -> Value {
        cells.push(("Guid", Value::Guid(guid)));
        let target =
            |value: &Value| if let Value::New(table, _) = value { Some(*table) } else { None };
        // A missing reference sorts first, so a product comes before its variants.
        let columns = cells.iter().map(|(column, value)| (*column, target(value))).collect();
        let shape = (WRITTEN.iter().position(|own| *own == table), table, columns);
        let values = cells.into_iter().map(|(_, value)| value).collect();
        self.insertions.entry(shape).or_default().push(values);
        Value::New(table, guid)
    }

    /// Changes one row. With no cells, only its audit columns change.
    pub(crate) fn update(&mut self, table: Table, id: Id, cells: Cells) {
        self.update_all(table, Filter::one_of(table.id(), [id]), cells);
    }

    pub(crate) fn update_all(&mut self, table: Table, filter: Filter, cells: Cells) {
        self.updates.push((table, cells, filter));
    }

    /// Deletes a row that nothing refers to, other than rows that are deleted too.
    pub(crate) fn delete(&mut self, table: Table, id: Id) {
        self.deletions.entry(table).or_default().push(id);
    }

    /// Deletes the chosen rows, which nothing refers to.
    pub(crate) fn delete_all(&mut self, table: Table, filter: Filter) {
        self.filtered_deletions.push((table, filter));
    }

    /// Deletes a product or variant with all that refers to it. Variants must be named first.
    pub(crate) fn delete_product(&mut self, id: Id) {
        self.products_to_delete.push(id);
    }

    /// Deletes a price, unless a product still uses it after the other deletions.
    pub(crate) fn release_price(&mut self, id: Id) {
        self.released_prices.push(id);
    }

    /// Whether it deletes a price or a product. To check the foreign keys, SQL Server must then
    /// scan `ProductPrice`.
    pub(super) fn scans_tiers(&self) -> bool {
        !self.products_to_delete.is_empty() || !self.released_prices.is_empty()
    }

    pub(super) fn statements(self, schema: &Schema) -> Vec<Statement> {
        let mut statements = Vec::new();
        for ids in Filter::parts(&self.products_to_delete) {
            statements.extend(product_deletion(schema, ids));
        }
        // A row goes before the one that it refers to.
        let mut deletions = Vec::from_iter(&self.deletions);
        deletions.sort_by_key(|(table, _)| Reverse(WRITTEN.iter().position(|own| own == *table)));
        for (table, ids) in deletions {
            let filters = Filter::parts(ids).map(|ids| Filter::one_of(table.id(), ids.to_vec()));
            statements.extend(filters.map(|filter| Statement::delete(*table, &filter)));
        }
        for (table, filter) in &self.filtered_deletions {
            statements.push(Statement::delete(*table, filter));
        }
        for ids in Filter::parts(&self.released_prices) {
            let unused = Filter::Unused(PRICE, "PriceId", PRODUCT_PRICE);
            statements.push(Statement::delete(
                PRICE,
                &Filter::one_of("PriceId", ids.to_vec()).and(unused),
            ));
        }
        for (table, mut cells, filter) in self.updates {
            if schema.has(table, "ModifiedBy")
                && cells.iter().all(|(name, _)| *name != "ModifiedBy")
            {
                cells.push(("ModifiedBy", AUTHOR.into()));
            }
            let times = schema.present(table, &["ModifiedOn"]);
            if !cells.is_empty() || !times.is_empty() {
                statements.push(Statement::update(table, cells, &times, &filter));
            }
        }
        for ((_, table, shape), mut rows) in self.insertions {
            let authors = schema.present(table, &["CreatedBy", "ModifiedBy"]);
            rows.iter_mut().for_each(|row| row.extend(authors.iter().map(|_| AUTHOR.into())));
            let columns: Vec<_> =
                shape.into_iter().map(|(column, _)| column).chain(authors).collect();
            let times = schema.present(table, &["CreatedOn", "ModifiedOn"]);
            statements.extend(Statement::insert(table, &columns, &times, &rows));
        }
        statements
    }
}

/// Classic cascades nothing, so each table is emptied before the one that it refers to.
fn product_deletion(schema: &Schema, ids: &[Id]) -> Vec<Statement> {
    let own = Filter::one_of("ProductId", ids.to_vec());
    let steps = [
        (REVIEW_COMMENT, own.owns(REVIEW, "ProductReviewId")),
        (REVIEW, own.clone()),
        (DESCRIPTION_PROPERTY, own.owns(PRODUCT_DESCRIPTION, "ProductDescriptionId")),
        (PRODUCT_DESCRIPTION, own.clone()),
        (PRODUCT_PROPERTY, own.clone()),
        (MEMBERSHIP, own.clone()),
        (RELATION, own.clone().or(Filter::one_of("RelatedProductId", ids.to_vec()))),
        (PRODUCT_PRICE, own.clone()),
        (PRODUCT, own.clone().and(Filter::one_of("ParentProductId", ids.to_vec()))),
        (PRODUCT, own),
    ];
    let present = steps.into_iter().filter(|(table, _)| schema.has(*table, &table.id()));
    present.map(|(table, filter)| Statement::delete(table, &filter)).collect()
}
