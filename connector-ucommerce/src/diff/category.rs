//! A category's own row, and its place in the tree.

use connector_core::{Change, Entity, Error, Kind, Result};

use super::content::Owner;
use super::{ComparedItem, Diff, Draft, Reader};
use crate::setup::fold;
use crate::sql::tables::CATEGORY;
use crate::sql::{Filter, Id, Value};
use crate::tree::Place;
use crate::undo_data::StoredLink;
use crate::write::WITHDRAWN_BY;

impl Diff<'_> {
    /// Gives the place that the category will have.
    pub(super) fn category(
        &mut self,
        ComparedItem { job, row, guid }: ComparedItem<'_>,
    ) -> Result<Place> {
        let reader = Reader::new(self.session, Entity::Category, &job.item, row.is_none());
        let mut draft = Draft::new(CATEGORY, row);
        let place = self.place(&reader, &mut draft)?;
        let definition = self.definition(&reader, &mut draft, "DefinitionId")?;
        for (column, value) in [
            (
                "Name",
                reader
                    .required("Name", || reader.own_name().unwrap_or_else(|| job.key.to_string())),
            ),
            ("DisplayOnSite", reader.switch("DisplayOnSite")?),
            ("SortOrder", reader.order("SortOrder")?),
            ("ImageMediaId", reader.optional_text("ImageMediaId")),
        ] {
            self.set(&mut draft, column, reader.label(column), value)?;
        }
        // Unless `IsDeleted` is mapped, only a category that we deleted ourselves is restored.
        let is_mapped = reader.mapped.source_of("IsDeleted").is_some();
        let deleted = row.filter(|row| row.is("Deleted") && !is_mapped);
        let revived = deleted.filter(|row| row.text("ModifiedBy") == WITHDRAWN_BY);
        if deleted.is_some() && revived.is_none() {
            let warning = "It was deleted in Ucommerce, and stays so. To bring it back, map IsDeleted and set it to false.";
            self.warn(warning.to_owned());
        }
        let revived = revived.map(|_| Value::Bit(false));
        self.set(&mut draft, "Deleted", "IsDeleted", reader.switch("IsDeleted")?.or(revived))?;
        draft.default("Deleted", Value::Bit(false));
        draft.default("DisplayOnSite", Value::Bit(true));
        draft.default("SortOrder", Value::Int(0));
        let (id, name) = (draft.reference(guid), draft.get("Name").clone());
        self.content(&Owner { reader: &reader, row, id, guid, definition, name })?;
        self.mark_item(Kind::Category, &mut draft, &job.key);
        self.save(draft, guid, true);
        Ok(place)
    }

    /// A root chooses its catalog, and all below it follow.
    fn place(&mut self, reader: &Reader<'_>, draft: &mut Draft<'_>) -> Result<Place> {
        let session = self.session;
        let links = &session.context.links;
        let (old, own_id) = (draft.row.map(Place::of), draft.row.map(|row| row.id.shop_id()));
        let mut parent = links.parent_of(reader.item)?;
        let old_parent = old.as_ref().and_then(|old| old.parent.clone());
        if parent != old_parent {
            let parents = [&old_parent, &parent].map(Option::as_ref);
            let [from, to] = parents.map(|id| Some(self.name_of(Kind::Category, id?)));
            let link = |id: Option<_>| id.and_then(|id| self.stored_link(Kind::Category, id, 0));
            let undo = StoredLink::undo_data(parents.map(|id| Vec::from_iter(link(id))));
            // A category that becomes a root has only moved.
            if !self.admit(Change::new("Parent", from, to).of_part().with_undo(undo)) {
                parent = old_parent;
            }
        }
        let tree = &session.data().tree;
        let old_catalog = own_id.as_ref().and_then(|id| tree.catalog(links, id));
        let old_catalog = old_catalog.or(old.as_ref().and_then(|old| old.catalog));
        let names_catalog =
            ["Store", "Catalog"].iter().any(|column| reader.source_of(column).is_some());
        let catalog = match &parent {
            Some(parent)
                if own_id.as_ref().is_some_and(|id| tree.ancestry(links, parent).contains(id)) =>
            {
                return Err(Error::item(format!(
                    "In the shop, its new parent {} still lies below it. Let that category be synced first.",
                    self.name_of(Kind::Category, parent)
                )));
            }
            Some(parent) => {
                let catalog = tree.catalog(links, parent);
                self.check_catalog(reader, catalog)?;
                catalog
            }
            None if old.is_none() || names_catalog => Some(reader.catalog()?),
            None => old_catalog,
        };
        draft.put("ParentCategoryId", parent.as_ref().into());
        if catalog != old_catalog || draft.row.is_none() {
            let [old, new] = [old_catalog, catalog].map(|id| session.setup.catalog_name(id));
            if !self.admit(Change::new("Catalog", old, new)) {
                return Ok(Place { parent, catalog: old_catalog });
            }
            let branch = own_id.map(|id| tree.branch(links, &id)).unwrap_or_default();
            self.move_branch(draft, &branch, catalog);
        }
        Ok(Place { parent, catalog })
    }

    /// Puts a category in a catalog, with all that lie below it. `branch` lists them.
    pub(super) fn move_branch(&mut self, top: &mut Draft<'_>, branch: &[Id], catalog: Option<Id>) {
        top.cells.push(("ProductCatalogId", catalog.into()));
        // Rows are chosen by parent, so a category that has just left this branch is not moved.
        for parents in Filter::parts(branch) {
            let children = Filter::one_of("ParentCategoryId", parents.to_vec());
            self.script.update_all(CATEGORY, children, vec![("ProductCatalogId", catalog.into())]);
        }
    }

    /// A child that names a store or a catalog must name its parent's.
    fn check_catalog(&self, reader: &Reader<'_>, catalog: Option<Id>) -> Result<()> {
        for (column, parents) in
            ["Store", "Catalog"].into_iter().zip(self.session.setup.catalog_names(catalog))
        {
            if let (Some(own), Some(parents)) = (reader.text(column).flatten(), parents)
                && fold(&own) != fold(&parents)
            {
                return Err(Error::item(format!(
                    "{column} is \"{own}\", but its parent is in \"{parents}\". Empty it, or move the category."
                )));
            }
        }
        Ok(())
    }
}
