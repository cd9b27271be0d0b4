//! Every query that can be sent.
//!
//! Perfion applies a write without `Keys` or `Where` to every item. Only this module can make a
//! [`Request`], and its writes take their targets as a [`NonEmpty`] of ids that are never blank.

use connector_core::http::Effect;
use connector_core::xml::Escaped;
use connector_core::{Channel, Entity, Key, SourceId};
use jiff::Timestamp;

use crate::dialect::Dialect;
use crate::filter::Filter;
use crate::inferred;
use crate::projection::Projection;
use crate::sync_fields::Assignment;

/// One element or more.
pub(crate) struct NonEmpty<T>(Vec<T>);

impl<T> NonEmpty<T> {
    pub(crate) fn new(elements: impl IntoIterator<Item = T>) -> Option<Self> {
        let elements: Vec<_> = elements.into_iter().collect();
        (!elements.is_empty()).then_some(Self(elements))
    }
}

/// Which items a read asks for.
pub(crate) enum Scope<'a> {
    All,
    Page { index: usize, count: usize, order_by: Option<&'a str> },
    Keys(NonEmpty<String>),
}

/// Which items a Query API read asks for, and which of their features. All but `base` is markup.
#[derive(Default)]
pub(crate) struct Select {
    base: String,
    features: String,
    conditions: String,
    zone: &'static str,
}

impl Select {
    /// The products inside the filter; with `among`, only those of them that have these ids.
    pub(crate) fn matches(
        channel: &Channel,
        filter: &Filter,
        among: Option<&NonEmpty<&SourceId>>,
    ) -> Self {
        let base = inferred::base_feature(channel, Entity::Product).to_owned();
        let conditions = filter.conditions().to_owned() + &among.map(id_clause).unwrap_or_default();
        Self { base, conditions, ..Self::default() }
    }

    /// The items that were changed at `since` or later, with their dates in UTC.
    pub(crate) fn modified(base: &str, since: Timestamp) -> Self {
        let since = since.strftime("%Y-%m-%d %H:%M:%S");
        let conditions =
            format!("<Clause id=\"ModifiedDate\" operator=\"&gt;=\" value=\"{since}\"/>");
        Self { base: base.to_owned(), conditions, zone: inferred::IN_UTC, ..Self::default() }
    }

    /// These features of the items with these ids.
    pub(crate) fn items(base: &str, features: &[&str], ids: &NonEmpty<&SourceId>) -> Self {
        let features = feature_list(features);
        Self { base: base.to_owned(), features, conditions: id_clause(ids), ..Self::default() }
    }
}

/// The features whose texts are asked for. The base value comes unasked.
#[derive(Default)]
pub(crate) struct Texts<'a> {
    pub(crate) features: Vec<&'a str>,
    /// A view, all of whose features are asked for too.
    pub(crate) view: Option<&'a str>,
}

pub(crate) struct Request {
    operation: &'static str,
    effect: Effect,
    query: String,
}

impl Request {
    pub(crate) fn version() -> Self {
        Self::execute("GetVersion", Effect::Read, "", "")
    }

    /// The only request that has Perfion reload its configuration, which can take seconds.
    pub(crate) fn configuration(channel: &str, dialect: &Dialect) -> Self {
        let refresh =
            if dialect.refresh_configuration { " refreshconfiguration=\"true\"" } else { "" };
        Self::execute("GetConfiguration", Effect::Read, refresh, &parameter("Channel", channel))
    }

    pub(crate) fn products(
        channel: &str,
        scope: &Scope<'_>,
        projection: &Projection<'_>,
        dialect: &Dialect,
    ) -> Self {
        Self::execute(
            "GetProducts",
            Effect::Read,
            "",
            &selection(channel, scope, projection, dialect),
        )
    }

    pub(crate) fn categories(
        channel: &str,
        scope: &Scope<'_>,
        projection: &Projection<'_>,
        dialect: &Dialect,
    ) -> Self {
        let flat =
            selection(channel, scope, projection, dialect) + &parameter("FlattenHierarchy", "true");
        Self::execute("GetCategories", Effect::Read, "", &flat)
    }

    /// A Query API read of up to `count` items, above the id `after`. `counted` also asks how many
    /// there are above it in all.
    pub(crate) fn select(
        channel: &Channel,
        Select { base, features, conditions, zone }: &Select,
        after: Option<u64>,
        count: usize,
        counted: bool,
    ) -> Self {
        let language = channel.languages.first().map_or("EN", |language| &language.code);
        let options = if counted { " options=\"IncludeTotalCount\"" } else { "" };
        let above = after.map(|id| format!("<Clause id=\"ID\" operator=\"&gt;\" value=\"{id}\"/>"));
        let end =
            if features.is_empty() { "/>".to_owned() } else { format!(">{features}</Select>") };
        let query = format!(
            "<Query><Select languages=\"{}\" view=\"{}\" index=\"0\" maxCount=\"{count}\"{options}\
             {zone}{end}<From id=\"{}\"/><Where>{conditions}{}</Where></Query>",
            Escaped(language),
            inferred::EVERY_BRAND,
            Escaped(base),
            above.unwrap_or_default(),
        );
        Self { operation: "Select", effect: Effect::Read, query }
    }

    /// A Query API read of one feature of these variants, in the channel's languages.
    pub(crate) fn variant_values(
        channel: &Channel,
        feature: &str,
        ids: &NonEmpty<&SourceId>,
    ) -> Self {
        let mut codes = Vec::from_iter(channel.languages.iter().map(|own| own.code.as_str()));
        codes.dedup();
        let codes = if codes.is_empty() { "EN".to_owned() } else { codes.join(",") };
        let query = format!(
            "<Query><Select languages=\"{}\" view=\"{}\" index=\"0\" maxCount=\"{}\">\
             <Feature id=\"{}\"/></Select>{}</Query>",
            Escaped(&codes),
            inferred::EVERY_BRAND,
            ids.0.len(),
            Escaped(feature),
            items(inferred::base_feature(channel, Entity::Variant), ids)
        );
        Self { operation: "Select", effect: Effect::Read, query }
    }

    /// A Query API read of these items' texts as XLIFF, with the translations that they have.
    pub(crate) fn xliff(
        base: &str,
        texts: &Texts<'_>,
        [source, target]: [&str; 2],
        ids: &NonEmpty<&SourceId>,
    ) -> Self {
        let of_view =
            texts.view.map(|view| format!("<Feature id=\"*\" view=\"{}\"/>", Escaped(view)));
        let query = format!(
            "<Query><Select languages=\"{}\" targetlanguage=\"{}\" exportformat=\"xliff\" \
             options=\"IncludeExistingTranslations\" view=\"{}\" index=\"0\" maxCount=\"{}\">\
             {}{}</Select>{}</Query>",
            Escaped(source),
            Escaped(target),
            inferred::EVERY_BRAND,
            ids.0.len(),
            feature_list(&texts.features),
            of_view.unwrap_or_default(),
            items(base, ids)
        );
        Self { operation: "Select", effect: Effect::Read, query }
    }

    pub(crate) fn update_products(
        channel: &str,
        keys: &NonEmpty<&Key>,
        assignments: &NonEmpty<Assignment<'_>>,
    ) -> Self {
        let assign = |Assignment { field, value, .. }: &Assignment<'_>| {
            format!("<Value fieldname=\"{}\">{}</Value>", Escaped(field), Escaped(value))
        };
        let update: String = assignments.0.iter().map(assign).collect();
        let keys = key_list(keys.0.iter().map(|key| key.as_str()));
        let parameters = [parameter("Channel", channel), keys, long_parameter("Update", &update)];
        Self::execute("UpdateProducts", Effect::Write, "", &parameters.concat())
    }

    /// A Query API update of items of the feature `base`.
    pub(crate) fn update_items(
        base: &str,
        ids: &NonEmpty<&SourceId>,
        assignments: &NonEmpty<Assignment<'_>>,
    ) -> Self {
        let assign = |Assignment { feature, value, .. }: &Assignment<'_>| {
            format!("<{feature}>{}</{feature}>", Escaped(value))
        };
        let item: String = assignments.0.iter().map(assign).collect();
        let query =
            format!("<Query><Update><Item>{item}</Item></Update>{}</Query>", items(base, ids));
        Self { operation: "Update", effect: Effect::Write, query }
    }

    fn execute(method: &'static str, effect: Effect, attributes: &str, parameters: &str) -> Self {
        let query = format!("<Execute method=\"{method}\"{attributes}>{parameters}</Execute>");
        Self { operation: method, effect, query }
    }

    pub(crate) fn operation(&self) -> &'static str {
        self.operation
    }

    pub(crate) fn effect(&self) -> Effect {
        self.effect
    }

    pub(crate) fn query(&self) -> &str {
        &self.query
    }

    /// Whether it has the parameter or attribute of that name.
    pub(crate) fn has(&self, name: &str) -> bool {
        // No value can pass for either, since a value's quotation marks are escaped.
        [format!("<Parameter id=\"{name}\""), format!("\" {name}=\"")]
            .iter()
            .any(|own| self.query.contains(own))
    }
}

fn feature_list(names: &[&str]) -> String {
    names.iter().map(|own| format!("<Feature id=\"{}\"/>", Escaped(own))).collect()
}

/// The `From` and `Where` that choose these items of the feature `base`.
fn items(base: &str, ids: &NonEmpty<&SourceId>) -> String {
    format!("<From id=\"{}\"/><Where>{}</Where>", Escaped(base), id_clause(ids))
}

fn id_clause(ids: &NonEmpty<&SourceId>) -> String {
    let test = match ids.0.as_slice() {
        [id] => format!("operator=\"=\" value=\"{}\"/>", Escaped(id.as_str())),
        ids => format!("operator=\"IN\">{}</Clause>", values(ids.iter().map(|id| id.as_str()))),
    };
    format!("<Clause id=\"ID\" {test}")
}

fn selection(
    channel: &str,
    scope: &Scope<'_>,
    projection: &Projection<'_>,
    dialect: &Dialect,
) -> String {
    let mut parameters = vec![parameter("Channel", channel)];
    match scope {
        Scope::All => {}
        Scope::Page { index, count, order_by } => {
            parameters.push(parameter("Index", &(dialect.first_index + index).to_string()));
            parameters.push(parameter("MaxCount", &count.to_string()));
            parameters.extend(order_by.map(|field| parameter("OrderBy", field)));
        }
        Scope::Keys(keys) => parameters.push(key_list(keys.0.iter().map(String::as_str))),
    }
    if dialect.reduced_reads {
        parameters.extend(name_list("IncludeMappings", &projection.include));
        parameters.extend(name_list("ExcludeMappings", &projection.exclude));
    }
    if projection.embeds_all {
        parameters.push(parameter("ForceBinaryOutputKind", "Embedded"));
    } else if !projection.bytes {
        parameters.push(parameter("ForceBinaryOutputKind", "Url"));
    }
    parameters.concat()
}

fn parameter(id: &str, value: &str) -> String {
    format!("<Parameter id=\"{id}\" value=\"{}\"/>", Escaped(value))
}

fn long_parameter(id: &str, markup: &str) -> String {
    format!("<Parameter id=\"{id}\">{markup}</Parameter>")
}

fn key_list<'a>(keys: impl Iterator<Item = &'a str>) -> String {
    long_parameter("Keys", &values(keys))
}

fn name_list(id: &str, names: &[&str]) -> Option<String> {
    match names {
        [] => None,
        [name] => Some(parameter(id, name)),
        _ => Some(long_parameter(id, &values(names.iter().copied()))),
    }
}

pub(crate) fn values<'a>(texts: impl Iterator<Item = &'a str>) -> String {
    texts.map(|text| format!("<Value>{}</Value>", Escaped(text))).collect()
}
