//! What Shopify's columns are called in each shop.

use std::collections::HashSet;

use connector_table::{Catalogue, Entity, Field, FieldKind, Layout};

/// The shop that the file goes to.
///
/// A file in Shopify's columns says nothing of other shops' names, and has columns that they cannot
/// use. The names of an export or a table of columns are passed on as they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Every column, under Shopify's mapping names.
    #[default]
    Shopify,
    /// The columns that Ucommerce has a place for. A metafield goes by its bare key.
    Ucommerce,
    /// The content that Sana adds to the ERP's products. A metafield goes by its bare key.
    Sana,
}

const CONTENT: &[&str] = &["Handle", "Title", "BodyHtml", "Vendor", "Tags", "Collections", "Sku"];
const UCOMMERCE: &[&str] = &["Publish", "Options", "Barcode", "Price", "Weight"];
/// The names that a metafield must leave to the shop.
const RESERVED: &[&str] = &["key", "id", "name", "visible", "attachment", "image", "description"];

/// A field of the file, under the name that the shop sees.
pub(crate) struct Delivered {
    pub(crate) field: Field,
    pub(crate) to: String,
}

impl Dialect {
    pub(crate) fn deliver(self, catalogue: &Catalogue) -> Vec<Delivered> {
        let named = |field: &Field, to: &str| Delivered { field: field.clone(), to: to.to_owned() };
        let fields = catalogue.fields().iter();
        if self == Self::Shopify || catalogue.layout() != Layout::Shopify {
            return fields.map(|field| named(field, &field.name)).collect();
        }
        let mut delivered = Vec::new();
        for field in fields.clone().filter(|field| self.takes(field)) {
            delivered.push(named(field, &field.name));
            if self == Self::Sana && field.name == "BodyHtml" {
                delivered.push(named(field, "Description"));
            }
        }
        let own = delivered.iter().map(|own| own.to.to_lowercase());
        let mut taken: HashSet<_> = own.chain(RESERVED.iter().map(|&own| own.to_owned())).collect();
        for field in fields.filter(|field| !field.is_optional) {
            let key = field.name.strip_prefix("Metafield|").and_then(|rest| rest.split('|').nth(1));
            let Some(mut name) = key.map(str::to_owned) else { continue };
            while !taken.insert(name.to_lowercase()) {
                name.push('_');
            }
            delivered.push(named(field, &name));
        }
        delivered
    }

    fn takes(self, field: &Field) -> bool {
        let name = field.name.as_str();
        match field.entity {
            Entity::Category => name == "Title",
            _ if field.kind == FieldKind::OptionValue || CONTENT.contains(&name) => true,
            _ => self == Self::Ucommerce && UCOMMERCE.contains(&name),
        }
    }
}
