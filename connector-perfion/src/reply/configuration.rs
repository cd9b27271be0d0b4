//! The reply to GetConfiguration.

use connector_core::xml::Element;
use connector_core::{Channel, Entity, Mapping, OutputKind, Result, values};

use super::{result, section, unrecognised};
use crate::inferred::{self, Description, property};
use crate::sync_fields::SyncField;

const OUTPUT_KINDS: [(&str, OutputKind); 10] = [
    ("Context", OutputKind::Context),
    ("KeyField", OutputKind::Key),
    ("Field", OutputKind::Field),
    ("VariantDimension", OutputKind::VariantDimension),
    ("Image", OutputKind::Image),
    ("Attachment", OutputKind::Attachment),
    ("Url", OutputKind::Link),
    ("RelatedProduct", OutputKind::RelatedProduct),
    ("RelatedCategory", OutputKind::RelatedCategory),
    ("Attribute", OutputKind::Attribute),
];

/// A mapping, and its output kind as written, which may hold an expression.
type RawMapping<'e> = (Mapping, &'e str);

pub(crate) fn channel(root: &Element<'_>, name: &str) -> Result<Channel> {
    let own = section(root, name)?;
    let shared = section(root, inferred::EVERY_CHANNEL).ok();
    let sections: Vec<_> = [own].into_iter().chain(shared).collect();
    if !sections.iter().any(|section| section.child("Product").is_some()) {
        return Err(unrecognised("the configuration has no part for products"));
    }

    let mut channel = Channel::new(name);
    let result = result(root).unwrap_or(root);
    let Description { settings, languages, unread } =
        Description::read(&sections, &[result, root], name);
    (channel.settings, channel.languages) = (settings, languages);
    channel.unread = unread.into_iter().collect();
    let mut written: Vec<RawMapping<'_>> = Vec::new();
    for section in sections {
        let mut more = mappings(section, result)?;
        more.retain(|(new, _)| !written.iter().any(|(own, _)| replaces(own, new)));
        written.extend(more);
    }

    let sync_features: Vec<_> = (written.iter())
        .filter(|(mapping, _)| SyncField::named(&mapping.to).is_some())
        .map(|(mapping, _)| mapping.from.to_lowercase())
        .collect();
    for (mut mapping, output) in written {
        mapping.volatile = is_volatile(&mapping.from, output, &sync_features);
        mapping.is_input = inferred::forms_variants(&mapping);
        channel.mappings.push(mapping);
    }
    Ok(channel)
}

fn mappings<'e, 'a>(
    section: &'e Element<'a>,
    result: &'e Element<'a>,
) -> Result<Vec<RawMapping<'e>>> {
    let mut mappings = Vec::new();
    for entity in [Entity::Category, Entity::Product, Entity::Variant] {
        let parts = section.all(inferred::item_names(entity).0);
        for element in parts.flat_map(|part| inferred::listed(part, ("Mapping", "Mappings"))) {
            let output = property(element, &["OutputKind"])
                .ok_or_else(|| unrecognised(&format!("a {entity} mapping has no output kind")))?;
            let kind = output.split('(').next().unwrap_or_default();
            let kind = values::choice(kind, &OUTPUT_KINDS).unwrap_or(OutputKind::Other);
            let [from, to] = ["From", "To"].map(|name| property(element, &[name]).unwrap_or(""));
            let mut mapping = Mapping::new(entity, from, to, kind);
            mapping.data_type = property(element, &["Type", "DataType"]).map(str::to_owned);
            mapping.unit = inferred::unit(element, from, &[section, result]).map(str::to_owned);
            mappings.push((mapping, output));
        }
    }
    Ok(mappings)
}

/// Whether a channel's own mapping takes the place of one that is shared.
fn replaces(own: &Mapping, shared: &Mapping) -> bool {
    let same_role = match shared.kind {
        OutputKind::Context | OutputKind::Key => own.kind == shared.kind,
        _ => own.to.eq_ignore_ascii_case(&shared.to),
    };
    own.entity == shared.entity && same_role
}

fn is_volatile(from: &str, output: &str, sync_features: &[String]) -> bool {
    let (from, output) = (from.to_lowercase(), output.to_lowercase());
    let is_literal = from.starts_with('\'');
    let parts = || from.split(['.', '@', ':']).map(str::trim).filter(|_| !is_literal);
    // An expression names features as `{Name}`, `{Name.Part}` or `{Name:format}`.
    let in_expression = || {
        let references = output.split('{').skip(1).filter_map(|rest| rest.split('}').next());
        references.flat_map(|reference| reference.split(['.', '@', ':', '|']))
    };
    let changes = |name: &str| {
        name == "modifieddate" || (!name.is_empty() && sync_features.iter().any(|f| f == name))
    };
    from.starts_with("$getall") || parts().chain(in_expression()).any(changes)
}
