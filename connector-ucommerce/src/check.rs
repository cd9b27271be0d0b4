//! Ucommerce's part of the checklist: what opening a session finds, and what a new item needs.

use connector_core::{Channel, Checklist, Entity, Review};

use crate::enum_form::{EnumForm, Reason};
use crate::field_map::FieldMap;
use crate::setup::Setup;
use crate::{EnumStorage, Ucommerce};

pub(crate) async fn check(shop: &Ucommerce, channel: Option<&Channel>, list: &mut Checklist) {
    let (database, address) = (&*shop.database, "ucommerce.connection_string");
    if list.connect("Connection", address, database.probe()).await.is_none() {
        return list.skip("Schema", "the connection works");
    }
    list.pass("Connection", "SQL Server answers, and accepts the login.");
    let Some(schema) = list.take("Schema", database.schema().await) else {
        return list.skip("Definitions", "the schema is known");
    };
    let name =
        if schema.is_classic() { "Classic (Ucommerce 8 or 9)" } else { "Next Gen (Ucommerce 10)" };
    list.pass("Schema", format!("{name}, with every table and column that a sync uses."));
    let Some(channel) = channel else { return list.skip("Definitions", "the channel can be read") };
    let Some(setup) = list.take("Definitions", Setup::read(database, &channel.settings).await)
    else {
        return;
    };
    let field_map = FieldMap::read(channel, &mut Review::default());
    definitions(channel, &field_map, &setup, list);
    catalog(channel, &field_map, &setup, list);
    price_groups(&field_map, &setup, list);
    if setup.has_enums() {
        let form = EnumForm::find(shop.enum_storage, database, &schema, &setup).await;
        list.take("Enums", form).into_iter().for_each(|form| enums(&form, list));
    }
    unknown_types(&field_map, &setup, list);
    let mut review = Review::default();
    setup.review(channel, &field_map, &mut review);
    list.review("Mappings", &review);
}

fn enums(form: &EnumForm, list: &mut Checklist) {
    let by = if form.storage == EnumStorage::Value { "value" } else { "Guid" };
    let said = |why: &str| format!("They are stored by {by}, {why}.");
    match form.reason {
        Reason::Setting => list.pass("Enums", said("as ucommerce.enum_storage says")),
        Reason::Classic => list.pass("Enums", said("as Classic needs")),
        Reason::Rows(same, all) => {
            list.pass("Enums", said(&format!("as are {same} of {all} that others have written")));
        }
        Reason::Guess => list.warn(
            "Enums",
            said(
                "which no row from the back office confirms. Choose one there on any product and \
                 check again, or set ucommerce.enum_storage to guid or value",
            ),
        ),
    }
}

fn unknown_types(field_map: &FieldMap, setup: &Setup, list: &mut Checklist) {
    for entity in [Entity::Category, Entity::Product, Entity::Variant] {
        let fields = field_map.of(entity).fields.iter();
        for name in fields.filter(|name| setup.definitions(entity).has_unknown_type(name)) {
            let remedy = "If it needs another form, give it that with a field rule.";
            let what = "has an editor that shelfsync does not know, and is stored as text.";
            list.warn("Mappings", format!("The field {name} {what} {remedy}"));
        }
    }
}

fn definitions(channel: &Channel, field_map: &FieldMap, setup: &Setup, list: &mut Checklist) {
    for entity in [Entity::Category, Entity::Product].into_iter().filter(|own| channel.syncs(*own))
    {
        let default = setup.definitions(entity).named.find(None);
        if field_map.of(entity).source_of("Definition").is_some() {
            list.pass("Definitions", format!("Each {entity} names its own."));
        } else if let Some(row) = list.take("Definitions", default) {
            list.pass("Definitions", format!("A new {entity} is a \"{}\".", row.text("Name")));
        }
    }
}

fn catalog(channel: &Channel, field_map: &FieldMap, setup: &Setup, list: &mut Checklist) {
    let is_mapped = |column| field_map.of(Entity::Category).source_of(column).is_some();
    if !channel.syncs(Entity::Category) {
        list.pass("Catalog", "No categories are synced.");
    } else if is_mapped("Store") || is_mapped("Catalog") {
        list.pass("Catalog", "Each root category names its own.");
    } else if let Some(row) = list.take("Catalog", setup.catalog(None, None)) {
        let [store, catalog] = setup.catalog_names(Some(row.id)).map(Option::unwrap_or_default);
        list.pass("Catalog", format!("Categories go to \"{catalog}\" in \"{store}\"."));
    }
}

fn price_groups(field_map: &FieldMap, setup: &Setup, list: &mut Checklist) {
    let entities = [Entity::Product, Entity::Variant];
    let prices: Vec<_> = entities.iter().flat_map(|entity| &field_map.of(*entity).prices).collect();
    let mut found: Vec<_> = (prices.iter())
        .filter(|own| list.take("Price groups", setup.price_group(own.group.as_deref())).is_some())
        .map(|price| price.name.as_str())
        .collect();
    found.sort_unstable();
    found.dedup();
    if prices.is_empty() {
        list.pass("Price groups", "No prices are synced.");
    } else if !found.is_empty() {
        list.pass("Price groups", format!("There is one for {}.", found.join(", ")));
    }
}
