//! The Query API: Select, Update, Insert and Delete.

use jiff::tz::TimeZone;

use super::filter::Filter;
use super::item::{DEFAULT_LANGUAGE, Entity, FeatureId, Item, ItemId, LanguageId};
use super::schema::{FIRST_FEATURE_ID, KEY};
use super::store::{Change, Store};
use super::values::{self, RequestError, invalid};
use super::xliff;
use crate::xml::{Element, Writer};

pub(super) fn execute(store: &mut Store, query: &Element) -> Result<String, RequestError> {
    if query.name != "Query" {
        return Err(invalid("The root element must be Query."));
    }
    let entities: &[Entity] = match query.child("From").and_then(|from| from.attribute("id")) {
        Some(id) if id == store.schema.base_feature(Entity::Product) => {
            &[Entity::Product, Entity::Variant]
        }
        Some(id) if id == store.schema.base_feature(Entity::Category) => &[Entity::Category],
        other => {
            return Err(invalid(format!(
                "From names no base feature: '{}'.",
                other.unwrap_or_default()
            )));
        }
    };
    let statement = ["Select", "Update", "Delete"].into_iter().find_map(|name| query.child(name));
    let zone = store.clock.zone(statement.and_then(|statement| statement.attribute("timezone")))?;
    let filter = Filter::parse(store, query.child("Where"), &zone)?;
    let mut xml = Writer::new();
    if let Some(statement) = query.child("Select") {
        select(&mut xml, store, statement, &zone, filter.matches(store, entities))?;
        return Ok(xml.finish());
    }
    let ids: Vec<_> = filter.matches(store, entities).collect();
    if let Some(update) = query.child("Update") {
        let changes =
            changes(store, update.child("Item").ok_or_else(|| invalid("Update needs an Item."))?)?;
        for id in ids {
            store.apply(id, &changes);
        }
    } else if let Some(insert) = query.child("Insert") {
        let items = insert.all("Item").map(|item| new_item(store, entities[0], item));
        for item in items.collect::<Result<Vec<_>, _>>()? {
            store.insert(item);
        }
    } else if query.child("Delete").is_some() {
        store.remove(ids);
    } else {
        return Err(invalid("A query needs Select, Update, Insert or Delete."));
    }
    xml.leaf("Data", &[], "");
    Ok(xml.finish())
}

fn changes(store: &Store, item: &Element) -> Result<Vec<Change>, RequestError> {
    let mut changes = Vec::new();
    for value in &item.children {
        values::collect(store, &mut changes, values::feature(store, &value.name)?, value)?;
    }
    Ok(changes)
}

/// An item below a product is one of its variants.
fn new_item(store: &Store, base: Entity, element: &Element) -> Result<Item, RequestError> {
    let parent = element.attribute("parentID").unwrap_or("0");
    let mut item = match parent.parse() {
        Ok(0) => Item::new(base, 0),
        Ok(id) if store.item(id).is_some_and(|parent| parent.entity == base) => {
            Item::new(if base == Entity::Product { Entity::Variant } else { base }, id)
        }
        _ => return Err(invalid(format!("The item {parent} cannot be a parent."))),
    };
    for change in changes(store, element)? {
        item.replace(change.feature, change.language, &change.values);
    }
    Ok(item)
}

fn select(
    xml: &mut Writer,
    store: &Store,
    statement: &Element,
    zone: &TimeZone,
    ids: impl Iterator<Item = ItemId>,
) -> Result<(), RequestError> {
    let schema = &store.schema;
    let mut features = Vec::new();
    for feature in statement.all("Feature") {
        match feature.attribute("id").unwrap_or_default() {
            "*" | "**" => features.extend(0..schema.features.len()),
            name => features.push(values::feature(store, name)?),
        }
    }
    let languages: Vec<_> = statement
        .attribute("languages")
        .unwrap_or("EN")
        .split(',')
        .filter_map(|code| schema.language_coded(code))
        .collect();
    let index = values::count("index", statement.attribute("index"), 0)?;
    let max_count = values::count("maxCount", statement.attribute("maxCount"), usize::MAX)?;
    let counted =
        statement.attribute("options").is_some_and(|options| options.contains("IncludeTotalCount"));
    let view = statement.attribute("view");
    let ids = ids.filter(|id| view.is_none_or(|view| view.contains(store.brand(*id))));
    if xliff::is_asked_for(statement) {
        let ids = ids.skip(index).take(max_count);
        return xliff::write(xml, store, statement, (&features, &languages), ids);
    }
    // Only a count needs the items beyond the page.
    let wanted = if counted { usize::MAX } else { index.saturating_add(max_count) };
    let ids: Vec<_> = ids.take(wanted).collect();
    let total = ids.len().to_string();
    xml.element("Data", counted.then_some(("totalCount", total.as_str())).as_slice(), |xml| {
        xml.element("Features", &[], |xml| {
            for &id in &features {
                let feature = &schema.features[id];
                xml.leaf(
                    &feature.name,
                    &[
                        ("id", &(id + FIRST_FEATURE_ID).to_string()),
                        ("caption", &feature.name),
                        ("dataType", feature.data_type.name()),
                    ],
                    "",
                );
            }
        });
        for &id in ids.iter().skip(index).take(max_count) {
            let Some(item) = store.item(id) else { continue };
            let brand = store.brand(id);
            let (id, parent, modified) =
                (id.to_string(), item.parent.to_string(), values::format_date(item.modified, zone));
            xml.element(
                schema.base_feature(item.entity),
                &[
                    ("id", &id),
                    ("parentId", &parent),
                    ("brand", brand),
                    ("modifiedDate", &modified),
                ],
                |xml| {
                    let date = value_date(store, item, KEY, DEFAULT_LANGUAGE, zone);
                    let key = item.first(KEY).unwrap_or_default();
                    xml.leaf("Value", &[("seq", "0"), ("modifiedDate", &date)], key);
                    for &feature in &features {
                        write_values(xml, store, item, feature, &languages, zone);
                    }
                },
            );
        }
    });
    Ok(())
}

fn write_values(
    xml: &mut Writer,
    store: &Store,
    item: &Item,
    feature: FeatureId,
    languages: &[LanguageId],
    zone: &TimeZone,
) {
    let definition = &store.schema.features[feature];
    for &language in if definition.localisable { languages } else { &[DEFAULT_LANGUAGE] } {
        for (position, text) in store.texts(item, feature, language).into_iter().enumerate() {
            let position = position.to_string();
            let date = value_date(store, item, feature, language, zone);
            let attributes = [
                ("seq", position.as_str()),
                ("modifiedDate", &date),
                ("language", &store.schema.languages[language].code),
            ];
            let count = 2 + usize::from(definition.localisable);
            xml.leaf(&definition.name, &attributes[..count], text);
        }
    }
}

fn value_date(
    store: &Store,
    item: &Item,
    feature: FeatureId,
    language: LanguageId,
    zone: &TimeZone,
) -> String {
    let date = store.owner(item, feature, language).value_date(feature, language);
    values::format_date(date.unwrap_or(item.modified), zone)
}
