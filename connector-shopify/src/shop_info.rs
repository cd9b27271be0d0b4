//! What a run reads about the shop before it starts: limits, locations, channels, locales.

use connector_core::{Error, ErrorClass, Result, RunContext};
use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::{Client, cost, documents};
use crate::field_map::FieldMap;
use crate::gid::{self, Gid};
use crate::live::Nodes;
use crate::opening::Opening;
use crate::paging::{Listed, Paged};
use crate::prices::PriceLists;
use crate::scopes::Installation;

pub(crate) struct ShopInfo {
    pub(crate) app: Installation,
    pub(crate) name: String,
    pub(crate) currency: String,
    pub(crate) weight_unit: String,
    /// For dates that carry no offset.
    pub(crate) zone: TimeZone,
    pub(crate) max_options: usize,
    pub(crate) max_variants: usize,
    /// How many stock levels a variant can have.
    pub(crate) location_count: usize,
    locations: Vec<Location>,
    /// The location of each of [`FieldMap::quantities`].
    pub(crate) stock_locations: Vec<Gid>,
    pub(crate) price_lists: PriceLists,
    pub(crate) channels: Vec<SalesChannel>,
    pub(crate) primary_locale: Option<String>,
    pub(crate) other_locales: Vec<String>,
    /// Why Shopify will not show its locations. No stock can be written.
    pub(crate) denied_locations: Option<Error>,
    /// Why it will not show its locales, if the channel has several. No text's language is known.
    pub(crate) denied_locales: Option<Error>,
}

pub(crate) struct SalesChannel {
    pub(crate) publication: Gid,
    pub(crate) name: String,
    pub(crate) is_online_store: bool,
}

/// What can be read with any scopes.
#[derive(Deserialize)]
pub(crate) struct Basics {
    shop: Shop,
    #[serde(rename = "currentAppInstallation")]
    pub(crate) app: Installation,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Shop {
    name: String,
    currency_code: String,
    iana_timezone: String,
    weight_unit: String,
    resource_limits: Limits,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Limits {
    max_product_options: usize,
    max_product_variants: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Location {
    id: Gid,
    name: String,
    is_active: bool,
}

#[derive(Deserialize)]
struct Publication {
    id: Gid,
    catalog: Value,
    channels: Option<Nodes<Value>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Locales {
    shop_locales: Vec<Locale>,
}

#[derive(Deserialize)]
struct Locale {
    locale: String,
    primary: bool,
}

impl Listed for Location {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

impl Listed for Publication {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

impl Basics {
    pub(crate) async fn read(client: &Client) -> Result<Self> {
        client.query(&documents::SHOP, json!({}), 5.0).await
    }
}

impl ShopInfo {
    /// Also gives the opening, which has the metafields' definitions; `with_access` is for those.
    pub(crate) async fn read(
        client: &Client,
        context: &RunContext,
        field_map: &FieldMap,
        with_access: bool,
    ) -> Result<(Self, Opening)> {
        let basics = context.retry.run(|| Basics::read(client)).await?;
        basics.app.check(field_map, context.read_only)?;
        let opening = Opening::read(client, context, field_map, &basics.app, with_access).await?;
        let mut shop_info = Self::read_rest(client, context, field_map, basics, &opening).await?;
        if shop_info.denied_locations.is_none() {
            shop_info.find_stock_locations(field_map)?;
        }
        shop_info.price_lists =
            PriceLists::read(client, context.retry, &field_map.list_prices).await?;
        Ok((shop_info, opening))
    }

    /// Needs the scopes that the field map calls for, and finds no stock locations or price lists.
    pub(crate) async fn read_rest(
        client: &Client,
        context: &RunContext,
        field_map: &FieldMap,
        Basics { shop, app }: Basics,
        opening: &Opening,
    ) -> Result<Self> {
        let paged = |document, points| Paged {
            client,
            retry: context.retry,
            document,
            variables: json!({}),
            points,
        };
        let channels = paged(&documents::PUBLICATIONS, cost::connection(25, 5.0));
        let channels = opening.list("publications", channels).await?;
        let (mut locations, mut denied_locations) = (Vec::<Location>::new(), None);
        if !field_map.quantities.is_empty() {
            let paged = paged(&documents::LOCATIONS, cost::connection(250, 1.0));
            (locations, denied_locations) = unless_denied(opening.list("locations", paged).await)?;
        }
        let (mut locales, mut denied_locales) = (Vec::<Locale>::new(), None);
        if let Some(known) = opening.get("shopLocales") {
            locales = known;
        } else if app.may_translate(context.read_only) {
            let ask = || client.query::<Locales>(&documents::LOCALES, json!({}), 1.0);
            (locales, denied_locales) =
                unless_denied(context.retry.run(ask).await.map(|own| own.shop_locales))?;
        }
        let (primary, others): (Vec<_>, Vec<_>) = locales.into_iter().partition(|l| l.primary);
        let own_zone = || TimeZone::get(&shop.iana_timezone).unwrap_or(TimeZone::UTC);
        Ok(Self {
            zone: field_map.zone.clone().unwrap_or_else(own_zone),
            app,
            name: shop.name,
            currency: shop.currency_code,
            weight_unit: shop.weight_unit,
            max_options: shop.resource_limits.max_product_options,
            max_variants: shop.resource_limits.max_product_variants,
            location_count: locations.len(),
            locations,
            stock_locations: Vec::new(),
            price_lists: PriceLists::default(),
            denied_locations,
            denied_locales: denied_locales.filter(|_| field_map.language_count > 1),
            channels: channels.into_iter().map(sales_channel).collect(),
            primary_locale: primary.into_iter().next().map(|locale| locale.locale),
            other_locales: others.into_iter().map(|locale| locale.locale).collect(),
        })
    }

    pub(crate) fn find_stock_locations(&mut self, field_map: &FieldMap) -> Result<()> {
        self.denied_locations.clone().map_or(Ok(()), Err)?;
        self.stock_locations = stock_locations(field_map, &self.locations)?;
        Ok(())
    }

    pub(crate) fn online_store(&self) -> Option<&Gid> {
        let channel = self.channels.iter().find(|channel| channel.is_online_store);
        channel.map(|channel| &channel.publication)
    }

    /// A page that holds all of an item's publications.
    pub(crate) fn publication_page(&self) -> usize {
        self.channels.len().clamp(1, cost::PAGE)
    }

    /// The decimals of an amount in the shop's currency.
    pub(crate) fn money_decimals(&self) -> u32 {
        decimals_of(&self.currency)
    }
}

/// A currency's minor unit in ISO 4217.
pub(crate) fn decimals_of(currency: &str) -> u32 {
    match currency {
        "BIF" | "CLP" | "DJF" | "GNF" | "ISK" | "JPY" | "KMF" | "KRW" | "PYG" | "RWF" | "UGX"
        | "VND" | "VUV" | "XAF" | "XOF" | "XPF" => 0,
        "BHD" | "IQD" | "JOD" | "KWD" | "LYD" | "OMR" | "TND" => 3,
        _ => 2,
    }
}

/// The list, or an empty one with Shopify's refusal to show it.
fn unless_denied<T>(read: Result<Vec<T>>) -> Result<(Vec<T>, Option<Error>)> {
    match read {
        Err(error) if error.class() == ErrorClass::Item => Ok((Vec::new(), Some(error))),
        read => Ok((read?, None)),
    }
}

/// A publication's own name is deprecated. Its channel has it, and so has the end of its catalog's
/// title, as in "Channel Catalog 123 for Online Store".
fn sales_channel(publication: Publication) -> SalesChannel {
    let channels = publication.channels.unwrap_or_default();
    let channel = channels.first().unwrap_or(&Value::Null);
    let title = publication.catalog["title"].as_str().unwrap_or(publication.id.as_str());
    let from_title = title.split_once(" for ").map_or(title, |(_, name)| name);
    let name = channel["name"].as_str().unwrap_or(from_title).to_owned();
    let is_online_store = channel["handle"] == "online_store" || name == "Online Store";
    SalesChannel { publication: publication.id, name, is_online_store }
}

fn stock_locations(field_map: &FieldMap, locations: &[Location]) -> Result<Vec<Gid>> {
    let active = || locations.iter().filter(|location| location.is_active);
    let mut found: Vec<Gid> = Vec::new();
    for quantity in &field_map.quantities {
        let location = match &quantity.location {
            None => active().min_by_key(|location| (location.id.as_str().len(), &location.id)),
            Some(text) => {
                let (name, id) = (text.to_lowercase(), gid::parse_id(text));
                let by_name = active().find(|location| location.name.trim().to_lowercase() == name);
                by_name.or_else(|| active().find(|l| id.is_some() && l.id.shop_id() == id))
            }
        };
        let Some(location) = location else {
            let names: Vec<_> = active().map(|location| location.name.as_str()).collect();
            return Err(Error::configuration(format!(
                "The location \"{}\" of the mapping {} is not in the shop. Set its RefLoc_ setting \
                 to the name or id of one of: {}.",
                quantity.location.as_deref().unwrap_or_default(),
                quantity.name,
                names.join(", ")
            )));
        };
        let mut earlier = field_map.quantities.iter().zip(&found);
        if let Some((other, _)) =
            earlier.find(|(q, id)| q.entity == quantity.entity && **id == location.id)
        {
            return Err(Error::configuration(format!(
                "The mappings {} and {} both set the stock at {}. Remove one.",
                other.name, quantity.name, location.name
            )));
        }
        found.push(location.id.clone());
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_currency_has_its_own_number_of_decimals() {
        assert_eq!(["JPY", "KRW", "DKK", "KWD"].map(decimals_of), [0, 0, 2, 3]);
    }
}
