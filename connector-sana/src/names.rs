//! Every name in Sana's XML that its public record leaves open.
//!
//! `docs/reference/compatibility.md` lists each with what would confirm it.

use connector_core::{Error, Result};
use serde::Deserialize;

use crate::xml;

pub(crate) const WEBSITE_ID: &str = "WebsiteId";

macro_rules! names {
    ($($field:ident = $default:literal, $doc:literal;)*) => {
        /// The `[sana.names]` table: operations, parameters and elements. Reading ignores case.
        #[derive(Clone, Debug, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Names {
            $(#[doc = concat!($doc, " `", $default, "` by default.")] pub $field: String,)*
            /// The fields that Sana knows, and that get no `Perfion__`.
            pub known_fields: Vec<String>,
            /// The parameters that the ERP wants in every call. The check of a login repeats them.
            pub context_parameters: Vec<String>,
        }

        impl Default for Names {
            fn default() -> Self {
                let known_fields = ["Id", "Title", "Description", "Visible"].map(Into::into).into();
                let context_parameters = vec![WEBSITE_ID.to_owned()];
                Self { $($field: $default.to_owned(),)* known_fields, context_parameters }
            }
        }

        impl Names {
            fn all(&self) -> Vec<(&'static str, &str)> {
                vec![$((stringify!($field), self.$field.as_str())),*]
            }
        }
    };
}

names! {
    soap_request = "request", "The part of the SOAP call that holds Sana's request.";
    soap_response = "response", "The part of the SOAP reply that holds the response.";
    request = "Request", "The root of a request.";
    operation = "Operation", "Its child that names the operation.";
    params = "Params", "Its child that holds the parameters.";
    response = "Response", "The root of a response.";
    result = "Result", "Its child that holds what was asked for.";
    error = "Error", "The element in either that reports an error, also with a final `s`.";
    total_count = "TotalCount", "The length of a list on all its pages.";
    table = "Table", "The parameter that says whose fields are listed.";
    entity_field = "Field", "One entry in the list of fields.";
    product = "Product", "One product, and the table of products.";
    id = "Id", "The field that identifies a product, variant or category.";
    get_entity_fields = "GetEntityFields", "The operation that lists fields.";
    get_products = "GetProducts", "The operation that lists products.";
    get_product_images = "GetProductImages", "The operation that lists images.";
    get_product_image_file = "GetProductImageFile", "The operation that gives one image.";
    get_product_categories = "GetProductCategories", "The operation that lists categories.";
    get_attachment_file = "GetAttachmentFile", "The operation that gives one attachment.";
    page_index = "PageIndex", "The parameter for the page, from 0.";
    page_size = "PageSize", "The parameter for its size, where 0 is all.";
    variants = "Variants", "Holds a product's variants.";
    variant = "Variant", "One of them.";
    attachments = "Attachments", "Holds the attachments of a product or variant.";
    attachment = "Attachment", "One of them.";
    attachment_type = "Type", "Its child that says `File` or `URL`.";
    attachment_value = "Value", "Its child with the file's name or the address.";
    attachment_description = "Description", "Its child with the text of the link.";
    related_products = "RelatedProducts", "Holds a product's related products.";
    related_product = "RelatedProduct", "One of them.";
    relation_type = "type", "Its attribute for the kind of relation.";
    product_categories = "ProductCategories", "Holds a product's categories.";
    product_category = "ProductCategory", "A category, there and in the list.";
    parent_id = "ParentId", "A category's field for its parent.";
    product_image = "ProductImage", "One entry in the list of images.";
    product_id = "ProductId", "Its child for the product, and the parameter that selects one.";
    variant_id = "VariantId", "Its child for the variant.";
    image_name = "ImageName", "Its child for the name, and the parameter that asks for the file.";
    image_file = "ImageFile", "Holds an image in base64.";
    file_name = "FileName", "The parameter that asks for an attachment.";
    file = "File", "Holds an attachment in base64.";
    string_type = "String", "The type of a text, in the list of fields.";
    decimal_type = "Decimal", "The type of a number.";
    integer_type = "Integer", "The type of a whole number.";
    boolean_type = "Boolean", "The type of a switch.";
    date_type = "DateTime", "The type of a date or time.";
}

impl Names {
    pub(crate) fn validate(&self) -> Result<()> {
        let context = self.context_parameters.iter().map(|name| ("context_parameters", &**name));
        match self.all().into_iter().chain(context).find(|(_, name)| !xml::is_name(name)) {
            Some((key, _)) => Err(Error::configuration(format!(
                "sana.names.{key} is not an XML name. Begin with a letter, and use only letters, \
                 digits, _, - and dots."
            ))),
            None => Ok(()),
        }
    }
}
