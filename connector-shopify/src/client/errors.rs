//! Turns Shopify's three kinds of failure into errors: statuses, `errors` and `userErrors`.

use connector_core::http::{Effect, Reply};
use connector_core::{Error, Key, values};
use serde::Deserialize;
use serde_json::Value;

use super::json;

pub(super) const VARIANT_LIMIT: &str = "Shopify's daily limit on new variants is reached, so no \
    product or variant can be created today. Updates go on, and a later run creates the rest.";

/// In characters. Far beyond any message of Shopify's own, but some quote all that was sent.
const LONGEST_QUOTE: usize = 2000;
/// How many different user errors one message quotes.
const MOST_QUOTED: usize = 25;

/// One entry of a reply's top-level `errors`.
#[derive(Debug, Deserialize)]
pub(super) struct GraphqlError {
    #[serde(default)]
    message: String,
    #[serde(default)]
    path: Value,
    #[serde(default)]
    extensions: Value,
}

impl GraphqlError {
    pub(super) fn code(&self) -> &str {
        self.extensions["code"].as_str().unwrap_or_default()
    }

    /// Whether it only denies a variant's cost, which a shop may hide from an app. The cost then
    /// reads as empty, and the rest of the reply stands.
    pub(super) fn hides_a_cost(&self) -> bool {
        self.code() == "ACCESS_DENIED" && last_name(&self.path) == Some("unitCost")
    }

    /// `document` is the text that was sent, or empty. `secret` is taken out of whatever the
    /// server said.
    pub(super) fn classify(&self, effect: Effect, document: &str, secret: Option<&str>) -> Error {
        let said = quote(&self.words(), secret);
        match self.code() {
            "INTERNAL_SERVER_ERROR" | "TIMEOUT" => {
                effect.unanswered(format!("Shopify had an internal error: {said}"))
            }
            "SHOP_INACTIVE" => Error::fatal(format!("The shop is inactive: {said}")),
            "ACCESS_DENIED" => {
                let field = self.field(document).map(|name| format!(" to {}", quote(name, secret)));
                Error::item(format!(
                    "Shopify denies access{}: {said} Check the app's scopes.",
                    field.unwrap_or_default()
                ))
            }
            _ if is_product_lock(&said) => Error::temporary(format!("Shopify is busy: {said}")),
            _ => Error::item(format!("Shopify refused the request: {said}")),
        }
    }

    /// The message of a bad variable quotes all the input, so its first problem stands for it.
    fn words(&self) -> String {
        let problem = &self.extensions["problems"][0];
        let Some(explanation) = problem["explanation"].as_str() else {
            return self.message.clone();
        };
        let name = last_name(&problem["path"]);
        name.map_or_else(|| explanation.to_owned(), |name| format!("{name}: {explanation}"))
    }

    /// The field that the error is about. A path has our aliases, which the document explains.
    fn field<'a>(&'a self, document: &'a str) -> Option<&'a str> {
        let key = last_name(&self.path)?;
        let alias = format!(" {key}: ");
        let aliased = document.match_indices(&alias).find_map(|(at, _)| {
            let name = document[at + alias.len()..].split(|c: char| !c.is_alphanumeric()).next();
            // An argument of the same name is followed by a variable or a number.
            name.filter(|name| name.starts_with(char::is_alphabetic))
        });
        aliased.or(Some(key).filter(|key| *key != "result"))
    }
}

fn last_name(path: &Value) -> Option<&str> {
    path.as_array()?.iter().rev().find_map(Value::as_str)
}

/// Shopify's words, without the secret.
fn quote(said: &str, secret: Option<&str>) -> String {
    let said = secret.map_or_else(|| said.to_owned(), |secret| said.replace(secret, "…"));
    values::shorten(said.trim(), LONGEST_QUOTE).into_owned()
}

fn is_product_lock(message: &str) -> bool {
    message.contains("being modified")
}

/// The error for a status that is about the shop itself, whatever was asked of it.
pub(super) fn for_shop(status: u16) -> Option<Error> {
    let elsewhere = |what: &str| {
        Error::configuration(format!(
            "Shopify answered HTTP {status}: {what}. Check that url in [shopify] is the shop's \
             myshopify.com address."
        ))
    };
    Some(match status {
        300..=399 => elsewhere("the shop is at another address"),
        404 => elsewhere("the shop was not found"),
        402 => {
            fatal(status, "the shop is frozen for non-payment. Its owner must pay Shopify's bill")
        }
        423 => fatal(status, "the shop is locked. Contact Shopify's support"),
        _ => return None,
    })
}

/// The error for a status other than 200 that waiting does not cure.
pub(super) fn for_status(reply: &Reply, effect: Effect, secret: &str) -> Error {
    let status = reply.status.as_u16();
    for_shop(status).unwrap_or_else(|| match status {
        401 => fatal(status, "the access token is refused. Check the credentials in [shopify]"),
        403 => {
            fatal(status, "access is forbidden. Check that the app is installed, and its scopes")
        }
        400 | 413 | 422 => {
            let body: Value = json::parse(&reply.body, effect).unwrap_or_default();
            let said = match &body["errors"] {
                Value::Null => ".".to_owned(),
                Value::String(words) => format!(": {}", quote(words, Some(secret))),
                errors => format!(": {}", quote(&errors.to_string(), Some(secret))),
            };
            Error::item(format!("Shopify refused the request (HTTP {status}){said}"))
        }
        _ => effect
            .unanswered(format!("Shopify answered HTTP {status}."))
            .retry_after(reply.retry_after()),
    })
}

fn fatal(status: u16, what: &str) -> Error {
    Error::fatal(format!("Shopify answered HTTP {status}: {what}."))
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
        for UserError { field, message, .. } in &self.0 {
            if sentences.len() == MOST_QUOTED {
                sentences.push("and more".into());
                break;
            }
            let path = field.as_deref().unwrap_or_default();
            let position = path.iter().skip_while(|part| *part != "variants").nth(1);
            let variant = position.and_then(|at| *variants.get(at.parse::<usize>().ok()?)?);
            blamed = blamed.or(variant);
            let name = path.iter().rfind(|part| part.parse::<usize>().is_err());
            let name = name.filter(|name| !matches!(name.as_str(), "input" | "product"));
            let message = quote(message, None);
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn classified(error: Value, document: &str) -> String {
        let error = GraphqlError::deserialize(error).unwrap();
        error.classify(Effect::Write, document, Some("hunter2")).to_string()
    }

    #[test]
    fn shopifys_words_are_kept_whole_but_for_the_secret() {
        let words = format!("{} Request ID: 12.", "Something went wrong.".repeat(20));
        for code in ["INTERNAL_SERVER_ERROR", "ACCESS_DENIED", "SHOP_INACTIVE", "OTHER"] {
            let error =
                json!({"message": format!("hunter2 {words}"), "extensions": {"code": code}});
            let message = classified(error, "");
            assert!(message.contains(&words) && !message.contains("hunter2"), "{message}");
        }
        let errors = Value::from_iter((1..=5).map(|n| json!({"message": format!("Fault {n}.")})));
        let message = Refusal::deserialize(errors).unwrap().explain("it", &[]).to_string();
        assert!(message.ends_with("Fault 4; Fault 5."), "{message}");
    }

    #[test]
    fn a_denial_names_its_field_when_shopify_does_not() {
        let document = "mutation { result: productSet(input: {}) { product { media { id } } } }";
        for (path, name) in
            [(json!(["result"]), "productSet"), (json!(["result", "product", "media", 0]), "media")]
        {
            let error =
                json!({"message": "No.", "path": path, "extensions": {"code": "ACCESS_DENIED"}});
            assert!(classified(error, document).contains(&format!("access to {name}: No.")));
        }
    }
}
