//! Which of Sana's requests concern us.

use connector_core::xml::Element;

use super::EnrichError;
use crate::Names;
use crate::mismatch::{Mismatch, is_short_name, some_of};
use crate::snapshot::PageRange;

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
    /// The name and text of each parameter that we read and that is not blank, at any depth.
    parameters: Vec<(String, String)>,
    /// The names of the first few others.
    ignored: Vec<String>,
}

const MOST_IGNORED: usize = 12;

impl Call {
    /// `None` for an operation that is the ERP's alone.
    pub(crate) fn new(
        names: &Names,
        operation: &str,
        params: Option<&Element<'_>>,
    ) -> Option<Self> {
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
        let mut call = Self { operation, parameters: Vec::new(), ignored: Vec::new() };
        params.into_iter().for_each(|params| call.collect(names, params));
        Some(call)
    }

    /// Whether it asks for the fields of another table than the products'.
    pub(crate) fn is_for_other_table(&self, names: &Names) -> bool {
        let is_products = |table: &String| table.eq_ignore_ascii_case(&names.product);
        self.operation == Operation::EntityFields && !self.all(&names.table).iter().any(is_products)
    }

    /// What is odd about its parameters, if anything.
    pub(crate) fn mismatch(&self, names: &Names) -> Option<Mismatch> {
        let ignored = || some_of(self.ignored.iter().map(String::as_str));
        match self.operation {
            Operation::EntityFields if self.all(&names.table).is_empty() => {
                Some(Mismatch::NoTable(ignored()))
            }
            operation if operation.needs_erp() || self.ignored.is_empty() => None,
            _ => Some(Mismatch::UnknownParameter(ignored())),
        }
    }

    /// Other parameters' values are dropped, since a call stays in memory while the ERP is asked.
    fn collect(&mut self, names: &Names, parent: &Element<'_>) {
        let Names { table, page_index, page_size, product_id, image_name, file_name, .. } = names;
        let known = [table, page_index, page_size, product_id, image_name, file_name];
        for child in &parent.children {
            if !child.children.is_empty() {
                self.collect(names, child);
            } else if let Some(text) = child.trimmed().filter(|_| !child.is(&names.operation)) {
                if known.into_iter().chain(&names.context_parameters).any(|name| child.is(name)) {
                    self.parameters.push((child.name.to_owned(), text.to_owned()));
                } else if self.ignored.len() < MOST_IGNORED && is_short_name(child.name) {
                    self.ignored.push(child.name.to_owned());
                }
            }
        }
    }

    /// The values of that name that are not blank.
    pub(crate) fn all(&self, name: &str) -> Vec<String> {
        let named = self.parameters.iter().filter(|(own, _)| own.eq_ignore_ascii_case(name));
        named.map(|(_, text)| text.clone()).collect()
    }

    pub(super) fn required(&self, name: &str) -> Result<String, EnrichError> {
        let first = self.all(name).into_iter().next();
        first.ok_or_else(|| EnrichError::BadRequest(format!("The parameter {name} is missing.")))
    }

    pub(super) fn page(&self, names: &Names) -> Result<PageRange, EnrichError> {
        let number = |name: &str| {
            self.all(name).first().map_or(Ok(0), |text| text.parse::<usize>()).map_err(|_| {
                EnrichError::BadRequest(format!(
                    "The parameter {name} must be a number, 0 or more."
                ))
            })
        };
        Ok(match (number(&names.page_index)?, number(&names.page_size)?) {
            (_, 0) => PageRange { skip: 0, take: usize::MAX },
            (index, size) => PageRange { skip: index.saturating_mul(size), take: size },
        })
    }
}
