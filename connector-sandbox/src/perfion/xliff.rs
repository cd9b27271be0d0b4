//! A Select's result as XLIFF 2.0.
//!
//! Perfion's manual gives the attributes that ask for it, the features that it holds and the form
//! of a unit's id. The rest is the plainest document that the standard allows.

use super::item::{DEFAULT_LANGUAGE, FeatureId, ItemId, LanguageId};
use super::schema::{DataType, FIRST_FEATURE_ID};
use super::store::Store;
use super::values::{RequestError, invalid};
use crate::xml::{Element, Writer};

const NAMESPACE: &str = "urn:oasis:names:tc:xliff:document:2.0";

pub(super) fn is_asked_for(statement: &Element) -> bool {
    statement.attribute("exportformat") == Some("xliff")
}

/// The source language is the first of `languages`.
pub(super) fn write(
    xml: &mut Writer,
    store: &Store,
    statement: &Element,
    (features, languages): (&[FeatureId], &[LanguageId]),
    ids: impl Iterator<Item = ItemId>,
) -> Result<(), RequestError> {
    let schema = &store.schema;
    let code = statement.attribute("targetlanguage").filter(|code| !code.is_empty());
    let code = code.ok_or_else(|| invalid("An export as XLIFF needs a targetlanguage."))?;
    // The manual does not say that an unknown code is refused, so it is a language with no texts.
    let (source, target) =
        (languages.first().copied().unwrap_or(DEFAULT_LANGUAGE), schema.language_coded(code));
    let options = statement.attribute("options").unwrap_or_default();
    let included = target.filter(|_| options.contains("IncludeExistingTranslations"));
    let mut features = features.to_vec();
    features.sort_unstable();
    features.dedup();
    features.retain(|id| {
        let feature = &schema.features[*id];
        feature.localisable && matches!(feature.data_type, DataType::String | DataType::Text)
    });
    let attributes = [
        ("xmlns", NAMESPACE),
        ("version", "2.0"),
        ("srcLang", &schema.languages[source].culture),
        ("trgLang", target.map_or(code, |own| &schema.languages[own].culture)),
    ];
    xml.element("xliff", &attributes, |xml| {
        xml.element("file", &[("id", "f1")], |xml| {
            for (id, item) in ids.filter_map(|id| Some((id, store.item(id)?))) {
                for &feature in &features {
                    let targets = included.map(|own| store.texts(item, feature, own));
                    for (index, text) in store.texts(item, feature, source).into_iter().enumerate()
                    {
                        let target = targets.as_ref().and_then(|own| own.get(index).copied());
                        let id = format!("{id}_{}_{index}", feature + FIRST_FEATURE_ID);
                        unit(xml, &id, text, target.unwrap_or_default());
                    }
                }
            }
        });
    });
    Ok(())
}

fn unit(xml: &mut Writer, id: &str, source: &str, target: &str) {
    xml.element("unit", &[("id", id)], |xml| {
        xml.block("segment", |xml| {
            xml.leaf("source", &[], source);
            xml.leaf("target", &[], target);
        });
    });
}
