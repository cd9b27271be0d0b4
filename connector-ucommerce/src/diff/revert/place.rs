//! Takes back a category's move to another parent or catalog.

use connector_core::{Change, Kind};

use super::{LinkChange, Targets};
use crate::diff::{Diff, Draft};
use crate::session::SessionState;
use crate::sql::tables::CATEGORY;
use crate::sql::{Id, Row};
use crate::tree::Place;

/// Whether a category's change is one of its place.
pub(crate) fn is_move(change: &Change) -> bool {
    change.variant.is_none() && matches!(change.field.as_str(), "Parent" | "Catalog")
}

fn named<'c>(changes: &'c [Change], field: &str) -> Option<&'c Change> {
    changes.iter().find(|own| is_move(own) && own.field == field)
}

/// The parent to restore, if the category still lies where the run put it.
fn former_parent(
    session: &SessionState,
    targets: &Targets,
    row: &Row,
    change: &Change,
) -> Option<Option<Id>> {
    let links = LinkChange::read(session, Kind::Category, change)?;
    let [written, restored] = [&links.written, &links.restored].map(|side| match side.first() {
        Some(target) => targets.find(Kind::Category, target).map(Some),
        None => Some(None),
    });
    restored.filter(|_| written == Some(row.link("ParentCategoryId")) && written != restored)
}

/// Notes in the tree where a category is to go back to, unless that would make a cycle.
pub(crate) fn choose_place(
    session: &SessionState,
    targets: &Targets,
    row: &Row,
    changes: &[Change],
) {
    let (links, id, mut place) = (&session.context.links, row.id.shop_id(), Place::of(row));
    let tree = &mut session.data().tree;
    let parent = named(changes, "Parent").and_then(|own| former_parent(session, targets, row, own));
    if let Some(parent) = parent.map(|parent| parent.map(Id::shop_id))
        && parent.as_ref().is_none_or(|parent| !tree.ancestry(links, parent).contains(&id))
    {
        place.parent = parent;
    }
    if let Some(change) = named(changes, "Catalog")
        && place.parent.is_none()
        && session.setup.catalog_name(place.catalog) == change.old
    {
        let former = change.new.as_ref().and_then(|name| session.setup.catalog_shown_as(name));
        place.catalog = former.or(place.catalog);
    }
    if place == Place::of(row) {
        tree.restored.remove(&id);
    } else {
        tree.restored.insert(id, place);
    }
}

impl Diff<'_> {
    /// Makes the move that [`choose_place`] has noted.
    pub(super) fn restore_place(&mut self, row: &Row, draft: &mut Draft<'_>, changes: &[Change]) {
        let (session, id) = (self.session, row.id.shop_id());
        let (tree, links) = (&session.data().tree, &session.context.links);
        let Some(place) = tree.restored.get(&id).filter(|_| changes.iter().any(is_move)) else {
            return;
        };
        if draft.put("ParentCategoryId", place.parent.as_ref().into()) {
            self.comparison.changes.extend(named(changes, "Parent").cloned());
            // Its ancestors' moves are made here too, so that no order of commits leaves a cycle.
            for above in tree.ancestry(links, &id).iter().skip(1) {
                if let (Some(place), Some(above)) = (tree.restored.get(above), Id::of(above)) {
                    let cells = vec![("ParentCategoryId", place.parent.as_ref().into())];
                    self.script.update(CATEGORY, above, cells);
                }
            }
        }
        let catalog = tree.catalog(links, &id);
        self.move_branch(draft, &tree.branch(links, &id), catalog);
        let is_made = |own: &&Change| own.new == session.setup.catalog_name(catalog);
        self.comparison.changes.extend(named(changes, "Catalog").filter(is_made).cloned());
    }
}
