//! What is added to the ERP's products and to its list of fields.

use std::collections::{HashMap, HashSet};

use connector_core::Key;
use connector_core::xml::Element;

use super::reply::{list_of, products_in, value_of};
use crate::Names;
use crate::mismatch::Mismatch;
use crate::snapshot::{SnapshotError, View, fold};
use crate::stored::{Attachment, StoredItem, Supplier, Suppliers};
use crate::traffic::{Served, Traffic};
use crate::xml::{Markup, Splice};

/// The changes to a reply, and whether they add anything.
pub(super) type Amendment = Result<(Splice, Served), SnapshotError>;

fn unchanged(traffic: &Traffic, mismatch: &Mismatch) -> Amendment {
    traffic.warn(mismatch);
    Ok((Splice::default(), Served::Relayed))
}

/// Appends the fields that the ERP does not list.
pub(super) fn add_definitions(
    view: &View<'_>,
    names: &Names,
    traffic: &Traffic,
    result: &Element<'_>,
) -> Amendment {
    let list = match list_of(result, &names.entity_field) {
        Ok(list) => list,
        Err(found) => return unchanged(traffic, &Mismatch::NoFields(found)),
    };
    let listed =
        Vec::from_iter(list.all(&names.entity_field).filter_map(|own| value_of(own, "Name")));
    let mut definitions = view.definitions()?;
    definitions.retain(|name, _| !listed.iter().any(|own| own.eq_ignore_ascii_case(name)));
    let (mut splice, mut added) = (Splice::default(), Markup::default());
    for (name, definition) in &definitions {
        added.element(&names.entity_field, |field| {
            field.field("Name", name, &[]);
            field.field("Caption", &definition.caption, &[]);
            field.field("Type", &definition.data_type, &[]);
        });
    }
    if !definitions.is_empty() {
        splice.append(list, added.0);
    }
    Ok((splice, Served::Enriched))
}

/// Enriches the products that the snapshot has, and of each the variants that the ERP lists.
pub(super) fn enrich(
    view: &View<'_>,
    names: &Names,
    traffic: &Traffic,
    result: &Element<'_>,
) -> Amendment {
    let (nodes, ids): (Vec<_>, Vec<_>) = match products_in(result, names) {
        Ok(products) => products.into_iter().unzip(),
        Err(mismatch) => return unchanged(traffic, &mismatch),
    };
    let records = view.products(&ids)?;
    let ours = records.values().flat_map(|own| &own.categories).map(Key::to_string);
    let theirs = nodes.iter().flat_map(|node| category_links(node, names)).map(|(_, id)| id);
    let categories = view.categories_among(&Vec::from_iter(ours.chain(theirs)))?;
    let (supply, splice) = (&view.supply, Splice::default());
    let (mut editor, mut matched) =
        (ProductEditor { names, supply, traffic, categories, splice }, 0);
    for (node, id) in nodes.into_iter().zip(&ids) {
        match records.get(&fold(id)) {
            Some(record) => {
                editor.product(node, record);
                matched += 1;
            }
            None => editor.unknown_product(node),
        }
    }
    traffic.count_products(matched, &ids);
    Ok((editor.splice, if matched > 0 { Served::Enriched } else { Served::Relayed }))
}

/// The ERP's links from a product to its categories, each with the category's id.
fn category_links<'n, 'a>(
    product: &'n Element<'a>,
    names: &Names,
) -> Vec<(&'n Element<'a>, String)> {
    let lists = product.all(&names.product_categories);
    let links = lists.flat_map(|list| list.all(&names.product_category));
    links.filter_map(|link| Some((link, value_of(link, &names.id)?))).collect()
}

struct ProductEditor<'a> {
    names: &'a Names,
    supply: &'a Suppliers,
    traffic: &'a Traffic,
    /// The folded keys of those categories that the products name and that our list has.
    categories: HashSet<String>,
    splice: Splice,
}

impl ProductEditor<'_> {
    /// It stays the ERP's, but must name no category that Sana will not find in our list.
    fn unknown_product(&mut self, node: &Element<'_>) {
        if self.supply.categories == Supplier::Perfion {
            let links = category_links(node, self.names).into_iter();
            let unlisted = links.filter(|(_, id)| !self.categories.contains(&fold(id)));
            unlisted.for_each(|(link, _)| self.splice.remove(link));
        }
    }

    fn product(&mut self, node: &Element<'_>, record: &StoredItem) {
        let (names, mut added) = (self.names, self.common(node, record));
        if self.supply.related == Supplier::Perfion {
            self.replace(
                node,
                &mut added,
                &names.related_products,
                &record.related,
                |list, one| {
                    let (key, attributes) = (&one.0, [(&*names.relation_type, &*one.1)]);
                    list.element_with(&names.related_product, &attributes, |related| {
                        related.field(&names.id, key.as_str(), &[]);
                    });
                },
            );
        }
        if self.supply.categories == Supplier::Perfion {
            let container = &names.product_categories;
            let is_listed = |key: &&Key| self.categories.contains(&fold(key.as_str()));
            let listed = Vec::from_iter(record.categories.iter().filter(is_listed));
            self.replace(node, &mut added, container, &listed, |list, key| {
                list.element(&names.product_category, |own| {
                    own.field(&names.id, key.as_str(), &[])
                });
            });
        }
        self.splice.append(node, added.0);

        let folded: HashMap<_, _> =
            record.variants.iter().map(|(key, own)| (fold(key.as_str()), own)).collect();
        let mut has_match = record.variants.is_empty();
        for variant in node.all(&names.variants).flat_map(|list| list.all(&names.variant)) {
            let Some(id) = value_of(variant, &names.id) else { continue };
            let exact = Key::new(&id).and_then(|key| record.variants.get(&key));
            if let Some(own) = exact.or_else(|| folded.get(&fold(&id)).copied()) {
                let added = self.common(variant, own);
                self.splice.append(variant, added.0);
                has_match = true;
            }
        }
        if !has_match {
            self.traffic.warn(&Mismatch::NoVariants);
        }
    }

    /// The fields and attachments of a product or variant. The ERP's that they replace are removed.
    fn common(&mut self, node: &Element<'_>, record: &StoredItem) -> Markup {
        for field in node.all("field") {
            let name = field.attribute("name").unwrap_or_default();
            if record.fields.iter().any(|own| own.name.eq_ignore_ascii_case(name)) {
                self.splice.remove(field);
            }
        }
        let (names, mut added) = (self.names, Markup::default());
        for field in &record.fields {
            added.field(&field.name, &field.value, &field.attributes);
        }
        if self.supply.attachments == Supplier::Perfion {
            let write = |list: &mut Markup, Attachment { target, description }: &Attachment| {
                let (kind, value) = target.type_and_value();
                list.element(&names.attachment, |attachment| {
                    attachment.text(&names.attachment_type, kind);
                    attachment.text(&names.attachment_value, value);
                    attachment.text(&names.attachment_description, description);
                });
            };
            self.replace(node, &mut added, &names.attachments, &record.attachments, write);
        }
        added
    }

    /// Puts our list in the place of the ERP's.
    fn replace<T>(
        &mut self,
        node: &Element<'_>,
        added: &mut Markup,
        container: &str,
        entries: &[T],
        write: impl Fn(&mut Markup, &T),
    ) {
        node.all(container).for_each(|theirs| self.splice.remove(theirs));
        if !entries.is_empty() {
            added.element(container, |list| entries.iter().for_each(|entry| write(list, entry)));
        }
    }
}
