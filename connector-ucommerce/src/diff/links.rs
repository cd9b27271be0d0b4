//! A product's places in categories, and its relations to other products.

use connector_core::{Key, Kind, Link, Result, ShopId};

use super::content::Owner;
use super::{Diff, reader};
use crate::sql::tables::{MEMBERSHIP, RELATION};
use crate::sql::{Id, Row, Value};

/// The rows of one sort of link, each with the item that it leads to.
fn targets<'r>(rows: impl Iterator<Item = &'r Row>, column: &str) -> Vec<(&'r Row, ShopId)> {
    rows.filter_map(|row| Some((row, row.link(column).map(Id::shop_id)?))).collect()
}

impl Diff<'_> {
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
        let mut old = targets(self.live.memberships.of(owner.row).iter(), "CategoryId");
        old.retain(|(_, id)| links.key_of(Kind::Category, id).is_some() || self.is_left_behind(id));
        for (key, id) in &desired {
            let label = format!("{mapping} order in {key}");
            let order =
                reader.item.categories.iter().find(|own| own.key == *key).and_then(|own| own.order);
            let order =
                order.map(|n| reader::order(n).map_err(|why| why.in_field(&label, &n.to_string())));
            match (old.iter().find(|(_, own)| own == id), order.transpose()?.map(Value::Int)) {
                (None, order) => {
                    let order = ("SortOrder", order.unwrap_or(Value::Int(0)));
                    self.script.insert(
                        MEMBERSHIP,
                        vec![("CategoryId", id.into()), ("ProductId", owner.id.clone()), order],
                    );
                }
                (Some((row, _)), Some(order)) if *row.get("SortOrder") != order => {
                    self.change(&label, row.get("SortOrder").shown(), order.shown());
                    self.script.update(MEMBERSHIP, row.id, vec![("SortOrder", order)]);
                }
                (Some(_), _) => {}
            }
        }
        let desired = desired.into_iter().map(|(_, id)| id).collect();
        self.prune(Kind::Category, mapping, &old, desired, are_all);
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
            let rows = self.live.relations.of(owner.row).iter();
            let rows = rows.filter(|row| row.link("ProductRelationTypeId") == Some(relation_type));
            let mut old = targets(rows, "RelatedProductId");
            old.retain(|(_, id)| !links.is_deleted(Kind::Product, id));
            for id in desired.iter().filter(|id| old.iter().all(|(_, own)| own != *id)) {
                let cells = vec![
                    ("ProductId", owner.id.clone()),
                    ("RelatedProductId", id.into()),
                    ("ProductRelationTypeId", relation_type.into()),
                ];
                self.script.insert(RELATION, cells);
            }
            self.prune(Kind::Product, mapping, &old, desired, are_all);
        }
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

    /// Deletes the links that are not desired, and reports the difference. While a target is
    /// missing none is deleted, since it may be that target's.
    fn prune(
        &mut self,
        kind: Kind,
        mapping: &str,
        old: &[(&Row, ShopId)],
        mut new: Vec<ShopId>,
        are_all: bool,
    ) {
        let table = if kind == Kind::Category { MEMBERSHIP } else { RELATION };
        for (row, id) in old {
            match new.contains(id) {
                true => {}
                false if are_all => self.script.delete(table, row.id),
                false => new.push(id.clone()),
            }
        }
        let old: Vec<_> = old.iter().map(|(_, id)| id.clone()).collect();
        if old.len() != new.len() || new.iter().any(|id| !old.contains(id)) {
            let [old, new] = [old, new].map(|ids| {
                let mut names: Vec<_> = ids.iter().map(|id| self.name_of(kind, id)).collect();
                names.sort();
                Some(names.join(", "))
            });
            self.change(mapping, old, new);
        }
    }
}
