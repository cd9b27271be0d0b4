//! The Query API's reply to a Select of one feature.

use std::collections::HashMap;

use connector_core::xml::Element;
use connector_core::{Channel, Field, Result, SourceId};

use super::unrecognised;
use crate::inferred;

/// Each item's values as fields of the feature's name, one for each culture.
pub(crate) fn feature_values(
    root: &Element<'_>,
    channel: &Channel,
    feature: &str,
) -> Result<HashMap<SourceId, Vec<Field>>> {
    if !root.is("Data") {
        return Err(unrecognised(&format!("it holds no values of the feature {feature}")));
    }
    let fields = |item: &Element<'_>| {
        let mut fields: Vec<Field> = Vec::new();
        for value in item.all(feature) {
            let Some(text) = value.trimmed() else { continue };
            let code = value.attribute("language").unwrap_or_default();
            let languages =
                channel.languages.iter().filter(|own| own.code.eq_ignore_ascii_case(code));
            let mut cultures = Vec::from_iter(languages.map(|own| Some(own.culture.clone())));
            if cultures.is_empty() {
                cultures.push(None);
            }
            for culture in cultures {
                if let Some(field) = fields.iter_mut().find(|own| own.culture == culture) {
                    field.values.push(text.to_owned());
                } else {
                    let mut field = Field::new(feature, vec![text.to_owned()]);
                    field.culture = culture;
                    fields.push(field);
                }
            }
        }
        fields
    };
    let items = inferred::selected(root);
    Ok(items
        .filter_map(|item| Some((SourceId::new(item.attribute("id")?)?, fields(item))))
        .collect())
}
