//! The Query API's `Where`: which items a statement reaches.

mod like;
mod operator;
mod path;

use jiff::tz::TimeZone;

use super::item::{Entity, ItemId};
use super::store::Store;
use super::values::{RequestError, invalid};
use crate::xml::Element;
use operator::Operator;
use path::Path;

/// Conditions that must all hold. None means every item.
pub(super) struct Filter(Vec<Condition>);

enum Condition {
    Clause(Path, Operator),
    /// The parts between the `Or`s. AND binds tighter, as in SQL.
    Sub(Vec<Filter>),
}

impl Filter {
    /// Modification dates in the clauses are in `zone`.
    pub(super) fn parse(
        store: &Store,
        filter: Option<&Element>,
        zone: &TimeZone,
    ) -> Result<Self, RequestError> {
        Self::all_of(store, filter.map_or(&[], |filter| &filter.children), zone)
    }

    fn all_of(store: &Store, elements: &[Element], zone: &TimeZone) -> Result<Self, RequestError> {
        let elements = elements.iter().filter(|element| element.name != "And");
        elements
            .map(|element| Condition::parse(store, element, zone))
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// The items for which it holds, by ascending id. They are examined only as they are taken.
    pub(super) fn matches<'a>(
        &'a self,
        store: &'a Store,
        entities: &'a [Entity],
    ) -> impl Iterator<Item = ItemId> {
        let indexed = self.candidates(store);
        let first = self.0.iter().filter_map(Condition::least_id).max().unwrap_or_default();
        let scanned = indexed.is_none().then(|| store.ids_from(first));
        let indexed = indexed.into_iter().flatten().skip_while(move |id| *id < first);
        indexed.chain(scanned.into_iter().flatten()).filter(move |id| {
            store.item(*id).is_some_and(|item| entities.contains(&item.entity))
                && self.holds(store, *id)
        })
    }

    /// The shortest list that an index gives for one of the conditions, ascending.
    fn candidates(&self, store: &Store) -> Option<Vec<ItemId>> {
        let lists = self.0.iter().filter_map(|condition| condition.candidates(store));
        let mut ids = lists.min_by_key(Vec::len)?;
        ids.sort_unstable();
        ids.dedup();
        Some(ids)
    }

    fn holds(&self, store: &Store, id: ItemId) -> bool {
        self.0.iter().all(|condition| match condition {
            Condition::Clause(path, Operator::HasNot) => !path.any(store, id, &|_| true),
            Condition::Clause(path, operator) => {
                path.any(store, id, &|value| operator.accepts(path.value_type, value))
            }
            Condition::Sub(parts) => parts.iter().any(|part| part.holds(store, id)),
        })
    }
}

impl Condition {
    fn parse(store: &Store, element: &Element, zone: &TimeZone) -> Result<Self, RequestError> {
        match element.name.as_str() {
            "Clause" => {
                let path = Path::parse(store, element.attribute("id").unwrap_or_default())?;
                // The value of a Date feature is in no zone, and is compared as it is written.
                let zone = if path.is_modification_date() { zone } else { &TimeZone::UTC };
                let operator = Operator::parse(element, path.value_type, zone)?;
                Ok(Self::Clause(path, operator))
            }
            "Sub" => {
                let part = |elements: &[Element]| match elements {
                    [] => Err(invalid("A Sub, and each side of an Or, needs a clause.")),
                    _ => Filter::all_of(store, elements, zone),
                };
                let parts = element.children.split(|child| child.name == "Or");
                parts.map(part).collect::<Result<_, _>>().map(Self::Sub)
            }
            "Or" => Err(invalid("Or can only be used within Sub.")),
            other => Err(invalid(format!("'{other}' is not supported in Where."))),
        }
    }

    /// The items that can match, in any order, where an index knows them.
    fn candidates(&self, store: &Store) -> Option<Vec<ItemId>> {
        match self {
            Self::Clause(path, operator) => path.candidates(store, operator),
            Self::Sub(parts) => {
                let lists = parts.iter().map(|part| part.candidates(store));
                lists.collect::<Option<Vec<_>>>().map(|lists| lists.concat())
            }
        }
    }

    /// An id below which nothing matches.
    fn least_id(&self) -> Option<ItemId> {
        match self {
            Self::Clause(path, operator) if path.is_own_id() => operator.lower_bound()?.id(),
            _ => None,
        }
    }
}
