//! The fields that follow from a sheet's columns.

use std::collections::HashSet;

use super::index::Index;
use crate::columns::{ALT_TEXT, Columns, IMAGES, Role, fold, is_variant_name, link_field};
use crate::{Entity, Field, FieldKind, Layout};

pub(super) const OPTIONS: &str = "Options";
pub(super) const GRAMS: &str = "Grams";

/// Whether an option cannot have a variant field of its own name, and so takes `Option1` to 3.
pub(super) fn needs_numbered_field(option: &str) -> bool {
    const TAKEN: [&str; 6] = ["Key", "Image", "Images", "SyncID", "SyncDate", "SyncMsg"];
    option.contains([',', '@', '|', '*'])
        || is_variant_name(option)
        || TAKEN.iter().any(|name| name.eq_ignore_ascii_case(option))
}

/// Whether the sheet says anything about variants. If not, the shop's own are left alone.
pub(super) fn has_variants(columns: &Columns) -> bool {
    columns.bindings.iter().any(|binding| match binding.role {
        Role::Field(entity, _) => entity == Entity::Variant,
        Role::VariantKey | Role::OptionValue(_) | Role::NamedOption(_) => true,
        _ => false,
    })
}

/// Whether the weight column is Shopify's, which is in grams.
pub(super) fn weighs_in_grams(columns: &Columns) -> bool {
    let weight = columns.position(&Role::Field(Entity::Variant, "Weight".to_owned()));
    columns.layout == Layout::Shopify
        && weight.is_some_and(|column| fold(&columns.list[column].heading).contains("grams"))
}

#[derive(Default)]
struct Fields {
    list: Vec<Field>,
    seen: HashSet<(Entity, String)>,
}

impl Fields {
    fn add(&mut self, entity: Entity, name: &str, kind: FieldKind, heading: &str) {
        if self.seen.insert((entity, name.to_ascii_lowercase())) {
            let (name, heading) = (name.into(), heading.into());
            self.list.push(Field {
                entity,
                name,
                kind,
                heading,
                constant: None,
                is_optional: false,
            });
        }
    }

    fn add_option(&mut self, name: &str, heading: &str) {
        self.add(Entity::Product, OPTIONS, FieldKind::OptionNames, heading);
        let names = if needs_numbered_field(name) {
            vec!["Option1", "Option2", "Option3"]
        } else {
            vec![name]
        };
        for name in names {
            self.add(Entity::Variant, name, FieldKind::OptionValue, heading);
        }
    }
}

pub(super) fn of(columns: &Columns, index: &Index) -> Vec<Field> {
    use Entity::{Category, Product, Variant};
    let mut fields = Fields::default();
    for binding in &columns.bindings {
        let heading = &columns.list[binding.column].heading;
        match &binding.role {
            Role::Field(Product, name) if name.eq_ignore_ascii_case(OPTIONS) => {
                fields.add(Product, name, FieldKind::OptionNames, heading);
            }
            Role::Field(entity, name) if name.contains('@') => {
                fields.add(*entity, name, FieldKind::Attribute, heading);
            }
            Role::Field(entity, name) => fields.add(*entity, name, FieldKind::Value, heading),
            Role::Image => fields.add(Product, IMAGES, FieldKind::Value, heading),
            Role::ImageAltText => fields.add(Product, ALT_TEXT, FieldKind::Attribute, heading),
            Role::NamedOption(name) => fields.add_option(name, heading),
            Role::OptionName(0) => fields.add(Product, OPTIONS, FieldKind::OptionNames, heading),
            Role::Category if columns.layout != Layout::Export => {
                fields.add(Product, "Collections", FieldKind::Categories, heading);
                fields.add(Category, "Title", FieldKind::Value, heading);
                fields.add(Category, "Handle", FieldKind::Value, heading);
            }
            Role::Category if !index.categories.is_empty() => {
                fields.add(Product, "Collections", FieldKind::Categories, heading);
            }
            _ => {}
        }
    }
    // A product that leaves an option's columns empty has its link under a lower number.
    let last_link = (0..3)
        .rev()
        .find_map(|at| Some((at, columns.position(&Role::Field(Product, link_field(at)))?)));
    if let Some((last, column)) = last_link {
        for at in 0..last {
            fields.add(Product, &link_field(at), FieldKind::Value, &columns.list[column].heading);
        }
    }
    let optional = columns.bindings.iter().filter(|own| own.is_optional);
    let optional: HashSet<_> = optional.map(|own| &columns.list[own.column].heading).collect();
    fields.list.iter_mut().for_each(|own| own.is_optional = optional.contains(&own.heading));
    if columns.layout != Layout::Export && has_variants(columns) {
        fields.add(Variant, "Position", FieldKind::Value, "the order of rows");
    }
    if weighs_in_grams(columns) {
        fields.add(Variant, "WeightUnit", FieldKind::Value, "the weight's heading");
        fields.list.last_mut().into_iter().for_each(|unit| unit.constant = Some(GRAMS.to_owned()));
    }
    for name in &index.option_names {
        fields.add_option(name, "the option columns");
    }
    fields.list
}
