//! Statements that need the right to write to a table, and change no row of it.
//!
//! SQL Server checks rights before it looks for rows. With no rows, no identity value is used up,
//! which a rollback would not give back.

use super::tables::{CATEGORY_PROPERTY, ENTITY_PROPERTY, REVIEW, REVIEW_COMMENT, WRITTEN};
use super::{Schema, Statement, Table};

const AUDIT_COLUMNS: [&str; 5] = ["Guid", "CreatedBy", "CreatedOn", "ModifiedBy", "ModifiedOn"];

/// Each table that a run writes to, with a statement for each right that it needs there.
pub(crate) fn rights(schema: &Schema) -> Vec<(Table, Vec<Statement>)> {
    let is_used = |table: &Table| {
        ![CATEGORY_PROPERTY, ENTITY_PROPERTY].contains(table) || *table == schema.category_values
    };
    let written = WRITTEN.into_iter().filter(is_used).map(|table| {
        let mut columns = [table.columns, &schema.present(table, &AUDIT_COLUMNS)].concat();
        columns.sort_unstable();
        columns.dedup();
        (table, Statement::empty_writes(table, &columns))
    });
    // Reviews are only ever deleted, with their product.
    let reviews = [REVIEW, REVIEW_COMMENT].into_iter().filter(|own| schema.has(*own, &own.id()));
    written.chain(reviews.map(|table| (table, Statement::empty_writes(table, &[])))).collect()
}
