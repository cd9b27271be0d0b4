//! The ECommerce API: the methods of `<Execute>`.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet};
use std::sync::Mutex;

use super::item::{DEFAULT_LANGUAGE, Entity, ItemId};
use super::output::Output;
use super::schema::DataType;
use super::shape::PerfionShape;
use super::store::Store;
use super::values::{self, RequestError, invalid};
use super::{CHANNEL, PerfionStats, configuration};
use crate::lock;
use crate::xml::{Element, Writer};

struct Parameters<'a>(&'a Element);

impl<'a> Parameters<'a> {
    fn element(&self, id: &str) -> Option<&'a Element> {
        self.0.all("Parameter").find(|parameter| parameter.attribute("id") == Some(id))
    }

    /// An empty list counts as an omitted one, so empty `Keys` reach every item.
    fn list(&self, id: &str) -> Option<Vec<&'a str>> {
        self.element(id)
            .map(Element::values)
            .filter(|values| values.iter().any(|value| !value.is_empty()))
    }

    fn one(&self, id: &str) -> Option<&'a str> {
        self.list(id)?.first().copied()
    }

    fn check_channel(&self) -> Result<(), RequestError> {
        let channels =
            self.list("Channel").ok_or_else(|| invalid("The parameter Channel is required."))?;
        match channels.iter().find(|channel| **channel != CHANNEL) {
            Some(channel) => Err(RequestError {
                exception: "ChannelDoesNotExistException",
                message: format!("No channel is called {channel}."),
            }),
            None => Ok(()),
        }
    }

    fn output(&self, store: &'a Store, base_url: &'a str) -> Result<Output<'a>, RequestError> {
        self.check_channel()?;
        let refused = [
            ("IncludeMappings", PerfionShape::NoMappingLists),
            ("ExcludeMappings", PerfionShape::NoMappingLists),
            ("OrderBy", PerfionShape::NoOrderBy),
        ];
        for (id, shape) in refused {
            if store.schema.has(shape) && self.element(id).is_some() {
                return Err(invalid(format!("The parameter {id} is not valid.")));
            }
        }
        let (mut include, exclude) =
            (self.list("IncludeMappings"), self.list("ExcludeMappings").unwrap_or_default());
        if store.schema.has(PerfionShape::OneIncludedMapping) {
            include.iter_mut().for_each(|names| names.truncate(1));
        }
        let forced = self.one("ForceBinaryOutputKind");
        if forced.is_some_and(|kind| !matches!(kind, "None" | "Url" | "File" | "Embedded")) {
            return Err(invalid("ForceBinaryOutputKind must be None, Url, File or Embedded."));
        }
        let is_selected = |to: &str| {
            include.as_ref().is_none_or(|names| names.contains(&to)) && !exclude.contains(&to)
        };
        Ok(Output::new(store, is_selected, forced, base_url))
    }

    /// The items that the filters leave, by ascending id. Without filters nothing is copied.
    fn matches<'s>(
        &self,
        store: &'s Store,
        entity: Entity,
    ) -> Result<Cow<'s, [ItemId]>, RequestError> {
        let mut ids = match self.list("Keys") {
            None => Cow::Borrowed(store.ids(entity)),
            Some(keys) => {
                let found: BTreeSet<_> =
                    keys.iter().flat_map(|key| store.with_key(entity, key)).collect();
                found.into_iter().collect()
            }
        };
        if !store.hidden.is_empty() {
            ids.to_mut().retain(|id| store.is_shown(*id));
        }
        if entity != Entity::Product {
            return Ok(ids);
        }
        let zone = || store.clock.zone(self.one("TimeZone").or(store.schema.setting("TimeZone")));
        let date = |id| self.one(id).map(|text| values::parse_date(text, &zone()?)).transpose();
        if let Some(from) = date("ModifiedFrom")? {
            ids.to_mut().retain(|id| store.item(*id).is_some_and(|item| item.modified > from));
        }
        if let Some(to) = date("ModifiedTo")? {
            ids.to_mut().retain(|id| store.item(*id).is_some_and(|item| item.modified < to));
        }
        if let Some(keys) = self.list("CategoryKeys") {
            let feature = store
                .schema
                .mappings
                .iter()
                .find(|mapping| mapping.kind() == "RelatedCategory")
                .and_then(|mapping| mapping.feature());
            ids.to_mut().retain(|id| {
                store.item(*id).zip(feature).is_some_and(|(item, feature)| {
                    store
                        .texts(item, feature, DEFAULT_LANGUAGE)
                        .iter()
                        .any(|key| keys.contains(key))
                })
            });
        }
        Ok(ids)
    }
}

pub(super) fn execute(
    store: &mut Store,
    request: &Element,
    base_url: &str,
    stats: &Mutex<PerfionStats>,
) -> Result<String, RequestError> {
    let parameters = Parameters(request);
    if store.schema.has(PerfionShape::NoRefresh)
        && request.attribute("refreshconfiguration").is_some()
    {
        return Err(invalid("The user may not reload the configuration."));
    }
    match request.attribute("method").unwrap_or_default() {
        "GetVersion" => Ok(result(|xml| xml.leaf("Version", &[], "5.2.0"))),
        "GetConfiguration" => {
            parameters.check_channel()?;
            Ok(result(|xml| configuration::write(xml, &store.schema)))
        }
        "GetProducts" => {
            get_products(store, &parameters, &parameters.output(store, base_url)?, stats)
        }
        "GetCategories" => get_categories(store, &parameters, &parameters.output(store, base_url)?),
        "UpdateProducts" => update_products(store, &parameters),
        method => Err(RequestError {
            exception: "UnknownMethodException",
            message: format!("Unknown method '{method}'."),
        }),
    }
}

fn result(content: impl FnOnce(&mut Writer)) -> String {
    let mut xml = Writer::new();
    xml.block("Response", |xml| xml.block("Result", content));
    xml.finish()
}

fn list_result(store: &Store, total: usize, content: impl FnOnce(&mut Writer)) -> String {
    result(|xml| {
        xml.element("Channel", &[("name", CHANNEL)], |xml| {
            if !store.schema.has(PerfionShape::NoTotalCount) {
                xml.leaf("TotalCount", &[], &total.to_string());
            }
            content(xml);
        });
    })
}

fn get_products(
    store: &Store,
    parameters: &Parameters<'_>,
    output: &Output<'_>,
    stats: &Mutex<PerfionStats>,
) -> Result<String, RequestError> {
    let ids = parameters.matches(store, Entity::Product)?;
    let first = usize::from(store.schema.has(PerfionShape::IndexFromOne));
    let index = values::count("Index", parameters.one("Index"), first)?.checked_sub(first);
    let index = index.ok_or_else(|| invalid("Index must be at least 1."))?;
    let max_count = values::count("MaxCount", parameters.one("MaxCount"), usize::MAX)?;
    let delivered = ids.len().saturating_sub(index).min(max_count) as u64;
    match parameters.list("IncludeMappings") {
        Some(_) => lock(stats).reduced_products += delivered,
        None => lock(stats).full_products += delivered,
    }
    Ok(list_result(store, ids.len(), |xml| {
        xml.element("Products", &[], |xml| {
            ids.iter().skip(index).take(max_count).for_each(|id| output.item(xml, *id, &|_| true));
        });
    }))
}

fn get_categories(
    store: &Store,
    parameters: &Parameters<'_>,
    output: &Output<'_>,
) -> Result<String, RequestError> {
    let ids = parameters.matches(store, Entity::Category)?;
    let flat =
        parameters.one("FlattenHierarchy").is_some_and(|value| value.eq_ignore_ascii_case("true"))
            && !store.schema.has(PerfionShape::NestedCategories);
    let in_tree: HashSet<_> = ids.iter().copied().filter(|_| !flat).collect();
    Ok(list_result(store, ids.len(), |xml| {
        xml.element("Categories", &[], |xml| {
            for &id in ids.iter() {
                if store.item(id).is_some_and(|item| !in_tree.contains(&item.parent)) {
                    output.item(xml, id, &|child| in_tree.contains(&child));
                }
            }
        });
    }))
}

fn update_products(store: &mut Store, parameters: &Parameters<'_>) -> Result<String, RequestError> {
    parameters.check_channel()?;
    let update =
        parameters.element("Update").ok_or_else(|| invalid("The parameter Update is required."))?;
    let mut changes = Vec::new();
    for value in update.all("Value") {
        let feature = match (value.attribute("fieldname"), value.attribute("featurename")) {
            (Some(to), _) => store
                .schema
                .mapping(Entity::Product, to)
                .filter(|mapping| matches!(mapping.kind(), "Field" | "KeyField"))
                .and_then(|mapping| mapping.feature())
                .ok_or_else(|| {
                    invalid(format!("No Field or KeyField mapping of a feature is called '{to}'."))
                })?,
            (None, Some(name)) => values::feature(store, name)?,
            (None, None) => return Err(invalid("A Value needs a fieldname or a featurename.")),
        };
        if matches!(store.schema.features[feature].data_type, DataType::Image | DataType::File) {
            return Err(invalid("Image and File features cannot be updated."));
        }
        values::collect(store, &mut changes, feature, value)?;
    }
    let ids = parameters.matches(store, Entity::Product)?.to_vec();
    for id in ids {
        store.apply(id, &changes);
    }
    Ok(result(|xml| xml.leaf("Success", &[], "")))
}
