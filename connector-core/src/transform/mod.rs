//! Computed fields and checks, which change and validate items between the source and the shop.
//!
//! [`FieldRules::new`] compiles the operator's rules. An engine then binds them to the channel's
//! mappings each time it reads those, and applies them to every item that it lists or syncs.

mod binding;
mod bound;
mod checks;
mod compute;
mod definition;
mod evaluator;
mod item_view;
mod names;
mod render_context;
mod subject;
#[cfg(test)]
mod tests;

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use connector_template::{Place, TemplateId, Templates};

pub use checks::Finding;
pub use definition::{CheckRule as Check, CheckRule, FieldRule, Format, Formula, Verdict};

pub(crate) use bound::BoundRules;
pub(crate) use checks::Findings;
pub(crate) use evaluator::Evaluator;

use crate::{Entity, Error, Profile, Result, SYNC_VALUES, text};

/// A channel file's rules, compiled. The default is none.
#[derive(Clone, Default)]
pub struct FieldRules(Option<Arc<AssertUnwindSafe<Compiled>>>);

/// The compiled rules. They never change, so they are safe to use after a panic.
struct Compiled {
    templates: Templates,
    fields: Vec<CompiledField>,
    checks: Vec<CompiledCheck>,
    format_of: fn(&str) -> Format,
}

struct CompiledField {
    entity: Entity,
    name: String,
    place: Place,
    /// `None` withholds the mapping.
    template: Option<TemplateId>,
    format: Format,
    /// The name in a template that is nothing but `{{ Name }}`.
    only_name: Option<String>,
}

struct CompiledCheck {
    entity: Entity,
    place: Place,
    when: TemplateId,
    /// The condition as the operator wrote it.
    condition: String,
    then: Verdict,
    message: Option<TemplateId>,
    each_language: bool,
}

impl FieldRules {
    /// Compiles the rules that stand in `file`, for a shop of that `profile`. Templates read
    /// only from the file's folder, and never a file that looks as if it holds settings or secrets.
    /// The error names the file and line of the first fault.
    pub fn new(
        file: &Path,
        profile: &Profile,
        fields: &[FieldRule],
        checks: &[CheckRule],
    ) -> Result<Self> {
        if fields.is_empty() && checks.is_empty() {
            return Ok(Self::default());
        }
        let mut compiled = Compiled {
            templates: templates_beside(file),
            fields: Vec::new(),
            checks: Vec::new(),
            format_of: profile.format_of,
        };
        fields.iter().try_for_each(|rule| compiled.add_field(file, rule))?;
        checks.iter().try_for_each(|check| compiled.add_check(file, check))?;
        Ok(Self(Some(Arc::new(AssertUnwindSafe(compiled)))))
    }
}

impl fmt::Debug for FieldRules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = self.0.as_ref().map(|rules| (rules.fields.len(), rules.checks.len()));
        let (fields, checks) = counts.unwrap_or_default();
        f.debug_struct("FieldRules").field("fields", &fields).field("checks", &checks).finish()
    }
}

impl Compiled {
    fn add_field(&mut self, file: &Path, rule: &FieldRule) -> Result<()> {
        let (entity, name) = (rule.entity, rule.name.trim());
        let place = Place::new(file, rule.line);
        let is = |other: &str| other.eq_ignore_ascii_case(name);
        let refuse = |why: &str| Err(Error::configuration(format!("{place}: {why}")));
        if name.is_empty() || name.contains('*') {
            return refuse("A field rule needs the name of one field.");
        } else if self.fields.iter().any(|own| own.entity == entity && is(&own.name)) {
            return refuse(&format!("The {entity} field {name} has two rules. Keep one."));
        } else if SYNC_VALUES.iter().any(|own| is(own)) {
            return refuse(&format!(
                "{name} is written back to the source, so it cannot have a rule. Map a feature to \
                 {name} in the channel."
            ));
        }
        if let Formula::Text(text) = &rule.formula {
            self.templates.refuse_mistaken_constant(text, &place)?;
        }
        let format = rule.format((self.format_of)(name));
        let is_html = format == Format::Html;
        let template = match &rule.formula {
            Formula::Withheld => None,
            Formula::File(path) => Some(self.templates.add_file(path, place.clone(), is_html)?),
            Formula::Text(text) => Some(self.templates.add_text(text, place.clone(), is_html)?),
        };
        let only_name = match &rule.formula {
            Formula::Text(text) if !is_html => only_name(text),
            _ => None,
        };
        let name = name.to_owned();
        self.fields.push(CompiledField { entity, name, place, template, format, only_name });
        Ok(())
    }

    fn add_check(&mut self, file: &Path, check: &CheckRule) -> Result<()> {
        let place = |line| Place::new(file, line);
        let when = self.templates.add_condition(&check.when, place(check.line))?;
        let message = (check.message.as_ref())
            .map(|(text, line)| self.templates.add_text(text, place(*line), false));
        self.checks.push(CompiledCheck {
            entity: check.entity,
            place: place(check.line),
            when,
            condition: check.when.trim().to_owned(),
            then: check.then,
            message: message.transpose()?,
            each_language: check.each_language,
        });
        Ok(())
    }
}

fn templates_beside(file: &Path) -> Templates {
    Templates::new(file, |bytes| text::from_file(bytes).map_err(|why| why.to_string()))
}

impl From<connector_template::Error> for Error {
    fn from(error: connector_template::Error) -> Self {
        match error {
            connector_template::Error::Compile { .. } => Self::configuration(error.to_string()),
            connector_template::Error::Render { .. } => Self::item(error.to_string()),
            _ => Self::fatal(error.to_string()).caused_by(error),
        }
    }
}

fn only_name(template: &str) -> Option<String> {
    let inner = template.trim().strip_prefix("{{")?.strip_suffix("}}")?.trim();
    let quoted = || {
        let text = inner.strip_prefix("fields[")?.strip_suffix(']')?;
        let name = text.strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?;
        (!name.contains(['"', '\'', '\\'])).then_some(name)
    };
    let is_word = inner.chars().all(|c| c.is_alphanumeric() || c == '_');
    is_word.then_some(inner).or_else(quoted).map(str::to_owned)
}
