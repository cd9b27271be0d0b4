//! Compares an item with its rows, and gathers the changes and the writes that make them.

mod category;
mod content;
mod links;
mod pairing;
mod prices;
mod product;
mod reader;
pub(crate) mod revert;
mod withdrawal;

use std::sync::Arc;

use connector_core::{Change, Comparison, Job, Key, Kind, Receipt, Result, UndoData};
use uuid::Uuid;

pub(crate) use reader::Reader;
pub(crate) use withdrawal::compare_withdrawal;

use crate::live::Live;
use crate::mark;
use crate::session::SessionState;
use crate::sql::tables::{CATEGORY, PRODUCT};
use crate::sql::{Id, Row, Script, Table, Value};
use crate::tree::Place;
use crate::undo_data::Location;
use crate::write::ItemWrite;

const IMAGES: [&str; 2] = ["PrimaryImageMediaId", "ThumbnailImageMediaId"];

/// An item, its row if it has one, and the `Guid` that the row has or will have.
#[derive(Clone, Copy)]
pub(crate) struct ComparedItem<'a> {
    pub(crate) job: &'a Job,
    pub(crate) row: Option<&'a Row>,
    pub(crate) guid: Uuid,
}

/// One comparison that is under way. Each write is added together with the change that explains it.
struct Diff<'a> {
    session: &'a Arc<SessionState>,
    live: &'a Live,
    comparison: Comparison,
    script: Script,
    new_variants: Vec<(Key, Uuid)>,
    /// `None` in an undo.
    job: Option<&'a Job>,
    /// Whether the item was in the shop when the run began. A creation needs no undo data.
    was_listed: bool,
    /// The variant that is being compared, if any.
    variant: Option<Key>,
    /// Where the changes that are being found are made.
    location: Location,
    /// The places among the changes of those that remove an image.
    lost_images: Vec<usize>,
    /// Whether the product or one of its variants will have an image.
    has_image: bool,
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
    let was_listed = item.row.is_some_and(|row| session.data().was_listed(kind, row.id));
    let mut diff = Diff { job: Some(item.job), was_listed, ..Diff::new(session, live, item.row) };
    let place = match kind {
        _ if item.job.only_stamp => {
            diff.only_mark(kind, item);
            None
        }
        Kind::Category => Some((item.job.key.clone(), diff.category(item)?)),
        Kind::Product => diff.family(item).map(|()| None)?,
    };
    if diff.comparison.changes.is_empty() || session.context.read_only {
        session.data().tree.placed.extend(place.clone());
    }
    Ok(diff.finish(kind, item.guid, place))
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

impl<'a> Diff<'a> {
    fn new(session: &'a Arc<SessionState>, live: &'a Live, row: Option<&Row>) -> Self {
        let mut receipt = Receipt::default();
        receipt.id = row.map(|row| row.id.shop_id());
        Self {
            session,
            live,
            comparison: Comparison::new(receipt),
            script: Script::default(),
            new_variants: Vec::new(),
            job: None,
            was_listed: false,
            variant: None,
            location: Location::default(),
            lost_images: Vec::new(),
            has_image: false,
        }
    }

    /// The script is sent only if there is a change to explain it.
    fn finish(self, kind: Kind, guid: Uuid, place: Option<(Key, Place)>) -> Comparison {
        let Self { session, mut comparison, script, new_variants, .. } = self;
        if !comparison.changes.is_empty() {
            let session = Arc::clone(session);
            comparison.write =
                Some(Box::new(ItemWrite { session, kind, guid, script, new_variants, place }));
        }
        comparison
    }

    /// Lists a change unless the guard withholds it, and says whether it is to be written.
    #[must_use]
    fn admit(&mut self, mut change: Change) -> bool {
        change.variant = self.variant.as_ref().map(Key::to_string);
        if self.job.is_some_and(|job| job.withholds(&change)) {
            return false;
        }
        let undo = UndoData { at: self.location.text(), ..change.undo.take().unwrap_or_default() };
        change.undo = Some(undo).filter(|undo| self.was_listed && *undo != UndoData::default());
        self.comparison.changes.push(change);
        true
    }

    fn warn(&mut self, warning: String) {
        let warnings = &mut self.comparison.receipt.warnings;
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// Marks the change of `label` that was just listed, if there is one, as a fall back from an empty
    /// value. The guard counts that as blanking.
    fn mark_fallback(&mut self, label: &str) {
        let variant = self.variant.as_ref().map(Key::to_string);
        let last = self.comparison.changes.last_mut();
        if let Some(change) = last.filter(|own| own.field == label && own.variant == variant) {
            *change = change.clone().falling_back();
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
        let mut change = Change::new(label, draft.old(column).shown(), value.shown());
        let loses_image = IMAGES.contains(&column) && change.new.is_none();
        match (column, draft.old(column)) {
            ("DisplayOnSite" | "AllowOrdering", Value::Bit(true))
            | ("Deleted", Value::Bit(false)) => change = change.taking_off_sale(),
            _ if loses_image => change = change.of_part(),
            _ => {}
        }
        if change.old != change.new {
            if !self.admit(change) {
                return Ok(());
            }
            self.lost_images.extend(loses_image.then(|| self.comparison.changes.len() - 1));
        }
        draft.put(column, value);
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
        let change = Change::new("Definition", named.name_of(old), named.name_of(new));
        if old == new || !self.admit(change) {
            return Ok(old);
        }
        draft.put(column, new.into());
        Ok(new)
    }

    /// Marks a product's or category's row as the item's, unless its stamp or mark says so already.
    fn mark_item(&mut self, kind: Kind, draft: &mut Draft<'_>, key: &Key) {
        let stamper = &self.session.stamper;
        let synced_as = |row| stamper.synced_as(kind, row).map(|stamp| stamp.key);
        if draft.row.is_some_and(|row| synced_as(row) != stamper.digest(kind, key)) {
            self.mark(draft, key, 0);
        }
    }

    /// Marks a row that an earlier release took over, and compares nothing else.
    fn only_mark(&mut self, kind: Kind, ComparedItem { job, row, guid }: ComparedItem<'_>) {
        let mut draft = Draft::new(if kind == Kind::Category { CATEGORY } else { PRODUCT }, row);
        self.mark_item(kind, &mut draft, &job.key);
        if row.is_some() {
            self.save(draft, guid, false);
        }
        let pairs =
            pairing::pair(self.session, self.live, &job.item, self.live.variants.of(row), guid);
        let ids =
            pairs.iter().filter_map(|own| Some((own.item.key.clone()?, own.row?.id.shop_id())));
        self.comparison.receipt.variants.extend(ids);
    }

    /// Gives a row the [mark](crate::mark) of `key`. That is listed only if nothing else would cause
    /// the write: the row has no change from the `first` on.
    fn mark(&mut self, draft: &mut Draft<'_>, key: &Key, first: usize) {
        let (Some(row), stamper) = (draft.row, &self.session.stamper) else { return };
        draft.put("CreatedBy", Value::Text(mark::created_by(row, stamper.mark(key))));
        // A variant that an earlier release took over is known as ours, so it waits for a change.
        let can_wait = self.variant.is_some() && mark::is_last_written_by_us(row);
        if self.comparison.changes.len() == first && !can_wait {
            self.comparison.changes.push(Change::stamp_renewal());
        }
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
