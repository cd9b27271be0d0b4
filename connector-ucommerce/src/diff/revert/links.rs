//! Takes back changes to memberships and relations, and finds what a change links to.

use std::collections::HashMap;

use connector_core::{Change, Entity, Key, Kind};

use super::listed;
use crate::diff::Diff;
use crate::diff::links::LinkSet;
use crate::session::SessionState;
use crate::sql::tables::MEMBERSHIP;
use crate::sql::{Id, Row, Value};
use crate::undo_data::{Location, Reference, StoredLink, Subject};

/// The rows that changes link to, as far as they still exist.
#[derive(Default)]
pub(crate) struct Targets {
    pub(crate) categories: HashMap<Id, Row>,
    pub(crate) products: HashMap<Id, Row>,
}

/// One end of a link. A key alone may be that of any of the stamp's generations.
pub(super) struct Target {
    candidates: Vec<Reference>,
    order: i32,
}

/// A change of links, reduced to those that differ. All others are left as they are by now.
pub(crate) struct LinkChange {
    purpose: Purpose,
    pub(super) written: Vec<Target>,
    pub(super) restored: Vec<Target>,
}

#[derive(Clone, Copy)]
enum Purpose {
    Set(LinkSet),
    /// The sort order in the category that is `written`.
    Order,
    Parent,
}

impl Targets {
    /// The one row that a target can be.
    pub(super) fn find(&self, kind: Kind, target: &Target) -> Option<Id> {
        let rows = if kind == Kind::Category { &self.categories } else { &self.products };
        let mut found =
            rows.values().filter(|row| target.candidates.iter().any(|own| own.is_to(row)));
        found.next().filter(|_| found.next().is_none()).map(|row| row.id)
    }
}

impl Target {
    /// From a key, or from the id that a plan shows in place of one.
    fn named(session: &SessionState, kind: Kind, name: &str) -> Self {
        let guids = Key::new(name).into_iter().flat_map(|key| session.stamper.guids(kind, &key));
        let id = name.strip_prefix("id ").and_then(Id::parse).map(Reference::Id);
        Self { candidates: guids.map(Reference::Guid).chain(id).collect(), order: 0 }
    }
}

impl LinkChange {
    /// `None` if the change of an item of that kind is not about links.
    pub(crate) fn read(session: &SessionState, kind: Kind, change: &Change) -> Option<Self> {
        let entity = if change.variant.is_some() { Entity::Variant } else { kind.into() };
        let (mapped, field) = (session.field_map.of(entity), change.field.as_str());
        let relations = || {
            let relation_type = session.setup.relation_types.find(Some(field)).ok()?;
            Some(Purpose::Set(LinkSet::Relations(relation_type.id)))
        };
        let order =
            |target| Self { purpose: Purpose::Order, written: vec![target], restored: Vec::new() };
        // A version 1 report has no subjects, so the mappings must tell.
        let is_untold = !session.setup.definitions(entity).knows(field);
        let purpose = match Location::of(change).subject {
            _ if kind == Kind::Category => (field == "Parent").then_some(Purpose::Parent)?,
            Some(Subject::Categories) => Purpose::Set(LinkSet::Categories),
            Some(Subject::Relations) => relations()?,
            Some(Subject::Order(id)) => {
                return Some(order(Target { candidates: vec![Reference::Id(id)], order: 0 }));
            }
            None if is_untold && mapped.relations.iter().any(|own| own == field) => relations()?,
            None if is_untold => match field.strip_prefix(mapped.categories.as_ref()?)? {
                "" => Purpose::Set(LinkSet::Categories),
                rest => {
                    let key = rest.strip_prefix(" order in ")?;
                    return Some(order(Target::named(session, Kind::Category, key)));
                }
            },
            Some(Subject::NewCulture) | None => return None,
        };
        let mut own = Self { purpose, written: Vec::new(), restored: Vec::new() };
        let stored = change.undo.as_ref().filter(|undo| undo.old.is_some() || undo.new.is_some());
        let side = |stored: Option<&Option<String>>, shown: &Option<String>| -> Vec<Target> {
            let named = |name| Target::named(session, own.kind(), name);
            let parse = |text| {
                let link = StoredLink::parse(text);
                let candidates = Vec::from_iter(link.map(|link| link.target));
                Target { candidates, order: link.map_or(0, |link| link.order) }
            };
            match (stored, purpose) {
                (Some(links), _) => {
                    links.iter().flat_map(|own| own.split(' ')).map(parse).collect()
                }
                (None, Purpose::Parent) => shown.as_deref().into_iter().map(named).collect(),
                (None, _) => listed(shown.as_ref()).map(named).collect(),
            }
        };
        let mut written = side(stored.map(|undo| &undo.old), &change.old);
        let mut restored = side(stored.map(|undo| &undo.new), &change.new);
        written.retain(|target| {
            let same = restored.iter().position(|own| own.candidates == target.candidates);
            same.map(|at| restored.remove(at)).is_none()
        });
        (own.written, own.restored) = (written, restored);
        Some(own)
    }

    /// What it links to.
    pub(crate) fn kind(&self) -> Kind {
        if let Purpose::Set(set) = self.purpose { set.kind() } else { Kind::Category }
    }

    pub(crate) fn references(&self) -> impl Iterator<Item = Reference> {
        self.written.iter().chain(&self.restored).flat_map(|own| own.candidates.iter().copied())
    }
}

impl Diff<'_> {
    pub(super) fn restore_links(
        &mut self,
        targets: &Targets,
        owner: &Row,
        links: &LinkChange,
        change: &Change,
    ) -> Option<()> {
        let set = if let Purpose::Set(set) = links.purpose { set } else { LinkSet::Categories };
        let rows = self.links(Some(owner), set);
        let find = |target| targets.find(set.kind(), target).map(Id::shop_id);
        let row_to = |id| rows.iter().find(|(_, own)| *own == id).map(|(row, _)| *row);
        let written: Vec<_> =
            links.written.iter().map(|own| row_to(find(own)?)).collect::<Option<_>>()?;
        if matches!(links.purpose, Purpose::Order) {
            let (row, order) = (written.first()?, Value::Int(change.new.as_ref()?.parse().ok()?));
            return (row.get("SortOrder").shown() == change.old)
                .then(|| self.script.update(MEMBERSHIP, row.id, vec![("SortOrder", order)]));
        }
        let missing = |own| find(own).filter(|id| row_to(id.clone()).is_none());
        let restored: Vec<_> = links.restored.iter().map(missing).collect::<Option<_>>()?;
        written.iter().for_each(|row| self.script.delete(set.table(), row.id));
        for (id, target) in restored.iter().zip(&links.restored) {
            self.add_link(&owner.id.into(), set, id, target.order);
        }
        (!written.is_empty() || !restored.is_empty()).then_some(())
    }
}
