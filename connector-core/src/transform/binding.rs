//! Binds the rules to a channel: reviews the names in them, and works out what the shop sees.

use std::collections::HashSet;
use std::sync::Arc;

use connector_template::scalar::suggestion;
use connector_template::{Place, TemplateId};

use super::names::{self, Builtin, is_plain};
use super::{BoundRules, Compiled, CompiledField, FieldRules};
use crate::{Channel, Entity, Mapping, OutputKind, Review, SYNC_VALUES};

impl FieldRules {
    /// `None` if there are no rules. `reduced_fields` are those that the shop matches by.
    pub(crate) fn bind(
        &self,
        source: &Arc<Channel>,
        reduced_fields: &[&'static str],
        review: &mut Review,
    ) -> Option<Arc<BoundRules>> {
        let rules = self.0.as_ref()?;
        let reduced_targets = [Review::SYNC_FIELDS, reduced_fields].concat();
        let mut binder = Binder { rules, channel: source, review, reads_categories: false };
        let (mut inputs, mut reduced_inputs) = (HashSet::new(), Vec::new());
        for field in &rules.fields {
            if !binder.applies(field.entity, &field.place) {
                continue;
            }
            binder.review_target(field);
            let Some(template) = field.template else { continue };
            let own = binder.inputs(field.entity, template, false);
            if field.is_one_of(&reduced_targets) {
                let mappings = own.iter().filter_map(|(e, name)| names::mapping(source, *e, name));
                let plain = mappings.filter(|mapping| is_plain(mapping));
                reduced_inputs.extend(plain.map(|mapping| mapping.to.clone()));
            }
            inputs.extend(own);
        }
        for check in &rules.checks {
            if binder.applies(check.entity, &check.place) {
                binder.reads_categories |= check.entity == Entity::Category;
                for template in [check.when].into_iter().chain(check.message) {
                    inputs.extend(binder.inputs(check.entity, template, true));
                }
            }
        }
        let has_categories = source.mapping_of_kind(Entity::Category, OutputKind::Key).is_some();
        Some(Arc::new(BoundRules {
            needs_categories: binder.reads_categories && has_categories,
            delivered: Arc::new(binder.delivered(&inputs)),
            compiled: Arc::clone(rules),
            source: Arc::clone(source),
            reduced_inputs,
            reduced_targets,
        }))
    }
}

impl CompiledField {
    pub(super) fn is_one_of(&self, names: &[&str]) -> bool {
        names.iter().any(|name| name.eq_ignore_ascii_case(&self.name))
    }

    /// If the rule only renames a mapping, that mapping. Its values are then copied unchanged.
    pub(super) fn renames<'a>(&self, channel: &'a Channel) -> Option<&'a Mapping> {
        let name = self.only_name.as_deref()?;
        let is_value = Builtin::named(channel, self.entity, name)
            .is_none_or(|builtin| builtin == Builtin::Images)
            && !SYNC_VALUES.iter().any(|own| own.eq_ignore_ascii_case(name))
            && names::split_attribute(&self.name).is_none();
        let is_whole = |own: &&Mapping| {
            !matches!(own.kind, OutputKind::Attribute | OutputKind::RelatedCategory)
        };
        names::mapping(channel, self.entity, name).filter(|_| is_value).filter(is_whole)
    }
}

/// An entity, and a mapping name in lower case.
type Input = (Entity, String);

/// Where a name is written, and what it can stand for there.
#[derive(Clone, Copy)]
struct Usage<'a> {
    entity: Entity,
    place: &'a Place,
    /// Checks see the computed fields. Field rules see only the source's.
    sees_computed: bool,
}

struct Binder<'a> {
    rules: &'a Compiled,
    channel: &'a Channel,
    review: &'a mut Review,
    reads_categories: bool,
}

impl Binder<'_> {
    fn error(&mut self, place: &Place, why: &str) {
        add_once(&mut self.review.errors, format!("{place}: {why}"));
    }

    fn warn(&mut self, place: &Place, why: &str) {
        add_once(&mut self.review.warnings, format!("{place}: {why}"));
    }

    fn applies(&mut self, entity: Entity, place: &Place) -> bool {
        let applies = self.channel.syncs(entity);
        if !applies {
            self.warn(place, &format!("The rule is ignored: the channel syncs no {entity} items."));
        }
        applies
    }

    fn review_target(&mut self, field: &CompiledField) {
        let CompiledField { entity, name, place, .. } = field;
        let usage = |sees_computed| Usage { entity: *entity, place, sees_computed };
        let mappings =
            || self.channel.mappings_of(*entity).filter(|own| field.is_one_of(&[&own.to]));
        let is = |kind| mappings().any(|mapping| mapping.kind == kind);
        let is_link = is(OutputKind::RelatedProduct) || is(OutputKind::RelatedCategory);
        if is(OutputKind::Key) || mappings().count() == 0 && field.is_one_of(&["Key"]) {
            let why = "which identifies the item in the source, so it cannot have a rule";
            let remedy = "Change the KeyField mapping in the channel";
            self.error(place, &format!("{name} is the {entity} key, {why}. {remedy}."));
        } else if field.template.is_none() {
            if self.review_name(name, usage(false)).is_empty() {
                self.error(place, "false withholds a mapping. The value \"false\" needs quotes.");
            }
        } else if is_link {
            let remedy = "Change the mapping in the channel, or withhold it with false";
            self.error(place, &format!("{name} links items, so it cannot be computed. {remedy}."));
        } else if let Some((owner, _)) = names::split_attribute(name) {
            self.review_name(owner, usage(true));
        }
    }

    /// Reviews the names in a template, and gives the mappings that they stand for.
    fn inputs(&mut self, entity: Entity, template: TemplateId, sees_computed: bool) -> Vec<Input> {
        let usage = |place| Usage { entity, place, sees_computed };
        let names = self.rules.templates.names(template).iter();
        names.flat_map(|name| self.follow(&name.path, usage(&name.place))).collect()
    }

    /// Reviews a dotted name such as `parent.Title`, step by step.
    fn follow(&mut self, path: &[String], usage: Usage<'_>) -> Vec<Input> {
        let Usage { entity, place, .. } = usage;
        let Some((name, rest)) = path.split_first() else { return Vec::new() };
        let Some(builtin) = Builtin::named(self.channel, entity, name) else {
            return self.review_name(name, usage);
        };
        match (builtin, rest) {
            (Builtin::Images, _) => self.images(entity, place),
            (Builtin::Fields, [name, ..]) => self.review_name(name, usage),
            (Builtin::Languages, [language, within @ ..]) => {
                let cultures = self.channel.languages.iter().map(|own| own.culture.as_str());
                let cultures = cultures.collect::<Vec<_>>().join(", ");
                if names::culture_named(self.channel, language).is_none() && !cultures.is_empty() {
                    let why = format!("The channel has no language {language}, only {cultures}.");
                    self.error(place, &why);
                }
                self.follow(within, usage)
            }
            (Builtin::Variants | Builtin::Parent | Builtin::Categories, _) => {
                let Some(other) = builtin.leads_to(entity) else {
                    self.error(place, &format!("A {entity} has no {name}."));
                    return Vec::new();
                };
                self.reads_categories |= other == Entity::Category;
                let sees_computed = usage.sees_computed && other != Entity::Category;
                self.follow(rest, Usage { entity: other, place, sees_computed })
            }
            _ => Vec::new(),
        }
    }

    fn images(&mut self, entity: Entity, place: &Place) -> Vec<Input> {
        let gives_images = |own: &&Mapping| names::gives_images(own, self.rules.format_of);
        let mappings: Vec<_> = self.channel.mappings_of(entity).filter(gives_images).collect();
        let is_read = |own: &&Mapping| is_plain(own) || self.channel.syncs_media();
        if !mappings.iter().any(is_read) && !self.is_computed(entity, "Images") {
            self.warn(place, &format!("Images is empty: the channel delivers no {entity} images."));
        }
        mappings.iter().map(|mapping| (entity, mapping.to.to_lowercase())).collect()
    }

    fn is_computed(&self, entity: Entity, name: &str) -> bool {
        let mut fields = self.rules.fields.iter().filter(|field| field.template.is_some());
        fields.any(|field| field.entity == entity && field.is_one_of(&[name]))
    }

    /// Gives the mapping that one name stands for, or records an error if there is none.
    fn review_name(&mut self, name: &str, usage: Usage<'_>) -> Vec<Input> {
        let Usage { entity, place, sees_computed } = usage;
        // The source adds attributes that no mapping names.
        let owner = names::split_attribute(name).map_or(name, |(owner, _)| owner);
        let is_known = |entity| {
            names::mapping(self.channel, entity, owner).is_some()
                || sees_computed && self.is_computed(entity, owner)
        };
        if is_known(entity) || names::has_wild_card(self.channel, entity) {
            return vec![(entity, owner.to_lowercase())];
        }
        let hint = if entity == Entity::Variant && is_known(Entity::Product) {
            format!(" The product's is parent.{owner}.")
        } else if entity == Entity::Product && is_known(Entity::Variant) {
            format!(
                " Variants have it: make this a rule for variants, or read variants[0].{owner}."
            )
        } else if self.is_computed(entity, owner) {
            " A template sees the source's values, not computed ones.".to_owned()
        } else {
            let mappings = self.channel.mappings_of(entity).map(|own| own.to.as_str());
            let known = mappings.filter(|to| !to.is_empty()).chain(Builtin::ALL.map(|own| own.0));
            suggestion(owner, known)
        };
        self.error(place, &format!("No {entity} mapping has the name {owner}.{hint}"));
        Vec::new()
    }

    /// The channel as the shop sees it. A computed field replaces the mappings of its name.
    fn delivered(&self, inputs: &HashSet<Input>) -> Channel {
        let mut channel = self.channel.clone();
        for field in self.rules.fields.iter().filter(|field| self.channel.syncs(field.entity)) {
            let is_replaced = |own: &Mapping| {
                own.entity == field.entity
                    && !matches!(own.kind, OutputKind::Context | OutputKind::Key)
                    && field.is_one_of(&[&own.to])
            };
            let position = channel.mappings.iter().position(is_replaced);
            let old = position.map(|at| channel.mappings[at].clone());
            channel.mappings.retain(|own| !is_replaced(own));
            if field.template.is_none() {
                continue;
            }
            let model = field.renames(self.channel).or(old.as_ref());
            let kind = match model.map(|model| model.kind) {
                _ if names::split_attribute(&field.name).is_some() => OutputKind::Attribute,
                None | Some(OutputKind::Key | OutputKind::Other) => OutputKind::Field,
                Some(kind) => kind,
            };
            let name = old.as_ref().map_or(&field.name, |old| &old.to);
            let mapping = Mapping {
                data_type: model.and_then(|model| model.data_type.clone()),
                rule: Some(field.place.to_string()),
                ..Mapping::new(field.entity, "a field rule", name, kind)
            };
            channel.mappings.insert(position.unwrap_or(channel.mappings.len()), mapping);
        }
        for mapping in &mut channel.mappings {
            mapping.is_input |= inputs.contains(&(mapping.entity, mapping.to.to_lowercase()));
        }
        channel
    }
}

fn add_once(findings: &mut Vec<String>, finding: String) {
    if !findings.contains(&finding) {
        findings.push(finding);
    }
}
