//! Reads cells into a record, and collects what is wrong with them.

use std::collections::HashSet;

use super::index::Category;
use super::{Catalogue, Record, Value};
use crate::columns::{Binding, Role, Syntax};
use crate::sheet::Row;
use crate::{Entity, Layout, value};

const LONGEST_QUOTE: usize = 40;
pub(super) const CUT_OFF: &str = "ends the file and is shorter than the rest of its column, so it \
    may be cut off. Save the file again, or end it with a line break";

/// Makes one product or category.
pub(super) struct Builder<'a> {
    pub(super) catalogue: &'a Catalogue,
    errors: Vec<String>,
    warnings: Vec<String>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(catalogue: &'a Catalogue) -> Self {
        Self { catalogue, errors: Vec::new(), warnings: Vec::new() }
    }

    pub(super) fn bindings(&self) -> impl Iterator<Item = &'a Binding> + use<'a> {
        self.catalogue.columns.bindings.iter()
    }

    /// A sentence about one cell; `why` continues "…, which ".
    fn about(&self, row: &Row<'_>, binding: &Binding, why: &str) -> String {
        let column = &self.catalogue.columns.list[binding.column];
        let mut characters = row.cell(binding.column).trimmed().chars();
        let mut text = String::from_iter(characters.by_ref().take(LONGEST_QUOTE));
        text.extend(characters.next().map(|_| '…'));
        format!("Row {}, {column} is \"{text}\", which {why}.", row.number)
    }

    pub(super) fn fail(&mut self, row: &Row<'_>, binding: &Binding, why: &str) {
        let error = self.about(row, binding, why);
        // A column with two uses is read twice.
        if !self.errors.iter().rev().take(8).any(|own| *own == error) {
            self.errors.push(error);
        }
    }

    /// A bad cell is kept as it is written, since an empty one would mean 0 or false.
    pub(super) fn read(&mut self, row: &Row<'_>, binding: &Binding) -> Vec<String> {
        let (cell, catalogue) = (row.cell(binding.column), self.catalogue);
        if cell.is_blank() {
            return Vec::new();
        }
        let marks = &catalogue.index.marks[binding.column];
        let texts =
            value::read(cell, binding.syntax, marks, catalogue.verbatim).unwrap_or_else(|why| {
                self.fail(row, binding, &why);
                vec![cell.text.to_owned()]
            });
        if binding.syntax == Syntax::Barcode && texts.iter().any(|own| value::has_lost_zeros(own)) {
            let why = "seems to have lost the zeros in front. Format the column as text, and enter \
                       it again";
            self.warnings.push(self.about(row, binding, why));
        }
        texts
    }

    /// The one value of the column in that role, trimmed, unless it is blank.
    pub(super) fn text(&mut self, row: &Row<'_>, role: &Role) -> Option<String> {
        let texts = self.read(row, self.catalogue.columns.find(role)?);
        texts.first().map(|text| text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    /// The first value that the rows have. Later rows may repeat it, but should not differ.
    pub(super) fn first(&mut self, rows: &[Row<'_>], binding: &Binding) -> Vec<String> {
        let mut filled = rows.iter().filter(|row| !row.cell(binding.column).is_blank());
        let Some(first) = filled.next() else { return Vec::new() };
        let text = first.cell(binding.column).trimmed();
        let differs = |row: &&Row<'_>| {
            let other = row.cell(binding.column).trimmed();
            other != text && super::fold_key(other) != super::fold_key(text)
        };
        if let Some(other) = filled.find(differs) {
            let why = format!(
                "is ignored, since row {} of the same product has another value. Make them equal",
                first.number
            );
            self.warnings.push(self.about(other, binding, &why));
        }
        self.read(first, binding)
    }

    /// A record with the fields that the entity has in these rows, of which there is at least one.
    pub(super) fn record(&mut self, entity: Entity, key: String, rows: &[Row<'_>]) -> Record {
        let row = rows.first().map_or(0, |row| row.number);
        let mut record = Record { key, row, ..Record::default() };
        for binding in self.bindings() {
            let Role::Field(owner, name) = &binding.role else { continue };
            if *owner != entity {
                continue;
            }
            let known = self.errors.len();
            let texts = if binding.syntax == Syntax::Addresses {
                let (all, mut seen) =
                    (rows.iter().flat_map(|row| self.read(row, binding)), HashSet::new());
                all.filter(|own| seen.insert(own.clone())).collect()
            } else {
                self.first(rows, binding)
            };
            match binding.is_optional.then(|| self.take_problem(known, rows, binding)).flatten() {
                None => record.put(name, binding.culture.as_ref(), texts),
                problem => {
                    let (name, culture) = (name.clone(), binding.culture.clone());
                    record.values.push(Value { name, culture, texts, problem });
                }
            }
        }
        record
    }

    /// What is wrong with an optional column's cells, which gave the errors after the `known` ones.
    fn take_problem(
        &mut self,
        known: usize,
        rows: &[Row<'_>],
        binding: &Binding,
    ) -> Option<String> {
        let Catalogue { grid, cut_cell, .. } = self.catalogue;
        let is_cut = |row: &&Row<'_>| {
            cut_cell.as_ref().is_some_and(|own| own.column == binding.column)
                && row.number == grid.number(grid.len() - 1)
        };
        let cut = rows.last().filter(is_cut).map(|row| self.about(row, binding, CUT_OFF));
        self.errors.drain(known..).next().or(cut)
    }

    /// What was held back from the shop when it was exported must not reach it through the file.
    pub(super) fn check_status(&mut self, row: &Row<'_>) {
        if let Some(binding) = self.catalogue.columns.find(&Role::Status) {
            let status = row.cell(binding.column).trimmed().to_ascii_lowercase();
            if ["failed", "skipped"].contains(&status.as_str()) {
                self.fail(
                    row,
                    binding,
                    "keeps it from the shop. Correct the item, and write ready",
                );
            }
        }
    }

    pub(super) fn category(mut self, category: &Category) -> Record {
        let (row, key) = (self.catalogue.grid.row(category.row), category.key.clone());
        if self.catalogue.layout() != Layout::Export {
            let mut record = Record { key, row: row.number, ..Record::default() };
            record.put("Title", None, vec![category.key.clone()]);
            record.put("Handle", None, vec![category.handle.clone()]);
            return record;
        }
        self.check_status(&row);
        let parent = self.text(&row, &Role::Parent).map(|parent| self.category_key(&parent));
        let record = self.record(Entity::Category, key, &[row]);
        self.finish(Record { parent, ..record })
    }

    /// The key as the category itself spells it.
    pub(super) fn category_key(&self, name: &str) -> String {
        let categories = &self.catalogue.index.categories;
        self.catalogue.find_category(name).map_or(name, |at| &categories[at].key).to_owned()
    }

    pub(super) fn finish(self, record: Record) -> Record {
        Record { errors: self.errors, warnings: self.warnings, ..record }
    }
}
