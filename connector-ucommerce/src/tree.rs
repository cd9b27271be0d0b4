//! Where each category lies, kept current through a run, and through a plan as if it wrote.

use std::collections::{HashMap, HashSet};

use connector_core::{Key, Kind, Links, ShopId};

use crate::sql::{Id, Row};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub(crate) parent: Option<ShopId>,
    pub(crate) catalog: Option<Id>,
}

impl Place {
    pub(crate) fn of(category: &Row) -> Self {
        let parent = category.link("ParentCategoryId").map(Id::shop_id);
        Self { parent, catalog: category.link("ProductCatalogId") }
    }
}

#[derive(Default)]
pub(crate) struct Tree {
    /// As they were when the run began.
    pub(crate) listed: HashMap<ShopId, Row>,
    /// Those that the run has created or moved.
    pub(crate) placed: HashMap<Key, Place>,
    /// Those that an undo moves back.
    pub(crate) restored: HashMap<ShopId, Place>,
}

impl Tree {
    fn place(&self, links: &Links, id: &ShopId) -> Option<Place> {
        let placed = links.key_of(Kind::Category, id).and_then(|key| self.placed.get(&key));
        placed.or(self.restored.get(id)).cloned().or_else(|| self.listed.get(id).map(Place::of))
    }

    /// The category and its ancestors, upwards.
    pub(crate) fn ancestry(&self, links: &Links, id: &ShopId) -> Vec<ShopId> {
        let mut seen = HashSet::new();
        let ancestry = std::iter::successors(Some(id.clone()), |id| self.place(links, id)?.parent);
        ancestry.take_while(|id| seen.insert(id.clone())).collect()
    }

    /// The catalog of a category's root.
    pub(crate) fn catalog(&self, links: &Links, id: &ShopId) -> Option<Id> {
        self.place(links, self.ancestry(links, id).last()?)?.catalog
    }

    /// The category and its descendants.
    pub(crate) fn branch(&self, links: &Links, top: &ShopId) -> Vec<Id> {
        let below = self.listed.iter().filter(|(id, _)| self.ancestry(links, id).contains(top));
        below.map(|(_, row)| row.id).collect()
    }
}
