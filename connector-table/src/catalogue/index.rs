//! One pass over the rows, which finds whose each one is.
//!
//! A row whose owner is in doubt refuses the file: leaving it out would remove an item from a shop.

use std::collections::{HashMap, HashSet};

use crate::columns::{Columns, Role, Syntax, is_total, is_total_word, only_has_figures, tidy};
use crate::sheet::{CellType, Grid, Row};
use crate::value::{self, Marks};
use crate::{Entity, Error, Layout, Options};

/// More different option names than this means that the column holds something else.
const MOST_OPTION_NAMES: usize = 1_000;
const MOST_ROWS_NAMED: usize = 10;

/// Keys that differ only in case, spaces or the form of their letters are one key.
pub(super) fn fold_key(key: &str) -> String {
    tidy(key).to_lowercase()
}

/// The keys or titles of the categories in one cell.
pub(super) fn category_names(text: &str, layout: Layout) -> impl Iterator<Item = &str> {
    let is_separator = move |c| c == '\n' || (layout == Layout::Custom && matches!(c, ';' | '|'));
    let names = value::without_formula_guard(text).split(is_separator);
    names.map(str::trim).filter(|name| !name.is_empty())
}

pub(super) struct Category {
    pub(super) key: String,
    /// Its own row in an export, and otherwise the first that names it.
    pub(super) row: usize,
    pub(super) handle: String,
}

/// Rows go by their index in the grid.
#[derive(Default)]
pub(super) struct Index {
    /// Each product's rows. In an export, its own row is the first.
    pub(super) products: Vec<Vec<usize>>,
    pub(super) product_keys: HashMap<String, usize>,
    pub(super) categories: Vec<Category>,
    pub(super) category_keys: HashMap<String, usize>,
    /// The names in Shopify's option columns, each as it is first written.
    pub(super) option_names: Vec<String>,
    /// The first rows of products that have option values but no option name. Each may be a
    /// variant of the product above it, with a mistyped handle.
    pub(super) strays: HashSet<usize>,
    /// For each column.
    pub(super) marks: Vec<Marks>,
}

struct Scanner<'a> {
    index: Index,
    columns: &'a Columns,
    handles: HashSet<String>,
    option_names: HashSet<String>,
    /// An export's variants, which may stand above their products.
    variants: Vec<usize>,
}

impl Index {
    pub(super) fn read(
        grid: &Grid,
        columns: &mut Columns,
        options: &Options,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let marks = vec![Marks::new(options.decimal_mark); columns.list.len()];
        let (handles, option_names, variants) = Default::default();
        let index = Self { marks, ..Self::default() };
        let mut scanner = Scanner { index, columns, handles, option_names, variants };
        let (header, mut filled, mut totals) = (grid.row(0), Vec::new(), Vec::new());
        for at in 1..grid.len() {
            let row = grid.row(at);
            if scanner.is_total(&row) {
                totals.push(row.number.to_string());
            } else if !repeats(&header, &row) {
                scanner.add(at, &row)?;
                filled.resize(filled.len().max(row.cells.len()), false);
                for (is_filled, cell) in filled.iter_mut().zip(&row.cells) {
                    *is_filled = *is_filled || !cell.is_blank();
                }
            }
        }
        let index = scanner.finish(grid)?;
        (columns.list.len()..filled.len()).for_each(|_| columns.push(String::new()));
        columns.list.iter_mut().zip(filled).for_each(|(column, own)| column.is_filled = own);
        if !totals.is_empty() {
            let more = if totals.len() > MOST_ROWS_NAMED { " and more" } else { "" };
            totals.truncate(MOST_ROWS_NAMED);
            warnings.push(format!("Totals are left out: row {}{more}.", totals.join(", ")));
        }
        Ok(index)
    }
}

/// Whether the row is the header again, as where two exports were joined.
fn repeats(header: &Row<'_>, row: &Row<'_>) -> bool {
    header.cells.iter().enumerate().all(|(at, cell)| cell.trimmed() == row.cell(at).trimmed())
}

impl Scanner<'_> {
    /// A product may be called `total`, and its later rows may hold nothing but figures.
    fn is_total(&self, row: &Row<'_>) -> bool {
        let columns = self.columns;
        let Some(at) = columns.position(&Role::Key).filter(|_| columns.layout != Layout::Export)
        else {
            return is_total(row, None);
        };
        let key = row.cell(at).trimmed();
        let is_known = |key: &str| self.index.product_keys.contains_key(&fold_key(key));
        if key.is_empty() {
            return is_total(row, None);
        }
        if is_total(row, Some(at)) {
            return !is_known(key)
                && (only_has_figures(row, at) || !self.names_a_product(row, key));
        }
        // A subtotal is an earlier key and the word, with no title.
        let title = || columns.position(&Role::Field(Entity::Product, "Title".to_owned()));
        key.rsplit_once(' ').is_some_and(|(own, word)| is_total_word(word) && is_known(own))
            && !is_known(key)
            && only_has_figures(row, at)
            && row.cell(title()).is_blank()
    }

    /// Whether the row has what no total has: a handle in lower case, a code or an option value.
    fn names_a_product(&self, row: &Row<'_>, key: &str) -> bool {
        let mut own = self.columns.bindings.iter().filter(|binding| {
            matches!(binding.syntax, Syntax::Code | Syntax::Barcode | Syntax::Label)
                && self.columns.position(&Role::Key) != Some(binding.column)
        });
        self.columns.layout == Layout::Shopify && key.chars().all(char::is_lowercase)
            || own.any(|binding| !row.cell(binding.column).is_blank())
    }

    fn add(&mut self, at: usize, row: &Row<'_>) -> Result<(), Error> {
        let key = self.key(row, &Role::Key)?;
        let entity = match self.columns.layout {
            Layout::Export => {
                Entity::of_row(row, self.columns.position(&Role::Kind)).ok_or_else(|| {
                    row.error("_kind is not product, variant or category. Write one of those")
                })?
            }
            _ => Entity::Product,
        };
        match entity {
            Entity::Variant => self.variants.push(at),
            Entity::Category if self.add_category(&key, at) => {}
            Entity::Category => {
                return Err(row.error(format!("an earlier category has the key {key}. Change one")));
            }
            Entity::Product => {
                let has = |role| !row.cell(self.columns.position(&role)).is_blank();
                let Index { products, product_keys, strays, .. } = &mut self.index;
                let position = *product_keys.entry(fold_key(&key)).or_insert(products.len());
                match products.get_mut(position) {
                    Some(rows) => rows.push(at),
                    None => products.push(vec![at]),
                }
                let first = products[position][0];
                if has(Role::OptionName(0)) {
                    strays.remove(&first);
                } else if first == at && has(Role::OptionValue(0)) {
                    strays.insert(at);
                }
            }
        }
        let columns = self.columns;
        for binding in columns.bindings.iter().filter(|own| own.culture.is_none()) {
            let cell = row.cell(binding.column);
            match (&binding.role, binding.syntax) {
                _ if cell.is_blank() => {}
                (_, Syntax::Number | Syntax::Measure) if cell.cell_type == CellType::Text => {
                    let (figure, _) = value::split_unit(cell.trimmed(), binding.syntax);
                    self.index.marks[binding.column].observe(figure);
                }
                (Role::OptionName(_), _) => self.add_option_name(cell.trimmed(), row)?,
                (Role::Category, _) if columns.layout != Layout::Export => {
                    let is_sound =
                        value::read(cell, Syntax::Text, &Marks::default(), false).is_ok();
                    for name in category_names(cell.trimmed(), columns.layout).filter(|_| is_sound)
                    {
                        self.add_category(name, at);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn key(&self, row: &Row<'_>, role: &Role) -> Result<String, Error> {
        let Some(column) = self.columns.position(role) else {
            return Err(row.error("no column says which product the row belongs to. Add one"));
        };
        let (cell, name) = (row.cell(column), &self.columns.list[column]);
        let texts = value::read(cell, Syntax::Code, &Marks::default(), false)
            .map_err(|why| row.error(format!("{name} is \"{}\", which {why}", cell.trimmed())))?;
        texts.into_iter().find(|key| !key.is_empty()).ok_or_else(|| {
            row.error(format!("{name} is empty. Fill it in on every row, or delete the row"))
        })
    }

    /// Says whether the category is new.
    fn add_category(&mut self, key: &str, row: usize) -> bool {
        let Index { categories, category_keys, .. } = &mut self.index;
        if *category_keys.entry(fold_key(key)).or_insert(categories.len()) < categories.len() {
            return false;
        }
        let words = key.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let mut handle = Vec::from_iter(words).join("-").to_lowercase();
        if handle.is_empty() {
            handle.push_str("category");
        }
        if self.handles.contains(&handle) {
            handle.push_str("-1");
        }
        while !self.handles.insert(handle.clone()) {
            handle = format!("{handle}-{}", categories.len());
        }
        categories.push(Category { key: key.to_owned(), row, handle });
        true
    }

    fn add_option_name(&mut self, name: &str, row: &Row<'_>) -> Result<(), Error> {
        if self.option_names.insert(name.to_ascii_lowercase()) {
            self.index.option_names.push(name.to_owned());
        }
        if self.option_names.len() > MOST_OPTION_NAMES {
            return Err(row.error(format!(
                "the options have over {MOST_OPTION_NAMES} different names. Check that the \
                 columns of their names and values are not swapped"
            )));
        }
        Ok(())
    }

    fn finish(mut self, grid: &Grid) -> Result<Index, Error> {
        for at in std::mem::take(&mut self.variants) {
            let row = grid.row(at);
            let parent = self.key(&row, &Role::Parent)?;
            let position = self.index.product_keys.get(&fold_key(&parent)).ok_or_else(|| {
                row.error(format!(
                    "no product has the key {parent}. Correct _parent, or delete the row"
                ))
            })?;
            self.index.products[*position].push(at);
        }
        if self.columns.layout == Layout::Export {
            self.index.marks.iter_mut().for_each(Marks::assume_point);
        }
        Ok(self.index)
    }
}
