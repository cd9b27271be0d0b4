//! The price of a request, and the bucket that pays it.

use std::collections::HashSet;

use apollo_compiler::executable::{Field, Selection, SelectionSet};
use apollo_compiler::schema::ExtendedType;
use apollo_compiler::{ExecutableDocument, Name};
use indexmap::IndexMap;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::engine::Api;
use super::input::FieldResult;
use super::{Plan, arguments};

pub(super) const MAX_COST: f64 = 1000.0;

pub(super) struct Bucket {
    size: f64,
    restore_rate: f64,
    level: f64,
    measured: Instant,
}

impl Bucket {
    pub(super) fn new(plan: Plan) -> Self {
        let restore_rate = match plan {
            Plan::Standard => 100.0,
            Plan::Advanced => 200.0,
            Plan::Plus => 1000.0,
            Plan::Unlimited => 50_000_000.0,
        };
        let size = restore_rate * 20.0;
        Self { size, restore_rate, level: size, measured: Instant::now() }
    }

    pub(super) fn available(&mut self) -> f64 {
        let now = Instant::now();
        self.level =
            self.size.min(self.level + (now - self.measured).as_secs_f64() * self.restore_rate);
        self.measured = now;
        self.level
    }

    pub(super) fn spend(&mut self, points: f64) {
        self.level -= points;
    }

    pub(super) fn drain(&mut self) {
        (self.level, self.measured) = (0.0, Instant::now());
    }

    /// A reply's `extensions`.
    pub(super) fn report(&self, requested: f64, actual: Option<f64>) -> Value {
        json!({"cost": {
            "requestedQueryCost": requested as u64,
            "actualQueryCost": actual.map(|points| points as u64),
            "throttleStatus": {"maximumAvailable": self.size, "currentlyAvailable": self.level as u64, "restoreRate": self.restore_rate},
        }})
    }
}

/// Prices selections. Without data it gives the requested cost, and checks every argument on the
/// way; with the reply's data it gives the actual cost.
pub(super) struct Pricing<'a> {
    pub api: &'a Api,
    pub document: &'a ExecutableDocument,
    pub variables: &'a Value,
}

type Groups<'a> = IndexMap<&'a str, Vec<&'a Field>>;

impl<'a> Pricing<'a> {
    pub(super) fn total(&self, root: &'a SelectionSet, data: Option<&Value>) -> FieldResult<f64> {
        Ok(self.selection(&root.ty, &[root], data)?.round())
    }

    /// An interface or a union costs as much as its most expensive branch.
    fn selection(
        &self,
        ty: &Name,
        sets: &[&'a SelectionSet],
        data: Option<&Value>,
    ) -> FieldResult<f64> {
        let branches: Vec<&Name> = match self.api.schema.types.get(ty) {
            Some(ExtendedType::Union(union)) => {
                union.members.iter().map(|member| &member.name).collect()
            }
            Some(ExtendedType::Interface(_)) => {
                self.api.implementers.get(ty).into_iter().flat_map(|found| &found.objects).collect()
            }
            _ => vec![ty],
        };
        let mut dearest = 0.0_f64;
        for branch in branches {
            let mut sum = 0.0;
            for (key, fields) in self.groups(branch, sets) {
                match data.map(|data| data.get(key)) {
                    Some(None) => {}
                    data => sum += self.field(branch, &fields, data.flatten())?,
                }
            }
            dearest = dearest.max(sum);
        }
        Ok(dearest)
    }

    fn field(&self, parent: &str, fields: &[&'a Field], data: Option<&Value>) -> FieldResult<f64> {
        let Some(field) = fields.first() else { return Ok(0.0) };
        let arguments = arguments::of(&self.api.schema, field, self.variables)?;
        if field.selection_set.selections.is_empty()
            || field.name.starts_with("__")
            || field.name == "pageInfo"
        {
            return Ok(0.0);
        }
        let ty = field.ty().inner_named_type();
        let sets = Vec::from_iter(fields.iter().map(|field| &field.selection_set));
        let items = data.and_then(Value::as_array);
        let inside = match items {
            Some(items) => items.iter().try_fold(0.0_f64, |dearest, item| {
                self.selection(ty, &sets, Some(item)).map(|cost| dearest.max(cost))
            })?,
            None => self.selection(ty, &sets, data)?,
        };
        Ok(match (parent, field.name.as_str()) {
            ("Mutation", name) => mutation(name, &arguments) + inside,
            ("QueryRoot", "productsCount" | "collectionsCount" | "productVariantsCount") => 10.0,
            ("QueryRoot", "nodes") => match items {
                Some(items) => items
                    .iter()
                    .map(|item| Ok(1.0 + self.selection(ty, &sets, Some(item))?))
                    .sum::<FieldResult<f64>>()?,
                None => length(&arguments["ids"]) * (1.0 + inside),
            },
            (_, "edges") => inside,
            _ if parent.ends_with("Payload") => inside,
            _ if ty.ends_with("Connection") => {
                let size = match data.and_then(Value::as_object) {
                    Some(page) => page.values().map(length).fold(0.0, f64::max),
                    None => arguments["first"]
                        .as_f64()
                        .or(arguments["last"].as_f64())
                        .unwrap_or_default(),
                };
                2.0 + (2.0 * size.max(2.0).ln()).floor() * inside
            }
            _ if items.is_some_and(Vec::is_empty) => 0.0,
            _ => 1.0 + inside,
        })
    }

    /// The fields that apply to an object type, by their key in the reply.
    fn groups(&self, ty: &str, sets: &[&'a SelectionSet]) -> Groups<'a> {
        let (mut groups, mut seen, mut pending) = (Groups::new(), HashSet::new(), sets.to_vec());
        while let Some(set) = pending.pop() {
            for selection in &set.selections {
                let condition =
                    |name| arguments::directive(selection.directives(), name, "if", self.variables);
                if condition("skip") == Some(true.into())
                    || condition("include") == Some(false.into())
                {
                    continue;
                }
                let inner = match selection {
                    Selection::Field(field) => {
                        groups.entry(field.response_key().as_str()).or_default().push(field);
                        None
                    }
                    Selection::InlineFragment(fragment) => Some(&fragment.selection_set),
                    Selection::FragmentSpread(spread) => self
                        .document
                        .fragments
                        .get(&spread.fragment_name)
                        .filter(|_| seen.insert(&spread.fragment_name))
                        .map(|fragment| &fragment.selection_set),
                };
                pending.extend(
                    inner.filter(|inner| {
                        inner.ty == ty || self.api.schema.is_subtype(&inner.ty, ty)
                    }),
                );
            }
        }
        groups
    }
}

fn length(list: &Value) -> f64 {
    list.as_array().map_or(0.0, |items| items.len() as f64)
}

fn mutation(name: &str, arguments: &Value) -> f64 {
    10.0 + match name {
        "productSet" => {
            let input = &arguments["input"];
            let variant = |variant: &Value| {
                0.2 + 0.4 * length(&variant["metafields"])
                    + if variant["file"].is_null() { 0.0 } else { 0.6 }
            };
            let variants: f64 =
                input["variants"].as_array().into_iter().flatten().map(variant).sum();
            variants + 1.9 * length(&input["files"]) + 0.4 * length(&input["metafields"])
        }
        "productCreate" | "productUpdate" => {
            0.4 * length(&arguments["product"]["metafields"]) + 1.9 * length(&arguments["media"])
        }
        "productVariantsBulkCreate" | "productVariantsBulkUpdate" => {
            0.2 * length(&arguments["variants"])
        }
        "fileCreate" => 10.0,
        _ => 0.0,
    }
}
