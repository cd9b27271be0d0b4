//! The metafield namespaces that the app may not use. The merchant stands in for their owners.

use crate::shopify::engine::Caller;
use crate::shopify::input::{Failure, FieldResult, Input};
use crate::shopify::store::Store;

const RESERVED: [&str; 3] = ["protected", "shopify_standard", "shopify-l10n-fields"];

/// Checks that the caller may write or delete a value of the metafield `name`.
pub(super) fn check_value(store: &Store, name: &str, row: &Input<'_>) -> FieldResult<()> {
    check_reserved(name, row, "")?;
    row.require(
        store.caller == Caller::Merchant || !is_another_apps(namespace(name)),
        "APP_NOT_AUTHORIZED INVALID_METAFIELD",
        "Access to this namespace and key on Metafields for this resource type is not allowed.",
    )
}

/// Checks that the caller may create or update the definition of `name` with `mutation`.
pub(super) fn check_definition(
    store: &Store,
    mutation: &str,
    name: &str,
    input: &Input<'_>,
) -> FieldResult<()> {
    check_reserved(name, input, "RESERVED_NAMESPACE_KEY")?;
    let namespace = namespace(name);
    let is_shopifys = namespace == "shopify" || namespace.starts_with("shopify--");
    if store.caller != Caller::Merchant && (is_shopifys || is_another_apps(namespace)) {
        return Err(Failure::denied(
            mutation,
            "API client to have access to the namespace and the resource type associated with the metafield definition",
        ));
    }
    Ok(())
}

fn check_reserved(name: &str, input: &Input<'_>, code: &str) -> FieldResult<()> {
    let namespace = namespace(name);
    if RESERVED.contains(&namespace) {
        let message = format!("Namespace {namespace} is a reserved namespace");
        return Err(input.at("namespace").refuse(code, message));
    }
    Ok(())
}

fn namespace(name: &str) -> &str {
    name.split('.').next().unwrap_or_default()
}

/// The app that calls has the id 1.
fn is_another_apps(namespace: &str) -> bool {
    namespace.strip_prefix("app--").is_some_and(|rest| rest.split("--").next() != Some("1"))
}
