//! Runs the checks on an item, in the order in which they are written.

use std::sync::Arc;

use super::compute::Failure;
use super::render_context::RenderContext;
use super::{CompiledCheck, Evaluator, Verdict};
use crate::{Error, Item, Key, Kind, Result};

/// A check that holds, or a template that cannot be rendered, which counts as [`Verdict::Fail`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// What happens to the item.
    pub verdict: Verdict,
    /// The text for the item's editor.
    pub message: String,
    /// The variant that it is about, if it is about one.
    pub variant: Option<Key>,
    /// The check's file and line. `None` if no check gave it.
    pub check: Option<String>,
}

impl Finding {
    pub(crate) fn failure(message: String) -> Self {
        Self { verdict: Verdict::Fail, message, variant: None, check: None }
    }

    /// The finding as an item's error, whose text names the variant.
    pub(crate) fn error(&self) -> Error {
        self.variant.iter().fold(Error::item(&self.message), Error::in_variant)
    }
}

impl Failure {
    pub(super) fn finding(&self, item: &Item) -> Finding {
        let message = format!("{} cannot be computed. {}", self.name, self.error);
        Finding { variant: variant_key(item, self.variant), ..Finding::failure(message) }
    }
}

/// All that the rules found about one item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub(crate) warnings: Vec<Finding>,
    /// The finding that keeps the item from the shop, if there is one.
    pub(crate) hold: Option<Finding>,
}

fn variant_key(item: &Item, variant: Option<usize>) -> Option<Key> {
    item.variants.get(variant?)?.key.clone()
}

impl Evaluator {
    /// A check that holds the item back is reported in place of a rendering error, since it may
    /// explain the cause. A check is skipped if it reads a field that could not be computed.
    pub(super) fn check(
        self: &Arc<Self>,
        kind: Kind,
        item: Item,
        failures: Vec<Failure>,
    ) -> (Item, Findings) {
        let context = RenderContext::new(self, kind, item, false);
        let mut findings = Findings::default();
        let checks = self.rules.rules.checks.iter().filter(|own| !self.reads_any(own, &failures));
        'checks: for check in checks {
            for (variant, _) in context.subjects(check.entity) {
                let Some(finding) = self.run_check(&context, check, variant) else { continue };
                if finding.verdict != Verdict::Warn {
                    findings.hold = Some(finding);
                    break 'checks;
                }
                findings.warnings.push(finding);
            }
        }
        if findings.hold.as_ref().is_none_or(|hold| hold.check.is_none()) {
            let first = failures.first().map(|failure| failure.finding(&context.item));
            findings.hold = first.or(findings.hold);
        }
        (context.into_item(), findings)
    }

    fn reads_any(&self, check: &CompiledCheck, failures: &[Failure]) -> bool {
        let rules = &self.rules.rules;
        failures.iter().any(|failure| {
            let is_image = (rules.format_of)(&failure.name) == super::Format::Addresses;
            let mut names = rules.templates.names(check.when).iter().flat_map(|name| &name.path);
            names.any(|name| {
                name.eq_ignore_ascii_case(&failure.name)
                    || is_image && name.eq_ignore_ascii_case("Images")
            })
        })
    }

    fn run_check(
        &self,
        context: &Arc<RenderContext>,
        check: &CompiledCheck,
        variant: Option<usize>,
    ) -> Option<Finding> {
        let mut cultures: Vec<_> = context.cultures().into_iter().map(Some).collect();
        cultures.resize(if check.each_language { cultures.len().max(1) } else { 1 }, None);
        let mut answers =
            cultures.into_iter().map(|own| self.message(context, check, variant, own));
        let finding = match answers.find_map(Result::transpose)? {
            Ok(message) => Finding {
                verdict: check.then,
                check: Some(check.place.to_string()),
                ..Finding::failure(message)
            },
            Err(error) => Finding::failure(format!("A check cannot be made. {error}")),
        };
        Some(Finding { variant: variant_key(&context.item, variant), ..finding })
    }

    /// The check's message, if its condition holds in that culture.
    fn message(
        &self,
        context: &Arc<RenderContext>,
        check: &CompiledCheck,
        variant: Option<usize>,
        culture: Option<&str>,
    ) -> Result<Option<String>> {
        let templates = &self.rules.rules.templates;
        if !templates.holds(check.when, context.value(variant, culture), culture)? {
            return Ok(None);
        }
        let text = check.message.map(|message| context.render(message, variant, culture));
        Ok(Some(match text.transpose()?.unwrap_or_default().trim() {
            "" => format!("A check found: {}.", check.condition),
            text => text.to_owned(),
        }))
    }
}
