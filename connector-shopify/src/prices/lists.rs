//! The shop's price lists, and which of them each mapping means.

use connector_core::{Entity, Error, ErrorClass, Result, Retry, values};
use serde::Deserialize;
use serde_json::json;

use super::{Amount, PriceList};
use crate::client::{Client, cost, documents};
use crate::field_map::ListPrice;
use crate::gid::{self, Gid};
use crate::paging::{Listed, Paged};

/// How many lists a message names. A B2B shop may have hundreds.
const MOST_NAMED: usize = 30;

/// A price list as the shop describes it.
#[derive(Deserialize)]
pub(crate) struct ShopList {
    id: Gid,
    name: String,
    currency: String,
    catalog: Option<Catalog>,
}

#[derive(Deserialize)]
struct Catalog {
    title: String,
}

impl Listed for ShopList {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

impl ShopList {
    pub(crate) fn list(&self) -> PriceList {
        PriceList { id: self.id.clone(), currency: self.currency.clone() }
    }

    /// Shopify makes up the name of a market's list, and shows the merchant its catalog's title.
    fn title(&self) -> Option<&str> {
        Some(&self.catalog.as_ref()?.title)
    }
}

/// A price list, with the mappings that write to it.
pub(crate) struct MappedList {
    pub(crate) list: PriceList,
    pub(crate) name: String,
    mappings: Vec<ListPrice>,
}

impl MappedList {
    /// The name of the entity's mapping of that amount.
    pub(crate) fn mapping(&self, entity: Entity, amount: Amount) -> Option<&str> {
        let own = self.mappings.iter().find(|own| (own.entity, own.amount) == (entity, amount));
        own.map(|own| own.name.as_str())
    }
}

/// The lists that a channel writes to.
#[derive(Default)]
pub(crate) struct PriceLists {
    pub(crate) mapped: Vec<MappedList>,
    /// Why Shopify will not show its lists. No fixed price can be written.
    pub(crate) denied: Option<Error>,
    /// The mappings whose list the shop lacks, each with a message that says so.
    pub(crate) lacking: Vec<(ListPrice, String)>,
    /// One for each other mapping that is ignored.
    pub(crate) warnings: Vec<String>,
}

impl PriceLists {
    /// Asks nothing unless there are mappings.
    pub(crate) async fn read(
        client: &Client,
        retry: Retry,
        mappings: &[ListPrice],
    ) -> Result<Self> {
        if mappings.is_empty() {
            return Ok(Self::default());
        }
        match Self::all(client, retry).await {
            Err(error) if error.class() == ErrorClass::Item => {
                Ok(Self { denied: Some(error), ..Self::default() })
            }
            all => Self::bind(&all?, mappings),
        }
    }

    /// Every list of the shop. If the app may not see their catalogs, they go by name and id alone.
    pub(crate) async fn all(client: &Client, retry: Retry) -> Result<Vec<ShopList>> {
        let (document, points) = (&documents::PRICE_LISTS, cost::connection(cost::PAGE, 2.0));
        let read = async |with_catalog: bool| {
            let variables = json!({ "withCatalog": with_catalog });
            Paged { client, retry, document, variables, points }.all(Ok).await
        };
        match read(true).await {
            Err(error) if error.class() == ErrorClass::Item => read(false).await,
            all => all,
        }
    }

    pub(crate) fn bind(all: &[ShopList], mappings: &[ListPrice]) -> Result<Self> {
        let mut lists = Self::default();
        for mapping in mappings {
            match find(all, mapping) {
                Ok(list) => lists.add(list, mapping)?,
                // An export has a column for each market, whether or not that has a list.
                Err(why) if mapping.is_optional => {
                    let remedy = "Its column is not written; if that is as meant, name it in file.ignore_columns.";
                    lists.lacking.push((mapping.clone(), format!("{why} {remedy}")));
                }
                Err(why) => lists.lacking.push((mapping.clone(), why)),
            }
        }
        for MappedList { name, mappings, .. } in &mut lists.mapped {
            let priced = mappings.iter().filter(|own| own.amount == Amount::Price);
            let priced = Vec::from_iter(priced.map(|own| own.entity));
            for own in mappings.extract_if(.., |own| !priced.contains(&own.entity)) {
                lists.warnings.push(format!(
                    "The mapping {} is ignored, since only a fixed price has a compare-at price. \
                     Map {} too.",
                    own.name,
                    Amount::Price.field(name)
                ));
            }
        }
        lists.mapped.retain(|own| !own.mappings.is_empty());
        Ok(lists)
    }

    /// All that a run warns of.
    pub(crate) fn run_warnings(&self) -> Vec<String> {
        self.lacking.iter().map(|(_, why)| why).chain(&self.warnings).cloned().collect()
    }

    fn add(&mut self, list: &ShopList, mapping: &ListPrice) -> Result<()> {
        let own = match self.mapped.iter().position(|own| own.list.id == list.id) {
            Some(at) => &mut self.mapped[at],
            None => {
                let (name, mappings) = (list.name.clone(), Vec::new());
                self.mapped.push_mut(MappedList { list: list.list(), name, mappings })
            }
        };
        match own.mapping(mapping.entity, mapping.amount) {
            // A mapping may be listed once for each language.
            Some(other) if other.eq_ignore_ascii_case(&mapping.name) => {}
            Some(other) => {
                let twice = format!(
                    "The mappings {other} and {} set the same price. Remove one.",
                    mapping.name
                );
                if !mapping.is_optional {
                    return Err(Error::configuration(twice));
                }
                self.warnings.push(twice);
            }
            None => own.mappings.push(mapping.clone()),
        }
        Ok(())
    }
}

/// By name, then by id, and then by the title of its catalog.
fn find<'a>(all: &'a [ShopList], mapping: &ListPrice) -> Result<&'a ShopList, String> {
    let (wanted, id) = (mapping.list.to_lowercase(), gid::parse_id(&mapping.list));
    let is_wanted = |name: &str| name.trim().to_lowercase() == wanted;
    let ways: [&dyn Fn(&ShopList) -> bool; 3] =
        [&|own| is_wanted(&own.name), &|own| id.is_some() && own.id.shop_id() == id, &|own| {
            own.title().is_some_and(is_wanted)
        }];
    let subject = format!("The price list \"{}\" of the mapping {}", mapping.list, mapping.name);
    for is_it in ways {
        match Vec::from_iter(all.iter().filter(|own| is_it(own)))[..] {
            [] => {}
            [only] => return Ok(only),
            ref several => {
                let ids = Vec::from_iter(several.iter().map(|own| own.id.as_str()));
                return Err(format!("{subject} is ambiguous. Give its id: {}.", ids.join(" or ")));
            }
        }
    }
    let known = all.iter().flat_map(|own| own.title().into_iter().chain([own.name.as_str()]));
    let remedy = match values::nearest(&mapping.list, known) {
        Some(nearest) => format!("The nearest is {nearest}. Its price lists are: {}", names(all)),
        None => "It has none; give a market or a company a catalog with prices".to_owned(),
    };
    Err(format!("{subject} is not in the shop. {remedy}."))
}

/// The lists' names with their currencies, for a message.
pub(crate) fn names(all: &[ShopList]) -> String {
    let name = |own: &ShopList| format!("{} ({})", own.name, own.currency);
    let mut names = Vec::from_iter(all.iter().take(MOST_NAMED).map(name));
    names.extend((all.len() > MOST_NAMED).then(|| format!("and {} more", all.len() - MOST_NAMED)));
    names.join(", ")
}
