//! An exported item, in the form that both formats are written from.

use std::collections::HashSet;

use connector_core::field_rules::Verdict;
use connector_core::{Attributes, Exported, Field, Item, Key, Kind};
use serde::Serialize;

/// A category, or a product with its variants.
pub(super) struct ExportRecord {
    pub(super) kind: Kind,
    pub(super) item: Item,
    pub(super) status: Status,
    pub(super) findings: Vec<Finding>,
}

/// What a sync would make of the item, as far as is known without the shop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Ready,
    Failed,
    Skipped,
    SwitchedOff,
}

impl Status {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ready => "ready",
            Self::Failed => "failed",
            Self::Skipped => "skipped",
            Self::SwitchedOff => "switched_off",
        }
    }
}

#[derive(Serialize)]
pub(super) struct Finding {
    pub(super) verdict: Verdict,
    pub(super) message: String,
    pub(super) variant: Option<Key>,
    check: Option<String>,
}

impl ExportRecord {
    /// Adds the item's key, in lower case, to those `seen`.
    pub(super) fn new(exported: Exported, seen: &mut HashSet<(Kind, String)>) -> Self {
        let Exported { kind, item, findings, switched_off, .. } = exported;
        let key_fault = match &item.key {
            None => Some(format!("The {kind} has no key. Give it one.")),
            Some(key) if seen.insert((kind, key.as_str().to_lowercase())) => None,
            Some(key) => {
                Some(format!("An earlier {kind} has the key {key} too. Change one of them."))
            }
        };
        let mut findings = Vec::from_iter(findings.into_iter().map(|found| Finding {
            verdict: found.verdict,
            message: found.message,
            variant: found.variant,
            check: found.check,
        }));
        findings.extend(key_fault.map(|message| Finding {
            verdict: Verdict::Fail,
            message,
            variant: None,
            check: None,
        }));
        let status = match findings.last().map(|finding| finding.verdict) {
            _ if switched_off => Status::SwitchedOff,
            None | Some(Verdict::Warn) => Status::Ready,
            Some(Verdict::Skip) => Status::Skipped,
            Some(_) => Status::Failed,
        };
        Self { kind, item, status, findings }
    }
}

/// The values of one name in one culture.
pub(super) struct NamedValues<'a> {
    /// A mapping's name, or `Name@attribute`.
    pub(super) name: String,
    pub(super) culture: Option<&'a str>,
    pub(super) texts: Vec<&'a str>,
}

/// Adds one value and its attributes, which line up with the values by position.
fn add<'a>(
    all: &mut Vec<NamedValues<'a>>,
    (name, culture): (&str, Option<&'a str>),
    text: &'a str,
    attributes: impl Iterator<Item = (&'a str, &'a str)>,
) {
    let position = texts_of(all, name, culture).len();
    texts_of(all, name, culture).push(text);
    for (attribute, value) in attributes {
        let texts = texts_of(all, &format!("{name}@{attribute}"), culture);
        if texts.len() <= position {
            texts.resize(position, "");
            texts.push(value);
        }
    }
}

fn texts_of<'v, 'a>(
    all: &'v mut Vec<NamedValues<'a>>,
    name: &str,
    culture: Option<&'a str>,
) -> &'v mut Vec<&'a str> {
    let known = all.iter().rposition(|values| values.name == name && values.culture == culture);
    let position = known.unwrap_or_else(|| {
        all.push(NamedValues { name: name.to_owned(), culture, texts: Vec::new() });
        all.len() - 1
    });
    &mut all[position].texts
}

/// The attributes of one of a field's values: its own first, and then the whole field's.
pub(super) fn attributes(field: &Field, position: usize) -> impl Iterator<Item = (&str, &str)> {
    let own = field.value_attributes.get(position);
    own.into_iter().chain([&field.attributes]).flat_map(Attributes::iter)
}

/// An item's fields and their attributes.
pub(super) fn fields(item: &Item) -> Vec<NamedValues<'_>> {
    let mut all = Vec::new();
    for field in &item.fields {
        for (position, text) in field.values.iter().enumerate() {
            add(
                &mut all,
                (&field.name, field.culture.as_deref()),
                text,
                attributes(field, position),
            );
        }
    }
    all
}

/// As [`fields`], with the addresses of files and the keys of related products.
pub(super) fn all_values(item: &Item) -> Vec<NamedValues<'_>> {
    let mut all = fields(item);
    for media in &item.media {
        let owner = (media.name.as_str(), media.culture.as_deref());
        add(&mut all, owner, media.label().unwrap_or_default(), media.attributes.iter());
    }
    for relation in &item.relations {
        texts_of(&mut all, &relation.name, None).extend(relation.keys.iter().map(Key::as_str));
    }
    all
}
