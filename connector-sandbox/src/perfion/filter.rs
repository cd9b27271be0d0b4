//! The Query API's `Where`: which items a statement reaches.

use super::item::{Entity, FeatureId, ItemId};
use super::schema::KEY;
use super::store::Store;
use super::values::{self, Refusal, invalid};
use crate::xml::Element;

struct Clause<'a> {
    /// `None` is the item's id.
    feature: Option<FeatureId>,
    values: Vec<&'a str>,
}

impl<'a> Clause<'a> {
    fn parse(store: &Store, element: &'a Element) -> Result<Self, Refusal> {
        if element.name != "Clause" {
            return Err(invalid(format!("'{}' is not supported in Where.", element.name)));
        }
        let feature = match element.attribute("id").unwrap_or_default() {
            id if id.eq_ignore_ascii_case("ID") => None,
            name => Some(values::feature(store, name)?),
        };
        let values = element.values();
        match element.attribute("operator").unwrap_or_default() {
            "=" if values.len() == 1 => {}
            operator if operator.eq_ignore_ascii_case("IN") && !values.is_empty() => {}
            operator => {
                return Err(invalid(format!(
                    "The operator '{operator}' is not supported with {} values.",
                    values.len()
                )));
            }
        }
        Ok(Self { feature, values })
    }

    /// The items that can match, where an index knows them.
    fn candidates(&self, store: &Store, entities: &[Entity]) -> Option<Vec<ItemId>> {
        let values = self.values.iter();
        match self.feature {
            None => Some(values.filter_map(|id| id.parse().ok()).collect()),
            Some(KEY) => Some(
                values
                    .flat_map(|key| entities.iter().flat_map(|entity| store.with_key(*entity, key)))
                    .collect(),
            ),
            Some(_) => None,
        }
    }

    fn holds(&self, store: &Store, id: ItemId) -> bool {
        let Some(feature) = self.feature else {
            return self.values.contains(&id.to_string().as_str());
        };
        store.item(id).is_some_and(|item| {
            (0..store.schema.languages.len())
                .flat_map(|language| store.texts(item, feature, language))
                .any(|text| self.values.contains(&text))
        })
    }
}

/// The items for which every clause holds, by ascending id. No clause means every item.
pub(super) fn matches(
    store: &Store,
    entities: &[Entity],
    filter: Option<&Element>,
) -> Result<Vec<ItemId>, Refusal> {
    let elements =
        filter.iter().flat_map(|filter| &filter.children).filter(|element| element.name != "And");
    let clauses =
        elements.map(|element| Clause::parse(store, element)).collect::<Result<Vec<_>, _>>()?;
    let mut ids =
        clauses.iter().find_map(|clause| clause.candidates(store, entities)).unwrap_or_else(|| {
            entities.iter().flat_map(|entity| store.ids(*entity)).copied().collect()
        });
    ids.sort_unstable();
    ids.dedup();
    ids.retain(|id| {
        store.item(*id).is_some_and(|item| entities.contains(&item.entity))
            && clauses.iter().all(|clause| clause.holds(store, *id))
    });
    Ok(ids)
}
