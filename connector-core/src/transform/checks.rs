//! Runs the checks on an item, in the order in which they are written.

use std::sync::Arc;

use super::render_context::RenderContext;
use super::subject::Subject;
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
    pub(crate) fn failure(message: String, variant: Option<Key>) -> Self {
        Self { verdict: Verdict::Fail, message, variant, check: None }
    }

    /// The finding as an item's error, whose text names the variant.
    pub(crate) fn error(&self) -> Error {
        self.variant.iter().fold(Error::item(&self.message), Error::in_variant)
    }
}

/// A field that could not be computed. The item is left without it.
pub(super) struct Failure {
    pub(super) name: String,
    pub(super) finding: Finding,
}

/// All that the rules found about one item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub(crate) warnings: Vec<Finding>,
    /// The finding that keeps the item from the shop, if there is one.
    pub(crate) hold: Option<Finding>,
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
        let checks =
            self.rules.compiled.checks.iter().filter(|own| !self.reads_any(own, &failures));
        'checks: for check in checks {
            for subject in Subject::all(&context, check.entity) {
                let Some(finding) = check.run(subject) else { continue };
                if finding.verdict != Verdict::Warn {
                    findings.hold = Some(finding);
                    break 'checks;
                }
                findings.warnings.push(finding);
            }
        }
        if findings.hold.as_ref().is_none_or(|hold| hold.check.is_none()) {
            let first = failures.first().map(|failure| failure.finding.clone());
            findings.hold = first.or(findings.hold);
        }
        (context.into_item(), findings)
    }

    fn reads_any(&self, check: &CompiledCheck, failures: &[Failure]) -> bool {
        let rules = &self.rules.compiled;
        failures.iter().any(|failure| {
            let is_image = (rules.format_of)(&failure.name) == super::Format::Addresses;
            let mut names = rules.templates.names(check.when).iter().flat_map(|name| &name.path);
            names.any(|name| {
                name.eq_ignore_ascii_case(&failure.name)
                    || is_image && name.eq_ignore_ascii_case("Images")
            })
        })
    }
}

impl CompiledCheck {
    /// What it finds in the first culture where it finds anything.
    fn run(&self, subject: Subject<'_>) -> Option<Finding> {
        let mut cultures: Vec<_> = subject.context.cultures().into_iter().map(Some).collect();
        cultures.resize(if self.each_language { cultures.len().max(1) } else { 1 }, None);
        let answer = cultures.into_iter().find_map(|own| self.message(subject, own).transpose())?;
        let (verdict, message, check) = match answer {
            Ok(message) => (self.then, message, Some(self.place.to_string())),
            Err(error) => (Verdict::Fail, format!("A check cannot be made. {error}"), None),
        };
        Some(Finding { verdict, message, variant: subject.variant_key(), check })
    }

    /// The check's message, if its condition holds in that culture.
    fn message(&self, subject: Subject<'_>, culture: Option<&str>) -> Result<Option<String>> {
        if !subject.holds(self.when, culture)? {
            return Ok(None);
        }
        let text = self.message.map(|message| subject.render(message, culture));
        Ok(Some(match text.transpose()?.unwrap_or_default().trim() {
            "" => format!("A check found: {}.", self.condition),
            text => text.to_owned(),
        }))
    }
}
