//! `shelfsync init`: a channel file to fill in, and what to set up in the source and the shop.

#[cfg(feature = "file")]
mod columns;
#[cfg(feature = "file")]
mod from_file;
mod guide;
#[cfg(test)]
#[cfg(feature = "all-adapters")]
mod tests;

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::PossibleValuesParser;

use crate::adapters::setup::{FlagKey, ShopSetup, SourceSetup};
use crate::adapters::{DEFAULT_SOURCE, SHOPS, ShopAdapter};
use crate::exit::{Exit, Failure};
use crate::output::{json, terminal};

#[derive(Args)]
pub(crate) struct InitArgs {
    /// The channel file to write. It is never overwritten. [default: shop.toml]
    file: Option<PathBuf>,
    /// The same as FILE.
    #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
    config: Option<PathBuf>,
    /// The kind of shop.
    #[arg(long, ignore_case = true, default_value = SHOPS[0].table, value_parser = shop_names())]
    shop: String,
    /// Sync from this CSV file or Excel workbook, instead of from Perfion.
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["perfion_url", "user", "product_feature", "category_feature"])]
    from: Option<PathBuf>,
    /// Perfion's base address, or its whole SOAP address.
    #[arg(long, value_name = "URL")]
    perfion_url: Option<String>,
    /// The name of the ECommerce channel in Perfion. With --from, a name of your choice.
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// The Perfion user.
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// The products' base feature in Perfion. [default: Product]
    #[arg(long, value_name = "NAME", value_parser = feature)]
    product_feature: Option<String>,
    /// The categories' base feature in Perfion. [default: Category]
    #[arg(long, value_name = "NAME", value_parser = feature)]
    category_feature: Option<String>,
    /// Shopify: the shop's myshopify.com address. Sana: the ERP's SOAP address.
    #[arg(long, value_name = "URL", visible_alias = "erp-url")]
    shop_url: Option<String>,
    /// Shopify: the app's client id.
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// Ucommerce: the connection string, without its password.
    #[arg(long, value_name = "TEXT")]
    connection_string: Option<String>,
}

/// The shops that `init` can set up.
fn shops() -> impl Iterator<Item = (&'static ShopAdapter, &'static ShopSetup)> {
    SHOPS.iter().filter_map(|&shop| Some((shop, shop.setup.as_ref()?)))
}

fn feature(text: &str) -> Result<String, &'static str> {
    let is_name = !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    is_name.then(|| text.to_owned()).ok_or("a feature's name has only letters, digits and _")
}

fn shop_names() -> PossibleValuesParser {
    PossibleValuesParser::new(shops().map(|(shop, _)| shop.table))
}

/// A key whose example must be replaced, and the value that was given for it.
struct Placeholder<'a> {
    table: &'static str,
    key: &'static str,
    value: Option<&'a str>,
}

impl InitArgs {
    /// Each flag that an adapter can ask for, with its value.
    fn flags(&self) -> [(&'static str, Option<&str>); 6] {
        [
            ("--perfion-url", self.perfion_url.as_deref()),
            ("--channel", self.channel.as_deref()),
            ("--user", self.user.as_deref()),
            ("--shop-url", self.shop_url.as_deref()),
            ("--client-id", self.client_id.as_deref()),
            ("--connection-string", self.connection_string.as_deref()),
        ]
    }

    fn features(&self) -> [Option<&str>; 2] {
        [self.product_feature.as_deref(), self.category_feature.as_deref()]
    }

    /// The keys that the source and the shop ask for. A flag of another shop is an error.
    fn placeholders(
        &self,
        source: (&'static str, &[FlagKey]),
        shop: &ShopAdapter,
        setup: &ShopSetup,
    ) -> Result<Vec<Placeholder<'_>>, Failure> {
        let tables = [source, (shop.table, setup.flags)];
        let mut placeholders = Vec::new();
        for (flag, value) in self.flags() {
            let key_in =
                |flags: &[FlagKey]| flags.iter().find(|own| own.0 == flag).map(|own| own.1);
            match tables.iter().find_map(|&(table, flags)| Some((table, key_in(flags)?))) {
                Some((table, key)) => placeholders.push(Placeholder { table, key, value }),
                None if value.is_some() => {
                    let others = shops().filter(|(_, other)| key_in(other.flags).is_some());
                    let names = Vec::from_iter(others.map(|(other, _)| other.table)).join(" or ");
                    return Err(Failure::Configuration(match names.is_empty() {
                        true => format!("{flag} is for a shop that this build leaves out."),
                        false => format!("{flag} needs --shop {names}."),
                    }));
                }
                None => {}
            }
        }
        for (key, value) in ["product_feature", "category_feature"].into_iter().zip(self.features())
        {
            placeholders.extend(value.map(|_| Placeholder { table: source.0, key, value }));
        }
        Ok(placeholders)
    }
}

pub(crate) async fn init(args: &InitArgs) -> Result<Exit, Failure> {
    let path = args
        .file
        .as_deref()
        .or(args.config.as_deref())
        .unwrap_or(Path::new(crate::cli::CHANNEL_FILE));
    let (shop, setup) = shops()
        .find(|(shop, _)| shop.table.eq_ignore_ascii_case(&args.shop))
        .ok_or_else(|| Failure::Configuration(format!("There is no shop {}.", args.shop)))?;
    match &args.from {
        #[cfg(feature = "file")]
        Some(from) => from_file::init(args, from, path, (shop, setup)).await,
        #[cfg(not(feature = "file"))]
        Some(_) => Err(crate::adapters::LeftOut("file").into()),
        None => from_source(args, DEFAULT_SOURCE?, path, (shop, setup)),
    }
}

fn from_source(
    args: &InitArgs,
    source: &SourceSetup,
    path: &Path,
    (shop, setup): (&ShopAdapter, &ShopSetup),
) -> Result<Exit, Failure> {
    let placeholders = args.placeholders((source.table, source.flags), shop, setup)?;
    create(path, &fill(setup.example, &placeholders))?;
    let table_path = path.with_extension("features.csv");
    let table = (source.import_table)(setup, args.features());
    // One that is left from an earlier attempt may have been edited.
    if !table_path.exists() {
        create(&table_path, &table).inspect_err(|_| drop(fs::remove_file(path)))?;
    } else if fs::read_to_string(&table_path).ok() != Some(table) {
        terminal::print(&format!(
            "{} exists, and is left as it is.\n",
            terminal::argument(&table_path)
        ));
    }
    terminal::print(&guide::render(
        (source.steps)(setup, &terminal::argument(&table_path)),
        source.secret,
        (shop.profile.name, setup),
        path,
        &placeholders,
    ));
    Ok(Exit::Done)
}

fn fill(example: &str, placeholders: &[Placeholder<'_>]) -> String {
    let mut table = "";
    let lines = example.lines().map(|line| {
        table = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(table);
        let key = line.split_once(" = ").map_or("", |(key, _)| key.trim_start_matches('#'));
        let placeholder = placeholders
            .iter()
            .find(|placeholder| (placeholder.table, placeholder.key) == (table, key));
        match placeholder.and_then(|placeholder| placeholder.value) {
            // TOML reads a JSON string, once every control character in it is escaped.
            Some(value) => format!("{key} = {}", json::line(&value.into())),
            None => format!("{line}\n"),
        }
    });
    lines.collect()
}

fn create(path: &Path, text: &str) -> Result<(), Failure> {
    let name = path.display();
    let cannot =
        |error| Failure::Configuration(format!("Cannot write {name}: {error}. Name another file."));
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(cannot)?;
    let written = match File::create_new(path) {
        Ok(mut file) => file.write_all(text.as_bytes()),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            return Err(Failure::Configuration(format!(
                "{name} exists, and is left as it is. Name another file, or delete that one."
            )));
        }
        Err(error) => return Err(cannot(error)),
    };
    // Half a file would stand in the way of the next attempt.
    written.inspect_err(|_| drop(fs::remove_file(path))).map_err(cannot)
}
