//! A product's places in categories, and its relations to other products.

use connector_core::{Change, Key, Kind, Link, Result, ShopId};

use super::content::Owner;
use super::{Diff, reader};
use crate::sql::tables::{MEMBERSHIP, RELATION};
use crate::sql::{Id, Row, Table, Value};
use crate::undo_data::{Reference, StoredLink, Subject};

/// One set of links from a product or variant.
#[derive(Clone, Copy)]
pub(super) enum LinkSet {
    Categories,
    /// Those of one relation type.
    Relations(Id),
}

impl LinkSet {
    /// What the links lead to.
    pub(super) fn kind(self) -> Kind {
        if matches!(self, Self::Categories) { Kind::Category } else { Kind::Product }
    }

    pub(super) fn table(self) -> Table {
        if matches!(self, Self::Categories) { MEMBERSHIP } else { RELATION }
    }
}

fn targets<'r>(rows: impl Iterator<Item = &'r Row>, column: &str) -> Vec<(&'r Row, ShopId)> {
    rows.filter_map(|row| Some((row, row.link(column).map(Id::shop_id)?))).collect()
}

fn sort_order(link: &Row) -> i32 {
    if let Value::Int(order) = link.get("SortOrder") { *order } else { 0 }
}

impl<'a> Diff<'a> {
    /// The rows of a set of links, each with the item that it leads to.
    pub(super) fn links(&self, owner: Option<&Row>, set: LinkSet) -> Vec<(&'a Row, ShopId)> {
        let LinkSet::Relations(own) = set else {
            return targets(self.live.memberships.of(owner).iter(), "CategoryId");
        };
        let rows = self.live.relations.of(owner).iter();
        targets(
            rows.filter(|row| row.link("ProductRelationTypeId") == Some(own)),
            "RelatedProductId",
        )
    }

    pub(super) fn add_link(&mut self, owner: &Value, set: LinkSet, target: &ShopId, order: i32) {
        let (owner, target) = (("ProductId", owner.clone()), target.into());
        let cells = match set {
            LinkSet::Categories => {
                vec![("CategoryId", target), owner, ("SortOrder", Value::Int(order))]
            }
            LinkSet::Relations(own) => {
                vec![owner, ("RelatedProductId", target), ("ProductRelationTypeId", own.into())]
            }
        };
        self.script.insert(set.table(), cells);
    }

    /// How an undo finds the item with that id.
    pub(super) fn stored_link(&self, kind: Kind, id: &ShopId, order: i32) -> Option<StoredLink> {
        let listed = Id::of(id).filter(|id| self.session.data().was_listed(kind, *id));
        let created =
            || self.session.guid_for(kind, &self.session.context.links.key_of(kind, id)?).ok();
        let guid = listed.is_none().then(created).flatten().map(Reference::Guid);
        Some(StoredLink { target: guid.or(Id::of(id).map(Reference::Id))?, order })
    }

    /// An item's key, or else its id.
    pub(super) fn name_of(&self, kind: Kind, id: &ShopId) -> String {
        self.session
            .context
            .links
            .key_of(kind, id)
            .map_or_else(|| format!("id {id}"), |key| key.to_string())
    }

    /// Only the channel's categories are ours: the product stays in the merchant's own.
    pub(super) fn memberships(&mut self, owner: &Owner<'_>) -> Result<()> {
        let reader = owner.reader;
        let Some(mapping) = reader.mapped.categories.as_ref().filter(|own| reader.owns(own)) else {
            return Ok(());
        };
        let links = &self.session.context.links;
        let (desired, are_all) =
            links.categories_of(reader.item, &mut self.comparison.receipt.warnings);
        let mut old = self.links(owner.row, LinkSet::Categories);
        old.retain(|(_, id)| links.key_of(Kind::Category, id).is_some() || self.is_left_behind(id));
        let mut new = Vec::new();
        for (key, id) in desired {
            let label = format!("{mapping} order in {key}");
            let order =
                reader.item.categories.iter().find(|own| own.key == key).and_then(|own| own.order);
            let order =
                order.map(|n| reader::order(n).map_err(|why| why.in_field(&label, &n.to_string())));
            let (order, row) = (order.transpose()?, old.iter().find(|(_, own)| *own == id));
            if let (Some((row, _)), Some(order)) = (row, order.map(Value::Int))
                && *row.get("SortOrder") != order
            {
                self.location.subject = row.link("CategoryId").map(Subject::Order);
                if self.admit(Change::new(label, row.get("SortOrder").shown(), order.shown())) {
                    self.script.update(MEMBERSHIP, row.id, vec![("SortOrder", order)]);
                }
            }
            new.push((id, order.or(row.map(|(row, _)| sort_order(row))).unwrap_or(0)));
        }
        self.location.subject = Some(Subject::Categories);
        self.relink(owner, LinkSet::Categories, mapping, &old, new, are_all);
        self.location.subject = None;
        Ok(())
    }

    /// Whether we created a category that the channel no longer offers, but the shop still shows.
    fn is_left_behind(&self, id: &ShopId) -> bool {
        let is_ours =
            |row: &Row| self.session.stamper.read(row.guid()).is_some_and(|stamp| !stamp.foreign);
        let is_shown = self
            .session
            .data()
            .tree
            .listed
            .get(id)
            .is_some_and(|row| is_ours(row) && !row.is("Deleted"));
        is_shown && !self.session.context.links.is_deleted(Kind::Category, id)
    }

    /// Every relation of a mapped type is ours.
    pub(super) fn relations(&mut self, owner: &Owner<'_>) -> Result<()> {
        let (reader, links) = (owner.reader, &self.session.context.links);
        for mapping in reader.mapped.relations.iter().filter(|own| reader.owns(own)) {
            let relation_type = self.session.setup.relation_types.find(Some(mapping))?.id;
            let own =
                reader.item.relations.iter().filter(|own| own.name.eq_ignore_ascii_case(mapping));
            let (desired, are_all) = self.related(mapping, own.flat_map(|relation| &relation.keys));
            let set = LinkSet::Relations(relation_type);
            let mut old = self.links(owner.row, set);
            old.retain(|(_, id)| !links.is_deleted(Kind::Product, id));
            let new = desired.into_iter().map(|id| (id, 0)).collect();
            self.location.subject = Some(Subject::Relations);
            self.relink(owner, set, mapping, &old, new, are_all);
        }
        self.location.subject = None;
        Ok(())
    }

    /// The ids of the related products, and whether those are all.
    fn related<'k>(
        &mut self,
        mapping: &str,
        keys: impl Iterator<Item = &'k Key>,
    ) -> (Vec<ShopId>, bool) {
        let (mut ids, mut are_all) = (Vec::new(), true);
        for key in keys {
            match self.session.context.links.get(Kind::Product, key) {
                Link::Shop(id) if !ids.contains(&id) => ids.push(id),
                Link::Shop(_) | Link::Excluded => {}
                _ => {
                    (are_all, self.comparison.receipt.check_again) = (false, true);
                    self.warn(format!(
                        "{mapping} lacks the product {key}, which is not in the shop yet."
                    ));
                }
            }
        }
        (ids, are_all)
    }

    /// Makes `new` the links, each with its sort order. While a target is missing none is deleted,
    /// since it may be that target's.
    fn relink(
        &mut self,
        owner: &Owner<'_>,
        set: LinkSet,
        mapping: &str,
        rows: &[(&Row, ShopId)],
        mut new: Vec<(ShopId, i32)>,
        are_all: bool,
    ) {
        let has = |links: &[(ShopId, i32)], id: &ShopId| links.iter().any(|(own, _)| own == id);
        let old = Vec::from_iter(rows.iter().map(|(row, id)| (id.clone(), sort_order(row))));
        for link in old.iter().filter(|_| !are_all) {
            if !has(&new, &link.0) {
                new.push(link.clone());
            }
        }
        if old.len() == new.len() && new.iter().all(|(id, _)| has(&old, id)) {
            return;
        }
        let [old_names, new_names] = [&old, &new].map(|links| {
            let mut names =
                Vec::from_iter(links.iter().map(|(id, _)| self.name_of(set.kind(), id)));
            names.sort();
            Some(names.join(", "))
        });
        let undo = StoredLink::undo_data([&old, &new].map(|links| {
            links
                .iter()
                .filter_map(|(id, order)| self.stored_link(set.kind(), id, *order))
                .collect()
        }));
        if !self.admit(Change::new(mapping, old_names, new_names).with_undo(undo)) {
            return;
        }
        for (row, _) in rows.iter().filter(|(_, id)| !has(&new, id)) {
            self.script.delete(set.table(), row.id);
        }
        for (id, order) in new.iter().filter(|(id, _)| !has(&old, id)) {
            self.add_link(&owner.id, set, id, *order);
        }
    }
}
