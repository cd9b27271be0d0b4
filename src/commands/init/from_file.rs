//! `shelfsync init --from`: a channel file for a spreadsheet, and how its columns are read.

use std::path::{Path, PathBuf};

use connector_core::Source;
use connector_file::{FileOptions, FileSource};

use super::{InitArgs, Placeholder, columns, create, fill, guide};
use crate::adapters::setup::{ShopSetup, Step};
use crate::adapters::{ShopAdapter, file};
use crate::exit::{Exit, Failure};
use crate::output::{escape, table, terminal};

const TABLE: &str = "file";

const SOURCE: &str = r#"# A channel file: one spreadsheet and one shop. See docs/reference/files.md and
# docs/reference/configuration.md.
#
# Keys that start with # are optional, and show their default or an example.
version = 1

[file]
# Relative to this file.
path = "products.csv"
# The name in the shop's stamps. Keep it once you have synced.
#channel = "File"
#sheet = "Products"
"#;

const SETTINGS: &str = r#"[settings]
# Nothing is removed unless you add to this. "Deactivate" and "Delete" reach the shop's own items too;
# docs/reference/configuration.md has the forms that reach only those which shelfsync has synced.
SyncType = ["Add", "Update"]
"#;

/// A spreadsheet that exists gets its channel file even if it cannot be read, since the keys that
/// mend that go there.
pub(super) async fn init(
    args: &InitArgs,
    from: &Path,
    path: &Path,
    (shop, setup): (&ShopAdapter, &ShopSetup),
) -> Result<Exit, Failure> {
    let mut placeholders = args.placeholders((TABLE, &[("--channel", "channel")]), shop, setup)?;
    let named = as_seen_from(path, from).filter(|_| from.is_file());
    let Some(named) = named.as_deref().and_then(Path::to_str) else {
        return Err(Failure::Configuration(format!(
            "There is no file {}. Give --from a CSV file or an Excel workbook.",
            from.display()
        )));
    };
    placeholders.retain(|own| own.table != TABLE || own.value.is_some());
    let mut options = FileOptions::new(from);
    let mut headings = Vec::new();
    let whole = file::open(options.clone(), shop.table)?;
    match whole.unused_columns().await {
        Ok(unused) => options.ignore_columns = unused,
        Err(error) => headings = columns::own_headings(&error),
    }
    let source = SOURCE.to_owned() + &columns::keys(&options.ignore_columns, &headings, shop.table);
    let example =
        [&source, section(setup.example, shop.table), SETTINGS, monitoring(setup.example)].concat();
    let example = fill(&example, &[Placeholder { table: TABLE, key: "path", value: Some(named) }]);
    create(path, &fill(&example, &placeholders))?;
    let reading = match headings.is_empty() {
        true => describe(&whole, &file::open(options, shop.table)?).await,
        false => Ok(columns::step(&headings, shop.table)),
    };
    let reading = reading.map_err(|error| {
        let path = terminal::argument(path);
        Failure::Configuration(format!(
            "{error} {path} is written all the same. Mend its [file] table or the spreadsheet, \
             and then run `shelfsync check -c {path}`."
        ))
    })?;
    let shop = (shop.profile.name, setup);
    terminal::print(&guide::render(vec![reading], None, shop, path, &placeholders));
    Ok(Exit::Done)
}

/// A file in or below the channel file's folder is named relatively, so that both can be moved.
fn as_seen_from(channel_file: &Path, file: &Path) -> Option<PathBuf> {
    let [channel_file, file] = [channel_file, file].map(|own| std::path::absolute(own).ok());
    let (channel_file, file) = channel_file.zip(file)?;
    Some(file.strip_prefix(channel_file.parent()?).unwrap_or(&file).to_owned())
}

/// The shop's own part of its example, which ends where the settings begin.
fn section<'a>(example: &'a str, table: &str) -> &'a str {
    let start = example.find(&format!("[{table}]")).unwrap_or_default();
    example[start..].split("[settings]").next().unwrap_or_default()
}

/// The example's tables for the status page and the alerts, after an empty line.
fn monitoring(example: &str) -> &str {
    let start = example.find("\n# Health, metrics").unwrap_or(example.len());
    example[start..].split("\n# Computed fields").next().unwrap_or_default()
}

/// `whole` ignores no column, and `source` is as the channel file has it.
async fn describe(whole: &FileSource, source: &FileSource) -> connector_core::Result<Step> {
    let (catalogue, channel) = (source.catalogue().await?, source.channel().await?);
    let whole = whole.catalogue().await?;
    let used = whole.columns().iter().filter_map(|column| {
        let cells = [&column.letters, &column.heading, column.reading.as_ref()?];
        Some(cells.map(|cell| escape(cell).to_string()))
    });
    let mut body = table::render(used);
    let ignored = catalogue.columns().iter().filter(|column| column.is_ignored);
    let ignored = Vec::from_iter(ignored.map(|column| escape(&column.name()).to_string()));
    if !ignored.is_empty() {
        body += &format!(
            "  These are not used, and so are in ignore_columns: {}.\n",
            ignored.join(", ")
        );
    }
    body.extend(channel.warnings.iter().map(|own| format!("  Warning: {}\n", escape(own))));
    let title = format!(
        "See that the columns are read as you mean them. Products: {}. Format: {}.",
        catalogue.product_count(),
        catalogue.format()
    );
    Ok(Step::new(title, body))
}
