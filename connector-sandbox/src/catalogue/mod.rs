//! The catalogues that the Perfion stand-in can start with.

mod generate;
mod import;
pub(crate) mod sana;
pub(crate) mod ucommerce;

use std::path::{Path, PathBuf};

use connector_table::{self as table, Options};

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
    "CountryCodeOfOrigin",
    "HarmonizedSystemCode",
    "Image",
    "Quantity_RefLoc_Main",
    "Quantity_RefLoc_City",
];

const DEMO: &str = include_str!("demo.csv");
/// How a product's first row begins, and its title in each of the other languages.
const DEMO_TITLES: [(&str, [&str; generate::TRANSLATIONS.len()]); 3] = [
    ("trail-socks,Trail", ["Vandresokker", "Wandersocken"]),
    ("storm-lantern,Storm", ["Stormlygte", "Sturmlaterne"]),
    ("enamel-mug,Enamel", ["Emaljekrus", "Emaillebecher"]),
];

/// Those besides English.
fn other_languages(languages: usize) -> Result<&'static [generate::Translation], CatalogueError> {
    let others = languages.checked_sub(1).and_then(|end| generate::TRANSLATIONS.get(..end));
    others.ok_or(CatalogueError::Languages(languages))
}

/// The bare key in a To name such as `Metafield|custom|material|single_line_text_field`.
fn metafield_key(to: &str) -> Option<&str> {
    to.strip_prefix("Metafield|")?.split('|').nth(1)
}

/// A catalogue could not be read or generated.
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
    /// The file is not a table of products.
    #[error("line {line} of the catalogue: {problem}")]
    Invalid {
        /// The line, or a workbook's row, counted from 1.
        line: usize,
        /// What is wrong, and the remedy.
        problem: String,
    },
    /// The generator does not have this many languages.
    #[error("cannot generate {0} languages: use 1 (English), 2 (and Danish) or 3 (and German)")]
    Languages(usize),
}

impl CatalogueError {
    fn new(error: table::Error, path: &Path) -> Self {
        let (line, problem) = match error {
            table::Error::Unreadable(cause) => {
                return Self::Unreadable { path: path.into(), cause };
            }
            table::Error::Row { line, problem, .. } => (line as usize, problem),
            table::Error::NoHeader { .. } => {
                (1, "the header has no Handle column; use Shopify's column names".to_owned())
            }
            other => (1, other.to_string()),
        };
        Self::Invalid { line, problem }
    }
}

/// Bad values must reach the connector as they are, as they would from a real Perfion.
fn verbatim() -> Options {
    let mut options = Options::default();
    options.verbatim = true;
    options
}

/// Products, variants and categories, with the channel that maps them.
#[derive(Clone)]
pub struct Catalogue {
    pub(crate) store: Store,
}

impl Catalogue {
    /// Reads a CSV file or an Excel workbook, with the columns of Shopify, Matrixify or an export.
    pub fn from_csv(path: impl AsRef<Path>) -> Result<Self, CatalogueError> {
        let read = table::Catalogue::open(path.as_ref(), &verbatim());
        let catalogue = read.map_err(|error| CatalogueError::new(error, path.as_ref()))?;
        Ok(Self { store: import::import(&catalogue) })
    }

    /// Reads the text of such a CSV file.
    pub fn from_csv_text(text: &str) -> Result<Self, CatalogueError> {
        let read = table::Catalogue::from_bytes(text.as_bytes(), &verbatim());
        let catalogue = read.map_err(|error| CatalogueError::new(error, Path::new("")))?;
        Ok(Self { store: import::import(&catalogue) })
    }

    /// The same `count` products every time, with the keys `p1`, `p2` and so on.
    pub fn generate(count: usize) -> Self {
        Self { store: generate::generate(count, &[]) }
    }

    /// The products of [`generate`](Self::generate), with their titles and descriptions and the
    /// categories' titles in 1 to 3 languages: English, Danish and German, in that order.
    pub fn generate_in_languages(count: usize, languages: usize) -> Result<Self, CatalogueError> {
        Ok(Self { store: generate::generate(count, other_languages(languages)?) })
    }

    /// The products of [`demo`](Self::demo) in 1 to 3 languages. Only a few titles are translated.
    pub fn demo_in_languages(languages: usize) -> Result<Self, CatalogueError> {
        let (others, mut text) = (other_languages(languages)?, String::new());
        for (row, line) in DEMO.lines().enumerate() {
            text += line;
            let titles = DEMO_TITLES.iter().find(|(start, _)| line.starts_with(start));
            for (at, language) in others.iter().enumerate() {
                text += &match row {
                    0 => format!(",Title ({})", language.culture),
                    _ => format!(",{}", titles.map_or("", |(_, titles)| titles[at])),
                };
            }
            text += "\n";
        }
        Self::from_csv_text(&text)
    }

    /// A dozen products of a small outdoor shop.
    pub fn demo() -> Self {
        Self::from_csv_text(DEMO).expect("the built-in catalogue is valid")
    }

    /// No items, and the mappings of the generated catalogue.
    pub fn empty() -> Self {
        Self { store: generate::empty() }
    }
}
