//! The Perfion PIM, through its web service.

use std::sync::Arc;

use connector_core::Entity::Product;
use connector_core::SYNC_VALUES;
use connector_perfion::{Perfion, PerfionOptions};

use super::setup::{ALL, SOLD, ShopSetup, SourceSetup, Step, SuggestedMapping, optional, required};
use super::{AdapterContext, BuiltSource, SourceAdapter, refusal};
use crate::config::Table;
use crate::exit::Failure;
use crate::output::table;

pub(super) const ADAPTER: SourceAdapter = SourceAdapter {
    table: "perfion",
    build,
    why_empty: "the channel has none, or perfion.where matches none. A match on a variant alone \
                does not count.",
};

pub(super) const SETUP: SourceSetup = SourceSetup {
    table: ADAPTER.table,
    flags: &[("--perfion-url", "url"), ("--channel", "channel"), ("--user", "user")],
    secret: Some("SHELFSYNC_PERFION__PASSWORD"),
    import_table,
    steps,
};

fn build(table: &Table, context: &AdapterContext<'_>) -> Result<BuiltSource, Failure> {
    let mut options: PerfionOptions = table.read()?;
    options.network = context.network.clone();
    // The address that requests go to is the same however `url` was written.
    let (location, channel) = (options.service_url(), options.channel.clone());
    let secret =
        (!table.has("token") && (table.has("user") || table.has("auth"))).then_some("password");
    let source = Arc::new(Perfion::new(options).map_err(refusal(table, secret))?);
    Ok(BuiltSource { source, channel, location })
}

/// The features that exist only for the sync, each with its type and use. One is listed if a
/// mapping comes from it.
const FEATURES: &[[&str; 3]] = &[
    ["SyncID", "String", "the item's id in the shop"],
    ["SyncDate", "Date", "when it was synced; emptying it makes the item due"],
    ["SyncMsg", "String", "why it failed, for the editors"],
    ["ECommerceType", "String", "only with variants: Product or Variant"],
    ["ECommerceVariantOfProduct", "String", "only with variants: the key of the variant's product"],
];

const EVERY_SHOP: &[SuggestedMapping] = &[
    required(ALL, ["<base feature>", "Context", ""]),
    required(ALL, ["<unique key>", "KeyField", "Key"]),
    optional(ALL, ["SyncMsg", "Field", "SyncMsg"]),
    optional(&[Product], ["<categories>", "RelatedCategory", "Collections"]),
    optional(SOLD, ["ECommerceType", "Field", "ECommerceType"]),
    optional(SOLD, ["ECommerceVariantOfProduct", "Field", "ECommerceVariantOfProduct"]),
];

/// The mappings to suggest for a channel that feeds `shop`.
pub(crate) fn mappings(shop: &ShopSetup) -> impl Iterator<Item = &'static SuggestedMapping> {
    EVERY_SHOP.iter().chain(shop.mappings)
}

/// The features to create for a channel that feeds `shop`.
fn features(shop: &ShopSetup) -> impl Iterator<Item = &'static [&'static str; 3]> {
    FEATURES.iter().filter(|[name, ..]| mappings(shop).any(|m| m.from == *name))
}

/// A feature configuration import that attaches the sync features to the base features. Perfion
/// copies a feature's value with its item unless it is told not to.
fn import_table(shop: &ShopSetup, [product, category]: [Option<&str>; 2]) -> String {
    let mut table = "ConfigPath,Views\r\n".to_owned();
    for base in [product.unwrap_or("Product"), category.unwrap_or("Category")] {
        for [name, ..] in features(shop).filter(|[name, ..]| SYNC_VALUES.contains(name)) {
            table += &format!("{base}|{name},ExcludeFromCopy\r\n");
        }
    }
    table
}

fn steps(shop: &ShopSetup, import_table: &str) -> Vec<Step> {
    let mapping_table = |mandatory| {
        let rows = mappings(shop).filter(|own| own.is_mandatory == mandatory).map(row);
        let head = ["Entity", "From", "Output kind", "To"].map(str::to_owned);
        table::render([head].into_iter().chain(rows))
    };
    vec![
        Step::new(
            "In Perfion, create these features, not localisable. Each channel needs its own Sync ones.",
            table::render(features(shop).map(|row| row.map(str::to_owned)))
                + "  Make the Sync ones not inheritable, or a new variant has its product's values.\n\
                   \x20 Perfion needs a licence for the ECommerce API.\n",
        ),
        Step::new(
            format!("Import {import_table} as a feature configuration."),
            "  It attaches the Sync features to the base features that it names, and keeps their\n\
             \x20 values out of copies. Correct those names first if yours differ.\n\
             \x20 That import cannot create the features, turn off their inheritance, or add the\n\
             \x20 mappings and settings below.\n"
                .to_owned(),
        ),
        Step::new(
            "Give the channel these mappings. Categories and variants can be left out altogether.",
            mapping_table(true),
        ),
        Step::new(
            "Add those of these that you have a use for. What is not mapped is left alone.",
            mapping_table(false),
        ),
        Step::new(
            "Give it these settings.",
            table::render(shop.settings.iter().map(|row| row.map(str::to_owned))),
        ),
    ]
}

fn row(mapping: &SuggestedMapping) -> [String; 4] {
    let entities: Vec<_> = mapping.entities.iter().map(ToString::to_string).collect();
    [&entities.join(", "), mapping.from, mapping.kind, mapping.to].map(str::to_owned)
}
