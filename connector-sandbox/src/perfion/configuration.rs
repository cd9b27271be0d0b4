//! The reply to GetConfiguration.

use super::CHANNEL;
use super::item::Entity;
use super::schema::{Origin, Schema};
use super::shape::PerfionShape::{
    NoContext, SettingsAfterChannel, SettingsAsElements, SettingsAsParameters,
};
use crate::xml::Writer;

/// Writes what the reply's `Result` holds.
pub(super) fn write(xml: &mut Writer, schema: &Schema) {
    xml.element("Channel", &[("name", CHANNEL)], |xml| {
        xml.leaf("Site", &[], "");
        for entity in Entity::ALL {
            xml.block(entity.name(), |xml| {
                xml.block("Mappings", |xml| mappings(xml, schema, entity));
            });
        }
        if !schema.has(SettingsAfterChannel) {
            settings(xml, schema);
            languages(xml, schema, schema.channel_languages());
        }
    });
    xml.leaf("Groups", &[], "");
    if schema.has(SettingsAfterChannel) {
        settings(xml, schema);
        languages(xml, schema, (0..schema.languages.len()).rev().collect());
    }
    xml.block("Features", |xml| {
        for feature in &schema.features {
            if let Some(unit) = &feature.unit {
                xml.leaf("Feature", &[("name", &feature.name), ("unit", unit)], "");
            }
        }
    });
}

fn mappings(xml: &mut Writer, schema: &Schema, entity: Entity) {
    let mut mapping = |texts: [&str; 5]| {
        xml.block("Mapping", |xml| {
            let names = ["From", "To", "OutputKind", "ExpressionType", "Type"];
            names.into_iter().zip(texts).for_each(|(name, text)| xml.leaf(name, &[], text));
        });
    };
    if !schema.has(NoContext) {
        mapping([schema.base_feature(entity), "", "Context", "Feature", "String"]);
    }
    for each in schema.mappings.iter().filter(|each| each.entity == entity) {
        let (to, kind) = (&each.to, &each.output_kind);
        match &each.from {
            Origin::Literal(text) => mapping([&format!("'{text}'"), to, kind, "Literal", "String"]),
            Origin::Feature(feature) => {
                let feature = &schema.features[*feature];
                mapping([&feature.name, to, kind, "Feature", feature.data_type.name()]);
            }
        }
    }
}

fn settings(xml: &mut Writer, schema: &Schema) {
    let as_parameters = schema.has(SettingsAsParameters);
    xml.block(if as_parameters { "Parameters" } else { "Settings" }, |xml| {
        for (name, value) in &schema.settings {
            if as_parameters {
                xml.leaf("Parameter", &[("id", name), ("value", value)], "");
            } else if schema.has(SettingsAsElements) {
                xml.leaf(name, &[], value);
            } else {
                xml.block("Setting", |xml| {
                    xml.leaf("Name", &[], name);
                    xml.leaf("Value", &[], value);
                });
            }
        }
    });
}

fn languages(xml: &mut Writer, schema: &Schema, listed: Vec<usize>) {
    xml.block("Languages", |xml| {
        for language in listed.into_iter().filter(|_| !schema.has(SettingsAsParameters)) {
            let language = &schema.languages[language];
            xml.leaf("Language", &[("code", &language.code), ("culture", &language.culture)], "");
        }
    });
}
