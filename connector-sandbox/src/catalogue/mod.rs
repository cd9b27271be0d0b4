//! The catalogues that the Perfion stand-in can start with.

mod generate;
mod import;
pub(crate) mod sana;
mod table;
pub(crate) mod ucommerce;

use std::path::{Path, PathBuf};

use crate::perfion::store::Store;

/// Any other variant mapping is a barcode, an option or a metafield.
const SHOPIFY_VARIANT: &[&str] = &[
    "Position",
    "CompareAtPrice",
    "Cost",
    "WeightUnit",
    "Tracked",
    "InventoryPolicy",
    "RequiresShipping",
    "Taxable",
    "TaxCode",
    "Image",
    "Quantity_RefLoc_Main",
    "Quantity_RefLoc_City",
];

/// The bare key in a To name such as `Metafield|custom|material|single_line_text_field`.
fn metafield_key(to: &str) -> Option<&str> {
    to.strip_prefix("Metafield|")?.split('|').nth(1)
}

/// A catalogue file could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CatalogueError {
    /// The file could not be opened.
    #[error("cannot read the catalogue {}: {cause}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        cause: std::io::Error,
    },
    /// The file is not a product CSV.
    #[error("line {line} of the catalogue: {problem}")]
    Invalid {
        /// The line, counted from 1.
        line: usize,
        /// What is wrong, and the remedy.
        problem: String,
    },
}

fn invalid(line: usize, problem: impl Into<String>) -> CatalogueError {
    CatalogueError::Invalid { line, problem: problem.into() }
}

/// Products, variants and categories, with the channel that maps them.
#[derive(Clone)]
pub struct Catalogue {
    pub(crate) store: Store,
}

impl Catalogue {
    /// Reads a file in Shopify's product CSV format, in UTF-8, UTF-16 or Windows-1252.
    pub fn from_csv(path: impl AsRef<Path>) -> Result<Self, CatalogueError> {
        let path = path.as_ref();
        let bytes = std::fs::read(path)
            .map_err(|cause| CatalogueError::Unreadable { path: path.into(), cause })?;
        Self::from_csv_text(&table::decode(&bytes)?)
    }

    /// Reads text in Shopify's product CSV format.
    pub fn from_csv_text(text: &str) -> Result<Self, CatalogueError> {
        Ok(Self { store: import::import(&table::Table::parse(text)?) })
    }

    /// The same `count` products every time, with the keys `p1`, `p2` and so on.
    pub fn generate(count: usize) -> Self {
        Self { store: generate::generate(count) }
    }

    /// A dozen products of a small outdoor shop.
    pub fn demo() -> Self {
        Self::from_csv_text(include_str!("demo.csv")).expect("the built-in catalogue is valid")
    }

    /// No items, and the mappings of the generated catalogue.
    pub fn empty() -> Self {
        Self { store: generate::empty() }
    }
}
