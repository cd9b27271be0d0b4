//! How an adapter tells `init` what to ask for, and what the operator must set up.

use connector_core::Entity::{self, Category, Product, Variant};

/// A flag of `init`, and the key of the adapter's table that it fills in.
pub(crate) type FlagKey = (&'static str, &'static str);

/// A setting's name, a value for it, and what it does.
pub(crate) type SuggestedSetting = [&'static str; 3];

/// One numbered step of what `init` prints.
pub(crate) struct Step {
    pub(crate) title: String,
    /// Indented lines, each with its line break.
    pub(crate) body: String,
}

impl Step {
    pub(crate) fn new(title: impl Into<String>, body: String) -> Self {
        Self { title: title.into(), body }
    }
}

pub(crate) struct SourceSetup {
    /// The name of the source's table in the channel file.
    pub(crate) table: &'static str,
    pub(crate) flags: &'static [FlagKey],
    /// The environment variable for the source's secret.
    pub(crate) secret: Option<&'static str>,
    /// A CSV table for the source to import, given its names for products and for categories.
    pub(crate) import_table: fn(&ShopSetup, [Option<&str>; 2]) -> String,
    /// What to do in the source before it can feed that shop, given the name of that table's file.
    pub(crate) steps: fn(&ShopSetup, &str) -> Vec<Step>,
}

pub(crate) struct ShopSetup {
    /// The channel file that `init` fills in.
    pub(crate) example: &'static str,
    pub(crate) flags: &'static [FlagKey],
    /// The environment variable for the shop's secret.
    pub(crate) secret: Option<&'static str>,
    /// The mappings that are this shop's own. A source adds those that it needs for every shop.
    pub(crate) mappings: &'static [SuggestedMapping],
    pub(crate) settings: &'static [SuggestedSetting],
    /// What to do in the shop itself, line by line.
    pub(crate) in_the_shop: &'static [&'static str],
}

pub(crate) struct SuggestedMapping {
    pub(crate) entities: &'static [Entity],
    pub(crate) from: &'static str,
    pub(crate) kind: &'static str,
    pub(crate) to: &'static str,
    /// Whether each of its entities needs it, unless that entity is not synced at all.
    pub(crate) is_mandatory: bool,
}

pub(super) const fn required(
    entities: &'static [Entity],
    [from, kind, to]: [&'static str; 3],
) -> SuggestedMapping {
    SuggestedMapping { entities, from, kind, to, is_mandatory: true }
}

pub(super) const fn optional(
    entities: &'static [Entity],
    parts: [&'static str; 3],
) -> SuggestedMapping {
    SuggestedMapping { is_mandatory: false, ..required(entities, parts) }
}

pub(super) const ALL: &[Entity] = &[Product, Category, Variant];
pub(super) const ITEMS: &[Entity] = &[Product, Category];
pub(super) const SOLD: &[Entity] = &[Product, Variant];

pub(super) const SAFE_SYNC_TYPE: SuggestedSetting =
    ["SyncType", "Add, Update", "the default: nothing is removed"];
pub(super) const LANGUAGES: SuggestedSetting =
    ["Languages", "EN", "Perfion's codes, with commas between them"];
pub(super) const VARIANTS: SuggestedSetting =
    ["VariantSupportEnabled", "true", "only with variants"];
pub(super) const IMAGES: SuggestedSetting =
    ["ImageServiceUrl", "<address>", "only with images: Perfion's image service"];
