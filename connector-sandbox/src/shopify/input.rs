//! Reading a field's arguments, and refusing them.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::gid::{Gid, Kind};
use super::store::Store;
use super::text;

/// Why a field failed.
#[derive(Debug)]
pub(super) enum Failure {
    /// Entries for the payload's `userErrors`.
    User(Vec<Value>),
    /// An entry for the reply's `errors`.
    Request(Value),
}

pub(super) type FieldResult<T = Value> = Result<T, Failure>;

impl Failure {
    pub(super) fn request(code: &str, message: impl Into<String>) -> Self {
        Self::Request(json!({"message": message.into(), "extensions": {"code": code}}))
    }

    pub(super) fn denied(field: &str, required: &str) -> Self {
        let message = format!("Access denied for {field} field. Required access: {required}.");
        Self::request("ACCESS_DENIED", message)
    }

    pub(super) fn into_errors(self) -> Vec<Value> {
        match self {
            Self::User(errors) => errors,
            Self::Request(error) => vec![error],
        }
    }
}

/// Tries every row, so that the reply names all the bad ones.
pub(super) fn each_row<'a, T>(
    rows: Vec<Input<'a>>,
    mut apply: impl FnMut(&Input<'a>) -> FieldResult<T>,
) -> FieldResult<Vec<T>> {
    let (mut done, mut errors) = (Vec::new(), Vec::new());
    for row in rows {
        match apply(&row) {
            Ok(result) => done.push(result),
            Err(Failure::User(more)) => errors.extend(more),
            Err(failure) => return Err(failure),
        }
    }
    if errors.is_empty() { Ok(done) } else { Err(Failure::User(errors)) }
}

/// A place in the arguments: omitted, null or a value. It knows its path, for errors.
#[derive(Clone)]
pub(super) struct Input<'a> {
    value: Option<&'a Value>,
    path: String,
}

impl<'a> Input<'a> {
    pub(super) fn new(arguments: &'a Value) -> Self {
        Self { value: Some(arguments), path: String::new() }
    }

    pub(super) fn at(&self, name: &str) -> Self {
        Self {
            value: self.value.and_then(|value| value.get(name)),
            path: [&self.path, " ", name].concat(),
        }
    }

    /// The same value, with error paths that start here, as in the older mutations.
    pub(super) fn as_root(&self) -> Self {
        Self { value: self.value, path: String::new() }
    }

    /// The member, unless it was omitted.
    pub(super) fn sent(&self, name: &str) -> Option<Self> {
        self.value?.get(name).map(|_| self.at(name))
    }

    /// The member, unless it was omitted or null.
    pub(super) fn given(&self, name: &str) -> Option<Self> {
        self.value?.get(name).filter(|value| !value.is_null()).map(|_| self.at(name))
    }

    pub(super) fn items(&self) -> Vec<Self> {
        let items = self.value.and_then(Value::as_array).into_iter().flatten();
        items
            .enumerate()
            .map(|(index, item)| Self { value: Some(item), path: format!("{} {index}", self.path) })
            .collect()
    }

    /// The innermost places whose compact JSON, with their name, contains the text.
    pub(super) fn places_of(&self, text: &str) -> Vec<Self> {
        if !self.json().to_string().contains(text) {
            return Vec::new();
        }
        let mut inner = Vec::new();
        if !text.is_empty() {
            inner.extend(self.items().iter().flat_map(|item| item.places_of(text)));
            for (name, value) in self.json().as_object().into_iter().flatten() {
                let member = self.at(name);
                match member.places_of(text) {
                    places if !places.is_empty() => inner.extend(places),
                    _ if format!("\"{name}\":{value}").contains(text) => inner.push(member),
                    _ => {}
                }
            }
        }
        if inner.is_empty() { vec![self.clone()] } else { inner }
    }

    pub(super) fn json(&self) -> &'a Value {
        self.value.unwrap_or(&Value::Null)
    }

    pub(super) fn str(&self) -> Option<&'a str> {
        self.json().as_str()
    }

    /// The text; empty for null.
    pub(super) fn text(&self) -> &'a str {
        self.str().unwrap_or_default()
    }

    pub(super) fn owned(&self) -> Option<String> {
        self.str().map(str::to_owned)
    }

    /// The trimmed text, within Shopify's usual 255 characters.
    pub(super) fn short_text(&self) -> FieldResult<String> {
        let text = self.text().trim();
        self.require(
            text.chars().count() <= 255,
            "TOO_LONG",
            "is too long (maximum is 255 characters)",
        )?;
        Ok(text.to_owned())
    }

    pub(super) fn is_true(&self) -> bool {
        self.json() == true
    }

    pub(super) fn int(&self) -> Option<i64> {
        self.json().as_i64().or_else(|| self.str()?.parse().ok())
    }

    pub(super) fn decimal(&self) -> Option<Decimal> {
        text::parse_decimal(self.json())
    }

    pub(super) fn gid(&self) -> Option<Gid> {
        Gid::parse(self.str()?)
    }

    /// The id, if the shop has a resource of that kind with it.
    pub(super) fn find(&self, store: &Store, kind: Kind) -> Option<Gid> {
        self.gid().filter(|id| id.kind == kind && store.exists(*id))
    }

    pub(super) fn existing(&self, store: &Store, kind: Kind, codes: &str) -> FieldResult<Gid> {
        self.find(store, kind)
            .ok_or_else(|| self.refuse(codes, format!("{} does not exist", kind.name())))
    }

    /// A user error here. Mutations name one fault differently, so `codes` lists candidates,
    /// separated by spaces; the first that the payload's enum has is reported.
    pub(super) fn refuse(&self, codes: &str, message: impl Into<String>) -> Failure {
        let field =
            Some(Vec::from_iter(self.path.split_whitespace())).filter(|path| !path.is_empty());
        Failure::User(vec![
            json!({"field": field, "message": message.into(), "code": codes, "elementKey": null, "elementIndex": null}),
        ])
    }

    pub(super) fn require(&self, holds: bool, codes: &str, message: &str) -> FieldResult<()> {
        if holds { Ok(()) } else { Err(self.refuse(codes, message)) }
    }

    /// `namespace.key` of this object; without a namespace, the app's own.
    pub(super) fn metafield_name(&self) -> String {
        let namespace = self.json()["namespace"]
            .as_str()
            .unwrap_or("$app")
            .replacen("$app:", "app--1--", 1)
            .replacen("$app", "app--1", 1);
        format!("{namespace}.{}", self.at("key").text())
    }
}
