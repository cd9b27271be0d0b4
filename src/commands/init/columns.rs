//! The keys of `[file]` that name columns, as `init --from` writes them.

use std::error::Error as _;

use connector_file::TableError;
use serde_json::json;

use crate::adapters::setup::Step;
use crate::output::{escape, json};

const SHOPIFY_NAMES: [&str; 2] = [
    "Of a product: Title, BodyHtml, Vendor, Tags, Images, Collections (your own categories).",
    "Of a variant: Sku, Barcode, Price, CompareAtPrice, Quantity, Weight, Option.Colour.",
];

/// The sheet's headings, if it could not be read because they are not Shopify's.
pub(super) fn own_headings(error: &connector_core::Error) -> Vec<String> {
    match error.source().and_then(|cause| cause.downcast_ref()) {
        Some(TableError::NoHeader { headings, .. }) => headings.clone(),
        _ => Vec::new(),
    }
}

/// The end of `[file]`, for a sheet with these `unused` columns or with its own `headings`.
pub(super) fn keys(unused: &[String], headings: &[String], shop: &str) -> String {
    // TOML reads JSON's strings and lists of them.
    let quoted = |text: &str| json::line(&json!(text)).trim_end().to_owned();
    let ignored = match unused {
        [] => "#ignore_columns = [\"Google Shopping / *\"]\n".to_owned(),
        _ => format!("ignore_columns = {}", json::line(&json!(unused))),
    };
    let table: String = match headings {
        [] => "#[file.columns]\n#\"Name\" = \"Title\"\n#\"Item no.\" = \"Sku\"\n".to_owned(),
        _ => {
            let lines = headings.iter().map(|own| format!("#{} = false\n", quoted(own)));
            std::iter::once("[file.columns]\n".to_owned()).chain(lines).collect()
        }
    };
    format!(
        "# The columns that are neither read nor warned of. * stands for any text.\n{ignored}\
         # For a sheet with its own headings: the column that names the product.\n#key = {}\n\n\
         # And what each other column is; false ignores it.\n{}{table}\n",
        quoted(headings.first().map_or("Model", String::as_str)),
        names("# ", shop)
    )
}

/// What the operator must do about a sheet with its own headings.
pub(super) fn step(headings: &[String], shop: &str) -> Step {
    let body = format!(
        "  Its headings are: {}.\n  Set file.key to the one that names the product, and give the \
         others their names in [file.columns].\n{}",
        escape(&headings.join(", ")),
        names("  ", shop)
    );
    Step::new("Say what the sheet's columns are, since it has no column Handle.", body)
}

/// Lines that begin with `start`, about the names that a column can have.
fn names(start: &str, shop: &str) -> String {
    let common = SHOPIFY_NAMES.iter().filter(|_| shop == "shopify");
    let common: String = common.map(|line| format!("{start}{line}\n")).collect();
    format!("{common}{start}All names are in docs/reference/{shop}.md.\n")
}
