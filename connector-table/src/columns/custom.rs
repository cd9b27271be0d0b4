//! The columns of any sheet, as a table of columns names them.

use std::collections::BTreeMap;

use super::header::{fold, split_culture, tidy};
use super::{Binding, Entity, Role, is_variant_name};
use crate::Error;

/// `read` is `headings`, with those of ignored columns blank.
pub(super) fn bind(
    (headings, read): (&[String], &[String]),
    table: &BTreeMap<String, String>,
) -> Result<Vec<Binding>, Error> {
    let mut bindings = Vec::new();
    for (heading, target) in table {
        let (name, culture) = match split_culture(target.trim()) {
            Some((name, culture)) => (name, Some(culture)),
            None => (target.trim(), None),
        };
        let role = role_of(name).ok_or_else(|| {
            Error::Options(format!("columns gives \"{heading}\" no name. Use one such as Title"))
        })?;
        for column in find(headings, heading)? {
            bindings.push(Binding::new(column, role.clone(), culture.clone()));
        }
    }
    // `Name (da-DK)` beside a mapped `Name` is its translation, unless the table says otherwise.
    for (column, heading) in read.iter().enumerate() {
        let Some((name, culture)) = split_culture(heading) else { continue };
        // `Size (UK)` and `Width (cm)` name no language, so only a full tag in its usual case counts.
        if !culture.contains('-') || !heading.replace('_', "-").ends_with(&format!("({culture})")) {
            continue;
        }
        let base = bindings.iter().find(|own| fold(&headings[own.column]) == fold(name));
        let is_text = |role: &Role| match role {
            Role::Field(_, name) => !is_variant_name(name),
            role => matches!(role, Role::NamedOption(_)),
        };
        if let Some(role) = base.map(|base| base.role.clone()).filter(is_text)
            && bindings.iter().all(|own| own.column != column)
        {
            bindings.push(Binding::new(column, role, Some(culture)));
        }
    }
    bindings.sort_by_key(|binding| binding.column);
    Ok(bindings)
}

/// The columns with that heading. Punctuation counts only where it tells two headings apart.
pub(super) fn find(headings: &[String], wanted: &str) -> Result<Vec<usize>, Error> {
    let matching = |simplify: fn(&str) -> String| {
        let wanted = simplify(wanted);
        let is_match = |at: &usize| !wanted.is_empty() && simplify(&headings[*at]) == wanted;
        Some(Vec::from_iter((0..headings.len()).filter(is_match))).filter(|own| !own.is_empty())
    };
    matching(|heading| tidy(heading).to_lowercase()).or_else(|| matching(fold)).ok_or_else(|| {
        let all = headings.join(", ");
        Error::Options(format!("it has no column \"{wanted}\". Name one of its columns: {all}"))
    })
}

fn role_of(target: &str) -> Option<Role> {
    let (prefix, rest) = target.split_once('.').unwrap_or_default();
    let name = rest.trim().to_owned();
    Some(match (prefix.to_ascii_lowercase().as_str(), target.to_ascii_lowercase().as_str()) {
        (_, "" | "product." | "variant." | "option.") => return None,
        ("product", _) => Role::Field(Entity::Product, name),
        ("variant", _) => Role::Field(Entity::Variant, name),
        ("option", _) => Role::NamedOption(name),
        (_, "images" | "image") => Role::Image,
        (_, "images@alttext") => Role::ImageAltText,
        (_, "collections" | "categories") => Role::Category,
        _ if is_variant_name(target) => Role::Field(Entity::Variant, target.to_owned()),
        _ => Role::Field(Entity::Product, target.to_owned()),
    })
}
