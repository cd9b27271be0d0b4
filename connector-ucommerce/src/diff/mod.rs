//! Compares an item with its rows, and gathers the changes and the writes that make them.

mod category;
mod content;
mod links;
mod prices;
mod product;
mod reader;

use std::sync::Arc;

use connector_core::{Change, Comparison, Job, Key, Kind, Receipt, Result};
use uuid::Uuid;

pub(crate) use reader::Reader;

use crate::live::Live;
use crate::session::SessionState;
use crate::sql::{Id, Row, Script, Table, Value};
use crate::write::ItemWrite;

/// An item, its row if it has one, and the `Guid` that the row has or will have.
#[derive(Clone, Copy)]
pub(crate) struct ComparedItem<'a> {
    pub(crate) job: &'a Job,
    pub(crate) row: Option<&'a Row>,
    pub(crate) guid: Uuid,
}

/// One comparison that is under way. Each write is added together with the change that explains it.
struct Diff<'a> {
    session: &'a SessionState,
    live: &'a Live,
    comparison: Comparison,
    script: Script,
    new_variants: Vec<(Key, Uuid)>,
}

/// A row as it should be: the cells that differ from the live one, or all those of a new one.
struct Draft<'a> {
    table: Table,
    row: Option<&'a Row>,
    cells: Vec<(&'static str, Value)>,
}

pub(crate) fn compare(
    session: &Arc<SessionState>,
    live: &Live,
    kind: Kind,
    item: ComparedItem<'_>,
) -> Result<Comparison> {
    let mut receipt = Receipt::default();
    receipt.id = item.row.map(|row| row.id.shop_id());
    let comparison = Comparison::new(receipt);
    let mut diff =
        Diff { session, live, comparison, script: Script::default(), new_variants: Vec::new() };
    let place = match kind {
        Kind::Category => Some(diff.category(item)?),
        Kind::Product => diff.family(item).map(|()| None)?,
    };
    let Diff { mut comparison, script, new_variants, .. } = diff;
    let key = item.job.key.clone();
    if comparison.changes.is_empty() || session.context.read_only {
        session.data().tree.placed.extend(place.clone().map(|place| (key.clone(), place)));
    }
    if !comparison.changes.is_empty() {
        let (session, guid) = (Arc::clone(session), item.guid);
        comparison.write =
            Some(Box::new(ItemWrite { session, kind, key, guid, script, new_variants, place }));
    }
    Ok(comparison)
}

impl<'a> Draft<'a> {
    fn new(table: Table, row: Option<&'a Row>) -> Self {
        Self { table, row, cells: Vec::new() }
    }

    fn old(&self, column: &str) -> &'a Value {
        self.row.map_or(&Value::Null, |row| row.get(column))
    }

    /// Sets a cell, and says whether it differs. Null and empty text are the same.
    fn put(&mut self, column: &'static str, value: Value) -> bool {
        let differs = self.old(column).shown() != value.shown();
        if differs || self.row.is_none() {
            self.cells.push((column, value));
        }
        differs
    }

    /// Gives a new row a value for a cell that is not mapped.
    fn default(&mut self, column: &'static str, value: Value) {
        if self.row.is_none() && self.cells.iter().all(|(own, _)| *own != column) {
            self.cells.push((column, value));
        }
    }

    /// What a cell will hold.
    fn get(&self, column: &str) -> &Value {
        self.cells
            .iter()
            .find(|(own, _)| *own == column)
            .map_or(self.old(column), |(_, value)| value)
    }

    /// What other rows refer to this one by.
    fn reference(&self, guid: Uuid) -> Value {
        self.row.map_or(Value::New(self.table, guid), |row| row.id.into())
    }
}

impl Diff<'_> {
    fn change(&mut self, field: &str, old: Option<String>, new: Option<String>) {
        self.comparison.changes.push(Change::new(field, old, new));
    }

    fn warn(&mut self, warning: String) {
        let warnings = &mut self.comparison.receipt.warnings;
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// Sets a cell that is mapped, after checking that its value fits.
    fn set(
        &mut self,
        draft: &mut Draft<'_>,
        column: &'static str,
        label: &str,
        value: Option<Value>,
    ) -> Result<()> {
        let Some(value) = value else { return Ok(()) };
        if let Value::Text(text) = &value {
            self.session
                .schema
                .check(draft.table, column, text)
                .map_err(|why| why.in_field(label, text))?;
        }
        let (old, new) = (draft.old(column).shown(), value.shown());
        if draft.put(column, value) {
            self.change(label, old, new);
        }
        Ok(())
    }

    /// Sets the item's definition if it is new or names one. Gives the one that it will have.
    fn definition(
        &mut self,
        reader: &Reader<'_>,
        draft: &mut Draft<'_>,
        column: &'static str,
    ) -> Result<Option<Id>> {
        let named = &self.session.setup.definitions(reader.entity).named;
        let old = draft.row.and_then(|row| row.link(column));
        let name = reader.text("Definition");
        if name.is_none() && draft.row.is_some() {
            return Ok(old);
        }
        let new = Some(named.find(name.flatten().as_deref())?.id);
        if draft.put(column, new.into()) {
            self.change("Definition", named.name_of(old), named.name_of(new));
        }
        Ok(new)
    }

    /// Inserts or updates the row. With `touch`, an equal one gets its audit columns set.
    fn save(&mut self, Draft { table, row, cells }: Draft<'_>, guid: Uuid, touch: bool) {
        match row {
            None => drop(self.script.insert_as(table, guid, cells)),
            Some(row) if touch || !cells.is_empty() => self.script.update(table, row.id, cells),
            Some(_) => {}
        }
    }
}
