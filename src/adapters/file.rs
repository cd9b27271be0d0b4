//! A CSV file or an Excel workbook.

use std::path::Path;
use std::sync::Arc;

use connector_file::{Dialect, FileOptions, FileSource};
use url::Url;

use super::{AdapterContext, BuiltSource, SourceAdapter};
use crate::config::Table;
use crate::exit::Failure;

pub(super) const ADAPTER: SourceAdapter =
    SourceAdapter { table: "file", build, why_empty: "the file has none." };

fn build(table: &Table, context: &AdapterContext<'_>) -> Result<BuiltSource, Failure> {
    let mut options: FileOptions = table.read()?;
    let folder = context.channel_file.parent().unwrap_or(Path::new(""));
    let is_named = !options.path.as_os_str().is_empty();
    let path = std::path::absolute(folder.join(&options.path)).ok().filter(|_| is_named);
    let Some((location, path)) = path.and_then(|own| Some((Url::from_file_path(&own).ok()?, own)))
    else {
        return Err(Failure::Configuration(format!(
            "file.path cannot be \"{}\". Name a CSV file or an Excel workbook.",
            options.path.display()
        )));
    };
    options.path = path;
    let channel = options.channel.trim().to_owned();
    Ok(BuiltSource { source: Arc::new(open(options, context.shop)?), channel, location })
}

/// The file, under the names that the shop with the table `shop` knows.
pub(crate) fn open(options: FileOptions, shop: &str) -> Result<FileSource, Failure> {
    let dialect = match shop {
        "ucommerce" => Dialect::Ucommerce,
        "sana" => Dialect::Sana,
        _ => Dialect::Shopify,
    };
    Ok(FileSource::new(options, dialect)?)
}
