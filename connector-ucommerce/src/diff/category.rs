//! A category's own row, and its place in the tree.

use connector_core::{Entity, Error, Kind, Result};

use super::content::Owner;
use super::{ComparedItem, Diff, Draft, Reader};
use crate::setup::fold;
use crate::sql::tables::CATEGORY;
use crate::sql::{Filter, Id, Value};
use crate::tree::Place;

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
        // Unless `IsDeleted` is mapped, a deleted category that the channel offers is restored.
        let revived = (row.is_some() && reader.mapped.source_of("IsDeleted").is_none())
            .then_some(Value::Bit(false));
        self.set(&mut draft, "Deleted", "IsDeleted", reader.switch("IsDeleted")?.or(revived))?;
        draft.default("Deleted", Value::Bit(false));
        draft.default("DisplayOnSite", Value::Bit(true));
        draft.default("SortOrder", Value::Int(0));
        let (id, name) = (draft.reference(guid), draft.get("Name").clone());
        self.content(&Owner { reader: &reader, row, id, guid, definition, name })?;
        self.save(draft, guid, true);
        Ok(place)
    }

    /// A root chooses its catalog, and all below it follow.
    fn place(&mut self, reader: &Reader<'_>, draft: &mut Draft<'_>) -> Result<Place> {
        let session = self.session;
        let links = &session.context.links;
        let (old, own_id) = (draft.row.map(Place::of), draft.row.map(|row| row.id.shop_id()));
        let parent = links.parent_of(reader.item)?;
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
        if draft.put("ParentCategoryId", parent.as_ref().into()) {
            let parents = [old.and_then(|old| old.parent), parent.clone()];
            let [old, new] = parents.map(|id| Some(self.name_of(Kind::Category, &id?)));
            self.change("Parent", old, new);
        }
        if catalog != old_catalog || draft.row.is_none() {
            let [old, new] = [old_catalog, catalog].map(|id| self.catalog_name(id));
            self.change("Catalog", old, new);
            draft.cells.push(("ProductCatalogId", catalog.into()));
            let branch = own_id.map(|id| tree.branch(links, &id)).unwrap_or_default();
            // Rows are chosen by parent, so a category that has just left this branch is not moved.
            for parents in Filter::parts(&branch) {
                let children = Filter::one_of("ParentCategoryId", parents.to_vec());
                self.script.update_all(
                    CATEGORY,
                    children,
                    vec![("ProductCatalogId", catalog.into())],
                );
            }
        }
        Ok(Place { parent, catalog })
    }

    fn catalog_name(&self, id: Option<Id>) -> Option<String> {
        let [store, catalog] = self.session.setup.catalog_names(id);
        Some(format!("{} of {}", catalog?, store.unwrap_or_default()))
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
