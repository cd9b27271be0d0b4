//! Turns Shopify's three kinds of failure into errors: statuses, `errors` and `userErrors`.

use connector_core::http::{Effect, Reply};
use connector_core::{Error, Key, values};
use serde::Deserialize;
use serde_json::Value;

pub(super) const VARIANT_LIMIT: &str = "Shopify's daily limit on new variants is reached, so no \
    product or variant can be created today. Updates go on, and a later run creates the rest.";

/// One entry of a reply's top-level `errors`.
#[derive(Debug, Deserialize)]
pub(super) struct GraphqlError {
    #[serde(default)]
    message: String,
    #[serde(default)]
    extensions: Value,
}

impl GraphqlError {
    pub(super) fn code(&self) -> &str {
        self.extensions["code"].as_str().unwrap_or_default()
    }

    /// `secret` is taken out of whatever the server said.
    pub(super) fn classify(&self, effect: Effect, secret: Option<&str>) -> Error {
        // The message of a bad variable quotes all the input; its `problems` name the field.
        let problem = self.extensions["problems"][0]["explanation"].as_str();
        let said = problem.unwrap_or(&self.message);
        let said = secret.map_or_else(|| said.to_owned(), |secret| said.replace(secret, "…"));
        let said = values::shorten(&said, 200);
        match self.code() {
            "INTERNAL_SERVER_ERROR" | "TIMEOUT" => {
                effect.unanswered("Shopify had an internal error.")
            }
            "ACCESS_DENIED" | "SHOP_INACTIVE" => {
                Error::fatal(format!("Shopify denies access: {said} Check the app's scopes."))
            }
            _ if is_product_lock(&said) => Error::temporary(format!("Shopify is busy: {said}")),
            _ => Error::item(format!("Shopify refused the request: {said}")),
        }
    }
}

fn is_product_lock(message: &str) -> bool {
    message.contains("being modified")
}

/// The error for a status other than 200 that waiting does not cure.
pub(super) fn for_status(reply: &Reply, effect: Effect) -> Error {
    let status = reply.status.as_u16();
    let fatal = |what: &str| Error::fatal(format!("Shopify answered HTTP {status}: {what}."));
    match status {
        401 => fatal("the access token is refused. Check the credentials in [shopify]"),
        402 => fatal("the shop is frozen for non-payment"),
        403 => fatal("access is forbidden. Check that the app is installed, and its scopes"),
        423 => fatal("the shop is locked. Contact Shopify's support"),
        300..=399 | 404 => Error::configuration(format!(
            "Shopify answered HTTP {status}. Check that url in [shopify] is the shop's \
             myshopify.com address."
        )),
        400 | 413 | 422 => Error::item(format!("Shopify refused the request (HTTP {status}).")),
        _ => effect
            .unanswered(format!("Shopify answered HTTP {status}."))
            .retry_after(reply.retry_after()),
    }
}

#[derive(Debug, Deserialize)]
struct UserError {
    field: Option<Vec<String>>,
    message: String,
    code: Option<String>,
}

/// A mutation's `userErrors`; at least one.
#[derive(Debug, Deserialize)]
pub(crate) struct Refusal(Vec<UserError>);

impl Refusal {
    pub(crate) fn has_code(&self, code: &str) -> bool {
        self.0.iter().any(|error| error.code.as_deref() == Some(code))
    }

    /// The error for the editor. `what` was refused; `variants` are those sent, in order.
    pub(crate) fn explain(&self, what: &str, variants: &[Option<&Key>]) -> Error {
        let mut blamed = None;
        let mut sentences: Vec<String> = Vec::new();
        for UserError { field, message, .. } in self.0.iter().take(3) {
            let path = field.as_deref().unwrap_or_default();
            let position = path.iter().skip_while(|part| *part != "variants").nth(1);
            let variant = position.and_then(|at| *variants.get(at.parse::<usize>().ok()?)?);
            blamed = blamed.or(variant);
            let name = path.iter().rfind(|part| part.parse::<usize>().is_err());
            let name = name.filter(|name| !matches!(name.as_str(), "input" | "product"));
            let message = message.trim_end_matches('.');
            let sentence = name.map_or_else(|| message.to_owned(), |n| format!("{n}: {message}"));
            if !sentences.contains(&sentence) {
                sentences.push(sentence);
            }
        }
        let message = format!("Shopify refused {what}: {}.", sentences.join("; "));
        let is_passing = is_product_lock(&message)
            || self.has_code("IDEMPOTENCY_CONCURRENT_REQUEST")
            || self.has_code("IDEMPOTENCY_PREVIOUS_ATTEMPT_FAILED");
        let error = if is_passing { Error::temporary(message) } else { Error::item(message) };
        blamed.into_iter().fold(error, Error::in_variant)
    }
}
