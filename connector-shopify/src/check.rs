//! Shopify's part of the checklist: what opening a session finds, one finding at a time.

use connector_core::values::is_akin;
use connector_core::{Channel, Checklist, Entity, Error, Review, RunContext};

use crate::Shopify;
use crate::attributes::CATEGORY;
use crate::client::Client;
use crate::field_map::FieldMap;
use crate::mapping::Languages;
use crate::metafields::{Namespace, Type};
use crate::opening::Opening;
use crate::prices::{self, PriceLists};
use crate::scopes::Installation;
use crate::shop_info::{Basics, ShopInfo};

pub(crate) async fn check(shop: &Shopify, context: Option<RunContext>, list: &mut Checklist) {
    let client = &shop.client;
    let Some(basics) = list.connect("Connection", "shopify.url", Basics::read(client)).await else {
        return list.skip("Scopes", "the connection works");
    };
    list.pass("Connection", "The shop answers, and accepts the credentials.");
    let asked = &client.version.asked;
    match client.version.served_instead() {
        None => list.pass("API version", format!("{asked} is served.")),
        Some(served) => list.warn(
            "API version",
            format!(
                "Shopify does not serve {asked}, and answers in {served}. Upgrade shelfsync, or \
                 correct api_version in [shopify]."
            ),
        ),
    }
    let Some(mut context) = context else { return list.skip("Scopes", "the channel can be read") };
    let field_map = FieldMap::read(&context.channel, &mut Review::default());
    // With the scopes to write, it reads what a run would, and else what a plan would.
    context.read_only = list.take("Scopes", basics.app.check(&field_map, false)).is_none();
    if !context.read_only {
        metaobject_scopes(&field_map, &basics.app, list);
    } else if basics.app.check(&field_map, true).is_err() {
        return list.skip("Shop", "the app may read it");
    }
    let shop_info =
        ShopInfo::read_rest(client, &context, &field_map, basics, &Opening::default()).await;
    let Some(mut shop_info) = list.take("Shop", shop_info) else { return };
    list.pass("Shop", format!("\"{}\", with prices in {}.", shop_info.name, shop_info.currency));
    if field_map.quantities.is_empty() {
        list.pass("Locations", "No stock is mapped, so none is needed.");
    } else if list.take("Locations", shop_info.find_stock_locations(&field_map)).is_some() {
        let names: Vec<_> = field_map.quantities.iter().map(|own| own.name.as_str()).collect();
        list.pass("Locations", format!("The shop has a location for {}.", names.join(", ")));
    }
    if list.take("Languages", shop_info.denied_locales.clone().map_or(Ok(()), Err)).is_some() {
        languages(&context.channel, &field_map, &shop_info, list);
    }
    publications(&shop_info, list);
    price_lists(client, &context, &field_map, list).await;
    category(&context.channel, list);
    app_metafields(&field_map, list);
}

async fn price_lists(
    client: &Client,
    context: &RunContext,
    field_map: &FieldMap,
    list: &mut Checklist,
) {
    const TOPIC: &str = "Price lists";
    let all = PriceLists::all(client, context.retry).await;
    if field_map.list_prices.is_empty() && !all.as_ref().is_ok_and(|all| !all.is_empty()) {
        return;
    }
    let Some(all) = list.take(TOPIC, all) else { return };
    let Some(lists) = list.take(TOPIC, PriceLists::bind(&all, &field_map.list_prices)) else {
        return;
    };
    if !all.is_empty() {
        list.pass(TOPIC, format!("The price lists are: {}.", prices::list_names(&all)));
    }
    for (mapping, why) in lists.lacking {
        match mapping.is_optional {
            true => list.warn(TOPIC, why),
            false => list.fail(TOPIC, &Error::configuration(why)),
        }
    }
    lists.warnings.into_iter().for_each(|warning| list.warn(TOPIC, warning));
}

/// The owner of a sheet who maps a column to `Category` often means collections.
fn category(channel: &Channel, list: &mut Checklist) {
    let mapping = channel.mapping(Entity::Product, CATEGORY.name());
    let is_doubtful = channel.is_table && !channel.syncs(Entity::Category);
    if let Some(mapping) =
        mapping.filter(|own| is_doubtful && !own.is_optional && own.rule.is_none())
    {
        list.warn(
            "Category",
            format!(
                "The column {} must hold categories of Shopify's product taxonomy, like Apparel & \
                 Accessories > Clothing. For categories of your own, map it to Collections.",
                mapping.from
            ),
        );
    }
}

/// A run starts without the scopes that look entries up, since ids need none. So their lack warns.
fn metaobject_scopes(field_map: &FieldMap, app: &Installation, list: &mut Checklist) {
    let mut warnings = Vec::new();
    for entity in [Entity::Category, Entity::Product, Entity::Variant] {
        let specs = field_map.of(entity).metafields.iter();
        for spec in specs.filter(|spec| {
            spec.value_type == Type::Metaobject
                || spec.namespace == Namespace::CATEGORY && spec.takes_shop_type
        }) {
            warnings.extend(app.require_metaobjects(&spec.namespace).err().map(|why| {
                let name = &spec.name;
                format!(
                    "The {entity} metafield {name} takes only ids, and no handles or names: {why}"
                )
            }));
        }
    }
    if !field_map.option_links.is_empty() {
        let lack = app.require_metaobjects(Namespace::CATEGORY).err();
        warnings.extend(lack.map(|why| format!("No option can be linked to a metafield: {why}")));
    }
    if warnings.is_empty() {
        list.pass("Scopes", "The app has every scope that this channel needs.");
    }
    warnings.into_iter().for_each(|warning| list.warn("Scopes", warning));
}

fn app_metafields(field_map: &FieldMap, list: &mut Checklist) {
    for entity in [Entity::Category, Entity::Product, Entity::Variant] {
        let specs = field_map.of(entity).metafields.iter();
        for spec in specs.filter(|spec| Namespace::of(&spec.namespace) == Namespace::App) {
            list.warn(
                "Metafields",
                format!(
                    "The {entity} metafield {} belongs to an app. Unless that is the app in \
                     [shopify], Shopify refuses its values: map another namespace.",
                    spec.name
                ),
            );
        }
    }
}

fn languages(channel: &Channel, field_map: &FieldMap, shop_info: &ShopInfo, list: &mut Checklist) {
    let languages = Languages::new(channel, field_map.language_count, shop_info);
    let cultures = || channel.languages.iter().map(|language| language.culture.as_str());
    let (own, others): (Vec<_>, Vec<_>) =
        cultures().partition(|culture| languages.is_primary(Some(culture)));
    let primary = &languages.primary;
    let Some(source) = own.first().copied().or(others.is_empty().then_some(primary)) else {
        let problem = format!("The channel delivers nothing in {primary}, the shop's own language");
        return list
            .warn("Languages", format!("{problem}. Add it, or set ShopifyDefaultLanguage."));
    };
    match shop_info.primary_locale.as_deref().filter(|locale| !is_akin(source, locale)) {
        None => list.pass("Languages", format!("The shop's own texts come from {source}.")),
        Some(locale) => list.warn(
            "Languages",
            format!(
                "The shop's own texts come from {source}, but its primary language is {locale}. \
                 Check the settings Languages and ShopifyDefaultLanguage."
            ),
        ),
    }
    for culture in others {
        match shop_info.other_locales.iter().find(|locale| is_akin(culture, locale)) {
            Some(locale) => list.pass("Languages", format!("{culture} translates to {locale}.")),
            None => list.warn(
                "Languages",
                format!(
                    "The shop has no language for {culture}, so that is not synced. Add it in \
                     Shopify, under Settings > Languages."
                ),
            ),
        }
    }
}

fn publications(shop_info: &ShopInfo, list: &mut Checklist) {
    let names: Vec<_> = shop_info.channels.iter().map(|channel| channel.name.as_str()).collect();
    let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    match shop_info.online_store() {
        Some(_) => list.pass("Publications", format!("The sales channels are: {names}.")),
        None => list.warn(
            "Publications",
            format!("The shop has no Online Store. Map SalesChannels to publish to: {names}."),
        ),
    }
}
