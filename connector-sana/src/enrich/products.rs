//! What is added to the ERP's products and to its list of fields.

use std::collections::HashMap;

use connector_core::xml::Element;

use crate::Names;
use crate::snapshot::{SnapshotError, View, fold};
use crate::stored::{Attachment, StoredItem, Supplier, Suppliers};
use crate::xml::{Markup, Splice};

/// The value of an entity's field.
fn value_of(entity: &Element<'_>, name: &str) -> Option<String> {
    let is_it =
        |own: &&Element<'_>| own.attribute("name").is_some_and(|n| n.eq_ignore_ascii_case(name));
    Some(entity.all("field").find(is_it)?.attribute("value")?.to_owned())
}

/// Appends the fields that the ERP does not list.
pub(super) fn add_definitions(
    view: &View<'_>,
    _: &Names,
    result: &Element<'_>,
) -> Result<Splice, SnapshotError> {
    let listed: Vec<_> = result.all("Field").filter_map(|field| value_of(field, "Name")).collect();
    let mut definitions = view.definitions()?;
    definitions.retain(|name, _| !listed.iter().any(|own| own.eq_ignore_ascii_case(name)));
    let (mut splice, mut added) = (Splice::default(), Markup::default());
    for (name, definition) in &definitions {
        added.element("Field", |field| {
            field.field("Name", name, &[]);
            field.field("Caption", &definition.caption, &[]);
            field.field("Type", &definition.data_type, &[]);
        });
    }
    if !definitions.is_empty() {
        splice.append(result, added.0);
    }
    Ok(splice)
}

/// Enriches the products that the snapshot has, and of each the variants that the ERP lists.
pub(super) fn enrich(
    view: &View<'_>,
    names: &Names,
    result: &Element<'_>,
) -> Result<Splice, SnapshotError> {
    let identified = result.all("Product").filter_map(|node| Some((node, value_of(node, "Id")?)));
    let (nodes, ids): (Vec<_>, Vec<_>) = identified.unzip();
    let records = view.products(&ids)?;
    let mut editor = ProductEditor { names, supply: &view.supply, splice: Splice::default() };
    for (node, id) in nodes.into_iter().zip(&ids) {
        if let Some(record) = records.get(&fold(id)) {
            editor.product(node, record);
        }
    }
    Ok(editor.splice)
}

struct ProductEditor<'a> {
    names: &'a Names,
    supply: &'a Suppliers,
    splice: Splice,
}

impl ProductEditor<'_> {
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
                        related.field("Id", key.as_str(), &[]);
                    });
                },
            );
        }
        if self.supply.categories == Supplier::Perfion {
            let container = &names.product_categories;
            self.replace(node, &mut added, container, &record.categories, |list, key| {
                list.element(&names.product_category, |own| own.field("Id", key.as_str(), &[]));
            });
        }
        self.splice.append(node, added.0);

        let folded: HashMap<_, _> =
            record.variants.iter().map(|(key, own)| (fold(key.as_str()), own)).collect();
        for variant in node.all(&names.variants).flat_map(|list| list.all(&names.variant)) {
            let Some(id) = value_of(variant, "Id") else { continue };
            let exact = connector_core::Key::new(&id).and_then(|key| record.variants.get(&key));
            if let Some(own) = exact.or_else(|| folded.get(&fold(&id)).copied()) {
                let added = self.common(variant, own);
                self.splice.append(variant, added.0);
            }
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
