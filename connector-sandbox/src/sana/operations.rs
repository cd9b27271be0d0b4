//! What the ERP answers to each of Sana's operations.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::ErpData;
use crate::xml::{Element, Writer};

const CATEGORY: &str = "ERP-GOODS";
const ATTACHMENT: &str = "erp-datasheet.txt";
const FIELDS: [(&str, &str); 4] =
    [("Id", "String"), ("Title", "String"), ("Price", "Decimal"), ("Visible", "Boolean")];

/// The response document, or the reason for a SOAP fault.
pub(super) fn answer(data: &mut ErpData, request: &str) -> Result<String, String> {
    let request = Element::parse(request).map_err(|error| format!("Bad request: {error}"))?;
    let operation = (request.child("Operation").filter(|_| request.name == "Request"))
        .ok_or("The request names no operation.")?;
    let none = Element::default();
    let parameters = request.child("Params").unwrap_or(&none);
    let text = |name: &str| parameters.child(name).map(|parameter| parameter.text.as_str());
    if data.dialect.needs_website_id && text("WebsiteId").is_none() {
        return Err("The parameter WebsiteId is missing.".into());
    }
    Ok(match operation.text.as_str() {
        "GetProducts" => {
            let number = |name| text(name).map_or(Ok(0), str::parse::<usize>);
            match (number("PageIndex"), number("PageSize")) {
                (Ok(index), Ok(size)) => result(|xml| products(xml, data, parameters, index, size)),
                _ => error("PageIndex and PageSize must be whole numbers."),
            }
        }
        "GetEntityFields" => result(|xml| {
            let count = if text("Table") == Some("Product") { FIELDS.len() } else { 1 };
            for (name, kind) in &FIELDS[..count] {
                entity(xml, "Field", &[("Name", name), ("Caption", name), ("Type", kind)]);
            }
        }),
        "GetProductCategories" => result(|xml| {
            xml.leaf("TotalCount", &[], "1");
            let values = [("Id", CATEGORY), ("Title", "Goods"), ("ParentId", ""), ("Visible", "1")];
            entity(xml, "ProductCategory", &values);
        }),
        "GetAttachmentFile" if text("FileName") == Some(ATTACHMENT) => {
            result(|xml| xml.leaf("File", &[], &STANDARD.encode("The ERP's data sheet.")))
        }
        "GetAttachmentFile" => error("There is no such file."),
        "SaveOrder" => {
            data.orders += 1;
            result(|xml| entity(xml, "Order", &[("Id", &format!("SO-{}", data.orders))]))
        }
        other => error(&format!("The operation '{other}' is not supported.")),
    })
}

fn result(content: impl FnOnce(&mut Writer)) -> String {
    let mut xml = Writer::new();
    xml.block("Response", |xml| {
        xml.element("Result", &[], content);
    });
    xml.finish()
}

fn error(message: &str) -> String {
    let mut xml = Writer::new();
    xml.block("Response", |xml| xml.block("Error", |xml| xml.leaf("Message", &[], message)));
    xml.finish()
}

fn fields(xml: &mut Writer, values: &[(&str, &str)]) {
    values
        .iter()
        .for_each(|(name, value)| xml.leaf("field", &[("name", name), ("value", value)], ""));
}

fn entity(xml: &mut Writer, name: &str, values: &[(&str, &str)]) {
    xml.block(name, |xml| fields(xml, values));
}

/// A page size of 0 means no paging.
fn products(xml: &mut Writer, data: &ErpData, parameters: &Element, index: usize, size: usize) {
    let chosen: Option<Vec<usize>> = parameters.child("Id").map(|_| {
        parameters.all("Id").filter_map(|id| data.products.get_index_of(&*id.text)).collect()
    });
    let total = chosen.as_ref().map_or(data.products.len(), Vec::len);
    xml.leaf("TotalCount", &[], &total.to_string());
    let page = (index.saturating_mul(size)..total).take(if size == 0 { total } else { size });
    for place in page {
        product(xml, data, chosen.as_ref().map_or(place, |chosen| chosen[place]));
    }
}

fn product(xml: &mut Writer, data: &ErpData, place: usize) {
    let Some((key, variants)) = data.products.get_index(place) else { return };
    let (title, price) = (format!("ITEM {}", place + 1), format!("{}.50", 10 + place % 90));
    xml.block("Product", |xml| {
        fields(xml, &[("Id", key), ("Title", &title), ("Price", &price), ("Visible", "1")]);
        xml.block("Variants", |xml| {
            variants.iter().for_each(|key| entity(xml, "Variant", &[("Id", key)]));
        });
        if place == 0 {
            own_relations(xml, data);
        }
    });
}

/// Data that Perfion can hold too, so that a test can tell which side supplied it.
fn own_relations(xml: &mut Writer, data: &ErpData) {
    xml.block("Attachments", |xml| {
        xml.block("Attachment", |xml| {
            xml.leaf("Type", &[], "File");
            xml.leaf("Value", &[], ATTACHMENT);
            xml.leaf("Description", &[], "Data sheet");
        });
    });
    xml.block("RelatedProducts", |xml| {
        if let Some((last, _)) = data.products.last() {
            xml.element("RelatedProduct", &[("type", "1")], |xml| fields(xml, &[("Id", last)]));
        }
    });
    xml.block("ProductCategories", |xml| entity(xml, "ProductCategory", &[("Id", CATEGORY)]));
}
