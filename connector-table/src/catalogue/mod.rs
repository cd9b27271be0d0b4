//! A sheet as products, variants and categories.

mod builder;
mod fields;
mod index;
mod open_end;
mod product;
mod record;

use std::fmt;
use std::path::Path;

use builder::Builder;
use index::{Index, fold_key};
pub use record::{Record, Value};

use crate::columns::{Binding, Columns, Role};
use crate::sheet::{self, Grid, Sheet};
use crate::{Column, Error, Field, FileVersion, Layout, Options};

/// One version of a file. It keeps the cells compactly, and makes each [`Record`] when asked.
pub struct Catalogue {
    grid: Grid,
    columns: Columns,
    index: Index,
    fields: Vec<Field>,
    format: String,
    warnings: Vec<String>,
    version: Option<FileVersion>,
    verbatim: bool,
    /// The use of the file's last cell, if that looks cut off.
    cut_cell: Option<Binding>,
}

impl Catalogue {
    /// Reads a file, which is never written. It blocks for up to [`Options::rest`].
    pub fn open(path: &Path, options: &Options) -> Result<Self, Error> {
        let (bytes, version) = sheet::read_at_rest(path, options)?;
        Ok(Self { version: Some(version), ..Self::from_bytes(&bytes, options)? })
    }

    /// Reads a file's content.
    pub fn from_bytes(bytes: &[u8], options: &Options) -> Result<Self, Error> {
        if !options.columns.is_empty() && options.key.is_none() {
            let problem = "columns needs a key. Set key to the heading that names each product";
            return Err(Error::Options(problem.to_owned()));
        }
        let Sheet { grid, format, mut warnings } = sheet::read(bytes, options)?;
        if grid.len() == 0 {
            return Err(Error::Empty);
        }
        let mut columns = Columns::read(&grid, options)?;
        let index = Index::read(&grid, &mut columns, options, &mut warnings)?;
        columns.mark_ignored(&options.ignore_columns, &mut warnings);
        if index.products.is_empty() && !options.verbatim {
            return Err(Error::Empty);
        }
        let fields = fields::of(&columns, &index);
        let verbatim = options.verbatim;
        let cut_cell =
            if verbatim { None } else { open_end::check(&grid, &columns, &index, &mut warnings) };
        Ok(Self {
            grid,
            columns,
            index,
            fields,
            format,
            warnings,
            version: None,
            verbatim,
            cut_cell,
        })
    }

    /// The version of the file that was [opened](Self::open).
    pub fn version(&self) -> Option<FileVersion> {
        self.version
    }

    /// What the file turned out to be, in words: its encoding and separator, or its sheet.
    pub fn format(&self) -> &str {
        &self.format
    }

    /// Whose names the columns have.
    pub fn layout(&self) -> Layout {
        self.columns.layout
    }

    /// Every column, with how it is read.
    pub fn columns(&self) -> &[Column] {
        &self.columns.list
    }

    /// The columns that have values, but no use, and are not ignored.
    pub fn unused_columns(&self) -> impl Iterator<Item = &Column> {
        self.columns()
            .iter()
            .filter(|column| column.is_filled && column.reading.is_none() && !column.is_ignored)
    }

    /// The fields that follow from the columns. A record lacks those that are empty in it.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The cultures that columns are translated into.
    pub fn cultures(&self) -> Vec<&str> {
        let all = self.columns.bindings.iter().filter_map(|binding| binding.culture.as_deref());
        let mut cultures = Vec::from_iter(all);
        cultures.sort_unstable();
        cultures.dedup();
        cultures
    }

    /// What is doubtful about the file as a whole, apart from its unused columns.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether the file gives the variants' keys. If not, they are `KEY/1`, `KEY/2` and so on.
    pub fn has_variant_keys(&self) -> bool {
        self.layout() == Layout::Export || self.columns.find(&Role::VariantKey).is_some()
    }

    /// How many products there are.
    pub fn product_count(&self) -> usize {
        self.index.products.len()
    }

    /// How many categories there are.
    pub fn category_count(&self) -> usize {
        self.index.categories.len()
    }

    /// The product at that position, in the order of their first rows.
    pub fn product(&self, position: usize) -> Option<Record> {
        Some(product::build(Builder::new(self), self.index.products.get(position)?))
    }

    /// The category at that position, in the order in which the file names them.
    pub fn category(&self, position: usize) -> Option<Record> {
        Some(Builder::new(self).category(self.index.categories.get(position)?))
    }

    /// The position of the product with that key, whatever its case.
    pub fn find_product(&self, key: &str) -> Option<usize> {
        self.index.product_keys.get(&fold_key(key)).copied()
    }

    /// The position of the category with that key, whatever its case.
    pub fn find_category(&self, key: &str) -> Option<usize> {
        self.index.category_keys.get(&fold_key(key)).copied()
    }

    /// The [row](Record::row) of the product at that position, without making its record.
    pub fn product_row(&self, position: usize) -> Option<u32> {
        Some(self.grid.number(*self.index.products.get(position)?.first()?))
    }
}

impl fmt::Debug for Catalogue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Catalogue({} products in {})", self.product_count(), self.format)
    }
}
