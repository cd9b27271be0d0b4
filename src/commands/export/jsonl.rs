//! JSON Lines: one object for each category and product.

use std::io::{self, Write};

use connector_core::{Item, Kind, Media, MediaKind, values};
use serde_json::{Map, Value, json};

use super::record::{self, ExportRecord, NamedValues};
use crate::output::json;

/// Rises when a member is removed or changes its meaning.
const VERSION: u32 = 1;
/// Stands for the culture of a value that has none, in a field whose other values have one.
const ANY_CULTURE: &str = "*";

pub(super) fn write(record: &ExportRecord, out: &mut impl Write) -> io::Result<()> {
    let ExportRecord { kind, item, status, findings } = record;
    let head = json!({ "version": VERSION, "kind": kind, "status": status.name() });
    let mut object = with_content(head, item);
    match kind {
        Kind::Category => object["parent"] = json!(item.parent),
        Kind::Product => {
            object["categories"] = item.categories.iter().map(|own| json!(own.key)).collect();
            object["variants"] =
                item.variants.iter().map(|own| with_content(json!({}), own)).collect();
        }
    }
    object["findings"] = json!(findings);
    out.write_all(json::line(&object).as_bytes())
}

fn with_content(mut object: Value, item: &Item) -> Value {
    let (images, files): (Vec<_>, Vec<_>) =
        item.media.iter().partition(|media| media.kind == MediaKind::Image);
    object["key"] = json!(item.key);
    object["id"] = json!(item.id);
    object["fields"] = by_name(&record::fields(item));
    object["images"] = images.into_iter().map(file).chain(addresses(item)).collect();
    object["files"] = files.into_iter().map(file).collect();
    object["related"] = item.relations.iter().map(|own| (&own.name, json!(own.keys))).collect();
    object
}

/// A text for one value, a list for several, and an object by culture if any has one.
pub(super) fn by_name(all: &[NamedValues<'_>]) -> Value {
    let mut object = Map::new();
    for NamedValues { name, culture, texts } in all {
        let value = if let [text] = texts[..] { json!(text) } else { json!(texts) };
        let slot = object.entry(name).or_insert(Value::Null);
        match (culture, slot.take()) {
            (None, Value::Null) => *slot = value,
            (_, earlier) => {
                *slot = match earlier {
                    Value::Null | Value::Object(_) => earlier,
                    _ => json!({ ANY_CULTURE: earlier }),
                };
                slot[culture.unwrap_or(ANY_CULTURE)] = value;
            }
        }
    }
    object.into()
}

fn file(media: &Media) -> Value {
    json!({
        "name": media.name,
        "url": media.url,
        "file_name": media.file_name,
        "culture": media.culture,
        "attributes": Value::from_iter(media.attributes.iter()),
    })
}

/// The images that are mapped as fields of addresses.
fn addresses(item: &Item) -> impl Iterator<Item = Value> {
    let fields = item.fields.iter().filter(|field| values::is_image_name(&field.name));
    fields.flat_map(|field| {
        let filled = field.values.iter().enumerate().filter(|(_, url)| !url.trim().is_empty());
        filled.map(|(position, url)| {
            let mut image = Media::new(MediaKind::Image, &field.name);
            (image.url, image.culture) = (Some(url.trim().to_owned()), field.culture.clone());
            // Of two attributes with one name, JSON keeps the last, so the value's own go last.
            let attributes = Vec::from_iter(record::attributes(field, position)).into_iter().rev();
            image.attributes = attributes.map(|(name, text)| (name.into(), text.into())).collect();
            file(&image)
        })
    })
}
