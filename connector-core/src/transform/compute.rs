//! Gives an item its computed fields. All are rendered before any is set, so none sees another.

use std::sync::Arc;

use super::checks::Failure;
use super::item_view::label;
use super::render_context::{Access, RenderContext};
use super::subject::{Rendered, Subject};
use super::{CompiledField, Evaluator, Finding, Format, names};
use crate::{Attributes, Error, Field, Item, Kind, Media, MediaKind, OutputKind, Relation, Result};

/// All that an item holds under one name.
#[derive(Default)]
struct Content {
    fields: Vec<Field>,
    media: Vec<Media>,
    relations: Vec<Relation>,
    /// The texts of an attribute, if the name is one such as `Weight@unit`.
    attributes: Vec<Rendered>,
}

/// A field's new content, on the item or on its variant at that position.
type Assignment<'a> = (Option<usize>, &'a CompiledField, Content);

impl Evaluator {
    pub(super) fn compute(self: &Arc<Self>, kind: Kind, item: Item) -> (Item, Vec<Failure>) {
        let context = RenderContext::new(self, kind, item, false);
        let (assignments, failures) = self.render_fields(&context, |_| true);
        (assign(context.into_item(), assignments), failures)
    }

    /// Computes the fields that matching and the rule tables read, and gives the first error.
    /// `None` if the item `is_reduced`, and a template needs more of it.
    pub(crate) fn compute_listed(
        self: &Arc<Self>,
        kind: Kind,
        item: Item,
        is_reduced: bool,
    ) -> Option<(Item, Option<Error>)> {
        let context = RenderContext::new(self, kind, item, is_reduced);
        let (assignments, failures) =
            self.render_fields(&context, |field| field.is_one_of(&self.rules.reduced_targets));
        if context.has(Access::NotListed) {
            return None;
        }
        let mut item = assign(context.into_item(), assignments);
        self.rules.withhold(kind.into(), &mut item);
        let error = failures.first().map(|failure| failure.finding.error());
        Some((item, error))
    }

    fn render_fields(
        &self,
        context: &Arc<RenderContext>,
        is_wanted: impl Fn(&CompiledField) -> bool,
    ) -> (Vec<Assignment<'_>>, Vec<Failure>) {
        let (mut assignments, mut failures, mut cultures) = (Vec::new(), Vec::new(), None);
        for field in self.rules.compiled.fields.iter().filter(|field| is_wanted(field)) {
            for subject in Subject::all(context, field.entity) {
                let cultures = cultures.get_or_insert_with(|| context.cultures());
                let content = field.content(subject, cultures).unwrap_or_else(|error| {
                    let message = format!("{} cannot be computed. {error}", field.name);
                    let finding = Finding::failure(message, subject.variant_key());
                    failures.push(Failure { name: field.name.clone(), finding });
                    Some(Content::default())
                });
                assignments.extend(content.map(|content| (subject.variant, field, content)));
            }
        }
        (assignments, failures)
    }
}

impl CompiledField {
    /// `None` for a field that is withheld.
    fn content(&self, subject: Subject<'_>, cultures: &[&str]) -> Result<Option<Content>> {
        let Some(template) = self.template else { return Ok(None) };
        let (rules, item) = (&subject.context.evaluator.rules, subject.item());
        let target = names::mapping(&rules.delivered, self.entity, &self.name);
        let name = target.map_or(&self.name, |mapping| &mapping.to);
        if let Some(mapping) = self.renames(&rules.source) {
            subject.context.require(self.entity, &mapping.to);
            return Ok(Some(copy(item, &mapping.to, name)));
        }
        let texts = subject.render_all(template, cultures)?;
        let media_kind = match target.map(|mapping| mapping.kind) {
            Some(OutputKind::Attribute) => {
                return Ok(Some(Content { attributes: texts, ..Content::default() }));
            }
            Some(OutputKind::Image) => Some(MediaKind::Image),
            Some(OutputKind::Attachment) => Some(MediaKind::Attachment),
            Some(OutputKind::Link) => Some(MediaKind::Link),
            _ => None,
        };
        let mut content = Content::default();
        for (culture, text) in texts {
            let format = if media_kind.is_some() { Format::Addresses } else { self.format };
            let values = split(&text, format);
            match media_kind {
                Some(kind) => content.media.extend(media(item, kind, name, culture, values)),
                None if values.is_empty() => {}
                None => content.fields.push(plain_field(item, name, culture, values)),
            }
        }
        Ok(Some(content))
    }
}

fn split(text: &str, format: Format) -> Vec<String> {
    // A list that is printed whole has commas between its addresses.
    let lines = (format == Format::Addresses).then(|| text.replace(", http", "\nhttp"));
    let values: Vec<_> = match format {
        Format::List | Format::Addresses => lines.as_deref().unwrap_or(text).lines().collect(),
        Format::Text | Format::Html => vec![text],
    };
    values.into_iter().map(str::trim).filter(|own| !own.is_empty()).map(str::to_owned).collect()
}

fn copy(item: &Item, from: &str, to: &str) -> Content {
    let fields = item.fields_named(from);
    let media = item.media.iter().filter(|own| own.name.eq_ignore_ascii_case(from));
    let relations = item.relations.iter().filter(|own| own.name.eq_ignore_ascii_case(from));
    Content {
        fields: fields.map(|own| Field { name: to.into(), ..own.clone() }).collect(),
        media: media.map(|own| Media { name: to.into(), ..own.clone() }).collect(),
        relations: relations.map(|own| Relation::new(to, own.keys.clone())).collect(),
        attributes: Vec::new(),
    }
}

/// A computed field, with the attributes of the field that it replaces. Each value takes those of
/// an equal old value, or else of the old value at its position if the count is unchanged.
fn plain_field(item: &Item, name: &str, culture: Option<String>, values: Vec<String>) -> Field {
    let mut field = Field { culture, ..Field::new(name, values) };
    let old_in = |culture: &Option<_>| item.fields_named(name).find(|old| old.culture == *culture);
    let Some(old) = old_in(&field.culture).or(old_in(&None)) else { return field };
    field.attributes.clone_from(&old.attributes);
    if !old.value_attributes.is_empty() {
        let of_value = |(at, value): (usize, &String)| {
            let equal = old.values.iter().position(|own| own.trim() == value);
            let at = equal.or((old.values.len() == field.values.len()).then_some(at));
            at.and_then(|at| old.value_attributes.get(at)).cloned().unwrap_or_default()
        };
        field.value_attributes = field.values.iter().enumerate().map(of_value).collect();
    }
    field
}

/// Computed files. A value that names one of the item's files keeps its bytes and attributes.
fn media(
    item: &Item,
    kind: MediaKind,
    name: &str,
    culture: Option<String>,
    values: Vec<String>,
) -> Vec<Media> {
    let old: Vec<_> = item.media.iter().filter(|own| own.name.eq_ignore_ascii_case(name)).collect();
    let keeps_places = old.len() == values.len();
    let of_value = |(at, value): (usize, String)| {
        let mut files = old.iter().copied().chain(&item.media);
        let file = files.find(|own| label(own).trim() == value).cloned().unwrap_or_else(|| {
            let attributes = old.get(at).filter(|_| keeps_places).map(|own| own.attributes.clone());
            let attributes = attributes.unwrap_or_default();
            Media { url: Some(value), attributes, ..Media::new(kind, name) }
        });
        Media { kind, name: name.into(), culture: culture.clone(), ..file }
    };
    values.into_iter().enumerate().map(of_value).collect()
}

fn assign(mut root: Item, mut assignments: Vec<Assignment<'_>>) -> Item {
    // Attributes are set last, so that they land on the computed values.
    assignments.sort_by_key(|(_, field, _)| names::split_attribute(&field.name).is_some());
    for (variant, field, content) in assignments {
        let item = match variant {
            Some(at) => &mut root.variants[at],
            None => &mut root,
        };
        match names::split_attribute(&field.name) {
            Some((owner, name)) => set_attribute(item, owner, name, &content.attributes),
            None => clear(item, &field.name),
        }
        item.fields.extend(content.fields);
        item.media.extend(content.media);
        item.relations.extend(content.relations);
    }
    root
}

/// Takes away all that the item holds under that name.
pub(super) fn clear(item: &mut Item, name: &str) {
    if let Some((owner, name)) = names::split_attribute(name) {
        return set_attribute(item, owner, name, &[]);
    }
    item.fields.retain(|own| !own.name.eq_ignore_ascii_case(name));
    item.media.retain(|own| !own.name.eq_ignore_ascii_case(name));
    item.relations.retain(|own| !own.name.eq_ignore_ascii_case(name));
}

/// Sets `owner@name`. A field or file with no culture gets the first text, in the shop's language.
fn set_attribute(item: &mut Item, owner: &str, name: &str, texts: &[Rendered]) {
    let set = |attributes: &mut Attributes, text: Option<&str>| {
        let others = attributes.iter().filter(|(own, _)| !own.eq_ignore_ascii_case(name));
        let all = others.chain(text.map(|text| (name, text)));
        *attributes = all.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
    };
    let text_in = |culture: &Option<String>| {
        let fits = |(own, _): &&Rendered| own.is_none() || culture.is_none() || own == culture;
        texts.iter().find(fits).map(|(_, text)| text.trim()).filter(|text| !text.is_empty())
    };
    for field in item.fields.iter_mut().filter(|own| own.name.eq_ignore_ascii_case(owner)) {
        set(&mut field.attributes, text_in(&field.culture));
        field.value_attributes.iter_mut().for_each(|attributes| set(attributes, None));
    }
    for media in item.media.iter_mut().filter(|own| own.name.eq_ignore_ascii_case(owner)) {
        set(&mut media.attributes, text_in(&media.culture));
    }
}
