//! Looks at the items of a reply for signs that Perfion is not set up as we assume.

use std::collections::{BTreeSet, HashMap};

use connector_core::{Channel, Entity, Item, Kind, values};

use crate::findings::Findings;

/// Adds what it finds, and takes an inherited SyncDate from its variant, which makes that due.
pub(crate) fn inspect(channel: &Channel, kind: Kind, items: &mut [Item], findings: &Findings) {
    cultures(channel, items, findings);
    if kind == Kind::Category {
        let ids: HashMap<_, _> =
            items.iter().filter_map(|own| own.key.as_ref().zip(own.sync.id.as_ref())).collect();
        for item in items.iter().filter(|item| item.sync.id.is_some()) {
            if item.parent.as_ref().and_then(|key| ids.get(key).copied()) == item.sync.id.as_ref() {
                inherited(Entity::Category, item, findings);
            }
        }
    }
    for Item { sync, variants, .. } in items.iter_mut().filter(|item| item.sync.id.is_some()) {
        for variant in variants.iter_mut().filter(|variant| variant.sync.id == sync.id) {
            inherited(Entity::Variant, variant, findings);
            variant.sync.date.take_if(|date| Some(*date) == sync.date);
        }
    }
}

fn inherited(entity: Entity, item: &Item, findings: &Findings) {
    findings.add(format!("inherited {entity}"), || {
        format!(
            "The {entity} {} has the SyncID of the item above it, so that feature is inherited or \
             copied. In Perfion, make the features of SyncID, SyncDate and SyncMsg not \
             inheritable, and exclude them from copying.",
            item.key.as_ref().map_or(item.id.as_str(), |key| key.as_str())
        )
    });
}

/// Names each culture that no language has. A channel that lists none has English, by default.
fn cultures(channel: &Channel, items: &[Item], findings: &Findings) {
    let all = || items.iter().flat_map(|item| item.variants.iter().chain([item]));
    let of_fields = all().flat_map(|item| &item.fields).flat_map(|field| &field.culture);
    let of_media = all().flat_map(|item| &item.media).flat_map(|media| &media.culture);
    for culture in BTreeSet::from_iter(of_fields.chain(of_media)) {
        let is_known = match &channel.languages[..] {
            [] => values::is_akin(culture, "en"),
            listed => listed.iter().any(|own| own.culture.eq_ignore_ascii_case(culture)),
        };
        if !is_known {
            findings.add(format!("culture {}", culture.to_lowercase()), || {
                format!(
                    "Values come in the culture {}, which no language of the channel is known to \
                     have. State every language in perfion.languages, the main one first, as in \
                     languages = {{ EN = \"en-US\", DAN = \"da-DK\" }}.",
                    values::shorten(culture, 40)
                )
            });
        }
    }
}
