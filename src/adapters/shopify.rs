//! Shopify, through its Admin API.

use std::sync::Arc;

use connector_core::Entity::{Product, Variant};
use connector_shopify::{Shopify, ShopifyOptions};

use super::setup::{
    IMAGES, ITEMS, LANGUAGES, SAFE_SYNC_TYPE, SOLD, ShopSetup, VARIANTS, optional, required,
};
use super::{AdapterContext, BuiltShop, BuiltSource, ShopAdapter, host_of, refusal};
use crate::config::Table;
use crate::exit::Failure;

pub(super) const ADAPTER: ShopAdapter =
    ShopAdapter { table: "shopify", profile: &Shopify::PROFILE, build, setup: Some(SETUP) };

fn build(
    table: &Table,
    context: &AdapterContext<'_>,
    source: &BuiltSource,
) -> Result<BuiltShop, Failure> {
    let mut options: ShopifyOptions = table.read()?;
    options.network = context.network.clone();
    let identity = host_of(&options.url).to_owned();
    let secret =
        if table.has("client_id") && !table.has("token") { "client_secret" } else { "token" };
    let secret = Some(secret).filter(|_| !table.has("client_secret"));
    let shop = Arc::new(Shopify::new(options, &source.location).map_err(refusal(table, secret))?);
    Ok(BuiltShop { shop, identity, gateway: None })
}

const SETUP: ShopSetup = ShopSetup {
    example: include_str!("../../config/shopify.toml"),
    flags: &[("--shop-url", "url"), ("--client-id", "client_id")],
    mappings: &[
        required(ITEMS, ["SyncID", "Field", "SyncID"]),
        required(ITEMS, ["SyncDate", "Field", "SyncDate"]),
        required(ITEMS, ["<name>", "Field", "Title"]),
        optional(&[Variant], ["SyncID", "Field", "SyncID"]),
        optional(&[Variant], ["SyncDate", "Field", "SyncDate"]),
        optional(ITEMS, ["<description>", "Field", "BodyHtml"]),
        optional(&[Product], ["<on sale?>", "Field", "Publish"]),
        optional(&[Product], ["<images>", "Image(Url)", "Images"]),
        optional(&[Product], ["<option features>", "VariantDimension", "Options"]),
        optional(SOLD, ["<SKU>", "Field", "Sku"]),
        optional(SOLD, ["<price>", "Field", "Price"]),
        optional(SOLD, ["<stock>", "Field", "Quantity_RefLoc_Main"]),
    ],
    settings: &[
        SAFE_SYNC_TYPE,
        ["TimeZone", "utc", "for SyncDate"],
        LANGUAGES,
        ["ShopifyDefaultLanguage", "EN", "the one for the shop's own texts"],
        ["RefLoc_Main", "<location>", "only with stock: a Shopify location's name"],
        VARIANTS,
        IMAGES,
    ],
    in_the_shop: &[
        "Make an app in the Dev Dashboard, and install it. Its scopes:",
        "  always             write_products, write_publications",
        "  with stock         write_inventory, read_locations",
        "  with files         write_files (images, videos, 3D models, attachments)",
        "  with metaobjects   read_metaobjects (swatches too), read_metaobject_definitions",
        "  with translations  write_translations, read_locales",
    ],
    secret: Some("SHELFSYNC_SHOPIFY__CLIENT_SECRET"),
};
