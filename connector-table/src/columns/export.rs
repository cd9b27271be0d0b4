//! The columns of `shelfsync export`, whose headings are mapping names.

use super::header::split_culture;
use super::{Binding, Entity, Role, Syntax, is_variant_name};
use crate::sheet::{Grid, Row};
use crate::value::without_formula_guard;

const OWN: [(&str, Role); 5] = [
    ("_kind", Role::Kind),
    ("_key", Role::Key),
    ("_parent", Role::Parent),
    ("_categories", Role::Category),
    ("_status", Role::Status),
];
/// The fields whose lines are values of their own, in lower case.
const MULTI_VALUE: &[&str] =
    &["images", "image", "imageurl", "imageurls", "imagesrc", "tags", "options", "saleschannels"];
/// The names that are the product's even when no row has a value, in lower case.
const PRODUCT: &[&str] = &[
    "bodyhtml",
    "vendor",
    "producttype",
    "tags",
    "seotitle",
    "seodescription",
    "images",
    "options",
    "images@alttext",
];

pub(super) fn is_header(headings: &[String]) -> bool {
    ["_kind", "_key"]
        .iter()
        .all(|own| headings.iter().any(|it| it.trim().eq_ignore_ascii_case(own)))
}

impl Entity {
    /// What an export's row is, by its `_kind`.
    pub(crate) fn of_row(row: &Row<'_>, kind: Option<usize>) -> Option<Self> {
        match row.cell(kind).trimmed().to_ascii_lowercase().as_str() {
            "product" => Some(Self::Product),
            "variant" => Some(Self::Variant),
            "category" => Some(Self::Category),
            _ => None,
        }
    }
}

/// The header does not say whose a column is, so that follows from the rows that fill it.
pub(super) fn bind(headings: &[String], grid: &Grid) -> Vec<Binding> {
    const ENTITIES: [Entity; 3] = [Entity::Product, Entity::Variant, Entity::Category];
    let kind = headings.iter().position(|heading| heading.eq_ignore_ascii_case("_kind"));
    let mut owners = vec![Vec::new(); headings.len()];
    for row in (1..grid.len()).map(|index| grid.row(index)) {
        let Some(entity) = Entity::of_row(&row, kind) else { continue };
        for (owners, cell) in owners.iter_mut().zip(&row.cells) {
            if !cell.is_blank() && !owners.contains(&entity) {
                owners.push(entity);
            }
        }
    }
    let has_variants = kind.is_some_and(|kind| owners[kind].contains(&Entity::Variant));
    let split = Vec::from_iter(headings.iter().map(|heading| {
        let heading = without_formula_guard(heading);
        split_culture(heading).map_or((heading, None), |(name, culture)| (name, Some(culture)))
    }));
    let mut bindings = Vec::new();
    for (column, (name, culture)) in split.iter().enumerate() {
        let lower = name.to_ascii_lowercase();
        if let Some((_, role)) = OWN.iter().find(|(own, _)| *own == lower) {
            bindings.push(Binding::new(column, role.clone(), None));
        }
        if lower.is_empty() || lower.starts_with('_') || lower == "key" {
            continue;
        }
        let in_any_culture = (0..split.len()).filter(|at| split[*at].0.eq_ignore_ascii_case(name));
        let mut filled = Vec::from_iter(in_any_culture.flat_map(|at| owners[at].clone()));
        if filled.is_empty() && has_variants && is_variant_name(name) {
            filled.push(Entity::Variant);
        } else if PRODUCT.contains(&lower.as_str()) && filled.is_empty() {
            filled.push(Entity::Product);
        }
        for entity in ENTITIES.into_iter().filter(|entity| filled.contains(entity)) {
            let mut binding =
                Binding::new(column, Role::Field(entity, (*name).into()), culture.clone());
            if MULTI_VALUE.contains(&lower.as_str()) || binding.syntax == Syntax::List {
                binding.syntax = Syntax::Lines;
            }
            bindings.push(binding);
        }
    }
    bindings
}
