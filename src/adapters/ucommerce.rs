//! Ucommerce, through its SQL Server database.

use std::path::Path;
use std::sync::Arc;

use connector_core::Entity::{Product, Variant};
use connector_ucommerce::{Ucommerce, UcommerceOptions};

use super::setup::{ALL, ITEMS, LANGUAGES, SAFE_SYNC_TYPE, SOLD, ShopSetup, VARIANTS, optional};
use super::{AdapterContext, BuiltShop, BuiltSource, ShopAdapter, refusal};
use crate::config::Table;
use crate::exit::Failure;

pub(super) const ADAPTER: ShopAdapter =
    ShopAdapter { table: "ucommerce", profile: &Ucommerce::PROFILE, build, setup: Some(SETUP) };

fn build(
    table: &Table,
    context: &AdapterContext<'_>,
    _: &BuiltSource,
) -> Result<BuiltShop, Failure> {
    let mut options: UcommerceOptions =
        table.read().map_err(refusal(table, Some("connection_string")))?;
    let folder = context.channel_file.parent().unwrap_or(Path::new(""));
    options.ca_file = options.ca_file.map(|file| folder.join(file));
    options.network = context.network.clone();
    let identity = options.server_and_database();
    Ok(BuiltShop { shop: Arc::new(Ucommerce::new(options)?), identity, gateway: None })
}

const SETUP: ShopSetup = ShopSetup {
    example: include_str!("../../config/ucommerce.toml"),
    flags: &[("--connection-string", "connection_string")],
    mappings: &[
        optional(ITEMS, ["SyncID", "Field", "SyncID"]),
        optional(ITEMS, ["SyncDate", "Field", "SyncDate"]),
        optional(ALL, ["<name>", "Field", "DisplayName"]),
        optional(ALL, ["<on sale?>", "Field", "DisplayOnSite"]),
        optional(&[Product], ["<SKU>", "Field", "Sku"]),
        optional(&[Variant], ["<SKU>", "Field", "VariantSku"]),
        optional(SOLD, ["<description>", "Field", "LongDescription"]),
        optional(SOLD, ["<price>", "Field", "Price"]),
    ],
    settings: &[
        SAFE_SYNC_TYPE,
        LANGUAGES,
        ["UcommerceStore", "<name>", "only if there are several"],
        ["UcommerceCatalog", "<name>", "only if there are several"],
        ["UcommerceProductDefinition", "<name>", "only if there are several"],
        ["UcommerceCategoryDefinition", "<name>", "only if there are several"],
        VARIANTS,
    ],
    in_the_shop: &[
        "Create the store, catalog, definitions and price groups in the back office.",
        "Give a SQL login SELECT, INSERT, UPDATE and DELETE on the dbo.uCommerce_ tables.",
    ],
    secret: Some("SHELFSYNC_UCOMMERCE__PASSWORD"),
};
