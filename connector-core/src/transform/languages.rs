//! Renders a template in the languages that it depends on, and in no language that it lacks.

use std::sync::Arc;

use connector_template::TemplateId;

use super::context::MISSING_MARK;
use super::render_context::{Access, RenderContext};
use crate::{Item, Result, values};

/// A text, with its culture if it is localised.
pub(super) type Rendered = (Option<String>, String);

impl RenderContext {
    /// The channel's cultures and any others that the item has. The shop's own is the first.
    pub(super) fn cultures(&self) -> Vec<&str> {
        let reported = self.evaluator.rules.source.languages.iter();
        let mut cultures: Vec<_> = reported.map(|own| own.culture.as_str()).collect();
        let categories = self.item.categories.iter().map(|own| &own.key).chain(&self.item.parent);
        let categories = categories.filter_map(|key| self.evaluator.categories.get(key));
        let items = [&self.item].into_iter().chain(categories).map(|item| -> &Item { item });
        let fields = items.chain(&self.item.variants).flat_map(|item| &item.fields);
        for culture in fields.filter_map(|field| field.culture.as_deref()) {
            if !cultures.iter().any(|own| own.eq_ignore_ascii_case(culture)) {
                cultures.push(culture);
            }
        }
        let main = self.evaluator.main_culture.as_deref();
        let main = main.and_then(|main| {
            values::closest_culture(cultures.iter().copied(), |own| Some(own), main)
        });
        cultures.sort_by_key(|culture| Some(*culture) != main);
        cultures
    }

    pub(super) fn render(
        self: &Arc<Self>,
        template: TemplateId,
        variant: Option<usize>,
        culture: Option<&str>,
    ) -> Result<String> {
        let templates = &self.evaluator.rules.rules.templates;
        Ok(templates.render(template, self.value(variant, culture), culture)?)
    }

    /// One text if the template reads nothing that is localised, and else one for each language.
    pub(super) fn render_all(
        self: &Arc<Self>,
        template: TemplateId,
        variant: Option<usize>,
        cultures: &[&str],
    ) -> Result<Vec<Rendered>> {
        let main = cultures.first().copied();
        self.reset();
        let text = self.render(template, variant, main)?;
        if !self.has(Access::Localised) {
            return Ok(vec![(None, text)]);
        }
        let mut texts = vec![(main.map(str::to_owned), text)];
        for culture in cultures.iter().skip(1) {
            let text = self.translate(template, variant, culture)?;
            texts.extend(text.map(|text| (Some((*culture).to_owned()), text)));
        }
        Ok(texts)
    }

    /// `None` if the text would have a hole where a translation is missing.
    fn translate(
        self: &Arc<Self>,
        template: TemplateId,
        variant: Option<usize>,
        culture: &str,
    ) -> Result<Option<String>> {
        self.reset();
        let text = self.render(template, variant, Some(culture));
        if !self.has(Access::Untranslated) {
            return text.map(Some);
        }
        let Some(text) = text.ok().filter(|_| self.has(Access::Translated)) else {
            return Ok(None);
        };
        // An empty value prints as nothing, so render again with a visible placeholder. That shows
        // whether the template prints the missing translation or guards against it.
        self.mark(Access::Probing);
        let probed = self.render(template, variant, Some(culture));
        let has_hole = probed.ok().is_none_or(|probed| probed.contains(MISSING_MARK));
        self.reset();
        Ok((!has_hole).then_some(text))
    }
}
