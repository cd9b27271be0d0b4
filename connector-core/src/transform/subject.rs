//! Renders a template for one item or variant: in the languages that it depends on, and in no
//! language that it lacks.

use std::sync::Arc;

use connector_template::TemplateId;

use super::item_view::{ItemView, MISSING_MARK};
use super::render_context::{Access, RenderContext};
use crate::{Entity, Item, Key, Result};

/// A text, with its culture if it is localised.
pub(super) type Rendered = (Option<String>, String);

/// What a rule is applied to: the context's item, or its variant at that position.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) context: &'a Arc<RenderContext>,
    pub(super) variant: Option<usize>,
}

impl<'a> Subject<'a> {
    /// The item, or its variants, or nothing: whichever is of that entity.
    pub(super) fn all(context: &'a Arc<RenderContext>, entity: Entity) -> Vec<Self> {
        let subject = |variant| Self { context, variant };
        match entity {
            Entity::Variant => (0..context.item.variants.len()).map(Some).map(subject).collect(),
            _ if entity == context.kind.into() => vec![subject(None)],
            _ => Vec::new(),
        }
    }

    pub(super) fn item(self) -> &'a Item {
        self.variant.map_or(&self.context.item, |at| &self.context.item.variants[at])
    }

    pub(super) fn variant_key(self) -> Option<Key> {
        self.variant.and_then(|_| self.item().key.clone())
    }

    pub(super) fn holds(self, condition: TemplateId, culture: Option<&str>) -> Result<bool> {
        let view = ItemView::value(self.context, self.variant, culture);
        Ok(self.context.evaluator.rules.compiled.templates.holds(condition, view, culture)?)
    }

    pub(super) fn render(self, template: TemplateId, culture: Option<&str>) -> Result<String> {
        let view = ItemView::value(self.context, self.variant, culture);
        Ok(self.context.evaluator.rules.compiled.templates.render(template, view, culture)?)
    }

    /// One text if the template reads nothing that is localised, and else one for each language.
    pub(super) fn render_all(
        self,
        template: TemplateId,
        cultures: &[&str],
    ) -> Result<Vec<Rendered>> {
        let main = cultures.first().copied();
        self.context.reset();
        let text = self.render(template, main)?;
        if !self.context.has(Access::Localised) {
            return Ok(vec![(None, text)]);
        }
        let mut texts = vec![(main.map(str::to_owned), text)];
        for culture in cultures.iter().skip(1) {
            let text = self.translate(template, culture)?;
            texts.extend(text.map(|text| (Some((*culture).to_owned()), text)));
        }
        Ok(texts)
    }

    /// `None` if the text would have a hole where a translation is missing.
    fn translate(self, template: TemplateId, culture: &str) -> Result<Option<String>> {
        self.context.reset();
        let text = self.render(template, Some(culture));
        if !self.context.has(Access::Untranslated) {
            return text.map(Some);
        }
        let Some(text) = text.ok().filter(|_| self.context.has(Access::Translated)) else {
            return Ok(None);
        };
        // An empty value prints as nothing, so render again with a visible placeholder. That shows
        // whether the template prints the missing translation or guards against it.
        self.context.mark(Access::Probing);
        let probed = self.render(template, Some(culture));
        let has_hole = probed.ok().is_none_or(|probed| probed.contains(MISSING_MARK));
        self.context.reset();
        Ok((!has_hole).then_some(text))
    }
}
