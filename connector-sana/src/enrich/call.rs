//! Which of Sana's requests concern us.

use super::Refusal;
use crate::Names;
use crate::snapshot::Page;
use crate::xml::Node;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operation {
    EntityFields,
    Products,
    Images,
    ImageFile,
    Categories,
    AttachmentFile,
}

impl Operation {
    /// Whether our reply is the ERP's, enriched.
    pub(crate) fn needs_erp(self) -> bool {
        matches!(self, Self::EntityFields | Self::Products)
    }
}

/// A request that is enriched or answered.
pub(crate) struct Call {
    pub(crate) operation: Operation,
    /// The name and text of each element that has no children, at any depth.
    parameters: Vec<(String, String)>,
}

impl Call {
    /// `None` for all that is the ERP's alone.
    pub(crate) fn new(names: &Names, operation: &str, params: Option<&Node<'_>>) -> Option<Self> {
        let known = [
            (&names.get_entity_fields, Operation::EntityFields),
            (&names.get_products, Operation::Products),
            (&names.get_product_images, Operation::Images),
            (&names.get_product_image_file, Operation::ImageFile),
            (&names.get_product_categories, Operation::Categories),
            (&names.get_attachment_file, Operation::AttachmentFile),
        ];
        let (_, operation) =
            known.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(operation.trim()))?;
        let mut call = Self { operation, parameters: Vec::new() };
        params.into_iter().for_each(|params| call.collect(params));
        let is_of_products = || call.all("Table").iter().any(|t| t.eq_ignore_ascii_case("Product"));
        (operation != Operation::EntityFields || is_of_products()).then_some(call)
    }

    fn collect(&mut self, parent: &Node<'_>) {
        for node in &parent.children {
            match node.text() {
                Some(text) => self.parameters.push((node.local_name().to_owned(), text)),
                None => self.collect(node),
            }
        }
    }

    /// The values of that name that are not blank.
    pub(super) fn all(&self, name: &str) -> Vec<String> {
        let named = self.parameters.iter().filter(|(own, _)| own.eq_ignore_ascii_case(name));
        named.map(|(_, text)| text.trim().to_owned()).filter(|text| !text.is_empty()).collect()
    }

    pub(super) fn required(&self, name: &str) -> Result<String, Refusal> {
        let first = self.all(name).into_iter().next();
        first.ok_or_else(|| Refusal::BadRequest(format!("The parameter {name} is missing.")))
    }

    pub(super) fn page(&self, names: &Names) -> Result<Page, Refusal> {
        let number = |name: &str| {
            self.all(name).first().map_or(Ok(0), |text| text.parse::<usize>()).map_err(|_| {
                Refusal::BadRequest(format!("The parameter {name} must be a number, 0 or more."))
            })
        };
        Ok(match (number(&names.page_index)?, number(&names.page_size)?) {
            (_, 0) => Page { skip: 0, take: usize::MAX },
            (index, size) => Page { skip: index.saturating_mul(size), take: size },
        })
    }
}
