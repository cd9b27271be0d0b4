//! What the app may do in the shop, and what a channel needs it to.

use connector_core::{Error, Result};
use serde::Deserialize;

use crate::field_map::FieldMap;
use crate::metafields::Namespace;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Installation {
    access_scopes: Vec<Scope>,
}

#[derive(Deserialize)]
struct Scope {
    handle: String,
}

impl Installation {
    /// Whether the app may read the shop's locales, and read or write translations.
    pub(crate) fn may_translate(&self, read_only: bool) -> bool {
        self.may(false, "locales") && self.may(!read_only, "translations")
    }

    /// A write scope includes the matching read scope.
    pub(crate) fn may(&self, write: bool, what: &str) -> bool {
        let has = |verb| self.access_scopes.iter().any(|s| s.handle == format!("{verb}_{what}"));
        has("write") || !write && has("read")
    }

    /// Fails unless the app may look up the entries of a metafield in that namespace. Values that
    /// are ids need no such scope, so this is asked only of a name.
    pub(crate) fn require_metaobjects(&self, namespace: &str) -> Result<()> {
        let needs =
            [(true, "metaobjects"), (namespace != Namespace::CATEGORY, "metaobject_definitions")];
        let missing = needs.iter().filter(|(needed, what)| *needed && !self.may(false, what));
        let missing = Vec::from_iter(missing.map(|(_, what)| format!("read_{what}")));
        if missing.is_empty() {
            return Ok(());
        }
        Err(Error::item(format!(
            "the Shopify app lacks {}; add that to its scopes.",
            missing.join(" and ")
        )))
    }

    pub(crate) fn check(&self, field_map: &FieldMap, read_only: bool) -> Result<()> {
        let (stock, translates) = (!field_map.quantities.is_empty(), field_map.language_count > 1);
        let needs = [
            (true, true, "products"),
            (true, true, "publications"),
            (stock, true, "inventory"),
            (stock, false, "locations"),
            (field_map.uses_files() && !read_only, true, "files"),
            (translates, true, "translations"),
            (translates, false, "locales"),
            (field_map.creates_metaobjects, true, "metaobjects"),
            (field_map.creates_metaobjects, false, "metaobject_definitions"),
        ];
        let missing: Vec<_> = (needs.into_iter())
            .map(|(needed, writes, what)| (needed, writes && !read_only, what))
            .filter(|&(needed, write, what)| needed && !self.may(write, what))
            .map(|(_, write, what)| format!("{}_{what}", if write { "write" } else { "read" }))
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        Err(Error::configuration(format!(
            "The Shopify app lacks scopes that this channel needs: {}. Add them, and install the \
             app again.",
            missing.join(", ")
        )))
    }
}
