//! Sana, through a gateway in front of its ERP.

use std::sync::Arc;

use connector_sana::{Sana, SanaOptions};

use super::setup::{ALL, IMAGES, LANGUAGES, SOLD, ShopSetup, VARIANTS, optional};
use super::{AdapterContext, BuiltShop, BuiltSource, ShopAdapter, host_of, refusal};
use crate::config::Table;
use crate::exit::Failure;

pub(super) const ADAPTER: ShopAdapter =
    ShopAdapter { table: "sana", profile: &Sana::PROFILE, build, setup: Some(SETUP) };

fn build(
    table: &Table,
    context: &AdapterContext<'_>,
    source: &BuiltSource,
) -> Result<BuiltShop, Failure> {
    let mut options = table.read::<SanaOptions>()?.beside(context.channel_file);
    options.source_url = Some(source.location.clone());
    options.network = context.network.clone();
    // The snapshot's folder is left out, because a container and its host see different ones.
    let identity = match &options.erp_url {
        Some(url) => format!("{}{}", host_of(url), url.path()),
        None => options.snapshot.file_name().unwrap_or_default().to_string_lossy().into_owned(),
    };
    let secret = match options.erp_url {
        None if !options.listen.ip().is_loopback() => Some("token"),
        _ => table.has("erp_user").then_some("erp_password"),
    };
    let sana = Sana::new(options, Arc::clone(&source.source)).map_err(refusal(table, secret))?;
    let gateway = Some(sana.gateway());
    Ok(BuiltShop { shop: Arc::new(sana), identity, gateway })
}

const SETUP: ShopSetup = ShopSetup {
    example: include_str!("../../config/sana.toml"),
    flags: &[("--shop-url", "erp_url")],
    mappings: &[
        optional(ALL, ["<name>", "Field", "Title"]),
        optional(ALL, ["<description>", "Field", "Description"]),
        optional(SOLD, ["<images>", "Image(Url)", "Image"]),
        optional(SOLD, ["<files>", "Attachment(Url)", "Attachment"]),
    ],
    settings: &[
        LANGUAGES,
        VARIANTS,
        IMAGES,
        ["FileServiceUrl", "<address>", "only with attachments: Perfion's file service"],
    ],
    in_the_shop: &[
        "Each key must be the ERP's Id of that product or variant.",
        "Last, when `shelfsync run` has synced once, set Sana's ERP address to the gateway's.",
    ],
    secret: None,
};
